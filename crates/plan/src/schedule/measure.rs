//! What a rollout comes to: its bill, and each quantity of which it may have no more than the plant left alone.

use warmgrid_model::{LANES, Outcome, Row};
use warmgrid_site::{HORIZON, STEP_HOURS};

use super::ensemble::Tried;
use super::{Floor, SchedulingProblem};
use crate::{FlowModel, Request};

const HOURS: f32 = STEP_HOURS as f32;

/// A sum over the horizon in each lane.
fn sum(outcomes: &[Outcome], term: impl Fn(usize, &Outcome) -> Row) -> Row {
    let mut sum = Row::default();
    for (step, outcome) in outcomes.iter().enumerate() {
        let term = term(step, outcome);
        sum = std::array::from_fn(|lane| sum[lane] + term[lane]);
    }
    sum
}

fn shortfall_kelvin_hours(
    outcomes: &[Outcome],
    floor: &Floor,
    temperature: impl Fn(&Outcome) -> Row,
) -> Row {
    sum(outcomes, |step, it| {
        let least_c = floor.least_c[step];
        let blur_k = floor.blur_k[step];
        temperature(it)
            .map(|c| floor.weights[step] * HOURS * Floor::shortfall_k(least_c - c, blur_k))
    })
}

#[derive(Clone, Debug, Default)]
pub(super) struct StoreMeasures {
    /// In kelvin-hours: above its ceiling, below what a boost needs, and below its floor.
    pub too_hot: Row,
    pub unboosted: Row,
    pub short: Row,
    /// The hours with a deficit that may call the heater, each counted by how many times that is too large.
    pub provoking_hours: Row,
    pub heat_kwh: Row,
    pub electricity_kwh: Row,
    pub outflow_kwh: Row,
    /// At the horizon, above 0 C.
    pub held_kwh: Row,
}

#[derive(Clone, Debug, Default)]
pub(super) struct RolloutTotals {
    pub bill_eur: Row,
    /// What the district's signal charges.
    pub charge_eur: Row,
    pub over_cap_kwh: Row,
    pub peak_kw: Row,
    pub starts: Row,
    pub stores: Vec<StoreMeasures>,
    /// The rooms' mean over time, what they hold at the horizon, and their kelvin-hours outside the band.
    pub room_c: Row,
    pub rooms_kwh: Row,
    pub rooms_cold: Row,
    pub rooms_warm: Row,
}

impl RolloutTotals {
    pub fn of(
        Tried { outcomes, is_urged }: Tried,
        scheduling: &SchedulingProblem,
        plant: &FlowModel,
        request: &Request,
    ) -> Self {
        let mut measures = Self {
            starts: sum(outcomes, |_, it| it.starts),
            stores: (0..scheduling.stores.len())
                .map(|place| StoreMeasures::of(outcomes, scheduling, place))
                .collect(),
            room_c: sum(outcomes, |_, it| it.room_c).map(|sum| sum / HORIZON as f32),
            rooms_kwh: outcomes[HORIZON - 1].rooms_kwh,
            ..Self::default()
        };
        if let Some((floor, most_c)) = &scheduling.rooms.band {
            measures.rooms_cold = shortfall_kelvin_hours(outcomes, floor, |it| it.room_c);
            measures.rooms_warm = sum(outcomes, |_, it| {
                it.room_c.map(|c| HOURS * (c - most_c).max(0.0))
            });
        }
        let fuel_eur_per_kwh = plant
            .auxiliaries
            .iter()
            .map(|it| it.fuel_eur_per_kwh)
            .fold(0.0, f64::max);
        for lane in 0..LANES {
            let mut bill_eur = 0.0;
            let mut charge_eur = 0.0;
            let mut over_kw = 0.0;
            let mut highest_kw = 0.0;
            let mut peak_kw = f64::MIN;
            for (step, outcome) in outcomes.iter().enumerate() {
                let power_kw = plant.idle_kw[step] + f64::from(outcome.electric_kw[lane]);
                bill_eur += request.prices.bill_eur(step, power_kw)
                    + fuel_eur_per_kwh * STEP_HOURS * f64::from(outcome.burnt_kw[lane]);
                charge_eur += request
                    .signal
                    .coordination
                    .charge(step, power_kw, &mut highest_kw);
                // A pump that is asked for more does what it has seldom been seen to, so that is kept clear of the peak.
                let margin_kw =
                    is_urged[step][lane] * scheduling.power_error_share * outcome.electric_kw[lane];
                peak_kw = peak_kw.max(power_kw + f64::from(margin_kw));
                if let Some(cap_kw) = &request.signal.cap_kw {
                    over_kw += (power_kw - cap_kw[step].max(plant.idle_kw[step])).max(0.0);
                }
            }
            measures.bill_eur[lane] =
                bill_eur as f32 + scheduling.start_cost_eur * measures.starts[lane];
            measures.charge_eur[lane] = charge_eur as f32;
            measures.over_cap_kwh[lane] = HOURS * over_kw as f32;
            measures.peak_kw[lane] = peak_kw as f32;
        }
        measures
    }
}

impl StoreMeasures {
    fn of(outcomes: &[Outcome], scheduling: &SchedulingProblem, place: usize) -> Self {
        let service = &scheduling.stores[place];
        let store = &scheduling.plant.stores[place];
        let beyond = |excess: f32| HOURS * excess.max(0.0);
        let serving_c = |it: &Outcome| match service.goes_by_sensor {
            true => it.stores[place].upper_c,
            false => it.stores[place].top_c,
        };
        let upper_c = |it: &Outcome| it.stores[place].upper_c;
        Self {
            too_hot: sum(outcomes, |step, it| {
                upper_c(it).map(|c| beyond(c - service.ceiling_c[step]))
            }),
            unboosted: sum(outcomes, |step, it| {
                it.stores[place]
                    .top_c
                    .map(|c| beyond(service.top_min_c[step] - c))
            }),
            short: service
                .floor
                .as_ref()
                .map(|floor| shortfall_kelvin_hours(outcomes, floor, serving_c))
                .unwrap_or_default(),
            provoking_hours: sum(outcomes, |_, it| {
                it.stores[place]
                    .deficit_kelvin_minutes
                    .map(|deficit| beyond(deficit / service.safe_kelvin_minutes - 1.0))
            }),
            heat_kwh: sum(outcomes, |_, it| {
                it.stores[place].heat_kw.map(|kw| HOURS * kw)
            }),
            electricity_kwh: sum(outcomes, |_, it| {
                it.stores[place].electric_kw.map(|kw| HOURS * kw)
            }),
            outflow_kwh: sum(outcomes, |_, it| {
                it.stores[place].outflow_kw.map(|kw| HOURS * kw)
            }),
            held_kwh: outcomes[HORIZON - 1].stores[place]
                .mean_c
                .map(|c| c * store.tank.capacity_kwh_per_k),
        }
    }
}
