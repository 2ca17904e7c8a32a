//! The plant that the planner gets: the staircase's models and its apartments', over the forecast.

use std::sync::Arc;

use warmgrid_physics::{DEFROST, Sun, capacity_kw, pv_kw};
use warmgrid_plan::{Auxiliary, CentralStore, CopLine, Course, Cycling, LocalTank, Plant, Prices, Rooms};
use warmgrid_site::{Apartment, CentralTank, HORIZON, STEP_HOURS, STEP_MINUTES, Step, Weather};
use warmgrid_wire::Ask;

use super::StaircaseRole;
use super::cycle::Cycle;
use super::demand::Conditions;
use super::limits::pump_limit_c;
use super::pump::model_name;
use super::rooms::{Outlook, Pool};
use super::season::{efficiency, is_cold_store, reflect};
use crate::gauge::Limits;

/// Plans stay this far below where the guard would stop them.
const PLAN_HEADROOM_K: f64 = 1.2;
const RECOVERY_K_PER_STEP: f64 = 0.15;
/// A central tank's reserve holds this many standard deviations of a step's demand, up to this many kelvins.
const RESERVE_DEVIATIONS: f64 = 1.0;
const MOST_RESERVE_K: f64 = 3.0;
/// The COP is taken as a straight line over this range above a tank's minimum.
const COP_SPAN_K: f64 = 10.0;
/// What the sensors show to be wrong with the forecast now fades over this many steps: for the temperature, and the sun.
const NOWCAST_STEPS: [f64; 2] = [24.0, 6.0];
/// This much time below the set-points doubles what warmth is worth to the plan.
const DOUBLING_KELVIN_HOURS: f64 = 15.0;

/// A tank that will stay above its reserve by itself gets no heat. A pump at its minimum would otherwise put its
/// surplus wherever the COP is best, out of season too.
fn close_if_unneeded(CentralStore { store, demand_kw, .. }: &mut CentralStore) {
    let course = Course::new(store, STEP_HOURS, |step| (0.0, demand_kw[step]));
    if course.temperature_c[1..].iter().zip(&store.reserve_c).all(|(c, reserve_c)| *c > reserve_c + 0.2) {
        store
            .ceiling_c
            .iter_mut()
            .zip(&course.temperature_c[1..])
            .for_each(|(ceiling_c, c)| *ceiling_c = c.max(store.start_c) + 0.05);
    }
}

impl StaircaseRole {
    /// The forecast, corrected by the staircase's own sensors.
    fn nowcast(&self, first: Step, weather: &[Weather]) -> Vec<Weather> {
        let [outdoor_c, irradiance] = self.models.weather.each_ref().map(|means| means.so_far().map(|[mean]| mean));
        let warmer_k =
            outdoor_c.map_or(0.0, |c| (c - (2.0 * weather[0].outdoor_c - weather[1].outdoor_c)).clamp(-5.0, 5.0));
        let [now, next] = [0, 1].map(|step| self.irradiance(first + step as i64, &weather[step]));
        let brighter = irradiance
            .filter(|_| 2.0 * now - next > 80.0)
            .map_or(0.0, |measured| (measured / (2.0 * now - next) - 1.0).clamp(-0.8, 0.5));
        let corrected = |(step, it): (usize, &Weather)| {
            let [warmth, light] = NOWCAST_STEPS.map(|steps| (-(step as f64 + 1.0) / steps).exp());
            let factor = 1.0 + light * brighter;
            Weather {
                outdoor_c: it.outdoor_c + warmth * warmer_k,
                ghi_w_per_m2: factor * it.ghi_w_per_m2,
                dhi_w_per_m2: factor * it.dhi_w_per_m2,
            }
        };
        weather.iter().enumerate().map(corrected).collect()
    }

    fn irradiance(&self, step: Step, weather: &Weather) -> f64 {
        let (tilt_deg, azimuth_deg) =
            self.rated.collectors.map_or((0.0, 0.0), |field| (field.tilt_deg, field.azimuth_deg));
        Sun::at(step.middle(), self.site.location).on_plane_w_per_m2(weather, tilt_deg, azimuth_deg)
    }

    /// `None` unless every central sensor works.
    pub(super) fn begin_cycle(&mut self, ask: &Ask) -> Option<Cycle> {
        let (first, prices) = (ask.generation.first, &ask.request.prices);
        let weather = self.nowcast(first, &ask.weather);
        let conditions = |(step, it): (Step, &Weather)| Conditions {
            time: self.actor.zone.local(step.middle()),
            outdoor_c: it.outdoor_c,
            irradiance_w_per_m2: self.irradiance(step, it),
        };
        let ahead: Vec<Conditions> = first.onwards(HORIZON).zip(&weather).map(conditions).collect();
        let pv = |(step, it): (Step, &Weather)| {
            self.rated.pv.map_or(0.0, |pv| {
                pv_kw(
                    &pv,
                    Sun::at(step.middle(), self.site.location).on_plane_w_per_m2(it, pv.tilt_deg, pv.azimuth_deg),
                    it.outdoor_c,
                )
            })
        };
        let physical_pv_kw: Vec<f64> = first.onwards(HORIZON).zip(&weather).map(pv).collect();

        let (mut apartments, mut locals, mut ripe, mut unplanned_kw) = (Vec::new(), Vec::new(), Vec::new(), 0.0);
        for apartment in &self.rated.apartments {
            match self
                .fresh_report(&apartment.name, first)
                .and_then(|report| Some((report.tank.clone()?, report.disinfection_due_hours)))
            {
                Some((tank, due_hours)) => {
                    ripe.push(
                        due_hours
                            .zip(apartment.tank.disinfection)
                            .is_some_and(|(hours, rule)| hours < 12.0 * rule.days),
                    );
                    apartments.push(apartment.name.clone());
                    locals.push(tank);
                }
                None => unplanned_kw += apartment.hot_water_kwh_per_year / 8760.0,
            }
        }
        let (heating_kw, pooled) = self.rooms(first, &ahead, prices);
        let (pool, rooms) = pooled.unzip();
        let mut plant = Plant {
            outdoor_c: ahead.iter().map(|at| at.outdoor_c).collect(),
            max_heat_kw: ahead
                .iter()
                .map(|at| self.capacity_kw(at.outdoor_c) * DEFROST.yield_share(&self.rated.heat_pump, at.outdoor_c))
                .collect(),
            cycling: self.cycling(),
            central: self.central_stores(first, &ahead, &locals, unplanned_kw, heating_kw)?,
            riser_max_kw: self.rated.riser_max_kw,
            locals,
            auxiliary: self.auxiliary(),
            rooms,
            idle_kw: ahead
                .iter()
                .zip(&physical_pv_kw)
                .map(|(at, &pv_kw)| self.models.meter.idle_kw(&self.rated, at.time, pv_kw, &self.actor.studies))
                .collect(),
        };
        if plant.rooms.is_none() {
            close_if_unneeded(&mut plant.central[CentralTank::Heating as usize]);
        }
        self.models.meter.expect_pv(first, physical_pv_kw[0]);
        let due_hours = self.disinfection_due_hours(first);
        self.disinfector.iter_mut().for_each(|it| it.plan(&self.rated, first, due_hours, &ripe, &mut plant, prices));
        Some(Cycle { generation: ask.generation, plant: Arc::new(plant), prices: prices.clone(), apartments, pool })
    }

    pub(super) fn capacity_kw(&self, outdoor_c: f64) -> f64 {
        capacity_kw(
            &self.rated.heat_pump,
            outdoor_c,
            self.rated.heating_thermostat.at(Some(outdoor_c)).min_c + COP_SPAN_K / 2.0,
        )
    }

    /// The heating tank's demand, and the rooms that serve as a store.
    fn rooms(&self, first: Step, ahead: &[Conditions], prices: &Prices) -> (Vec<f64>, Option<(Pool, Rooms)>) {
        let (demand, rooms) = (&self.models.demand, self.room_temperatures(first));
        let pooled: Vec<(&Apartment, f64)> = rooms
            .iter()
            .filter(|(it, _)| demand.is_store(&it.room))
            .filter_map(|(it, room_c)| Some((*it, (*room_c)?)))
            .collect();
        let (own_kw, holding_kw) = demand.forecast_kw(
            ahead,
            &rooms,
            |it| pooled.iter().any(|(member, _)| member.name == it.name),
            &self.actor.studies,
        );
        if pooled.is_empty() {
            return (own_kw, None);
        }
        let supply_c: Vec<f64> =
            ahead.iter().map(|at| self.rated.heating_thermostat.at(Some(at.outdoor_c)).min_c).collect();
        let heat_price = |step: usize| {
            prices.buy_eur_per_kwh[step]
                / efficiency(&self.rated.heat_pump, CentralTank::Heating, ahead[step].outdoor_c, supply_c[step])
        };
        let heat_eur_per_kwh = prices.weights.cost * (0..HORIZON).map(heat_price).sum::<f64>() / HORIZON as f64
            + prices.weights.loss_eur_per_kwh;
        let warmth_eur_per_kwh = (heat_eur_per_kwh * (1.0 + self.chill_kelvin_hours / DOUBLING_KELVIN_HOURS)).max(0.0);
        let (pool, store) = Pool::new(
            &pooled,
            Outlook {
                ahead,
                supply_c,
                holding_kw,
                discomfort_eur_per_kelvin_hour: self.site.aims.discomfort_eur_per_kelvin_hour,
                warmth_eur_per_kwh,
            },
        );
        (own_kw.iter().zip(&pool.base_kw).map(|(own_kw, base_kw)| own_kw + base_kw).collect(), Some((pool, store)))
    }

    fn central_stores(
        &self,
        first: Step,
        ahead: &[Conditions],
        locals: &[LocalTank],
        unplanned_kw: f64,
        heating_kw: Vec<f64>,
    ) -> Option<[CentralStore; 2]> {
        let (studies, drawn_kw) =
            (&self.actor.studies, |step: usize| unplanned_kw + locals.iter().map(|it| it.draw_kw[step]).sum::<f64>());
        let mut water = self.central(CentralTank::HotWater, ahead, vec![unplanned_kw; HORIZON])?;
        if let Some(solar) = &self.models.solar {
            water.supply_kw =
                solar.transfer_kw(ahead, &water.store, &(0..HORIZON).map(drawn_kw).collect::<Vec<_>>(), studies);
        }
        let mut central = [water, self.central(CentralTank::Heating, ahead, heating_kw)?];
        if let Some(last) =
            self.plans.newest().and_then(|(plan, began)| Some(plan.slice.as_ref()?.shifted(first.index_from(began)?)))
        {
            for (tank, own) in CentralTank::BOTH.into_iter().zip(&mut central) {
                let outflow_kw =
                    |step: usize| if tank == CentralTank::HotWater { drawn_kw(step) } else { own.demand_kw[step] };
                let flows = |step: usize| {
                    [
                        f64::from(last.pump_kw[tank as usize][step]) + own.supply_kw[step],
                        outflow_kw(step),
                        ahead[step].outdoor_c,
                    ]
                };
                let min_c = |step: usize| self.rated.central(tank).1.at(Some(ahead[step].outdoor_c)).min_c;
                self.models.gauges[tank as usize].allow_for_layers(&mut own.store, studies, min_c, flows);
            }
        }
        Some(central)
    }

    fn central(&self, tank: CentralTank, ahead: &[Conditions], demand_kw: Vec<f64>) -> Option<CentralStore> {
        let (gauge, pump, studies) = (&self.models.gauges[tank as usize], &self.rated.heat_pump, &self.actor.studies);
        let error_kw = [self.models.riser_error_kw, self.models.demand.error_kw][tank as usize].rms();
        let margin_k = (RESERVE_DEVIATIONS * error_kw * STEP_HOURS / gauge.capacity_kwh_per_k()).min(MOST_RESERVE_K);
        let min_c = |step: usize| self.rated.central(tank).1.at(Some(ahead[step].outdoor_c)).min_c;
        let limits = Limits {
            min_c: &min_c,
            ceiling_c: pump_limit_c(&self.rated, tank) - PLAN_HEADROOM_K,
            recovery_k_per_step: RECOVERY_K_PER_STEP,
            margin_k: &|_| margin_k,
            reserve_eur_per_kelvin_hour: self.site.weights.reserve_eur_per_kelvin_hour,
        };
        let line = |(step, at): (usize, &Conditions)| {
            let frost = if is_cold_store(pump, tank) { 1.0 } else { DEFROST.yield_share(pump, at.outdoor_c) };
            let [low, high] =
                [0.0, COP_SPAN_K].map(|above_k| frost * efficiency(pump, tank, at.outdoor_c, min_c(step) + above_k));
            let per_k = ((high - low) / COP_SPAN_K).min(0.0);
            CopLine { at_zero: low - per_k * min_c(step), per_k }
        };
        let ambient_c = |at: &Conditions| {
            gauge.rated.ambient_c.unwrap_or(if is_cold_store(pump, tank) {
                reflect(at.outdoor_c)
            } else {
                at.outdoor_c
            })
        };
        Some(CentralStore {
            store: gauge.store(studies, limits, ahead.iter().map(ambient_c).collect())?,
            cop: ahead.iter().enumerate().map(line).collect(),
            learned_pump: studies.model(model_name(pump, tank)).0.first().cloned(),
            supply_kw: vec![0.0; HORIZON],
            demand_kw,
        })
    }

    fn auxiliary(&self) -> Option<Auxiliary> {
        let (source, tariff) = (self.rated.auxiliary.as_ref()?, &self.site.tariff);
        let serves = [self.rated.has_hot_water(), self.rated.heat_pump.cooling.is_none()];
        let gas_eur_per_kwh = tariff.gas_eur_per_kwh + self.site.aims.co2_eur_per_kg * tariff.gas_co2_kg_per_kwh;
        Some(Auxiliary {
            max_kw: serves.map(|serves| if serves { source.max_kw } else { 0.0 }),
            fuel_eur_per_kwh: source.gas_efficiency.map_or(0.0, |efficiency| gas_eur_per_kwh / efficiency),
            electric_kw_per_kw: if source.gas_efficiency.is_some() { 0.0 } else { 1.0 },
        })
    }

    /// The compressor's limits in whole steps. A run and a rest together last at least the time between allowed starts.
    fn cycling(&self) -> Cycling {
        let (pump, compressor, steps) = (&self.rated.heat_pump, &self.guard.compressor, |minutes: f64| {
            (minutes / STEP_MINUTES as f64).ceil() as usize
        });
        let min_run_steps = steps(pump.min_run_minutes).max(1);
        Cycling {
            min_modulation: pump.min_modulation,
            min_run_steps,
            min_rest_steps: steps(pump.min_rest_minutes)
                .max(steps(60.0 / pump.max_starts_per_hour as f64).saturating_sub(min_run_steps)),
            start_cost_eur: pump.start_cost_eur,
            running: compressor.is_running(),
            // The plan begins a minute from now, and the guard can bridge a few more.
            locked_steps: steps((compressor.locked_minutes(pump) - 6.0).max(0.0)),
        }
    }
}
