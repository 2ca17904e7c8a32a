//! The second step of a tick: everything that a staircase estimates and learns, and the [`Snapshot`] that this gives.

pub(crate) mod electricity;
mod heat;
mod meter;
pub(crate) mod observer;
mod potable;
pub(crate) mod pump;
mod sample;
mod snapshot;
mod solar;
pub(crate) mod warmth;

use warmgrid_physics::USUAL_LIFT_K;
use warmgrid_site::{
    Actuation, Drive, Link, PerSource, PerStore, Reading, SourceId, Staircase, StaircaseCommand,
    Steering, StoreId,
};
use warmgrid_wire::{EventKind, Part};

use self::heat::UnmeteredHeat;
use self::meter::GridMeter;
use self::observer::{Observer, PumpMinute};
use self::potable::{Potable, Temperatures};
use self::pump::{PumpModel, PumpReadings};
pub(crate) use self::snapshot::{PumpNow, Snapshot, StoreNow, pump_now};
use self::solar::Solar;
use super::estimate::{Costs, Estimator, Terms};
use super::parts::reports::Reports;
use super::parts::rooms::RoomsNow;
use super::parts::season::{efficiency, is_cooling, reflect};
use super::sense::{MILD_C, PumpMeters, Sensed};
use crate::Action;
use crate::actor::Actor;
use crate::learners::Learners;
use crate::records::{FollowedPlan, Kept, RoomsAccount};
use crate::tank_estimator::{TankEstimator, TankFlows};
use crate::tick::{StepMean, Tick};

/// Less than this is a heat meter's noise.
const CHARGING_KW: f64 = 1.0;

/// One tick, and what the models need to know beside it.
pub(crate) struct Observed<'a> {
    pub tick: Tick,
    pub rated: &'a Staircase,
    pub actuation: &'a Actuation,
    pub sensed: &'a Sensed,
    pub reports: &'a Reports,
    /// The plan in force, and the place in it of the time since the last tick.
    pub plan: Option<(&'a FollowedPlan, usize)>,
    /// The last one, passed on or not.
    pub command: Option<StaircaseCommand>,
    /// Of the step that is running, if a plan has its price.
    pub costs: Option<Costs>,
}

pub(crate) struct Models {
    pub estimator: Estimator,
    pub tank_estimators: PerStore<Option<TankEstimator>>,
    pub solar: Option<Solar>,
    pub pumps: PerSource<PumpModel>,
    pub observers: PerSource<Observer>,
    /// `None` while no room is measured.
    pub rooms: Option<RoomsNow>,
    /// As the last plan forecast it for its first step.
    pub sun_w_per_m2: f64,
    pub warmth: RoomsAccount,
    pub potable: Option<Potable>,
    pub meter: GridMeter,
    /// In this step so far.
    pub outdoor_c: StepMean<1>,
    pub irradiance_w_per_m2: StepMean<1>,
    /// At the last tick.
    pub source_c: PerSource<Reading>,
    pub sound_units: PerSource<usize>,
    /// What each side's pump has made since the last tick, as metered or inferred.
    heat_kw: PerStore<Reading>,
    unmetered: PerSource<UnmeteredHeat>,
    heating: StepMean<1>,
}

fn tank_estimator(rated: &Staircase, tank: StoreId) -> Option<TankEstimator> {
    let part = if tank.follows_curve() && is_cooling(rated) {
        Part::ColdStore
    } else {
        tank.into()
    };
    Some(TankEstimator::new(part, rated.plant.store(tank)?.tank))
}

impl Models {
    pub fn new(rated: &Staircase, terms: Terms, learners: &mut Learners) -> Self {
        let mut sound_units = PerSource::default();
        for (id, pump) in rated.plant.pumps() {
            sound_units[id] = pump.units;
        }
        Self {
            tank_estimators: PerStore::from_fn(|tank| tank_estimator(rated, tank)),
            solar: rated.collectors.map(|field| Solar::new(field, learners)),
            pumps: PerSource::default(),
            observers: PerSource::default(),
            estimator: Estimator::new(rated, terms),
            rooms: None,
            sun_w_per_m2: 0.0,
            heat_kw: PerStore::default(),
            unmetered: PerSource::default(),
            warmth: RoomsAccount::default(),
            potable: Potable::new(rated),
            meter: GridMeter::new(learners),
            outdoor_c: StepMean::default(),
            irradiance_w_per_m2: StepMean::default(),
            source_c: PerSource::default(),
            sound_units,
            heating: StepMean::default(),
        }
    }

    /// Each season has its own model.
    pub fn change_season(&mut self, rated: &Staircase) {
        if let Some(id) = rated.plant.curve_store() {
            self.tank_estimators[id] = tank_estimator(rated, id);
        }

        self.estimator.change_season(rated);
    }

    pub fn taps_tank(&self, rated: &Staircase) -> Option<&TankEstimator> {
        self.tank_estimators[rated.plant.taps_store()?].as_ref()
    }

    pub fn observe(&mut self, now: &Observed, actor: &mut Actor, out: &mut Vec<Action>) {
        self.observe_tanks(now, actor);
        self.observe_demands(now, actor);
        self.observe_drinking_water(now, actor, out);
        self.observe_pumps(now, actor, out);
        let sample = self.sample(now, actor.zone.local(now.tick.now));
        self.estimator.observe(
            now.tick,
            (now.rated, self.rooms),
            sample,
            now.costs,
            actor,
            out,
        );
    }

    fn observe_tanks(
        &mut self,
        &Observed {
            tick,
            rated,
            sensed,
            ..
        }: &Observed,
        actor: &mut Actor,
    ) {
        let readings = &sensed.readings;
        let outdoor_c = sensed.readings.outdoor_c;
        let own = self
            .estimator
            .native_controllers(outdoor_c.unwrap_or(MILD_C), actor.zone.local(tick.now).hour);
        for (tank, tank_estimator) in self.tank_estimators.present_mut() {
            let solar_kw = if rated.plant.solar_store() == Some(tank) && self.solar.is_some() {
                readings.solar_kw
            } else {
                Some(0.0)
            };
            let flows = TankFlows {
                inflow_kw: [
                    readings.pump_kw(tank),
                    Some(sensed.auxiliary_kw[tank]),
                    solar_kw,
                ]
                .into_iter()
                .sum(),
                outflow_kw: sensed.outflow_kw[tank],
                ambient_c: if tank_estimator.part == Part::ColdStore {
                    outdoor_c.map(reflect)
                } else {
                    outdoor_c
                },
            };
            tank_estimator.unseen_k = sensed.unseen_k[tank];
            tank_estimator.outlet_c = sensed
                .outlet_c
                .filter(|_| rated.plant.taps_store() == Some(tank));
            tank_estimator.top_above_k = own[tank].map_or(0.0, |controller| controller.top_above_k);
            tank_estimator.observe(tick, readings.tank(tank), flows);
            if let Some(min_c) = sensed.due_c(rated, tank, own[tank]) {
                // The heating tank has its turn once its pump has made hot water.
                let is_charged = rated.plant.store_ids().any(|other| {
                    (other == tank || tank.follows_curve())
                        && readings.pump_kw(other).is_some_and(|kw| kw > CHARGING_KW)
                });
                let is_needed = !tank.follows_curve() || sensed.rooms_need_heat;
                tank_estimator.check_comfort(
                    tick,
                    if is_needed { min_c } else { f64::MIN },
                    is_charged,
                    &mut actor.alarms,
                );
            }
        }
        if let Some(solar) = &mut self.solar {
            solar.observe(tick, readings, &mut actor.learners);
        }
        self.outdoor_c.add(tick, [outdoor_c]);
        self.irradiance_w_per_m2
            .add(tick, [readings.irradiance_w_per_m2]);
    }

    fn observe_demands(&mut self, now: &Observed, actor: &mut Actor) {
        let &Observed {
            tick,
            rated,
            sensed,
            reports,
            plan,
            ..
        } = now;
        let readings = &sensed.readings;
        let rooms = || reports.room_temperatures(rated, tick.now.step());
        self.meter
            .observe(tick, rated, readings, &actor.zone, &mut actor.learners);
        // Over the hours that a floor takes to warm, the rooms get what their tank does.
        let told = sensed
            .told
            .and_then(|it| it.drives[SourceId::MAIN_PUMP].heat())
            .filter(|it| it.tank.follows_curve());
        let made_kw = readings
            .pump_to_heating_kw
            .unwrap_or(told.map_or(0.0, |it| it.heat_kw))
            + rated
                .plant
                .curve_store()
                .map_or(0.0, |id| sensed.auxiliary_kw[id]);
        if let Some((_, [heat_kw])) = self.heating.add(tick, [sensed.rooms_kw.or(Some(made_kw))]) {
            self.warmth.close_step(&rooms(), heat_kw, plan.is_some());
        }
        let time = actor.zone.local(tick.now);
        let mut rooms = rooms();
        // The pump's room unit counts as the sensor of the first flat that has none.
        if readings.room_c.is_some()
            && let Some((_, room_c)) = rooms.iter_mut().find(|(it, _)| !it.wiring.reads("room_c"))
        {
            *room_c = readings.room_c;
        }
        self.estimator
            .room_sensors
            .believe(tick.hours, time, &mut rooms);
        self.rooms = RoomsNow::of(rated, &rooms, time);
    }

    /// What the radiators get: as measured, or else what their curve and their store allow.
    fn flow_c(&self, rated: &Staircase, sensed: &Sensed) -> Reading {
        sensed.readings.flow_c.or_else(|| {
            let asked_c = rated.curve.at(Some(sensed.readings.outdoor_c?)).min_c + sensed.shift_k;
            let top_c = rated
                .plant
                .rooms_store()
                .and_then(|tank| self.tank_estimators[tank].as_ref()?.top_c());
            Some(asked_c.min(top_c.unwrap_or(f64::MAX)))
        })
    }

    /// What stands for a tank's temperature on a side that has none.
    fn circuit_c(&self, rated: &Staircase, sensed: &Sensed) -> Reading {
        self.flow_c(rated, sensed).map(|c| c - USUAL_LIFT_K)
    }

    /// The water that each side's pump works on.
    pub fn intakes_c(&self, rated: &Staircase, sensed: &Sensed) -> PerStore<Reading> {
        self.tank_estimators.each_ref().map(|tank_estimator| {
            tank_estimator.as_ref().map_or_else(
                || self.circuit_c(rated, sensed),
                TankEstimator::sure_content_c,
            )
        })
    }

    fn observe_drinking_water(
        &mut self,
        &Observed { tick, sensed, .. }: &Observed,
        actor: &mut Actor,
        out: &mut Vec<Action>,
    ) {
        let Some(potable) = &mut self.potable else {
            return;
        };
        let tank = sensed.readings.tank(potable.store);
        if let Some(day) = potable.observe(
            tick,
            &actor.zone,
            Temperatures {
                upper_c: tank.upper_c,
                lower_c: tank.lower_c,
                return_c: sensed.readings.circulation_return_c,
            },
            &mut actor.alarms,
        ) {
            actor
                .alarms
                .tell(tick.now, EventKind::HotWaterDay(day), out);
        }
        if tick.closed.is_some() {
            actor.keep(out, || Kept::HotWaterDay(potable.day.clone()));
        }
    }

    fn observe_pumps(&mut self, now: &Observed, actor: &mut Actor, out: &mut Vec<Action>) {
        let &Observed {
            tick,
            rated,
            sensed,
            ..
        } = now;
        let intake_c = self.intakes_c(rated, sensed);
        let held_kwh = self
            .tank_estimators
            .each_ref()
            .map(|it| Some(it.as_ref()?.thermostat_c()? * it.as_ref()?.capacity_kwh_per_k()));
        self.source_c = sensed.source_c;
        for (id, installed) in rated.plant.pumps() {
            let meters = PumpMeters::of(rated, id, installed, &sensed.readings);
            let source_c = sensed.source_c[id];
            self.sound_units[id] = meters.sound_units();
            self.pumps[id].observe(
                tick,
                &PumpReadings {
                    meters,
                    source_c,
                    tank_c: intake_c,
                },
            );
            let drive = sensed.told.map_or(Drive::Own, |it| it.drives[id]);
            let cop = |tank| Some(efficiency(installed, tank, source_c?, intake_c[tank]?));
            let heat_kw = self.unmetered[id].heat_kw(tick, (&meters, drive), held_kwh, cop);
            meters
                .stores
                .ids()
                .for_each(|tank| self.heat_kw[tank] = heat_kw[tank]);
            let steering = match sensed.readings.link {
                Link::Shadow => Some(Steering::default()),
                _ => sensed
                    .told
                    .filter(|_| drive == Drive::Own)
                    .map(|it| observer::heard_by(id, it.steering)),
            };
            let pump = &pump_now(rated, &meters, sensed);
            let observer = &mut self.observers[id];
            let minute = PumpMinute {
                pump,
                meters,
                heat_kw,
                source_c,
                intake_c,
                steering,
            };
            observer.observe(tick, &minute, actor.settings.learn_from.is_some());
            self.estimator
                .note_standby(rated, id, observer.record.standby_kw);
            if tick.closed.is_some() {
                let kept = if id == SourceId::MAIN_PUMP {
                    Kept::Pump
                } else {
                    Kept::HotWaterPump
                };
                actor.keep(out, || kept(observer.record.clone()));
            }
        }
    }

    /// Takes the records that are its own, and hands back any other.
    pub fn restore(&mut self, kept: Kept) -> Option<Kept> {
        match (kept, &mut self.potable) {
            (Kept::Pump(record), _) => self.observers[SourceId::MAIN_PUMP].record = record,
            (Kept::HotWaterPump(record), _) => {
                let second = SourceId::ALL.into_iter().rfind(|id| id.is_pump());
                self.observers[second?].record = record
            }
            (Kept::RoomsAccount(account), _) => self.warmth = account,
            (Kept::HotWaterDay(day), Some(potable)) => potable.day = day,
            (other, _) => return self.estimator.restore(other),
        }
        None
    }
}
