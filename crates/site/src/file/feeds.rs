//! The keys of `[feeds]`.

use super::section::{Read, Section};
use super::time_zone;
use crate::{DateOrder, Feed, Feeds, FileKeys, Source};

fn file_keys(section: &Section, of_prices: bool) -> Read<FileKeys> {
    let order = |text: &str| match text {
        "dmy" => Ok(DateOrder::DayFirst),
        "mdy" => Ok(DateOrder::MonthFirst),
        _ => Err("`date_order` is \"dmy\" or \"mdy\"".into()),
    };
    let mut keys = FileKeys {
        time_zone: section.optional("time_zone", time_zone)?,
        date_order: section.optional("date_order", order)?,
        ..FileKeys::default()
    };
    if of_prices {
        keys.unit = section.optional("unit", str::parse)?;
    } else {
        keys.irradiance_column = section.text("irradiance_column")?.map(str::to_owned);
    }
    Ok(keys)
}

pub(super) fn feeds(section: &Section) -> Read<Feeds> {
    let feed = |key, sources: &[(&'static str, Source)]| {
        let section = section.table(key)?;
        if section.is_absent() {
            return Ok(None);
        }
        let owned = |key| section.text(key).map(|text| text.map(str::to_owned));
        section
            .text("source")?
            .ok_or_else(|| section.missing("source"))?;
        let source = sources[section.choice(
            "source",
            &sources.iter().map(|(name, _)| *name).collect::<Vec<_>>(),
        )?]
        .1;
        let location = owned(if source == Source::File {
            "path"
        } else {
            "url"
        })?;
        let mut zone = owned("zone")?;
        let mut file = FileKeys::default();
        if source == Source::File {
            (zone, file) = (
                owned("column")?.or(zone),
                file_keys(&section, key == "prices")?,
            );
        }
        let feed = section.finish(Feed {
            source,
            location,
            zone,
            token_file: owned("token_file")?,
            file,
        })?;
        let needs = [
            ("path", source == Source::File && feed.location.is_none()),
            (
                "zone",
                matches!(source, Source::Entsoe | Source::EnergyCharts) && feed.zone.is_none(),
            ),
            (
                "token_file",
                source == Source::Entsoe && feed.token_file.is_none(),
            ),
        ];
        if source == Source::Awattar && !matches!(feed.zone.as_deref(), Some("de" | "at")) {
            return Err(section.fault(
                &["zone"],
                "aWATTar needs a `zone` of \"de\" or \"at\"".into(),
            ));
        }
        needs
            .iter()
            .find(|(_, lacking)| *lacking)
            .map_or(Ok(Some(feed)), |(key, _)| Err(section.missing(key)))
    };
    let markets = [
        ("energy-charts", Source::EnergyCharts),
        ("entsoe", Source::Entsoe),
        ("awattar", Source::Awattar),
        ("file", Source::File),
    ];
    section.finish(Feeds {
        weather: feed(
            "weather",
            &[("open-meteo", Source::OpenMeteo), ("file", Source::File)],
        )?,
        prices: feed("prices", &markets)?,
    })
}
