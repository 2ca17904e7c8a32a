//! Counts the ticks, messages and jobs that are under way, so that a simulation can wait until there are none.

use std::sync::atomic::{AtomicI64, AtomicU64, Ordering};
use std::time::Duration;

use tokio::sync::Notify;

#[derive(Debug, Default)]
pub(crate) struct Pending {
    open: AtomicI64,
    finished: AtomicU64,
    idle: Notify,
}

impl Pending {
    pub fn begin(&self) {
        self.open.fetch_add(1, Ordering::SeqCst);
    }

    /// Whatever the finished work set off must have been begun first.
    pub fn end(&self) {
        self.finished.fetch_add(1, Ordering::Relaxed);
        if self.open.fetch_sub(1, Ordering::SeqCst) <= 1 {
            self.idle.notify_one();
        }
    }

    /// Returns `false` if nothing at all finishes for `patience`, as when a message has been lost.
    pub async fn settle(&self, patience: Duration) -> bool {
        while self.open.load(Ordering::SeqCst) > 0 {
            let finished = self.finished.load(Ordering::Relaxed);
            let woken = tokio::time::timeout(patience, self.idle.notified())
                .await
                .is_ok();
            if !woken && finished == self.finished.load(Ordering::Relaxed) {
                return false;
            }
        }
        true
    }
}
