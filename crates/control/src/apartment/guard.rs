//! The apartment's guard: the last word on the valve.

use warmgrid_site::Apartment;
use warmgrid_wire::{Condition, Part};

use crate::backup::Hysteresis;
use crate::gauge::Gauge;
use crate::watch::Watch;

/// Charging stops this far below the tank's maximum, which covers the sensors' error.
pub(crate) const HEADROOM_K: f64 = 1.0;
/// Comfort charging goes on until the top is this far above the minimum.
const RECOVERED_K: f64 = 1.0;

/// The riser: what its sensor shows, and what it would bring if the valve were open.
#[derive(Clone, Copy, Debug)]
pub(super) struct Supply {
    pub reading_c: Option<f64>,
    pub expected_c: Option<f64>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Guard {
    rescuing: Hysteresis,
}

impl Guard {
    /// The charge that is allowed of `wished_kw`, or that comfort needs beyond it.
    pub fn decide(
        &mut self,
        rated: &Apartment,
        gauge: &Gauge,
        supply: Supply,
        wished_kw: f64,
        watch: &mut Watch,
    ) -> f64 {
        let (min_c, limit_c, upper_c) = (rated.thermostat.min_c, rated.tank.max_c - HEADROOM_K, gauge.sensors.upper_c);
        let mut charge_kw = wished_kw.clamp(0.0, rated.charge_max_kw);
        let rescuing =
            self.rescuing.switch(upper_c.is_some_and(|c| c < min_c), upper_c.is_none_or(|c| c >= min_c + RECOVERED_K));
        if rescuing && charge_kw < rated.charge_max_kw {
            watch.note(Condition::Comfort(Part::LocalTank));
            charge_kw = rated.charge_max_kw;
        }
        if charge_kw == 0.0 {
            return 0.0;
        }
        if supply.reading_c.is_some_and(|c| c > limit_c) {
            watch.note(Condition::SupplyTooHot);
            return 0.0;
        }
        // A tank cannot get hotter than its riser, so a known riser makes up for an unknown tank.
        if gauge.hottest_c().map_or(supply.reading_c.or(supply.expected_c).is_none(), |c| c > limit_c) {
            watch.note(Condition::AtMaximum(Part::LocalTank));
            return 0.0;
        }
        // A cool riser would only stir the tank, or spoil a top that is still good for a shower.
        let useless = |supply_c: f64| {
            gauge.thermostat_c().is_some_and(|c| supply_c < c) || upper_c.is_some_and(|c| supply_c < c.min(min_c))
        };
        if supply.expected_c.is_some_and(useless) { 0.0 } else { charge_kw }
    }
}
