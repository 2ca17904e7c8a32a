//! One step's inputs and targets, as an actor keeps them for training.

use serde::{Deserialize, Serialize};
use warmgrid_site::Step;

pub const MAX_INPUTS: usize = 8;

pub(crate) const MAX_OUTPUTS: usize = 2;

/// One step of a component, as measured.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sample {
    pub step: Step,
    pub inputs: [f32; MAX_INPUTS],
    /// Measured minus the physical model's output.
    pub residuals: [f32; MAX_OUTPUTS],
}

impl Sample {
    pub fn new(step: Step, inputs: &[f64], residuals: &[f64]) -> Self {
        fn padded<const N: usize>(values: &[f64]) -> [f32; N] {
            std::array::from_fn(|index| values.get(index).map_or(0.0, |&value| value as f32))
        }
        Self {
            step,
            inputs: padded(inputs),
            residuals: padded(residuals),
        }
    }

    pub fn inputs(&self) -> [f64; MAX_INPUTS] {
        self.inputs.map(f64::from)
    }

    pub fn residual(&self, output: usize) -> f64 {
        self.residuals[output].into()
    }
}
