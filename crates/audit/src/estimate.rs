//! A value with its interval.

use schemars::JsonSchema;
use serde::Serialize;

/// With its interval, which for a trial is of 95 %.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, JsonSchema)]
pub struct Estimate {
    pub value: f64,
    pub low: f64,
    pub high: f64,
}

/// Student's 97.5 % quantile, by Fisher's expansion. From six degrees of freedom on, it is right to 0.01.
fn student(freedom: usize) -> f64 {
    const Z: f64 = 1.959_964;
    let freedom = freedom as f64;
    Z + (Z.powi(3) + Z) / (4.0 * freedom)
        + (5.0 * Z.powi(5) + 16.0 * Z.powi(3) + 3.0 * Z) / (96.0 * freedom.powi(2))
}

impl Estimate {
    /// `None` unless it is a number.
    pub(crate) fn new(value: f64, standard_error: f64, freedom: usize) -> Option<Self> {
        let half = student(freedom) * standard_error;
        (value + half).is_finite().then_some(Self {
            value,
            low: value - half,
            high: value + half,
        })
    }

    /// From what `value` becomes as each group of the data is left out in turn.
    pub(crate) fn jackknifed(value: f64, without_each: &[f64]) -> Option<Self> {
        let count = without_each.len() as f64;
        let mean = without_each.iter().sum::<f64>() / count;
        let variance = (count - 1.0) / count
            * without_each
                .iter()
                .map(|it| (it - mean).powi(2))
                .sum::<f64>();
        Self::new(value, variance.sqrt(), without_each.len() - 1)
    }

    /// `factor` is not negative.
    pub(crate) fn times(self, factor: f64) -> Self {
        Self {
            value: self.value * factor,
            low: self.low * factor,
            high: self.high * factor,
        }
    }

    pub fn covers(&self, value: f64) -> bool {
        (self.low..=self.high).contains(&value)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_quantiles_are_the_tables() {
        for (freedom, quantile) in [(6, 2.447), (10, 2.228), (30, 2.042)] {
            assert!(
                (super::student(freedom) - quantile).abs() < 0.015,
                "{freedom}"
            );
        }
    }
}
