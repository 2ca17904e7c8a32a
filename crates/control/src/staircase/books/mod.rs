//! What a staircase writes down for people: each day's account, and its tanks' course beside the plan's.

mod day;
mod trend;

pub(crate) use self::day::{DayBook, MinuteEntry};
pub(crate) use self::trend::Trends;
