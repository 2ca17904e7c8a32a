//! The site file: TOML text in, a validated [`Site`] or an error with its line out.

mod apartment;
mod command;
mod connections;
mod feeds;
mod layout;
mod place;
mod profiles;
mod pump;
mod reading;
mod schedule;
mod section;
mod staircase;
mod tank;
mod wiring;

use toml::de::DeTable;

use self::layout::Layout;
use self::profiles::{Devices, ReadFile, Text};
use self::schedule::schedule;
use self::section::{Fault, Read, Section};
use crate::{Aims, Currency, FeedIn, GridLimit, Location, PvObjective, Site, Tariff, Weights, Zone};

const FORMAT: f64 = 1.0;
pub const MAX_STAIRCASES: usize = 2000;
pub const MAX_APARTMENTS_PER_STAIRCASE: usize = 100;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {cause}")]
pub struct SiteError {
    pub line: usize,
    pub cause: String,
}

/// The candidate that is spelt most like `word`.
pub fn nearest<'a>(word: &str, candidates: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let word: String = word.chars().take(64).collect::<String>().to_lowercase();
    candidates.min_by_key(|each| ((1.0 - strsim::jaro_winkler(&word, each)) * 1e6) as u32)
}

fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

impl Site {
    /// For a text that names no profile of the user's own.
    pub fn parse(text: &str) -> Result<Self, SiteError> {
        Self::parse_beside(text, &|name| Err(format!("{name} cannot be read from here")))
    }

    pub fn parse_beside(text: &str, read_file: ReadFile) -> Result<Self, SiteError> {
        let in_site = |fault| Text::locate(&[], text, fault);
        let table = DeTable::parse(text).map_err(|error| in_site(syntax(text, &error)))?;
        let profiles = Text::all(table.get_ref(), text.len(), read_file).map_err(in_site)?;
        let located = |fault| Text::locate(&profiles, text, fault);
        let tables = profiles.iter().map(Text::parse).collect::<Read<Vec<_>>>().map_err(located)?;
        site(&Section::new(vec![table.get_ref()], 0), &profiles, &tables).map_err(located)
    }
}

/// Adds a hint for the two slips that the parser's own words do not reveal.
fn syntax(text: &str, error: &toml::de::Error) -> Fault {
    let offset = error.span().map_or(0, |span| span.start).min(text.len());
    let line = text.split('\n').nth(line_at(text, offset) - 1).unwrap_or("");
    let code = line.split('#').next().unwrap_or("");
    let hint = if code.contains(['“', '”', '„', '‘', '’', '\u{a0}', '−', '–']) {
        "; a word processor has put typographic quotes, dashes or spaces into this line"
    } else if code.contains('=')
        && code.as_bytes().windows(3).any(|it| it[0].is_ascii_digit() && it[1] == b',' && it[2].is_ascii_digit())
    {
        "; write decimals with a point"
    } else {
        ""
    };
    Fault { offset, cause: format!("{}{hint}", error.message()) }
}

fn time_zone(text: &str) -> Result<Zone, String> {
    Zone::named(text).ok_or_else(|| format!("{text:?} is not a time zone; use a name such as \"Europe/Rome\""))
}

fn site(root: &Section, profiles: &[Text], tables: &[DeTable]) -> Read<Site> {
    let format = root.required_number("format", 1.0..=f64::MAX)?;
    if format != FORMAT {
        return Err(
            root.fault(&["format"], format!("this is format {format}, and this Warmgrid reads format {FORMAT}"))
        );
    }
    let name = root.parsed("name", str::parse)?;
    let zone = root.parsed("time_zone", time_zone)?.with_holidays(root.parsed_list("holidays", str::parse)?);
    let location = Location {
        latitude_deg: root.required_number("latitude_deg", -90.0..=90.0)?,
        longitude_deg: root.required_number("longitude_deg", -180.0..=180.0)?,
    };
    let grid_limit = GridLimit {
        standing_kw: root.optional_number("grid_limit_kw", 0.1..=1e6)?,
        periods_kw: schedule(root, "grid_limits", |period| period.required_number("kw", 0.0..=1e6))?,
    };
    let (prices, objective, sources) = (root.table("tariff")?, root.table("weights")?, root.table("feeds")?);
    let devices = Devices::new(connections::connections(root)?, profiles, tables)?;
    let (layout, entries) = (Layout::new(root, &devices)?, root.list("blocks")?);
    root.finish(())?;
    if entries.is_empty() {
        return Err(root.fault(&["blocks"], "the district has no `[[blocks]]`".into()));
    }
    let (tariff, (weights, aims), feeds) = (tariff(&prices)?, weights(&objective)?, feeds::feeds(&sources)?);
    let (blocks, connections) = (layout.blocks(&entries)?, devices.connections.take());
    Ok(Site { name, zone, location, tariff, weights, aims, grid_limit, feeds, connections, blocks })
}

fn tariff(section: &Section) -> Read<Tariff> {
    let feed_in = FeedIn::Fixed(section.number("feed_in_eur_per_kwh", -5.0..=5.0, 0.08)?);
    section.finish(Tariff {
        currency: Currency::EURO,
        spot_fee_eur_per_kwh: section.number("spot_fee_eur_per_kwh", -5.0..=5.0, 0.08)?,
        spot_tax: section.number("spot_tax_percent", 0.0..=100.0, 0.0)? / 100.0,
        bands: schedule(section, "bands", |band| band.required_number("eur_per_kwh", -5.0..=5.0))?,
        feed_in: if section.flag("feed_in_at_spot", false)? { FeedIn::Spot } else { feed_in },
        demand_eur_per_kw_month: section.number("demand_eur_per_kw_month", 0.0..=100.0, 0.0)?,
        gas_eur_per_kwh: section.number("gas_eur_per_kwh", 0.0..=5.0, 0.1)?,
        grid_co2_kg_per_kwh: section.number("grid_co2_kg_per_kwh", 0.0..=2.0, 0.33)?,
        gas_co2_kg_per_kwh: section.number("gas_co2_kg_per_kwh", 0.0..=2.0, 0.201)?,
        eur_per_kwh: section.required_number("eur_per_kwh", -5.0..=5.0)?,
    })
}

fn weights(section: &Section) -> Read<(Weights, Aims)> {
    let weights = Weights {
        cost: section.number("cost", 0.0..=100.0, 1.0)?,
        peak_eur_per_kw: section.number("peak_eur_per_kw", 0.0..=100.0, 0.15)?,
        loss_eur_per_kwh: section.number("loss_eur_per_kwh", 0.0..=100.0, 0.01)?,
        reserve_eur_per_kelvin_hour: section.number("reserve_eur_per_kelvin_hour", 0.0..=100.0, 0.0005)?,
    };
    let objectives = [PvObjective::Bill, PvObjective::Consumption, PvObjective::SelfConsumption];
    let aims = Aims {
        co2_eur_per_kg: section.number("co2_eur_per_kg", 0.0..=10.0, 0.0)?,
        discomfort_eur_per_kelvin_hour: section.number("discomfort_eur_per_kelvin_hour", 0.0..=100.0, 0.05)?,
        pv: objectives[section.choice("pv", &["bill", "consumption", "self_consumption"])?],
    };
    section.finish((weights, aims))
}
