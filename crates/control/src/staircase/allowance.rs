//! The staircase's share of the grid limit, spent through the quarter-hour.

use warmgrid_site::STEP_HOURS;

use crate::beat::Beat;

/// Allows for the meters' error and for a COP below the expected one.
const METER_MARGIN: f64 = 0.97;
/// The other load is expected to rise by up to this factor before the step ends.
const OTHER_LOAD_MARGIN: f64 = 1.2;

#[derive(Clone, Debug, Default)]
pub(super) struct Allowance {
    /// In this step so far.
    spent_kwh: f64,
    /// The part of the step that has been watched.
    watched_hours: f64,
    other_kw: f64,
}

impl Allowance {
    pub fn observe(&mut self, beat: Beat, heating_kw: f64, other_kw: f64) {
        self.other_kw = other_kw;
        self.spent_kwh += (heating_kw + other_kw) * beat.hours;
        self.watched_hours += beat.hours;
        if beat.closed.is_some() {
            (self.spent_kwh, self.watched_hours) = (0.0, 0.0);
        }
    }

    pub fn mean_kw(&self) -> f64 {
        self.spent_kwh / self.watched_hours.max(1e-9)
    }

    /// The electricity that heating may still take in this step. Any part of the step that passed unseen, as
    /// before a restart, is taken to have used its share.
    pub fn left_kwh(&self, beat: Beat, cap_kw: f64) -> f64 {
        let hours = (self.watched_hours + beat.hours_left()).min(STEP_HOURS);
        let other_kw = self.other_kw + (OTHER_LOAD_MARGIN - 1.0) * self.other_kw.abs();
        METER_MARGIN * cap_kw * hours - self.spent_kwh - other_kw * beat.hours_left()
    }
}
