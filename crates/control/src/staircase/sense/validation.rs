//! What a staircase believes of its readings.

use std::collections::BTreeMap;

use warmgrid_site::{
    Drive, HeatPump, PerSource, PerStore, SourceId, Staircase, StaircaseCommand, StaircaseReadings,
    StoreId,
};
use warmgrid_wire::{Condition, Part};

use super::PumpMeters;
use crate::AlarmManager;
use crate::hygiene::DisinfectionEvidence;
use crate::records::SensorRecord;
use crate::staircase::parts::demands::outflows_kw;
use crate::tick::Tick;
use crate::validation::{Flow, FlowMeter, Sensor, TankSensors, TankSurroundings};

const RETURN: &str = "circulation_return_c";
/// A heat pump that draws power is taken to heat a tank that has gained this share of its least heat.
const GAINED_SHARE: f64 = 0.3;
/// The gain is taken over at least this time, since sensors lag.
const GAINED_HOURS: f64 = 10.0 / 60.0;
/// The apartments' meters show a flow in the riser from this much on.
const RISER_KW: f64 = 0.5;
/// An apartment's report counts for three steps.
const REPORT_AGE_MINUTES: f64 = 46.0;

/// What else is known of the time since the last tick.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Circumstances {
    /// `None` unless it was passed on to the equipment.
    pub told: Option<StaircaseCommand>,
    /// What the apartments have lately metered together.
    pub charges_kw: Option<f64>,
    pub cooling: bool,
}

impl Circumstances {
    /// The direction in which the pump moves a tank's temperature.
    fn sign(&self, tank: StoreId) -> f64 {
        if self.cooling && tank.follows_curve() {
            -1.0
        } else {
            1.0
        }
    }

    /// What a source was told to give a tank. `None` if it goes by itself.
    fn told_kw(&self, source: SourceId, tank: StoreId) -> Option<f64> {
        match self.told.as_ref()?.drives[source] {
            Drive::Own => None,
            Drive::Heat(heat) if heat.tank == tank => Some(self.sign(tank) * heat.heat_kw),
            _ => Some(0.0),
        }
    }
}

/// No pump's own controls take a tank beyond this. Where no maximum is stated, less is no overheating.
const OWN_CONTROLS_MAX_C: f64 = 80.0;

/// A spell in which the pump draws power and its heat meters show nothing.
#[derive(Clone, Copy, Debug, Default)]
struct Unmetered {
    hours: f64,
    gained_kwh: PerStore<f64>,
    heats: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Validation {
    tanks: PerStore<Option<TankSensors>>,
    buffer: Option<TankSensors>,
    outdoor: Sensor,
    circulation_return: Sensor,
    electricity: PerSource<FlowMeter>,
    pump_heat: PerStore<FlowMeter>,
    riser: FlowMeter,
    rooms: FlowMeter,
    collectors: FlowMeter,
    transfer: FlowMeter,
    unmetered: PerSource<Unmetered>,
    idle_riser_minutes: f64,
    inflow: PerStore<Flow>,
}

impl Validation {
    pub fn new(rated: &Staircase) -> Self {
        let meter = |signal| FlowMeter::of(&rated.wiring, signal);
        Self {
            tanks: PerStore::from_fn(|tank| {
                let mut vessel = rated.plant.store(tank)?.tank;
                if !vessel.max_is_stated && !rated.actuation().direct {
                    vessel.max_c = OWN_CONTROLS_MAX_C;
                }
                Some(TankSensors::new(tank.into(), vessel, &rated.wiring))
            }),
            buffer: rated
                .collectors
                .map(|field| TankSensors::new(Part::SolarBuffer, field.buffer, &rated.wiring)),
            outdoor: Sensor::default(),
            circulation_return: Sensor::default(),
            electricity: PerSource::from_fn(|id| meter(id.meter())),
            pump_heat: PerStore::from_fn(|tank| meter(tank.pump_heat_signal().unwrap_or_default())),
            riser: meter("riser_kw"),
            rooms: meter("heating_kw"),
            collectors: meter("collector_kw"),
            transfer: meter("solar_kw"),
            unmetered: PerSource::default(),
            idle_riser_minutes: 0.0,
            inflow: PerStore::all(Flow::Unknown),
        }
    }

    /// Leaves in `sensed` only what is believed, and names the rest.
    pub fn validate(
        &mut self,
        tick: Tick,
        rated: &Staircase,
        sensed: &mut StaircaseReadings,
        at: Circumstances,
        alarms: &mut AlarmManager,
    ) {
        if sensed.outdoor_c.is_none() {
            alarms.note(Condition::SensorMissing("outdoor_c".into()));
        }
        self.outdoor
            .validate(tick, "outdoor_c", &mut sensed.outdoor_c, alarms);
        if sensed.circulation_return_c.is_none()
            && rated.has_central_taps()
            && rated.wiring.reads(RETURN)
        {
            alarms.note(Condition::SensorMissing(RETURN.into()));
        }
        self.circulation_return
            .validate(tick, RETURN, &mut sensed.circulation_return_c, alarms);
        for (id, pump) in rated.plant.pumps() {
            self.validate_pump_meters(tick, rated, (id, pump), sensed, at, alarms);
        }
        self.validate_other_meters(tick, rated, sensed, at, alarms);
        let ambient_c = sensed.outdoor_c;
        let around = |inflow, outflow| TankSurroundings {
            inflow,
            outflow,
            ambient_c,
            feed_c: None,
        };
        let inflow = PerStore::from_fn(|tank| inflow(rated, sensed, at, tank));
        self.inflow = inflow;
        let outflow_kw = outflows_kw(rated, sensed);
        let plant = &rated.plant;
        let only_feeds_riser = plant
            .taps_store()
            .filter(|&id| plant.rooms_store() != Some(id) && plant.upstream(id).is_none());
        for tank in StoreId::ALL {
            let Some(sensors) = &mut self.tanks[tank] else {
                *sensed.tank_mut(tank) = Default::default();
                continue;
            };
            let presumed_kw = at.charges_kw.filter(|_| only_feeds_riser == Some(tank));
            sensors.validate(
                tick,
                sensed.tank_mut(tank),
                around(inflow[tank], Flow::of(outflow_kw[tank], presumed_kw)),
                alarms,
            );
        }
        if let Some(buffer) = &mut self.buffer {
            let sun = around(
                Flow::of(sensed.collector_kw, None),
                Flow::of(sensed.solar_kw, None),
            );
            buffer.validate(tick, &mut sensed.solar_buffer, sun, alarms);
        }
    }

    fn validate_pump_meters(
        &mut self,
        tick: Tick,
        rated: &Staircase,
        (id, pump): (SourceId, &HeatPump),
        sensed: &mut StaircaseReadings,
        at: Circumstances,
        alarms: &mut AlarmManager,
    ) {
        let meters = PumpMeters::of(rated, id, pump, sensed);
        let heat = meters.makes_heat();
        let power = meters.draws_power();
        let tanks = || {
            self.tanks
                .present()
                .filter(|(tank, _)| meters.stores[*tank])
        };
        let gains_as_told = |(tank, sensors): (StoreId, &TankSensors)| {
            at.told_kw(id, tank).is_some_and(|kw| kw != 0.0)
                && sensors.is_gaining(at.sign(tank)) == Some(true)
        };
        let has_other_source =
            rated.plant.auxiliaries().next().is_some() || rated.collectors.is_some();
        let runs = heat.unwrap_or(!has_other_source && tanks().any(gains_as_told));
        self.electricity[id].validate(tick, id.meter(), sensed.meter_kw_mut(id), runs, alarms);
        // A grid limit cannot wait for the alarm.
        sensed
            .meter_kw_mut(id)
            .take_if(|kw| runs && FlowMeter::is_zero(*kw));

        let spell = &mut self.unmetered[id];
        if (heat, power) == (Some(false), Some(true)) {
            spell.hours += tick.hours;
            for (tank, sensors) in tanks() {
                spell.gained_kwh[tank] += at.sign(tank) * sensors.unexplained_kwh();
            }
        } else {
            *spell = Unmetered::default();
        }
        spell.heats = false;
        for (tank, sensors) in tanks() {
            let gained = spell.hours >= GAINED_HOURS
                && spell.gained_kwh[tank] > GAINED_SHARE * pump.min_heat_kw() * spell.hours;
            let heated = gained
                || (power.is_none() && !has_other_source && sensors.shows_inflow(at.sign(tank)));
            spell.heats |= heated;
            if let Some((signal, heat_kw)) = tank.pump_heat_signal().zip(sensed.pump_kw_mut(tank)) {
                self.pump_heat[tank].validate(tick, signal, heat_kw, heated, alarms);
            }
        }
    }

    fn validate_other_meters(
        &mut self,
        tick: Tick,
        rated: &Staircase,
        sensed: &mut StaircaseReadings,
        at: Circumstances,
        alarms: &mut AlarmManager,
    ) {
        let is_drained = |tank: StoreId| {
            self.tanks[tank]
                .as_ref()
                .is_some_and(|it| it.shows_outflow(at.sign(tank)))
        };
        let idle = sensed.riser_kw.is_some_and(FlowMeter::is_zero);
        self.idle_riser_minutes = if idle {
            self.idle_riser_minutes + tick.minutes()
        } else {
            0.0
        };
        let charging = self.idle_riser_minutes > REPORT_AGE_MINUTES
            && at.charges_kw.is_some_and(|kw| kw > RISER_KW);
        self.riser.validate(
            tick,
            "riser_kw",
            &mut sensed.riser_kw,
            rated.plant.taps_store().is_some_and(is_drained) || charging,
            alarms,
        );
        self.rooms.validate(
            tick,
            "heating_kw",
            &mut sensed.heating_kw,
            rated.plant.rooms_store().is_some_and(is_drained),
            alarms,
        );
        if let Some(buffer) = &self.buffer {
            self.collectors.validate(
                tick,
                "collector_kw",
                &mut sensed.collector_kw,
                buffer.shows_inflow(1.0),
                alarms,
            );
            self.transfer.validate(
                tick,
                "solar_kw",
                &mut sensed.solar_kw,
                buffer.shows_outflow(1.0),
                alarms,
            );
        }
    }

    pub fn unseen_k(&self, at: Circumstances) -> PerStore<f64> {
        PerStore::from_fn(|tank| {
            self.tanks[tank]
                .as_ref()
                .map_or(0.0, |it| it.unseen_k(at.sign(tank)))
        })
    }

    /// Whether a tank shows the pump's heat, although no meter does.
    pub fn shows_unmetered_heat(&self, pump: SourceId) -> bool {
        self.unmetered[pump].heats
    }

    /// The site file has been checked for a source that gets hot enough.
    pub fn disinfection_evidence(
        &self,
        tank: StoreId,
        coldest_c: Option<f64>,
    ) -> DisinfectionEvidence {
        let heated = self.inflow[tank]
            .kw()
            .is_none_or(|kw| kw > 0.0 && !FlowMeter::is_zero(kw));
        DisinfectionEvidence {
            coldest_c,
            alive: self.tanks[tank]
                .as_ref()
                .is_some_and(TankSensors::can_testify),
            fed_c: heated.then_some(f64::INFINITY),
        }
    }

    pub fn records(&self) -> BTreeMap<String, SensorRecord> {
        let tanks = self.tanks.values().flatten().chain(&self.buffer);
        let others = [
            ("outdoor_c".into(), self.outdoor.record),
            (RETURN.into(), self.circulation_return.record),
        ];
        tanks.flat_map(TankSensors::records).chain(others).collect()
    }

    pub fn resume(&mut self, records: &BTreeMap<String, SensorRecord>) {
        for tank in self.tanks.values_mut().flatten().chain(&mut self.buffer) {
            tank.resume(records);
        }
        self.outdoor
            .resume(records.get("outdoor_c").copied().unwrap_or_default());
        self.circulation_return
            .resume(records.get(RETURN).copied().unwrap_or_default());
    }
}

/// From all of a tank's sources.
fn inflow(rated: &Staircase, sensed: &StaircaseReadings, at: Circumstances, tank: StoreId) -> Flow {
    let mut flow = rated
        .plant
        .pump_for(tank)
        .map_or(Flow::Metered(0.0), |(id, pump)| {
            let resting = PumpMeters::of(rated, id, pump, sensed).draws_power() == Some(false);
            Flow::of(
                sensed.pump_kw(tank),
                if resting {
                    Some(0.0)
                } else {
                    at.told_kw(id, tank)
                },
            )
        });
    for (id, _) in rated.plant.auxiliaries_for(tank) {
        let told_kw = at.told_kw(id, tank);
        flow = flow.plus(match (sensed.meter_kw(id), told_kw) {
            (Some(kw), _) if FlowMeter::is_zero(kw) => Flow::Metered(0.0),
            (Some(kw), Some(told_kw)) => Flow::Metered(if told_kw == 0.0 { 0.0 } else { kw }),
            (None, Some(0.0)) => Flow::Metered(0.0),
            _ => Flow::of(None, told_kw),
        });
    }
    if rated.collectors.is_some() && rated.plant.solar_store() == Some(tank) {
        let shut = at.told.is_some_and(|it| it.solar_transfer == Some(false));
        flow = flow.plus(Flow::of(sensed.solar_kw, shut.then_some(0.0)));
    }
    flow
}
