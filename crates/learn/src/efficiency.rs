//! What a pump's meters say of its COP at the supply temperature, and so of its part load.
//!
//! The supply is the water that the pump works on, plus a lift that grows with its power. A linear fit takes up that
//! lift, the circulator, and whatever the datasheet gets wrong.

use nalgebra::{SMatrix, SVector};
use serde::{Deserialize, Serialize};

const TERMS: usize = 5;
/// Before any sample: the datasheet holds at a third of full power, and each further third costs 4 %.
const USUAL: [f64; TERMS] = [0.96, 0.12, 0.0, 0.0, 0.0];
/// The usual factors weigh as much as this much running.
const PRIOR_HOURS: f64 = 0.05;
/// Samples are forgotten in about this much running, so that the fit follows the season.
const MEMORY_HOURS: f64 = 100.0;
/// Samples outside these multiples of the datasheet's electricity are faults of a meter.
const PLAUSIBLE: std::ops::RangeInclusive<f64> = 0.4..=3.0;
/// The air at which the factor is stated, as in a datasheet.
const USUAL_OUTDOOR_C: f64 = 7.0;
/// The water at which it is stated.
const USUAL_INTAKE_C: f64 = 40.0;

/// How a pump is running.
#[derive(Clone, Copy, Debug)]
pub struct Operation {
    /// Its heat as a share of its rating.
    pub load: f64,
    pub outdoor_c: f64,
    pub intake_c: f64,
}

impl Operation {
    fn terms(&self) -> SVector<f64, TERMS> {
        let outdoor = self.outdoor_c - USUAL_OUTDOOR_C;
        let intake = self.intake_c - USUAL_INTAKE_C;
        [
            1.0,
            self.load,
            1.0 / self.load,
            outdoor / 10.0,
            intake / 10.0,
        ]
        .into()
    }
}

/// At one outdoor temperature: the pump's electricity over its datasheet's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Efficiency {
    pub base: f64,
    pub per_load: f64,
    /// What it takes whenever it runs weighs the more, the less heat it makes.
    pub over_load: f64,
    pub per_intake_c: f64,
}

impl Efficiency {
    pub fn factor(&self, load: f64, intake_c: f64) -> f64 {
        (self.base + self.per_load * load + self.over_load / load + self.per_intake_c * intake_c)
            .max(0.5)
    }
}

/// The sums of a least-squares fit that forgets. It is a stored format.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct EfficiencyLog {
    squares: [[f64; TERMS]; TERMS],
    products: [f64; TERMS],
}

impl EfficiencyLog {
    /// The pump took `factor` times the datasheet's electricity for `hours`.
    pub fn observe(&mut self, operation: Operation, factor: f64, hours: f64) {
        let terms = operation.terms();
        let kept = 1.0 - hours / MEMORY_HOURS;
        if !PLAUSIBLE.contains(&factor) || !terms.iter().all(|term| term.is_finite()) {
            return;
        }
        for (row, term) in terms.iter().enumerate() {
            self.products[row] = kept * self.products[row] + hours * term * factor;
            for (square, other) in self.squares[row].iter_mut().zip(&terms) {
                *square = kept * *square + hours * term * other;
            }
        }
    }

    /// Gives the efficiency at any outdoor temperature.
    pub fn fit(&self) -> impl Fn(f64) -> Efficiency + use<> {
        let usual = SVector::from(USUAL);
        let squares = SMatrix::from(self.squares) + SMatrix::from_diagonal_element(PRIOR_HOURS);
        let products = SVector::from(self.products) + PRIOR_HOURS * usual;
        let solved = squares.cholesky().map(|factor| factor.solve(&products));
        let [base, per_load, over_load, per_outdoor, per_intake] = solved
            .filter(|it| it.iter().all(|factor| factor.is_finite()))
            .unwrap_or(usual)
            .into();
        move |outdoor_c| Efficiency {
            base: base
                + (per_outdoor * (outdoor_c - USUAL_OUTDOOR_C) - per_intake * USUAL_INTAKE_C)
                    / 10.0,
            per_load,
            over_load,
            per_intake_c: per_intake / 10.0,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_what_power_and_warm_water_cost_and_ignores_a_dead_meter() {
        let truth =
            |it: Operation| 0.9 + 0.3 * it.load + 0.01 / it.load + 0.004 * (it.intake_c - 40.0);
        let mut log = EfficiencyLog::default();
        for minute in 0..3000 {
            let wave = |period: f64| (f64::from(minute) / period).sin();
            let operation = Operation {
                load: 0.6 + 0.35 * wave(17.0),
                outdoor_c: 5.0 * wave(200.0),
                intake_c: 42.0 + 8.0 * wave(41.0),
            };
            log.observe(
                operation,
                if minute % 50 == 0 {
                    0.0
                } else {
                    truth(operation)
                },
                1.0 / 60.0,
            );
        }
        let found = log.fit()(2.0);
        for (load, intake_c) in [(0.25, 35.0), (0.9, 50.0)] {
            assert!(
                (found.factor(load, intake_c)
                    - truth(Operation {
                        load,
                        outdoor_c: 2.0,
                        intake_c
                    }))
                .abs()
                    < 0.01
            );
        }
    }
}
