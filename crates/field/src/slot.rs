//! Where one signal's values wait between a device and a driver. They are the wire's numbers, unscaled.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use warmgrid_site::{Place, Point};

/// Sent for a reading that is missing, and for a command that is relinquished.
pub(crate) const NO_VALUE: f64 = f64::NAN;

const LONGEST_WAIT_SECONDS: f64 = 4.0;

/// What has been heard since it was last asked for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct News {
    /// `None` if the equipment said that it has no value.
    pub last: Option<f64>,
    pub sum: f64,
    pub count: f64,
}

#[derive(Debug, Default)]
struct Values {
    news: Option<News>,
    ever_heard: bool,
    unsent: Option<f64>,
    latest: Option<f64>,
    /// What the equipment last said, whether anyone has asked for it or not.
    heard: Option<f64>,
    retained: Option<f64>,
    /// What was last heard and not understood.
    puzzle: Option<String>,
    turn: Turn,
    sent_at: Option<Instant>,
    repeats_left: u32,
    refused: bool,
    hand_back: Option<HandBack>,
}

/// A value's place among all that are sent. Those of one batch depend on each other: after a refusal the rest stay unsent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Turn {
    pub batch: u64,
    index: usize,
}

/// They go out in this order. Each takes the place of a value that has not gone out yet.
pub(crate) fn send_in_order(writes: &[(Slot, f64)]) {
    static BATCHES: AtomicU64 = AtomicU64::new(1);
    let batch = BATCHES.fetch_add(1, Ordering::Relaxed);
    for (index, (slot, value)) in writes.iter().enumerate() {
        slot.with(|it| {
            (it.unsent, it.latest, it.hand_back, it.turn) =
                (Some(*value), Some(*value), None, Turn { batch, index })
        });
    }
}

/// How far a command's last value has got.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum HandBack {
    Owed,
    /// The device or the broker has acknowledged it.
    Delivered,
    Confirmed,
}

/// Equipment rounds what it is sent.
pub(crate) fn same(a: f64, b: f64) -> bool {
    (a - b).abs() <= 0.011 + 0.01 * a.abs().min(b.abs()).min(50.0)
}

#[derive(Clone, Debug)]
pub(crate) struct Slot {
    pub point: Arc<Point>,
    pub is_command: bool,
    values: Arc<Mutex<Values>>,
}

impl Slot {
    pub fn new(point: &Point, is_command: bool) -> Self {
        Self {
            point: Arc::new(point.clone()),
            is_command,
            values: Arc::default(),
        }
    }

    fn with<T>(&self, use_them: impl FnOnce(&mut Values) -> T) -> T {
        use_them(&mut self.values.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub fn hear(&self, value: Option<f64>) {
        let last = value.filter(|value| value.is_finite() && !self.point.missing.contains(value));
        self.with(|values| {
            let (sum, count) = values
                .news
                .map_or((0.0, 0.0), |news| (news.sum, news.count));
            values.news = Some(News {
                last,
                sum: sum + last.unwrap_or(0.0),
                count: count + f64::from(last.is_some()),
            });
            values.ever_heard = true;
            values.heard = last;
            values.puzzle = None;
        });
    }

    /// Says why what has come gives no value.
    pub fn set_puzzle(&self, why: String) {
        self.with(|values| values.puzzle = Some(why));
    }

    pub fn puzzle(&self) -> Option<String> {
        self.with(|values| values.puzzle.clone())
    }

    pub fn heard(&self) -> Option<f64> {
        self.with(|values| values.heard)
    }

    /// A value that a broker had kept, for nobody knows how long.
    pub fn hear_retained(&self, value: Option<f64>) {
        self.with(|values| values.retained = value);
    }

    /// While nothing else has been heard.
    pub fn retained(&self) -> Option<f64> {
        self.with(|values| values.retained.filter(|_| !values.ever_heard))
    }

    /// Whether what was last heard is what was last sent.
    pub fn echoes(&self) -> bool {
        self.with(|values| {
            values
                .heard
                .zip(values.latest)
                .is_some_and(|(heard, latest)| same(heard, latest))
        })
    }

    pub fn set_refused(&self, refused: bool) {
        self.with(|values| values.refused = refused);
    }

    /// Whether the device refused the last write.
    pub fn was_refused(&self) -> bool {
        self.with(|values| values.refused)
    }

    /// `None` unless its last value is a safe one for a stop.
    pub fn hand_back(&self) -> Option<HandBack> {
        self.with(|values| values.hand_back)
    }

    pub fn set_hand_back(&self, hand_back: HandBack) {
        self.with(|values| values.hand_back = Some(hand_back));
    }

    pub fn is_unconfirmed(&self) -> bool {
        self.hand_back().is_some_and(|it| it != HandBack::Confirmed)
    }

    pub fn latest(&self) -> Option<f64> {
        self.with(|values| values.latest)
    }

    pub fn was_ever_heard(&self) -> bool {
        self.with(|values| values.ever_heard)
    }

    pub fn take_news(&self) -> Option<News> {
        self.with(|values| values.news.take())
    }

    pub fn send(&self, value: f64) {
        send_in_order(&[(self.clone(), value)]);
    }

    pub fn turn(&self) -> Turn {
        self.with(|values| values.turn)
    }

    /// A command that lapses is kept up by this many more writes. So it does lapse once its actor stalls.
    pub fn allow_repeats(&self, count: u32) {
        self.with(|values| values.repeats_left = count);
    }

    pub fn repeat_after(&self, pause: Duration) {
        self.with(|values| {
            if values.repeats_left > 0
                && values.unsent.is_none()
                && values.sent_at.is_some_and(|at| at.elapsed() >= pause)
            {
                (values.unsent, values.repeats_left) = (values.latest, values.repeats_left - 1);
            }
        });
    }

    /// For when the latest value may have been lost on its way.
    pub fn send_again(&self) {
        self.with(|values| values.unsent = values.latest);
    }

    pub fn unsent(&self) -> Option<f64> {
        self.with(|values| values.unsent)
    }

    pub fn sent(&self, value: f64) {
        self.with(|values| {
            values
                .unsent
                .take_if(|unsent| unsent.to_bits() == value.to_bits());
            values.sent_at = Some(Instant::now());
        });
    }

    /// Whether it is read back too late for a stop to wait for that.
    pub fn is_read_back_late(&self) -> bool {
        self.point.delivery.settle_seconds > LONGEST_WAIT_SECONDS
    }

    pub fn to_signal(&self, wire: f64) -> f64 {
        match &self.point.delivery.codes[..] {
            [] => wire * self.point.scale + self.point.offset,
            codes => codes
                .iter()
                .position(|code| *code == wire)
                .map_or(NO_VALUE, |index| index as f64 + 1.0),
        }
    }

    pub fn to_wire(&self, signal: f64) -> f64 {
        let Point {
            scale,
            offset,
            place,
            delivery,
            ..
        } = &*self.point;
        let signal = delivery
            .range
            .map_or(signal, |[least, most]| signal.clamp(least, most));
        let code = (signal as usize)
            .checked_sub(1)
            .and_then(|index| delivery.codes.get(index));
        let wire = code.copied().unwrap_or((signal - offset) / scale);
        match place {
            Place::Register(register) => crate::modbus::words::representable(*register, wire),
            Place::Object(object) if !object.kind.is_analog() => wire.round(),
            Place::Topic(_) | Place::Object(_) => (wire * 100.0).round() / 100.0 + 0.0,
        }
    }
}
