//! The site file: TOML text in, a validated [`Site`] or an error with its line out.

mod equipment;
mod layout;
mod section;

use toml::de::DeTable;

use self::layout::Layout;
use self::section::{Fault, Read, Section};
use crate::{Band, Location, Site, Tariff, Weights, Zone};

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

impl Site {
    pub fn parse(text: &str) -> Result<Self, SiteError> {
        let located = |Fault { offset, cause }| SiteError {
            line: 1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count(),
            cause,
        };
        let table = DeTable::parse(text).map_err(|error| {
            located(Fault { offset: error.span().map_or(0, |span| span.start), cause: error.message().to_owned() })
        })?;
        site(&Section::new(vec![table.get_ref()], 0)).map_err(located)
    }
}

fn site(root: &Section) -> Read<Site> {
    let format = root.required_number("format", 1.0..=f64::MAX)?;
    if format != FORMAT {
        return Err(
            root.fault(&["format"], format!("this is format {format}, and this Warmgrid reads format {FORMAT}"))
        );
    }
    let name = root.parsed("name", str::parse)?;
    let zone = root.parsed("time_zone", |text| {
        Zone::named(text).ok_or_else(|| format!("{text:?} is not a time zone; use a name such as \"Europe/Rome\""))
    })?;
    let location = Location {
        latitude_deg: root.required_number("latitude_deg", -90.0..=90.0)?,
        longitude_deg: root.required_number("longitude_deg", -180.0..=180.0)?,
    };
    let grid_limit_kw = root.optional_number("grid_limit_kw", 0.1..=1e6)?;
    let (prices, objective) = (root.table("tariff")?, root.table("weights")?);
    let (layout, entries) = (Layout::new(root)?, root.list("blocks")?);
    root.finish(())?;
    if entries.is_empty() {
        return Err(root.fault(&["blocks"], "the district has no `[[blocks]]`".into()));
    }
    let (tariff, weights) = (tariff(&prices)?, weights(&objective)?);
    Ok(Site { name, zone, location, tariff, weights, grid_limit_kw, blocks: layout.blocks(&entries)? })
}

fn tariff(section: &Section) -> Read<Tariff> {
    let band = |band: &Section| {
        let (from_hour, to_hour) = (band.parsed("from", clock_hour)?, band.parsed("to", clock_hour)?);
        if from_hour == to_hour {
            return Err(band.fault(&["to"], "the band ends when it begins".into()));
        }
        band.finish(Band { from_hour, to_hour, eur_per_kwh: band.required_number("eur_per_kwh", -5.0..=5.0)? })
    };
    section.finish(Tariff {
        spot_fee_eur_per_kwh: section.number("spot_fee_eur_per_kwh", -5.0..=5.0, 0.08)?,
        bands: section.list("bands")?.iter().map(band).collect::<Read<_>>()?,
        eur_per_kwh: section.required_number("eur_per_kwh", -5.0..=5.0)?,
    })
}

fn clock_hour(text: &str) -> Result<f64, String> {
    let parts = text.split_once(':').and_then(|(h, m)| Some((h.parse::<u8>().ok()?, m.parse::<u8>().ok()?)));
    match parts {
        Some((hour @ 0..24, minute @ (0 | 15 | 30 | 45)) | (hour @ 24, minute @ 0)) => {
            Ok(f64::from(hour) + f64::from(minute) / 60.0)
        }
        _ => Err(format!("{text:?} is not a quarter-hour of the day, such as \"08:00\" or \"19:45\"")),
    }
}

fn weights(section: &Section) -> Read<Weights> {
    section.finish(Weights {
        cost: section.number("cost", 0.0..=100.0, 1.0)?,
        peak_eur_per_kw: section.number("peak_eur_per_kw", 0.0..=100.0, 0.15)?,
        loss_eur_per_kwh: section.number("loss_eur_per_kwh", 0.0..=100.0, 0.01)?,
        reserve_eur_per_kelvin_hour: section.number("reserve_eur_per_kelvin_hour", 0.0..=100.0, 0.002)?,
    })
}
