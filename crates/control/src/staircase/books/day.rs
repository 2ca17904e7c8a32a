//! Each day's cost, comfort and circumstances, from which a saving is measured.

use warmgrid_physics::room_capacity_kwh_per_k;
use warmgrid_plan::Trajectory;
use warmgrid_site::{
    HORIZON, Instant, Link, PerStore, Rates, Reading, STEP_HOURS, Site, Staircase, Step, StoreId,
    Taps,
};
use warmgrid_wire::{Arm, Day, Mode};

use crate::records::{DaySums, Mean};
use crate::staircase::grid::Power;
use crate::staircase::model::Models;
use crate::staircase::parts::reports::Reports;
use crate::staircase::parts::season::is_cooling;
use crate::staircase::plan::StaircaseCycle;
use crate::staircase::sense::Sensed;
use crate::tank_estimator::TankEstimator;
use crate::tick::{StepMean, Tick};
use crate::trial_plan::TrialPlan;

/// What a shower needs.
const TAP_C: f64 = 40.0;

impl Mean {
    fn add(&mut self, reading: Reading, hours: f64) {
        if let Some(value) = reading {
            self.sum += value * hours;
            self.hours += hours;
        }
    }

    fn value(self) -> Reading {
        (self.hours > 0.0).then(|| self.sum / self.hours)
    }
}

/// One tick.
pub(crate) struct MinuteEntry<'a> {
    pub tick: Tick,
    pub site: &'a Site,
    pub rated: &'a Staircase,
    pub sensed: &'a Sensed,
    pub models: &'a Models,
    pub reports: &'a Reports,
    pub power: Power,
    pub cop: PerStore<f64>,
    pub mode: Mode,
    /// For the step that is running, if the newest plan has it.
    pub rates: Option<Rates>,
}

impl MinuteEntry<'_> {
    /// What heating adds to the bills in an hour. `None` unless every source is metered.
    fn cost_eur_per_hour(&self, rates: Rates) -> Option<f64> {
        let plant = &self.rated.plant;
        let readings = &self.sensed.readings;
        let mut gas_kw = 0.0;
        for source in &plant.sources {
            readings.meter_kw(source.id)?;
        }
        for (id, source) in plant.auxiliaries() {
            gas_kw += readings
                .meter_kw(id)
                .zip(source.gas_efficiency)
                .map_or(0.0, |(kw, efficiency)| kw / efficiency);
        }
        let unheated_kw = self.power.known_kw - self.power.heating_kw;
        Some(
            rates.bill_eur(self.power.known_kw) - rates.bill_eur(unheated_kw)
                + gas_kw
                    * self
                        .site
                        .fuel_eur_per_kwh(&self.rated.name, self.tick.now.step()),
        )
    }

    fn heat_kw(&self) -> Reading {
        let sides = StoreId::ALL
            .into_iter()
            .filter(|&tank| self.rated.plant.pump_for(tank).is_some());
        let pumps_kw: Reading = sides.map(|tank| self.sensed.readings.pump_kw(tank)).sum();
        Some(pumps_kw? + self.sensed.auxiliary_kw.values().sum::<f64>())
    }

    /// The heat in each store that is known now, above an arbitrary zero.
    fn holdings_kwh(&self, step: Step) -> Vec<(String, f64)> {
        let central = |it: &TankEstimator| {
            Some((
                it.part.to_string(),
                it.content_c()? * it.capacity_kwh_per_k(),
            ))
        };
        let mut holdings: Vec<_> = self
            .models
            .tank_estimators
            .values()
            .flatten()
            .filter_map(central)
            .collect();
        for apartment in &self.rated.apartments {
            let Some(report) = self.reports.fresh(apartment, step) else {
                continue;
            };
            let name = &apartment.name;
            let room = &apartment.room;
            let tank_kwh = report
                .tank
                .as_ref()
                .map(|it| it.store.start_c * it.store.capacity_kwh_per_k);
            holdings.extend(tank_kwh.map(|kwh| (format!("{name} tank"), kwh)));
            let is_moved = self.rated.room_band.is_some() || room.comfort != Default::default();
            let room_c = report
                .room_c
                .filter(|_| is_moved && !is_cooling(self.rated));
            holdings.extend(
                room_c.map(|c| (format!("{name} room"), c * room_capacity_kwh_per_k(room))),
            );
        }
        holdings
    }

    fn cold_taps(&self, step: Step) -> usize {
        let apartments = &self.rated.apartments;
        let tank_estimator = self.models.taps_tank(self.rated);
        let central_c = tank_estimator
            .filter(|_| apartments.iter().any(|it| it.taps == Taps::Central))
            .and_then(TankEstimator::top_c);
        let locals_c = apartments
            .iter()
            .filter_map(|it| self.reports.fresh(it, step)?.top_c);
        locals_c.chain(central_c).filter(|&c| c < TAP_C).count()
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct DayBook {
    pub sums: DaySums,
    /// The price of the step that was running at the last tick.
    price: Option<(Step, Rates)>,
    meter_kw: StepMean<1>,
}

impl DayBook {
    /// Returns a day that has ended.
    pub fn enter(&mut self, entry: &MinuteEntry, trial_plan: &TrialPlan) -> Option<Day> {
        let tick = entry.tick;
        let zone = &entry.site.zone;
        self.add_minute(entry);
        if let Some(price) = entry.rates {
            self.price = Some((tick.now.step(), price));
        }
        if let Some((_, [kw])) = self.meter_kw.add(tick, [Some(entry.power.known_kw)]) {
            self.sums.peak_kw = self.sums.peak_kw.max(kw);
        }
        if let Some(step) = tick.closed {
            self.add_step(entry, step);
        }
        let began = *self.sums.began.get_or_insert(tick.now);
        if tick.closed.is_none() && tick.hours > 0.0
            || zone.local(began).date == zone.local(tick.now).date
        {
            return None;
        }
        let holding_kwh = std::mem::take(&mut self.sums.holding_kwh);
        let sums = std::mem::replace(
            &mut self.sums,
            DaySums {
                began: Some(tick.now),
                holding_kwh,
                ..DaySums::default()
            },
        );
        closed(&sums, began, entry, trial_plan)
    }

    /// Readings are of the time since the last tick.
    fn add_minute(&mut self, entry: &MinuteEntry) {
        let sums = &mut self.sums;
        let hours = entry.tick.hours;
        let readings = &entry.sensed.readings;
        if readings.link == Link::Shadow {
            sums.shadow_hours += hours;
        } else if entry.mode == Mode::Plan {
            sums.planned_hours += hours;
        }
        let step = entry.tick.closed.unwrap_or(entry.tick.now.step());
        let Some((_, price)) = self.price.filter(|(priced, _)| *priced == step) else {
            return;
        };
        let Some(eur_per_hour) = entry.cost_eur_per_hour(price) else {
            return;
        };
        sums.cost_eur += eur_per_hour * hours;
        sums.electricity_kwh += entry.power.heating_kw * hours;
        sums.price.add(Some(price.buy_eur_per_kwh), hours);
        sums.outdoor_c.add(readings.outdoor_c, hours);
        sums.sun.add(readings.irradiance_w_per_m2, hours);
        sums.heat_kw.add(entry.heat_kw(), hours);
        for tank in StoreId::ALL {
            sums.cop.add(
                entry.rated.plant.pump_for(tank).map(|_| entry.cop[tank]),
                hours,
            );
        }
        for [electric_kw, by_law_kw] in entry
            .models
            .pumps
            .values()
            .filter_map(|pump| pump.compared_kw)
        {
            sums.pump_kwh += electric_kw * hours;
            sums.datasheet_kwh += by_law_kw * hours;
        }
    }

    fn add_step(&mut self, entry: &MinuteEntry, step: Step) {
        for (store, kwh) in entry.holdings_kwh(step) {
            self.sums.stored_kwh += self
                .sums
                .holding_kwh
                .insert(store, kwh)
                .map_or(0.0, |before| kwh - before);
        }
        self.sums.cold_tap_hours += entry.cold_taps(step) as f64 * STEP_HOURS;
        for (_, room_c) in entry.reports.room_temperatures(entry.rated, step) {
            self.sums.room_c.add(room_c, STEP_HOURS);
        }
    }

    /// Only the day's first plan counts. `power_kw` is what it expects at the meter.
    pub fn note_plan(&mut self, cycle: &StaircaseCycle, trajectory: &Trajectory, power_kw: &[f32]) {
        if self.sums.planned_eur_per_heat_kwh.is_some() || power_kw.len() != HORIZON {
            return;
        }
        let prices = &cycle.prices;
        let mut eur = 0.0;
        let mut heat_kw = 0.0;
        for step in 0..HORIZON {
            let bill = |kw: f64| {
                kw * if kw > 0.0 {
                    prices.buy_eur_per_kwh[step]
                } else {
                    prices.sell_eur_per_kwh[step]
                }
            };
            eur += bill(power_kw[step].into()) - bill(cycle.problem.flows.idle_kw[step]);
            heat_kw += trajectory.pump_total_kw(step);
            for (place, source) in cycle.problem.flows.auxiliaries.iter().enumerate() {
                let auxiliary_kw = trajectory.auxiliary_total_kw(place, step);
                eur += auxiliary_kw * source.fuel_eur_per_kwh;
                heat_kw += auxiliary_kw;
            }
        }
        self.sums.planned_eur_per_heat_kwh = Some(eur / heat_kw).filter(|eur| eur.is_finite());
    }
}

fn closed(
    sums: &DaySums,
    began: Instant,
    entry: &MinuteEntry,
    trial_plan: &TrialPlan,
) -> Option<Day> {
    let zone = &entry.site.zone;
    let assignment = trial_plan.at(began);
    let date = zone.local(began).date;
    let heat_kwh = sums
        .heat_kw
        .value()
        .filter(|_| sums.heat_kw.hours > 0.9 * sums.price.hours)
        .map(|kw| kw * sums.price.hours);
    Some(Day {
        staircase: entry.rated.name.clone(),
        date: date.to_string(),
        hours: (zone.midnight(date.tomorrow().ok()?)? - zone.midnight(date)?) as f64 * STEP_HOURS,
        measured_hours: sums.price.hours,
        shadow_hours: sums.shadow_hours,
        planned_hours: sums.planned_hours,
        arm: assignment.map(|it| {
            if it.own_controls {
                Arm::OwnControls
            } else {
                Arm::Warmgrid
            }
        }),
        pair: assignment.map(|it| it.pair.to_string()),
        cost_eur: sums.cost_eur,
        electricity_kwh: sums.electricity_kwh,
        peak_kw: sums.peak_kw,
        stored_kwh: sums.stored_kwh,
        cop: sums.cop.value().unwrap_or(1.0),
        price_eur_per_kwh: sums.price.value().unwrap_or(0.0),
        outdoor_c: sums.outdoor_c.value(),
        sun_w_per_m2: sums.sun.value(),
        room_c: sums.room_c.value(),
        cold_tap_hours: sums.cold_tap_hours,
        predicted_eur: heat_kwh
            .zip(sums.planned_eur_per_heat_kwh)
            .map(|(kwh, eur)| (kwh - sums.stored_kwh).max(0.0) * eur),
        pump_kwh: sums.pump_kwh,
        datasheet_kwh: sums.datasheet_kwh,
    })
}
