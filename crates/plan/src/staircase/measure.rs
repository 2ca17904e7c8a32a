//! What a rollout comes to: its bill, and each quantity of which it may have no more than the plant left alone.

use fearless_simd::{Level, dispatch};
use warmgrid_model::{LANES, Outcome, Row, StoreOutcome};
use warmgrid_site::{HORIZON, STEP_HOURS};

use super::ensemble::Tried;
use super::{Floor, StaircaseProblem, StoreService};
use crate::Request;

const HOURS: f32 = STEP_HOURS as f32;

/// Changes each lane of `row`, given its value and its number.
#[inline(always)]
fn update(row: &mut Row, change: impl Fn(f32, usize) -> f32) {
    for lane in 0..LANES {
        row[lane] = change(row[lane], lane);
    }
}

/// Adds a step of `rate` to a sum over time.
#[inline(always)]
fn integrate(sum: &mut Row, rate: impl Fn(usize) -> f32) {
    update(sum, |sum, lane| sum + HOURS * rate(lane));
}

/// As `f32::max`, without the care for values that are no numbers, which keeps loops from being vectorised.
#[inline(always)]
fn larger(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

#[inline(always)]
fn integrate_shortfall(sum: &mut Row, floor: &Floor, step: usize, temperature_c: &Row) {
    let least_c = floor.least_c[step];
    let blur_k = floor.blur_k[step];
    let weight = floor.weights[step];
    // The shortfall that is to be expected, if the forecast is off by up to the blur either way.
    let per_k = 0.25 / blur_k;
    integrate(sum, |lane| {
        let below_k = least_c - temperature_c[lane];
        let beyond_k = larger(below_k - blur_k, 0.0);
        let within_k = larger(below_k + blur_k, 0.0) - beyond_k;
        weight * (within_k * within_k * per_k + beyond_k)
    });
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
    pub fn of(tried: Tried, problem: &StaircaseProblem, request: &Request) -> Self {
        dispatch!(Level::new(), _simd => Self::sum(tried, problem, request))
    }

    #[inline(always)]
    fn sum(tried: Tried, problem: &StaircaseProblem, request: &Request) -> Self {
        let mut totals = Self {
            stores: vec![StoreMeasures::default(); problem.stores.len()],
            peak_kw: [f32::MIN; LANES],
            rooms_kwh: tried.outcomes[HORIZON - 1].rooms_kwh,
            ..Self::default()
        };
        for (step, outcome) in tried.outcomes.iter().enumerate() {
            totals.add_meter(step, outcome, &tried.is_urged[step], problem, request);
            update(&mut totals.room_c, |mean_c, lane| {
                mean_c + outcome.room_c[lane] * (1.0 / HORIZON as f32)
            });
            if let Some((floor, most_c)) = &problem.rooms.band {
                integrate_shortfall(&mut totals.rooms_cold, floor, step, &outcome.room_c);
                integrate(&mut totals.rooms_warm, |lane| {
                    larger(outcome.room_c[lane] - most_c, 0.0)
                });
            }
            for ((measures, service), store) in totals
                .stores
                .iter_mut()
                .zip(&problem.stores)
                .zip(&outcome.stores)
            {
                measures.add(step, store, service);
            }
        }
        for (place, measures) in totals.stores.iter_mut().enumerate() {
            let capacity_kwh_per_k = problem.plant.stores[place].tank.capacity_kwh_per_k;
            measures.held_kwh = tried.outcomes[HORIZON - 1].stores[place]
                .mean_c
                .map(|c| c * capacity_kwh_per_k);
        }
        totals
    }

    #[inline(always)]
    fn add_meter(
        &mut self,
        step: usize,
        outcome: &Outcome,
        is_urged: &Row,
        problem: &StaircaseProblem,
        request: &Request,
    ) {
        let idle_kw = problem.flows.idle_kw[step] as f32;
        let power_kw = outcome.electric_kw.map(|kw| kw + idle_kw);
        let buy_eur_per_kwh = request.prices.buy_eur_per_kwh[step] as f32;
        let sell_eur_per_kwh = request.prices.sell_eur_per_kwh[step] as f32;
        let fuels_eur_per_kwh = problem
            .flows
            .auxiliaries
            .iter()
            .map(|source| source.fuel_eur_per_kwh as f32);
        let fuel_eur_per_kwh = fuels_eur_per_kwh.fold(0.0, larger);
        integrate(&mut self.bill_eur, |lane| {
            let price = if power_kw[lane] > 0.0 {
                buy_eur_per_kwh
            } else {
                sell_eur_per_kwh
            };
            price * power_kw[lane] + fuel_eur_per_kwh * outcome.burnt_kw[lane]
        });
        update(&mut self.bill_eur, |eur, lane| {
            eur + problem.start_cost_eur * outcome.starts[lane]
        });
        update(&mut self.starts, |starts, lane| {
            starts + outcome.starts[lane]
        });

        let coordination = &request.signal.coordination;
        for lane in 0..LANES {
            self.charge_eur[lane] =
                coordination.charged(step, power_kw[lane].into(), self.charge_eur[lane].into())
                    as f32;
        }
        // A pump that is asked for more does what it has seldom been seen to, so that is kept clear of the peak.
        update(&mut self.peak_kw, |peak_kw, lane| {
            larger(
                peak_kw,
                power_kw[lane]
                    + is_urged[lane] * problem.power_error_share * outcome.electric_kw[lane],
            )
        });
        if let Some(cap_kw) = &request.signal.cap_kw {
            let cap_kw = larger(cap_kw[step] as f32, idle_kw);
            integrate(&mut self.over_cap_kwh, |lane| {
                larger(power_kw[lane] - cap_kw, 0.0)
            });
        }
    }
}

impl StoreMeasures {
    #[inline(always)]
    fn add(&mut self, step: usize, store: &StoreOutcome, service: &StoreService) {
        let ceiling_c = service.ceiling_c[step];
        let top_min_c = service.top_min_c[step];
        let per_kelvin_minute = 1.0 / service.safe_kelvin_minutes;
        integrate(&mut self.too_hot, |lane| {
            larger(store.upper_c[lane] - ceiling_c, 0.0)
        });
        integrate(&mut self.unboosted, |lane| {
            larger(top_min_c - store.top_c[lane], 0.0)
        });
        if let Some(floor) = &service.floor {
            let serving_c = if service.goes_by_sensor {
                &store.upper_c
            } else {
                &store.top_c
            };
            integrate_shortfall(&mut self.short, floor, step, serving_c);
        }
        integrate(&mut self.provoking_hours, |lane| {
            larger(
                store.deficit_kelvin_minutes[lane] * per_kelvin_minute - 1.0,
                0.0,
            )
        });
        integrate(&mut self.heat_kwh, |lane| store.heat_kw[lane]);
        integrate(&mut self.electricity_kwh, |lane| store.electric_kw[lane]);
        integrate(&mut self.outflow_kwh, |lane| store.outflow_kw[lane]);
    }
}
