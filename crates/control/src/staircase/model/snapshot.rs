//! The plant at one tick, frozen: all that the fallback and the guard decide from.

use warmgrid_site::{
    HeatPump, Instant, PerStore, Reading, SourceId, Staircase, Steering, StoreId, Thermostat,
};

use super::observer::Observer;
use crate::staircase::estimate::NativeController;
use crate::staircase::grid::Headroom;
use crate::staircase::parts::limits::capacity_now_kw;
use crate::staircase::parts::rooms::RoomsNow;
use crate::staircase::sense::{PumpMeters, Sensed};
use crate::tank_estimator::TankEstimator;

/// The rooms count as warmer than the plant alone would have them beyond this, which is a sensor's resolution.
const UNSURE_LEAD_K: f64 = 0.1;
/// The air at which a pump is rated, which stands in while its temperature is unknown.
const RATED_C: f64 = 7.0;

#[derive(Clone, Copy)]
pub(crate) struct StoreNow<'a> {
    pub tank_estimator: &'a TankEstimator,
    /// With its minimum in this weather.
    pub thermostat: Thermostat,
    pub outflow_kw: f64,
}

pub(crate) struct PumpNow<'a> {
    pub id: SourceId,
    pub stores: PerStore<bool>,
    /// With its capacity now, and as the site file rates it.
    pub rated: HeatPump,
    pub installed_kw: f64,
    pub electric_kw: Reading,
    pub source_c: Reading,
    pub is_running: bool,
    /// How much longer it must stay so.
    pub locked_minutes: f64,
    /// Whether its heat may go to either tank, whichever it is told.
    pub may_misdirect: bool,
    pub observer: &'a Observer,
}

pub(crate) struct Snapshot<'a> {
    pub now: Instant,
    pub rated: &'a Staircase,
    pub stores: PerStore<Option<StoreNow<'a>>>,
    pub buffer: Option<&'a TankEstimator>,
    /// In the order in which they get what a grid limit leaves: hot water first.
    pub pumps: Vec<PumpNow<'a>>,
    /// For each side: the COP that the guard may count on, and the water that its pump works on.
    pub cop: PerStore<f64>,
    pub intake_c: PerStore<Reading>,
    /// The controller that each tank's pump comes with.
    pub own: PerStore<Option<NativeController>>,
    /// `None` unless some room is measured.
    pub rooms: Option<RoomsNow>,
    pub outdoor_c: Reading,
    /// What the pump's controller has been given.
    pub given: Steering,
    /// Since the last tick, and until the step ends.
    pub hours: f64,
    pub hours_left: f64,
    /// `None` without a grid limit.
    pub headroom: Option<Headroom>,
    /// Whether nothing tells a tank's temperature any more, and whether a pump has been left to itself.
    pub is_blind: bool,
    pub has_pump_away: bool,
}

impl<'a> Snapshot<'a> {
    pub fn least_cop(&self, pump: &PumpNow) -> f64 {
        pump.stores
            .ids()
            .map(|tank| self.cop[tank])
            .fold(f64::MAX, f64::min)
    }

    /// How far the rooms are above their floor, which is the lower of their band and what the plant alone would give them,
    /// less `slack_k`. `None` without a band or a sensor.
    pub fn rooms_spare_k(&self, slack_k: f64) -> Option<f64> {
        let in_band_k = self.rooms?.coldest_c - self.rated.room_band?.min_c;
        let lead_k = self.own.values().flatten().find_map(|own| own.rooms_lead_k);
        Some(lead_k.map_or(in_band_k, |lead_k| {
            in_band_k.max(lead_k - UNSURE_LEAD_K + slack_k)
        }))
    }

    pub fn pump_for(&self, side: StoreId) -> Option<&PumpNow<'a>> {
        self.pumps.iter().find(|pump| pump.stores[side])
    }
}

/// With the units that can run, and their capacity in this weather.
pub(crate) fn pump_now(rated: &Staircase, meters: &PumpMeters, sensed: &Sensed) -> HeatPump {
    let pump = meters.rated.with_units(meters.sound_units());
    let source_c = sensed.source_c[meters.id].unwrap_or(RATED_C);
    let max_heat_kw = capacity_now_kw(
        rated,
        meters.id,
        &pump,
        source_c,
        sensed.readings.outdoor_c.unwrap_or(RATED_C),
        sensed.readings.heating_tank.upper_c,
    );
    HeatPump {
        max_heat_kw,
        ..pump
    }
}
