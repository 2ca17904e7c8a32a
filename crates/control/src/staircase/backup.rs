//! The staircase's back-up: a thermostat for each central tank, hot water first, and the second source below them.

use warmgrid_site::{CentralTank, LocalTime, PumpCommand};

use super::guard::{Picture, Wish};
use crate::backup::Hysteresis;

/// Unless the site file says otherwise, the second source comes on this far below a tank's minimum. It goes off
/// this far above where it came on.
const AUXILIARY_K: [f64; 2] = [3.0, 3.0];

/// A plan may leave a tank cold under a hot top. For this long afterwards, only the top calls the second source.
const HANDOVER_HOURS: f64 = 1.5;

#[derive(Clone, Debug, Default)]
pub(super) struct BackUp {
    pump: [Hysteresis; 2],
    auxiliary: [Hysteresis; 2],
    handover_hours: f64,
}

impl BackUp {
    pub fn wish(&mut self, picture: &Picture, time: LocalTime, planned: bool) -> Wish {
        self.handover_hours = if planned { HANDOVER_HOURS } else { self.handover_hours - picture.hours };
        let temperature_c = picture.gauges.each_ref().map(|gauge| gauge.thermostat_c());
        let calls = [0, 1].map(|tank| self.pump[tank].calls(&picture.thermostats[tank], temperature_c[tank]));
        let first = |calls: [bool; 2], heat_kw| {
            CentralTank::BOTH.into_iter().find(|&tank| calls[tank as usize]).map(|tank| PumpCommand { tank, heat_kw })
        };
        let auxiliary = picture.rated.auxiliary.as_ref().and_then(|source| {
            let calls = [0, 1].map(|tank| {
                let on_c = source
                    .on_c
                    .at(time)
                    .filter(|_| tank == 1)
                    .unwrap_or(picture.thermostats[tank].min_c - AUXILIARY_K[0]);
                let tank_c =
                    picture.gauges[tank].sensors.upper_c.filter(|_| self.handover_hours > 0.0).or(temperature_c[tank]);
                self.auxiliary[tank]
                    .switch(tank_c.is_some_and(|c| c < on_c), tank_c.is_none_or(|c| c >= on_c + AUXILIARY_K[1]))
            });
            first(calls, source.max_kw)
        });
        Wish { pump: first(calls, picture.pump.max_heat_kw), auxiliary }
    }
}
