//! Which readings can be believed.

use std::ops::RangeInclusive;

use warmgrid_site::{ApartmentReadings, Reading, StaircaseReadings, TankReadings};
use warmgrid_wire::Condition;

use crate::watch::Watch;

const WATER_C: RangeInclusive<f64> = -5.0..=120.0;
const AIR_C: RangeInclusive<f64> = -60.0..=60.0;
const IRRADIANCE_W_PER_M2: RangeInclusive<f64> = -20.0..=1600.0;

/// A meter may read a little below zero, and up to a few times what the plant is built for.
fn flow(rated_kw: f64) -> RangeInclusive<f64> {
    -0.1 * rated_kw..=5.0 * rated_kw
}

/// Codes such as 888.8, -9999 or 0x8000 tenths lie outside every range, as does not-a-number.
fn sift(reading: &mut Reading, range: RangeInclusive<f64>) {
    *reading = reading.filter(|value| range.contains(value));
}

/// Sifts a tank's sensors, which control cannot do without, and names those that are missing.
fn sift_tank(tank: &mut TankReadings, prefix: &str, watch: &mut Watch) {
    for (reading, which) in [(&mut tank.upper_c, "upper_c"), (&mut tank.lower_c, "lower_c")] {
        sift(reading, WATER_C);
        if reading.is_none() {
            watch.note(Condition::SensorMissing(format!("{prefix}_{which}")));
        }
    }
}

pub(crate) fn of_apartment(
    mut readings: ApartmentReadings,
    charge_max_kw: f64,
    watch: &mut Watch,
) -> ApartmentReadings {
    sift_tank(&mut readings.tank, "tank", watch);
    sift(&mut readings.supply_c, WATER_C);
    sift(&mut readings.room_c, AIR_C);
    sift(&mut readings.charge_kw, flow(charge_max_kw));
    sift(&mut readings.draw_kw, flow(charge_max_kw.max(12.0)));
    readings
}

pub(crate) fn of_staircase(
    mut readings: StaircaseReadings,
    rated_kw: f64,
    has_buffer: bool,
    watch: &mut Watch,
) -> StaircaseReadings {
    sift_tank(&mut readings.hot_water_tank, "hot_water", watch);
    sift_tank(&mut readings.heating_tank, "heating", watch);
    if has_buffer {
        sift_tank(&mut readings.solar_buffer, "solar_buffer", watch);
    }
    sift(&mut readings.outdoor_c, AIR_C);
    sift(&mut readings.irradiance_w_per_m2, IRRADIANCE_W_PER_M2);
    let StaircaseReadings {
        pump_to_hot_water_kw,
        pump_to_heating_kw,
        pump_electric_kw,
        collector_kw,
        solar_kw,
        riser_kw,
        heating_kw,
        other_load_kw,
        ..
    } = &mut readings;
    for reading in [
        pump_to_hot_water_kw,
        pump_to_heating_kw,
        pump_electric_kw,
        collector_kw,
        solar_kw,
        riser_kw,
        heating_kw,
        other_load_kw,
    ] {
        sift(reading, flow(rated_kw));
    }
    readings
}
