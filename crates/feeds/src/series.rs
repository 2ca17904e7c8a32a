//! One series of values over time, whatever file it came from: what its values mean, and their means on a grid.

use std::fmt;

use warmgrid_site::{Instant, STEP_MINUTES, Step};

/// What loggers and controllers write for a sensor that is broken or absent.
const SENTINELS: [f64; 13] = [
    888.8, -88.8, 999.9, -999.9, -999.0, 9999.0, -9999.0, -9900.0, 3276.7, -3276.8, 32_767.0,
    -32_768.0, 65_535.0,
];
/// Codes that could also be measurements, such as a DS18B20's -127 and 85.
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
const DAY_S: i64 = 86_400;
/// A state stands for at least a day, and for this many of its usual gaps. A longer silence is an outage.
const STANDING_GAPS: i64 = 20;
/// A counter that falls below this share of its reading has been reset.
const RESET_SHARE: f64 = 0.2;
/// One that comes back within this many readings was only misread.
const MISREAD_READINGS: usize = 3;

/// Whether some logger writes this for no value.
pub(crate) fn is_code(value: f64) -> bool {
    SENTINELS.contains(&value) || SUSPECTS.contains(&value)
}

/// Empties the values that are codes, and returns their number. One that could be a measurement must lie far from all others.
pub(crate) fn leave_out_codes(points: &mut [Reading]) -> usize {
    let others = || {
        points
            .iter()
            .filter_map(|it| it.value)
            .filter(|&value| !is_code(value))
    };
    let range = others().reduce(f64::min).zip(others().reduce(f64::max));
    let is_far = |value: f64| {
        range.is_some_and(|(least, most)| {
            // A signal with one other value may be a switch's.
            let margin = if most > least {
                (most - least) / 2.0
            } else {
                f64::INFINITY
            };
            value > most + margin || value < least - margin || (value < 0.0 && least >= 0.0)
        })
    };
    let is_left_out =
        |value: &mut f64| SENTINELS.contains(value) || (SUSPECTS.contains(value) && is_far(*value));
    points
        .iter_mut()
        .filter_map(|it| it.value.take_if(is_left_out))
        .count()
}

/// Evenly spaced instants.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimeGrid {
    pub first: Instant,
    pub step_s: i64,
    pub count: usize,
}

impl TimeGrid {
    pub(crate) fn of_steps(first: Step, count: usize) -> Self {
        Self {
            first: first.start(),
            step_s: 60 * STEP_MINUTES,
            count,
        }
    }

    pub fn at(&self, index: usize) -> Instant {
        self.first.plus_seconds(index as i64 * self.step_s)
    }

    pub(crate) fn index(&self, at: Instant) -> i64 {
        (at.0 - self.first.0).div_euclid(self.step_s)
    }

    /// The mean over time of the spans in each step.
    pub(crate) fn means(&self, spans: impl IntoIterator<Item = Span>) -> Vec<Option<f64>> {
        let mut means = vec![(0.0, 0.0); self.count];
        for span in spans.into_iter().filter(|span| span.end > span.start) {
            let last = self
                .index(span.end.plus_seconds(-1))
                .min(self.count as i64 - 1);
            for index in (self.index(span.start).max(0)..=last).map(|index| index as usize) {
                let seconds =
                    (span.end.min(self.at(index + 1)).0 - span.start.max(self.at(index)).0) as f64;
                let (mean, weight) = &mut means[index];
                *weight += seconds;
                *mean += (span.value - *mean) * (seconds / *weight);
            }
        }
        means
            .into_iter()
            .map(|(mean, weight)| (weight > 0.0).then_some(mean))
            .collect()
    }
}

/// One value, for the time from `start` up to `end`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub start: Instant,
    pub end: Instant,
    pub value: f64,
}

/// Each quarter-hour that the time from `start` up to `end` touches, and for how many seconds.
pub(crate) fn overlaps(start: Instant, end: Instant) -> impl Iterator<Item = (Step, f64)> + Clone {
    let steps = (start.step().0..=end.plus_seconds(-1).step().0).map(Step);
    steps.map(move |step| {
        (
            step,
            (end.min((step + 1).start()).0 - start.max(step.start()).0) as f64,
        )
    })
}

/// A row of a log. One without a value ends a state.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reading {
    pub at: Instant,
    pub value: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meaning {
    /// Each value is for its own interval.
    Mean,
    /// A row comes only with a change, and its value stands until the next.
    State,
    /// A total that keeps growing.
    Counter,
    /// Each value is the energy of its own interval.
    Total,
}

impl fmt::Display for Meaning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Mean => "mean",
            Self::State => "state",
            Self::Counter => "counter",
            Self::Total => "total",
        })
    }
}

/// In order of time, with one reading for each time, and values in at least two.
#[derive(Clone, Debug)]
pub(crate) struct Series {
    pub readings: Vec<Reading>,
    pub meaning: Meaning,
    /// The usual time between two values.
    pub step_s: i64,
}

fn valued(readings: &[Reading]) -> Vec<(Instant, f64)> {
    readings
        .iter()
        .filter_map(|it| Some((it.at, it.value?)))
        .collect()
}

fn gaps_s(times: impl Iterator<Item = Instant> + Clone) -> Vec<i64> {
    times
        .clone()
        .zip(times.skip(1))
        .map(|(before, after)| after.0 - before.0)
        .collect()
}

fn median_s(mut gaps_s: Vec<i64>) -> i64 {
    gaps_s.sort_unstable();
    gaps_s.get(gaps_s.len() / 2).copied().unwrap_or(3600)
}

/// The share of `times` that follow the one before at the usual gap, and that gap.
pub(crate) fn evenness(times: impl Iterator<Item = Instant> + Clone) -> (f64, i64) {
    let gaps_s = gaps_s(times);
    let usual_s = median_s(gaps_s.clone());
    let even = gaps_s
        .iter()
        .filter(|&&gap_s| 10 * (gap_s - usual_s).abs() <= usual_s);
    (even.count() as f64 / gaps_s.len().max(1) as f64, usual_s)
}

/// Only a total of energy may begin again each day, since a temperature's sawtooth looks the same.
fn is_counter(points: &[(Instant, f64)], is_energy: bool) -> bool {
    let count = |test: fn(f64, f64) -> bool| {
        points
            .windows(2)
            .filter(|pair| test(pair[0].1, pair[1].1))
            .count()
    };
    let rises = count(|before, after| after > before);
    let resets =
        count(|before, after| after < before && (0.0..=RESET_SHARE * before).contains(&after));
    let dips = count(|before, after| after < before) - resets;
    let is_long = points[points.len() - 1].0.0 - points[0].0.0 >= 2 * DAY_S;
    rises >= 2
        && 50 * dips <= rises
        && if is_energy {
            4 * resets <= rises
        } else {
            rises >= 10 && is_long && 50 * resets <= rises
        }
}

fn is_state(readings: &[Reading], points: &[(Instant, f64)]) -> bool {
    let (even_share, _) = evenness(readings.iter().map(|it| it.at));
    // A value that takes few levels repeats itself, unless only its changes are logged.
    let levels: std::collections::BTreeSet<u64> = points.iter().map(|it| it.1.to_bits()).collect();
    let never_repeats =
        10 * levels.len() < points.len() && points.windows(2).all(|pair| pair[0].1 != pair[1].1);
    readings.len() > 4 && (even_share < 0.5 || (never_repeats && even_share < 0.9))
}

impl Series {
    /// `None` with fewer than two values. `is_energy` if its header or its cells say so.
    pub fn new(readings: Vec<Reading>, is_energy: bool) -> Option<Self> {
        let points = valued(&readings);
        points.get(1)?;
        let meaning = match is_energy {
            _ if is_counter(&points, is_energy) => Meaning::Counter,
            true => Meaning::Total,
            false if is_state(&readings, &points) => Meaning::State,
            false => Meaning::Mean,
        };
        Some(Self {
            step_s: median_s(gaps_s(points.iter().map(|it| it.0))),
            readings,
            meaning,
        })
    }

    pub fn points(&self) -> Vec<(Instant, f64)> {
        valued(&self.readings)
    }

    /// What a counter has gained in each second, between its readings.
    fn rates(&self) -> Vec<Span> {
        let points = self.points();
        let mut spans = Vec::new();
        let (mut start, mut before) = points[0];
        for (index, &(end, value)) in points.iter().enumerate().skip(1) {
            let comes_back = || {
                points[index..]
                    .iter()
                    .take(1 + MISREAD_READINGS)
                    .any(|it| it.1 >= before)
            };
            if value < before && comes_back() {
                continue;
            }
            let gained = match value - before {
                gained if gained >= 0.0 => Some(gained),
                _ => (value <= RESET_SHARE * before).then_some(value),
            };
            spans.extend(gained.map(|gained| Span {
                start,
                end,
                value: gained / (end.0 - start.0) as f64,
            }));
            (start, before) = (end, value);
        }
        spans
    }

    /// The value of each of `grid`'s steps. For a counter, that is its gain.
    pub fn on(&self, grid: TimeGrid) -> Vec<Option<f64>> {
        if self.meaning == Meaning::Counter {
            let rates = grid.means(self.rates()).into_iter();
            return rates.map(|rate| Some(rate? * grid.step_s as f64)).collect();
        }
        let is_state = self.meaning == Meaning::State;
        let readings: Vec<&Reading> = self
            .readings
            .iter()
            .filter(|it| is_state || it.value.is_some())
            .collect();
        let span = |(index, reading): (usize, &&Reading)| {
            let start = reading.at;
            let next = readings.get(index + 1).map(|it| it.at);
            let mut end = start.plus_seconds(self.step_s);
            if is_state && next.is_some() {
                end = start.plus_seconds(DAY_S.max(STANDING_GAPS * self.step_s));
            } else if self.step_s <= grid.step_s {
                // A row that is stamped a little late still belongs to its own step.
                end = end.min(
                    grid.first
                        .plus_seconds((grid.index(start) + 1) * grid.step_s),
                );
            }
            Some(Span {
                start,
                end: next.map_or(end, |next| next.min(end)),
                value: reading.value?,
            })
        };
        grid.means(readings.iter().enumerate().filter_map(span))
    }

    /// The same as a rate for each hour. A mean or a state is one already.
    pub fn hourly_on(&self, grid: TimeGrid) -> Vec<Option<f64>> {
        let spans_per_hour = |step_s: i64| 3600.0 / step_s as f64;
        let factor = match self.meaning {
            Meaning::Mean | Meaning::State => 1.0,
            Meaning::Counter => spans_per_hour(grid.step_s),
            Meaning::Total => return grid.means(self.total_rates()),
        };
        self.on(grid)
            .into_iter()
            .map(|value| Some(factor * value?))
            .collect()
    }

    /// A meter may change its interval within a file, so each total has its own.
    fn total_rates(&self) -> impl Iterator<Item = Span> {
        let times: Vec<Instant> = self.readings.iter().map(|it| it.at).collect();
        self.readings
            .iter()
            .zip(durations_s(&times))
            .filter_map(|(reading, seconds)| {
                Some(Span {
                    start: reading.at,
                    end: reading.at.plus_seconds(seconds),
                    value: 3600.0 * reading.value? / seconds as f64,
                })
            })
    }
}

/// How long the value at each of `times` holds: until the next, unless rows are missing in between.
pub(crate) fn durations_s(times: &[Instant]) -> Vec<i64> {
    let gaps = gaps_s(times.iter().copied());
    let duration = |index: usize| {
        let before = index.checked_sub(1).and_then(|at| gaps.get(at));
        let after = gaps.get(index + 1);
        match gaps.get(index) {
            Some(own) if before == Some(own) || after == Some(own) => *own,
            own => own
                .into_iter()
                .chain(before)
                .chain(after)
                .copied()
                .min()
                .unwrap_or(3600),
        }
    };
    (0..times.len()).map(duration).collect()
}
