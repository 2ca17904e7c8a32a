//! The compressor's minimum run and rest times and its limit on starts. Times are sums of the time between
//! ticks, so a jump of the clock cannot shorten them.

use serde::{Deserialize, Serialize};
use warmgrid_site::HeatPump;

/// Sums of minutes are not exact.
const ROUNDING_MINUTES: f64 = 1e-6;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Compressor {
    running: bool,
    /// Since it last started or stopped. Nothing is known at start-up, so that counts as the moment.
    minutes: f64,
    /// Since each start of the last hour.
    starts: Vec<f64>,
}

impl Compressor {
    pub fn is_running(&self) -> bool {
        self.running
    }

    /// A tick counts for a minute at most: more may be a small jump of the clock.
    pub fn pass(&mut self, hours: f64) {
        let hours = hours.min(1.0 / 60.0);
        self.minutes += 60.0 * hours;
        self.forget_starts(hours);
    }

    /// After a restart, only the count of starts goes by the clock. A run or a rest begins anew.
    pub fn forget_starts(&mut self, hours: f64) {
        self.starts.iter_mut().for_each(|minutes| *minutes += 60.0 * hours);
        self.starts.retain(|&minutes| minutes < 60.0 - ROUNDING_MINUTES);
    }

    /// How much longer it must stay as it is.
    pub fn locked_minutes(&self, rated: &HeatPump) -> f64 {
        let least = if self.running { rated.min_run_minutes } else { rated.min_rest_minutes };
        let quota = self.starts.iter().rev().nth(rated.max_starts_per_hour - 1).filter(|_| !self.running);
        ((least - self.minutes).max(quota.map_or(0.0, |minutes| 60.0 - minutes)) - ROUNDING_MINUTES).max(0.0)
    }

    pub fn set(&mut self, running: bool) {
        if running != self.running {
            (self.running, self.minutes) = (running, 0.0);
            self.starts.extend(running.then_some(0.0));
        }
    }
}
