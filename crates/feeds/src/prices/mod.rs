//! Spot prices on the quarter-hour grid, from any of the formats that markets publish.

mod entsoe;
mod json;
mod table;

use std::str::FromStr;

use warmgrid_site::{Instant, STEPS_PER_DAY, Series, Step};

use crate::error::{Read, ReadError, quoted};
use crate::table::is_workbook;
use crate::{Hints, Table, decode};

pub(crate) const MAX_STEPS: i64 = 30 * 366 * STEPS_PER_DAY;
/// Far beyond any market's cap, and short of the codes that stand for no value.
const PLAUSIBLE_EUR_PER_MWH: std::ops::RangeInclusive<f64> = -5000.0..=50_000.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PriceUnit {
    EurPerMwh,
    EurPerKwh,
    CentPerKwh,
}

impl PriceUnit {
    fn eur_per_mwh(self) -> f64 {
        match self {
            Self::EurPerMwh => 1.0,
            Self::EurPerKwh => 1000.0,
            Self::CentPerKwh => 10.0,
        }
    }

    /// The file's own unit, or else the one that was given.
    fn agreed(named: Read<Self>, given: Option<Self>) -> Read<Self> {
        match (named, given) {
            (Ok(own), Some(given)) if own != given => Err(ReadError::new("the file names another unit than --unit")),
            (named, given) => given.map_or(named, Ok),
        }
    }

    /// The unit that a header names, if it names one. An error if that is not in euros.
    fn named_in(text: &str) -> Read<Option<Self>> {
        let text = text.to_lowercase();
        let has = |words: &[&str]| text.split(|c: char| !c.is_alphabetic()).any(|word| words.contains(&word));
        if !has(&["mwh", "kwh"]) {
            return Ok(None);
        }
        if has(&["sek", "nok", "dkk", "gbp", "chf", "pln", "czk", "usd", "öre", "øre", "rp", "p"])
            || text.contains(['£', '$'])
        {
            return Err(ReadError::new(format!("the prices in {} are not in euros", quoted(&text))));
        }
        // A volume is in MWh too, but never per MWh.
        let priced =
            text.contains(['€', '/']) || has(&["eur", "euro", "per", "price", "preis", "prezzo", "ct", "cent"]);
        Ok(priced.then(|| match (has(&["mwh"]), has(&["ct", "c", "cent", "cents"])) {
            (true, _) => Self::EurPerMwh,
            (false, true) => Self::CentPerKwh,
            (false, false) => Self::EurPerKwh,
        }))
    }
}

impl FromStr for PriceUnit {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Self::named_in(text).ok().flatten().ok_or_else(|| "use EUR/MWh, EUR/kWh or ct/kWh".into())
    }
}

/// One price, for the time from `start` up to `end`.
#[derive(Clone, Copy, Debug)]
struct Span {
    start: Instant,
    end: Instant,
    eur_per_mwh: f64,
}

/// Prices in EUR/MWh. The series begins and ends with one; a step between may have none.
pub fn read_prices(bytes: &[u8], hints: &Hints) -> Result<Series<f64>, ReadError> {
    let text = if is_workbook(bytes) { String::new() } else { decode(bytes)? };
    on_grid(&match text.trim_start().chars().next() {
        Some('<') => entsoe::spans(text.trim_start(), hints)?,
        Some('{') => json::spans(&text, hints)?,
        _ => table::spans(&Table::read(bytes)?, hints)?,
    })
}

/// A step that several spans cover gets their mean over time.
fn on_grid(spans: &[Span]) -> Read<Series<f64>> {
    let spans = || spans.iter().filter(|span| span.end > span.start);
    let first = spans().map(|span| span.start.step()).min().ok_or_else(|| ReadError::new("there are no prices"))?;
    let count = spans().map(|span| span.end.plus_seconds(-1).step() - first).max().unwrap_or(0).saturating_add(1);
    let covered = spans().fold(0_i64, |sum, span| sum.saturating_add(span.end.step() - span.start.step()));
    if count.max(covered) > MAX_STEPS {
        return Err(ReadError::new(format!("the prices from {} on span more than 30 years", first.start())));
    }
    let mut means = vec![(0.0, 0.0); count as usize];
    for span in spans() {
        if !PLAUSIBLE_EUR_PER_MWH.contains(&span.eur_per_mwh) {
            return Err(ReadError::new(format!(
                "the price at {} comes to {} EUR/MWh, which no market allows",
                span.start, span.eur_per_mwh
            )));
        }
        for (step, seconds) in overlaps(span.start, span.end) {
            let (mean, weight) = &mut means[(step - first) as usize];
            *weight += seconds;
            *mean += (span.eur_per_mwh - *mean) * (seconds / *weight);
        }
    }
    Ok(Series { first, values: means.into_iter().map(|(mean, weight)| (weight > 0.0).then_some(mean)).collect() })
}

/// Each step that the time from `start` up to `end` touches, and for how many seconds.
pub(crate) fn overlaps(start: Instant, end: Instant) -> impl Iterator<Item = (Step, f64)> + Clone {
    let steps = (start.step().0..=end.plus_seconds(-1).step().0).map(Step);
    steps.map(move |step| (step, (end.min((step + 1).start()).0 - start.max(step.start()).0) as f64))
}
