//! The terms that are charged on a meter's highest power.

use std::ops::RangeInclusive;

use super::Month;
use crate::{LocalTime, STEP_HOURS, Step, WeeklyTable, Zone};

/// The time over which power is a mean.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum PeakInterval {
    #[default]
    QuarterHour,
    Hour,
    Day,
}

impl PeakInterval {
    /// The first step of the interval that holds `step`, and how many it has.
    pub(super) fn around(self, step: Step, time: LocalTime, zone: &Zone) -> (Step, i64) {
        match self {
            Self::QuarterHour => (step, 1),
            Self::Hour => (step - (time.hour.fract() / STEP_HOURS).round() as i64, 4),
            Self::Day => {
                let first = zone.midnight(time.date).unwrap_or(step);
                let end = time
                    .date
                    .tomorrow()
                    .ok()
                    .and_then(|date| zone.midnight(date));
                (first, end.map_or(1, |end| end - first))
            }
        }
    }
}

/// The time whose highest intervals set a month's charge.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum PeakSpan {
    #[default]
    Month,
    Year,
    /// That month and the eleven before it.
    RollingYear,
}

impl PeakSpan {
    pub(super) fn months(self, month: Month) -> RangeInclusive<Month> {
        match self {
            Self::Month => month..=month,
            Self::Year => month.january()..=month.january().plus(11),
            Self::RollingYear => month.plus(-11)..=month,
        }
    }

    /// For how many months a new peak is paid.
    pub(super) fn billed_months(self) -> f64 {
        if self == Self::Month { 1.0 } else { 12.0 }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum PeakRate {
    EurPerKwMonth(f64),
    /// The kilowatts from which each step applies, rising from 0, and what a month then costs.
    Steps(Vec<(f64, f64)>),
}

impl PeakRate {
    pub(super) fn eur_per_month(&self, kw: f64) -> f64 {
        match self {
            Self::EurPerKwMonth(rate) => rate * kw,
            Self::Steps(steps) => steps
                .iter()
                .rfind(|(from_kw, _)| kw >= *from_kw)
                .map_or(0.0, |(_, eur)| *eur),
        }
    }

    /// Up to which power the charge for `kw` stays as it is, and what each further kilowatt then costs in a month. A
    /// step's rise is spread over the width of the step before it. `None` on the last step.
    pub(super) fn margin(&self, kw: f64) -> Option<(f64, f64)> {
        match self {
            Self::EurPerKwMonth(rate) => Some((kw, *rate)),
            Self::Steps(steps) => steps.windows(2).find_map(|pair| {
                let [(from_kw, eur), (next_kw, next_eur)] = [pair[0], pair[1]];
                (kw < next_kw).then(|| (next_kw, (next_eur - eur) / (next_kw - from_kw)))
            }),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct PeakTerm {
    /// Its peaks are remembered under this, through the tariff's versions.
    pub name: String,
    pub rate: PeakRate,
    pub interval: PeakInterval,
    /// How much power counts at each time. If there are any periods, it does not count outside them.
    pub weights: WeeklyTable<f64>,
    /// The mean of so many of the highest intervals is charged.
    pub top: usize,
    pub distinct_days: bool,
    pub span: PeakSpan,
    pub floor_kw: f64,
}

impl PeakTerm {
    /// On each calendar month's highest quarter-hour.
    pub fn monthly(name: &str, eur_per_kw_month: f64) -> Self {
        Self {
            name: name.into(),
            rate: PeakRate::EurPerKwMonth(eur_per_kw_month),
            interval: PeakInterval::QuarterHour,
            weights: WeeklyTable::default(),
            top: 1,
            distinct_days: true,
            span: PeakSpan::Month,
            floor_kw: 0.0,
        }
    }

    pub(super) fn weight(&self, time: LocalTime) -> f64 {
        if self.weights.is_empty() {
            1.0
        } else {
            self.weights.at(time).unwrap_or(0.0)
        }
    }
}
