//! Learning how a central tank layers.
//!
//! Where its cold front lies is hidden from two sensors, so a network on their readings cannot say when the top will
//! run cold. Instead the parameters of a layered tank are fitted to day-long rollouts, once with a coil and once
//! with pipes.

use nalgebra::DVector;
use serde::{Deserialize, Serialize};
use warmgrid_physics::{Layering, MeteredFlows, Pipes, Profile};
use warmgrid_site::{STEP_HOURS, STEPS_PER_DAY, Step};

use crate::{LeastSquares, Penalty, Sample, minimise};

/// For a tank with a coil, and for one that the pump charges through pipes.
const COIL_PARAMETERS: usize = 10;
const PIPED_PARAMETERS: usize = 13;
/// Draws the parameters towards the usual ones, where the samples say nothing about them.
const PRIOR: f64 = 0.5;
/// A profile follows its sensors in about this time.
const CORRECTION_HOURS: f64 = 0.75;
/// Pipes have more parameters, so they must explain the samples clearly better than a coil.
const PIPES_HANDICAP: f64 = 1.1;
/// A flow is taken to run for at least this share of a step.
const LEAST_SHARE: f64 = 0.05;

/// A tank's parameters, as unbounded distances from its ratings and from the usual.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LearnedLayering(Vec<f64>);

impl LearnedLayering {
    /// Two circuits to start from: one whose return has a temperature of its own, and one with a steady flow.
    const CIRCUITS: [[f64; 3]; 2] = [[1.0, 0.0, 1.0], [-1.0, 1.0, -1.0]];

    fn start(circuit: [f64; 3], parameters: usize) -> Self {
        let mut start = vec![0.0; parameters];
        start[3..6].copy_from_slice(&circuit);
        Self(start)
    }

    /// Every number maps into bounds within which the tank is stable.
    pub fn of(&self, rated: &Layering) -> Layering {
        let it = |index: usize| self.0[index].tanh();
        let [upper, lower] = rated.sensor_heights;
        let play = (0.45 * (upper - lower)).min(0.2);
        let pipes = || Pipes {
            inlet: 0.8 + 0.2 * it(10),
            stirs_per_hour: 5.0 * 5.0_f64.powf(it(11)),
            slope_hours: 0.6 * 5.0_f64.powf(it(12)),
        };
        Layering {
            volume_l: rated.volume_l,
            loss_w_per_k: rated.loss_w_per_k * 4.0_f64.powf(it(0)),
            meter_gains: [1.0 + 0.1 * it(1), 1.0 + 0.1 * it(2)],
            drop_k: [12.0 + 14.0 * it(3), 4.0 * it(4), 0.5 + 0.6 * it(5)],
            coil_top: 0.4 + 0.3 * it(6),
            sensor_heights: [upper + play * it(7), lower + play * it(8)],
            exchange_per_hour: Some(0.03 * 20.0_f64.powf(it(9))),
            pipes: (self.0.len() == PIPED_PARAMETERS).then(pipes),
        }
    }

    pub(crate) fn is_sound(&self) -> bool {
        [COIL_PARAMETERS, PIPED_PARAMETERS].contains(&self.0.len())
            && self.0.iter().all(|value| value.is_finite())
    }

    /// Goes on from `last` for a few steps, or else starts anew.
    pub(crate) fn fit(rated: &Layering, samples: &[Sample], last: Option<&Self>) -> Self {
        let improve = |from: &Self, steps: usize| {
            let mut fit = LayeringFit {
                rated,
                rollouts: rollouts(&from.of(rated), samples, STEPS_PER_DAY as usize),
            };
            let fitted = minimise(
                &mut fit,
                DVector::from_row_slice(&from.0),
                Penalty::Fixed(PRIOR),
                steps,
                3e-3,
            );
            (fitted.squared_error, Self::at(&fitted.parameters))
        };
        if let Some(last) = last {
            return improve(last, 2).1;
        }
        let anew = |parameters: usize| {
            let [first, second] =
                Self::CIRCUITS.map(|circuit| improve(&Self::start(circuit, parameters), 6));
            improve(
                if first.0 < second.0 {
                    &first.1
                } else {
                    &second.1
                },
                10,
            )
        };
        let (coil_error, coil) = anew(COIL_PARAMETERS);
        let (piped_error, piped) = anew(PIPED_PARAMETERS);
        if PIPES_HANDICAP * piped_error < coil_error {
            piped
        } else {
            coil
        }
    }

    fn at(parameters: &DVector<f64>) -> Self {
        Self(parameters.as_slice().to_vec())
    }
}

/// One step of a central tank, as measured.
#[derive(Clone, Copy, Debug)]
pub struct LayeredStep {
    /// Upper and lower, when the step began and when it ended.
    pub sensors_c: [[f64; 2]; 2],
    pub flows: MeteredFlows,
    /// The shares of the step in which the outflow ran, and in which the pump rested.
    pub running_share: f64,
    pub resting_share: f64,
    pub ambient_c: f64,
}

impl LayeredStep {
    pub fn sample(&self, step: Step) -> Sample {
        let [began, ended] = self.sensors_c;
        let MeteredFlows {
            pump_kw,
            other_kw,
            outflow_kw,
        } = self.flows;
        let inflow_kw = pump_kw + other_kw;
        let shares = [self.running_share, self.resting_share];
        let inputs = [
            began[0],
            began[1],
            inflow_kw,
            outflow_kw,
            self.ambient_c,
            shares[0],
            shares[1],
            other_kw,
        ];
        Sample::new(step, &inputs, &[ended[0] - began[0], ended[1] - began[1]])
    }

    fn of(sample: &Sample) -> Self {
        let [
            upper_c,
            lower_c,
            inflow_kw,
            outflow_kw,
            ambient_c,
            running_share,
            resting_share,
            other_kw,
        ] = sample.inputs();
        Self {
            sensors_c: [
                [upper_c, lower_c],
                [upper_c + sample.residual(0), lower_c + sample.residual(1)],
            ],
            flows: MeteredFlows {
                pump_kw: inflow_kw - other_kw,
                other_kw,
                outflow_kw,
            },
            running_share,
            resting_share,
            ambient_c,
        }
    }

    /// A flow that ran for part of the time does so first, at the rate that it had.
    fn advance(&self, profile: &mut Profile, tank: &Layering, hours: f64) {
        let mut during = self.flows;
        let mut after = self.flows;
        let mut share = 1.0;
        if self.running_share < 1.0 {
            share = self.running_share.max(LEAST_SHARE);
            during.outflow_kw /= share;
            after.outflow_kw = 0.0;
        } else if self.resting_share >= 1.0 {
            // What a meter shows of a pump at rest does not stir the tank.
            (during.pump_kw, during.other_kw) = (0.0, during.pump_kw + during.other_kw);
        } else if tank.pipes.is_some() && self.resting_share > LEAST_SHARE {
            share = (1.0 - self.resting_share).max(LEAST_SHARE);
            during.pump_kw /= share;
            after.pump_kw = 0.0;
        }
        profile.advance(tank, share * hours, during, self.ambient_c);
        if share < 1.0 {
            profile.advance(tank, (1.0 - share) * hours, after, self.ambient_c);
        }
    }
}

/// Carries a profile through `hours` by the metered flows, and draws it towards the sensors.
pub fn follow(profile: &mut Profile, tank: &Layering, hours: f64, measured: LayeredStep) {
    measured.advance(profile, tank, hours);
    profile.correct(
        tank,
        measured.sensors_c[1],
        hours / (CORRECTION_HOURS + hours),
    );
}

/// The samples in runs of at most `steps` without a gap, each with the profile that the samples before it give.
fn rollouts(tank: &Layering, samples: &[Sample], steps: usize) -> Vec<(Profile, Vec<LayeredStep>)> {
    let mut rollouts = Vec::new();
    for unbroken in samples.chunk_by(|a, b| a.step + 1 == b.step) {
        let mut profile = Profile::between(tank, LayeredStep::of(&unbroken[0]).sensors_c[0]);
        for run in unbroken.chunks(steps) {
            rollouts.push((profile, run.iter().map(LayeredStep::of).collect()));
            run.iter()
                .for_each(|sample| follow(&mut profile, tank, STEP_HOURS, LayeredStep::of(sample)));
        }
    }
    rollouts
}

fn errors_k(tank: &Layering, rollouts: &[(Profile, Vec<LayeredStep>)]) -> Vec<[f64; 2]> {
    let mut errors = Vec::new();
    for (start, steps) in rollouts {
        let mut profile = *start;
        for step in steps {
            step.advance(&mut profile, tank, STEP_HOURS);
            let expected_c = profile.sensors_c(tank);
            errors.push([0, 1].map(|sensor| step.sensors_c[1][sensor] - expected_c[sensor]));
        }
    }
    errors
}

/// Measured less predicted, at the upper and the lower sensor, in rollouts of `steps` that know only the flows.
pub fn layering_errors_k(tank: &Layering, samples: &[Sample], steps: usize) -> Vec<[f64; 2]> {
    errors_k(tank, &rollouts(tank, samples, steps))
}

struct LayeringFit<'a> {
    rated: &'a Layering,
    rollouts: Vec<(Profile, Vec<LayeredStep>)>,
}

impl LeastSquares for LayeringFit<'_> {
    fn residuals(&mut self, parameters: &DVector<f64>) -> DVector<f64> {
        DVector::from_vec(
            errors_k(
                &LearnedLayering::at(parameters).of(self.rated),
                &self.rollouts,
            )
            .into_flattened(),
        )
    }
}
