//! What an apartment believes of its readings, and of its valve.

use std::collections::BTreeMap;

use warmgrid_site::{Apartment, ApartmentReadings};
use warmgrid_wire::{Condition, Part};

use super::flows::RATED_SPREAD_K;
use super::riser::RiserEstimate;
use crate::AlarmManager;
use crate::hygiene::DisinfectionEvidence;
use crate::records::SensorRecord;
use crate::tank_estimator::UNSEEN_TOP_K;
use crate::tick::Tick;
use crate::validation::{
    Evidence, FaultDetector, Flow, FlowMeter, Patience, Sensor, TankSensors, TankSurroundings,
};

/// A thermal actuator takes five minutes to move, and a cold riser as long to warm.
const VALVE: Patience = Patience {
    fail_minutes: 25.0,
    recover_minutes: 3.0,
};
/// Without a meter only the sensors show a charge, and a long draw can hide it.
const UNMETERED_VALVE: Patience = Patience {
    fail_minutes: 50.0,
    ..VALVE
};
/// The sensors go on showing a charge for this long after the valve has shut.
const AFTERGLOW_MINUTES: f64 = 45.0;
/// A valve must be seen to move when it is told to open this far.
const TOLD_OPEN: f64 = 0.2;
/// At this opening a valve has left its seat.
const UNSEATED: f64 = 0.1;
/// From this opening on, a valve is no longer taken for shut.
const HALF_OPEN: f64 = 0.5;
/// With the riser this much warmer than the lower sensor, an open valve must pass heat.
const DRIVE_K: f64 = 8.0;
/// The share of its rating that it then passes at least.
const PASSING_SHARE: f64 = 0.02;
/// A thermostat that takes a set-point opens by itself this near to the minimum.
const THERMOSTAT_K: f64 = 2.0;
/// How long the riser's sensor may disagree with the tanks, and must agree again.
const SUPPLY: Patience = Patience {
    fail_minutes: 8.0,
    recover_minutes: 5.0,
};
/// The riser's sensor cannot be this far above the central tank that feeds it.
const ABOVE_CENTRAL_K: f64 = 10.0;
/// While it heats the local tank, the riser cannot be this far below the central one.
const BELOW_CENTRAL_K: f64 = 15.0;
/// The riser's sensor and the tank's may differ by this much.
const SENSOR_ERROR_K: f64 = 0.5;

/// What the valve has been told since the last tick, from 0 to 1. `None` unless that was passed on to it.
pub(super) type Told = Option<f64>;

#[derive(Clone, Debug)]
pub(super) struct Validation {
    tank: TankSensors,
    room: Sensor,
    supply: FaultDetector,
    charge: FlowMeter,
    draw: FlowMeter,
    opens: FaultDetector,
    shuts: FaultDetector,
    /// Since the valve was last told anything but to shut.
    shut_minutes: f64,
    inflow: Flow,
}

impl Validation {
    pub fn new(rated: &Apartment) -> Self {
        let (room, supply, opens, shuts) = Default::default();
        let [charge, draw] =
            ["charge_kw", "draw_kw"].map(|signal| FlowMeter::of(&rated.wiring, signal));
        let tank = TankSensors::new(Part::LocalTank, rated.tank, &rated.wiring);
        Self {
            tank,
            room,
            supply,
            charge,
            draw,
            opens,
            shuts,
            shut_minutes: 0.0,
            inflow: Flow::Unknown,
        }
    }

    pub fn validate_room(
        &mut self,
        tick: Tick,
        rated: &Apartment,
        seen: &mut ApartmentReadings,
        alarms: &mut AlarmManager,
    ) {
        if seen.room_c.is_none() && !rated.room.comfort.is_empty() {
            alarms.note(Condition::SensorMissing("room_c".into()));
        }
        self.room.validate(tick, "room_c", &mut seen.room_c, alarms);
    }

    /// Leaves in `seen` only what is believed of the tank and the riser.
    pub fn validate_tank(
        &mut self,
        tick: Tick,
        rated: &Apartment,
        seen: &mut ApartmentReadings,
        (riser, told): (&RiserEstimate, Told),
        alarms: &mut AlarmManager,
    ) {
        let opening = seen.valve.or(told);
        let gaining = self.tank.is_gaining(1.0);
        let charges = gaining == Some(true) && opening.is_some_and(|it| it > 0.0);
        self.charge.validate(
            tick,
            "charge_kw",
            &mut seen.charge_kw,
            charges || self.tank.shows_inflow(1.0),
            alarms,
        );
        self.draw.validate(
            tick,
            "draw_kw",
            &mut seen.draw_kw,
            self.tank.shows_outflow(1.0),
            alarms,
        );
        let passes = seen
            .charge_kw
            .map(|kw| kw > PASSING_SHARE * rated.charge_max_kw)
            .or(gaining);
        self.validate_supply(tick, seen, riser, passes == Some(true), alarms);

        let drive_k = riser
            .central_c()
            .or(seen.supply_c)
            .zip(seen.tank.lower_c)
            .map(|(c, lower_c)| c - lower_c);
        let presumed_kw = opening.zip(drive_k).filter(|_| !self.opens.has_failed());
        let presumed_kw = presumed_kw
            .map(|(it, k)| it * rated.charge_max_kw * (k / RATED_SPREAD_K).clamp(0.0, 1.0));
        self.inflow = Flow::of(seen.charge_kw, presumed_kw);
        let central_c = riser.highest_central_c().map(|c| {
            c + if seen.supply_c.is_some() {
                0.0
            } else {
                UNSEEN_TOP_K
            }
        });
        let around = TankSurroundings {
            inflow: self.inflow,
            outflow: Flow::of(seen.draw_kw, None),
            ambient_c: seen.room_c.or(Some(rated.room.setpoint_c)),
            feed_c: central_c.into_iter().chain(seen.supply_c).reduce(f64::max),
        };
        self.tank.validate(tick, &mut seen.tank, around, alarms);
        let driven = seen.tank.lower_c.and(drive_k).is_some_and(|k| k > DRIVE_K);
        self.judge_valve(tick, rated, seen, told, passes, driven);
        for (detector, stuck) in [
            (self.opens, Condition::ValveStuckShut),
            (self.shuts, Condition::ValveStuckOpen),
        ] {
            if detector.has_failed() {
                alarms.note(stuck);
            }
        }
    }

    fn validate_supply(
        &mut self,
        tick: Tick,
        seen: &mut ApartmentReadings,
        riser: &RiserEstimate,
        passes: bool,
        alarms: &mut AlarmManager,
    ) {
        let known = seen
            .supply_c
            .zip(riser.central_c())
            .zip(riser.highest_central_c());
        let evidence = known.map_or(Evidence::Silent, |((supply_c, central_c), highest_c)| {
            let too_hot = supply_c > highest_c + ABOVE_CENTRAL_K;
            let cool = supply_c < central_c - BELOW_CENTRAL_K;
            // A pipe that stands cools, but not below the room.
            let frozen = seen
                .room_c
                .is_some_and(|room_c| supply_c < room_c - BELOW_CENTRAL_K);
            Evidence::of(too_hot || (cool && (passes || frozen)), !cool)
        });
        self.supply.weigh(tick, evidence, SUPPLY);
        if self.supply.has_failed() {
            alarms.note(Condition::SensorImplausible("supply_c".into()));
            seen.supply_c = None;
        }
    }

    /// `passes` says whether heat arrives, and `driven` whether it would through an open valve.
    fn judge_valve(
        &mut self,
        tick: Tick,
        rated: &Apartment,
        seen: &ApartmentReadings,
        told: Told,
        passes: Option<bool>,
        driven: bool,
    ) {
        self.shut_minutes = if told == Some(0.0) {
            self.shut_minutes + tick.minutes()
        } else {
            0.0
        };
        let is_metered = seen.charge_kw.is_some();
        let glows = !is_metered && told == Some(0.0) && self.shut_minutes < AFTERGLOW_MINUTES;
        let by_heat = passes.filter(|&passes| if passes { !glows } else { driven });
        let moved = if told == Some(0.0) {
            HALF_OPEN
        } else {
            UNSEATED
        };
        let is = |open: bool| {
            by_heat == Some(open) || seen.valve.map(|opening| opening > moved) == Some(open)
        };
        let low = seen
            .tank
            .lower_c
            .is_none_or(|c| c < rated.thermostat.min_c + THERMOSTAT_K);
        let may_open_by_itself = low && rated.wiring.command("set_tank_c").is_some();
        let mut opens = Evidence::Silent;
        let mut shuts = Evidence::Silent;
        match told {
            Some(opening) if opening >= TOLD_OPEN => {
                opens = Evidence::of(is(false) && passes != Some(true), is(true))
            }
            Some(0.0) if !may_open_by_itself => shuts = Evidence::of(is(true), is(false)),
            _ => {}
        }
        self.opens.weigh(
            tick,
            opens,
            if is_metered { VALVE } else { UNMETERED_VALVE },
        );
        self.shuts.weigh(tick, shuts, VALVE);
    }

    /// `supply_c` is what the riser brings.
    pub fn disinfection_evidence(
        &self,
        coldest_c: Option<f64>,
        supply_c: Option<f64>,
    ) -> DisinfectionEvidence {
        let flows = self
            .inflow
            .kw()
            .is_none_or(|kw| kw > 0.0 && !FlowMeter::is_zero(kw));
        DisinfectionEvidence {
            coldest_c,
            alive: self.tank.can_testify(),
            fed_c: supply_c.filter(|_| flows).map(|c| c + SENSOR_ERROR_K),
        }
    }

    /// Whether a disinfection could be carried out and proven.
    pub fn can_disinfect(&self) -> bool {
        !self.opens.has_failed() && self.tank.has_lower()
    }

    pub fn records(&self) -> BTreeMap<String, SensorRecord> {
        self.tank
            .records()
            .chain([("room_c".into(), self.room.record)])
            .collect()
    }

    pub fn resume(&mut self, records: &BTreeMap<String, SensorRecord>) {
        self.tank.resume(records);
        self.room
            .resume(records.get("room_c").copied().unwrap_or_default());
    }
}
