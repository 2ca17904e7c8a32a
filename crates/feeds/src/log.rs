//! Measured logs: one table, or a file for each signal or each day, brought onto one grid.

use warmgrid_site::{Instant, Zone};

use crate::error::quoted;
use crate::table::Dating;
use crate::table::labels::{Labelled, listed};
use crate::{Hints, ReadError, Table};

/// What loggers and controllers write for a sensor that is broken or absent.
const SENTINELS: [f64; 12] = [
    888.8, -88.8, 999.9, -999.9, -999.0, 9999.0, -9999.0, 3276.7, -3276.8, 32_767.0, -32_768.0,
    65_535.0,
];
/// Codes that could also be measurements, such as a DS18B20's -127 and 85. They count as codes far from all other values.
const SUSPECTS: [f64; 21] = [
    -127.0,
    -128.0,
    85.0,
    127.0,
    127.5,
    255.0,
    -196.6,
    -200.0,
    -273.0,
    -273.1,
    -273.15,
    -300.0,
    -99.0,
    -99.9,
    99.9,
    999.0,
    655.35,
    6553.5,
    -3276.7,
    2_147_483_647.0,
    4_294_967_295.0,
];
const VALUE_HEADERS: [&str; 4] = ["_value", "state", "value", "mean"];
const MAX_GRID_STEPS: i64 = 1_000_000;

/// One signal's measurements, in order of time.
#[derive(Clone, Debug)]
pub struct Signal {
    pub header: String,
    /// The files that it was joined from.
    pub files: Vec<String>,
    points: Vec<(Instant, f64)>,
    /// How many values were codes for a missing one.
    pub sentinels: usize,
    /// Where it was found, and how its times are read.
    pub taken: String,
}

/// Evenly spaced instants.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimeGrid {
    pub first: Instant,
    pub step_s: i64,
    pub count: usize,
}

impl TimeGrid {
    pub fn at(&self, index: usize) -> Instant {
        self.first.plus_seconds(index as i64 * self.step_s)
    }
}

/// A file, or the rows of one label in it.
struct Sheet {
    file: String,
    part: Labelled,
    /// Whether the file has other labels.
    is_one_of_several: bool,
    times: Vec<Option<Instant>>,
    timing: String,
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
            assumed_zone: Some(Zone::utc()),
            ..hints.clone()
        };
        let is_one_of_several = parts.len() > 1;
        for part in parts {
            let times = part.table.times(&hints, &Dating::default())?;
            let timing = part.table.timing(&hints, &Dating::default());
            self.0.push(Sheet {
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
        let ways: [Way; 5] = [
            &|it| {
                it.by_header(name)
                    .filter(|&at| it.part.table.header(at).eq_ignore_ascii_case(name))
            },
            &|it| it.by_label(name),
            &|it| it.main_column().filter(|_| is_alone(it) && holds(&it.file)),
            &|it| it.by_header(name),
            &|it| it.main_column().filter(|_| holds(&it.part.name())),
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
        let header = first.title(column);
        let mut files = Vec::new();
        let mut points = Vec::new();
        for (
            sheet @ Sheet {
                file, part, times, ..
            },
            column,
        ) in columns
        {
            if sheet.title(column) != header {
                return Err(format!(
                    "{file}: {} could mean {} or {}",
                    quoted(name),
                    quoted(&sheet.title(column)),
                    quoted(&header)
                ));
            }
            files.push(file.clone());
            let values = part
                .table
                .numbers(column)
                .map_err(|error| format!("{file}: {error}"))?;
            points.extend(
                times
                    .iter()
                    .zip(values)
                    .filter_map(|(at, value)| at.zip(value)),
            );
        }
        let sentinels = leave_out_codes(&mut points);
        if points.len() < 2 {
            return Err(format!("{} has fewer than two measurements", quoted(name)));
        }
        points.sort_by_key(|(at, _)| *at);
        let described = format!(
            "{} {}",
            first.part.name(),
            first.part.table.described(column)
        );
        let taken = format!(
            "{} of {}, with {}",
            quoted(described.trim()),
            first.file,
            first.timing
        );
        Ok(Signal {
            header,
            files,
            points,
            sentinels,
            taken,
        })
    }
}

/// Returns how many values were left out.
fn leave_out_codes(points: &mut Vec<(Instant, f64)>) -> usize {
    let count = points.len();
    points.retain(|(_, value)| !SENTINELS.contains(value));
    let others = || {
        points
            .iter()
            .map(|(_, value)| *value)
            .filter(|value| !SUSPECTS.contains(value))
    };
    if let (Some(least), Some(most)) = (others().reduce(f64::min), others().reduce(f64::max)) {
        // A signal with one other value may be a switch's.
        let margin = if most > least {
            (most - least) / 2.0
        } else {
            f64::INFINITY
        };
        let is_far = |value: f64| {
            value > most + margin || value < least - margin || (value < 0.0 && least >= 0.0)
        };
        points.retain(|(_, value)| !(SUSPECTS.contains(value) && is_far(*value)));
    }
    count - points.len()
}

impl Signal {
    /// The usual time between two measurements.
    pub fn step_s(&self) -> i64 {
        let mut gaps: Vec<i64> = self
            .points
            .windows(2)
            .map(|pair| pair[1].0.0 - pair[0].0.0)
            .filter(|&gap| gap > 0)
            .collect();
        gaps.sort_unstable();
        gaps.get(gaps.len() / 2).copied().unwrap_or(3600)
    }

    /// A grid of `step_s` that spans the signal.
    pub fn grid(&self, step_s: i64) -> Result<TimeGrid, String> {
        let first = self.points[0].0.0;
        let last = self.points[self.points.len() - 1].0.0;
        let first = first - first.rem_euclid(step_s);
        match (last - first) / step_s + 1 {
            count @ ..=MAX_GRID_STEPS => Ok(TimeGrid {
                first: Instant(first),
                step_s,
                count: count as usize,
            }),
            count => Err(format!(
                "{} spans {count} steps of {step_s} s, which is more than {MAX_GRID_STEPS}",
                quoted(&self.header)
            )),
        }
    }

    /// The mean in each step. A signal that is coarser than the grid holds each value for its own step.
    pub fn on(&self, grid: TimeGrid) -> Vec<f64> {
        let mut sums = vec![(0.0, 0.0); grid.count];
        let reach_s = self.step_s();
        for (position, &(at, value)) in self.points.iter().enumerate() {
            let next = self
                .points
                .get(position + 1)
                .map_or(i64::MAX, |(next, _)| next.0);
            let index = |second: i64| (second - grid.first.0).div_euclid(grid.step_s);
            let last = if reach_s > grid.step_s {
                index((at.0 + reach_s).min(next) - 1)
            } else {
                index(at.0)
            };
            for index in index(at.0).max(0)..=last.min(grid.count as i64 - 1) {
                let (sum, count) = &mut sums[index as usize];
                *sum += value;
                *count += 1.0;
            }
        }
        sums.into_iter().map(|(sum, count)| sum / count).collect()
    }

    /// The same, for a signal that is only logged while it is not zero, such as a draw: nothing is held.
    pub fn on_or_zero(&self, grid: TimeGrid, logged_step_s: i64) -> Vec<f64> {
        let mut means = vec![0.0; grid.count];
        let share = (logged_step_s as f64 / grid.step_s as f64).min(1.0);
        for &(at, value) in &self.points {
            let first = (at.0 - grid.first.0).div_euclid(grid.step_s);
            for index in
                first.max(0)..(first + (logged_step_s / grid.step_s).max(1)).min(grid.count as i64)
            {
                means[index as usize] += share * value;
            }
        }
        means
    }
}
