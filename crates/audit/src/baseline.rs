//! What a staircase would have cost by itself, from its days in shadow mode.

use nalgebra::{Matrix3, Vector3};
use warmgrid_wire::Day;

use crate::day::{cost_eur, priced_weather};

pub(crate) const FEWEST_DAYS: usize = 14;
/// It says nothing of days that are this much colder or warmer than any that it has seen.
const REACH_K: f64 = 3.0;
const MOST_CORRELATION: f64 = 0.8;
const RIDGE: f64 = 1e-9;

pub(crate) struct Baseline {
    factors: Vector3<f64>,
    inverse_squares: Matrix3<f64>,
    /// Of a day's error, widened for what one day's has in common with the next's.
    variance: f64,
    outdoor_c: [f64; 2],
    pub freedom: usize,
    /// A day's root-mean-square error over the mean cost: CV(RMSE).
    pub error_share: f64,
}

impl Baseline {
    /// From one staircase's complete days in shadow mode, in order.
    pub fn fit(days: &[&Day]) -> Option<Self> {
        let freedom = days
            .len()
            .checked_sub(3)
            .filter(|_| days.len() >= FEWEST_DAYS)?;
        let squares: Matrix3<f64> = days
            .iter()
            .map(|day| priced_weather(day) * priced_weather(day).transpose())
            .sum();
        let inverse_squares =
            (squares + Matrix3::from_diagonal_element(RIDGE * squares.trace())).try_inverse()?;
        let factors = inverse_squares
            * days
                .iter()
                .map(|day| priced_weather(day) * cost_eur(day))
                .sum::<Vector3<f64>>();
        let errors: Vec<f64> = days
            .iter()
            .map(|day| cost_eur(day) - factors.dot(&priced_weather(day)))
            .collect();
        let squared: f64 = errors.iter().map(|error| error * error).sum();
        let lagged: f64 = errors.windows(2).map(|pair| pair[0] * pair[1]).sum();
        let correlation = (lagged / (squared + f64::MIN_POSITIVE)).clamp(0.0, MOST_CORRELATION);
        let variance = squared / freedom as f64;
        let outdoors_c = days.iter().filter_map(|day| day.outdoor_c);
        Some(Self {
            factors,
            inverse_squares,
            variance: variance * (1.0 + correlation) / (1.0 - correlation),
            outdoor_c: [
                outdoors_c.clone().reduce(f64::min)? - REACH_K,
                outdoors_c.reduce(f64::max)? + REACH_K,
            ],
            freedom,
            error_share: variance.sqrt() * days.len() as f64
                / days.iter().map(|day| cost_eur(day)).sum::<f64>(),
        })
    }

    pub fn reaches(&self, day: &Day) -> bool {
        day.outdoor_c
            .is_some_and(|c| (self.outdoor_c[0]..=self.outdoor_c[1]).contains(&c))
    }

    /// The cost of `days` together, and its standard error.
    pub fn predict(&self, days: &[&Day]) -> [f64; 2] {
        let drivers: Vector3<f64> = days.iter().map(|day| priced_weather(day)).sum();
        let leverage = drivers.dot(&(self.inverse_squares * drivers));
        [
            self.factors.dot(&drivers),
            (self.variance * (days.len() as f64 + leverage)).sqrt(),
        ]
    }
}
