//! The keys of `[connections]` and `[feeds]`.

use std::collections::BTreeMap;

use super::section::{Read, Section};
use crate::{Connection, Feed, Feeds, Name, Source};

pub(super) fn connections(root: &Section) -> Read<BTreeMap<Name, Connection>> {
    let connection = |(name, section): (&str, Section)| {
        let owned = |key| section.text(key).map(|text| text.map(str::to_owned));
        let modbus = section.parsed("protocol", |text| {
            ["mqtt", "modbus"].iter().position(|it| *it == text).ok_or("`protocol` is \"mqtt\" or \"modbus\"".into())
        })? == 1;
        let port = section.count("port", 65_535)?.unwrap_or(if modbus { 502 } else { 1883 }) as u16;
        let host = section.parsed("host", |text| {
            Some(text.to_owned())
                .filter(|it| !it.is_empty() && !it.contains(['/', ' ', '@']) && it.matches(':').count() != 1)
                .ok_or("`host` is a name or an address alone; `port` is a key of its own".into())
        })?;
        let connection = if modbus {
            Connection::Modbus { host, port }
        } else if section.has("password_file") && !section.has("user") {
            return Err(section.missing("user"));
        } else {
            Connection::Mqtt { host, port, user: owned("user")?, password_file: owned("password_file")? }
        };
        section.finish((name.parse().map_err(|cause| section.fault(&[], cause))?, connection))
    };
    root.named_tables("connections")?.into_iter().map(connection).collect()
}

pub(super) fn feeds(section: &Section) -> Read<Feeds> {
    let feed = |key, sources: &[(&'static str, Source)]| {
        let section = section.table(key)?;
        if section.is_absent() {
            return Ok(None);
        }
        let owned = |key| section.text(key).map(|text| text.map(str::to_owned));
        section.text("source")?.ok_or_else(|| section.missing("source"))?;
        let source = sources[section.choice("source", &sources.iter().map(|(name, _)| *name).collect::<Vec<_>>())?].1;
        let location = owned(if source == Source::File { "path" } else { "url" })?;
        let feed = section.finish(Feed { source, location, zone: owned("zone")?, token_file: owned("token_file")? })?;
        let needs = [
            ("path", source == Source::File && feed.location.is_none()),
            ("zone", matches!(source, Source::Entsoe | Source::EnergyCharts) && feed.zone.is_none()),
            ("token_file", source == Source::Entsoe && feed.token_file.is_none()),
        ];
        if source == Source::Awattar && !matches!(feed.zone.as_deref(), Some("de" | "at")) {
            return Err(section.fault(&["zone"], "aWATTar needs a `zone` of \"de\" or \"at\"".into()));
        }
        needs.iter().find(|(_, lacking)| *lacking).map_or(Ok(Some(feed)), |(key, _)| Err(section.missing(key)))
    };
    let markets = [
        ("energy-charts", Source::EnergyCharts),
        ("entsoe", Source::Entsoe),
        ("awattar", Source::Awattar),
        ("file", Source::File),
    ];
    section.finish(Feeds {
        weather: feed("weather", &[("open-meteo", Source::OpenMeteo), ("file", Source::File)])?,
        prices: feed("prices", &markets)?,
    })
}
