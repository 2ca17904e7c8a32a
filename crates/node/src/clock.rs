//! The time that actors are told.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use warmgrid_site::Instant;

/// A handle: clones show the same time.
#[derive(Clone, Debug)]
pub struct Clock(Arc<AtomicI64>);

impl Clock {
    /// A clock that moves only when it is set.
    pub fn stopped(at: Instant) -> Self {
        Self(Arc::new(AtomicI64::new(at.0)))
    }

    pub fn set(&self, at: Instant) {
        self.0.store(at.0, Ordering::Relaxed);
    }

    pub fn now(&self) -> Instant {
        Instant(self.0.load(Ordering::Relaxed))
    }
}
