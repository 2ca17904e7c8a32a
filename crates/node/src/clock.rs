//! The time that actors are told.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};
use std::time::{Duration, UNIX_EPOCH};

use warmgrid_site::Instant;

/// A handle: clones show the same time.
#[derive(Clone, Debug)]
pub struct Clock {
    /// What it shows at the wall clock's `since`.
    from: Arc<AtomicI64>,
    since: f64,
    speed: f64,
}

fn wall_seconds() -> f64 {
    UNIX_EPOCH
        .elapsed()
        .map_or(0.0, |elapsed| elapsed.as_secs_f64())
}

impl Clock {
    /// A clock that moves only when it is set.
    pub fn stopped(at: Instant) -> Self {
        Self::fast(at, Instant(0), 0)
    }

    pub fn wall() -> Self {
        Self::fast(Instant(0), Instant(0), 1)
    }

    /// Shows `from` when the wall clock shows `since`, and runs `speed` times as fast.
    pub fn fast(from: Instant, since: Instant, speed: u32) -> Self {
        Self {
            from: Arc::new(AtomicI64::new(from.0)),
            since: since.0 as f64,
            speed: speed.into(),
        }
    }

    pub fn set(&self, at: Instant) {
        self.from.store(at.0, Ordering::Relaxed);
    }

    pub fn now(&self) -> Instant {
        let run_seconds = if self.speed == 0.0 {
            0.0
        } else {
            (wall_seconds() - self.since) * self.speed
        };
        Instant(self.from.load(Ordering::Relaxed)).plus_seconds(run_seconds.floor() as i64)
    }

    /// The real time in which this clock moves on by `seconds`.
    pub fn real(&self, seconds: f64) -> Duration {
        Duration::from_secs_f64(seconds / self.speed.max(1.0))
    }
}
