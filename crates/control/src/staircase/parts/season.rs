//! Cooling as heating in a mirror.
//!
//! In the cooling season the heating tank's temperatures are reflected, its sensors swap places, and its flows
//! change sign. Charging then means going up as it does in winter, and the same plan, fallback and guard serve.

use warmgrid_physics::{cop, eer};
use warmgrid_site::{
    HeatPump, Staircase, StaircaseReadings, StoreId, Tank, TankReadings, Thermostat,
};

/// Any temperature would do. This one keeps the reflections within a tank's usual range.
const MIRROR_C: f64 = 60.0;

pub(crate) fn reflect(temperature_c: f64) -> f64 {
    MIRROR_C - temperature_c
}

/// The staircase as control sees it. Its pump has `cooling` only while it cools.
pub(crate) fn seasonal(rated: &Staircase, cooling: bool) -> Staircase {
    let mut sensed = rated.clone();
    let pump = sensed.plant.main_pump_mut();
    pump.cooling = pump.cooling.filter(|_| cooling);
    if let Some(cold) = pump.cooling
        && let Some(store) = sensed
            .plant
            .stores
            .iter_mut()
            .find(|store| store.id.follows_curve())
    {
        let min_c = reflect(cold.max_c);
        let ambient_c = store.tank.ambient_c.map(reflect);
        store.tank = Tank {
            max_c: reflect(cold.min_c),
            ambient_c,
            sensors: None,
            ..store.tank
        };
        let hysteresis_k = cold.hysteresis_k;
        store.thermostat = Thermostat {
            min_c,
            hysteresis_k,
            rise_per_k: 0.0,
            on_c: min_c,
            hygienic: false,
            is_stated: true,
        };
        sensed.curve = store.thermostat;
        sensed.room_band = None;
    }
    sensed
}

pub(crate) fn is_cooling(rated: &Staircase) -> bool {
    rated.plant.main_pump().cooling.is_some()
}

pub(crate) fn is_cold_store(pump: &HeatPump, tank: StoreId) -> bool {
    tank.follows_curve() && pump.cooling.is_some()
}

pub(crate) fn mirrored(readings: StaircaseReadings) -> StaircaseReadings {
    let TankReadings {
        upper_c, lower_c, ..
    } = readings.heating_tank;
    StaircaseReadings {
        heating_tank: TankReadings::pair(lower_c.map(reflect), upper_c.map(reflect)),
        pump_to_heating_kw: readings.pump_to_heating_kw.map(|kw| -kw),
        heating_kw: readings.heating_kw.map(|kw| -kw),
        ..readings
    }
}

/// The COP or EER for a tank at `tank_c`, as control sees it.
pub(crate) fn efficiency(pump: &HeatPump, tank: StoreId, source_c: f64, tank_c: f64) -> f64 {
    match pump.cooling.filter(|_| tank.follows_curve()) {
        Some(cooling) => eer(&cooling, source_c, reflect(tank_c)),
        None => cop(pump, source_c, tank_c),
    }
}
