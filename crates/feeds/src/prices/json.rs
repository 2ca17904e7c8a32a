//! Prices as JSON: from aWATTar, Energy-Charts, Nord Pool and Tibber, or any list of objects with a time and a price.

use serde::Deserialize;
use serde_json::Value;
use warmgrid_site::{Instant, PriceUnit};

use super::{Found, Span, factor, table};
use crate::error::{Read, ReadError};
use crate::table::grid::Grid;
use crate::table::{Point, durations_s};
use crate::{Hints, Table};

#[derive(Deserialize)]
struct EnergyCharts {
    unix_seconds: Vec<i64>,
    price: Vec<Option<f64>>,
    unit: Option<String>,
    license_info: Option<String>,
}

#[derive(Deserialize)]
struct AwattarPrice {
    start_timestamp: i64,
    end_timestamp: i64,
    marketprice: Option<f64>,
    unit: Option<String>,
}

/// aWATTar and Energy-Charts document their unit, and some copies leave it out.
fn stated(unit: Option<&str>, hints: &Hints) -> Read<(f64, PriceUnit)> {
    let unit = unit.unwrap_or("EUR/MWh");
    factor(PriceUnit::named_in(unit), unit, hints)
}

fn awattar(prices: Vec<AwattarPrice>, hints: &Hints) -> Read<Found> {
    // Milliseconds, unless a converter has made seconds of them.
    let instant = |count: i64| {
        Instant(if count < 100_000_000_000 {
            count
        } else {
            count / 1000
        })
    };
    let mut found = Found::default();
    for (it, price) in prices.iter().filter_map(|it| Some((it, it.marketprice?))) {
        let (factor, unit) = stated(it.unit.as_deref(), hints)?;
        found.spans.push(Span {
            start: instant(it.start_timestamp),
            end: instant(it.end_timestamp),
            value: price * factor,
        });
        found.taken = format!("aWATTar's `marketprice` in {unit}");
    }
    Ok(found)
}

fn energy_charts(
    EnergyCharts {
        unix_seconds,
        price,
        unit,
        license_info,
    }: EnergyCharts,
    hints: &Hints,
) -> Read<Found> {
    if unix_seconds.len() != price.len() {
        return Err(ReadError::new(format!(
            "`unix_seconds` has {} values and `price` has {}",
            unix_seconds.len(),
            price.len()
        )));
    }
    let (factor, unit) = stated(unit.as_deref(), hints)?;
    let point = |(at, value): (i64, _)| Point {
        at: Instant(at.clamp(-1 << 40, 1 << 40)),
        value,
        line: 1,
    };
    let mut points: Vec<Point> = unix_seconds.into_iter().zip(price).map(point).collect();
    points.sort_by_key(|point| point.at);
    points.dedup_by_key(|point| point.at);
    let spans = points
        .iter()
        .zip(durations_s(&points))
        .filter_map(|(it, seconds)| {
            Some(Span {
                start: it.at,
                end: it.at.plus_seconds(seconds),
                value: factor * it.value?,
            })
        });
    let restricted =
        license_info.filter(|text| !text.contains("CC BY") || text.contains("private"));
    let licence = restricted.map(|text| {
        format!(
            "Energy-Charts does not allow every use of this zone's prices: {:?}",
            text.chars().take(300).collect::<String>()
        )
    });
    Ok(Found {
        spans: spans.collect(),
        taken: format!("Energy-Charts' `price` in {unit}"),
        gross: false,
        licence,
    })
}

/// The objects of each list in `value` whose first object `fits`.
fn listed<'a>(value: &'a Value, fits: &dyn Fn(&Value) -> bool) -> Vec<Vec<&'a Value>> {
    match value {
        Value::Array(items) if items.first().is_some_and(fits) => vec![items.iter().collect()],
        Value::Array(items) => items.iter().flat_map(|item| listed(item, fits)).collect(),
        Value::Object(entries) => entries
            .values()
            .flat_map(|item| listed(item, fits))
            .collect(),
        _ => Vec::new(),
    }
}

fn of_objects(objects: &[&Value], unit: &str, hints: &Hints) -> Read<Found> {
    table::read(Table::of_grid(Grid::of_objects(objects, unit)?)?, hints)
}

/// Its `total` is for a kWh, and is what the customer pays.
fn tibber(whole: &Value, prices: &[&Value], hints: &Hints) -> Read<Found> {
    if whole.pointer("/data/viewer/homes/1").is_some() {
        return Err(ReadError::new(
            "this answer of Tibber's is for several homes; ask it for one",
        ));
    }
    let unit = format!("{}/kWh", prices[0]["currency"].as_str().unwrap_or(""));
    let column = hints.column.clone().unwrap_or("total".into());
    let gross = column == "total";
    let mut found = of_objects(
        prices,
        &unit,
        &Hints {
            column: Some(column),
            ..hints.clone()
        },
    )?;
    if gross {
        found.taken += ". Tibber's total holds fees and tax, so the site's are not added again";
    }
    Ok(Found { gross, ..found })
}

pub(super) fn read(text: &str, hints: &Hints) -> Read<Found> {
    let whole: Value = serde_json::from_str(text)?;
    let with = |key: &'static str| listed(&whole, &|item| item.get(key).is_some()).concat();
    if whole.get("unix_seconds").is_some_and(Value::is_array) {
        return energy_charts(serde_json::from_str(text)?, hints);
    }
    if let prices @ [_, ..] = &with("marketprice")[..] {
        return awattar(
            prices
                .iter()
                .map(|&it| AwattarPrice::deserialize(it))
                .collect::<Result<_, _>>()?,
            hints,
        );
    }
    if let entries @ [_, ..] = &with("entryPerArea")[..] {
        return of_objects(
            entries,
            &format!("{}/MWh", whole["currency"].as_str().unwrap_or("")),
            hints,
        );
    }
    if let prices @ [_, ..] = &with("startsAt")[..] {
        return tibber(&whole, prices, hints);
    }
    let has_number = |item: &Value| {
        item.as_object()
            .is_some_and(|it| it.values().any(Value::is_number))
    };
    let longest = listed(&whole, &has_number).into_iter().max_by_key(Vec::len);
    let objects = longest.ok_or_else(|| {
        ReadError::new("there are no prices: this JSON has no list of times and prices")
    })?;
    of_objects(&objects, whole["unit"].as_str().unwrap_or(""), hints)
}
