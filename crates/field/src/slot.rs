//! Where one signal's values wait between a device and a driver. They are the wire's numbers, unscaled.

use std::sync::{Arc, Mutex, PoisonError};

use warmgrid_site::Point;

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
    unsent: Option<f64>,
    latest: Option<f64>,
}

#[derive(Clone, Debug)]
pub(crate) struct Slot {
    pub point: Arc<Point>,
    pub is_command: bool,
    values: Arc<Mutex<Values>>,
}

impl Slot {
    pub fn new(point: &Point, is_command: bool) -> Self {
        Self { point: Arc::new(point.clone()), is_command, values: Arc::default() }
    }

    fn with<T>(&self, use_them: impl FnOnce(&mut Values) -> T) -> T {
        use_them(&mut self.values.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub fn hear(&self, value: Option<f64>) {
        let last = value.filter(|value| value.is_finite() && Some(*value) != self.point.missing);
        self.with(|values| {
            let (sum, count) = values.news.map_or((0.0, 0.0), |news| (news.sum, news.count));
            values.news = Some(News { last, sum: sum + last.unwrap_or(0.0), count: count + f64::from(last.is_some()) });
            values.ever_heard = true;
        });
    }

    pub fn was_ever_heard(&self) -> bool {
        self.with(|values| values.ever_heard)
    }

    pub fn take_news(&self) -> Option<News> {
        self.with(|values| values.news.take())
    }

    /// Takes the place of a value that has not gone out yet.
    pub fn send(&self, value: f64) {
        self.with(|values| (values.unsent, values.latest) = (Some(value), Some(value)));
    }

    /// For when the latest value may have been lost on its way.
    pub fn send_again(&self) {
        self.with(|values| values.unsent = values.latest);
    }

    pub fn unsent(&self) -> Option<f64> {
        self.with(|values| values.unsent)
    }

    pub fn sent(&self, value: f64) {
        self.with(|values| values.unsent.take_if(|unsent| unsent.to_bits() == value.to_bits()));
    }

    pub fn to_signal(&self, wire: f64) -> f64 {
        wire * self.point.scale + self.point.offset
    }

    pub fn to_wire(&self, signal: f64) -> f64 {
        let wire = (signal - self.point.offset) / self.point.scale;
        match &self.point.place {
            warmgrid_site::Place::Register(register) => crate::registers::representable(*register, wire),
            warmgrid_site::Place::Topic(_) => (wire * 100.0).round() / 100.0 + 0.0,
        }
    }
}
