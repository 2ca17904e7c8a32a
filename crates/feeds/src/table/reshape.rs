//! Layouts that are not one time and its values in each row, turned into that.

use csv::StringRecord;
use serde_json::Value;

use super::grid::{Grid, Row};
use super::number::is_number;
use super::stamp::Stamp;
use crate::error::{Read, ReadError, quoted};

/// A header stands within this many rows of the top.
const HEAD_ROWS: usize = 200;
/// Stands for the year of a table that has none. It has no leap day.
pub(crate) const TYPICAL_YEAR: i16 = 2001;
/// The headers of a time that has been gathered from several columns.
const START: &str = "time";
const END: &str = "time (end)";
pub(super) const YEARLESS: &str = "in a typical year";

const YEAR: [&str; 5] = ["year", "yr", "yyyy", "jahr", "anno"];
const MONTH: [&str; 6] = ["month", "mo", "mm", "mon", "monat", "mese"];
const DAY: [&str; 5] = ["day", "dy", "dd", "tag", "giorno"];
const HOUR: [&str; 5] = ["hour", "hr", "hh", "stunde", "ora"];
const MINUTE: [&str; 4] = ["minute", "min", "mi", "mn"];

fn named(row: &Row, names: &[&str]) -> Option<usize> {
    row.texts().position(|cell| {
        names.iter().any(|name| {
            cell.trim_start_matches(['#', ' '])
                .eq_ignore_ascii_case(name)
        })
    })
}

impl Grid {
    pub(super) fn reshaped(mut self) -> Read<Self> {
        self.gather_dates()?;
        self.turn_days()?.turn_hours()
    }

    /// A year, month, day and hour in columns of their own become one cell.
    fn gather_dates(&mut self) -> Read<()> {
        let has_parts = |row: &Row| {
            [&MONTH[..], &DAY, &HOUR]
                .iter()
                .all(|names| named(row, names).is_some())
        };
        let Some(top) = self.rows.iter().take(HEAD_ROWS).position(has_parts) else {
            return Ok(());
        };
        let (header, rows) = self.rows[top..].split_at_mut(1);
        if rows
            .iter()
            .take(3)
            .any(|row| row.texts().any(|cell| Stamp::parse(cell).is_some()))
        {
            return Ok(());
        }
        let parts = [&YEAR[..], &MONTH, &DAY, &HOUR, &MINUTE].map(|names| named(&header[0], names));
        let gathered = |row: &Row, time: &str| {
            let rest = row
                .cells
                .iter()
                .enumerate()
                .filter(|(at, _)| !parts.contains(&Some(*at)));
            [time]
                .into_iter()
                .chain(rest.map(|(_, cell)| cell))
                .collect::<StringRecord>()
        };
        let mut counts_to_24 = false;
        for row in rows
            .iter_mut()
            .filter(|row| parts[1].is_some_and(|at| is_number(row.cell(at))))
        {
            let mut numbers = [TYPICAL_YEAR.into(), 0, 0, 0, 0];
            for (number, cell) in numbers
                .iter_mut()
                .zip(parts)
                .filter_map(|(it, at)| Some((it, row.cell(at?))))
            {
                let whole = cell
                    .replace(',', ".")
                    .parse::<f64>()
                    .ok()
                    .filter(|it| it.fract() == 0.0);
                *number = whole.ok_or_else(|| {
                    ReadError::at(row.line, format!("{} is no part of a date", quoted(cell)))
                })? as i32;
            }
            let [year, month, day, hour, minute] = numbers;
            counts_to_24 |= hour == 24;
            row.cells = gathered(
                row,
                &format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}"),
            );
        }
        // The German weather service's reference years, which have no year, always count their hours so.
        let is_reference_year = parts[0].is_none() && named(&header[0], &["hh"]).is_some();
        let name = if counts_to_24 || is_reference_year {
            END
        } else {
            START
        };
        let name = if parts[0].is_none() {
            format!("{name} {YEARLESS}")
        } else {
            name.into()
        };
        header[0].cells = gathered(&header[0], &name);
        Ok(())
    }

    /// One day's hours or quarter-hours across the columns, with a row for each series, as OMIE has them.
    fn turn_hours(self) -> Read<Self> {
        let counts_a_day = |row: &Row| {
            let is_period = |(cell, number): (&str, usize)| {
                cell == number.to_string()
                    || cell == format!("H{}Q{}", number.div_ceil(4), (number - 1) % 4 + 1)
            };
            let count = row
                .texts()
                .skip(1)
                .zip(1..)
                .take_while(|&it| is_period(it))
                .count();
            (matches!(count, 23..=25 | 92 | 96 | 100) && row.filled() <= count + 1).then_some(count)
        };
        let found = self
            .rows
            .iter()
            .take(HEAD_ROWS)
            .enumerate()
            .find_map(|(at, row)| Some((at, counts_a_day(row)?)));
        let Some((top, count)) = found else {
            return Ok(self);
        };
        let title = &self.rows[..top];
        let series = &self.rows[top + 1..];
        let Some(date) = title
            .iter()
            .flat_map(Row::texts)
            .filter(|cell| Stamp::parse(cell).is_some())
            .last()
        else {
            return Ok(self);
        };
        let mut turned = Self::default();
        let line = self.rows[top].line;
        turned.delimiter = self.delimiter;
        let is_omie = title.iter().any(|row| row.cell(0).starts_with("OMIE"));
        let time = [
            if is_omie {
                "Date (DD/MM/YYYY, CET/CEST)"
            } else {
                "Date"
            },
            "Period",
        ];
        turned.push(
            line,
            time.into_iter()
                .chain(series.iter().map(|row| row.cell(0)))
                .collect(),
        )?;
        for period in 1..=count {
            let number = period.to_string();
            turned.push(
                line,
                [date, &number]
                    .into_iter()
                    .chain(series.iter().map(|row| row.cell(period)))
                    .collect(),
            )?;
        }
        Ok(turned)
    }

    /// A row for each JSON object, and a column for each key of the first. An object in one gives its own keys.
    pub fn of_objects(objects: &[&Value], title: &str) -> Read<Self> {
        fn leaves(value: &Value) -> Vec<(&str, &Value)> {
            let entries = value.as_object().into_iter().flatten();
            entries
                .flat_map(|(key, value)| {
                    if value.is_object() {
                        leaves(value)
                    } else {
                        vec![(key.as_str(), value)]
                    }
                })
                .collect()
        }
        let keys: Vec<&str> = objects
            .iter()
            .take(1)
            .flat_map(|first| leaves(first))
            .map(|(key, _)| key)
            .collect();
        let mut grid = Self::default();
        grid.push(1, [title].into_iter().collect())?;
        grid.push(1, keys.iter().collect())?;
        for object in objects {
            let own: std::collections::BTreeMap<_, _> = leaves(object).into_iter().collect();
            let cell = |key| match own.get(key) {
                Some(Value::String(text)) => text.clone(),
                Some(Value::Number(number)) => number.to_string(),
                _ => String::new(),
            };
            grid.push(1, keys.iter().map(cell).collect())?;
        }
        Ok(grid)
    }
}
