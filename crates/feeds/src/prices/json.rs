//! The answers of the aWATTar and Energy-Charts services.

use serde::Deserialize;
use warmgrid_site::Instant;

use super::{PriceUnit, Span};
use crate::Hints;
use crate::error::{Read, ReadError, quoted};
use crate::table::{Point, durations_s};

#[derive(Deserialize)]
struct Answer {
    data: Option<Vec<AwattarPrice>>,
    unix_seconds: Option<Vec<i64>>,
    price: Option<Vec<Option<f64>>>,
    unit: Option<String>,
}

#[derive(Deserialize)]
struct AwattarPrice {
    start_timestamp: i64,
    end_timestamp: i64,
    marketprice: Option<f64>,
    unit: Option<String>,
}

pub(super) fn spans(text: &str, hints: &Hints) -> Read<Vec<Span>> {
    let factor = |unit: Option<&str>| {
        let unit = unit.unwrap_or("EUR/MWh");
        let unknown =
            || ReadError::new(format!("{} is not a known unit; give --unit EUR/MWh, EUR/kWh or ct/kWh", quoted(unit)));
        PriceUnit::agreed(PriceUnit::named_in(unit)?.ok_or_else(unknown), hints.unit).map(PriceUnit::eur_per_mwh)
    };
    match serde_json::from_str(text)? {
        Answer { data: Some(prices), .. } => {
            let priced = prices.iter().filter_map(|it| Some((it, it.marketprice?)));
            // Milliseconds, unless a converter has made seconds of them.
            let instant = |count: i64| Instant(if count < 100_000_000_000 { count } else { count / 1000 });
            let span = |(it, price): (&AwattarPrice, f64)| {
                Ok(Span {
                    start: instant(it.start_timestamp),
                    end: instant(it.end_timestamp),
                    eur_per_mwh: price * factor(it.unit.as_deref())?,
                })
            };
            priced.map(span).collect()
        }
        Answer { unix_seconds: Some(seconds), price: Some(prices), unit, .. } => {
            if seconds.len() != prices.len() {
                return Err(ReadError::new(format!(
                    "`unix_seconds` has {} values and `price` has {}",
                    seconds.len(),
                    prices.len()
                )));
            }
            let factor = factor(unit.as_deref())?;
            let mut points: Vec<Point> = seconds
                .into_iter()
                .zip(prices)
                .map(|(at, value)| Point { at: Instant(at.clamp(-1 << 40, 1 << 40)), value, line: 1 })
                .collect();
            points.sort_by_key(|point| point.at);
            points.dedup_by_key(|point| point.at);
            let spans = points.iter().zip(durations_s(&points));
            Ok(spans
                .filter_map(|(it, seconds)| {
                    Some(Span { start: it.at, end: it.at.plus_seconds(seconds), eur_per_mwh: factor * it.value? })
                })
                .collect())
        }
        _ => Err(ReadError::new(
            "there are no prices: this JSON has neither aWATTar's `data` nor Energy-Charts' `unix_seconds` and `price`",
        )),
    }
}
