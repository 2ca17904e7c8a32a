//! One connection's signals and its trouble, as its driver and the process share them.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use tokio::sync::{Notify, watch};
use warmgrid_site::Name;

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
    pub fn waiting(&self) -> Vec<(&Slot, f64)> {
        for slot in &self.slots {
            if let Some(seconds) = slot.point.delivery.repeat_seconds {
                slot.repeat_after(self.second.mul_f64(seconds).saturating_sub(self.interval));
            }
        }
        let mut waiting: Vec<_> = self
            .slots
            .iter()
            .filter_map(|slot| Some((slot, slot.unsent()?)))
            .collect();
        waiting.sort_by_key(|(slot, _)| slot.turn());
        waiting
    }

    /// The safe values that have not been confirmed, in their order.
    pub fn owed(&self) -> Vec<&Slot> {
        let mut owed: Vec<&Slot> = self
            .slots
            .iter()
            .filter(|slot| slot.is_unconfirmed())
            .collect();
        owed.sort_by_key(|slot| slot.turn());
        owed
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

    /// Once every device has been released: gives the equipment its safe values, and returns those that it has not
    /// confirmed within `patience`.
    pub async fn part(&self, patience: Duration) -> Vec<FieldError> {
        for line in &self.0 {
            line.stopping.send_replace(true);
        }
        let began = std::time::Instant::now();
        loop {
            let unconfirmed: Vec<FieldError> = self.0.iter().filter_map(unconfirmed).collect();
            if unconfirmed.is_empty() || began.elapsed() >= patience {
                return unconfirmed;
            }
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    }
}

pub(crate) fn unconfirmed(line: &Line) -> Option<FieldError> {
    const MOST_NAMED: usize = 8;
    let owed = line.owed();
    let named = owed
        .iter()
        .take(MOST_NAMED)
        .map(|slot| format!("{} at {}", slot.point.signal, slot.point.place));
    let mut cause = named.collect::<Vec<_>>().join("; ");
    if owed.len() > MOST_NAMED {
        cause += &format!("; and {} more", owed.len() - MOST_NAMED);
    }
    (!owed.is_empty()).then(|| FieldError {
        connection: line.name.clone(),
        cause,
    })
}
