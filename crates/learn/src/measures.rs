//! How far predictions lie from measurements.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Measures {
    pub count: usize,
    pub rmse: f64,
    pub mae: f64,
    /// Mean absolute error as a percentage of each measurement, leaving out those that are zero.
    pub mape_percent: Option<f64>,
    /// `None`, like the next, where the measurements do not vary.
    pub r2: Option<f64>,
    /// One minus the error's norm over the norm of the measurements' deviation from their mean.
    pub goodness_of_fit: Option<f64>,
}

impl Measures {
    /// From pairs of prediction and measurement. `None` without any.
    pub fn of(pairs: &[(f64, f64)]) -> Option<Self> {
        let mean = |values: Vec<f64>| {
            (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
        };
        let over_all = |value: &dyn Fn(f64, f64) -> f64| {
            mean(pairs.iter().map(|&(p, m)| value(p, m)).collect())
        };
        let centre = over_all(&|_, measured| measured)?;
        let squared = over_all(&|predicted, measured| (predicted - measured).powi(2))?;
        let variance = over_all(&|_, measured| (measured - centre).powi(2))?;
        let unexplained = (variance > 0.0).then(|| squared / variance);
        Some(Self {
            count: pairs.len(),
            rmse: squared.sqrt(),
            mae: over_all(&|predicted, measured| (predicted - measured).abs())?,
            mape_percent: mean(
                pairs
                    .iter()
                    .filter(|p| p.1 != 0.0)
                    .map(|(p, m)| 100.0 * ((p - m) / m).abs())
                    .collect(),
            ),
            r2: unexplained.map(|share| 1.0 - share),
            goodness_of_fit: unexplained.map(|share| 1.0 - share.sqrt()),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn measures_match_a_worked_example() {
        let got = Measures::of(&[(1.0, 0.0), (3.0, 4.0), (1.0, 0.0), (5.0, 4.0)]).unwrap();
        let mape_percent = Some(25.0);
        let r2 = Some(0.75);
        let goodness_of_fit = Some(0.5);
        assert_eq!(
            got,
            Measures {
                count: 4,
                rmse: 1.0,
                mae: 1.0,
                mape_percent,
                r2,
                goodness_of_fit
            }
        );
        assert_eq!(Measures::of(&[]), None);
    }
}
