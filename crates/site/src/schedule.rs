//! Values that depend on the month, the kind of day and the local time.

use crate::{LocalTime, STEP_HOURS, STEPS_PER_DAY};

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

/// The bit of a holiday.
const HOLIDAY: i8 = 7;

impl Period {
    fn holds(&self, month: i8, day: i8, hour: f64) -> bool {
        let after = hour >= self.from_hour;
        let before = hour < self.to_hour;
        let within = if self.from_hour < self.to_hour {
            after && before
        } else {
            after || before
        };
        within && self.days >> day & 1 == 1 && self.months >> (month - 1) & 1 == 1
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
    fn place(&self, month: i8, day: i8, hour: f64) -> Option<usize> {
        self.0
            .iter()
            .position(|(period, _)| period.holds(month, day, hour))
    }

    pub fn at(&self, time: LocalTime) -> Option<T> {
        let day = if time.holiday {
            HOLIDAY
        } else {
            time.date.weekday().to_monday_zero_offset()
        };
        self.place(time.date.month(), day, time.hour)
            .map(|place| self.0[place].1)
    }

    /// The places of the periods that give no quarter-hour its value.
    pub fn unreached(&self, has_holidays: bool) -> Vec<usize> {
        let mut unreached: Vec<usize> = (0..self.0.len()).collect();
        for month in 1..=12 {
            for day in 0..HOLIDAY + i8::from(has_holidays) {
                if unreached.is_empty() {
                    return unreached;
                }
                for step in 0..STEPS_PER_DAY {
                    let reached = self.place(month, day, step as f64 * STEP_HOURS);
                    unreached.retain(|&place| Some(place) != reached);
                }
            }
        }
        unreached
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
