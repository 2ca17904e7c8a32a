//! A value with its interval.

use schemars::JsonSchema;
use serde::Serialize;
use statrs::distribution::{ContinuousCDF, StudentsT};

/// Beyond this, Student's quantile is the normal one to 0.003. The search for it does not end for huge ones.
const MOST_FREEDOM: usize = 1000;

/// With its interval, which for a trial is of 95 %.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, JsonSchema)]
pub struct Estimate {
    pub value: f64,
    pub low: f64,
    pub high: f64,
}

impl Estimate {
    /// `None` unless it is a number.
    pub(crate) fn new(value: f64, standard_error: f64, freedom: usize) -> Option<Self> {
        let student = StudentsT::new(0.0, 1.0, freedom.min(MOST_FREEDOM) as f64).ok()?;
        let half = student.inverse_cdf(0.975) * standard_error;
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
    use super::Estimate;

    #[test]
    fn the_interval_is_students_of_95_percent() {
        let half = |freedom| Estimate::new(0.0, 1.0, freedom).map(|it| (it.high * 1000.0).round());
        assert_eq!(
            [0, 1, 6, 30, usize::MAX].map(half),
            [
                None,
                Some(12706.0),
                Some(2447.0),
                Some(2042.0),
                Some(1962.0)
            ]
        );
        assert!(
            (1..=super::MOST_FREEDOM)
                .map(half)
                .is_sorted_by(|a, b| a >= b)
        );
    }
}
