//! Lists of periods, each with `months`, `days`, `from` and `to` beside its own keys.

use super::section::{Read, Section};
use crate::WeeklyTable;
use crate::schedule::{DAYS, Period};

const MAX_PERIODS: usize = 200;

pub(super) fn clock_hour(text: &str) -> Result<f64, String> {
    let parts = text
        .split_once(':')
        .and_then(|(h, m)| Some((h.parse::<u8>().ok()?, m.parse::<u8>().ok()?)));
    match parts {
        Some((hour @ 0..24, minute @ 0..60) | (hour @ 24, minute @ 0)) => {
            Ok(f64::from(hour) + f64::from(minute) / 60.0)
        }
        _ => Err(format!(
            "{text:?} is not a time of day, such as \"08:00\" or \"19:45\""
        )),
    }
}

fn days(name: &str) -> Result<u8, String> {
    match name {
        "weekdays" => Ok(0b1_1111),
        _ => DAYS
            .iter()
            .position(|day| *day == name)
            .map(|bit| 1 << bit)
            .ok_or_else(|| format!("{name:?} is not \"weekdays\" or one of {DAYS:?}")),
    }
}

fn period(section: &Section) -> Read<Period> {
    let months = section.whole_numbers("months", 1.0..=12.0)?;
    let kinds = section.parsed_list("days", days)?;
    let period = Period {
        months: months
            .iter()
            .map(|&month| 1 << (month as u16 - 1))
            .reduce(|a, b| a | b)
            .unwrap_or(u16::MAX),
        days: kinds.into_iter().reduce(|a, b| a | b).unwrap_or(u8::MAX),
        from_hour: section.optional("from", clock_hour)?.unwrap_or(0.0),
        to_hour: section.optional("to", clock_hour)?.unwrap_or(24.0),
    };
    if period.from_hour == period.to_hour {
        return Err(section.fault(&["to"], "the period ends when it begins".into()));
    }
    Ok(period)
}

pub(super) fn schedule<T>(
    section: &Section,
    key: &'static str,
    value: impl Fn(&Section) -> Read<T>,
) -> Read<WeeklyTable<T>> {
    let entries = section.list(key)?;
    if entries.len() > MAX_PERIODS {
        return Err(section.fault(
            &[key],
            format!("`{key}` has more than {MAX_PERIODS} periods"),
        ));
    }
    entries
        .iter()
        .map(|entry| entry.finish((period(entry)?, value(entry)?)))
        .collect::<Read<_>>()
        .map(WeeklyTable)
}
