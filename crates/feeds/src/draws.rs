//! Profiles of hot-water draws, as DHWcalc writes them: a year of litres per hour, a line for each step.

use warmgrid_site::LocalTime;

use crate::error::quoted;
use crate::{ReadError, decode};

const YEAR_MINUTES: usize = 365 * 1440;
const MAX_L_PER_HOUR: f32 = 1e6;

#[derive(Clone, Debug, PartialEq)]
pub struct DrawProfile {
    l_per_hour: Vec<f32>,
}

impl DrawProfile {
    /// The file has no times, so the step follows from the number of lines.
    pub fn read(bytes: &[u8]) -> Result<Self, ReadError> {
        let text = decode(bytes)?;
        let lines = text
            .split(['\n', '\r'])
            .map(|line| line.trim_matches(|c: char| c.is_whitespace() || c == '"' || c == ';'));
        let rate = |(index, line): (usize, &str)| {
            let rate = line
                .replace(',', ".")
                .parse()
                .ok()
                .filter(|rate| (0.0..=MAX_L_PER_HOUR).contains(rate));
            rate.ok_or_else(|| {
                ReadError::new(format!(
                    "value {}: {} is not a rate in litres per hour",
                    index + 1,
                    quoted(line)
                ))
            })
        };
        let l_per_hour: Vec<f32> = lines
            .filter(|line| !line.is_empty())
            .enumerate()
            .map(rate)
            .collect::<Result<_, _>>()?;
        let count = l_per_hour.len();
        if count < YEAR_MINUTES / 60
            || !YEAR_MINUTES.is_multiple_of(count)
            || !60_usize.is_multiple_of(YEAR_MINUTES / count)
        {
            return Err(ReadError::new(format!(
                "{count} values are not 365 days in steps of 1 to 60 minutes"
            )));
        }
        if l_per_hour.iter().all(|rate| *rate == 0.0) {
            return Err(ReadError::new("no water is drawn all year"));
        }
        Ok(Self { l_per_hour })
    }

    pub fn step_minutes(&self) -> usize {
        YEAR_MINUTES / self.l_per_hour.len()
    }

    pub fn l_per_day(&self) -> f64 {
        24.0 * self
            .l_per_hour
            .iter()
            .map(|&rate| f64::from(rate))
            .sum::<f64>()
            / self.l_per_hour.len() as f64
    }

    /// In the minute from `time`, on the profile's day `days_later` after that date's. The profile's first day counts as a Monday.
    pub fn litres(&self, time: LocalTime, days_later: usize) -> f64 {
        let week = (time.date.day_of_year() as usize - 1) / 7;
        let day =
            (7 * week + time.date.weekday().to_monday_zero_offset() as usize + days_later) % 364;
        f64::from(
            self.l_per_hour
                [(1440 * day + (60.0 * time.hour).round() as usize % 1440) / self.step_minutes()],
        ) / 60.0
    }
}
