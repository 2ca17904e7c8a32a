//! The staircase's meter through the quarter-hour, and what is left of its share of the grid limit.

use warmgrid_site::STEP_HOURS;

use super::Power;
use crate::tick::Tick;

/// Allows for the meters' error and for a COP below the expected one.
const METER_MARGIN: f64 = 0.97;
/// Before the step ends, the other load is expected to rise and the PV to fall by up to this share.
const SWING: f64 = 0.2;
/// The time over which the recent power is a mean.
const RECENT_HOURS: f64 = 2.0;

#[derive(Clone, Debug, Default)]
pub(crate) struct Allowance {
    /// In this step so far, and whether any of that had no meter.
    spent_kwh: f64,
    pub has_estimates: bool,
    /// The part of the step that has been watched.
    watched_hours: f64,
    /// The most that is expected besides heating.
    besides_kw: f64,
    pub recent_kw: f64,
    has_begun: bool,
}

impl Allowance {
    pub fn is_new(&self) -> bool {
        !self.has_begun
    }

    pub fn observe(
        &mut self,
        tick: Tick,
        Power {
            heating_kw,
            other_kw,
            pv_kw,
            is_metered,
            ..
        }: Power,
    ) {
        self.has_begun = true;
        self.besides_kw = (1.0 + SWING) * other_kw - (1.0 - SWING) * pv_kw;
        self.recent_kw +=
            (heating_kw + other_kw - pv_kw - self.recent_kw) * tick.hours / RECENT_HOURS;
        self.spent_kwh += (heating_kw + other_kw - pv_kw) * tick.hours;
        self.has_estimates |= !is_metered;
        self.watched_hours += tick.hours;
        if tick.closed.is_some() {
            self.spent_kwh = 0.0;
            self.watched_hours = 0.0;
            self.has_estimates = false;
        }
    }

    /// In this step so far.
    pub fn mean_kw(&self) -> f64 {
        self.spent_kwh / self.watched_hours.max(1e-9)
    }

    /// The power for heating that keeps to the share at every moment. Where the pump can modulate so low, what
    /// was left unused is not made up for, so the share also holds on a meter whose quarter-hours begin elsewhere.
    pub fn steady_kw(&self, cap_kw: f64) -> f64 {
        cap_kw - self.besides_kw
    }

    /// The electricity that heating may still take in this step. Any part of the step that passed unseen, as
    /// before a restart, is taken to have used its share.
    pub fn left_kwh(&self, tick: Tick, cap_kw: f64) -> f64 {
        let hours = (self.watched_hours + tick.hours_left()).min(STEP_HOURS);
        (cap_kw - (1.0 - METER_MARGIN) * cap_kw.abs()) * hours
            - self.spent_kwh
            - self.besides_kw * tick.hours_left()
    }
}
