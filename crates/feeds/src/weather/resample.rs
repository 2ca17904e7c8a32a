//! From a file's records to the quarter-hour grid.
//!
//! Temperature is interpolated between its instants. Irradiance is a mean over an interval, and is shared among
//! the interval's steps by the height of the sun, so that the energy stays the same.

use warmgrid_physics::{Sun, under_clouds};
use warmgrid_site::{Instant, Location, Step};

use super::{WeatherSeries, YEAR_STEPS, typical_new_year};
use crate::error::{Read, ReadError};
use crate::prices::MAX_STEPS;
use crate::series::overlaps;

/// Gaps of up to this many steps are bridged by a straight line.
const LONGEST_BRIDGE: usize = 24;

#[derive(Clone, Copy, Debug)]
pub(super) struct Record {
    pub line: usize,
    /// When the temperature held.
    pub at: Instant,
    /// The interval over which the irradiance is a mean.
    pub span: [Instant; 2],
    pub outdoor_c: Option<f64>,
    pub ghi_w_per_m2: Option<f64>,
    pub dhi_w_per_m2: Option<f64>,
    /// From 0 to 1. Stands in for irradiance where there is none.
    pub cloud_cover: Option<f64>,
}

pub(super) struct Records {
    pub location: Option<Location>,
    /// If so, the records' times lie in or next to the typical year.
    pub typical: bool,
    pub records: Vec<Record>,
    pub taken: String,
}

impl Records {
    fn check(&self) -> Read<()> {
        for record in &self.records {
            let values = [
                (
                    record.outdoor_c,
                    -90.0..=65.0,
                    "an outdoor temperature in C",
                ),
                (record.ghi_w_per_m2, -50.0..=1600.0, "an irradiance in W/m2"),
                (record.dhi_w_per_m2, -50.0..=1600.0, "an irradiance in W/m2"),
            ];
            if let Some((Some(value), _, what)) = values
                .into_iter()
                .find(|(value, range, _)| value.is_some_and(|it| !range.contains(&it)))
            {
                return Err(ReadError::at(
                    record.line,
                    format!("{value} cannot be {what}"),
                ));
            }
            if record.span[1].minutes_since(record.span[0]) > 6.0 * 60.0 {
                return Err(ReadError::at(
                    record.line,
                    "the weather's rows are more than 6 hours apart",
                ));
            }
        }
        Ok(())
    }

    pub fn resample(mut self) -> Read<WeatherSeries> {
        self.check()?;
        self.records.sort_by_key(|record| record.at);
        let (Some(earliest), Some(latest)) = (self.records.first(), self.records.last()) else {
            return Err(ReadError::new("there is no weather in this file"));
        };
        let first = if self.typical {
            typical_new_year()
        } else {
            earliest.span[0].step()
        };
        let count = if self.typical {
            YEAR_STEPS
        } else {
            (latest.span[1].plus_seconds(-1).step() - first).saturating_add(1)
        };
        if !(1..=MAX_STEPS).contains(&count) || self.records.len() as i64 > MAX_STEPS {
            return Err(ReadError::at(
                latest.line,
                "the weather spans more than 30 years",
            ));
        }
        let index = |step: Step| {
            Some(if self.typical {
                (step - first).rem_euclid(count)
            } else {
                step - first
            })
            .filter(|at| (0..count).contains(at))
            .map(|at| at as usize)
        };

        let mut sums = vec![[(0.0, 0.0); 3]; count as usize];
        let mut add = |step: Step, quantity: usize, value: f64, weight: f64| {
            if let Some((sum, total)) = index(step).map(|at| &mut sums[at][quantity]) {
                *sum += weight * value;
                *total += weight;
            }
        };
        let warmth: Vec<(Instant, f64)> = self
            .records
            .iter()
            .filter_map(|record| Some((record.at, record.outdoor_c?)))
            .collect();
        for record in &self.records {
            let parts: Vec<_> = overlaps(record.span[0], record.span[1])
                .map(|(step, seconds)| {
                    (
                        step,
                        seconds,
                        self.location.map(|place| Sun::at(step.middle(), place)),
                    )
                })
                .collect();
            // A little light reaches the ground with the sun on the horizon.
            let shape = |sun: &Option<Sun>| sun.map_or(1.0, |sun| (sun.height() + 0.03).max(1e-4));
            let mean_shape = parts
                .iter()
                .map(|(_, seconds, sun)| seconds * shape(sun))
                .sum::<f64>()
                / parts.iter().map(|part| part.1).sum::<f64>();
            for (step, seconds, sun) in &parts {
                let shared =
                    |mean: Option<f64>| mean.map(|mean| mean.max(0.0) * shape(sun) / mean_shape);
                let clouded = || Some(under_clouds((*sun)?, record.cloud_cover?));
                let outdoor_c = record.outdoor_c.map(|own_c| {
                    if parts.len() == 1 && record.at == step.middle() {
                        own_c
                    } else {
                        between(&warmth, step.middle())
                    }
                });
                for (quantity, value) in [
                    outdoor_c,
                    shared(record.ghi_w_per_m2).or_else(clouded),
                    shared(record.dhi_w_per_m2),
                ]
                .into_iter()
                .enumerate()
                {
                    value
                        .into_iter()
                        .for_each(|value| add(*step, quantity, value, *seconds));
                }
            }
        }
        let mut steps: Vec<[f64; 3]> = sums
            .into_iter()
            .map(|each| each.map(|(sum, total)| sum / total))
            .collect();
        (0..2).for_each(|quantity| bridge(&mut steps, quantity));
        if !steps.iter().any(|step| (step[0] + step[1]).is_finite()) {
            return Err(ReadError::new(
                "no time has both an outdoor temperature and an irradiance",
            ));
        }
        let taken = self.taken
            + if self.typical {
                ". It is a typical year"
            } else {
                ""
            };
        Ok(WeatherSeries {
            location: self.location,
            taken,
            typical: self.typical,
            first,
            steps,
        })
    }
}

/// On the line between the nearest points, or the nearer one's value if they are far apart.
fn between(points: &[(Instant, f64)], at: Instant) -> f64 {
    let next = points.partition_point(|point| point.0 <= at);
    let before = points[next.saturating_sub(1)];
    let after = points[next.min(points.len() - 1)];
    let span = after.0.minutes_since(before.0);
    let share = at.minutes_since(before.0) / after.0.minutes_since(before.0).max(1e-9);
    if span == 0.0 {
        before.1
    } else {
        before.1
            + (after.1 - before.1)
                * if span > 7.0 * 60.0 {
                    share.round()
                } else {
                    share
                }
    }
}

fn bridge(steps: &mut [[f64; 3]], quantity: usize) {
    let known: Vec<usize> = (0..steps.len())
        .filter(|&at| !steps[at][quantity].is_nan())
        .collect();
    for pair in known
        .windows(2)
        .filter(|pair| pair[1] - pair[0] <= LONGEST_BRIDGE + 1)
    {
        let from = steps[pair[0]][quantity];
        let to = steps[pair[1]][quantity];
        for at in pair[0] + 1..pair[1] {
            steps[at][quantity] =
                from + (to - from) * (at - pair[0]) as f64 / (pair[1] - pair[0]) as f64;
        }
    }
}
