//! What the coordinator remembers of a meter, and the power that its peak terms leave free.

use warmgrid_site::{Month, PeakAllowance, STEPS_PER_DAY, Step, Tariff, Zone};

use crate::records::MeterRecord;

/// The coming days are expected to need as much as the hardest of so many before them.
const EXPECTING_DAYS: usize = 7;

impl MeterRecord {
    pub fn measure(&mut self, tariff: &Tariff, step: Step, zone: &Zone, power_kw: f64) {
        // After a restart, or with a clock that was put back, a step may come again.
        if self.last.replace(step) == Some(step) {
            return;
        }
        let date = zone.local(step.start()).date;
        self.usage.add_power(tariff.on(date), step, zone, power_kw);
        self.usage.keep_a_year(Month::of(date));
        let day = zone.midnight(date).unwrap_or(step);
        let oldest = day - EXPECTING_DAYS as i64 * STEPS_PER_DAY;
        self.daily_kw
            .retain(|first, _| (oldest..=day).contains(first));
        *self.daily_kw.entry(day).or_default() += power_kw / STEPS_PER_DAY as f64;
    }

    /// No shifting brings a peak below its day's mean, so the span will come to the highest of those in any case. The fewer
    /// days the month has left, the fewer stand for them.
    fn expected_kw(&self, days_left: usize) -> f64 {
        self.daily_kw
            .values()
            .rev()
            .take(1 + days_left)
            .copied()
            .fold(0.0, f64::max)
    }

    /// `None` where power is free.
    pub fn allowance(&self, tariff: &Tariff, step: Step, zone: &Zone) -> Option<PeakAllowance> {
        let time = zone.local(step.start());
        let days_left = (time.date.days_in_month() - time.date.day()) as usize;
        self.usage
            .allowance(tariff.on(time.date), time, self.expected_kw(days_left))
    }
}
