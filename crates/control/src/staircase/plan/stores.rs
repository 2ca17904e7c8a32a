//! The central tanks as the solver gets them: mixed, with the prediction model's figures and the loads that it foresees.

use warmgrid_model::{LANES, Row};
use warmgrid_plan::{
    CentralStore, CopLine, Cycling, LocalTank, MixedStore, Prices, Riser, StoreTrajectory,
};
use warmgrid_site::{HORIZON, Node, STEP_HOURS, StoreId};

use super::Survey;
use super::alone::Alone;
use crate::staircase::parts::limits::{RECOVERY_K_PER_STEP, pump_limit_c};

/// Plans stay this far below where the guard would stop them.
const PLAN_HEADROOM_K: f64 = 1.2;
/// Plans take no local tank nearer than this to the riser's temperature, since its valve shuts at about that.
/// Where the site file's minima are nearer to one another, they count.
const APPROACH_K: f64 = 2.5;

/// A tank that will stay above its floor by itself gets no heat. A pump at its minimum would otherwise put its
/// surplus wherever the COP is best, out of season too.
pub(super) fn close_if_unneeded(
    CentralStore {
        store, demand_kw, ..
    }: &mut CentralStore,
) {
    let course = StoreTrajectory::new(store, STEP_HOURS, |step| -demand_kw[step]);
    let unheated_c = &course.temperature_c[1..];
    if unheated_c
        .iter()
        .zip(&store.floor_c)
        .all(|(c, floor_c)| c > floor_c)
    {
        store.ceiling_c = unheated_c.iter().map(|c| c + 0.01).collect();
    }
}

impl Survey<'_> {
    pub(super) fn riser(&self) -> Riser {
        let plant = &self.rated.plant;
        let Some((fed_by, store)) = plant
            .stores
            .iter()
            .enumerate()
            .find(|(_, store)| plant.feeds(store.id, Node::Taps))
        else {
            return Riser::default();
        };
        let with_tanks = self
            .rated
            .apartments
            .iter()
            .filter(|apartment| apartment.has_tank());
        let leads_k = with_tanks
            .map(|apartment| (store.thermostat.min_c - apartment.thermostat.min_c).max(0.0));
        Riser {
            fed_by,
            max_kw: self.rated.riser_max_kw,
            approach_k: leads_k.fold(APPROACH_K, f64::min),
        }
    }

    /// Hot water with no stated maximum goes no higher than its thermostat takes it. A heating zone that is hotter than
    /// the water above it would only mix with that.
    pub(super) fn ceiling_c(&self, tank: StoreId) -> f64 {
        let plant = &self.rated.plant;
        let own_c = pump_limit_c(self.rated, tank) - PLAN_HEADROOM_K;
        let Some(store) = plant.store(tank) else {
            return own_c;
        };
        let above = plant
            .stores
            .iter()
            .find(|other| plant.zone_below(other.id) == Some(tank));
        match above {
            Some(above) => own_c.min(
                above
                    .thermostat
                    .off_c()
                    .max(self.rated.curve.at(None).off_c()),
            ),
            None if self.actuation.direct && !tank.follows_curve() && !store.tank.max_is_stated => {
                own_c.min(store.thermostat.off_c())
            }
            None => own_c,
        }
    }

    /// The model's electricity for each unit of heat, at each of some shares of the pump's capacity and of some
    /// temperatures.
    fn input_ratios<const N: usize>(
        &self,
        alone: &Alone,
        place: usize,
        step: usize,
        points: [(f64, f64); N],
    ) -> [f64; N] {
        let plant = &self.models.estimator.estimate.plant;
        let store = &plant.stores[place];
        let at = &alone.conditions[step].stores[place];
        let heat_kw: Row = std::array::from_fn(|lane| points[lane % N].0 as f32 * at.most_kw);
        let intake_c: [f32; LANES] = std::array::from_fn(|lane| points[lane % N].1 as f32);
        let electric_kw =
            store
                .efficiency
                .electric_kw(plant.rated_kw(store), at, &heat_kw, &intake_c);
        std::array::from_fn(|lane| {
            f64::from(electric_kw[lane] / heat_kw[lane].max(f32::EPSILON)).max(f64::EPSILON)
        })
    }

    /// What each further kilowatt of heat adds to the electricity for each one. A cascade shares its load out.
    pub(super) fn part_load_per_kw(&self, alone: &Alone) -> f64 {
        let plant = &self.models.estimator.estimate.plant;
        let slope = |place: usize| {
            let tank_c = alone.mean(|outcome| outcome.stores[place].mean_c[0]).into();
            let [usual, full] = self.input_ratios(
                alone,
                place,
                0,
                [(Cycling::USUAL_LOAD, tank_c), (1.0, tank_c)],
            );
            let more_kw =
                (1.0 - Cycling::USUAL_LOAD) * f64::from(alone.conditions[0].stores[place].most_kw);
            ((full - usual) / more_kw).max(0.0)
                / plant
                    .pump_of(&plant.stores[place])
                    .map_or(f64::MAX, |pump| pump.units as f64)
        };
        (0..plant.stores.len()).map(slope).sum::<f64>() / plant.stores.len() as f64
    }

    pub(super) fn central(
        &self,
        place: usize,
        alone: &Alone,
        locals: &[LocalTank],
        prices: &Prices,
    ) -> CentralStore {
        let plant = &self.models.estimator.estimate.plant;
        let model = &plant.stores[place];
        let service = self.service();
        let min_c =
            |step: usize| match service.floor(place, &alone.conditions[step], &alone.own[step]) {
                Some((least_c, _)) => f64::from(least_c),
                None if alone.own[step].rests[place] => 0.0,
                None => alone.own[step].set_points_c[place].into(),
            };
        let ambient_c = alone
            .conditions
            .iter()
            .map(|at| at.stores[place].ambient_c.into())
            .collect();
        let start_c = alone.states[0].stores[place].mean_c().into();
        let ceiling_c = self.ceiling_c(model.id);
        let mut store = MixedStore::new(
            model.tank.capacity_kwh_per_k.into(),
            f64::from(1000.0 * model.tank.loss_kw_per_k),
            start_c,
            ambient_c,
        )
        .within(min_c, ceiling_c, RECOVERY_K_PER_STEP);

        // Through the two ends of the tank's range. It never rises with the temperature.
        let cop_line = |step: usize| {
            let low_c = store.floor_c[step].max(start_c.min(min_c(step)));
            let high_c = low_c.midpoint(store.ceiling_c[step]);
            let [low, high] = self
                .input_ratios(
                    alone,
                    place,
                    step,
                    [low_c, high_c].map(|c| (Cycling::USUAL_LOAD, c)),
                )
                .map(f64::recip);
            let per_k = ((high - low) / (high_c - low_c)).min(0.0);
            CopLine {
                at_zero: low - per_k * low_c,
                per_k,
            }
        };
        let cop: Vec<CopLine> = (0..HORIZON).map(cop_line).collect();

        // A warmer tank loses more from its circulation, and takes less of the sun.
        let solar = alone.solar.as_ref().filter(|solar| solar.store == place);
        let heat_price =
            |step: usize| prices.buy_eur_per_kwh[step] / cop[step].at(store.floor_c[step]);
        let heat_eur_per_kwh = prices.weights.cost
            * ((0..HORIZON).map(heat_price).sum::<f64>() / HORIZON as f64).max(0.0);
        let lost_kw_per_k = |step: usize| {
            model.load.circulation_kw_per_k - solar.map_or(0.0, |solar| solar.steps[step].kw_per_k)
        };
        store.holding_eur_per_k = (0..HORIZON)
            .map(|step| f64::from(lost_kw_per_k(step)) * STEP_HOURS * heat_eur_per_kwh)
            .collect();

        let demand_kw = |step: usize| {
            f64::from(alone.outcomes[step].stores[place].outflow_kw[0])
                - locals
                    .iter()
                    .filter(|_| model.feeds_taps)
                    .map(|local| local.usual_kw(step))
                    .sum::<f64>()
        };
        CentralStore {
            store,
            is_pumped: model.pump.is_some(),
            cop,
            supply_kw: alone
                .outcomes
                .iter()
                .map(|outcome| solar.map_or(0.0, |_| outcome.solar_kw[0].into()))
                .collect(),
            demand_kw: (0..HORIZON).map(demand_kw).collect(),
        }
    }
}
