//! Learning while in service: a window of samples, a nightly training job, and the rule that promotes a model.
//!
//! A model corrects the site file's figures in two stages. Fitted parameters come first, and a network learns what
//! they leave. Both compete on the latest days, which neither was fitted to.

use std::collections::VecDeque;

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};
use warmgrid_site::{STEPS_PER_DAY, Seed};

use crate::sample::Sample;
use crate::{Data, Network, Penalty, Trained, Training, retrain, train};

const UNSEEN_STEPS: i64 = 2 * STEPS_PER_DAY;
/// A second candidate trains on this many steps only, and wins after a change in the equipment or the household.
const RECENT_STEPS: i64 = 3 * STEPS_PER_DAY;
/// With so little data it can win by luck, so it must win clearly.
const RECENT_HANDICAP: f64 = 1.15;
/// One night in this many, a candidate starts from new weights, which frees it from a poor minimum.
const FRESH_START_EVERY: u64 = 10;
const FEWEST_TO_TRAIN: usize = 40;
const FEWEST_TO_JUDGE: usize = 12;
/// The running errors that reveal drift remember about this many samples.
const DRIFT_MEMORY: f64 = 48.0;
/// A model has drifted once its squared error is this many times the physical model's.
const DRIFT_RATIO: f64 = 3.0;

/// What kind of thing is learned.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shape {
    pub inputs: usize,
    /// Parameters are fitted for so many of the first inputs. It is 0 where something else fits them.
    pub fitted_inputs: usize,
    /// The network's hidden units. It is 0 for no network.
    pub units: usize,
    /// Errors are judged after smoothing with this weight on the past. A tank evens out a demand's noise from
    /// step to step, and feels only what lasts.
    pub smoothing: f64,
    pub window_days: i64,
}

/// A correction of the site file's figures. The default is none.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Model {
    /// A constant, and then a factor for each fitted input.
    #[serde(default)]
    parameters: Vec<f64>,
    /// One at most.
    pub networks: Vec<Network>,
}

impl Model {
    pub fn physical() -> &'static Self {
        static PHYSICAL: Model = Model {
            parameters: Vec::new(),
            networks: Vec::new(),
        };
        &PHYSICAL
    }

    pub fn correction(&self, inputs: &[f64]) -> f64 {
        let terms = self.parameters.iter().zip([1.0].iter().chain(inputs));
        let by_parameters: f64 = terms.map(|(parameter, input)| parameter * input).sum();
        by_parameters
            + self
                .networks
                .first()
                .map_or(0.0, |network| network.predict(inputs))
    }

    /// By least squares. Each parameter is drawn towards 0 as if by one more sample.
    fn fitted(shape: Shape, samples: &[Sample]) -> Self {
        if shape.fitted_inputs == 0 {
            return Self::default();
        }
        let term = |row: usize, column: usize| match column.checked_sub(1) {
            Some(input) => f64::from(samples[row].inputs[input]),
            None => 1.0,
        };
        let terms = DMatrix::from_fn(samples.len(), 1 + shape.fitted_inputs, term);
        let targets =
            DVector::from_fn(samples.len(), |row, _| f64::from(samples[row].residuals[0]));
        let mut gram = terms.tr_mul(&terms);
        gram.set_diagonal(
            &(gram.diagonal() * (1.0 + 1.0 / samples.len() as f64)).add_scalar(f64::EPSILON),
        );
        let parameters = gram
            .cholesky()
            .map(|factor| factor.solve(&terms.tr_mul(&targets)));
        Self {
            parameters: parameters
                .map(|found| found.as_slice().to_vec())
                .unwrap_or_default(),
            networks: Vec::new(),
        }
    }

    fn error(&self, sample: &Sample) -> f64 {
        self.correction(&sample.inputs.map(f64::from)) - f64::from(sample.residuals[0])
    }

    fn rmse(&self, shape: Shape, samples: &[Sample]) -> f64 {
        let mut felt = 0.0;
        let mut squared = 0.0;
        for sample in samples {
            felt = shape.smoothing * felt + (1.0 - shape.smoothing) * self.error(sample);
            squared += felt * felt;
        }
        (squared / samples.len() as f64).sqrt()
    }
}

/// The outcome of a training job. Errors are those on the unseen days.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Validation {
    pub model: Model,
    /// Whether `model` has a newly trained network.
    pub promoted: bool,
    pub rmse: f64,
    /// Without its network, or by the site file's figures for a model that has none.
    pub physical_rmse: f64,
    /// The latest network, promoted or not, with its penalty. The next training job goes on from it.
    #[serde(rename = "apprentices")]
    candidates: Vec<(Network, f64)>,
}

#[derive(Clone, Debug)]
pub struct Learner {
    shape: Shape,
    /// In the order in which they came. They give way by count, so no wrong clock can erase them.
    samples: VecDeque<Sample>,
    validation: Option<Validation>,
    /// Running squared one-step errors, with and without the model.
    learned_error: f64,
    physical_error: f64,
}

impl Learner {
    pub fn new(shape: Shape) -> Self {
        Self {
            shape,
            samples: VecDeque::new(),
            validation: None,
            learned_error: 0.0,
            physical_error: 0.0,
        }
    }

    /// The model to use now.
    pub fn model(&self) -> &Model {
        self.validation
            .as_ref()
            .filter(|_| !self.has_drifted())
            .map_or(Model::physical(), |validation| &validation.model)
    }

    pub fn validation(&self) -> Option<&Validation> {
        self.validation.as_ref()
    }

    pub fn has_drifted(&self) -> bool {
        self.learned_error > DRIFT_RATIO * self.physical_error
    }

    /// Keeps a sample, unless it has a value that is not a number.
    pub fn observe(&mut self, sample: Sample) {
        if !sample
            .inputs
            .iter()
            .chain(&sample.residuals)
            .all(|value| value.is_finite())
        {
            return;
        }
        if self.samples.len() as i64 >= self.shape.window_days * STEPS_PER_DAY {
            self.samples.pop_front();
        }
        self.samples.push_back(sample);
        if let Some(validation) = &self.validation {
            let one_step = |model: &Model| model.error(&sample).powi(2);
            self.learned_error += (one_step(&validation.model) - self.learned_error) / DRIFT_MEMORY;
            self.physical_error +=
                (one_step(Model::physical()) - self.physical_error) / DRIFT_MEMORY;
        }
    }

    /// The samples of the days up to the one that came last, in order. Of two for one step, the one that came later.
    fn window(&self) -> Vec<Sample> {
        let Some(last) = self.samples.back() else {
            return Vec::new();
        };
        let steps = last.step - (self.shape.window_days * STEPS_PER_DAY - 1)..=last.step;
        let mut window: Vec<Sample> = self
            .samples
            .iter()
            .rev()
            .filter(|it| steps.contains(&it.step))
            .copied()
            .collect();
        window.sort_by_key(|sample| sample.step);
        window.dedup_by_key(|sample| sample.step);
        window
    }

    /// The work of retraining, to be done on another thread. `None` while there is too little to learn from.
    pub fn training_job(&self, seed: Seed) -> Option<TrainingJob> {
        let samples = self.window();
        let first_unseen = samples.last()?.step - UNSEEN_STEPS + 1;
        let seen = samples.partition_point(|sample| sample.step < first_unseen);
        (seen >= FEWEST_TO_TRAIN && samples.len() - seen >= FEWEST_TO_JUDGE).then(|| TrainingJob {
            shape: self.shape,
            samples,
            seen,
            last: self.validation.clone(),
            seed,
        })
    }

    pub fn adopt(&mut self, validation: Validation) {
        let sound = validation
            .model
            .networks
            .iter()
            .chain(validation.candidates.iter().map(|(network, _)| network))
            .all(|it| it.is_sound(self.shape.inputs));
        if sound
            && validation
                .model
                .parameters
                .iter()
                .all(|value| value.is_finite())
        {
            // Both running errors start from the window's, so that one odd step is not taken for drift.
            let window = self.window();
            let squares = window
                .iter()
                .map(|sample| f64::from(sample.residuals[0]).powi(2));
            self.physical_error = squares.sum::<f64>() / window.len().max(1) as f64;
            self.learned_error = self.physical_error;
            self.validation = Some(validation);
        }
    }
}

#[derive(Clone, Debug)]
pub struct TrainingJob {
    shape: Shape,
    samples: Vec<Sample>,
    seen: usize,
    last: Option<Validation>,
    seed: Seed,
}

impl TrainingJob {
    /// Takes its samples away, so that it panics. For tests of what hosts it.
    pub fn sabotage(&mut self) {
        self.samples.clear();
    }

    pub fn run(self) -> Validation {
        let (seen, unseen) = self.samples.split_at(self.seen);
        let fitted = Model::fitted(self.shape, seen);
        let physical_rmse = fitted.rmse(self.shape, unseen);
        let mut best = Validation {
            model: fitted.clone(),
            promoted: false,
            rmse: physical_rmse,
            physical_rmse,
            candidates: Vec::new(),
        };
        if self.shape.units == 0 {
            // With no network to make up for them, parameters must beat the site file's own figures.
            best.physical_rmse = Model::physical().rmse(self.shape, unseen);
            if best.physical_rmse <= best.rmse {
                best.model = Model::default();
                best.rmse = best.physical_rmse;
            }
            return best;
        }
        let with_network = |(network, _): &(Network, f64)| Model {
            networks: vec![network.clone()],
            ..fitted.clone()
        };
        let carried_on = self
            .last
            .as_ref()
            .filter(|_| !self.seed.0.is_multiple_of(FRESH_START_EVERY));
        let candidate = self.candidate(
            &fitted,
            seen,
            carried_on.and_then(|last| last.candidates.first()),
        );

        let incumbent = self
            .last
            .as_ref()
            .map(|last| (last.model.clone(), false, 1.0));
        let mut challengers =
            Vec::from_iter(incumbent.filter(|(model, ..)| !model.networks.is_empty()));
        challengers.push((with_network(&candidate), true, 1.0));
        let recent =
            &seen[seen.partition_point(|sample| sample.step < unseen[0].step - RECENT_STEPS)..];
        if recent.len() >= FEWEST_TO_TRAIN && recent.len() < seen.len() {
            challengers.push((
                with_network(&self.candidate(&fitted, recent, Some(&candidate))),
                true,
                RECENT_HANDICAP,
            ));
        }
        best.candidates.push(candidate);
        for (model, promoted, handicap) in challengers {
            let rmse = model.rmse(self.shape, unseen);
            if rmse * handicap < best.rmse {
                best = Validation {
                    model,
                    promoted,
                    rmse,
                    ..best
                };
            }
        }
        best
    }

    /// A network for what `fitted` leaves of `samples`, with its penalty.
    fn candidate(
        &self,
        fitted: &Model,
        samples: &[Sample],
        from: Option<&(Network, f64)>,
    ) -> (Network, f64) {
        let training = Training {
            units: self.shape.units,
            restarts: 1,
            steps: 21,
            tolerance: 3e-3,
            penalty: Penalty::EVIDENCE,
        };
        let rows = samples
            .iter()
            .map(|sample| (sample.inputs.map(f64::from), -fitted.error(sample)));
        let data = Data::from_rows(self.shape.inputs, rows);
        // Weights that the penalty has driven to zero cannot grow again.
        let is_alive = |network: &Network| {
            network
                .units
                .iter()
                .any(|unit| unit.output_weight.abs() > 0.02)
        };
        let Trained {
            network, penalty, ..
        } = match from.filter(|(network, _)| is_alive(network)) {
            Some((network, start)) => {
                let penalty = Penalty::Bayesian {
                    streak: 1.0,
                    start: *start,
                };
                retrain(
                    &data,
                    Training {
                        steps: 4,
                        penalty,
                        ..training
                    },
                    network,
                )
            }
            None => train(&data, training, self.seed.numbered(0)),
        };
        (network, penalty)
    }
}

#[cfg(test)]
mod tests {
    use warmgrid_site::Step;

    use super::*;

    #[test]
    fn samples_under_a_far_off_clock_leave_the_window_as_it_was() {
        let mut learner = Learner::new(Shape {
            inputs: 1,
            fitted_inputs: 0,
            units: 2,
            smoothing: 0.0,
            window_days: 16,
        });
        for step in (1000..1400).chain([9_000_000, -9_000_000, 1400]) {
            learner.observe(Sample::new(Step(step), &[1.0], &[0.0]));
        }
        assert!(
            learner
                .window()
                .iter()
                .map(|sample| sample.step.0)
                .eq(1000..=1400)
        );
    }
}
