//! What a tariff must remember of a meter: each month's energy, and its highest intervals.

use std::collections::BTreeMap;
use std::fmt;

use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use super::{Contract, PeakSpan, PeakTerm, Volume};
use crate::{LocalTime, STEP_HOURS, Step, Zone};

/// A calendar month, counted from the year 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Month(i32);

impl Month {
    pub fn of(date: Date) -> Self {
        Self(12 * i32::from(date.year()) + i32::from(date.month()) - 1)
    }

    pub(super) fn january(self) -> Self {
        Self(self.0 - self.0.rem_euclid(12))
    }

    pub(super) fn plus(self, months: i32) -> Self {
        Self(self.0 + months)
    }
}

impl fmt::Display for Month {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}-{:02}",
            self.0.div_euclid(12),
            self.0.rem_euclid(12) + 1
        )
    }
}

/// One interval's weighted mean.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct High {
    first: Step,
    day_of_month: i8,
    kw: f64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct PeakLog {
    /// The latest interval, as far as it has gone.
    latest: Option<High>,
    /// As many as the term takes, the highest first.
    months: BTreeMap<Month, Vec<High>>,
}

impl PeakLog {
    fn add(&mut self, term: &PeakTerm, step: Step, time: LocalTime, zone: &Zone, power_kw: f64) {
        let weight = term.weight(time);
        if weight == 0.0 {
            return;
        }
        let (first, steps) = term.interval.around(step, time, zone);
        let before_kw = self
            .latest
            .filter(|it| it.first == first)
            .map_or(0.0, |it| it.kw);
        let kw = before_kw + weight * power_kw.max(0.0) / steps as f64;
        let high = *self.latest.insert(High {
            first,
            day_of_month: time.date.day(),
            kw,
        });
        let highs = self.months.entry(Month::of(time.date)).or_default();
        let is_rival = |it: &&mut High| {
            it.first == first || (term.distinct_days && it.day_of_month == high.day_of_month)
        };
        match highs.iter_mut().find(is_rival) {
            Some(rival) if rival.kw >= kw => return,
            Some(rival) => *rival = high,
            None => highs.push(high),
        }
        highs.sort_by(|a, b| b.kw.total_cmp(&a.kw));
        highs.truncate(term.top);
    }
}

/// What a meter may draw in a step before a peak term charges more.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PeakAllowance {
    pub free_kw: f64,
    /// With VAT, for each kilowatt beyond that.
    pub eur_per_kw: f64,
}

/// This is a stored format.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Usage {
    bought_kwh: BTreeMap<Month, f64>,
    /// By the term's name.
    peaks: BTreeMap<String, PeakLog>,
}

impl Usage {
    /// Steps must come in order, each once. `power_kw` is net of what was fed in.
    pub fn add(
        &mut self,
        contract: &Contract,
        step: Step,
        zone: &Zone,
        bought_kwh: f64,
        power_kw: f64,
    ) {
        let time = zone.local(step.start());
        *self.bought_kwh.entry(Month::of(time.date)).or_default() += bought_kwh;
        for term in &contract.peaks {
            self.peaks
                .entry(term.name.clone())
                .or_default()
                .add(term, step, time, zone, power_kw);
        }
    }

    /// The same, for a meter that shows only its net power.
    pub fn add_power(&mut self, contract: &Contract, step: Step, zone: &Zone, power_kw: f64) {
        self.add(
            contract,
            step,
            zone,
            power_kw.max(0.0) * STEP_HOURS,
            power_kw,
        );
    }

    /// Drops what no term of `month` can need.
    pub fn keep_a_year(&mut self, month: Month) {
        let months = PeakSpan::RollingYear.months(month);
        self.bought_kwh.retain(|it, _| it >= months.start());
        self.peaks.retain(|_, log| {
            log.months.retain(|it, _| it >= months.start());
            !log.months.is_empty()
        });
    }

    pub(super) fn volume(&self, month: Month) -> Volume {
        Volume {
            month_kwh: self.bought_kwh.get(&month).copied().unwrap_or(0.0),
            year_kwh: self
                .bought_kwh
                .range(month.january()..=month)
                .map(|(_, kwh)| kwh)
                .sum(),
        }
    }

    /// Those that count for `month`, the highest first.
    fn highs_kw(&self, term: &PeakTerm, month: Month) -> Vec<f64> {
        let logged = self
            .peaks
            .get(&term.name)
            .into_iter()
            .flat_map(|log| log.months.range(term.span.months(month)));
        let mut highs_kw: Vec<f64> = logged
            .flat_map(|(_, highs)| highs)
            .map(|high| high.kw)
            .collect();
        highs_kw.sort_by(|a, b| b.total_cmp(a));
        highs_kw.truncate(term.top);
        highs_kw
    }

    /// The power that `month` is charged for. `None` if none of the term's periods has come in its span.
    pub fn charged_kw(&self, term: &PeakTerm, month: Month) -> Option<f64> {
        let highs_kw = self.highs_kw(term, month);
        (!highs_kw.is_empty())
            .then(|| (highs_kw.iter().sum::<f64>() / highs_kw.len() as f64).max(term.floor_kw))
    }

    /// `expected_kw` is a level that the span's highest intervals will reach in any case. `None` if power is free.
    fn allowance_of(
        &self,
        term: &PeakTerm,
        time: LocalTime,
        expected_kw: f64,
    ) -> Option<PeakAllowance> {
        let weight = term.weight(time);
        let mut highs_kw = self.highs_kw(term, Month::of(time.date));
        highs_kw.resize(term.top, 0.0);
        for kw in &mut highs_kw {
            *kw = kw.max(expected_kw);
        }
        let count = term.top as f64;
        let mean_kw = highs_kw.iter().sum::<f64>() / count;
        let (level_kw, eur_per_kw_month) = term.rate.margin(mean_kw.max(term.floor_kw))?;
        // A new high takes the place of the lowest. What the mean has to spare must last for all of them.
        let free_kw = highs_kw[term.top - 1] + level_kw - mean_kw;
        let eur_per_kw = weight * eur_per_kw_month * term.span.billed_months() / count;
        (eur_per_kw > 0.0).then(|| PeakAllowance {
            free_kw: free_kw / weight,
            eur_per_kw,
        })
    }

    /// The strictest of the contract's terms at `time`.
    pub fn allowance(
        &self,
        contract: &Contract,
        time: LocalTime,
        expected_kw: f64,
    ) -> Option<PeakAllowance> {
        let each = contract
            .peaks
            .iter()
            .filter_map(|term| self.allowance_of(term, time, expected_kw));
        let strictest = each.reduce(|a, b| PeakAllowance {
            free_kw: a.free_kw.min(b.free_kw),
            eur_per_kw: a.eur_per_kw.max(b.eur_per_kw),
        })?;
        Some(PeakAllowance {
            eur_per_kw: strictest.eur_per_kw * (1.0 + contract.vat),
            ..strictest
        })
    }
}
