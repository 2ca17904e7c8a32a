//! The plant left alone over one cycle's horizon, which sets the service, the peak and the scale of all costs.

use warmgrid_site::HORIZON;

use super::ensemble::{DAYS, Ensemble};
use super::measure::{RolloutTotals, StoreMeasures};
use super::seeds::{own_series, trimmed};
use super::{Schedule, StaircaseProblem};
use crate::{Request, Trajectory};

/// Each of the [`DAYS`] is in the lane of its number.
#[derive(Clone, Debug)]
pub(super) struct Baseline {
    /// If it had always been left alone, and if it were from now on.
    pub always: RolloutTotals,
    pub from_now: RolloutTotals,
    /// If it were only trimmed from now on.
    pub trimmed: RolloutTotals,
    /// The highest power at the meter of the first.
    pub peak_kw: f32,
    /// For each store.
    pub heat_eur_per_kwh: Vec<f32>,
    /// What a day's heat costs, and the mean size of the price.
    pub day_eur: f32,
    pub eur_per_kwh: f32,
}

impl Baseline {
    /// `rest` has the flows that no controller decides.
    pub fn new(problem: &StaircaseProblem, rest: &Trajectory, request: &Request) -> Self {
        let hands_off = Schedule::hands_off(problem);
        let totals = |ensemble: &mut Ensemble, schedule: &Schedule| {
            RolloutTotals::of(ensemble.run([schedule].into_iter()), problem, request)
        };
        let always = totals(
            &mut Ensemble::new(problem, &problem.alone, DAYS.len()),
            &hands_off,
        );
        let peak_kw = always.peak_kw[..DAYS.len()].iter().sum::<f32>() / DAYS.len() as f32;
        let mut ensemble =
            Ensemble::new(problem, &problem.state, DAYS.len()).limited(request, peak_kw);
        ensemble.carry(0..DAYS.len(), rest, false);
        let own = problem
            .inputs
            .iter()
            .map(|input| own_series(problem, ensemble.own(), input));
        let trimmed = trimmed(problem, &own.collect::<Vec<_>>());

        let prices = &request.prices.buy_eur_per_kwh;
        let mean_eur_per_kwh = (prices.iter().sum::<f64>() / HORIZON as f64).max(0.0) as f32;
        let heat_price = |(place, store): (usize, &StoreMeasures)| {
            if problem.plant.stores[place].pump.is_none() {
                let source = problem
                    .flows
                    .auxiliaries
                    .iter()
                    .find(|source| source.max_kw[place] > 0.0);
                return source.map_or(0.0, |source| {
                    source.fuel_eur_per_kwh as f32
                        + source.electric_kw_per_kw as f32 * mean_eur_per_kwh
                });
            }
            // With a kilowatt-hour by the datasheet, for a store that gets next to none.
            let by_datasheet = problem.conditions[HORIZON / 2].stores[place]
                .input_ratio
                .at_centre;
            mean_eur_per_kwh * (store.electricity_kwh[0] + by_datasheet) / (store.heat_kwh[0] + 1.0)
        };
        let eur_per_kwh =
            (prices.iter().map(|price| price.abs()).sum::<f64>() / HORIZON as f64).max(0.01) as f32;
        Self {
            from_now: totals(&mut ensemble, &hands_off),
            trimmed: totals(&mut ensemble, &trimmed),
            peak_kw,
            heat_eur_per_kwh: always.stores.iter().enumerate().map(heat_price).collect(),
            day_eur: eur_per_kwh
                * always
                    .stores
                    .iter()
                    .map(|store| store.electricity_kwh[0] + 1.0)
                    .sum::<f32>(),
            eur_per_kwh,
            always,
        }
    }
}
