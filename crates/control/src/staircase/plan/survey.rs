//! The plant that the planner gets: the staircase's models and its apartments', over the forecast.

use std::sync::Arc;

use warmgrid_physics::{DEFROST, Sun, pv_kw};
use warmgrid_plan::{AuxiliaryLimits, Cycling, FlowModel, LocalTank, Prices, Rooms};
use warmgrid_site::{
    Actuation, Apartment, CentralTank, HORIZON, HeatPump, Name, PerSource, PerTank, STEP_MINUTES,
    Site, SourceId, Staircase, Step, Store, Weather,
};
use warmgrid_wire::Ask;

use super::alone::Alone;
use super::disinfect::Disinfector;
use super::rooms::{Pool, RoomsOutlook};
use super::{Planner, StaircaseCycle};
use crate::actor::Actor;
use crate::records::WriteBudget;
use crate::staircase::model::Models;
use crate::staircase::model::demand::DemandConditions;
use crate::staircase::model::pump::part_load;
use crate::staircase::parts::compressor::Cascade;
use crate::staircase::parts::limits::capacity_now_kw;
use crate::staircase::parts::reports::Reports;
use crate::staircase::parts::rooms::follow_commands;
use crate::staircase::parts::season::{efficiency, is_cooling};

/// What the sensors show to be wrong with the forecast now fades over this many steps: for the temperature, and the sun.
const NOWCAST_STEPS: [f64; 2] = [24.0, 6.0];

/// All that a cycle's plant is made from.
pub(crate) struct Survey<'a> {
    pub site: &'a Site,
    pub rated: &'a Staircase,
    pub actuation: &'a Actuation,
    pub actor: &'a Actor,
    pub models: &'a mut Models,
    pub reports: &'a Reports,
    pub cascades: &'a PerSource<Cascade>,
    pub write_budget: &'a WriteBudget,
}

/// The local tanks that take part.
#[derive(Default)]
struct Locals {
    apartments: Vec<Name>,
    tanks: Vec<LocalTank>,
    /// Whether each would take a disinfection now.
    ripe: Vec<bool>,
    /// What those that take no part are expected to draw.
    silent_kw: f64,
}

/// What the rooms are expected to take.
struct Heating {
    pub demand_kw: Vec<f64>,
    pub pooled: Option<(Pool, Rooms)>,
}

impl Survey<'_> {
    /// The forecast, corrected by the staircase's own sensors.
    fn nowcast(&self, first: Step, weather: &[Weather]) -> Vec<Weather> {
        let [outdoor_c, irradiance] = [&self.models.outdoor_c, &self.models.irradiance_w_per_m2]
            .map(|means| means.so_far().map(|[mean]| mean));
        let warmer_k = outdoor_c.map_or(0.0, |c| {
            (c - (2.0 * weather[0].outdoor_c - weather[1].outdoor_c)).clamp(-5.0, 5.0)
        });
        let [now, next] = [0, 1].map(|step| self.irradiance(first + step as i64, &weather[step]));
        let brighter = irradiance
            .filter(|_| 2.0 * now - next > 80.0)
            .map_or(0.0, |measured| {
                (measured / (2.0 * now - next) - 1.0).clamp(-0.8, 0.5)
            });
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
        let (tilt_deg, azimuth_deg) = self
            .rated
            .collectors
            .map_or((0.0, 0.0), |field| (field.tilt_deg, field.azimuth_deg));
        Sun::at(step.middle(), self.site.location).on_plane_w_per_m2(weather, tilt_deg, azimuth_deg)
    }

    /// `None` unless every central sensor works.
    pub fn begin_cycle(&mut self, planner: &mut Planner, ask: &Ask) -> Option<StaircaseCycle> {
        let first = ask.generation.first;
        let prices = &ask.request.prices;
        let weather = self.nowcast(first, &ask.weather);
        let conditions = |(step, it): (Step, &Weather)| DemandConditions {
            time: self.actor.zone.local(step.middle()),
            outdoor_c: it.outdoor_c,
            irradiance_w_per_m2: self.irradiance(step, it),
        };
        let ahead: Vec<DemandConditions> = first
            .onwards(HORIZON)
            .zip(&weather)
            .map(conditions)
            .collect();
        let pv = |(step, it): (Step, &Weather)| {
            self.rated.pv.map_or(0.0, |pv| {
                pv_kw(
                    &pv,
                    Sun::at(step.middle(), self.site.location).on_plane_w_per_m2(
                        it,
                        pv.tilt_deg,
                        pv.azimuth_deg,
                    ),
                    it.outdoor_c,
                )
            })
        };
        let physical_pv_kw: Vec<f64> = first.onwards(HORIZON).zip(&weather).map(pv).collect();

        let Locals {
            apartments,
            tanks: locals,
            ripe,
            silent_kw,
        } = self.locals(first);
        let alone = self.alone(first, &weather)?;
        let taps_kw = self.taps_kw(first, &alone);
        let riser_kw: Vec<f64> = taps_kw.into_iter().map(|kw| kw + silent_kw).collect();
        let heating = self.heating(first, &ahead, prices, &alone);
        let (pool, rooms) = heating.pooled.unzip();
        let demands_kw = self.demands_kw(&ahead, &riser_kw, &heating.demand_kw);
        let (water, riser) = self.hot_water_store(&ahead, &locals, demands_kw.hot_water, prices)?;
        let last_plan = planner.plans.newest().filter(|_| rooms.is_some());
        let pumps_kw = |at: &DemandConditions| {
            self.rated
                .plant
                .pumps()
                .map(|(id, it)| self.most_kw(id, it, at))
                .sum()
        };
        let mut plant = FlowModel {
            max_heat_kw: ahead.iter().map(pumps_kw).collect(),
            cycling: self.cycling(&ahead[0]),
            central: PerTank {
                hot_water: water,
                heating: self.heating_store(
                    first,
                    &ahead,
                    demands_kw.heating,
                    rooms.is_some(),
                    last_plan,
                )?,
            },
            riser,
            locals,
            auxiliaries: self.auxiliaries(),
            rooms,
            idle_kw: ahead
                .iter()
                .zip(&physical_pv_kw)
                .map(|(at, &pv_kw)| {
                    self.models
                        .meter
                        .idle_kw(self.rated, at.time, pv_kw, &self.actor.learners)
                })
                .collect(),
        };
        self.models.meter.expect_pv(first, physical_pv_kw[0]);
        if let Some(disinfector) = &mut planner.disinfector {
            let own_hours = self.actor.hygiene.map(|clock| clock.due_hours);
            let due_hours = self
                .reports
                .disinfection_due_hours(self.rated, first, own_hours);
            disinfector.plan(self.rated, first, due_hours, &ripe, &mut plant, prices);
        }
        let mut scheduling = None;
        let steps = alone.outcomes.iter().zip(&plant.idle_kw);
        let alone_kw: Vec<f32> = steps
            .map(|(it, &idle_kw)| it.electric_kw[0] + idle_kw as f32)
            .collect();
        // Hygiene comes before the peak, and the plant left alone is not modelled with its own cycles.
        let disinfects = planner
            .disinfector
            .as_ref()
            .is_some_and(Disinfector::is_due);
        let own_peak_kw = (self.models.estimator.is_fitted() && !disinfects)
            .then(|| alone_kw.iter().copied().fold(0.0, f32::max).into());
        if self.is_scheduled() {
            let scheduled = scheduling.insert(Arc::new(self.scheduling(first, alone, &plant)?));
            self.models
                .estimator
                .lower_rooms(scheduled.rooms.lowered_by_k);
        }
        let passed = planner
            .cycle
            .as_ref()
            .and_then(|last| first.index_from(last.generation.first))
            .unwrap_or(HORIZON);
        planner.patterns.begin(passed);
        if let Some(scheduling) = &scheduling {
            planner.scheduler.begin(scheduling, passed);
            // A schedule takes the local tanks' charges as they are, so their reserves must be floors.
            for store in plant.locals.iter_mut().map(|local| &mut local.store) {
                store.floor_c = store
                    .floor_c
                    .iter()
                    .zip(&store.reserve_c)
                    .map(|(floor_c, c)| floor_c.max(*c))
                    .collect();
            }
        }
        Some(StaircaseCycle {
            generation: ask.generation,
            plant: Arc::new(plant),
            scheduling,
            alone_kw,
            own_peak_kw,
            prices: prices.clone(),
            apartments,
            pool,
            unplanned_riser_kw: riser_kw[0],
        })
    }

    fn locals(&self, first: Step) -> Locals {
        let mut locals = Locals::default();
        for apartment in self.rated.apartments.iter().filter(|it| it.has_tank()) {
            let report = self.reports.fresh(apartment, first);
            let Some((report, tank)) =
                report.and_then(|report| Some((report, report.tank.clone()?)))
            else {
                locals.silent_kw += apartment.hot_water_kwh_per_year / 8760.0;
                continue;
            };
            let due = report
                .disinfection_due_hours
                .zip(apartment.tank.disinfection);
            locals
                .ripe
                .push(due.is_some_and(|(hours, rule)| hours < 12.0 * rule.days));
            locals.apartments.push(apartment.name.clone());
            locals.tanks.push(tank);
        }
        locals
    }

    /// The air as it is forecast, and ground or water as it is now.
    pub(super) fn source_c(&self, id: SourceId, pump: &HeatPump, at: &DemandConditions) -> f64 {
        pump.medium.usual_c().map_or(at.outdoor_c, |usual_c| {
            self.models.source_c[id].unwrap_or(usual_c)
        })
    }

    /// Without the units that have failed.
    pub(super) fn sound_pump(&self, id: SourceId, pump: &HeatPump) -> HeatPump {
        pump.with_units(self.models.sound_units[id])
    }

    pub(super) fn most_kw(&self, id: SourceId, pump: &HeatPump, at: &DemandConditions) -> f64 {
        let source_c = self.source_c(id, pump, at);
        let pump = &self.sound_pump(id, pump);
        capacity_now_kw(self.rated, id, pump, source_c, at.outdoor_c, None)
            * DEFROST.yield_share(pump, source_c)
    }

    fn heating(
        &self,
        first: Step,
        ahead: &[DemandConditions],
        prices: &Prices,
        alone: &Alone,
    ) -> Heating {
        let demand = &self.models.demand;
        let rooms = self.reports.room_temperatures(self.rated, first);
        if !self.rated.plant.heats_rooms() {
            return Heating {
                demand_kw: vec![0.0; HORIZON],
                pooled: None,
            };
        }
        if follow_commands(self.rated)
            || (self.goes_by_estimate(self.models.rooms_are_metered)
                && self.models.estimator.estimate.plant.building.is_some())
        {
            let demand_kw = alone
                .outcomes
                .iter()
                .map(|it| f64::from(it.rooms_kw[0]).max(0.0))
                .collect();
            return Heating {
                demand_kw,
                pooled: None,
            };
        }
        let pooled: Vec<(&Apartment, f64)> = rooms
            .iter()
            .filter(|(it, _)| demand.is_store(&it.room))
            .filter_map(|(it, room_c)| Some((*it, (*room_c)?)))
            .collect();
        let (own_kw, holding_kw) = demand.forecast_kw(
            ahead,
            &rooms,
            |it| pooled.iter().any(|(member, _)| member.name == it.name),
            &self.actor.learners,
        );
        if pooled.is_empty() {
            return Heating {
                demand_kw: own_kw,
                pooled: None,
            };
        }
        let supply_c: Vec<f64> = ahead
            .iter()
            .map(|at| self.rated.curve.at(Some(at.outdoor_c)).min_c)
            .collect();
        let pump = self.rated.plant.main_pump();
        let heat_price = |step: usize| {
            prices.buy_eur_per_kwh[step]
                / efficiency(
                    pump,
                    CentralTank::Heating,
                    self.source_c(SourceId::Pump, pump, &ahead[step]),
                    supply_c[step],
                )
        };
        let heat_eur_per_kwh = prices.weights.cost * (0..HORIZON).map(heat_price).sum::<f64>()
            / HORIZON as f64
            + prices.weights.loss_eur_per_kwh;
        let warmth_eur_per_kwh = (heat_eur_per_kwh * self.models.warmth.urge()).max(0.0);
        let (pool, store) = Pool::new(
            &pooled,
            RoomsOutlook {
                ahead,
                supply_c,
                floors_k: &self.models.warmth.floors_k,
                holding_kw,
                discomfort_eur_per_kelvin_hour: self.site.aims.discomfort_eur_per_kelvin_hour,
                warmth_eur_per_kwh,
                heat_eur_per_kwh,
            },
        );
        let demand_kw = own_kw
            .iter()
            .zip(&pool.base_kw)
            .map(|(own_kw, base_kw)| own_kw + base_kw)
            .collect();
        Heating {
            demand_kw,
            pooled: Some((pool, store)),
        }
    }

    /// Whether the flows' plan takes a demand from the estimator, and not from a network of that demand's own meter.
    fn goes_by_estimate(&self, is_metered: bool) -> bool {
        self.models.estimator.is_fitted() && !is_metered
    }

    /// What the taps that have no tank of their own are expected to take, with their circulation.
    fn taps_kw(&mut self, first: Step, alone: &Alone) -> Vec<f64> {
        let goes_by_estimate =
            self.goes_by_estimate(self.models.riser_is_metered) && !self.rated.has_local_tanks();
        let stores = &self.models.estimator.estimate.plant.stores;
        match &mut self.models.taps {
            Some(_) if goes_by_estimate && !self.rated.plant.is_stacked() => {
                let rooms_share = f32::from(stores[0].feeds_rooms);
                let taps_kw = alone
                    .outcomes
                    .iter()
                    .map(|it| it.stores[0].outflow_kw[0] - rooms_share * it.rooms_kw[0]);
                taps_kw.map(|kw| f64::from(kw).max(0.0)).collect()
            }
            Some(taps) => taps.forecast_kw(first, &self.actor.zone, &self.actor.learners),
            None => vec![0.0; HORIZON],
        }
    }

    fn auxiliaries(&self) -> Vec<AuxiliaryLimits> {
        let plant = &self.rated.plant;
        let tariff = &self.site.tariff;
        let gas_eur_per_kwh =
            tariff.gas_eur(1.0) + self.site.aims.co2_eur_per_kg * tariff.gas_co2_kg_per_kwh;
        let planned = |(id, source): (SourceId, &warmgrid_site::Auxiliary)| {
            let mut sides = plant.sides(id);
            sides.heating &= !is_cooling(self.rated);
            AuxiliaryLimits {
                id,
                max_kw: sides.map(|serves| if serves { source.max_kw } else { 0.0 }),
                fuel_eur_per_kwh: source
                    .gas_efficiency
                    .map_or(0.0, |efficiency| gas_eur_per_kwh / efficiency),
                electric_kw_per_kw: f64::from(source.is_electric()),
            }
        };
        plant
            .auxiliaries()
            .filter(|(id, _)| self.rated.commands(*id))
            .map(planned)
            .collect()
    }

    fn part_load_per_kw(&self, pump: &HeatPump, at: &DemandConditions) -> f64 {
        let source_c = self.source_c(SourceId::Pump, pump, at);
        let plant = &self.rated.plant;
        let part_load = part_load(
            plant.main_pump(),
            &self.models.observers[SourceId::Pump].record.efficiency,
        );
        let cop = |store: &Store| {
            efficiency(
                pump,
                store.id,
                source_c,
                store.thermostat.at(Some(at.outdoor_c)).min_c,
            )
        };
        let mean_inverse_cop = plant
            .stores
            .iter()
            .map(|store| 1.0 / cop(store))
            .sum::<f64>()
            / plant.stores.len().max(1) as f64;
        part_load / pump.max_heat_kw * mean_inverse_cop
    }

    /// The compressor's limits in whole steps. A run and a rest together last at least the time between allowed starts.
    fn cycling(&self, at: &DemandConditions) -> Cycling {
        let pump = &self.sound_pump(SourceId::Pump, self.rated.plant.main_pump());
        let compressor = &self.cascades[SourceId::Pump];
        let steps = |minutes: f64| (minutes / STEP_MINUTES as f64).ceil() as usize;
        // A cascade that stages itself is planned as one pump.
        let further_units = if compressor.is_staged() {
            pump.units.saturating_sub(1)
        } else {
            0
        };
        let min_run_steps = steps(pump.min_run_minutes).max(1);
        Cycling {
            min_modulation: pump.min_modulation,
            min_run_steps,
            min_rest_steps: steps(pump.min_rest_minutes)
                .max(steps(60.0 / pump.max_starts_per_hour as f64).saturating_sub(min_run_steps)),
            start_cost_eur: pump.start_cost_eur,
            part_load_per_kw: self.part_load_per_kw(pump, at),
            running: compressor.is_running(),
            further_units: further_units as u8,
            further_running: compressor
                .running_units()
                .saturating_sub(1)
                .min(further_units) as u8,
            // The plan begins a minute from now, and the guard can bridge a few more.
            locked_steps: steps((compressor.locked_minutes(pump) - 6.0).max(0.0)),
        }
    }
}
