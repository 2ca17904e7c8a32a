//! What is kept of a day once its steps are forgotten.

use jiff::civil::Date;

/// The district in one step.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Point {
    pub price_eur_per_kwh: f64,
    /// At the grid connection.
    pub power_kw: f64,
    pub heat_kwh: f64,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Day {
    pub date: Date,
    pub steps: usize,
    pub mean_price_eur_per_kwh: f64,
    pub peak_kw: f64,
    /// Heat made at prices that lie one standard deviation or more below the day's mean, and above it.
    pub cheap_heat_kwh: f64,
    pub dear_heat_kwh: f64,
}

impl Day {
    pub fn new(date: Date, points: &[Point]) -> Self {
        let prices = || points.iter().map(|point| point.price_eur_per_kwh);
        let mean = prices().sum::<f64>() / points.len() as f64;
        let deviation = (prices().map(|price| (price - mean).powi(2)).sum::<f64>()
            / points.len() as f64)
            .sqrt();
        let cheapest = prices().fold(f64::MAX, f64::min);
        let dearest = prices().fold(f64::MIN, f64::max);
        let heat_kwh = |wanted: &dyn Fn(f64) -> bool| {
            let counted = points
                .iter()
                .filter(|point| dearest - cheapest > 1e-9 && wanted(point.price_eur_per_kwh));
            counted.map(|point| point.heat_kwh).sum()
        };
        Self {
            date,
            steps: points.len(),
            mean_price_eur_per_kwh: mean,
            peak_kw: points
                .iter()
                .map(|point| point.power_kw)
                .fold(0.0, f64::max),
            // With two prices, only one of them can be a deviation from the mean, and the other stands opposite.
            cheap_heat_kwh: heat_kwh(&|price| price <= (mean - deviation).max(cheapest)),
            dear_heat_kwh: heat_kwh(&|price| price >= (mean + deviation).min(dearest)),
        }
    }
}

pub(super) fn peak_kw(days: &[Day]) -> f64 {
    days.iter().map(|day| day.peak_kw).fold(0.0, f64::max)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The steps make 1, 2, 4... kWh, so a sum shows which of them were counted.
    fn cheap_and_dear_kwh(prices: &[f64]) -> (f64, f64) {
        let point = |(step, &price_eur_per_kwh)| Point {
            price_eur_per_kwh,
            heat_kwh: f64::from(1_u32 << step),
            ..Point::default()
        };
        let day = Day::new(
            Date::ZERO,
            &prices.iter().enumerate().map(point).collect::<Vec<_>>(),
        );
        (day.cheap_heat_kwh, day.dear_heat_kwh)
    }

    #[test]
    fn heat_is_cheap_or_dear_only_at_prices_far_from_the_mean() {
        assert_eq!(
            cheap_and_dear_kwh(&[0.1, 0.11, 0.29, 0.3, 0.31, 0.49, 0.5]),
            (3.0, 96.0)
        );
        assert_eq!(cheap_and_dear_kwh(&[0.1, 0.2, 0.2, 0.2]), (1.0, 14.0));
        assert_eq!(cheap_and_dear_kwh(&[0.2, 0.2, 0.2]), (0.0, 0.0));
    }
}
