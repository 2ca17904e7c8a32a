//! The plant that the planner gets: the staircase's models and its apartments', over the forecast.

use std::sync::Arc;

use warmgrid_physics::{DEFROST, Sun, capacity_kw, pv_kw};
use warmgrid_plan::{Auxiliary, Cycling, Plant, Prices, Rooms};
use warmgrid_site::{Apartment, CentralTank, HORIZON, STEP_MINUTES, Step, Weather};
use warmgrid_wire::Ask;

use super::StaircaseRole;
use super::cycle::Cycle;
use super::demand::Conditions;
use super::rooms::{Outlook, Pool};
use super::season::efficiency;
use super::stores::COP_SPAN_K;

/// What the sensors show to be wrong with the forecast now fades over this many steps: for the temperature, and the sun.
const NOWCAST_STEPS: [f64; 2] = [24.0, 6.0];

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

        let (mut apartments, mut locals, mut ripe, mut silent_kw) = (Vec::new(), Vec::new(), Vec::new(), 0.0);
        for apartment in self.rated.apartments.iter().filter(|it| it.has_tank()) {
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
                None => silent_kw += apartment.hot_water_kwh_per_year / 8760.0,
            }
        }
        let taps_kw = match &mut self.models.taps {
            Some(taps) => taps.forecast_kw(first, &self.actor.zone, &self.actor.studies),
            None => vec![0.0; HORIZON],
        };
        let unplanned_kw = taps_kw.into_iter().map(|kw| kw + silent_kw).collect();
        let (heating_kw, pooled) = self.rooms(first, &ahead, prices);
        let (pool, rooms) = pooled.unzip();
        let (water, riser) = self.hot_water_store(&ahead, &locals, unplanned_kw, prices)?;
        let mut plant = Plant {
            outdoor_c: ahead.iter().map(|at| at.outdoor_c).collect(),
            max_heat_kw: ahead
                .iter()
                .map(|at| self.capacity_kw(at.outdoor_c) * DEFROST.yield_share(&self.rated.heat_pump, at.outdoor_c))
                .collect(),
            cycling: self.cycling(),
            central: [water, self.heating_store(first, &ahead, heating_kw, rooms.is_some())?],
            riser,
            locals,
            auxiliary: self.auxiliary(),
            rooms,
            idle_kw: ahead
                .iter()
                .zip(&physical_pv_kw)
                .map(|(at, &pv_kw)| self.models.meter.idle_kw(&self.rated, at.time, pv_kw, &self.actor.studies))
                .collect(),
        };
        self.models.meter.expect_pv(first, physical_pv_kw[0]);
        let due_hours = self.disinfection_due_hours(first);
        self.disinfector.iter_mut().for_each(|it| it.plan(&self.rated, first, due_hours, &ripe, &mut plant, prices));
        let machine = if self.is_scheduled() { Some(Arc::new(self.machine(first.start(), &plant)?)) } else { None };
        if let Some(machine) = &machine {
            let passed = self.cycle.as_ref().and_then(|last| first.index_from(last.generation.first));
            self.scheduler.begin(machine, passed.unwrap_or(HORIZON));
            // A schedule takes the local tanks' charges as they are, so their reserves must be floors.
            for store in plant.locals.iter_mut().map(|local| &mut local.store) {
                store.floor_c =
                    store.floor_c.iter().zip(&store.reserve_c).map(|(floor_c, c)| floor_c.max(*c)).collect();
            }
        }
        Some(Cycle {
            generation: ask.generation,
            plant: Arc::new(plant),
            machine,
            prices: prices.clone(),
            apartments,
            pool,
        })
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
        let warmth_eur_per_kwh = (heat_eur_per_kwh * self.warmth.urge()).max(0.0);
        let (pool, store) = Pool::new(
            &pooled,
            Outlook {
                ahead,
                supply_c,
                floors_k: &self.warmth.floors_k,
                holding_kw,
                discomfort_eur_per_kelvin_hour: self.site.aims.discomfort_eur_per_kelvin_hour,
                warmth_eur_per_kwh,
                heat_eur_per_kwh,
            },
        );
        (own_kw.iter().zip(&pool.base_kw).map(|(own_kw, base_kw)| own_kw + base_kw).collect(), Some((pool, store)))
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
