//! The twin's step, and the outside world during it.

use warmgrid_physics::Sun;
use warmgrid_site::{Instant, LocalTime, Weather};

pub(crate) const MINUTE_HOURS: f64 = 1.0 / 60.0;

/// What the whole district shares during one minute.
pub(crate) struct Minute {
    pub start: Instant,
    pub local: LocalTime,
    pub weather: Weather,
    pub sun: Sun,
}
