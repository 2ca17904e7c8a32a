//! The Levenberg-Marquardt method, with optional Bayesian regularisation.

use nalgebra::{DMatrix, DMatrixView, DVector};

/// A step that needs more damping is too short to matter, so the search ends.
const MAX_DAMPING: f64 = 1e10;
/// The search ends after this many steps in a row that each gain less than the tolerance.
const STALLED_STEPS: usize = 3;
/// The evidence is weighed at every third step, and not at the first two, whose residuals would pass for noise.
const EVIDENCE_EVERY: usize = 3;

const SMALL: usize = 8;

pub(crate) trait LeastSquares {
    /// Target minus output, for each observation.
    fn residuals(&mut self, parameters: &DVector<f64>) -> DVector<f64>;

    /// The outputs' derivatives, a row an observation, at the parameters last given to `residuals`.
    /// Forward differences, unless the problem knows better.
    fn jacobian(&mut self, parameters: &DVector<f64>) -> DMatrix<f64> {
        const STEP: f64 = 1e-5;
        let here = self.residuals(parameters);
        let column = |index| {
            let mut moved = parameters.clone();
            moved[index] += STEP;
            (&here - self.residuals(&moved)) / STEP
        };
        DMatrix::from_columns(&(0..parameters.len()).map(column).collect::<Vec<_>>())
    }
}

/// What is added to the sum of squared residuals, times the sum of squared parameters.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Penalty {
    Fixed(f64),
    /// Re-estimated from the evidence, after MacKay, beginning at `start`. Residuals that run in streaks say less than
    /// their number suggests: `streak` is how many of them count as one.
    Bayesian {
        streak: f64,
        start: f64,
    },
}

impl Penalty {
    /// For independent residuals and weights that have not been trained yet.
    pub const EVIDENCE: Self = Self::Bayesian {
        streak: 1.0,
        start: 1e-3,
    };
}

#[derive(Clone, Debug)]
pub(crate) struct Fitted {
    pub parameters: DVector<f64>,
    pub squared_error: f64,
    /// How many parameters the data determine, rather than the penalty.
    pub effective_parameters: f64,
    pub penalty: f64,
}

/// Takes up to `steps` steps, and fewer once they gain less than the share `tolerance`.
pub(crate) fn minimise(
    problem: &mut impl LeastSquares,
    mut parameters: DVector<f64>,
    penalty: Penalty,
    steps: usize,
    tolerance: f64,
) -> Fitted {
    let count = parameters.len();
    let shifted = |matrix: &DMatrix<f64>, by: f64| {
        (matrix + DMatrix::from_diagonal_element(count, count, by)).cholesky()
    };
    let mut residuals = problem.residuals(&parameters);
    let (Penalty::Fixed(mut weight)
    | Penalty::Bayesian {
        start: mut weight, ..
    }) = penalty;
    let mut damping = 1.0;
    let mut effective_parameters = count as f64;
    let mut stalled = 0;
    for step in 0..steps {
        let jacobian = problem.jacobian(&parameters);
        let curvature = gram(&jacobian);
        if let (Penalty::Bayesian { streak, .. }, 2) = (penalty, step % EVIDENCE_EVERY)
            && let Some(trace) =
                shifted(&curvature, weight).map(|factor| inverse_trace(factor.l_dirty()))
        {
            effective_parameters = (count as f64 - weight * trace).max(0.5);
            let noise =
                residuals.norm_squared() / (residuals.len() as f64 - effective_parameters).max(1.0);
            weight = (streak * noise * effective_parameters / parameters.norm_squared().max(1e-9))
                .clamp(1e-9, 1e6);
        }
        let descent = jacobian.tr_mul(&residuals) - weight * &parameters;
        let before = residuals.norm_squared() + weight * parameters.norm_squared();
        let mut gain = None;
        while gain.is_none() && damping < MAX_DAMPING {
            let trial = shifted(&curvature, weight + damping)
                .map(|factor| &parameters + factor.solve(&descent));
            if let Some(trial) = trial {
                let left = problem.residuals(&trial);
                let after = left.norm_squared() + weight * trial.norm_squared();
                if after < before {
                    parameters = trial;
                    residuals = left;
                    gain = Some(1.0 - after / before);
                }
            }
            damping = if gain.is_some() {
                (damping / 4.0).max(1e-12)
            } else {
                damping * 6.0
            };
        }
        stalled = if gain.is_some_and(|gain| gain < tolerance) {
            stalled + 1
        } else {
            0
        };
        if gain.is_none() || stalled >= STALLED_STEPS {
            break;
        }
    }
    Fitted {
        parameters,
        squared_error: residuals.norm_squared(),
        effective_parameters,
        penalty: weight,
    }
}

/// `Jᵀ J`, which is most of the work. It only steers the step, so single precision will do.
fn gram(jacobian: &DMatrix<f64>) -> DMatrix<f64> {
    let (rows, columns) = jacobian.shape();
    // nalgebra multiplies small matrices by a routine that writes out of bounds for a view with these strides.
    if rows.min(columns) < SMALL {
        return jacobian.tr_mul(jacobian);
    }
    let single: Vec<f32> = jacobian
        .as_slice()
        .iter()
        .map(|&value| value as f32)
        .collect();
    let transposed = DMatrixView::from_slice_with_strides(&single, columns, rows, rows, 1);
    (transposed * DMatrixView::from_slice(&single, rows, columns)).map(f64::from)
}

/// The trace of a matrix's inverse from its Cholesky factor, which is the sum of squares of the factor's inverse.
fn inverse_trace(lower: &DMatrix<f64>) -> f64 {
    let size = lower.nrows();
    let mut trace = 0.0;
    let mut column = vec![0.0; size];
    for first in 0..size {
        column.fill(0.0);
        column[first] = 1.0;
        for (pivot, factor) in lower.as_slice().chunks_exact(size).enumerate().skip(first) {
            let value = column[pivot] / factor[pivot];
            column[pivot + 1..]
                .iter_mut()
                .zip(&factor[pivot + 1..])
                .for_each(|(rest, factor)| *rest -= value * factor);
            trace += value * value;
        }
    }
    trace
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_gram_matrix_is_right_for_every_small_shape() {
        for (rows, columns) in (1..14).flat_map(|rows| (1..14).map(move |columns| (rows, columns)))
        {
            let jacobian = DMatrix::from_fn(rows, columns, |row, column| {
                ((3 * row + 7 * column) % 5) as f64
            });
            assert_eq!(gram(&jacobian), jacobian.transpose() * &jacobian);
        }
    }
}
