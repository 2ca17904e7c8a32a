//! The charge and the draws of a tank that has no heat meters, inferred from its valve and its temperatures.

use warmgrid_physics::WATER_KWH_PER_L_K;
use warmgrid_site::{Apartment, ApartmentReadings};

use crate::tick::Tick;

/// A valve is taken to pass its rated heat when the riser is this much warmer than the tank's bottom.
pub(super) const RATED_SPREAD_K: f64 = 15.0;
/// Cold water reaches the bottom first, which is then about this much colder than the lower sensor.
const BOTTOM_BELOW_K: f64 = 3.0;

#[derive(Clone, Debug, Default)]
pub(super) struct FlowEstimator {
    last: Option<(f64, f64)>,
}

impl FlowEstimator {
    /// The charge and the draw since the last tick: as metered where they are. An estimated draw is whatever the
    /// tank's balance leaves unexplained. It is noisy from tick to tick and may be negative, but adds up rightly.
    pub fn flows_kw(
        &mut self,
        tick: Tick,
        rated: &Apartment,
        readings: &ApartmentReadings,
        told_kw: Option<f64>,
    ) -> [Option<f64>; 2] {
        let now = readings
            .tank
            .upper_c
            .zip(readings.tank.lower_c)
            .map(|(upper_c, lower_c)| ((upper_c + lower_c) / 2.0, lower_c));
        let ends = std::mem::replace(&mut self.last, now)
            .zip(now)
            .filter(|_| tick.hours > 0.0);
        let opened_kw = readings
            .valve
            .map(|valve| valve * rated.charge_max_kw)
            .or(told_kw);
        let passable = |((before_c, lower_c), _): ((f64, f64), _)| {
            let spread_k = readings.supply_c.unwrap_or(rated.thermostat.off_c()) - lower_c;
            // A tank that has reached the riser's temperature takes no more.
            let bottom_k = BOTTOM_BELOW_K.min(2.0 * spread_k.max(before_c - lower_c).max(0.0));
            rated.charge_max_kw * ((spread_k + bottom_k) / RATED_SPREAD_K).clamp(0.0, 1.0)
        };
        let charge_kw = readings
            .charge_kw
            .or_else(|| Some(opened_kw?.min(passable(ends?))));
        let draw_kw = readings.draw_kw.or_else(|| {
            let ((before_c, _), (after_c, _)) = ends?;
            let loss_kw = rated.tank.loss_w_per_k / 1000.0
                * (after_c - rated.tank.ambient_c.unwrap_or(rated.room.setpoint_c));
            Some(
                charge_kw?
                    - loss_kw
                    - rated.tank.volume_l * WATER_KWH_PER_L_K * (after_c - before_c) / tick.hours,
            )
        });
        [charge_kw, draw_kw]
    }
}
