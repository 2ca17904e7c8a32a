//! Values that depend on the month, the kind of day and the local time.

use crate::LocalTime;

/// The names of the kinds of day, in the order of their bits. A holiday counts as no other kind.
pub(crate) const DAYS: [&str; 8] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun", "holiday"];

/// Local hours from `from_hour` up to `to_hour`, across midnight if that is the smaller, on some days of some months.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Period {
    /// Bit 0 is January.
    pub months: u16,
    pub days: u8,
    pub from_hour: f64,
    pub to_hour: f64,
}

impl Period {
    fn holds(&self, time: LocalTime) -> bool {
        let day = if time.holiday {
            7
        } else {
            time.date.weekday().to_monday_zero_offset()
        };
        let after = time.hour >= self.from_hour;
        let before = time.hour < self.to_hour;
        (if self.from_hour < self.to_hour {
            after && before
        } else {
            after || before
        }) && self.days >> day & 1 == 1
            && self.months >> (time.date.month() - 1) & 1 == 1
    }
}

/// The first period that holds a time gives the value.
#[derive(Clone, Debug, PartialEq)]
pub struct WeeklyTable<T>(pub(crate) Vec<(Period, T)>);

impl<T> Default for WeeklyTable<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Copy> WeeklyTable<T> {
    pub fn at(&self, time: LocalTime) -> Option<T> {
        self.0
            .iter()
            .find(|(period, _)| period.holds(time))
            .map(|(_, value)| *value)
    }

    pub fn values(&self) -> impl Iterator<Item = T> {
        self.0.iter().map(|(_, value)| *value)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn map(&self, change: impl Fn(T) -> T) -> Self {
        Self(
            self.0
                .iter()
                .map(|(period, value)| (*period, change(*value)))
                .collect(),
        )
    }
}
