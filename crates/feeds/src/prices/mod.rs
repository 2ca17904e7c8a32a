//! Spot prices on the quarter-hour grid, from any of the formats that markets publish.

mod entsoe;
mod json;
mod table;
mod xml;

use warmgrid_site::{Currency, PriceUnit, STEPS_PER_DAY, Series, Step, Tariff, Zone};

use crate::error::{Read, ReadError, quoted};
use crate::series::{Span, TimeGrid};
use crate::table::is_workbook;
use crate::{Hints, Table, decode};

pub(crate) const MAX_STEPS: i64 = 30 * 366 * STEPS_PER_DAY;
/// Far beyond any market's cap, and short of the codes that stand for no value.
const PLAUSIBLE_EUR_PER_MWH: std::ops::RangeInclusive<f64> = -5000.0..=50_000.0;

/// A file's prices for a MWh. The series begins and ends with one; a step between may have none.
#[derive(Clone, Debug, PartialEq)]
pub struct Prices {
    pub series: Series<f64>,
    /// Whether they hold the supplier's fee and the tax already.
    pub gross: bool,
    /// Which of the file's prices they are, and in what unit.
    pub taken: String,
    /// What forbids some use of them.
    pub licence: Option<String>,
}

impl Prices {
    /// As spot prices. Gross ones are taken to hold the supplier's fee and the taxes of `tariff`.
    pub fn spot(self, tariff: &Tariff, zone: &Zone) -> Series<f64> {
        if !self.gross {
            return self.series;
        }
        let within = |step: Step| {
            Some(tariff.spot_within(zone.local(step.start()).date, self.series.at(step)?))
        };
        Series::from_fn(self.series.first, self.series.values.len(), within)
    }
}

/// What a format's reader has found.
#[derive(Default)]
struct Found {
    spans: Vec<Span>,
    gross: bool,
    taken: String,
    licence: Option<String>,
}

/// The factor to a price for a MWh, and the unit that it is for. `place` is where the file names its unit, if it does.
fn factor(own: PriceUnit, place: &str, hints: &Hints) -> Read<(f64, PriceUnit)> {
    let currency = hints.currency;
    let given = hints.unit.clone().unwrap_or_default();
    let unit = own.clone().or(given.clone());
    if [&own, &given]
        .iter()
        .any(|it| it.is_in(currency) == Some(false))
    {
        let wanted = if currency == Currency::EURO {
            "euros"
        } else {
            currency.code()
        };
        let place = if own.is_in(currency) == Some(false) {
            quoted(place)
        } else {
            format!("--unit {given}")
        };
        return Err(ReadError::new(format!(
            "the prices in {place} are not in {wanted}"
        )));
    }
    let unknown = || {
        ReadError::new(format!(
            "{} names no known unit; give --unit, such as {currency}/MWh or {currency}/kWh",
            quoted(place)
        ))
    };
    let factor = unit.factor(currency).ok_or_else(unknown)?;
    if given.factor(currency).is_some_and(|given| given != factor) {
        return Err(ReadError::new(format!(
            "the file names another unit than --unit: {unit}"
        )));
    }
    Ok((factor, unit))
}

pub fn read_prices(bytes: &[u8], hints: &Hints) -> Result<Prices, ReadError> {
    let text = if is_workbook(bytes) {
        String::new()
    } else {
        decode(bytes)?
    };
    let Found {
        spans,
        gross,
        taken,
        licence,
    } = match text.trim_start().chars().next() {
        Some('<') => xml::read(text.trim_start(), hints)?,
        Some('{') => json::read(&text, hints)?,
        Some('[') if text.trim_start()[1..].trim_start().starts_with('{') => {
            json::read(&text, hints)?
        }
        _ => table::read(Table::read(bytes)?, hints)?,
    };
    Ok(Prices {
        series: on_grid(&spans, hints.currency)?,
        gross,
        taken,
        licence,
    })
}

/// A step that several spans cover gets their mean over time.
fn on_grid(spans: &[Span], currency: Currency) -> Read<Series<f64>> {
    let spans = || spans.iter().filter(|span| span.end > span.start);
    let first = spans()
        .map(|span| span.start.step())
        .min()
        .ok_or_else(|| ReadError::new("there are no prices"))?;
    let count = spans()
        .map(|span| span.end.plus_seconds(-1).step() - first)
        .max()
        .unwrap_or(0)
        .saturating_add(1);
    let covered = spans().fold(0_i64, |sum, span| {
        sum.saturating_add(span.end.step() - span.start.step())
    });
    if count.max(covered) > MAX_STEPS {
        return Err(ReadError::new(format!(
            "the prices from {} on span more than 30 years",
            first.start()
        )));
    }
    for span in spans() {
        if !PLAUSIBLE_EUR_PER_MWH.contains(&(span.value / currency.per_euro())) {
            return Err(ReadError::new(format!(
                "the price at {} comes to {} {currency}/MWh, which no market allows",
                span.start, span.value
            )));
        }
    }
    let values = TimeGrid::of_steps(first, count as usize).means(spans().copied());
    Ok(Series { first, values })
}
