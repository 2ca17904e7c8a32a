//! One signal of a log, and the unit of a meter's.

use std::fmt;
use std::str::FromStr;

use warmgrid_site::Instant;

use crate::error::quoted;
use crate::series::{Meaning, Series, TimeGrid};

const MAX_GRID_STEPS: i64 = 1_000_000;
/// Each with its size in kW or kWh.
const UNITS: [(&str, f64); 7] = [
    ("W", 1e-3),
    ("kW", 1.0),
    ("MW", 1e3),
    ("Wh", 1e-3),
    ("kWh", 1.0),
    ("MWh", 1e3),
    ("GJ", 1e3 / 3.6),
];
const ENERGY_WORDS: [&str; 6] = [
    "energy", "energie", "energia", "counter", "zähler", "zaehler",
];

/// Of power or of energy.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit(&'static str, f64);

impl FromStr for Unit {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let unit = UNITS
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(text));
        unit.map(|&(name, size)| Self(name, size))
            .ok_or_else(|| format!("use one of {}", UNITS.map(|it| it.0).join(", ")))
    }
}

impl fmt::Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }
}

impl Unit {
    /// The last that a header names. A rate such as W/m2 or ct/kWh is none.
    pub(super) fn named_in(header: &str) -> Option<Self> {
        let header = header
            .to_lowercase()
            .replace(" k w", " kw")
            .replace("_k_w", "_kw");
        header
            .rsplit(|c: char| !c.is_alphabetic() && c != '/')
            .find_map(|word| word.parse().ok())
    }

    pub fn is_energy(self) -> bool {
        !self.0.ends_with('W')
    }
}

pub(super) fn names_energy(header: &str) -> bool {
    let header = header.to_lowercase();
    ENERGY_WORDS.iter().any(|word| header.contains(word))
}

#[derive(Clone, Debug)]
pub struct Signal {
    pub header: String,
    /// The files that it was joined from.
    pub files: Vec<String>,
    pub(super) series: Series,
    pub unit: Option<Unit>,
    /// How many values were codes for a missing one, and how many repeated a time with another value. The first of those is kept.
    pub sentinels: usize,
    pub conflicts: usize,
    /// Whether its times are in no known zone, and stand as they were written.
    pub has_clock_times: bool,
    /// Where it was found, and how its times are read.
    pub taken: String,
}

impl Signal {
    /// The usual time between two measurements.
    pub fn step_s(&self) -> i64 {
        self.series.step_s
    }

    pub fn meaning(&self) -> Meaning {
        self.series.meaning
    }

    /// In order of time. There are at least two.
    pub fn points(&self) -> Vec<(Instant, f64)> {
        self.series.points()
    }

    /// A grid of `step_s` that spans the signal.
    pub fn grid(&self, step_s: i64) -> Result<TimeGrid, String> {
        let points = self.points();
        let first = points[0].0.0;
        let last = points[points.len() - 1].0.0;
        let last = match self.meaning() {
            Meaning::Counter => last - 1,
            Meaning::State => last,
            _ if self.step_s() > step_s => last + self.step_s() - 1,
            _ => last,
        };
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

    /// The mean in each step, or a counter's gain. It is no number where nothing was measured.
    pub fn on(&self, grid: TimeGrid) -> Vec<f64> {
        self.series
            .on(grid)
            .into_iter()
            .map(|value| value.unwrap_or(f64::NAN))
            .collect()
    }

    /// The same for each hour, where it counts or adds up.
    pub fn hourly_on(&self, grid: TimeGrid) -> Vec<Option<f64>> {
        self.series.hourly_on(grid)
    }

    /// Its own unit, or kWh for one that only says that it is energy. `None` if nothing tells power from energy.
    pub fn meter_unit(&self) -> Option<Unit> {
        let is_energy = matches!(self.meaning(), Meaning::Counter | Meaning::Total);
        self.unit.or(is_energy.then_some(Unit("kWh", 1.0)))
    }

    /// A meter's mean power in each step, with its values in `unit`.
    pub fn power_kw(&self, grid: TimeGrid, unit: Unit) -> Vec<Option<f64>> {
        let meaning = match (unit.is_energy(), self.meaning()) {
            (true, Meaning::Counter) => Meaning::Counter,
            (true, _) => Meaning::Total,
            (false, Meaning::State) => Meaning::State,
            (false, _) => Meaning::Mean,
        };
        let series = Series {
            meaning,
            ..self.series.clone()
        };
        series
            .hourly_on(grid)
            .into_iter()
            .map(|value| Some(unit.1 * value?))
            .collect()
    }

    /// The mean in each step, for a signal that is only logged while it is not zero, such as a draw: nothing is held.
    pub fn on_or_zero(&self, grid: TimeGrid, logged_step_s: i64) -> Vec<f64> {
        let mut means = vec![0.0; grid.count];
        let share = (logged_step_s as f64 / grid.step_s as f64).min(1.0);
        for (at, value) in self.points() {
            let first = grid.index(at);
            for index in
                first.max(0)..(first + (logged_step_s / grid.step_s).max(1)).min(grid.count as i64)
            {
                means[index as usize] += share * value;
            }
        }
        means
    }
}
