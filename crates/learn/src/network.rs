//! One hidden layer of tanh units and one linear output.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const MAX_SIZE: usize = 64;

/// Maps a quantity to about -1 to 1.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Scale {
    pub centre: f64,
    pub half_range: f64,
}

impl Scale {
    pub fn apply(&self, value: f64) -> f64 {
        (value - self.centre) / self.half_range
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Neuron {
    pub weights: Vec<f64>,
    pub bias: f64,
    pub output_weight: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Network {
    /// Each spans the values that training saw.
    pub inputs: Vec<Scale>,
    pub units: Vec<Neuron>,
    pub bias: f64,
    /// The training target's mean and standard deviation.
    pub output: Scale,
}

/// The Padé approximant of order 7/6, cut off where it reaches 1. It is within 1e-4 of tanh, and ten times as fast.
#[inline]
pub(crate) fn tanh(x: f64) -> f64 {
    let x = x.clamp(-Network::SATURATION, Network::SATURATION);
    let square = x * x;
    x * (((square + 378.0) * square + 17_325.0) * square + 135_135.0)
        / (((28.0 * square + 3150.0) * square + 62_370.0) * square + 135_135.0)
}

impl Network {
    /// Trust falls from 1 at the edge of the training data to 0 at this scaled distance from its centre.
    pub const UNTRUSTED_BEYOND: f64 = 1.5;
    /// A unit's output is constant for sums beyond this.
    pub const SATURATION: f64 = 4.97;

    /// The network's output, fading to the training target's mean for inputs unlike any that it has seen.
    pub fn predict(&self, inputs: &[f64]) -> f64 {
        // Clearing the larger scratch space would take longer than a small network does.
        if self.inputs.len() <= 8 {
            self.predict_in(&mut [0.0; 8], inputs)
        } else {
            self.predict_in(&mut [0.0; MAX_SIZE], inputs)
        }
    }

    #[inline(always)]
    fn predict_in(&self, scaled: &mut [f64], inputs: &[f64]) -> f64 {
        let mut farthest = 0.0_f64;
        for ((scaled, scale), &input) in scaled.iter_mut().zip(&self.inputs).zip(inputs) {
            *scaled = scale.apply(input);
            farthest = farthest.max(scaled.abs());
        }
        let trust =
            ((Self::UNTRUSTED_BEYOND - farthest) / (Self::UNTRUSTED_BEYOND - 1.0)).clamp(0.0, 1.0);
        let unit = |unit: &Neuron| {
            unit.output_weight
                * tanh(
                    unit.bias
                        + unit
                            .weights
                            .iter()
                            .zip(&*scaled)
                            .map(|(w, x)| w * x)
                            .sum::<f64>(),
                )
        };
        self.output.centre
            + trust
                * self.output.half_range
                * (self.bias + self.units.iter().map(unit).sum::<f64>())
    }

    /// Whether a network from a message or a file has `inputs` inputs and usable numbers.
    pub fn is_sound(&self, inputs: usize) -> bool {
        let modest = |value: &f64| value.abs() < 1e12;
        let scale = |scale: &Scale| {
            modest(&scale.centre) && modest(&scale.half_range) && scale.half_range > 0.0
        };
        let unit = |unit: &Neuron| {
            unit.weights.len() == inputs
                && unit
                    .weights
                    .iter()
                    .chain([&unit.bias, &unit.output_weight])
                    .all(modest)
        };
        self.inputs.len() == inputs
            && inputs.max(self.units.len()) <= MAX_SIZE
            && self.inputs.iter().chain([&self.output]).all(scale)
            && self.units.iter().all(unit)
            && modest(&self.bias)
    }
}
