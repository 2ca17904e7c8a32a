//! The plant that the planner gets: the staircase's models and its apartments', over the forecast.

use std::sync::Arc;

use warmgrid_model::Conditions;
use warmgrid_physics::{Sun, pv_kw};
use warmgrid_plan::{AuxiliaryLimits, CentralStore, Cycling, FlowModel, LocalTank, Prices, Rooms};
use warmgrid_site::{
    Actuation, Apartment, HORIZON, HeatPump, Name, PerSource, Room, STEP_MINUTES, Site, SourceId,
    Staircase, Step, Weather,
};
use warmgrid_wire::Ask;

use super::alone::Alone;
use super::rooms::{Pool, RoomsOutlook};
use super::stores::close_if_unneeded;
use super::{Planner, StaircaseCycle};
use crate::actor::Actor;
use crate::records::WriteBudget;
use crate::staircase::model::Models;
use crate::staircase::parts::compressor::Cascade;
use crate::staircase::parts::demands::StepWeather;
use crate::staircase::parts::reports::Reports;
use crate::staircase::parts::season::is_cooling;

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
        let conditions = |(step, it): (Step, &Weather)| StepWeather {
            time: self.actor.zone.local(step.middle()),
            outdoor_c: it.outdoor_c,
            irradiance_w_per_m2: self.irradiance(step, it),
        };
        let ahead: Vec<StepWeather> = first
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
        } = self.locals(first);
        let alone = self.alone(first, &weather, &ahead)?;
        let model = &self.models.estimator.estimate.plant;
        let mut central: Vec<CentralStore> = (0..model.stores.len())
            .map(|place| self.central(place, &alone, &locals, prices))
            .collect();
        let heating = self
            .rated
            .plant
            .curve_store()
            .and_then(|id| model.place(id));
        let (pool, rooms) = heating
            .and_then(|place| self.pooled_rooms(first, &ahead, prices, (place, &central[place])))
            .unzip();
        if let Some(place) = heating.filter(|_| self.actuation.direct && rooms.is_none()) {
            close_if_unneeded(&mut central[place]);
        }
        let pumps_kw = |at: &Conditions| {
            let most_kw = |pump: usize| {
                let own = model
                    .stores
                    .iter()
                    .zip(&at.stores)
                    .filter(|(store, _)| store.pump == Some(pump));
                own.map(|(_, at)| f64::from(at.most_kw)).reduce(f64::min)
            };
            (0..model.pumps.len()).filter_map(most_kw).sum()
        };
        let mut plant = FlowModel {
            max_heat_kw: alone.conditions.iter().map(pumps_kw).collect(),
            cycling: self.cycling(&alone),
            central,
            riser: self.riser(),
            locals,
            auxiliaries: self.auxiliaries(first),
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
        let booking = planner.disinfector.as_mut().and_then(|disinfector| {
            let own_hours = self.actor.hygiene.map(|clock| clock.due_hours);
            let due_hours = self
                .reports
                .disinfection_due_hours(self.rated, first, own_hours);
            disinfector.plan(self.rated, first, due_hours, &ripe, &mut plant, prices)
        });
        let steps = alone.outcomes.iter().zip(&plant.idle_kw);
        let alone_kw = steps
            .map(|(outcome, &idle_kw)| outcome.electric_kw[0] + idle_kw as f32)
            .collect();
        let problem = Arc::new(self.problem(first, alone, plant, booking.as_ref())?);
        self.models
            .estimator
            .lower_rooms(problem.rooms.lowered_by_k);
        let passed = planner
            .cycle
            .as_ref()
            .and_then(|last| first.index_from(last.generation.first));
        planner.search.begin(&problem, passed.unwrap_or(HORIZON));
        if let Some((began, schedule)) = planner.stored_schedule.take() {
            planner.search.inherit(
                &problem,
                schedule,
                first.index_from(began).unwrap_or(HORIZON),
            );
        }
        Some(StaircaseCycle {
            generation: ask.generation,
            problem,
            alone_kw,
            prices: prices.clone(),
            apartments,
            pool,
            disinfecting: booking.unwrap_or_default().steps,
        })
    }

    fn locals(&self, first: Step) -> Locals {
        let mut locals = Locals::default();
        for apartment in self.rated.apartments.iter().filter(|it| it.has_tank()) {
            let report = self.reports.fresh(apartment, first);
            let Some((report, tank)) =
                report.and_then(|report| Some((report, report.tank.clone()?)))
            else {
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

    /// Without the units that have failed.
    pub(super) fn sound_pump(&self, id: SourceId, pump: &HeatPump) -> HeatPump {
        pump.with_units(self.models.sound_units[id])
    }

    /// The rooms whose valves plans move, which take their heat from `store`.
    fn pooled_rooms(
        &self,
        first: Step,
        ahead: &[StepWeather],
        prices: &Prices,
        (fed_by, store): (usize, &CentralStore),
    ) -> Option<(Pool, Rooms)> {
        let rooms = self
            .reports
            .room_temperatures(self.rated, first)
            .into_iter();
        let willing = rooms.filter(|(apartment, _)| !apartment.room.comfort.is_empty());
        let pooled: Vec<(&Apartment, f64)> = willing
            .filter_map(|(apartment, room_c)| Some((apartment, room_c?)))
            .collect();
        if pooled.is_empty() || is_cooling(self.rated) {
            return None;
        }
        // What the model expects beyond the site file's figures, the rooms share by their losses.
        let all = || {
            self.rated
                .apartments
                .iter()
                .map(|apartment| &apartment.room)
        };
        let own = || pooled.iter().map(|(apartment, _)| &apartment.room);
        let share =
            own().map(Room::loss_w_per_k).sum::<f64>() / all().map(Room::loss_w_per_k).sum::<f64>();
        let holding_kw = |(at, demand_kw): (&StepWeather, &f64)| {
            let lost_kw = |room: &Room| {
                room.loss_w_per_k() / 1000.0 * (room.setpoint_c - at.outdoor_c)
                    - room.gains_kw(at.time, at.irradiance_w_per_m2)
            };
            own().map(lost_kw).sum::<f64>()
                + share * (demand_kw - all().map(lost_kw).sum::<f64>().max(0.0))
        };
        let supply_c: Vec<f64> = ahead
            .iter()
            .map(|at| self.rated.curve.at(Some(at.outdoor_c)).min_c)
            .collect();
        let heat_price =
            |step: usize| prices.buy_eur_per_kwh[step] / store.cop[step].at(supply_c[step]);
        let heat_eur_per_kwh = prices.weights.cost * (0..HORIZON).map(heat_price).sum::<f64>()
            / HORIZON as f64
            + prices.weights.loss_eur_per_kwh;
        let outlook = RoomsOutlook {
            fed_by,
            ahead,
            supply_c,
            floors_k: &self.models.warmth.floors_k,
            holding_kw: ahead.iter().zip(&store.demand_kw).map(holding_kw).collect(),
            discomfort_eur_per_kelvin_hour: self.site.aims.discomfort_eur_per_kelvin_hour,
            warmth_eur_per_kwh: (heat_eur_per_kwh * self.models.warmth.urge()).max(0.0),
            heat_eur_per_kwh,
        };
        Some(Pool::new(&pooled, outlook))
    }

    fn auxiliaries(&self, first: Step) -> Vec<AuxiliaryLimits> {
        let plant = &self.rated.plant;
        let gas_eur_per_kwh = self.site.fuel_eur_per_kwh(&self.rated.name, first)
            + self.site.aims.co2_eur_per_kg * self.site.emissions.gas_co2_kg_per_kwh;
        let model = &self.models.estimator.estimate.plant;
        let limits = |(id, source): (SourceId, &warmgrid_site::Auxiliary)| {
            let own = model.auxiliaries.iter().find(|own| own.id == id)?;
            let heats = |place: usize| own.stores.iter().any(|(heated, _)| *heated == place);
            Some(AuxiliaryLimits {
                max_kw: (0..model.stores.len())
                    .map(|place| if heats(place) { source.max_kw } else { 0.0 })
                    .collect(),
                fuel_eur_per_kwh: source
                    .gas_efficiency
                    .map_or(0.0, |efficiency| gas_eur_per_kwh / efficiency),
                electric_kw_per_kw: f64::from(source.is_electric()),
            })
        };
        plant.auxiliaries().filter_map(limits).collect()
    }

    /// The compressor's limits in whole steps. A run and a rest together last at least the time between allowed starts.
    fn cycling(&self, alone: &Alone) -> Cycling {
        let pump = &self.sound_pump(SourceId::MAIN_PUMP, self.rated.plant.main_pump());
        let compressor = &self.cascades[SourceId::MAIN_PUMP];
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
            part_load_per_kw: self.part_load_per_kw(alone),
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
