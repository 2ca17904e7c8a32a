//! Where one signal's values wait between a device and a driver. They are the wire's numbers, unscaled.

use std::sync::{Arc, Mutex, PoisonError};

use warmgrid_site::{Place, Point};

use crate::outbox::{Outbox, Parcel, Progress, Turn};

/// Sent for a reading that is missing, and for a command that is relinquished.
pub(crate) const NO_VALUE: f64 = f64::NAN;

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
    /// What the equipment last said, whether anyone has asked for it or not.
    heard: Option<f64>,
    retained: Option<f64>,
    /// What was last heard and not understood.
    puzzle: Option<String>,
    outbox: Outbox,
    /// Since the last write left: whether the place has been heard, and whether the connection has failed.
    is_fresh: bool,
    was_cut: bool,
    traits: Traits,
    is_watched: bool,
    is_disconnected: bool,
}

/// What a driver has found out about a written place.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Traits {
    /// Whether a BACnet object has a priority array.
    pub has_priorities: Option<bool>,
    /// The device refuses to show it.
    pub is_write_only: bool,
    /// The device says that its value does not reach the hardware.
    pub is_overridden: bool,
}

/// All that a driver knows of a written place, at one moment.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Feedback {
    pub progress: Progress,
    pub has_left: bool,
    pub was_echoed: bool,
    pub heard: Option<f64>,
    pub is_fresh: bool,
    pub was_cut: bool,
    pub traits: Traits,
}

/// They go out in this order. Each takes the place of a value that has not gone out yet.
pub(crate) fn send_in_order(writes: impl IntoIterator<Item = (Slot, Parcel)>) {
    let batch = Turn::next_batch();
    for (index, (slot, parcel)) in writes.into_iter().enumerate() {
        let turn = Turn { batch, index };
        slot.outbox(|outbox| outbox.put(Parcel { turn, ..parcel }));
    }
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
            values.is_fresh = true;
            if let Some(wire) = last {
                values.outbox.hear(wire);
            }
        });
    }

    /// The connection has failed, so nothing is known of the place any more. A write that was on its way may not have
    /// arrived, and waits again.
    pub fn note_failure(&self) {
        self.with(|values| {
            values.heard = None;
            values.was_cut = true;
            if values.outbox.progress == Progress::Going {
                values.outbox.send_again();
            }
        });
    }

    pub fn set_connected(&self, is_connected: bool) {
        self.with(|values| values.is_disconnected = !is_connected);
    }

    /// To its broker.
    pub fn is_connected(&self) -> bool {
        self.with(|values| !values.is_disconnected)
    }

    /// What comes next need not be the answer to the last write.
    pub fn note_cut(&self) {
        self.with(|values| values.was_cut = true);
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

    pub fn was_ever_heard(&self) -> bool {
        self.with(|values| values.ever_heard)
    }

    pub fn take_news(&self) -> Option<News> {
        self.with(|values| values.news.take())
    }

    pub fn outbox<T>(&self, use_it: impl FnOnce(&mut Outbox) -> T) -> T {
        self.with(|values| use_it(&mut values.outbox))
    }

    pub fn send(&self, wire: f64) {
        let parcel = Parcel {
            wire,
            ..Parcel::default()
        };
        send_in_order([(self.clone(), parcel)]);
    }

    /// The newest write, whatever has become of it.
    pub fn latest(&self) -> Option<f64> {
        self.outbox(|outbox| outbox.parcel.as_ref().map(|it| it.wire))
    }

    pub fn unsent(&self) -> Option<f64> {
        self.outbox(|outbox| outbox.waiting().map(|it| it.wire))
    }

    /// The write that a driver may take now.
    pub fn ready(&self) -> Option<Parcel> {
        let is_stored = |parcel: &&Parcel| {
            let receipt = parcel.receipt.as_ref();
            receipt.is_none_or(|it| it.is_stored() == Some(true))
        };
        self.outbox(|outbox| outbox.waiting().filter(is_stored).cloned())
    }

    /// Whether the driver is to send `parcel`, by what was last heard. It then reports with [`Slot::note`].
    pub fn leave(&self, parcel: &Parcel) -> bool {
        let lapses = self.point.delivery.repeat_seconds.is_some();
        self.with(|values| {
            let leaves = values.outbox.leave(parcel.turn, values.heard, lapses);
            values.is_fresh &= !leaves;
            values.was_cut &= !leaves;
            leaves
        })
    }

    pub fn note(&self, parcel: &Parcel, progress: Progress) {
        self.outbox(|outbox| outbox.note(parcel.turn, progress));
    }

    pub fn feedback(&self) -> Feedback {
        self.with(|values| Feedback {
            progress: values.outbox.progress,
            has_left: values.outbox.has_left,
            was_echoed: values.outbox.was_echoed,
            heard: values.heard,
            is_fresh: values.is_fresh,
            was_cut: values.was_cut,
            traits: values.traits,
        })
    }

    pub fn learn(&self, change: impl FnOnce(&mut Traits)) {
        self.with(|values| change(&mut values.traits));
    }

    /// At a stop, drivers read only the places that are watched.
    pub fn watch(&self, is_watched: bool) {
        self.with(|values| values.is_watched = is_watched);
    }

    pub fn is_watched(&self) -> bool {
        self.with(|values| values.is_watched)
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
