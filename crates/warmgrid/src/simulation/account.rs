//! The totals of one run, from the twin's true values.

use jiff::civil::Date;
use warmgrid_site::{Rates, STEP_HOURS, STEPS_PER_DAY, Site, Step};
use warmgrid_twin::Tally;

use super::closed_loop::Conduct;

/// The district in one step.
#[derive(Clone, Copy, Debug)]
pub(super) struct Point {
    pub step: Step,
    pub price_eur_per_kwh: f64,
    /// At the grid connection.
    pub power_kw: f64,
    /// For electricity and gas.
    pub energy_eur: f64,
    pub heat_kwh: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Account {
    site: Site,
    /// Each staircase's last step.
    pub last: Vec<Tally>,
    pub conduct: Conduct,
    pub points: Vec<Point>,
    /// Sums over all staircases and steps. What the tanks hold is their gain since the start.
    pub total: Tally,
    pub stored_kwh: f64,
    pub bought_kwh: f64,
    pub pv_used_kwh: f64,
    /// What the same meters would have paid and bought with no heating at all.
    pub unheated_eur: f64,
    pub unheated_bought_kwh: f64,
    /// The sum over steps of the rooms' mean temperature.
    pub room_c_steps: f64,
}

impl Account {
    pub fn new(site: &Site) -> Self {
        let (last, conduct, points, total, pv_used_kwh) = Default::default();
        Self {
            site: site.without_blocks(),
            last,
            conduct,
            points,
            total,
            stored_kwh: 0.0,
            bought_kwh: 0.0,
            pv_used_kwh,
            unheated_eur: 0.0,
            unheated_bought_kwh: 0.0,
            room_c_steps: 0.0,
        }
    }

    pub fn add(&mut self, step: Step, rates: Rates, tallies: &[Tally]) {
        let mut point =
            Point { step, price_eur_per_kwh: rates.buy_eur_per_kwh, power_kw: 0.0, energy_eur: 0.0, heat_kwh: 0.0 };
        for (tally, before) in tallies.iter().zip(&self.last) {
            self.total.add(tally);
            self.total.tanks_hold_kwh += tally.tanks_hold_kwh - before.tanks_hold_kwh;
            self.stored_kwh += tally.stored_since_kwh(before);
            self.bought_kwh += tally.net_kwh().max(0.0);
            let unheated_kwh = tally.other_electricity_kwh - tally.pv_kwh;
            self.pv_used_kwh += tally.pv_kwh.min(tally.electricity_kwh());
            self.unheated_eur += rates.bill_eur(unheated_kwh);
            self.unheated_bought_kwh += unheated_kwh.max(0.0);
            self.room_c_steps += tally.rooms_c / tallies.len() as f64;
            point.power_kw += tally.net_kwh() / STEP_HOURS;
            point.energy_eur += rates.bill_eur(tally.net_kwh()) + self.site.tariff.gas_eur_per_kwh * tally.gas_kwh;
            point.heat_kwh += tally.pump_output_kwh();
        }
        self.total.safety_violations +=
            u32::from(self.site.grid_limit.at(step, &self.site.zone).is_some_and(|limit_kw| point.power_kw > limit_kw));
        self.points.push(point);
    }

    pub fn date(&self, point: &Point) -> Date {
        self.site.zone.local(point.step.start()).date
    }

    pub fn months(&self) -> impl Iterator<Item = &[Point]> {
        self.points.chunk_by(|a, b| self.date(a).first_of_month() == self.date(b).first_of_month())
    }

    /// A month's demand charge is counted for the share of it that was simulated.
    pub fn bill_of_eur(&self, month: &[Point]) -> f64 {
        let share = month.len() as f64 / (STEPS_PER_DAY as f64 * f64::from(self.date(&month[0]).days_in_month()));
        month.iter().map(|point| point.energy_eur).sum::<f64>()
            + self.site.tariff.demand_eur_per_kw_month * peak_kw(month) * share.min(1.0)
    }

    /// Of gas, and of `bought_kwh` from the grid.
    pub fn co2_kg(&self, bought_kwh: f64) -> f64 {
        self.site.tariff.grid_co2_kg_per_kwh * bought_kwh + self.site.tariff.gas_co2_kg_per_kwh * self.total.gas_kwh
    }

    pub fn days(&self) -> impl Iterator<Item = &[Point]> {
        self.points.chunk_by(|a, b| self.date(a) == self.date(b))
    }

    pub fn bill_eur(&self) -> f64 {
        self.months().map(|month| self.bill_of_eur(month)).sum()
    }

    pub fn cop(&self) -> Option<f64> {
        (self.total.pump_electricity_kwh > 0.0).then(|| self.total.pump_output_kwh() / self.total.pump_electricity_kwh)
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
