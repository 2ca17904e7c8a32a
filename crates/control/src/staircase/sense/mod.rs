//! The first step of a tick: from raw readings to what is believed of them, and of the pumps.

mod outlet;
mod pump_meters;
mod pump_supervision;
mod validation;

use std::collections::BTreeMap;

use warmgrid_site::{
    Actuation, Drive, Link, Name, PerSource, PerStore, Reading, SourceId, Staircase,
    StaircaseCommand, StaircaseReadings, StoreId,
};
use warmgrid_wire::Condition;

use self::outlet::Outlet;
pub(crate) use self::pump_meters::PumpMeters;
use self::pump_supervision::{Conduct, PumpSupervision};
use self::validation::{Circumstances, Validation};
use super::estimate::NativeController;
use super::parts::limits::thermostat_now;
use super::parts::reports::Reports;
use super::parts::rooms::RoomsNow;
use super::parts::season::{self, is_cooling};
use crate::AlarmManager;
use crate::hygiene::DisinfectionEvidence;
use crate::records::SensorRecord;
use crate::staircase::parts::demands::{loads_kw, outflows_kw};
use crate::tick::Tick;

/// The rooms count as heated while they take this share of the pump's power.
const HEATING_SHARE: f64 = 0.02;
/// Without a band, rooms are fine above this.
const FINE_ROOM_C: f64 = 19.5;
/// No heat pump rests for the summer in colder air.
const NO_SUMMER_C: f64 = 8.0;
/// Any controller calls for heat with a tank's upper sensor this far below its minimum.
const STARVING_K: f64 = 8.0;
/// Without an outdoor temperature, a tank is not called cold above the foot of its curve.
pub(crate) const MILD_C: f64 = 15.0;
/// No heating curve asks for less.
const LEAST_OWN_C: f64 = 22.0;
/// Ground or water is taken at its mean over about this much running. At rest, its sensor shows the plant room.
const SOURCE_HOURS: f64 = 3.0;

/// One tick, as control sees it: without what is not believed, and in the cooling season's mirror.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sensed {
    pub readings: StaircaseReadings,
    /// The last command as the equipment understood it. `None` unless it was passed on.
    pub told: Option<StaircaseCommand>,
    /// How far that moved the heating curve.
    pub shift_k: f64,
    /// For each store: the heat that its loads take, all that leaves it, that which boilers and heaters give it, and the
    /// charge that its sensors have not shown yet.
    pub load_kw: PerStore<Reading>,
    pub outflow_kw: PerStore<Reading>,
    pub auxiliary_kw: PerStore<f64>,
    pub unseen_k: PerStore<f64>,
    /// The hottest riser that an apartment complains of.
    pub outlet_c: Reading,
    pub rooms_kw: Reading,
    /// Whether a cold heating tank would be felt.
    pub rooms_need_heat: bool,
    /// The air, ground or water that each pump takes heat from.
    pub source_c: PerSource<Reading>,
}

impl Sensed {
    /// The temperature against which a tank counts as cold. A minimum that nobody has stated is no reason to doubt a
    /// pump's own set-point, which for a heating tank may be anything until it has been learned.
    pub fn due_c(
        &self,
        rated: &Staircase,
        tank: StoreId,
        own: Option<NativeController>,
    ) -> Option<f64> {
        let store = rated.plant.store(tank)?;
        let min_c = thermostat_now(
            store,
            self.readings.outdoor_c.or(Some(MILD_C)),
            self.shift_k,
        )
        .min_c;
        let is_driven = self
            .told
            .is_some_and(|it| it.drives[SourceId::MAIN_PUMP] != Drive::Own);
        if store.thermostat.is_stated
            || is_driven
            || !tank.follows_curve() && own.is_none_or(|it| !it.is_learned)
        {
            return Some(min_c);
        }
        let own_c = own
            .filter(|it| it.is_learned)
            .map_or(LEAST_OWN_C, |it| it.set_point_c);
        Some(min_c.min(own_c))
    }
}

/// What the readings are judged by.
pub(crate) struct Setting<'a> {
    /// The site file's, and as control sees it in this season.
    pub installed: &'a Staircase,
    pub rated: &'a Staircase,
    pub actuation: &'a Actuation,
    pub reports: &'a Reports,
    /// As they were at the last tick.
    pub rooms: Option<RoomsNow>,
    pub own: PerStore<Option<NativeController>>,
    /// `None` before the first tick.
    pub command: Option<StaircaseCommand>,
}

pub(crate) struct Senses {
    validation: Validation,
    outlet: Outlet,
    pub pumps: PerSource<PumpSupervision>,
    /// Of the ground or the water.
    source_c: Option<f64>,
}

impl Senses {
    pub fn new(installed: &Staircase) -> Self {
        Self {
            validation: Validation::new(installed),
            outlet: Outlet::default(),
            pumps: PerSource::default(),
            source_c: None,
        }
    }

    pub fn hear_of_riser(&mut self, apartment: &Name, flushed_c: f64) {
        self.outlet.hear(apartment, flushed_c);
    }

    pub fn sense(
        &mut self,
        tick: Tick,
        at: &Setting,
        mut readings: StaircaseReadings,
        alarms: &mut AlarmManager,
    ) -> Sensed {
        let rated = at.rated;
        let step = tick.now.step();
        let cooling = is_cooling(at.rated);
        let meant = |told: StaircaseCommand| StaircaseCommand {
            steering: at.actuation.meaning(told.steering),
            ..told
        };
        let told = at
            .command
            .filter(|_| readings.link == Link::Obeyed)
            .map(meant);
        let only_tanks = rated.has_local_tanks() && !rated.has_central_taps();
        let charges_kw = if only_tanks {
            at.reports.charges_kw(rated, step)
        } else {
            None
        };
        let circumstances = Circumstances {
            told,
            charges_kw,
            cooling,
        };
        self.validation
            .validate(tick, at.installed, &mut readings, circumstances, alarms);
        if let Some(id) = rated.plant.taps_store() {
            self.outlet
                .validate(tick, id, &mut readings.tank_mut(id).upper_c, alarms);
        }
        let readings = if cooling {
            season::mirrored(readings)
        } else {
            readings
        };
        let made_kw = readings
            .pump_to_heating_kw
            .filter(|_| rated.plant.circuit().is_some());
        let rooms_kw = readings
            .heating_kw
            .or(made_kw)
            .filter(|_| rated.plant.heats_rooms());
        let sensed = Sensed {
            readings,
            told,
            shift_k: told.map_or(0.0, |it| {
                it.steering
                    .curve_shift_k(rated.curve.at(readings.outdoor_c).min_c)
            }),
            load_kw: loads_kw(rated, readings.riser_kw, readings.heating_kw),
            outflow_kw: outflows_kw(rated, &readings),
            auxiliary_kw: auxiliary_kw(rated, &readings, told),
            unseen_k: self.validation.unseen_k(circumstances),
            outlet_c: at.reports.too_hot_c(rated, step),
            rooms_kw,
            rooms_need_heat: rooms_need_heat(at, &readings, rooms_kw),
            source_c: self.sources_c(tick, rated, &readings, alarms),
        };
        for (id, pump) in rated.plant.pumps() {
            let starving = rated
                .plant
                .heated_by(id)
                .ids()
                .any(|tank| is_starving(at, tank, &sensed));
            let conduct = Conduct {
                told,
                starving,
                unmetered_heat: self.validation.shows_unmetered_heat(id),
            };
            self.pumps[id].observe(
                tick,
                &rated.wiring,
                &PumpMeters::of(rated, id, pump, &readings),
                conduct,
                alarms,
            );
        }
        sensed
    }

    fn sources_c(
        &mut self,
        tick: Tick,
        rated: &Staircase,
        readings: &StaircaseReadings,
        alarms: &mut AlarmManager,
    ) -> PerSource<Reading> {
        let mut sources_c = PerSource::from_fn(|_| readings.outdoor_c);
        for (id, pump) in rated.plant.pumps() {
            let Some(usual_c) = pump.medium.usual_c() else {
                continue;
            };
            match readings.source_c {
                Some(c) if PumpMeters::of(rated, id, pump, readings).works() == Some(true) => {
                    let mean_c = self.source_c.get_or_insert(c);
                    *mean_c += (c - *mean_c) * tick.hours / SOURCE_HOURS;
                }
                None if rated.wiring.reads("source_c") => {
                    alarms.note(Condition::SensorMissing("source_c".into()))
                }
                _ => {}
            }
            sources_c[id] = self.source_c.or(Some(usual_c));
        }
        sources_c
    }

    pub fn disinfection_evidence(
        &self,
        tank: StoreId,
        coldest_c: Option<f64>,
    ) -> DisinfectionEvidence {
        self.validation.disinfection_evidence(tank, coldest_c)
    }

    pub fn records(&self) -> BTreeMap<String, SensorRecord> {
        self.validation.records()
    }

    pub fn resume(&mut self, records: &BTreeMap<String, SensorRecord>) {
        self.validation.resume(records);
    }
}

/// Their sensors tell best, and next a meter of their heat. Without either, the weather must be too cold for any
/// pump's summer mode.
fn rooms_need_heat(at: &Setting, readings: &StaircaseReadings, rooms_kw: Reading) -> bool {
    let rated = at.rated;
    let is_drawn_on = rooms_kw.map(|kw| kw > HEATING_SHARE * rated.plant.main_pump().max_heat_kw);
    if is_cooling(rated) {
        return is_drawn_on.unwrap_or(false);
    }
    let is_cold_outside = !at.own.values().flatten().any(|controller| controller.rests)
        && readings.outdoor_c.is_some_and(|c| c < NO_SUMMER_C);
    let least_c = rated.room_band.map_or(FINE_ROOM_C, |band| band.min_c);
    is_drawn_on.unwrap_or(is_cold_outside) && at.rooms.is_none_or(|rooms| rooms.coldest_c < least_c)
}

/// The heating tank counts only while the rooms need it, since many pumps let it go cold in summer.
fn is_starving(at: &Setting, tank: StoreId, sensed: &Sensed) -> bool {
    let Some(min_c) = sensed.due_c(at.rated, tank, at.own[tank]) else {
        return false;
    };
    let in_use = !tank.follows_curve() || sensed.rooms_need_heat;
    in_use
        && sensed
            .readings
            .tank(tank)
            .upper_c
            .is_some_and(|c| c < min_c - STARVING_K)
}

/// As metered, or else as told. Heat that was not told goes to the last side that its source reaches.
fn auxiliary_kw(
    rated: &Staircase,
    readings: &StaircaseReadings,
    told: Option<StaircaseCommand>,
) -> PerStore<f64> {
    let mut auxiliary_kw = PerStore::all(0.0);
    for (id, _) in rated.plant.auxiliaries() {
        let heat = told.and_then(|it| it.drives[id].heat());
        if let Some(tank) = heat
            .map(|it| it.tank)
            .or(rated.plant.heated_by(id).ids().next_back())
        {
            auxiliary_kw[tank] += readings
                .meter_kw(id)
                .unwrap_or(heat.map_or(0.0, |it| it.heat_kw));
        }
    }
    auxiliary_kw
}
