//! A network in single precision, evaluated for all lanes at once.

use fearless_simd::prelude::*;
use warmgrid_learn::Network;

use super::Lanes;

pub(super) struct LaneNetwork<const INPUTS: usize> {
    /// Factor and offset that scale each input.
    scales: [[f32; 2]; INPUTS],
    /// Weights, bias, and output weight in the output's own unit.
    units: Vec<([f32; INPUTS], f32, f32)>,
    bias: f32,
    mean: f32,
}

impl<const INPUTS: usize> LaneNetwork<INPUTS> {
    pub fn new(network: &Network) -> Self {
        let spread = network.output.half_range;
        let scale = |index: usize| {
            [1.0, -network.inputs[index].centre]
                .map(|x| (x / network.inputs[index].half_range) as f32)
        };
        let units = network.units.iter().map(|unit| {
            (
                std::array::from_fn(|index| unit.weights[index] as f32),
                unit.bias as f32,
                (spread * unit.output_weight) as f32,
            )
        });
        Self {
            scales: std::array::from_fn(scale),
            units: units.collect(),
            bias: (spread * network.bias) as f32,
            mean: network.output.centre as f32,
        }
    }

    #[inline(always)]
    pub fn predict<S: Simd>(&self, simd: S, mut inputs: [Lanes<S>; INPUTS]) -> Lanes<S> {
        let mut farthest = Lanes::splat(simd, 0.0);
        for index in 0..INPUTS {
            inputs[index] = inputs[index].mul_add(self.scales[index][0], self.scales[index][1]);
            farthest = farthest.max(inputs[index].abs());
        }
        let mut output = Lanes::splat(simd, self.bias);
        for (weights, bias, output_weight) in &self.units {
            let mut sum = Lanes::splat(simd, *bias);
            for index in 0..INPUTS {
                sum = inputs[index].mul_add(weights[index], sum);
            }
            output = tanh(sum).mul_add(*output_weight, output);
        }
        let edge = Network::UNTRUSTED_BEYOND as f32;
        let trust = farthest
            .mul_add(-1.0 / (edge - 1.0), edge / (edge - 1.0))
            .max(0.0)
            .min(1.0);
        trust.mul_add(output, self.mean)
    }
}

/// The same rational function as in training.
#[inline(always)]
fn tanh<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let x = x
        .max(-Network::SATURATION as f32)
        .min(Network::SATURATION as f32);
    let square = x * x;
    let above = (square + 378.0)
        .mul_add(square, 17_325.0)
        .mul_add(square, 135_135.0);
    let below = square
        .mul_add(28.0, 3150.0)
        .mul_add(square, 62_370.0)
        .mul_add(square, 135_135.0);
    x * above / below
}
