//! Prices in a table: ENTSO-E's two layouts, SMARD, Energy-Charts, GME, Nord Pool, OMIE, or any times and values.

use warmgrid_site::PriceUnit;

use super::{Found, Span, factor};
use crate::error::{Read, ReadError, quoted};
use crate::table::labels::{Labelled, listed};
use crate::table::{Dating, durations_s};
use crate::{Hints, Table};

const PRICE_WORDS: [&str; 9] = [
    "price", "preis", "prezzo", "prix", "prijs", "precio", "pris", "hinta", "cena",
];

pub(super) fn read(mut table: Table, hints: &Hints) -> Read<Found> {
    // In Germany and Austria a second auction is listed beside the coupled one.
    table
        .rows
        .retain(|row| !row.cells.iter().any(|cell| cell.ends_with("Sequence 2")));
    if table.rows.is_empty() {
        return Err(ReadError::new(
            "there are no prices of the coupled auction, only of sequence 2",
        ));
    }
    let (Labelled { table, label }, wanted) = area(table.by_label()?, hints.column.as_deref())?;
    let column = match wanted {
        Some(name) => table.column(name)?,
        None => price_column(&table, hints)?,
    };
    let (factor, unit) = factor(unit(&table, column), table.header(column), hints)?;
    let points = table.series(&table.times(hints, &Dating::default())?, column)?;
    let spans = points
        .iter()
        .zip(durations_s(&points))
        .filter_map(|(point, seconds)| {
            Some(Span {
                start: point.at,
                end: point.at.plus_seconds(seconds),
                value: factor * point.value?,
            })
        });
    let mut taken = format!("column {}", quoted(table.header(column)));
    if !label.is_empty() {
        taken += &format!(" of {}", quoted(&label.join(" ")));
    }
    taken += &format!(
        " in {unit}, with {}",
        table.timing(hints, &Dating::default())
    );
    Ok(Found {
        spans: spans.collect(),
        taken,
        ..Found::default()
    })
}

/// The rows of one area, and `name` unless that was the area's. It may be both, as in `DK1:SpotPriceEUR`.
fn area(mut areas: Vec<Labelled>, name: Option<&str>) -> Read<(Labelled, Option<&str>)> {
    let both = name
        .and_then(|name| name.split_once(':'))
        .map(|(area, column)| (area, Some(column)));
    for (area, column) in name.map(|name| (name, None)).into_iter().chain(both) {
        if let Some(position) = areas.iter().position(|it| it.is_named(area)) {
            return Ok((areas.swap_remove(position), column));
        }
    }
    if areas.len() == 1 {
        return Ok((areas.swap_remove(0), name));
    }
    Err(ReadError::new(format!(
        "the rows are of several areas; choose among {} with --column",
        listed(&areas)
    )))
}

fn is_gme(table: &Table, column: usize) -> bool {
    table.header(column).eq_ignore_ascii_case("pun")
}

/// The one column that is most plainly a price in the site's currency. Several are taken for zones, and not chosen among.
fn price_column(table: &Table, hints: &Hints) -> Read<usize> {
    let columns = table.value_columns();
    let in_currency = |at: usize| PriceUnit::named_in(table.header(at)).is_in(hints.currency);
    let is_named = |at: usize| {
        PRICE_WORDS
            .iter()
            .any(|word| table.header(at).to_lowercase().contains(word))
    };
    let tests: [&dyn Fn(usize) -> bool; 5] = [
        &|at| {
            is_gme(table, at)
                || (in_currency(at) == Some(true)
                    && PriceUnit::named_in(table.header(at)).is_whole())
        },
        &|at| in_currency(at) == Some(true),
        &|at| is_named(at) && in_currency(at).is_none(),
        &|_| columns.len() == 1,
        // To be refused for its currency.
        &|at| in_currency(at).is_some(),
    ];
    for test in tests {
        let fitting: Vec<usize> = columns.iter().copied().filter(|&at| test(at)).collect();
        match fitting[..] {
            [] => {}
            [only] => return Ok(only),
            // They are all refused for their currency.
            [first, ..] if in_currency(first) == Some(false) => return Ok(first),
            _ => {
                return Err(ReadError::new(format!(
                    "there are several prices; choose among {} with --column",
                    table.listed(&fitting)
                )));
            }
        }
    }
    Err(ReadError::new(format!(
        "no column is plainly the price; choose among {} with --column",
        table.listed(&columns)
    )))
}

/// From the header, the cells of the first row, or the title.
fn unit(table: &Table, column: usize) -> PriceUnit {
    let own = PriceUnit::named_in(table.header(column));
    let cells = table.rows[0].texts().map(str::to_owned);
    let elsewhere: Vec<PriceUnit> = cells
        .chain(table.preamble_lines())
        .map(|text| PriceUnit::named_in(&text))
        .collect();
    let whole = elsewhere
        .iter()
        .find(|it| it.is_whole())
        .cloned()
        .unwrap_or_default();
    let by_gme = table
        .value_columns()
        .into_iter()
        .any(|at| is_gme(table, at))
        .then(|| PriceUnit::named_in("EUR/MWh"));
    // A column of its own may name the currency, but a volume's MWh elsewhere says nothing of the price.
    let currency = table.rows[0]
        .texts()
        .find(|cell| cell.parse::<warmgrid_site::Currency>().is_ok());
    own.or(PriceUnit::named_in(currency.unwrap_or("")))
        .or(whole)
        .or(by_gme.unwrap_or_default())
}
