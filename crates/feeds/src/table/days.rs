//! Tables whose time is a date and a place in the day, turned into rows of a date, a time and values.

use std::collections::BTreeMap;

use super::grid::{Grid, Row};
use super::number::is_number;
use super::stamp::{Stamp, time_of_day};
use crate::error::Read;

/// A header stands within this many rows of the top.
const HEAD_ROWS: usize = 200;
/// Fewer columns of clock times are no day.
const FEWEST_TIMES: usize = 8;

/// The columns that divide a day, each with its clock time: as it is written, or from its number.
fn times_of_day(header: &Row) -> Option<Vec<(usize, String)>> {
    let cells = || header.texts().enumerate();
    let clock = |(column, cell): (usize, &str)| Some((column, time_of_day(cell)?.0));
    let mut times: Vec<(usize, i32)> = cells().filter_map(clock).collect();
    if times.is_empty() {
        let number = |(column, cell): (usize, &str)| {
            Some((
                column,
                cell.trim_start_matches(['H', 'h', 'Q'])
                    .parse::<i32>()
                    .ok()?,
            ))
        };
        let numbers: Vec<(usize, i32)> = cells().filter_map(number).collect();
        let first = numbers.first()?.1;
        let counts = (0..=1).contains(&first)
            && numbers
                .iter()
                .zip(first..)
                .all(|(it, number)| it.1 == number);
        let step_s = (counts && matches!(numbers.len(), 24 | 48 | 96))
            .then(|| 86_400 / numbers.len() as i32)?;
        times = numbers
            .iter()
            .map(|&(column, number)| (column, (number - first) * step_s))
            .collect();
    }
    // Ends of intervals finish with the next midnight.
    if let [.., (_, 79_200..), (_, last @ 0)] = &mut times[..] {
        *last = 86_400;
    }
    times.sort_by_key(|it| it.1);
    let is_a_day = times.len() >= FEWEST_TIMES && times.is_sorted_by(|a, b| a.1 < b.1);
    let written = |(column, seconds): (usize, i32)| {
        (
            column,
            format!("{:02}:{:02}", seconds / 3600, seconds / 60 % 60),
        )
    };
    is_a_day.then(|| times.into_iter().map(written).collect())
}

impl Grid {
    /// A row for each day, with its times across the columns, as grid operators give load profiles.
    pub(super) fn turn_days(self) -> Read<Self> {
        let layout = |(top, pair): (usize, &[Row])| {
            let times = times_of_day(&pair[0])?;
            let date = pair[1]
                .texts()
                .position(|cell| Stamp::parse(cell).is_some())?;
            Some((top, date, times))
        };
        let Some((top, date, times)) = self
            .rows
            .windows(2)
            .take(HEAD_ROWS)
            .enumerate()
            .find_map(layout)
        else {
            return Ok(self);
        };
        let header = &self.rows[top];
        let labels: Vec<usize> = (0..header.cells.len())
            .filter(|&at| {
                at != date
                    && times.iter().all(|it| it.0 != at)
                    && !header.cell(at).is_empty()
                    && !is_number(self.rows[top + 1].cell(at))
            })
            .collect();
        let mut turned = Self::default();
        turned.delimiter = self.delimiter;
        for row in &self.rows[..top] {
            turned.push(row.line, row.cells.clone())?;
        }
        let mut push = |row: &Row, time: &str, value: &str| {
            let labels = labels.iter().map(|&at| row.cell(at));
            turned.push(
                row.line,
                [row.cell(date), time]
                    .into_iter()
                    .chain(labels)
                    .chain([value])
                    .collect(),
            )
        };
        push(header, "time", "value")?;
        for row in self.rows[top + 1..]
            .iter()
            .filter(|row| row.cells != header.cells)
        {
            for (column, time) in &times {
                push(row, time, row.cell(*column))?;
            }
        }
        Ok(turned)
    }

    /// A row for each record, and a column for each field of the first. The place in the day follows the date.
    pub fn of_records(records: &[Vec<(&str, &str)>]) -> Read<Self> {
        let mut fields = records.first().cloned().unwrap_or_default();
        let records: Vec<BTreeMap<&str, &str>> = records
            .iter()
            .map(|it| it.iter().copied().collect())
            .collect();
        // Only the periods' numbers are sure on the days when the clocks change, and only a whole day shows their length.
        let numbers_a_day = |name: &str| {
            let numbers = records.iter().map(|it| it.get(name)?.parse::<u8>().ok());
            numbers.clone().min() == Some(Some(1))
                && matches!(numbers.max(), Some(Some(23..=25 | 92..=100)))
        };
        fields.sort_by_cached_key(|&(name, text)| {
            (
                Stamp::parse(text).is_none(),
                !numbers_a_day(name),
                time_of_day(text).is_none(),
            )
        });
        let mut grid = Self::default();
        grid.push(1, fields.iter().map(|(name, _)| name).collect())?;
        for record in &records {
            grid.push(
                1,
                fields
                    .iter()
                    .map(|(name, _)| record.get(name).unwrap_or(&""))
                    .collect(),
            )?;
        }
        Ok(grid)
    }
}
