//! A pump that does worse than it used to.

use warmgrid_wire::Day;

const RECENT_DAYS: usize = 7;
const EARLIER_DAYS: std::ops::Range<usize> = 14..74;
/// A day with less says too little.
const LEAST_KWH: f64 = 3.0;
/// The datasheet's own error changes with the season by less than this.
const NOTABLE_SHARE: f64 = 0.12;

fn median(ratios: &[f64]) -> f64 {
    let mut sorted = ratios.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[sorted.len() / 2]
}

/// The share of its COP that one staircase's pumps have lost, if that is notable. Each day's is taken against the
/// datasheet, so weather and tank temperatures do not count. `days` are in order.
pub fn cop_loss<'a>(days: impl DoubleEndedIterator<Item = &'a Day>) -> Option<f64> {
    let running = days.rev().filter(|day| day.pump_kwh > LEAST_KWH);
    let ratios: Vec<f64> = running
        .map(|day| day.datasheet_kwh / day.pump_kwh)
        .take(EARLIER_DAYS.end)
        .collect();
    let earlier = ratios
        .get(EARLIER_DAYS.start..)
        .filter(|it| it.len() >= RECENT_DAYS)?;
    Some(1.0 - median(&ratios[..RECENT_DAYS]) / median(earlier))
        .filter(|&share| share > NOTABLE_SHARE)
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_bad_week_is_named_and_two_bad_days_are_not() {
        let loss = |bad_days: usize| {
            let mut days = crate::day::made_up::days(0, 1, [0, 40], false, 0.0);
            days.iter_mut()
                .rev()
                .take(bad_days)
                .for_each(|day| day.pump_kwh *= 1.25);
            super::cop_loss(days.iter()).map(|share| (100.0 * share).round())
        };
        assert_eq!([loss(2), loss(7)], [None, Some(20.0)]);
    }
}
