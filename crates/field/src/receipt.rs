//! The disk's answer to a record, on which a write waits.

use std::sync::{Arc, OnceLock};

use tokio::sync::Notify;

/// A handle: the store settles it, the device and the drivers look at it.
#[derive(Clone, Debug)]
pub struct Receipt {
    is_stored: Arc<OnceLock<bool>>,
    sending: Arc<Notify>,
}

impl Receipt {
    pub(crate) fn new(sending: Arc<Notify>) -> Self {
        Self {
            is_stored: Arc::default(),
            sending,
        }
    }

    /// `is_stored` means that the record would survive a loss of power.
    pub fn settle(&self, is_stored: bool) {
        self.is_stored.get_or_init(|| is_stored);
        self.sending.notify_waiters();
    }

    /// `None` while the disk has not answered.
    pub(crate) fn is_stored(&self) -> Option<bool> {
        self.is_stored.get().copied()
    }
}
