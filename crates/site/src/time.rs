//! Instants, the quarter-hour grid, and local time. Nothing here reads a clock.

use std::fmt;
use std::ops::{Add, Sub};
use std::sync::Arc;

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::holiday::Holiday;

pub const STEP_MINUTES: i64 = 15;
pub const STEP_HOURS: f64 = 0.25;
/// Steps in 24 hours. A local day has 92 or 100 when the clocks change.
pub const STEPS_PER_DAY: i64 = 96;
/// Steps in a plan.
pub const HORIZON: usize = 96;
const STEP_SECONDS: i64 = STEP_MINUTES * 60;

/// Seconds since 1970-01-01 UTC.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
pub struct Instant(pub i64);

impl Instant {
    pub fn step(self) -> Step {
        Step(self.0.div_euclid(STEP_SECONDS))
    }

    /// Whole minutes since this instant's step began: 0 to 14.
    pub fn minute_of_step(self) -> i64 {
        self.0.rem_euclid(STEP_SECONDS) / 60
    }

    pub fn plus_minutes(self, minutes: i64) -> Self {
        self.plus_seconds(minutes.saturating_mul(60))
    }

    pub fn plus_seconds(self, seconds: i64) -> Self {
        Self(self.0.saturating_add(seconds))
    }

    pub fn minutes_since(self, earlier: Self) -> f64 {
        self.0.saturating_sub(earlier.0) as f64 / 60.0
    }

    pub fn timestamp(self) -> Timestamp {
        Timestamp::from_second(self.0).unwrap_or(if self.0 < 0 {
            Timestamp::MIN
        } else {
            Timestamp::MAX
        })
    }
}

impl From<Timestamp> for Instant {
    fn from(timestamp: Timestamp) -> Self {
        Self(timestamp.as_second())
    }
}

impl fmt::Display for Instant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.timestamp().fmt(f)
    }
}

/// A quarter-hour, counted from 1970-01-01 UTC.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
pub struct Step(pub i64);

impl Step {
    pub fn start(self) -> Instant {
        Instant(self.0.saturating_mul(STEP_SECONDS))
    }

    pub fn middle(self) -> Instant {
        self.start().plus_seconds(STEP_SECONDS / 2)
    }

    /// This step and the `count - 1` that follow it.
    pub fn onwards(self, count: usize) -> impl Iterator<Item = Step> + Clone {
        (0..count as i64).map(move |ahead| self + ahead)
    }

    /// This step's position in a series that begins at `first`, unless it lies before it.
    pub fn index_from(self, first: Step) -> Option<usize> {
        usize::try_from(self - first).ok()
    }
}

impl Add<i64> for Step {
    type Output = Step;

    fn add(self, steps: i64) -> Step {
        Step(self.0.saturating_add(steps))
    }
}

impl Sub<i64> for Step {
    type Output = Step;

    fn sub(self, steps: i64) -> Step {
        Step(self.0.saturating_sub(steps))
    }
}

impl Sub for Step {
    type Output = i64;

    fn sub(self, earlier: Step) -> i64 {
        self.0.saturating_sub(earlier.0)
    }
}

/// What the occupants' clock and calendar show.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LocalTime {
    pub date: Date,
    /// Hours since midnight on the clock's face.
    pub hour: f64,
    pub holiday: bool,
    /// Saturday, Sunday or a holiday.
    pub weekend: bool,
}

/// Whether a date such as 01/02/2024 begins with the day or the month.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
}

/// A time zone of the IANA database, with the holidays that are kept in it.
#[derive(Clone, Debug, PartialEq)]
pub struct Zone(TimeZone, Arc<[Holiday]>);

impl Zone {
    pub fn named(name: &str) -> Option<Self> {
        TimeZone::get(name)
            .ok()
            .filter(|zone| !zone.is_unknown())
            .map(|zone| Self(zone, Arc::default()))
    }

    pub fn utc() -> Self {
        Self(TimeZone::UTC, Arc::default())
    }

    pub(crate) fn with_holidays(self, holidays: Vec<Holiday>) -> Self {
        Self(self.0, holidays.into())
    }

    pub fn has_holidays(&self) -> bool {
        !self.1.is_empty()
    }

    pub fn rules(&self) -> &TimeZone {
        &self.0
    }

    pub fn local(&self, at: Instant) -> LocalTime {
        let civil = self.0.to_datetime(at.timestamp());
        let holiday = self.1.iter().any(|holiday| holiday.is(civil.date()));
        LocalTime {
            date: civil.date(),
            hour: f64::from(civil.hour())
                + f64::from(civil.minute()) / 60.0
                + f64::from(civil.second()) / 3600.0,
            holiday,
            weekend: holiday || civil.weekday().to_monday_one_offset() > 5,
        }
    }

    /// The first step of a local day.
    pub fn midnight(&self, date: Date) -> Option<Step> {
        date.to_zoned(self.0.clone())
            .ok()
            .map(|zoned| Instant::from(zoned.timestamp()).step())
    }
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;

    #[test]
    fn days_on_which_the_clocks_change_have_92_and_100_steps() {
        let rome = Zone::named("Europe/Rome").unwrap();
        let steps = |day: Date| {
            rome.midnight(day.tomorrow().unwrap()).unwrap() - rome.midnight(day).unwrap()
        };
        assert_eq!(
            [date(2023, 3, 26), date(2023, 6, 1), date(2023, 10, 29)].map(steps),
            [92, 96, 100]
        );
    }

    #[test]
    fn instants_before_1970_fall_in_the_step_that_holds_them() {
        assert_eq!(
            (Instant(-1).step(), Instant(-1).minute_of_step()),
            (Step(-1), 14)
        );
    }
}
