//! A schedule against the plant left alone, which sets the service and the peak. Within those, the bill decides.

use std::ops::Range;

use warmgrid_model::{Outcome, OwnSettings, Row};
use warmgrid_site::{HORIZON, STEP_HOURS};

use super::ensemble::Ensemble;
use super::measure::RolloutTotals;
use super::{Floor, RoomsService, Schedule, SchedulingProblem};
use crate::{FlowModel, Request, Trajectory};

/// No schedule saves this share of a day's bill by one unit beyond a limit, so a unit counts as that much. A
/// kelvin-hour is one unit, and so is an hour of provoking the heater.
const BREACH_SHARE: f32 = 0.1;
/// One unit of peak, as a share of the plant's own.
const PEAK_UNIT_SHARE: f32 = 0.05;
/// One unit of the compressor's starts.
const STARTS_UNIT: f32 = 4.0;
/// A tank's ceiling and a grid limit come before any service.
const HARD_FACTOR: f32 = 10.0;
/// Two rollouts of one plant differ by about this many starts, as their thermostats fall out of step.
const SLACK_STARTS: f32 = 3.0;
/// Heat that is left in a tank is worth its price if a day takes this much from that tank.
const WELL_USED_K: f32 = 10.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Score {
    /// The bill, with what is left in store and owed to the rooms settled, and with any breach of a limit.
    pub cost_eur: f64,
    pub charge_eur: f64,
}

impl Score {
    pub fn eur(self) -> f64 {
        self.cost_eur + self.charge_eur
    }
}

pub(super) struct Judge<'a> {
    scheduling: &'a SchedulingProblem,
    plant: &'a FlowModel,
    request: &'a Request,
    ensemble: Ensemble<'a>,
    /// The plant if it had always been left alone, and if it were from now on.
    always: RolloutTotals,
    from_now: RolloutTotals,
    /// For each store.
    heat_eur_per_kwh: Vec<f32>,
    /// What a day's heat costs, and the mean price.
    pub day_eur: f32,
    eur_per_kwh: f32,
}

fn mean(row: &Row, lanes: &Range<usize>) -> f32 {
    row[lanes.clone()].iter().sum::<f32>() / lanes.len() as f32
}

impl<'a> Judge<'a> {
    /// `rest` has the flows that no controller decides. Each schedule is tried on so many `days`.
    pub fn new(
        scheduling: &'a SchedulingProblem,
        plant: &'a FlowModel,
        rest: &Trajectory,
        request: &'a Request,
        days: usize,
    ) -> Self {
        let alone = Schedule::hands_off(scheduling);
        let measured = |ensemble: &mut Ensemble| {
            let tried = ensemble.run(std::iter::repeat_n(&alone, ensemble.width()));
            RolloutTotals::of(tried, scheduling, plant, request)
        };
        let mut ensemble =
            Ensemble::new(scheduling, &scheduling.state, days).planned(plant, rest, request);
        let always = measured(&mut Ensemble::new(scheduling, &scheduling.alone, days));
        let prices = &request.prices.buy_eur_per_kwh;
        let eur_per_kwh = (prices.iter().sum::<f64>() / HORIZON as f64).max(0.0) as f32;
        let heat_price = |(place, store): (usize, &super::measure::StoreMeasures)| {
            let by_datasheet = scheduling.conditions[HORIZON / 2].stores[place]
                .input_ratio
                .at_centre;
            // With a kilowatt-hour by the datasheet, for a store that gets next to none.
            eur_per_kwh * (store.electricity_kwh[0] + by_datasheet) / (store.heat_kwh[0] + 1.0)
        };
        let scale_eur_per_kwh =
            (prices.iter().map(|it| it.abs()).sum::<f64>() / HORIZON as f64).max(0.01) as f32;
        Self {
            from_now: measured(&mut ensemble),
            heat_eur_per_kwh: always.stores.iter().enumerate().map(heat_price).collect(),
            day_eur: scale_eur_per_kwh
                * always
                    .stores
                    .iter()
                    .map(|it| it.electricity_kwh[0] + 1.0)
                    .sum::<f32>(),
            eur_per_kwh: scale_eur_per_kwh,
            always,
            scheduling,
            plant,
            request,
            ensemble,
        }
    }

    pub fn own(&self) -> &[OwnSettings] {
        self.ensemble.own()
    }

    /// The first schedule's outcomes are in the first lanes.
    pub fn run<'s>(
        &mut self,
        schedules: impl Iterator<Item = &'s Schedule>,
    ) -> (RolloutTotals, &[Outcome]) {
        let tried = self.ensemble.run(schedules);
        (
            RolloutTotals::of(tried, self.scheduling, self.plant, self.request),
            tried.outcomes,
        )
    }

    pub fn width(&self) -> usize {
        self.ensemble.width()
    }

    pub fn lanes(&self, number: usize) -> Range<usize> {
        self.ensemble.lanes(number)
    }

    /// For some days of one schedule in a run. Limits hold for their mean.
    pub fn score(&self, measures: &RolloutTotals, lanes: Range<usize>) -> Score {
        let settled_eur = lanes
            .clone()
            .map(|lane| self.settled_eur(measures, lane))
            .sum::<f32>()
            / lanes.len() as f32;
        Score {
            cost_eur: f64::from(settled_eur + self.breach_eur(measures, &lanes)),
            charge_eur: mean(&measures.charge_eur, &lanes).into(),
        }
    }

    /// The bill in one lane, as if the day had ended with the heat in store that the plant left alone has.
    pub fn settled_eur(&self, measures: &RolloutTotals, lane: usize) -> f32 {
        let scheduling = self.scheduling;
        let always = &self.always;
        let mut eur = measures.bill_eur[lane];
        for (place, store) in scheduling.plant.stores.iter().enumerate() {
            let own = &measures.stores[place];
            let alone = &always.stores[place];
            let use_share = (alone.outflow_kwh[lane] / store.tank.capacity_kwh_per_k / WELL_USED_K)
                .clamp(0.0, 1.0);
            eur -= use_share
                * self.heat_eur_per_kwh[place]
                * (own.held_kwh[lane] - alone.held_kwh[lane]);
        }
        let Some(building) = scheduling.plant.building else {
            return eur;
        };
        let rooms = &scheduling.rooms;
        let lacking_kelvin_hours = |alone: &RolloutTotals| {
            let colder_k = alone.room_c[lane] - rooms.lowered_by_k - measures.room_c[lane];
            let lacking_kwh = alone.rooms_kwh[lane]
                - rooms.lowered_by_k * building.capacity_kwh_per_k()
                - measures.rooms_kwh[lane];
            colder_k * HORIZON as f32 * STEP_HOURS as f32
                + lacking_kwh * rooms.warmth.kelvin_hours_per_kwh
        };
        // Without a band, no plan heats the rooms more than hands off would, to store warmth or to repay it.
        let lacking = match rooms.band {
            Some(_) => lacking_kelvin_hours(always),
            None => lacking_kelvin_hours(&self.from_now).max(0.0),
        };
        // A debt of warmth costs the electricity that repays it, and more as it grows, so that it is repaid.
        let doubling = RoomsService::DOUBLING_KELVIN_HOURS;
        let worth =
            |debt: f32| debt.max(-doubling) * (1.0 + debt.max(-doubling) / (2.0 * doubling));
        let debt = rooms.debt_kelvin_hours;
        eur + self.eur_per_kwh
            * rooms.warmth.kwh_per_kelvin_hour
            * (worth(debt + lacking) - worth(debt))
    }

    /// What the mean of `lanes` has beyond each limit.
    pub fn breach_eur(&self, measures: &RolloutTotals, lanes: &Range<usize>) -> f32 {
        let scheduling = self.scheduling;
        let always = &self.always;
        let from_now = &self.from_now;
        let beyond = |own: &Row, alone: &Row, slack: f32| {
            (mean(own, lanes) - mean(alone, lanes) - slack).max(0.0)
        };
        let below_floor = |own: &Row, alone: &Row, floor: &Floor| {
            let allowed = floor.allowed_kelvin_hours(mean(alone, lanes));
            (mean(own, lanes) - allowed).max(0.0) / floor.unit_kelvin_hours
        };
        let peak_unit_kw = PEAK_UNIT_SHARE * mean(&always.peak_kw, lanes).abs().max(1.0);
        let mut hard =
            mean(&measures.over_cap_kwh, lanes) * self.eur_per_kwh / (BREACH_SHARE * self.day_eur);
        let mut units = beyond(&measures.peak_kw, &always.peak_kw, 0.0) / peak_unit_kw
            + beyond(&measures.starts, &always.starts, SLACK_STARTS) / STARTS_UNIT
            + beyond(
                &measures.rooms_warm,
                &from_now.rooms_warm,
                Floor::SLACK_KELVIN_HOURS,
            );
        if let Some((floor, _)) = &scheduling.rooms.band {
            units += below_floor(&measures.rooms_cold, &always.rooms_cold, floor);
        }
        for (place, service) in scheduling.stores.iter().enumerate() {
            let own = &measures.stores[place];
            let alone = &from_now.stores[place];
            hard += beyond(&own.too_hot, &alone.too_hot, 0.0);
            units += mean(&own.unboosted, lanes)
                + beyond(
                    &own.provoking_hours,
                    &always.stores[place].provoking_hours,
                    0.0,
                );
            if let Some(floor) = &service.floor {
                units += below_floor(&own.short, &alone.short, floor);
            }
        }
        BREACH_SHARE * self.day_eur * (units + HARD_FACTOR * hard)
    }
}
