//! Learning while in service: a window of samples, a nightly training job, and the rule that promotes a model.
//!
//! A network learns only what a component's physical model gets wrong. The model in use, the physical
//! model alone and newly trained candidates compete on 24-hour rollouts of the latest days, which none of
//! them was trained on.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};
use warmgrid_physics::Layering;
use warmgrid_site::{STEPS_PER_DAY, Seed, Step};

use crate::sample::{MAX_OUTPUTS, Sample};
use crate::{
    Data, LearnedLayering, Network, Penalty, Trained, Training, layering_errors_k, retrain, train,
};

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
    pub outputs: usize,
    pub units: usize,
    /// Whether the outputs are the next step's first inputs, as a tank's temperature is.
    pub fed_back: bool,
    /// The share of an output that the physical model carries into the next step.
    pub carry: f64,
    /// Errors are judged after smoothing with this weight on the past. A tank evens out a demand's noise from
    /// step to step, and feels only what lasts.
    pub smoothing: f64,
    pub window_days: i64,
    /// For a tank whose layering is learned in place of networks: what its ratings say.
    pub layered: Option<Layering>,
}

impl Shape {
    /// One output that depends on its inputs alone.
    pub const fn plain(inputs: usize, units: usize, smoothing: f64, window_days: i64) -> Self {
        Self {
            inputs,
            outputs: 1,
            units,
            fed_back: false,
            carry: 0.0,
            smoothing,
            window_days,
            layered: None,
        }
    }
}

/// A network for each output, or a tank's layering. With neither, the physical model stands alone.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Model {
    pub networks: Vec<Network>,
    pub layering: Option<LearnedLayering>,
}

impl Model {
    pub fn physical() -> &'static Self {
        static PHYSICAL: Model = Model {
            networks: Vec::new(),
            layering: None,
        };
        &PHYSICAL
    }

    pub fn is_learned(&self) -> bool {
        self != Self::physical()
    }

    pub fn correction(&self, output: usize, inputs: &[f64]) -> f64 {
        self.networks
            .get(output)
            .map_or(0.0, |network| network.predict(inputs))
    }

    /// RMSE of rollouts that each begin at a measurement and run for 24 hours, or up to a gap.
    fn rollout_rmse(&self, shape: Shape, samples: &[Sample]) -> f64 {
        if let Some(rated) = shape.layered {
            let tank = self
                .layering
                .as_ref()
                .map_or(rated, |learned| learned.of(&rated));
            let errors = layering_errors_k(&tank, samples, STEPS_PER_DAY as usize).into_flattened();
            return (errors.iter().map(|error| error * error).sum::<f64>() / errors.len() as f64)
                .sqrt();
        }
        let mut squared = 0.0;
        let mut errors = [0.0; MAX_OUTPUTS];
        let mut felt = [0.0; MAX_OUTPUTS];
        let mut began = Step(i64::MIN);
        let mut expected = Step(i64::MIN);
        for sample in samples {
            if sample.step != expected || sample.step - began >= STEPS_PER_DAY {
                began = sample.step;
                errors = [0.0; MAX_OUTPUTS];
            }
            expected = sample.step + 1;
            let mut inputs = sample.inputs.map(f64::from);
            if shape.fed_back {
                inputs
                    .iter_mut()
                    .zip(&errors)
                    .for_each(|(input, error)| *input += error);
            }
            for (output, error) in errors.iter_mut().enumerate().take(shape.outputs) {
                *error = shape.carry * *error + self.correction(output, &inputs)
                    - f64::from(sample.residuals[output]);
                felt[output] = shape.smoothing * felt[output] + (1.0 - shape.smoothing) * *error;
                squared += felt[output] * felt[output];
            }
        }
        (squared / (samples.len() * shape.outputs) as f64).sqrt()
    }
}

/// The outcome of a training job. Errors are those of rollouts on the unseen days.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Validation {
    pub model: Model,
    /// Whether `model` is newly trained.
    pub promoted: bool,
    pub rmse: f64,
    pub physical_rmse: f64,
    /// The latest candidate for each output, promoted or not, with its penalty. The next training job goes on from it.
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
            let one_step = |model: &Model| {
                model
                    .rollout_rmse(
                        Shape {
                            smoothing: 0.0,
                            ..self.shape
                        },
                        &[sample],
                    )
                    .powi(2)
            };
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
                .layering
                .as_ref()
                .is_none_or(|it| it.is_sound())
        {
            // Both running errors start from the window's, so that one odd step is not taken for drift.
            let window = self.window();
            let squares = window
                .iter()
                .flat_map(|sample| sample.residuals)
                .map(|r| f64::from(r).powi(2));
            self.physical_error =
                squares.sum::<f64>() / (window.len() * self.shape.outputs).max(1) as f64;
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
        let physical_rmse = Model::physical().rollout_rmse(self.shape, unseen);
        let incumbent = (
            self.last
                .as_ref()
                .map(|last| last.model.clone())
                .unwrap_or_default(),
            false,
            1.0,
        );
        let mut challengers = vec![incumbent];
        let mut candidates = Vec::new();
        let carried_on = self
            .last
            .as_ref()
            .filter(|_| !self.seed.0.is_multiple_of(FRESH_START_EVERY));
        if let Some(rated) = self.shape.layered {
            let layering = LearnedLayering::fit(
                &rated,
                seen,
                carried_on.and_then(|last| last.model.layering.as_ref()),
            );
            challengers.push((
                Model {
                    layering: Some(layering),
                    ..Model::default()
                },
                true,
                1.0,
            ));
        } else {
            candidates = self.candidate(seen, carried_on.map_or(&[], |last| &last.candidates));
            let networks = |trained: &[(Network, f64)]| Model {
                networks: trained.iter().map(|(network, _)| network.clone()).collect(),
                layering: None,
            };
            challengers.push((networks(&candidates), true, 1.0));
            let recent =
                &seen[seen.partition_point(|sample| sample.step < unseen[0].step - RECENT_STEPS)..];
            if recent.len() >= FEWEST_TO_TRAIN && recent.len() < seen.len() {
                challengers.push((
                    networks(&self.candidate(recent, &candidates)),
                    true,
                    RECENT_HANDICAP,
                ));
            }
        }
        let mut best = Validation {
            model: Model::default(),
            promoted: false,
            rmse: physical_rmse,
            physical_rmse,
            candidates,
        };
        for (model, promoted, handicap) in challengers {
            let rmse = model.rollout_rmse(self.shape, unseen);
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

    fn candidate(&self, samples: &[Sample], from: &[(Network, f64)]) -> Vec<(Network, f64)> {
        let training = Training {
            units: self.shape.units,
            restarts: 1,
            steps: 21,
            tolerance: 3e-3,
            penalty: Penalty::EVIDENCE,
        };
        let network = |output: usize| {
            let rows = samples.iter().map(|sample| {
                (
                    sample.inputs.map(f64::from),
                    f64::from(sample.residuals[output]),
                )
            });
            let data = Data::from_rows(self.shape.inputs, rows);
            // Weights that the penalty has driven to zero cannot grow again.
            let Trained {
                network, penalty, ..
            } = match from
                .get(output)
                .filter(|(network, _)| network.units.iter().any(|it| it.output_weight.abs() > 0.02))
            {
                Some((network, start)) => retrain(
                    &data,
                    Training {
                        steps: 4,
                        penalty: Penalty::Bayesian {
                            streak: 1.0,
                            start: *start,
                        },
                        ..training
                    },
                    network,
                ),
                None => train(&data, training, self.seed.numbered(output as i64)),
            };
            (network, penalty)
        };
        (0..self.shape.outputs).map(network).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn samples_under_a_far_off_clock_leave_the_window_as_it_was() {
        let mut learner = Learner::new(Shape::plain(1, 2, 0.0, 16));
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
