//! Measured logs: one table, or a file for each signal or each day, brought onto one grid.

mod roles;
mod signal;

use std::collections::{BTreeMap, BTreeSet};

use warmgrid_site::{Instant, Zone};

pub use self::roles::Role;
use self::signal::names_energy;
pub use self::signal::{Signal, Unit};
use crate::error::quoted;
use crate::series::{Meaning, Reading, Series, evenness, leave_out_codes};
use crate::table::Dating;
use crate::table::labels::{Labelled, listed};
use crate::table::number::is_number;
use crate::{Hints, ReadError, Table};

const VALUE_HEADERS: [&str; 4] = ["_value", "state", "value", "mean"];
/// The registers of one meter are joined if this share of their rows together are evenly spaced.
const EVEN_SHARE: f64 = 0.9;

/// A file, or the rows of one label in it.
struct Sheet {
    file: String,
    part: Labelled,
    /// Whether the file has other labels.
    is_one_of_several: bool,
    times: Vec<Option<Instant>>,
    timing: String,
    /// The length of its intervals if its times have been found to be their ends, and otherwise 0.
    ends_s: i64,
    has_clock_times: bool,
}

impl Sheet {
    /// The only column of numbers, or the one that loggers keep their values in.
    fn main_column(&self) -> Option<usize> {
        let table = &self.part.table;
        let columns = self.part.table.value_columns();
        let usual = VALUE_HEADERS.iter().find_map(|name| {
            columns
                .iter()
                .find(|&&at| table.header(at).eq_ignore_ascii_case(name))
        });
        usual
            .or(columns.first().filter(|_| columns.len() == 1))
            .copied()
    }

    /// For a label, or `LABEL:COLUMN`.
    fn by_label(&self, name: &str) -> Option<usize> {
        match name.rsplit_once(':') {
            _ if self.part.is_named(name) => self.main_column(),
            Some((label, column)) if self.part.is_named(label) => {
                self.part.table.column(column).ok()
            }
            _ => None,
        }
    }

    fn by_header(&self, name: &str) -> Option<usize> {
        self.part
            .table
            .column(name)
            .ok()
            .filter(|_| !self.is_one_of_several)
    }

    fn title(&self, column: usize) -> String {
        format!("{} {}", self.part.name(), self.part.table.header(column))
            .trim()
            .to_owned()
    }
}

/// The files of a log. Times without an offset are taken as they stand, unless the hints give a zone.
#[derive(Default)]
pub struct Logs(Vec<Sheet>);

impl Logs {
    /// `name` is the file's, which also names the signal of a file that has only one.
    pub fn add(&mut self, name: &str, bytes: &[u8], hints: &Hints) -> Result<(), ReadError> {
        let parts = Table::read(bytes)?.by_label()?;
        let hints = Hints {
            assumed_zone: hints.assumed_zone.clone().or(Some(Zone::utc())),
            ..hints.clone()
        };
        let is_one_of_several = parts.len() > 1;
        for part in parts {
            let times = part.table.times(&hints, &Dating::default())?;
            let timing = part.table.timing(&hints, &Dating::default());
            self.0.push(Sheet {
                ends_s: part.table.unmarked_ends_s(&times, &hints).unwrap_or(0),
                has_clock_times: part.table.has_clock_times(&hints),
                file: name.to_owned(),
                part,
                is_one_of_several,
                times,
                timing,
            });
        }
        Ok(())
    }

    /// The sheets and columns that `name` means, by the first way of naming that finds any.
    fn columns(&self, name: &str) -> Vec<(&Sheet, usize)> {
        let holds = |text: &str| text.to_lowercase().contains(&name.to_lowercase());
        let is_alone =
            |it: &Sheet| !it.is_one_of_several && it.part.table.value_columns().len() == 1;
        type Way<'a> = &'a dyn Fn(&Sheet) -> Option<usize>;
        let ways: [Way; 6] = [
            &|it| {
                it.by_header(name)
                    .filter(|&at| it.part.table.header(at).eq_ignore_ascii_case(name))
            },
            &|it| it.by_label(name),
            &|it| it.main_column().filter(|_| is_alone(it) && holds(&it.file)),
            &|it| it.by_header(name),
            &|it| it.main_column().filter(|_| holds(&it.part.name())),
            &|it| {
                it.main_column().filter(|_| {
                    is_alone(it)
                        && it.part.table.rows[0]
                            .texts()
                            .any(|cell| holds(cell) && !is_number(cell))
                })
            },
        ];
        let found = |way: &dyn Fn(&Sheet) -> Option<usize>| {
            self.0
                .iter()
                .filter_map(|it| Some((it, way(it)?)))
                .collect::<Vec<_>>()
        };
        ways.into_iter()
            .map(found)
            .find(|columns| !columns.is_empty())
            .unwrap_or_default()
    }

    fn why_none(&self, name: &str) -> String {
        let files: Vec<&[Sheet]> = self
            .0
            .chunk_by(|a, b| a.file == b.file && a.is_one_of_several)
            .collect();
        let cause = |sheets: &[Sheet]| match sheets {
            [only] => only
                .part
                .table
                .column(name)
                .err()
                .map_or(String::new(), |error| error.to_string()),
            _ => format!(
                "its rows are of several series, and {} is none of them. Name one of {}{}",
                quoted(name),
                listed(sheets.iter().map(|it| &it.part)),
                if sheets[0].main_column().is_none() {
                    ", and its column after a colon"
                } else {
                    ""
                }
            ),
        };
        let mut lines: Vec<String> = files
            .iter()
            .take(3)
            .map(|it| format!("{}: {}", it[0].file, cause(it)))
            .collect();
        if files.len() > 3 {
            let names: Vec<&str> = files
                .iter()
                .take(20)
                .map(|it| it[0].file.as_str())
                .collect();
            lines.push(format!(
                "Or give a part of a file's name: {}",
                names.join(", ")
            ));
        }
        lines.join("\n")
    }

    /// The signal of that name, joined from every file that has it. An error names the file that it is about.
    pub fn signal(&self, name: &str) -> Result<Signal, String> {
        let columns = self.columns(name);
        let Some(&(first, column)) = columns.first() else {
            return Err(self.why_none(name));
        };
        let other = columns
            .iter()
            .find(|(sheet, at)| sheet.title(*at) != first.title(column));
        match other {
            Some((sheet, at)) if !take_turns(&columns) => Err(format!(
                "{}: {} could mean {} or {}",
                sheet.file,
                quoted(name),
                quoted(&sheet.title(*at)),
                quoted(&first.title(column))
            )),
            _ => joined(&columns),
        }
    }

    /// Every signal, or why it cannot be read.
    pub fn signals(&self) -> Vec<Result<Signal, String>> {
        let mut places = BTreeMap::new();
        let mut groups: Vec<Vec<(&Sheet, usize)>> = Vec::new();
        for sheet in &self.0 {
            let labelled = sheet.main_column().filter(|_| !sheet.part.label.is_empty());
            for column in
                labelled.map_or_else(|| sheet.part.table.value_columns(), |column| vec![column])
            {
                // A header that says nothing leaves the signal to be known by its file.
                let title = sheet.title(column);
                let file = VALUE_HEADERS
                    .contains(&title.to_lowercase().as_str())
                    .then_some(&sheet.file);
                let place = *places.entry((title, file)).or_insert(groups.len());
                groups.resize(groups.len().max(place + 1), Vec::new());
                groups[place].push((sheet, column));
            }
        }
        groups.iter().map(|columns| joined(columns)).collect()
    }
}

/// Whether these are registers of one meter, such as its day's and its night's: never at once, and together without gaps.
fn take_turns(columns: &[(&Sheet, usize)]) -> bool {
    let mut times: Vec<Instant> = columns
        .iter()
        .flat_map(|(sheet, _)| sheet.times.iter().flatten().copied())
        .collect();
    times.sort_unstable();
    let (even_share, step_s) = evenness(times.iter().copied());
    let has_that_step = |(sheet, _): &(&Sheet, usize)| {
        evenness(sheet.times.iter().flatten().copied()).1.abs() == step_s
    };
    times.windows(2).all(|pair| pair[0] != pair[1])
        && even_share >= EVEN_SHARE
        && columns
            .iter()
            .all(|it| it.0.is_one_of_several && has_that_step(it))
}

/// `columns` has at least one.
fn joined(columns: &[(&Sheet, usize)]) -> Result<Signal, String> {
    let (first, column) = columns[0];
    let titles: BTreeSet<String> = columns.iter().map(|(sheet, at)| sheet.title(*at)).collect();
    let header = Vec::from_iter(titles).join(" and ");
    let table = &first.part.table;
    let described = format!("{} {}", first.part.name(), table.described(column));
    let unit = Unit::named_in(&described)
        .or_else(|| table.rows[0].texts().find_map(|cell| cell.parse().ok()));
    let is_energy = unit.map_or_else(|| names_energy(&described), Unit::is_energy);
    let mut rows = Vec::new();
    for (sheet, column) in columns {
        let values = sheet
            .part
            .table
            .numbers(*column)
            .map_err(|error| format!("{}: {error}", sheet.file))?;
        let timed = sheet.times.iter().zip(values);
        rows.extend(
            timed.filter_map(|(at, value)| Some((Reading { at: (*at)?, value }, sheet.ends_s))),
        );
    }
    let series_of = |are_ends: bool| {
        let start = |&(reading, ends_s): &(Reading, i64)| Reading {
            at: reading.at.plus_seconds(-ends_s * i64::from(are_ends)),
            ..reading
        };
        let mut readings: Vec<Reading> = rows.iter().map(start).collect();
        let sentinels = leave_out_codes(&mut readings);
        readings.sort_by_key(|it| (it.at, it.value.is_none()));
        let differs = |pair: &&[Reading]| {
            pair[0].at == pair[1].at && pair[1].value.is_some_and(|it| Some(it) != pair[0].value)
        };
        let conflicts = readings.windows(2).filter(differs).count();
        readings.dedup_by_key(|it| it.at);
        let series = Series::new(readings, is_energy)
            .ok_or_else(|| format!("{} has fewer than two measurements", quoted(&header)))?;
        Ok::<_, String>((series, sentinels, conflicts))
    };
    let mut read = series_of(true)?;
    let mut timing = first.timing.clone();
    // A counter is read at an instant, whatever its neighbours are means of.
    if first.ends_s > 0 && read.0.meaning == Meaning::Counter {
        read = series_of(false)?;
    } else if first.ends_s > 0 {
        timing += ", each the end of its interval, since they run from one step after midnight to midnight; --stamps starts says otherwise";
    }
    let (series, sentinels, conflicts) = read;
    let how = match series.meaning {
        Meaning::Mean | Meaning::Total => "",
        Meaning::State => ". Its rows come with its changes, so each value stands until the next",
        Meaning::Counter => ". It is a counter, so its gains are taken",
    };
    let title = if columns.iter().all(|(sheet, at)| sheet.title(*at) == header) {
        described.trim()
    } else {
        &header
    };
    Ok(Signal {
        taken: format!("{} of {}, with {timing}{how}", quoted(title), first.file),
        header,
        files: columns
            .iter()
            .map(|(sheet, _)| sheet.file.clone())
            .collect(),
        series,
        unit,
        sentinels,
        conflicts,
        has_clock_times: first.has_clock_times,
    })
}
