//! A model of a logged signal from delayed inputs and its own past: a linear law, and networks on what that misses.

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};
use warmgrid_site::Seed;

use crate::{Data, Network, Penalty, Training, train};

/// More rows than this are thinned evenly, which bounds the time that training takes.
const MOST_ROWS: usize = 9000;
/// Keeps the linear law defined when inputs repeat one another.
const RIDGE: f64 = 1e-6;

/// Signals on a regular grid. A value that was not measured is not a number.
#[derive(Clone, Debug, Default)]
pub struct Log {
    pub steps_per_day: usize,
    pub target: Vec<f64>,
    pub inputs: Vec<Vec<f64>>,
    /// For each step, the local hour and whether it is a weekend.
    pub calendar: Vec<(f64, bool)>,
}

/// A log made ready for features: gaps hold the last value before them.
pub(crate) struct Filled<'a> {
    pub log: &'a Log,
    pub target: Vec<f64>,
    inputs: Vec<Vec<f64>>,
    /// Each input's running sum, for means over windows.
    sums: Vec<Vec<f64>>,
}

fn held(series: &[f64]) -> Vec<f64> {
    let first = series
        .iter()
        .copied()
        .find(|value| value.is_finite())
        .unwrap_or(0.0);
    let hold = |last: &mut f64, &value: &f64| {
        *last = if value.is_finite() { value } else { *last };
        Some(*last)
    };
    series.iter().scan(first, hold).collect()
}

impl<'a> Filled<'a> {
    pub fn new(log: &'a Log) -> Self {
        let inputs: Vec<Vec<f64>> = log.inputs.iter().map(|series| held(series)).collect();
        let running = |series: &Vec<f64>| {
            series
                .iter()
                .chain([&0.0])
                .scan(0.0, |sum, value| Some(std::mem::replace(sum, *sum + value)))
                .collect()
        };
        Self {
            log,
            target: held(&log.target),
            sums: inputs.iter().map(running).collect(),
            inputs,
        }
    }

    /// Whether the target and every input were measured in `step`.
    pub fn is_whole(&self, step: usize) -> bool {
        self.log
            .inputs
            .iter()
            .chain([&self.log.target])
            .all(|series| series[step].is_finite())
    }
}

/// What a model looks at, in steps back from the one that it predicts.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Delays {
    pub inputs: Vec<usize>,
    /// Means of each input over windows of these lengths.
    pub input_means: Vec<usize>,
    pub feedback: Vec<usize>,
    pub feedback_means: Vec<usize>,
    pub calendar: bool,
}

impl Delays {
    fn width(&self, inputs: usize) -> usize {
        inputs * (self.inputs.len() + self.input_means.len())
            + self.feedback.len()
            + self.feedback_means.len()
            + 5 * usize::from(self.calendar)
    }

    /// `target` is the measured one, or in a rollout the model's own from its start on.
    fn features(&self, filled: &Filled, target: &[f64], step: usize) -> Vec<f64> {
        let mut row = Vec::with_capacity(self.width(filled.inputs.len()));
        for (series, sums) in filled.inputs.iter().zip(&filled.sums) {
            row.extend(
                self.inputs
                    .iter()
                    .map(|&delay| series[step.saturating_sub(delay)]),
            );
            let windows = self
                .input_means
                .iter()
                .map(|&length| (step + 1).saturating_sub(length));
            row.extend(
                windows.map(|from| (sums[step + 1] - sums[from]) / (step + 1 - from) as f64),
            );
        }
        row.extend(
            self.feedback
                .iter()
                .map(|&delay| target[step.saturating_sub(delay)]),
        );
        let windows = self
            .feedback_means
            .iter()
            .map(|&length| &target[step.saturating_sub(length)..step.max(1)]);
        row.extend(windows.map(|window| window.iter().sum::<f64>() / window.len() as f64));
        if self.calendar {
            let angle = std::f64::consts::TAU * filled.log.calendar[step].0 / 24.0;
            let weekend = filled.log.calendar[step].1;
            row.extend([
                angle.sin(),
                angle.cos(),
                (2.0 * angle).sin(),
                (2.0 * angle).cos(),
                f64::from(u8::from(weekend)),
            ]);
        }
        row
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Narx {
    pub delays: Delays,
    /// A weight for each feature, then the constant.
    linear: Vec<f64>,
    /// Their mean is added to the linear law.
    pub networks: Vec<Network>,
    /// Predictions are held within these bounds, so that a rollout cannot run away.
    bounds: [f64; 2],
    pub parameters: f64,
}

impl Narx {
    /// Learns from the steps before `end`. `None` if too few of them were measured.
    pub(crate) fn fit(
        filled: &Filled,
        end: usize,
        delays: &Delays,
        units: usize,
        networks: usize,
        seed: Seed,
    ) -> Option<Self> {
        let width = delays.width(filled.inputs.len());
        let first = delays.feedback.iter().copied().max().unwrap_or(0);
        let measured = |step: &usize| {
            filled.is_whole(*step)
                && delays
                    .feedback
                    .iter()
                    .all(|delay| filled.log.target[step - delay].is_finite())
        };
        let steps: Vec<usize> = (first..end).filter(measured).collect();
        if steps.len() < 3 * (width + 1) || width > 64 {
            return None;
        }
        // An odd stride does not fall in step with the hours of the day.
        let rows = steps.iter().step_by(steps.len().div_ceil(MOST_ROWS) | 1);
        let data = Data::from_rows(
            width,
            rows.map(|&step| {
                (
                    delays.features(filled, &filled.target, step),
                    filled.target[step],
                )
            }),
        );
        let linear = least_squares(&data)?;
        let left = Data {
            targets: (&data.targets - &data.inputs * DVector::from_column_slice(&linear[..width]))
                .add_scalar(-linear[width]),
            inputs: data.inputs,
        };
        let training = Training {
            units,
            restarts: 1,
            steps: 36,
            tolerance: 5e-4,
            penalty: Penalty::Bayesian {
                streak: streak(left.targets.as_slice()),
                start: 1e-2,
            },
        };
        let trained: Vec<_> = (0..networks)
            .filter(|_| units > 0)
            .map(|number| train(&left, training, seed.numbered(number as i64)))
            .collect();
        let least = data.targets.min();
        let most = data.targets.max();
        let floor = if least >= 0.0 {
            (2.0 * least - most).max(0.0)
        } else {
            2.0 * least - most
        };
        Some(Self {
            delays: delays.clone(),
            linear,
            bounds: [floor, 2.0 * most - least],
            parameters: (width + 1) as f64
                + trained.first().map_or(0.0, |it| it.effective_parameters),
            networks: trained.into_iter().map(|it| it.network).collect(),
        })
    }

    /// Whether a model from a file fits a log with `inputs` inputs.
    pub fn is_sound(&self, inputs: usize) -> bool {
        let width = self.delays.width(inputs);
        let delays = &self.delays;
        self.linear.len() == width + 1
            && self.bounds[0] <= self.bounds[1]
            && delays
                .input_means
                .iter()
                .chain(&delays.feedback)
                .chain(&delays.feedback_means)
                .all(|steps| (1..=20_000).contains(steps))
            && self.networks.iter().all(|network| network.is_sound(width))
    }

    /// Predicts `count` steps from `first`, given the inputs and what was measured before `first`. `scratch` is a
    /// copy of the filled target, and is left as it was.
    pub(crate) fn roll(
        &self,
        filled: &Filled,
        scratch: &mut [f64],
        first: usize,
        count: usize,
    ) -> Vec<f64> {
        let steps = first..(first + count).min(scratch.len());
        for step in steps.clone() {
            let row = self.delays.features(filled, scratch, step);
            let linear: f64 = row
                .iter()
                .chain([&1.0])
                .zip(&self.linear)
                .map(|(feature, weight)| feature * weight)
                .sum();
            let learned: f64 = self
                .networks
                .iter()
                .map(|network| network.predict(&row))
                .sum();
            scratch[step] = (linear + learned / self.networks.len().max(1) as f64)
                .clamp(self.bounds[0], self.bounds[1]);
        }
        let predicted = scratch[steps.clone()].to_vec();
        scratch[steps.clone()].copy_from_slice(&filled.target[steps]);
        predicted
    }
}

/// The weights and the constant, solved on standardised columns.
fn least_squares(data: &Data) -> Option<Vec<f64>> {
    let (rows, width) = data.inputs.shape();
    let scales: Vec<(f64, f64)> = data
        .inputs
        .column_iter()
        .map(|column| (column.mean(), column.variance().sqrt().max(1e-12)))
        .collect();
    let scaled = DMatrix::from_fn(rows, width, |row, column| {
        (data.inputs[(row, column)] - scales[column].0) / scales[column].1
    });
    let gram = scaled.transpose() * &scaled
        + DMatrix::from_diagonal_element(width, width, RIDGE * rows as f64);
    let solved = gram
        .cholesky()?
        .solve(&scaled.tr_mul(&data.targets.add_scalar(-data.targets.mean())));
    let weights: Vec<f64> = solved
        .iter()
        .zip(&scales)
        .map(|(weight, (_, spread))| weight / spread)
        .collect();
    let constant = data.targets.mean()
        - weights
            .iter()
            .zip(&scales)
            .map(|(weight, (mean, _))| weight * mean)
            .sum::<f64>();
    Some([weights, vec![constant]].concat())
}

/// How many residuals in a row count as one, from their correlation with the one before.
fn streak(residuals: &[f64]) -> f64 {
    let together: f64 = residuals.windows(2).map(|pair| pair[0] * pair[1]).sum();
    let correlation =
        (together / residuals.iter().map(|r| r * r).sum::<f64>().max(1e-300)).clamp(0.0, 0.9);
    (1.0 + correlation) / (1.0 - correlation)
}

impl std::fmt::Display for Narx {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.networks.first() {
            Some(network) => write!(
                f,
                "a linear law and {} networks of {} units",
                self.networks.len(),
                network.units.len()
            )?,
            None => f.write_str("a linear law")?,
        }
        let Delays {
            inputs,
            input_means,
            feedback,
            feedback_means,
            ..
        } = &self.delays;
        let parts = [
            ("input delays", inputs),
            ("input means over", input_means),
            ("feedback delays", feedback),
            ("feedback means over", feedback_means),
        ];
        parts
            .iter()
            .filter(|(_, steps)| !steps.is_empty())
            .try_for_each(|(label, steps)| write!(f, "; {label} {steps:?}"))
    }
}
