//! A flow from a total that steps, wraps and is reset.
//!
//! Each step of the total is paid out evenly over a little more than the time that it took. So the flow comes late by
//! about a step, and its sum is the meter's.

use warmgrid_site::{Counter, Instant};

const SPREAD_FACTOR: f64 = 1.5;
const LONGEST_SPREAD_HOURS: f64 = 1.0;
/// The first step is taken to have needed this much longer than it has been watched.
const UNSEEN_HOURS: f64 = 1.0 / 6.0;
/// After a longer gap, or a jump of the clock, counting begins anew.
const LONGEST_GAP_HOURS: f64 = 0.25;
/// A coarse meter may step by this much at any moment.
const STEP_KWH: f64 = 1.0;

#[derive(Debug, Default)]
pub(super) struct Rate {
    last: Option<(Instant, f64)>,
    has_stepped: bool,
    /// For how long anything could flow since the last step.
    open_hours: f64,
    owed_kwh: f64,
    rate_kw: f64,
}

impl Rate {
    /// The mean since the last call. While it is not `open`, what the total gains belongs to another signal.
    pub fn pass(
        &mut self,
        rule: Counter,
        now: Instant,
        total_kwh: Option<f64>,
        open: bool,
    ) -> Option<f64> {
        let before = std::mem::replace(&mut self.last, total_kwh.map(|kwh| (now, kwh)));
        let (at, before_kwh) = before?;
        let total_kwh = total_kwh?;
        let hours =
            Some(now.minutes_since(at) / 60.0).filter(|&it| it > 0.0 && it <= LONGEST_GAP_HOURS)?;
        if !open {
            return Some(0.0);
        }
        self.open_hours += hours;
        let wrapped_kwh = if total_kwh < before_kwh {
            rule.wraps_at_kwh.unwrap_or(0.0)
        } else {
            0.0
        };
        let gained_kwh = total_kwh - before_kwh + wrapped_kwh;
        if gained_kwh > 0.0 && gained_kwh <= rule.most_kw * self.open_hours + STEP_KWH {
            let took_hours = std::mem::take(&mut self.open_hours)
                + if self.has_stepped { 0.0 } else { UNSEEN_HOURS };
            let spread_hours = if took_hours > hours {
                (SPREAD_FACTOR * took_hours).min(LONGEST_SPREAD_HOURS)
            } else {
                hours
            };
            self.owed_kwh += gained_kwh;
            self.has_stepped = true;
            self.rate_kw = (self.owed_kwh / spread_hours).min(rule.most_kw);
        }
        let paid_kwh = self.owed_kwh.min(self.rate_kw * hours);
        self.owed_kwh -= paid_kwh;
        Some(paid_kwh / hours)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn flows_kw(minutes: i64, total_kwh: impl Fn(f64) -> f64) -> Vec<f64> {
        let mut rate = Rate::default();
        let rule = Counter {
            wraps_at_kwh: Some(1000.0),
            most_kw: 40.0,
        };
        (0..minutes)
            .filter_map(|minute| {
                rate.pass(
                    rule,
                    Instant(60 * minute),
                    Some(total_kwh(minute as f64)),
                    true,
                )
            })
            .collect()
    }

    #[test]
    fn a_fine_counter_gives_its_rate_across_a_wrap() {
        let flows = flows_kw(60, |minute| (998.0 + minute / 10.0) % 1000.0);
        assert!(
            flows[3..].iter().all(|kw| (kw - 6.0).abs() < 1e-6),
            "{flows:?}"
        );
    }

    #[test]
    fn whole_kilowatt_hours_give_a_steady_flow_with_the_meters_sum() {
        let flows = flows_kw(400, |minute| (31.0 + minute.min(240.0) / 12.0).floor());
        assert!(
            flows[90..235].iter().all(|kw| (kw - 5.0).abs() < 0.1),
            "{flows:?}"
        );
        assert!((flows.iter().sum::<f64>() / 60.0 - 20.0).abs() < 1e-6);
    }

    #[test]
    fn a_reset_and_a_stray_zero_are_no_flow() {
        assert_eq!(
            flows_kw(9, |minute| if minute < 4.0 { 640.0 } else { 0.0 }),
            [0.0; 8]
        );
        assert_eq!(
            flows_kw(9, |minute| if minute == 4.0 { 0.0 } else { 640.0 }),
            [0.0; 8]
        );
    }
}
