//! Training a network: scaling, Nguyen-Widrow starts, and the Jacobian for Levenberg-Marquardt.

use nalgebra::{DMatrix, DVector};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use warmgrid_site::Seed;

use crate::network::tanh;
use crate::{LeastSquares, Network, Neuron, Penalty, Scale, minimise};

/// Observations: `inputs` has a row for each target.
#[derive(Clone, Debug)]
pub struct Data {
    pub inputs: DMatrix<f64>,
    pub targets: DVector<f64>,
}

impl Data {
    pub fn from_rows<R: AsRef<[f64]>>(width: usize, rows: impl Iterator<Item = (R, f64)>) -> Self {
        let mut inputs = Vec::new();
        let mut targets = Vec::new();
        for (row, target) in rows {
            inputs.extend_from_slice(&row.as_ref()[..width]);
            targets.push(target);
        }
        Self {
            inputs: DMatrix::from_row_slice(targets.len(), width, &inputs),
            targets: targets.into(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Training {
    pub units: usize,
    /// Starts from different weights. The one with the lowest information criterion is kept.
    pub restarts: usize,
    pub steps: usize,
    pub tolerance: f64,
    pub penalty: Penalty,
}

#[derive(Clone, Debug)]
pub struct Trained {
    pub network: Network,
    pub effective_parameters: f64,
    /// The penalty on the weights with which training ended.
    pub penalty: f64,
    /// The Bayesian information criterion of the one-step error: lower is better.
    pub bic: f64,
}

/// `data` must have at least one row.
pub fn train(data: &Data, training: Training, seed: Seed) -> Trained {
    let mut layer = Layer::new(data, training.units);
    let attempt = |restart| {
        layer.fit(
            nguyen_widrow(
                data.inputs.ncols(),
                training.units,
                seed.numbered(restart as i64),
            ),
            training,
        )
    };
    (0..training.restarts.max(1))
        .map(attempt)
        .min_by(|a, b| a.bic.total_cmp(&b.bic))
        .expect("at least one start")
}

/// Goes on from where `network` is, which takes far fewer steps than a new start.
pub(crate) fn retrain(data: &Data, training: Training, network: &Network) -> Trained {
    let mut layer = Layer::new(data, network.units.len());
    let mut parameters = Vec::new();
    for unit in &network.units {
        let scales = || {
            unit.weights
                .iter()
                .zip(network.inputs.iter().zip(&layer.scales))
        };
        parameters
            .extend(scales().map(|(weight, (old, new))| weight * new.half_range / old.half_range));
        parameters.push(
            unit.bias
                + scales()
                    .map(|(weight, (old, new))| weight * old.apply(new.centre))
                    .sum::<f64>(),
        );
        parameters.push(unit.output_weight * network.output.half_range / layer.output.half_range);
    }
    parameters.push(
        layer
            .output
            .apply(network.output.centre + network.output.half_range * network.bias),
    );
    layer.fit(parameters.into(), training)
}

/// An input that never varied gets a narrow span, so that any other value counts as unseen.
fn span(low: f64, high: f64) -> Scale {
    let centre = (low + high) / 2.0;
    Scale {
        centre,
        half_range: ((high - low) / 2.0).max(1e-3 * centre.abs()).max(1e-6),
    }
}

// Parameters are laid out unit by unit (its weights, its bias, its output weight), with the output's bias last.

/// Spreads the units' steep regions evenly over the scaled inputs.
fn nguyen_widrow(inputs: usize, units: usize, seed: Seed) -> DVector<f64> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed.0);
    let length = 0.7 * (units as f64).powf(1.0 / inputs as f64);
    let mut parameters = Vec::new();
    for _ in 0..units {
        let direction = DVector::from_fn(inputs, |_, _| random.random_range(-1.0..1.0_f64));
        parameters.extend((length * direction.normalize()).iter());
        parameters.extend([
            random.random_range(-length..length),
            random.random_range(-0.3..0.3),
        ]);
    }
    parameters.push(0.0);
    parameters.into()
}

fn unpack(parameters: &DVector<f64>, inputs: &[Scale], output: Scale) -> Network {
    let width = inputs.len();
    let unit = |own: &[f64]| Neuron {
        weights: own[..width].to_vec(),
        bias: own[width],
        output_weight: own[width + 1],
    };
    Network {
        inputs: inputs.to_vec(),
        units: parameters
            .as_slice()
            .chunks_exact(width + 2)
            .map(unit)
            .collect(),
        bias: parameters[parameters.len() - 1],
        output,
    }
}

/// The network on scaled data, as a least-squares problem.
struct Layer {
    scales: Vec<Scale>,
    output: Scale,
    /// With a last column of ones for the biases.
    inputs: DMatrix<f64>,
    targets: DVector<f64>,
    activations: DMatrix<f64>,
}

impl Layer {
    fn new(data: &Data, units: usize) -> Self {
        let scales: Vec<Scale> = data
            .inputs
            .column_iter()
            .map(|column| span(column.min(), column.max()))
            .collect();
        let output = Scale {
            centre: data.targets.mean(),
            half_range: data.targets.variance().sqrt().max(1e-9),
        };
        let scaled = |row, column: usize| {
            scales
                .get(column)
                .map_or(1.0, |scale| scale.apply(data.inputs[(row, column)]))
        };
        Self {
            inputs: DMatrix::from_fn(data.targets.len(), scales.len() + 1, scaled),
            targets: data.targets.map(|target| output.apply(target)),
            activations: DMatrix::zeros(data.targets.len(), units),
            scales,
            output,
        }
    }

    fn fit(&mut self, start: DVector<f64>, training: Training) -> Trained {
        let fitted = minimise(
            self,
            start,
            training.penalty,
            training.steps,
            training.tolerance,
        );
        let rows = self.targets.len() as f64;
        let variance = fitted.squared_error / rows * self.output.half_range.powi(2);
        Trained {
            network: unpack(&fitted.parameters, &self.scales, self.output),
            effective_parameters: fitted.effective_parameters,
            penalty: fitted.penalty,
            bic: rows * variance.max(1e-300).ln() + fitted.effective_parameters * rows.ln(),
        }
    }
}

impl LeastSquares for Layer {
    fn residuals(&mut self, parameters: &DVector<f64>) -> DVector<f64> {
        let width = self.inputs.ncols();
        let mut residuals = self.targets.add_scalar(-parameters[parameters.len() - 1]);
        for (unit, mut activation) in self.activations.column_iter_mut().enumerate() {
            activation.gemv(
                1.0,
                &self.inputs,
                &parameters.rows(unit * (width + 1), width),
                0.0,
            );
            activation
                .as_mut_slice()
                .iter_mut()
                .for_each(|sum| *sum = tanh(*sum));
            residuals.axpy(-parameters[unit * (width + 1) + width], &activation, 1.0);
        }
        residuals
    }

    fn jacobian(&mut self, parameters: &DVector<f64>) -> DMatrix<f64> {
        let (rows, width) = self.inputs.shape();
        let mut columns = Vec::with_capacity(rows * parameters.len());
        for (unit, activation) in self.activations.as_slice().chunks_exact(rows).enumerate() {
            let weight = parameters[unit * (width + 1) + width];
            for input in self.inputs.as_slice().chunks_exact(rows) {
                columns.extend(
                    activation
                        .iter()
                        .zip(input)
                        .map(|(a, x)| weight * (1.0 - a * a) * x),
                );
            }
            columns.extend_from_slice(activation);
        }
        columns.resize(rows * parameters.len(), 1.0);
        DMatrix::from_vec(rows, parameters.len(), columns)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Differenced(Layer);

    impl LeastSquares for Differenced {
        fn residuals(&mut self, parameters: &DVector<f64>) -> DVector<f64> {
            self.0.residuals(parameters)
        }
    }

    #[test]
    fn the_jacobian_matches_finite_differences() {
        let rows = (0..30)
            .map(f64::from)
            .map(|x| ([x.sin(), (0.3 * x).cos(), x / 30.0], x.cos()));
        let data = Data::from_rows(3, rows);
        let layer = || Layer::new(&data, 5);
        let parameters = nguyen_widrow(3, 5, Seed(4));
        let mut exact = layer();
        exact.residuals(&parameters);
        let difference = exact.jacobian(&parameters) - Differenced(layer()).jacobian(&parameters);
        assert!(difference.amax() < 1e-4, "{}", difference.amax());
    }

    #[test]
    fn starting_weights_have_the_length_that_nguyen_and_widrow_give() {
        let network = unpack(
            &nguyen_widrow(2, 9, Seed(1)),
            &[span(0.0, 1.0); 2],
            span(0.0, 1.0),
        );
        assert!(
            network
                .units
                .iter()
                .all(|unit| (unit.weights[0].hypot(unit.weights[1]) - 2.1).abs() < 1e-12)
        );
    }
}
