//! From a step's planned heat to the valve's charge.
//!
//! Whatever enters a tank pushes as much water back into the riser. A warm return takes much flow for little heat,
//! which the pipes lose, and it stirs the central tank. So a plan's charge waits until it is worth its flow.

use warmgrid_site::{Apartment, ApartmentReadings, STEP_HOURS};

use crate::hysteresis::Hysteresis;
use crate::records::FollowedStep;
use crate::tank_estimator::TankEstimator;
use crate::tick::Tick;

/// An unplanned draw is made good in about this time.
const TOP_UP_HOURS: f64 = 2.0 / 60.0;
/// A draw of this many times what the valve passes may be a bath, and is met with an open valve at once.
const BATH_FACTOR: f64 = 1.5;
/// The riser loses heat whenever anything flows, so a smaller charge is not taken on its own.
const TRICKLE_KW: f64 = 1.2;
/// All apartments take such small charges together, in this first part of each step.
const GATHERING_MINUTES: i64 = 4;
/// Cold water lies in about a quarter of the tank, so the bottom is this many times farther below the top than the
/// content is.
const BOTTOM_FACTOR: f64 = 4.0;
/// A refill begins and ends with the riser this much warmer than the bottom.
const REFILL_K: [f64; 2] = [14.0, 9.0];
/// Storing heat begins and ends with the riser this much warmer than the content.
const STORE_K: [f64; 2] = [7.0, 3.5];

#[derive(Clone, Debug, Default)]
pub(super) struct ChargeFollower {
    /// In this step so far.
    charged_kwh: f64,
    refilling: Hysteresis,
    storing: Hysteresis,
}

impl ChargeFollower {
    pub fn observe(&mut self, tick: Tick, charge_kw: f64) {
        self.charged_kwh = if tick.closed.is_some() {
            0.0
        } else {
            self.charged_kwh + charge_kw * tick.hours
        };
    }

    /// What is left of the step's planned heat, spread over what is left of the step, or more after a draw.
    /// `None` unless both sensors work.
    pub fn request_kw(
        &mut self,
        tick: Tick,
        step: FollowedStep,
        rated: &Apartment,
        tank_estimator: &TankEstimator,
        readings: &ApartmentReadings,
    ) -> Option<f64> {
        let content_c = tank_estimator.sure_content_c()?;
        let upper_c = tank_estimator.sensors.upper_c?;
        let draw_kw = readings.draw_kw.unwrap_or(0.0);
        if draw_kw > BATH_FACTOR * rated.charge_max_kw {
            return Some(rated.charge_max_kw);
        }
        // A draw that is under way will probably go on.
        let content_c = content_c - draw_kw * TOP_UP_HOURS / tank_estimator.capacity_kwh_per_k();
        let bottom_c = upper_c - BOTTOM_FACTOR * (upper_c - content_c).max(0.0);
        let [refill_k, store_k] = [bottom_c, content_c]
            .map(|c| readings.supply_c.map_or(f64::MAX, |supply_c| supply_c - c));
        let refilling = self
            .refilling
            .switch(refill_k > REFILL_K[0], refill_k < REFILL_K[1]);
        let storing = self
            .storing
            .switch(store_k > STORE_K[0], store_k < STORE_K[1]);

        let gathering_hours = (GATHERING_MINUTES - tick.now.minute_of_step()).max(0) as f64 / 60.0;
        let gathers = gathering_hours > 0.0 && f64::from(step.charge_kw) < TRICKLE_KW;
        let even_kw = (f64::from(step.charge_kw) * STEP_HOURS - self.charged_kwh)
            / if gathers {
                gathering_hours
            } else {
                tick.hours_left()
            };
        let lacking_kwh =
            (f64::from(step.hold_c) - content_c) * tank_estimator.capacity_kwh_per_k();
        let requested_kw = even_kw.max(lacking_kwh / TOP_UP_HOURS);
        // A minimum for hygiene is worth any flow.
        let worthwhile = (refilling || storing || rated.thermostat.hygienic)
            && (gathering_hours > 0.0 || requested_kw >= 0.9 * TRICKLE_KW);
        Some(if worthwhile { requested_kw } else { 0.0 })
    }
}
