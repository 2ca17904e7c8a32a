//! The site file: TOML text in, a validated [`Site`] or an error with its line out.

mod apartment;
mod command;
mod connections;
mod feeds;
mod fit;
mod layout;
mod meters;
mod money;
mod origin;
mod place;
mod plant;
mod profiles;
mod pump;
mod reading;
mod schedule;
mod section;
mod staircase;
mod tank;
mod tariff;
mod trial;
mod wiring;

use toml::de::DeTable;

use self::layout::Layout;
use self::profiles::{Devices, ReadFile, Text};
use self::schedule::schedule;
use self::section::{Fault, Read, Section};
use self::staircase::Surroundings;
use crate::{GridLimit, Location, Site, Zone};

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
    1 + text
        .bytes()
        .take(offset)
        .filter(|&byte| byte == b'\n')
        .count()
}

impl Site {
    /// For a text that names no profile of the user's own.
    pub fn parse(text: &str) -> Result<Self, SiteError> {
        Self::parse_beside(text, &|name| {
            Err(format!("{name} cannot be read from here"))
        })
    }

    pub fn parse_beside(text: &str, read_file: ReadFile) -> Result<Self, SiteError> {
        let in_site = |fault| Text::locate(&[], text, fault);
        let table = DeTable::parse(text).map_err(|error| in_site(syntax(text, &error)))?;
        let profiles = Text::all(table.get_ref(), text.len(), read_file).map_err(in_site)?;
        let located = |fault| Text::locate(&profiles, text, fault);
        let tables = profiles
            .iter()
            .map(Text::parse)
            .collect::<Read<Vec<_>>>()
            .map_err(located)?;
        site(&Section::new(vec![table.get_ref()], 0), &profiles, &tables).map_err(located)
    }
}

/// Adds a hint for the two slips that the parser's own words do not reveal.
fn syntax(text: &str, error: &toml::de::Error) -> Fault {
    let offset = error.span().map_or(0, |span| span.start).min(text.len());
    let line = text
        .split('\n')
        .nth(line_at(text, offset) - 1)
        .unwrap_or("");
    let code = line.split('#').next().unwrap_or("");
    let hint = if code.contains(['“', '”', '„', '‘', '’', '\u{a0}', '−', '–']) {
        "; a word processor has put typographic quotes, dashes or spaces into this line"
    } else if code.contains('=')
        && code
            .as_bytes()
            .windows(3)
            .any(|it| it[0].is_ascii_digit() && it[1] == b',' && it[2].is_ascii_digit())
    {
        "; write decimals with a point"
    } else {
        ""
    };
    Fault {
        offset,
        cause: format!("{}{hint}", error.message()),
    }
}

fn time_zone(text: &str) -> Result<Zone, String> {
    Zone::named(text)
        .ok_or_else(|| format!("{text:?} is not a time zone; use a name such as \"Europe/Rome\""))
}

fn site(root: &Section, profiles: &[Text], tables: &[DeTable]) -> Read<Site> {
    let format = root.required_number("format", 1.0..=f64::MAX)?;
    if format != FORMAT {
        return Err(root.fault(
            &["format"],
            format!("this is format {format}, and this Warmgrid reads format {FORMAT}"),
        ));
    }
    let name = root.parsed("name", str::parse)?;
    let zone = root
        .parsed("time_zone", time_zone)?
        .with_holidays(root.parsed_list("holidays", str::parse)?);
    let location = Location {
        latitude_deg: root.required_number("latitude_deg", -90.0..=90.0)?,
        longitude_deg: root.required_number("longitude_deg", -180.0..=180.0)?,
    };
    let currency = root.optional("currency", str::parse)?.unwrap_or_default();
    let grid_limit = GridLimit {
        standing_kw: root.optional_number("grid_limit_kw", 0.1..=1e6)?,
        periods_kw: schedule(root, "grid_limits", |period| {
            period.required_number("kw", 0.0..=1e6)
        })?,
    };
    let prices = root.table("tariff")?;
    let own_meters = root.named_tables("meters")?;
    let objective = root.table("weights")?;
    let sources = root.table("feeds")?;
    let learning_days = root.number("learning_days", 0.0..=28.0, 3.0)?;
    let trial = trial::trial(&root.table("trial")?, &name)?;
    let devices = Devices::new(connections::connections(root)?, profiles, tables)?;
    let layout = Layout::new(root, &devices, Surroundings { currency, location })?;
    let entries = root.list("blocks")?;
    root.finish(())?;
    if entries.is_empty() {
        return Err(root.fault(&["blocks"], "the district has no `[[blocks]]`".into()));
    }
    let emissions = meters::emissions(&prices)?;
    let (weights, aims) = money::weights(&objective, currency)?;
    let feeds = feeds::feeds(&sources)?;
    let blocks = layout.blocks(&entries)?;
    let meters = meters::meters(&prices, &own_meters, &blocks, currency)?;
    let connections = devices.connections.take();
    Ok(Site {
        name,
        zone,
        location,
        currency,
        meters,
        emissions,
        weights,
        aims,
        grid_limit,
        feeds,
        learning_days,
        trial,
        connections,
        blocks,
    })
}
