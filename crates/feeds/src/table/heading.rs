//! What stands above a table's data: its columns' names, their divisors, and other tables.

use std::collections::BTreeMap;

use super::grid::Row;
use super::{dated_column, has_values};

/// A soft hyphen, and spaces and joiners of no width.
const INVISIBLE: [char; 6] = [
    '\u{ad}', '\u{200b}', '\u{200c}', '\u{200d}', '\u{2060}', '\u{feff}',
];
/// A table about the data, such as a station's periods, has no more rows than this.
const SMALL_TABLE_ROWS: usize = 20;
/// Such tables stand within this many rows of the top.
const HEAD_ROWS: usize = 200;

/// As people see it.
pub(super) fn visible(text: &str) -> String {
    text.replace(INVISIBLE, "")
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(" ")
}

/// A table without a header has its columns' numbers. The second of two equal names gets a `(2)`.
pub(super) fn names(heading: &[Row], width: usize) -> Vec<String> {
    let mut counts = BTreeMap::<String, usize>::new();
    let name = |column: usize| {
        if heading.is_empty() {
            return (column + 1).to_string();
        }
        let name = visible(
            &heading
                .iter()
                .map(|row| row.cell(column))
                .collect::<Vec<_>>()
                .join(" "),
        );
        let count = counts.entry(name.clone()).or_default();
        *count += 1;
        if *count == 1 || name.is_empty() {
            name
        } else {
            format!("{name} ({count})")
        }
    };
    (0..width).map(name).collect()
}

/// What a row above the header says that a column's numbers are to be divided by, as NIBE's logs do.
pub(super) fn divisor(preamble: &[Row], column: usize) -> f64 {
    let stated = |row: &Row| {
        let number = row
            .cell(column)
            .replace(',', ".")
            .parse::<f64>()
            .ok()
            .filter(|it| it.is_normal())?;
        match row
            .cell(0)
            .trim_end_matches(['s', ':'])
            .to_lowercase()
            .as_str()
        {
            "divisor" | "divider" => Some(number),
            "multiplier" => Some(1.0 / number),
            _ => None,
        }
    };
    preamble.iter().find_map(stated).unwrap_or(1.0)
}

/// How many rows are taken by small dated tables, above a longer one that has other headers.
pub(super) fn rows_of_small_tables(rows: &[Row]) -> usize {
    let head = &rows[..rows.len().min(HEAD_ROWS + 2 * SMALL_TABLE_ROWS)];
    let is_data: Vec<bool> = head
        .iter()
        .map(|row| dated_column(row).is_some_and(|column| has_values(row, column)))
        .collect();
    let mut runs = Vec::new();
    let mut start = 0;
    for run in is_data.chunk_by(|a, b| a == b) {
        if run[0] && start > 0 && dated_column(&head[start - 1]).is_none() {
            runs.push((start, run.len()));
        }
        start += run.len();
    }
    let is_outdone = |pair: &&[(usize, usize)]| {
        let [small, longer] = [pair[0], pair[1]];
        let [own, next] = [small, longer].map(|(start, _)| &head[start - 1]);
        let is_a_header = next.filled() >= 2 && !next.cell(0).starts_with('#');
        small.1 <= SMALL_TABLE_ROWS && longer.1 > small.1 && is_a_header && own.cells != next.cells
    };
    runs.windows(2)
        .take_while(is_outdone)
        .last()
        .map_or(0, |pair| pair[1].0)
}
