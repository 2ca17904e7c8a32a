//! A plan against the plant left alone, which sets the service and the peak. Within those, the bill decides.

use std::ops::Range;

use warmgrid_model::{LANES, OwnSettings, Row, StoreOutcome};
use warmgrid_site::{HORIZON, STEP_HOURS};

use super::baseline::Baseline;
use super::ensemble::Ensemble;
use super::measure::RolloutTotals;
use super::{Candidate, Floor, RoomsService, Schedule, StaircaseProblem};
use crate::{Offer, Replay, Request, Trajectory};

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

/// A plan as the model has it come out.
#[derive(Clone, Debug)]
pub(super) struct Judged {
    pub candidate: Candidate,
    pub offer: Offer,
    /// Its cost with the signal's charge.
    pub eur: f64,
    /// Its settled bill on each of the days.
    pub days_eur: Vec<f32>,
    /// For each store, at each step's end.
    pub mean_c: Vec<Vec<f32>>,
}

pub(super) struct Judge<'a> {
    problem: &'a StaircaseProblem,
    request: &'a Request,
    ensemble: Ensemble<'a>,
    pub baseline: &'a Baseline,
}

fn mean(row: &Row, lanes: &Range<usize>) -> f32 {
    row[lanes.clone()].iter().sum::<f32>() / lanes.len() as f32
}

impl<'a> Judge<'a> {
    /// `rest` has the flows that no controller decides. Each plan is tried on so many `days`.
    pub fn new(
        problem: &'a StaircaseProblem,
        baseline: &'a Baseline,
        rest: &Trajectory,
        request: &'a Request,
        days: usize,
    ) -> Self {
        let mut ensemble =
            Ensemble::new(problem, &problem.state, days).limited(request, baseline.peak_kw);
        ensemble.carry(0..LANES, rest, false);
        Self {
            problem,
            request,
            ensemble,
            baseline,
        }
    }

    pub fn own(&self) -> &[OwnSettings] {
        self.ensemble.own()
    }

    pub fn run<'s>(&mut self, schedules: impl Iterator<Item = &'s Schedule>) -> RolloutTotals {
        RolloutTotals::of(self.ensemble.run(schedules), self.problem, self.request)
    }

    /// Each with flows of its own, which stay in place of those that the judge was made with.
    pub fn judge(&mut self, candidates: Vec<Candidate>) -> Vec<Judged> {
        let problem = self.problem;
        let mut judged = Vec::new();
        for batch in candidates.chunks(self.width()) {
            for (number, candidate) in batch.iter().enumerate() {
                self.ensemble
                    .carry(self.lanes(number), &candidate.flows, candidate.is_driven);
            }
            let totals = self.run(batch.iter().map(|candidate| &candidate.schedule));
            let outcomes = self.ensemble.outcomes();
            for (number, candidate) in batch.iter().enumerate() {
                let lanes = self.lanes(number);
                let of_store = |place: usize, value: fn(&StoreOutcome) -> &Row| -> Vec<f32> {
                    outcomes
                        .iter()
                        .map(|outcome| value(&outcome.stores[place])[lanes.start])
                        .collect()
                };
                let mut trajectory = candidate.flows.clone();
                if !candidate.is_driven {
                    trajectory.pump_kw = (0..problem.stores.len())
                        .map(|place| of_store(place, |store| &store.heat_kw))
                        .collect();
                }
                let meter = outcomes.iter().zip(&problem.flows.idle_kw);
                let power_kw = meter
                    .map(|(outcome, &idle_kw)| outcome.electric_kw[lanes.start] + idle_kw as f32)
                    .collect();
                let score = self.score(&totals, lanes.clone());
                let cost = score.cost_eur + self.apartments_eur(&candidate.flows);
                judged.push(Judged {
                    candidate: candidate.clone(),
                    offer: Offer {
                        trajectory,
                        cost,
                        missed_kelvin_hours: 0.0,
                        power_kw,
                    },
                    eur: cost + score.charge_eur,
                    days_eur: lanes
                        .clone()
                        .map(|lane| self.settled_eur(&totals, lane))
                        .collect(),
                    mean_c: (0..problem.stores.len())
                        .map(|place| of_store(place, |store| &store.mean_c))
                        .collect(),
                });
            }
        }
        judged
    }

    /// By the apartments' own models: the limits and reserves that `flows` miss, less the heat that their tanks gain.
    fn apartments_eur(&self, flows: &Trajectory) -> f64 {
        let plant = &self.problem.flows;
        let replay = Replay::of_apartments(plant, &self.request.prices, flows);
        let gains_kwh = plant
            .locals
            .iter()
            .zip(&replay.locals)
            .map(|(local, course)| {
                local.store.capacity_kwh_per_k
                    * (course.temperature_c[HORIZON] - local.store.start_c)
            });
        let heat_eur_per_kwh = self.baseline.heat_eur_per_kwh[plant.riser.fed_by];
        let breach_units = replay.missed_kelvin_hours / plant.locals.len().max(1) as f64;
        replay.cost + f64::from(BREACH_SHARE * self.baseline.day_eur) * breach_units
            - f64::from(heat_eur_per_kwh) * gains_kwh.sum::<f64>()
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
    fn settled_eur(&self, measures: &RolloutTotals, lane: usize) -> f32 {
        let problem = self.problem;
        let day = self.ensemble.day(lane);
        let always = &self.baseline.always;
        let mut eur = measures.bill_eur[lane];
        for (place, store) in problem.plant.stores.iter().enumerate() {
            let own = &measures.stores[place];
            let alone = &always.stores[place];
            let use_share = (alone.outflow_kwh[day] / store.tank.capacity_kwh_per_k / WELL_USED_K)
                .clamp(0.0, 1.0);
            eur -= use_share
                * self.baseline.heat_eur_per_kwh[place]
                * (own.held_kwh[lane] - alone.held_kwh[day]);
        }
        let Some(building) = problem.plant.building else {
            return eur;
        };
        let rooms = &problem.rooms;
        let lacking_kelvin_hours = |alone: &RolloutTotals| {
            let colder_k = alone.room_c[day] - rooms.lowered_by_k - measures.room_c[lane];
            let lacking_kwh = alone.rooms_kwh[day]
                - rooms.lowered_by_k * building.capacity_kwh_per_k()
                - measures.rooms_kwh[lane];
            colder_k * HORIZON as f32 * STEP_HOURS as f32
                + lacking_kwh * rooms.warmth.kelvin_hours_per_kwh
        };
        // Without a band, no plan heats the rooms more than hands off would, to store warmth or to repay it.
        let lacking = match rooms.band {
            Some(_) => lacking_kelvin_hours(always),
            None => lacking_kelvin_hours(&self.baseline.from_now).max(0.0),
        };
        // A debt of warmth costs the electricity that repays it, and more as it grows, so that it is repaid.
        let doubling = RoomsService::DOUBLING_KELVIN_HOURS;
        let worth =
            |debt: f32| debt.max(-doubling) * (1.0 + debt.max(-doubling) / (2.0 * doubling));
        let debt = rooms.debt_kelvin_hours;
        eur + self.baseline.eur_per_kwh
            * rooms.warmth.kwh_per_kelvin_hour
            * (worth(debt + lacking) - worth(debt))
    }

    /// What the mean of `lanes` has beyond each limit.
    fn breach_eur(&self, measures: &RolloutTotals, lanes: &Range<usize>) -> f32 {
        let problem = self.problem;
        let always = &self.baseline.always;
        let from_now = &self.baseline.from_now;
        let days = &(0..lanes.len());
        let beyond = |own: &Row, alone: &Row, slack: f32| {
            (mean(own, lanes) - mean(alone, days) - slack).max(0.0)
        };
        let below_floor = |own: &Row, alone: &Row, floor: &Floor| {
            let allowed = floor.allowed_kelvin_hours(mean(alone, days));
            (mean(own, lanes) - allowed).max(0.0) / floor.unit_kelvin_hours
        };
        let peak_unit_kw = PEAK_UNIT_SHARE * mean(&always.peak_kw, days).abs().max(1.0);
        let mut hard = mean(&measures.over_cap_kwh, lanes) * self.baseline.eur_per_kwh
            / (BREACH_SHARE * self.baseline.day_eur);
        let mut units = beyond(&measures.peak_kw, &always.peak_kw, 0.0) / peak_unit_kw
            + beyond(&measures.starts, &always.starts, SLACK_STARTS) / STARTS_UNIT
            + beyond(
                &measures.rooms_warm,
                &from_now.rooms_warm,
                Floor::SLACK_KELVIN_HOURS,
            );
        if let Some((floor, _)) = &problem.rooms.band {
            units += below_floor(&measures.rooms_cold, &always.rooms_cold, floor);
        }
        for (place, service) in problem.stores.iter().enumerate() {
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
                // The slow loop answers for hot water that it has trimmed, by the shortfalls that really come.
                let is_trimmed =
                    !service.goes_by_sensor && !problem.plant.stores[place].follows_curve();
                let trimmed = if is_trimmed {
                    &self.baseline.trimmed.stores[place]
                } else {
                    alone
                };
                units += below_floor(&own.short, &alone.short, floor).min(below_floor(
                    &own.short,
                    &trimmed.short,
                    floor,
                ));
            }
        }
        BREACH_SHARE * self.baseline.day_eur * (units + HARD_FACTOR * hard)
    }
}
