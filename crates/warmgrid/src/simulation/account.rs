//! The totals of one run, from the twin's true values.

use warmgrid_site::{Month, Rates, STEP_HOURS, Site, Step};
use warmgrid_twin::{Scenario, Tally};
use warmgrid_web::RunStep;

use super::bills::Bills;
use super::closed_loop::Conduct;
use super::day::{Day, Point};

#[derive(Clone, Debug)]
pub(super) struct Account {
    site: Site,
    /// Each staircase's last step.
    pub last: Vec<Tally>,
    pub conduct: Conduct,
    pub days: Vec<Day>,
    /// The steps of the last of `days`.
    today: Vec<Point>,
    /// Every step, where a report is to draw them.
    pub series: Option<Vec<RunStep>>,
    /// Sums over all staircases and steps. What the tanks hold is their gain since the start.
    pub total: Tally,
    pub stored_kwh: f64,
    pub pv_used_kwh: f64,
    pub bills: Bills,
    /// The same meters with no heating at all.
    pub unheated: Bills,
    /// The sum over steps of the rooms' mean temperature.
    room_c_steps: f64,
}

impl Account {
    pub fn new(site: &Site, with_series: bool) -> Self {
        let (last, conduct, days, today, total, pv_used_kwh) = Default::default();
        Self {
            site: site.without_blocks(),
            last,
            conduct,
            days,
            today,
            series: with_series.then(Vec::new),
            total,
            stored_kwh: 0.0,
            pv_used_kwh,
            bills: Bills::new(site),
            unheated: Bills::new(site),
            room_c_steps: 0.0,
        }
    }

    /// Returns each staircase's rates, or `None` if the step has no price.
    pub fn add(
        &mut self,
        scenario: &Scenario,
        step: Step,
        tallies: &[Tally],
    ) -> Option<Vec<Rates>> {
        let rates = self.bills.add(
            scenario,
            step,
            tallies.iter().map(|it| (it.net_kwh(), it.gas_kwh)),
        )?;
        self.unheated.add(
            scenario,
            step,
            tallies
                .iter()
                .map(|it| (it.other_electricity_kwh - it.pv_kwh, 0.0)),
        )?;
        let mut point = Point {
            price_eur_per_kwh: rates.iter().map(|it| it.buy_eur_per_kwh).sum::<f64>()
                / rates.len() as f64,
            ..Point::default()
        };
        for (tally, before) in tallies.iter().zip(&self.last) {
            self.total.add(tally);
            self.total.tanks_hold_kwh += tally.tanks_hold_kwh - before.tanks_hold_kwh;
            self.stored_kwh += tally.stored_since_kwh(before);
            self.pv_used_kwh += tally.pv_kwh.min(tally.electricity_kwh());
            self.room_c_steps += tally.rooms_c / tallies.len() as f64;
            point.power_kw += tally.net_kwh() / STEP_HOURS;
            point.heat_kwh += tally.pump_output_kwh();
        }
        self.total.safety_violations += u32::from(
            self.site
                .grid_limit
                .at(step, &self.site.zone)
                .is_some_and(|limit_kw| point.power_kw > limit_kw),
        );
        self.keep(step, point);
        Some(rates)
    }

    fn keep(&mut self, step: Step, point: Point) {
        if let Some(series) = &mut self.series {
            series.push(RunStep {
                step,
                price_eur_per_kwh: point.price_eur_per_kwh,
                power_kw: point.power_kw,
            });
        }
        let date = self.site.zone.local(step.start()).date;
        if self.days.pop_if(|day| day.date == date).is_none() {
            self.today.clear();
        }
        self.today.push(point);
        self.days.push(Day::new(date, &self.today));
    }

    pub fn months(&self) -> impl Iterator<Item = &[Day]> {
        self.days
            .chunk_by(|a, b| a.date.first_of_month() == b.date.first_of_month())
    }

    pub fn bill_of_eur(&self, month: &[Day]) -> f64 {
        self.bills.month_eur(Month::of(month[0].date))
    }

    /// Of gas, and of `bought_kwh` from the grid.
    pub fn co2_kg(&self, bought_kwh: f64) -> f64 {
        self.site.emissions.grid_co2_kg_per_kwh * bought_kwh
            + self.site.emissions.gas_co2_kg_per_kwh * self.total.gas_kwh
    }

    pub fn mean_room_c(&self) -> f64 {
        self.room_c_steps / steps(&self.days)
    }

    pub fn mean_price_eur_per_kwh(&self) -> f64 {
        self.days
            .iter()
            .map(|day| day.mean_price_eur_per_kwh * day.steps as f64)
            .sum::<f64>()
            / steps(&self.days)
    }

    pub fn cop(&self) -> Option<f64> {
        (self.total.pump_electricity_kwh > 0.0)
            .then(|| self.total.pump_output_kwh() / self.total.pump_electricity_kwh)
    }

    /// What the tanks' heat balance leaves unexplained, as a share of the heat that passed through them.
    pub fn energy_balance_error(&self) -> f64 {
        let [gained_kwh, lost_kwh] = self.total.heat_balance_kwh();
        (gained_kwh - lost_kwh - self.total.tanks_hold_kwh).abs()
            / gained_kwh.max(lost_kwh).max(1e-9)
    }

    /// Cheap heat less dear heat, over both. `None` if there was neither.
    pub fn flexibility_factor(&self) -> Option<f64> {
        let cheap_kwh: f64 = self.days.iter().map(|day| day.cheap_heat_kwh).sum();
        let dear_kwh: f64 = self.days.iter().map(|day| day.dear_heat_kwh).sum();
        (cheap_kwh + dear_kwh > 0.0).then(|| (cheap_kwh - dear_kwh) / (cheap_kwh + dear_kwh))
    }
}

fn steps(days: &[Day]) -> f64 {
    days.iter().map(|day| day.steps as f64).sum()
}

/// The runs of a study.
pub(super) struct Accounts {
    pub as_found: Option<Account>,
    pub baseline: Account,
    pub commissioned: Account,
    pub planned: Account,
}
