//! Measured logs: one table, or a file for each signal or each day, brought onto one grid.

use warmgrid_site::{Instant, Zone};

use crate::error::quoted;
use crate::{Hints, ReadError, Table};

/// What loggers and controllers write for a sensor that is broken or absent.
const SENTINELS: [f64; 12] =
    [888.8, -88.8, 999.9, -999.9, -999.0, 9999.0, -9999.0, 3276.7, -3276.8, 32_767.0, -32_768.0, 65_535.0];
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

/// The files of a log. Times without an offset are taken as they stand, unless the hints give a zone.
#[derive(Default)]
pub struct Logs(Vec<(String, Table, Vec<Option<Instant>>)>);

impl Logs {
    /// `name` is the file's, which also names the signal of a file that has only one.
    pub fn add(&mut self, name: &str, bytes: &[u8], hints: &Hints) -> Result<(), ReadError> {
        let table = Table::read(bytes)?;
        let times = table.times(&Hints { assumed_zone: Some(Zone::utc()), ..hints.clone() })?;
        self.0.push((name.to_owned(), table, times));
        Ok(())
    }

    /// The signal of that name, joined from every file that has it. An error names the file that it is about.
    pub fn signal(&self, name: &str) -> Result<Signal, String> {
        let by_file = |file: &str, table: &Table| {
            table
                .value_columns()
                .first()
                .copied()
                .filter(|_| table.value_columns().len() == 1 && file.to_lowercase().contains(&name.to_lowercase()))
        };
        let by_header: Vec<_> = self.0.iter().map(|(_, table, _)| table.column(name)).collect();
        let exact = |(found, (_, table, _)): (&Result<usize, ReadError>, &(String, Table, _))| {
            found.as_ref().ok().copied().filter(|&at| table.header(at).eq_ignore_ascii_case(name))
        };
        let choices: [Vec<Option<usize>>; 3] = [
            by_header.iter().zip(&self.0).map(exact).collect(),
            self.0.iter().map(|(file, table, _)| by_file(file, table)).collect(),
            by_header.iter().map(|found| found.clone().ok()).collect(),
        ];
        let Some(columns) = choices.into_iter().find(|columns| columns.iter().any(Option::is_some)) else {
            let causes = self
                .0
                .iter()
                .zip(by_header)
                .take(3)
                .filter_map(|((file, ..), found)| Some(format!("{file}: {}", found.err()?)));
            let names =
                self.0.iter().map(|(file, ..)| file.as_str()).filter(|_| self.0.len() > 3).take(20).collect::<Vec<_>>();
            let files = (!names.is_empty()).then(|| format!("Or give a part of a file's name: {}", names.join(", ")));
            return Err(causes.chain(files).collect::<Vec<_>>().join("\n"));
        };
        let mut signal: Option<Signal> = None;
        for ((file, table, times), column) in
            self.0.iter().zip(columns).filter_map(|(log, column)| Some((log, column?)))
        {
            let own = signal.get_or_insert_with(|| Signal {
                header: table.header(column).to_owned(),
                files: Vec::new(),
                points: Vec::new(),
                sentinels: 0,
            });
            if own.header != table.header(column) {
                return Err(format!(
                    "{file}: {} could mean {} or {}",
                    quoted(name),
                    quoted(table.header(column)),
                    quoted(&own.header)
                ));
            }
            own.files.push(file.clone());
            for (at, value) in times.iter().zip(table.numbers(column).map_err(|error| format!("{file}: {error}"))?) {
                own.sentinels += usize::from(value.is_some_and(|value| SENTINELS.contains(&value)));
                own.points.extend(at.zip(value.filter(|value| !SENTINELS.contains(value))));
            }
        }
        let mut signal = signal
            .filter(|it| it.points.len() > 1)
            .ok_or_else(|| format!("{} has fewer than two measurements", quoted(name)))?;
        signal.points.sort_by_key(|(at, _)| *at);
        Ok(signal)
    }
}

impl Signal {
    /// The usual time between two measurements.
    pub fn step_s(&self) -> i64 {
        let mut gaps: Vec<i64> =
            self.points.windows(2).map(|pair| pair[1].0.0 - pair[0].0.0).filter(|&gap| gap > 0).collect();
        gaps.sort_unstable();
        gaps.get(gaps.len() / 2).copied().unwrap_or(3600)
    }

    /// A grid of `step_s` that spans the signal.
    pub fn grid(&self, step_s: i64) -> Result<TimeGrid, String> {
        let (first, last) = (self.points[0].0.0, self.points[self.points.len() - 1].0.0);
        let first = first - first.rem_euclid(step_s);
        match (last - first) / step_s + 1 {
            count @ ..=MAX_GRID_STEPS => Ok(TimeGrid { first: Instant(first), step_s, count: count as usize }),
            count => Err(format!(
                "{} spans {count} steps of {step_s} s, which is more than {MAX_GRID_STEPS}",
                quoted(&self.header)
            )),
        }
    }

    /// The mean in each step. A signal that is coarser than the grid holds each value for its own step.
    pub fn on(&self, grid: TimeGrid) -> Vec<f64> {
        let (mut sums, reach_s) = (vec![(0.0, 0.0); grid.count], self.step_s());
        for (position, &(at, value)) in self.points.iter().enumerate() {
            let next = self.points.get(position + 1).map_or(i64::MAX, |(next, _)| next.0);
            let index = |second: i64| (second - grid.first.0).div_euclid(grid.step_s);
            let last = if reach_s > grid.step_s { index((at.0 + reach_s).min(next) - 1) } else { index(at.0) };
            for index in index(at.0).max(0)..=last.min(grid.count as i64 - 1) {
                let (sum, count) = &mut sums[index as usize];
                (*sum, *count) = (*sum + value, *count + 1.0);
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
            for index in first.max(0)..(first + (logged_step_s / grid.step_s).max(1)).min(grid.count as i64) {
                means[index as usize] += share * value;
            }
        }
        means
    }
}
