//! The range outside which a number is no reading at all.

use std::ops::RangeInclusive;

use warmgrid_site::Readings;

/// What a signal can be on equipment whose largest flow is `rated_kw`. Codes such as 888.8, -9999 or 0x8000
/// tenths lie outside it, as does not-a-number.
pub fn plausible_range(signal: &str, rated_kw: f64) -> RangeInclusive<f64> {
    match signal {
        "outdoor_c" | "room_c" | "source_c" => -60.0..=60.0,
        "irradiance_w_per_m2" => -20.0..=1600.0,
        _ if signal.ends_with("_fault") => f64::MIN..=f64::MAX,
        "pump_defrosting" | "pump_heater_on" | "grid_dimmed" | "grid_limit_kw" => {
            f64::MIN..=f64::MAX
        }
        "valve" => 0.0..=1.001,
        _ if signal.ends_with("_c") => -5.0..=120.0,
        _ => -1.5 * rated_kw..=5.0 * rated_kw,
    }
}

pub(crate) fn validated<R: Readings>(mut readings: R, rated_kw: f64) -> R {
    for (slot, signal) in readings.slots().into_iter().zip(R::NAMES) {
        *slot = slot.filter(|value| plausible_range(signal, rated_kw).contains(value));
    }
    readings
}
