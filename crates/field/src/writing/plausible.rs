//! Which values of a written place can be a setting of the equipment's own.

use std::ops::RangeInclusive;

use warmgrid_site::SgReady;

use crate::slot::Slot;

/// No installer sets water to freeze or to boil.
const SET_POINTS_C: RangeInclusive<f64> = 5.0..=95.0;
const OFFSETS_K: RangeInclusive<f64> = -25.0..=25.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shown {
    Plausible,
    /// Somebody may have set it, but it is never written back.
    Odd,
    /// What a gateway shows before it has heard from its heat pump.
    Blank,
}

/// For a command's own place, and those that get its value too. A mode may hold anything.
pub(super) fn judge(slot: &Slot, wire: f64) -> Shown {
    let point = &slot.point;
    let value = slot.to_signal(wire);
    let is_in_range = point.delivery.range.is_none_or(|[least, most]| {
        // The scale leaves the last digits inexact.
        (least - 1e-6..=most + 1e-6).contains(&value)
    });
    let is_plausible = match point.signal {
        "set_sg_ready" => SgReady::numbered(value).is_some_and(|it| it != SgReady::Blocked),
        "set_sg_ready_contact_1" => value == 0.0,
        "set_sg_ready_contact_2" => [0.0, 1.0].contains(&value),
        "set_curve_offset_k" => OFFSETS_K.contains(&value),
        "set_pump_limit_kw" => value > 0.0,
        signal if signal.ends_with("_c") => SET_POINTS_C.contains(&value),
        _ => true,
    };
    let is_no_state = point.signal == "set_sg_ready" && SgReady::numbered(value).is_none();
    match is_plausible && is_in_range {
        true => Shown::Plausible,
        false if wire == 0.0 && (point.signal.ends_with("_c") || is_no_state) => Shown::Blank,
        false => Shown::Odd,
    }
}

pub(crate) fn is_plausible(slot: &Slot, wire: f64) -> bool {
    judge(slot, wire) == Shown::Plausible
}
