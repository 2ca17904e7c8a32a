//! Prices in a table: ENTSO-E's two layouts, SMARD, Energy-Charts, GME's workbook, or any times and values.

use super::{PriceUnit, Span};
use crate::error::{Read, ReadError, quoted};
use crate::table::durations_s;
use crate::{Hints, Table};

pub(super) fn spans(table: &Table, hints: &Hints) -> Read<Vec<Span>> {
    let mut table = table.clone();
    // In Germany and Austria a second auction is listed beside the coupled one.
    table.rows.retain(|row| !row.cells.iter().any(|cell| cell.ends_with("Sequence 2")));
    let is_zone =
        |cell: &str, name: &str| cell.strip_prefix("BZN|").is_some_and(|zone| zone.eq_ignore_ascii_case(name));
    let first_zone = table
        .rows
        .first()
        .and_then(|row| row.cells.iter().find_map(|cell| cell.strip_prefix("BZN|")))
        .map(str::to_owned);
    let listed = hints
        .column
        .as_ref()
        .filter(|name| table.rows.iter().any(|row| row.cells.iter().any(|cell| is_zone(cell, name))));
    if let Some(zone) = listed.or(first_zone.as_ref()) {
        table.rows.retain(|row| row.cells.iter().any(|cell| is_zone(cell, zone)));
    }
    if table.rows.is_empty() {
        return Err(ReadError::new("there are no prices of the coupled auction, only of sequence 2"));
    }
    let column = match hints.column.as_ref().filter(|_| listed.is_none()) {
        Some(name) => table.column(name)?,
        None => price_column(&table)?,
    };
    let factor = PriceUnit::agreed(unit(&table, column), hints.unit)?.eur_per_mwh();
    let points = table.series(&table.times(hints)?, column)?;
    let spans = points.iter().zip(durations_s(&points)).filter_map(|(point, seconds)| {
        Some(Span { start: point.at, end: point.at.plus_seconds(seconds), eur_per_mwh: factor * point.value? })
    });
    Ok(spans.collect())
}

fn is_gme(table: &Table, column: usize) -> bool {
    table.header(column).eq_ignore_ascii_case("pun")
}

/// The first column with a price's unit or name, or the only one.
fn price_column(table: &Table) -> Read<usize> {
    let columns = table.value_columns();
    let with_unit = columns
        .iter()
        .find(|&&at| is_gme(table, at) || PriceUnit::named_in(table.header(at)).is_ok_and(|unit| unit.is_some()));
    let named = || {
        columns.iter().find(|&&at| {
            ["price", "preis", "prezzo", "prix", "prijs"]
                .iter()
                .any(|word| table.header(at).to_lowercase().contains(word))
        })
    };
    with_unit.or_else(named).or(columns.first().filter(|_| columns.len() == 1)).copied().ok_or_else(|| {
        ReadError::new(format!("no column is plainly the price; choose among {} with --column", table.listed(&columns)))
    })
}

/// From the header, a cell beside the first price, or the title.
fn unit(table: &Table, column: usize) -> Read<PriceUnit> {
    let places =
        [table.header(column)].into_iter().chain(&table.rows[0].cells).chain(table.preamble.iter().map(String::as_str));
    if let Some(named) = places.filter_map(|text| PriceUnit::named_in(text).transpose()).next() {
        return named;
    }
    if table.value_columns().into_iter().any(|at| is_gme(table, at)) {
        return Ok(PriceUnit::EurPerMwh);
    }
    Err(ReadError::new(format!(
        "column {} names no unit; give --unit EUR/MWh, EUR/kWh or ct/kWh",
        quoted(table.header(column))
    )))
}
