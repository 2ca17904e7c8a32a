//! The totals of one run, from the twin's true values.

use warmgrid_site::{STEP_HOURS, Site, Step, Zone};
use warmgrid_twin::Tally;

use super::closed_loop::Conduct;

/// The district in one step.
#[derive(Clone, Copy, Debug)]
pub(super) struct Point {
    pub step: Step,
    pub price_eur_per_kwh: f64,
    pub power_kw: f64,
    pub heat_kwh: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Account {
    zone: Zone,
    grid_limit_kw: Option<f64>,
    /// Each staircase's last step.
    pub last: Vec<Tally>,
    pub conduct: Conduct,
    pub points: Vec<Point>,
    /// Sums over all staircases and steps. What the tanks and rooms hold is their gain since the start.
    pub total: Tally,
}

impl Account {
    pub fn new(site: &Site) -> Self {
        Self {
            zone: site.zone.clone(),
            grid_limit_kw: site.grid_limit_kw,
            last: Vec::new(),
            conduct: Conduct::default(),
            points: Vec::new(),
            total: Tally::default(),
        }
    }

    pub fn add(&mut self, step: Step, price_eur_per_kwh: f64, tallies: &[Tally]) {
        for (tally, before) in tallies.iter().zip(&self.last) {
            self.total.add(tally);
            self.total.tanks_hold_kwh += tally.tanks_hold_kwh - before.tanks_hold_kwh;
            self.total.rooms_hold_kwh += tally.rooms_hold_kwh - before.rooms_hold_kwh;
        }
        let power_kw = tallies.iter().map(Tally::electricity_kwh).sum::<f64>() / STEP_HOURS;
        self.total.safety_violations += u32::from(self.grid_limit_kw.is_some_and(|limit_kw| power_kw > limit_kw));
        self.points.push(Point {
            step,
            price_eur_per_kwh,
            power_kw,
            heat_kwh: tallies.iter().map(Tally::pump_heat_kwh).sum(),
        });
    }

    pub fn days(&self) -> impl Iterator<Item = &[Point]> {
        self.points.chunk_by(|a, b| self.zone.local(a.step.start()).date == self.zone.local(b.step.start()).date)
    }

    pub fn bill_eur(&self) -> f64 {
        self.points.iter().map(|point| point.price_eur_per_kwh * point.power_kw * STEP_HOURS).sum()
    }

    pub fn cop(&self) -> Option<f64> {
        (self.total.pump_electricity_kwh > 0.0).then(|| self.total.pump_heat_kwh() / self.total.pump_electricity_kwh)
    }

    /// What the tanks' heat balance leaves unexplained, as a share of the heat that passed through them.
    pub fn energy_balance_error(&self) -> f64 {
        let [gained_kwh, lost_kwh] = self.total.heat_balance_kwh();
        (gained_kwh - lost_kwh - self.total.tanks_hold_kwh).abs() / gained_kwh.max(lost_kwh).max(1e-9)
    }

    /// Heat made at low prices less heat made at high ones, over both. A price is low or high when it lies
    /// one standard deviation or more from its day's mean. `None` if no heat was made at either.
    pub fn flexibility_factor(&self) -> Option<f64> {
        let (mut low_kwh, mut high_kwh) = (0.0, 0.0);
        for day in self.days() {
            let mean = |value: &dyn Fn(f64) -> f64| {
                day.iter().map(|point| value(point.price_eur_per_kwh)).sum::<f64>() / day.len() as f64
            };
            let centre = mean(&|price| price);
            let deviation = mean(&|price| (price - centre).powi(2)).sqrt().max(1e-9);
            // With two prices, only one of them can be a deviation from the mean, and the other stands opposite.
            let (cheapest, dearest) = day.iter().fold((f64::MAX, f64::MIN), |(low, high), it| {
                (low.min(it.price_eur_per_kwh), high.max(it.price_eur_per_kwh))
            });
            for point in day.iter().filter(|_| dearest - cheapest > 1e-9) {
                low_kwh +=
                    if point.price_eur_per_kwh <= (centre - deviation).max(cheapest) { point.heat_kwh } else { 0.0 };
                high_kwh +=
                    if point.price_eur_per_kwh >= (centre + deviation).min(dearest) { point.heat_kwh } else { 0.0 };
            }
        }
        (low_kwh + high_kwh > 0.0).then(|| (low_kwh - high_kwh) / (low_kwh + high_kwh))
    }
}

pub(super) fn peak_kw(points: &[Point]) -> f64 {
    points.iter().map(|point| point.power_kw).fold(0.0, f64::max)
}
