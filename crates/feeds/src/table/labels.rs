//! Tables that hold several series one below the other, each row with a label such as an entity or a price area.

use std::collections::{BTreeMap, BTreeSet};

use super::Table;
use super::grid::Row;
use super::number::{is_missing, is_number};
use super::stamp::Stamp;
use crate::error::{Read, ReadError, quoted};

const MOST_LABELS: usize = 10_000;
/// Headers, without anything but their letters, of columns that always name a row's series.
const LABEL_HEADERS: [&str; 18] = [
    "entityid",
    "entity",
    "statisticid",
    "field",
    "measurement",
    "sensor",
    "signal",
    "series",
    "metric",
    "topic",
    "tag",
    "variable",
    "parameter",
    "channel",
    "area",
    "pricearea",
    "biddingzone",
    "mapcode",
];

/// The rows of one label.
pub(crate) struct Labelled {
    /// The cells that they share. Empty for a table without labels.
    pub label: Vec<String>,
    pub table: Table,
}

impl Labelled {
    pub fn name(&self) -> String {
        self.label.join(" ")
    }

    pub fn is_named(&self, name: &str) -> bool {
        let is_it = |text: &str| {
            text.trim_start_matches("BZN|")
                .eq_ignore_ascii_case(name.trim())
        };
        !self.label.is_empty() && (is_it(&self.name()) || self.label.iter().any(|cell| is_it(cell)))
    }
}

/// The first of their names, for a message.
pub(crate) fn listed<'a>(parts: impl IntoIterator<Item = &'a Labelled>) -> String {
    parts
        .into_iter()
        .take(30)
        .map(|it| quoted(&it.name()))
        .collect::<Vec<_>>()
        .join(", ")
}

impl Table {
    /// By its header, or because it tells rows of one time apart.
    fn is_label_column(&self, column: usize) -> bool {
        let cell = self.rows[0].cell(column);
        if self.is_time_column(column)
            || is_missing(cell)
            || is_number(cell)
            || self.holds_numbers(column)
            || Stamp::parse(cell).is_some()
        {
            return false;
        }
        let letters: String = self
            .header(column)
            .chars()
            .filter(char::is_ascii_alphabetic)
            .collect();
        if LABEL_HEADERS.contains(&letters.to_lowercase().as_str()) {
            return true;
        }
        let companion = self
            .is_time_column(self.time_column + 1)
            .then_some(self.time_column + 1);
        let time = |row: &'_ Row| {
            format!(
                "{} {}",
                row.cell(self.time_column),
                companion.map_or("", |at| row.cell(at))
            )
        };
        if self.rows.iter().all(|row| row.cell(column) == cell) {
            return false;
        }
        let times: BTreeSet<String> = self.rows.iter().map(time).collect();
        let pairs: BTreeSet<(String, &str)> = self
            .rows
            .iter()
            .map(|row| (time(row), row.cell(column)))
            .collect();
        2 * pairs.len() >= 3 * times.len()
    }

    /// In the order in which they first appear.
    pub(crate) fn by_label(mut self) -> Read<Vec<Labelled>> {
        let columns: Vec<usize> = (0..self.headers.len())
            .filter(|&at| self.is_label_column(at))
            .take(4)
            .collect();
        let mut positions = BTreeMap::new();
        let mut parts = Vec::<Labelled>::new();
        for row in std::mem::take(&mut self.rows) {
            let label: Vec<String> = columns.iter().map(|&at| row.cell(at).to_owned()).collect();
            let position = *positions.entry(label.clone()).or_insert(parts.len());
            if position == MOST_LABELS {
                return Err(ReadError::at(
                    row.line,
                    format!("a table holds at most {MOST_LABELS} series"),
                ));
            }
            if position == parts.len() {
                parts.push(Labelled {
                    label,
                    table: self.clone(),
                });
            }
            parts[position].table.rows.push(row);
        }
        Ok(parts)
    }
}
