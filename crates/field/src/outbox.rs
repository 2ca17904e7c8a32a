//! A write on its way from a device to the equipment. Drivers only report how far it has got.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use crate::Receipt;

/// Equipment rounds what it is sent.
pub(crate) fn same(a: f64, b: f64) -> bool {
    (a - b).abs() <= 0.011 + 0.01 * a.abs().min(b.abs()).min(50.0)
}

/// A value's place among all that are sent. Those of one batch depend on each other: after a failure the rest stay unsent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Turn {
    pub batch: u64,
    pub index: usize,
}

impl Turn {
    pub fn next_batch() -> u64 {
        static BATCHES: AtomicU64 = AtomicU64::new(1);
        BATCHES.fetch_add(1, Ordering::Relaxed)
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Parcel {
    pub wire: f64,
    pub turn: Turn,
    /// The values that it may replace, where any other would be somebody else's.
    pub over: Option<Vec<f64>>,
    /// It waits until this says that its record is on the disk.
    pub receipt: Option<Receipt>,
    /// It is a stop's, so no other's failure holds it back.
    pub is_last: bool,
}

/// What has become of the newest write.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Progress {
    /// There has been none, or it was taken back in time.
    #[default]
    Idle,
    Waiting,
    /// Nobody has acknowledged it yet.
    Going,
    /// By the device or the broker.
    Acknowledged,
    Refused,
    /// The place held somebody else's value, or a write before it in its batch failed.
    Skipped,
    /// The place held that value already.
    Needless,
}

#[derive(Debug, Default)]
pub(crate) struct Outbox {
    pub parcel: Option<Parcel>,
    pub progress: Progress,
    /// Whether it has ever left, so that the equipment may have it whatever became of it later.
    pub has_left: bool,
    /// Whether it has been read back since it left.
    pub was_echoed: bool,
    /// Whether the one before it may yet show, so that the place's value proves nothing.
    follows_unechoed: bool,
    left_at: Option<Instant>,
    pub repeats_left: u32,
}

impl Outbox {
    pub fn put(&mut self, parcel: Parcel) {
        let may_have_arrived = self.has_left && self.progress != Progress::Refused;
        self.follows_unechoed = !self.was_echoed && (may_have_arrived || self.follows_unechoed);
        self.parcel = Some(parcel);
        self.progress = Progress::Waiting;
        self.has_left = false;
        self.was_echoed = false;
    }

    /// Takes back a write that waits, and ends the repeats.
    pub fn cancel(&mut self) {
        self.repeats_left = 0;
        if self.progress == Progress::Waiting {
            self.progress = Progress::Idle;
        }
    }

    pub fn send_again(&mut self) {
        if self.parcel.is_some() && self.progress != Progress::Idle {
            self.progress = Progress::Waiting;
        }
    }

    pub fn repeat_after(&mut self, pause: Duration) {
        if self.repeats_left > 0
            && !matches!(self.progress, Progress::Waiting | Progress::Going)
            && self.left_at.is_some_and(|at| at.elapsed() >= pause)
        {
            self.repeats_left -= 1;
            self.send_again();
        }
    }

    pub fn waiting(&self) -> Option<&Parcel> {
        self.parcel
            .as_ref()
            .filter(|_| self.progress == Progress::Waiting)
    }

    /// Says whether the write of this turn is to leave, now that the place shows `heard`. One that `lapses` has to be
    /// written even where it stands.
    pub fn leave(&mut self, turn: Turn, heard: Option<f64>, lapses: bool) -> bool {
        let Some(parcel) = self.waiting().filter(|it| it.turn == turn) else {
            return false;
        };
        let is_held = heard.is_some_and(|heard| same(heard, parcel.wire));
        self.progress = match parcel.over.as_ref().zip(heard) {
            Some(_) if is_held && !lapses && !self.follows_unechoed => Progress::Needless,
            Some((over, heard)) if !is_held && !over.iter().any(|&it| same(it, heard)) => {
                Progress::Skipped
            }
            _ => Progress::Going,
        };
        self.was_echoed |= self.progress == Progress::Needless;
        self.has_left |= self.progress == Progress::Going;
        self.left_at = Some(Instant::now());
        self.progress == Progress::Going
    }

    /// A newer write that has come meanwhile is not touched.
    pub fn note(&mut self, turn: Turn, progress: Progress) {
        if self.parcel.as_ref().is_some_and(|it| it.turn == turn) {
            self.progress = progress;
        }
    }

    /// Not a number is a command that has been relinquished.
    pub fn hear(&mut self, wire: f64) {
        self.was_echoed |= self.has_left
            && self.parcel.as_ref().is_some_and(|parcel| {
                same(parcel.wire, wire) || (parcel.wire.is_nan() && wire.is_nan())
            });
    }
}
