//! When a disinfection is due. Only measured temperature completes one.

use warmgrid_site::{Disinfection, Instant};

use crate::beat::Beat;

/// With this little time left, the guard forces a cycle whatever the plan says.
pub(crate) const FORCE_HOURS: f64 = 6.0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct HygieneClock {
    pub rule: Disinfection,
    /// Negative when overdue.
    pub due_hours: f64,
    hot_minutes: Option<f64>,
    lowest_c: f64,
}

impl HygieneClock {
    pub fn new(rule: Disinfection) -> Self {
        Self { rule, due_hours: Disinfection::FIRST_DUE_HOURS, hot_minutes: None, lowest_c: f64::MAX }
    }

    /// Whether it is worth doing now, if the riser is hot anyway.
    pub fn is_ripe(&self) -> bool {
        self.due_hours < 12.0 * self.rule.days
    }

    /// Takes the coldest sensor's reading. Returns the lowest temperature of a cycle that this completes.
    pub fn observe(&mut self, beat: Beat, coldest_c: Option<f64>) -> Option<f64> {
        self.due_hours -= beat.hours;
        let hot_c = coldest_c.filter(|&c| c >= self.rule.at_c);
        // A gap in time breaks the proof.
        self.hot_minutes = hot_c
            .map(|_| self.hot_minutes.filter(|_| beat.hours > 0.0).map_or(0.0, |minutes| minutes + 60.0 * beat.hours));
        self.lowest_c = hot_c.map_or(f64::MAX, |c| c.min(self.lowest_c));
        let completed = self.hot_minutes.is_some_and(|minutes| minutes > self.rule.minutes + 0.5)
            && self.due_hours < 24.0 * self.rule.days - 2.0 * FORCE_HOURS;
        completed.then(|| {
            self.due_hours = 24.0 * self.rule.days;
            self.lowest_c
        })
    }

    /// Goes on from a stored reading. If the clock has gone back since, no time is taken to have passed.
    pub fn resume(&mut self, now: Instant, at: Instant, due_hours: f64) {
        self.due_hours = due_hours.min(24.0 * self.rule.days) - (now.minutes_since(at) / 60.0).max(0.0);
    }
}
