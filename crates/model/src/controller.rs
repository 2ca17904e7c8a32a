//! The controller that a heat pump comes with, for one store.
//!
//! It calls for heat when a mix of the store's sensors falls some way below a set-point, and stops some way above
//! that. Meanwhile it runs at a base power, and harder the farther and the longer the store is short of its set-point.

use serde::{Deserialize, Serialize};
use warmgrid_site::{STEP_HOURS, SgReady, Thermostat};

use crate::command::LoopCommand;
use crate::{INTERVAL_HOURS, Interval, Sensors};

/// The set-point of a loop in summer mode: no store is so cold.
pub(crate) const RESTING_C: f32 = -50.0;
/// A store that is this far below its set-point builds up the deficit that calls a heater.
pub(crate) const DEFICIT_FROM_K: f32 = 1.0;

/// A time switch, such as a night set-back.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Timer {
    pub from_hour: f32,
    pub hours: f32,
    pub by_k: f32,
}

impl Timer {
    pub fn is_on(&self, hour: f32) -> bool {
        (hour - self.from_hour).rem_euclid(24.0) < self.hours
    }

    /// What it adds to the set-point over a whole day.
    pub fn mean_k(&self) -> f32 {
        self.by_k * self.hours / 24.0
    }
}

/// `start_k`, `stop_k` and `knee_k` are distances above the set-point.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Controller {
    /// Its own set-point in mild weather, and that one's rise for each kelvin down the heating curve.
    pub own_c: f32,
    pub rise_per_k: f32,
    /// The curve goes by the outdoor temperature's mean over about this time.
    pub damping_hours: f32,
    /// Above this mean, the loop rests. `None` for one that has no summer mode.
    pub summer_c: Option<f32>,
    pub timer: Timer,
    /// What SG-Ready's states 3 and 4 add.
    pub raised_by_k: f32,
    pub forced_by_k: f32,
    /// The lower sensor's weight in the temperature that it starts and stops on, and in the one that sets its power.
    pub lower_share: f32,
    pub power_lower_share: f32,
    pub start_k: f32,
    pub stop_k: f32,
    pub base_kw: f32,
    pub knee_k: f32,
    pub gain_kw_per_k: f32,
    /// The inverse of its integral time.
    pub resets_per_hour: f32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LoopState {
    /// `None` until the outdoor temperature has been seen.
    pub damped_c: Option<f32>,
    pub calling: bool,
    pub integral_kw: f32,
    /// How far and how long the store has been short while its pump worked on it.
    pub deficit_kelvin_minutes: f32,
}

impl Controller {
    /// The damped outdoor temperature, a step later.
    pub fn damp(&self, damped_c: Option<f32>, outdoor_c: f32) -> f32 {
        let share = STEP_HOURS as f32 / (self.damping_hours + STEP_HOURS as f32);
        damped_c.map_or(outdoor_c, |damped_c| {
            damped_c + share * (outdoor_c - damped_c)
        })
    }

    pub fn rests(&self, damped_c: f32) -> bool {
        self.summer_c.is_some_and(|summer_c| damped_c > summer_c)
    }

    /// Its own set-point, as long as it does not rest.
    pub fn own_set_point_c(&self, damped_c: f32, hour: f32) -> f32 {
        let timed_k = if self.timer.is_on(hour) {
            self.timer.by_k
        } else {
            0.0
        };
        self.untimed_c(damped_c) + timed_k
    }

    /// The same without its timer.
    pub fn untimed_c(&self, damped_c: f32) -> f32 {
        self.own_c + self.rise_per_k * Thermostat::heating_degrees_k(Some(damped_c.into())) as f32
    }

    /// What it goes by under `demand`, where its own set-point is `own_c`.
    pub fn set_point_c(&self, own_c: f32, demand: &LoopCommand) -> f32 {
        let urged_k = match demand.sg_ready {
            Some(SgReady::Raised) => self.raised_by_k,
            Some(SgReady::Forced) => self.forced_by_k,
            _ => 0.0,
        };
        demand
            .set_point_c
            .unwrap_or(own_c + demand.offset_k + urged_k)
    }

    /// How far a store is above its set-point, by the sensors that start and stop it.
    pub fn above_k(&self, set_point_c: f32, sensors: Sensors) -> f32 {
        sensors.mix_c(self.lower_share) - set_point_c
    }

    pub fn calls(&self, above_k: f32, has_called: bool) -> bool {
        above_k
            < if has_called {
                self.stop_k
            } else {
                self.start_k
            }
    }

    pub fn proportional_kw(&self, set_point_c: f32, sensors: Sensors) -> f32 {
        self.gain_kw_per_k * (set_point_c + self.knee_k - sensors.mix_c(self.power_lower_share))
    }

    /// What it asks of its pump, before that one's limits.
    pub fn asked_kw(&self, set_point_c: f32, sensors: Sensors, integral_kw: f32) -> f32 {
        self.base_kw + (self.proportional_kw(set_point_c, sensors) + integral_kw).max(0.0)
    }

    /// Moves `state` on by an interval that was measured, in which the pump could make `most_kw`.
    pub fn follow(&self, state: &mut LoopState, set_point_c: f32, seen: &Interval, most_kw: f32) {
        let calls = self.calls(self.above_k(set_point_c, seen.sensors), state.calling);
        let is_blocked = seen.demand.sg_ready == Some(SgReady::Blocked);
        state.calling = seen.is_served || (calls && (is_blocked || !seen.is_idle));
        let resets = (self.resets_per_hour * INTERVAL_HOURS * seen.served).min(1.0);
        // The integral is the running mean of the power that the loop chooses, so a meter shows it.
        let lead_kw = if seen.is_own_choice {
            seen.heat_kw - self.base_kw - state.integral_kw
        } else if self.asked_kw(set_point_c, seen.sensors, state.integral_kw) < most_kw {
            self.proportional_kw(set_point_c, seen.sensors)
        } else {
            0.0
        };
        state.integral_kw =
            (state.integral_kw + resets * lead_kw).max(0.0) * f32::from(state.calling);
        let short_k = set_point_c - seen.sensors.upper_c;
        state.deficit_kelvin_minutes = if short_k > DEFICIT_FROM_K {
            state.deficit_kelvin_minutes + short_k * seen.served * 60.0 * INTERVAL_HOURS
        } else {
            0.0
        };
    }
}
