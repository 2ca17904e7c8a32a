//! The central tanks as the planner gets them: their limits, their COP, and the heat that comes and goes unplanned.

use warmgrid_physics::{DEFROST, USUAL_LIFT_K, cop_at_supply};
use warmgrid_plan::{CentralStore, CopLine, LocalTank, Prices, Riser, StoreTrajectory};
use warmgrid_site::{CentralTank, HORIZON, PerTank, STEP_HOURS, Step, Taps};

use super::Survey;
use crate::records::FollowedPlan;
use crate::staircase::model::demand::DemandConditions;
use crate::staircase::model::drain::Drain;
use crate::staircase::model::pump::model_name;
use crate::staircase::parts::demands::{minima_c, outflows_kw};
use crate::staircase::parts::limits::{COP_SPAN_K, RECOVERY_K_PER_STEP, pump_limit_c};
use crate::staircase::parts::season::{efficiency, is_cold_store, reflect};
use crate::tank_estimator::Limits;

/// Plans stay this far below where the guard would stop them.
const PLAN_HEADROOM_K: f64 = 1.2;
/// A top that is this far below its minimum, as after an outage, has nothing to promise the local tanks.
const COLD_TOP_K: f64 = 5.0;
/// A central tank's reserve holds this many standard deviations of a step's demand.
const RESERVE_DEVIATIONS: f64 = 1.0;
/// The largest reserve, whatever the demand's spread.
const MOST_RESERVE_K: f64 = 3.0;
/// A layered hot-water tank keeps this many standard deviations of a step's draws under its upper sensor.
const SPARE_DEVIATIONS: f64 = 3.0;
/// Plans take no local tank nearer than this to the riser's temperature, since its valve shuts at about that.
/// Where the site file's minima are nearer to one another, they count.
const APPROACH_K: f64 = 2.5;

/// A tank that will stay above its reserve by itself gets no heat. A pump at its minimum would otherwise put its
/// surplus wherever the COP is best, out of season too.
fn close_if_unneeded(
    CentralStore {
        store, demand_kw, ..
    }: &mut CentralStore,
) {
    let course = StoreTrajectory::new(store, STEP_HOURS, |step| (0.0, demand_kw[step]));
    if course.temperature_c[1..]
        .iter()
        .zip(&store.reserve_c)
        .all(|(c, reserve_c)| *c > reserve_c + 0.2)
    {
        store
            .ceiling_c
            .iter_mut()
            .zip(&course.temperature_c[1..])
            .for_each(|(ceiling_c, c)| *ceiling_c = c + 0.01);
    }
}

/// Through two points: at `low_c`, and some way above it. It never rises with the temperature.
fn cop_line(low_c: f64, cop: impl Fn(f64) -> f64) -> CopLine {
    let low = cop(low_c);
    let high = cop(low_c + COP_SPAN_K);
    let per_k = ((high - low) / COP_SPAN_K).min(0.0);
    CopLine {
        at_zero: low - per_k * low_c,
        per_k,
    }
}

impl Survey<'_> {
    /// What leaves each store whatever the plan.
    pub(super) fn demands_kw(
        &self,
        ahead: &[DemandConditions],
        riser_kw: &[f64],
        rooms_kw: &[f64],
    ) -> PerTank<Vec<f64>> {
        let in_step = |step: usize| {
            let tops_c = minima_c(self.rated, Some(ahead[step].outdoor_c));
            outflows_kw(
                self.rated,
                Some(riser_kw[step]),
                Some(rooms_kw[step]),
                tops_c,
            )
        };
        PerTank::from_fn(|tank| {
            (0..HORIZON)
                .map(|step| in_step(step)[tank].unwrap_or(0.0))
                .collect()
        })
    }

    /// `unplanned_kw` goes to all that draws on it and is not among `locals`.
    pub(super) fn hot_water_store(
        &self,
        ahead: &[DemandConditions],
        locals: &[LocalTank],
        unplanned_kw: Vec<f64>,
        prices: &Prices,
    ) -> Option<(CentralStore, Riser)> {
        let Some(thermostat) = self
            .rated
            .plant
            .store(CentralTank::HotWater)
            .map(|store| store.thermostat)
        else {
            return Some((CentralStore::closed(HORIZON), Riser::default()));
        };
        let mut water = self.central(CentralTank::HotWater, ahead, unplanned_kw)?;
        let riser_kw: Vec<f64> = (0..HORIZON)
            .map(|step| {
                water.demand_kw[step] + locals.iter().map(|it| it.draw_kw[step]).sum::<f64>()
            })
            .collect();
        // Where the minimum is for hygiene it holds for all of the water, and a boost needs more than the minimum.
        let boosted = locals
            .iter()
            .any(|it| it.store.reserve_c[0] > thermostat.min_c + 0.01);
        let drain = self.drain(CentralTank::HotWater, !thermostat.hygienic && !boosted)?;
        let heat_price =
            |step: usize| prices.buy_eur_per_kwh[step] / water.cop[step].at(thermostat.min_c);
        let heat_eur_per_kwh = prices.weights.cost
            * ((0..HORIZON).map(heat_price).sum::<f64>() / HORIZON as f64).max(0.0);
        // A warmer tank loses more from its circulation, and takes less of the sun. But the circulation must not tempt
        // plans towards a rule of hygiene that only the pump's own controller would then keep.
        let may_spare = self.actuation.direct || !thermostat.hygienic;
        let mut lost_kw_per_k = vec![
            if may_spare {
                self.rated.circulation_w_per_k / 1000.0
            } else {
                0.0
            };
            HORIZON
        ];
        if let Some(solar) = &self.models.solar {
            let sun = solar.outlook(
                ahead,
                (drain, &water.store),
                thermostat.min_c,
                |step| riser_kw[step],
                &self.actor.learners,
            );
            lost_kw_per_k
                .iter_mut()
                .zip(&sun)
                .for_each(|(kw, it)| *kw += it.forgone_kw_per_k);
            water.supply_kw = sun.iter().map(|it| it.transfer_kw).collect();
        }
        water.store.holding_eur_per_k = lost_kw_per_k
            .iter()
            .map(|kw| kw * STEP_HOURS * heat_eur_per_kwh)
            .collect();
        let with_tanks = self
            .rated
            .apartments
            .iter()
            .filter(|it| it.taps == Taps::OwnTank);
        let lead_k = with_tanks.map(|it| (thermostat.min_c - it.thermostat.min_c).max(0.0));
        let mut riser = Riser {
            max_kw: self.rated.riser_max_kw,
            approach_k: lead_k.fold(APPROACH_K, f64::min),
            top_c: Vec::new(),
        };
        let spare_kwh = SPARE_DEVIATIONS * self.models.riser_error_kw.rms() * STEP_HOURS;
        let flows_kw = |step: usize| [water.supply_kw[step], riser_kw[step]];
        if drain.upper_c() > thermostat.min_c - COLD_TOP_K {
            riser.top_c =
                drain.lower_floors(&mut water.store, |_| thermostat.min_c, flows_kw, spare_kwh);
        }
        Some((water, riser))
    }

    /// With `pooled` rooms, what leaves it is the plan's to decide, and the last plan is the best guess of that.
    pub(super) fn heating_store(
        &self,
        first: Step,
        ahead: &[DemandConditions],
        demand_kw: Vec<f64>,
        pooled: bool,
        last_plan: Option<(&FollowedPlan, Step)>,
    ) -> Option<CentralStore> {
        if self.rated.plant.store(CentralTank::Heating).is_none() {
            return Some(CentralStore::closed(HORIZON));
        }
        let mut heating = self.central(CentralTank::Heating, ahead, demand_kw)?;
        let stored_kw = |step: usize| {
            let (plan, began) = last_plan?;
            plan.trajectory
                .as_ref()?
                .rooms_kw
                .get((first.index_from(began)? + step) % HORIZON)
                .copied()
        };
        let flows_kw = |step: usize| {
            [
                0.0,
                (heating.demand_kw[step] + stored_kw(step).map_or(0.0, f64::from)).max(0.0),
            ]
        };
        let min_c = |step: usize| self.rated.curve.at(Some(ahead[step].outdoor_c)).min_c;
        self.drain(CentralTank::Heating, true)?.lower_floors(
            &mut heating.store,
            min_c,
            flows_kw,
            0.0,
        );
        if !pooled && !self.is_scheduled() {
            close_if_unneeded(&mut heating);
        }
        Some(heating)
    }

    /// The tank in layers if it `may_drain`, and otherwise stirred. A schedule is rolled out on the layers themselves.
    fn drain(&self, tank: CentralTank, may_drain: bool) -> Option<Drain> {
        let tank_estimator = self.models.tank_estimators[tank].as_ref()?;
        let has_coil = tank_estimator.profile(true)?.0.pipes.is_none();
        let (tank, profile) =
            tank_estimator.profile(may_drain && has_coil && !self.is_scheduled())?;
        Some(Drain { tank, profile })
    }

    /// Hot water with no stated maximum goes no higher than its thermostat takes it. A heating zone that is hotter than the water above it would only mix with that.
    fn ceiling_c(&self, tank: CentralTank) -> f64 {
        let plant = &self.rated.plant;
        let own_c = pump_limit_c(self.rated, tank) - PLAN_HEADROOM_K;
        let Some(water) = plant.store(CentralTank::HotWater) else {
            return own_c;
        };
        let off_c = water.thermostat.off_c();
        match tank {
            CentralTank::HotWater if self.actuation.direct && !water.tank.max_is_stated => {
                own_c.min(off_c)
            }
            CentralTank::Heating if plant.is_stacked() => {
                own_c.min(off_c.max(self.rated.curve.at(None).off_c()))
            }
            _ => own_c,
        }
    }

    fn central(
        &self,
        tank: CentralTank,
        ahead: &[DemandConditions],
        demand_kw: Vec<f64>,
    ) -> Option<CentralStore> {
        let plant = &self.rated.plant;
        let tank_estimator = self.models.tank_estimators[tank].as_ref()?;
        let learners = &self.actor.learners;
        let thermostat = plant.store(tank)?.thermostat;
        let (id, pump) = plant.pump_for(tank)?;
        let riser_error_kw = if tank == CentralTank::HotWater {
            self.models.riser_error_kw.rms()
        } else {
            0.0
        };
        let rooms_error_kw = if plant.rooms_store() == Some(tank) {
            self.models.demand.error_kw.rms()
        } else {
            0.0
        };
        let error_kw = riser_error_kw.hypot(rooms_error_kw);
        let margin_k = (RESERVE_DEVIATIONS * error_kw * STEP_HOURS
            / tank_estimator.capacity_kwh_per_k())
        .min(MOST_RESERVE_K);
        let min_c = |step: usize| thermostat.at(Some(ahead[step].outdoor_c)).min_c;
        let limits = Limits {
            min_c: &min_c,
            ceiling_c: self.ceiling_c(tank),
            recovery_k_per_step: RECOVERY_K_PER_STEP,
            margin_k: &|_| margin_k,
            reserve_eur_per_kelvin_hour: self.site.weights.reserve_eur_per_kelvin_hour,
        };
        let learned_pump = learners.model(model_name(id, pump, tank)).networks.first();
        let source_c: Vec<f64> = ahead.iter().map(|at| self.source_c(id, pump, at)).collect();
        let line = |(step, &source_c): (usize, &f64)| {
            let frost = if is_cold_store(pump, tank) {
                1.0
            } else {
                DEFROST.yield_share(pump, source_c)
            };
            // A network has learned from the meters how much warmer than the tank the supply is.
            let cop = |tank_c: f64| match learned_pump.is_some() || is_cold_store(pump, tank) {
                true => efficiency(pump, tank, source_c, tank_c),
                false => cop_at_supply(pump, source_c, tank_c + USUAL_LIFT_K),
            };
            cop_line(min_c(step), |tank_c| frost * cop(tank_c))
        };
        let ambient_c = |at: &DemandConditions| {
            tank_estimator
                .rated
                .ambient_c
                .unwrap_or(if is_cold_store(pump, tank) {
                    reflect(at.outdoor_c)
                } else {
                    at.outdoor_c
                })
        };
        Some(CentralStore {
            store: tank_estimator.store(learners, limits, ahead.iter().map(ambient_c).collect())?,
            cop: source_c.iter().enumerate().map(line).collect(),
            source_c,
            learned_pump: learned_pump.cloned(),
            supply_kw: vec![0.0; HORIZON],
            demand_kw,
        })
    }
}
