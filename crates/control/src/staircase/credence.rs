//! What a staircase believes of its readings.

use std::collections::BTreeMap;

use warmgrid_site::{CentralTank, Drive, PerTank, Staircase, StaircaseCommand, StaircaseReadings};
use warmgrid_wire::{Condition, Part};

use super::pump_trust::{draws_power, makes_heat};
use crate::Watch;
use crate::beat::Beat;
use crate::hygiene::Testimony;
use crate::trust::{Flow, FlowMeter, Sensor, SensorRecord, Surroundings, TankSensors};

const RETURN: &str = "circulation_return_c";
/// A pump that draws power is taken to heat a tank that has gained this share of its least heat, over at least this time.
const GAINED_SHARE: f64 = 0.3;
const GAINED_HOURS: f64 = 10.0 / 60.0;
/// The apartments' meters show a flow in the riser from this much on. What they report is up to that old.
const RISER_KW: f64 = 0.5;
const REPORT_AGE_MINUTES: f64 = 46.0;

/// What else is known of the time since the last tick.
#[derive(Clone, Copy, Debug)]
pub(super) struct Circumstances {
    /// `None` unless it was passed on to the equipment.
    pub told: Option<StaircaseCommand>,
    /// What the apartments have lately metered together.
    pub charges_kw: Option<f64>,
    pub cooling: bool,
}

impl Circumstances {
    /// The direction in which the pump moves a tank's temperature.
    fn sign(&self, tank: CentralTank) -> f64 {
        if self.cooling && tank == CentralTank::Heating { -1.0 } else { 1.0 }
    }

    /// What a source was told to give a tank. `None` if it goes by itself.
    fn told_kw(&self, source: fn(&StaircaseCommand) -> Drive, tank: CentralTank) -> Option<f64> {
        match source(self.told.as_ref()?) {
            Drive::Own => None,
            Drive::Heat(heat) if heat.tank == tank => Some(self.sign(tank) * heat.heat_kw),
            _ => Some(0.0),
        }
    }
}

/// A spell in which the pump draws power and its heat meters show nothing.
#[derive(Clone, Copy, Debug, Default)]
struct Unmetered {
    hours: f64,
    gained_kwh: PerTank<f64>,
    heats: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Credence {
    tanks: PerTank<TankSensors>,
    buffer: Option<TankSensors>,
    outdoor: Sensor,
    circulation_return: Sensor,
    electricity: FlowMeter,
    pump_heat: PerTank<FlowMeter>,
    outflow: PerTank<FlowMeter>,
    collectors: FlowMeter,
    transfer: FlowMeter,
    unmetered: Unmetered,
    idle_riser_minutes: f64,
    hot_water_inflow: Flow,
}

impl Credence {
    pub fn new(rated: &Staircase) -> Self {
        let meter = |signal| FlowMeter::of(&rated.wiring, signal);
        Self {
            tanks: PerTank::from_fn(|tank| TankSensors::new(tank.into(), *rated.central(tank).0, &rated.wiring)),
            buffer: rated.collectors.map(|field| TankSensors::new(Part::SolarBuffer, field.buffer, &rated.wiring)),
            outdoor: Sensor::default(),
            circulation_return: Sensor::default(),
            electricity: meter("pump_electric_kw"),
            pump_heat: PerTank { hot_water: meter("pump_to_hot_water_kw"), heating: meter("pump_to_heating_kw") },
            outflow: PerTank { hot_water: meter("riser_kw"), heating: meter("heating_kw") },
            collectors: meter("collector_kw"),
            transfer: meter("solar_kw"),
            unmetered: Unmetered::default(),
            idle_riser_minutes: 0.0,
            hot_water_inflow: Flow::Unknown,
        }
    }

    /// Leaves in `seen` only what is believed, and names the rest.
    pub fn sift(
        &mut self,
        beat: Beat,
        rated: &Staircase,
        seen: &mut StaircaseReadings,
        at: Circumstances,
        watch: &mut Watch,
    ) {
        if seen.outdoor_c.is_none() {
            watch.note(Condition::SensorMissing("outdoor_c".into()));
        }
        self.outdoor.sift(beat, "outdoor_c", &mut seen.outdoor_c, watch);
        if seen.circulation_return_c.is_none() && rated.has_central_taps() && rated.wiring.reads(RETURN) {
            watch.note(Condition::SensorMissing(RETURN.into()));
        }
        self.circulation_return.sift(beat, RETURN, &mut seen.circulation_return_c, watch);
        self.sift_meters(beat, rated, seen, at, watch);
        let ambient_c = seen.outdoor_c;
        let around = |inflow, outflow| Surroundings { inflow, outflow, ambient_c, feed_c: None };
        let inflow = PerTank::from_fn(|tank| inflow(rated, seen, at, tank));
        self.hot_water_inflow = inflow.hot_water;
        if rated.has_hot_water() {
            let water = around(inflow.hot_water, Flow::of(seen.riser_kw, at.charges_kw));
            self.tanks.hot_water.sift(beat, &mut seen.hot_water_tank, water, watch);
        }
        let heating = around(inflow.heating, Flow::of(seen.heating_kw, None));
        self.tanks.heating.sift(beat, &mut seen.heating_tank, heating, watch);
        if let Some(buffer) = &mut self.buffer {
            let sun = around(Flow::of(seen.collector_kw, None), Flow::of(seen.solar_kw, None));
            buffer.sift(beat, &mut seen.solar_buffer, sun, watch);
        }
    }

    fn sift_meters(
        &mut self,
        beat: Beat,
        rated: &Staircase,
        seen: &mut StaircaseReadings,
        at: Circumstances,
        watch: &mut Watch,
    ) {
        let (pump, tanks) = (&rated.heat_pump, &self.tanks);
        let (heat, power) = (makes_heat(pump, seen), draws_power(pump, seen));
        let gains_as_told = |tank: CentralTank| {
            at.told_kw(|it| it.pump, tank).is_some_and(|kw| kw != 0.0)
                && tanks[tank].is_gaining(at.sign(tank)) == Some(true)
        };
        let has_other_source = rated.auxiliary.is_some() || rated.collectors.is_some();
        let runs = heat.unwrap_or(!has_other_source && CentralTank::BOTH.into_iter().any(gains_as_told));
        self.electricity.sift(beat, "pump_electric_kw", &mut seen.pump_electric_kw, runs, watch);
        // A grid limit cannot wait for the alarm.
        seen.pump_electric_kw.take_if(|kw| runs && FlowMeter::is_zero(*kw));

        let spell = &mut self.unmetered;
        if (heat, power) == (Some(false), Some(true)) {
            spell.hours += beat.hours;
            for tank in CentralTank::BOTH {
                spell.gained_kwh[tank] += at.sign(tank) * tanks[tank].unexplained_kwh();
            }
        } else {
            *spell = Unmetered::default();
        }
        let heated = PerTank::from_fn(|tank| {
            let gained =
                spell.hours >= GAINED_HOURS && spell.gained_kwh[tank] > GAINED_SHARE * pump.min_heat_kw() * spell.hours;
            gained || (power.is_none() && !has_other_source && tanks[tank].shows_inflow(at.sign(tank)))
        });
        spell.heats = heated.hot_water || heated.heating;
        let drained = PerTank::from_fn(|tank| tanks[tank].shows_outflow(at.sign(tank)));
        let idle = seen.riser_kw.is_some_and(FlowMeter::is_zero);
        self.idle_riser_minutes = if idle { self.idle_riser_minutes + beat.minutes() } else { 0.0 };
        let charging = self.idle_riser_minutes > REPORT_AGE_MINUTES && at.charges_kw.is_some_and(|kw| kw > RISER_KW);
        self.outflow.hot_water.sift(beat, "riser_kw", &mut seen.riser_kw, drained.hot_water || charging, watch);
        self.outflow.heating.sift(beat, "heating_kw", &mut seen.heating_kw, drained.heating, watch);
        let PerTank { hot_water, heating } = &mut self.pump_heat;
        hot_water.sift(beat, "pump_to_hot_water_kw", &mut seen.pump_to_hot_water_kw, heated.hot_water, watch);
        heating.sift(beat, "pump_to_heating_kw", &mut seen.pump_to_heating_kw, heated.heating, watch);
        if let Some(buffer) = &self.buffer {
            self.collectors.sift(beat, "collector_kw", &mut seen.collector_kw, buffer.shows_inflow(1.0), watch);
            self.transfer.sift(beat, "solar_kw", &mut seen.solar_kw, buffer.shows_outflow(1.0), watch);
        }
    }

    pub fn unseen_k(&self, tank: CentralTank, at: Circumstances) -> f64 {
        self.tanks[tank].unseen_k(at.sign(tank))
    }

    /// Whether a tank shows the pump's heat, although no meter does.
    pub fn shows_unmetered_heat(&self) -> bool {
        self.unmetered.heats
    }

    /// For the hot-water tank. The site file has been checked for a source that gets hot enough.
    pub fn testimony(&self, coldest_c: Option<f64>) -> Testimony {
        let heated = self.hot_water_inflow.kw().is_none_or(|kw| kw > 0.0 && !FlowMeter::is_zero(kw));
        Testimony { coldest_c, alive: self.tanks.hot_water.can_testify(), fed_c: heated.then_some(f64::INFINITY) }
    }

    pub fn records(&self) -> BTreeMap<String, SensorRecord> {
        let tanks = [&self.tanks.hot_water, &self.tanks.heating].into_iter().chain(&self.buffer);
        let others = [("outdoor_c".into(), self.outdoor.record), (RETURN.into(), self.circulation_return.record)];
        tanks.flat_map(TankSensors::records).chain(others).collect()
    }

    pub fn resume(&mut self, records: &BTreeMap<String, SensorRecord>) {
        for tank in [&mut self.tanks.hot_water, &mut self.tanks.heating].into_iter().chain(&mut self.buffer) {
            tank.resume(records);
        }
        self.outdoor.resume(records.get("outdoor_c").copied().unwrap_or_default());
        self.circulation_return.resume(records.get(RETURN).copied().unwrap_or_default());
    }
}

/// From all of a tank's sources.
fn inflow(rated: &Staircase, seen: &StaircaseReadings, at: Circumstances, tank: CentralTank) -> Flow {
    let resting = draws_power(&rated.heat_pump, seen) == Some(false);
    let mut flow = Flow::of(seen.pump_kw(tank), if resting { Some(0.0) } else { at.told_kw(|it| it.pump, tank) });
    if rated.auxiliary.is_some() {
        let told_kw = at.told_kw(|it| it.auxiliary, tank);
        flow = flow.plus(match (seen.auxiliary_kw, told_kw) {
            (Some(kw), _) if FlowMeter::is_zero(kw) => Flow::Metered(0.0),
            (Some(kw), Some(told_kw)) => Flow::Metered(if told_kw == 0.0 { 0.0 } else { kw }),
            (None, Some(0.0)) => Flow::Metered(0.0),
            _ => Flow::of(None, told_kw),
        });
    }
    if rated.collectors.is_some() && tank == CentralTank::HotWater {
        let shut = at.told.is_some_and(|it| it.solar_transfer == Some(false));
        flow = flow.plus(Flow::of(seen.solar_kw, shut.then_some(0.0)));
    }
    flow
}
