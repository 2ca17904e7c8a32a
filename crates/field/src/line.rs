//! One connection's signals and its trouble, as its driver and the process share them.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use tokio::sync::{Notify, watch};
use warmgrid_site::Name;

use crate::outbox::{Parcel, Progress};
use crate::slot::Slot;

#[derive(Debug, thiserror::Error)]
#[error("connection `{connection}`: {cause}")]
pub struct FieldError {
    pub connection: Name,
    pub cause: String,
}

/// How fast the drivers go, in real time.
#[derive(Clone, Copy, Debug)]
pub struct Cadence {
    /// Between two rounds of reading, and two attempts to connect.
    pub interval: Duration,
    /// One of the service's clock.
    pub second: Duration,
}

impl Cadence {
    pub const fn every(interval: Duration) -> Self {
        Self {
            interval,
            second: Duration::from_secs(1),
        }
    }
}

/// One connection's signals, and its way to say how it is doing.
#[derive(Clone)]
pub(crate) struct Line {
    pub name: Name,
    pub slots: Vec<Slot>,
    pub sending: Arc<Notify>,
    pub interval: Duration,
    pub second: Duration,
    pub trouble: Arc<Mutex<Option<String>>>,
    pub stopping: watch::Sender<bool>,
}

impl Line {
    /// What is to be written now, in its order. That includes what would lapse before the next round.
    pub fn waiting(&self) -> Vec<(&Slot, Parcel)> {
        for slot in &self.slots {
            if let Some(seconds) = slot.point.delivery.repeat_seconds {
                let pause = self.second.mul_f64(seconds).saturating_sub(self.interval);
                slot.outbox(|outbox| outbox.repeat_after(pause));
            }
        }
        let mut waiting: Vec<_> = self
            .slots
            .iter()
            .filter_map(|slot| Some((slot, slot.ready()?)))
            .collect();
        waiting.sort_by_key(|(_, parcel)| parcel.turn);
        waiting
    }

    pub fn note_failure(&self, is_affected: impl Fn(&Slot) -> bool) {
        let written = self
            .slots
            .iter()
            .filter(|it| it.is_command && is_affected(it));
        written.for_each(Slot::note_failure);
    }

    /// Ends once nothing matters but the safe values.
    pub async fn stopping(&self) {
        self.stopping
            .subscribe()
            .wait_for(|stopping| *stopping)
            .await
            .ok();
    }

    pub fn report(&self, trouble: Option<String>) {
        let before = std::mem::replace(
            &mut *self.trouble.lock().unwrap_or_else(PoisonError::into_inner),
            trouble.clone(),
        );
        match trouble {
            _ if trouble == before => {}
            Some(cause) => {
                tracing::warn!(connection = %self.name, cause, "a connection is failing")
            }
            None => tracing::info!(connection = %self.name, "a connection works"),
        }
    }
}

/// Holds back the rest of a batch once one of its writes has failed.
#[derive(Default)]
pub(crate) struct FailedBatch(Option<u64>);

impl FailedBatch {
    /// Whether `parcel` is to be passed over, which its slot is then told.
    pub fn holds_back(&self, slot: &Slot, parcel: &Parcel) -> bool {
        let is_held_back = self.0 == Some(parcel.turn.batch) && !parcel.is_last;
        if is_held_back {
            slot.note(parcel, Progress::Skipped);
        }
        is_held_back
    }

    /// After the driver has dealt with `parcel`.
    pub fn note(&mut self, slot: &Slot, parcel: &Parcel) {
        if matches!(
            slot.feedback().progress,
            Progress::Refused | Progress::Skipped
        ) {
            self.0 = Some(parcel.turn.batch);
        }
    }
}

/// The connections, once they run.
#[derive(Clone, Default)]
pub struct Links(pub(crate) Vec<Line>);

impl Links {
    pub fn troubles(&self) -> Vec<FieldError> {
        let trouble = |line: &Line| {
            let cause = line
                .trouble
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .clone()?;
            Some(FieldError {
                connection: line.name.clone(),
                cause,
            })
        };
        self.0.iter().filter_map(trouble).collect()
    }

    /// From now on the drivers attend to nothing but the places that are being handed back.
    pub fn stop(&self) {
        for line in &self.0 {
            line.stopping.send_replace(true);
        }
    }
}
