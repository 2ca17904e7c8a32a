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
/// A total that is lower by one step and stays so for this long has been reset, if that step was all that it had.
const DIP_HOURS: f64 = 0.25;
/// A coarse meter may step by this much at any moment.
const STEP_KWH: f64 = 1.0;

#[derive(Debug, Default)]
pub(super) struct Rate {
    /// When it was last read, unless the reading after that was missing.
    read_at: Option<Instant>,
    /// The total up to which the flow has been counted.
    counted_kwh: Option<f64>,
    /// Since when the total has been below that, and how far down it last stood.
    dip: Option<(Instant, f64)>,
    has_stepped: bool,
    /// For how long anything could flow since the last step.
    open_hours: f64,
    owed_kwh: f64,
    rate_kw: f64,
}

impl Rate {
    /// The mean since the last call. While it is not `open`, nothing flows, and what a shared total gains belongs to another signal.
    pub fn pass(
        &mut self,
        rule: Counter,
        now: Instant,
        total_kwh: Option<f64>,
        open: bool,
    ) -> Option<f64> {
        let read_at = std::mem::replace(&mut self.read_at, total_kwh.map(|_| now));
        let hours = read_at
            .map(|at| now.minutes_since(at) / 60.0)
            .filter(|&it| it > 0.0 && it <= LONGEST_GAP_HOURS);
        let most_kwh = rule.most_kw * (self.open_hours + hours.unwrap_or(0.0)) + STEP_KWH;
        let gained_kwh = self.gain_kwh(rule, now, total_kwh?, most_kwh);
        let hours = hours?;
        if open {
            self.open_hours += hours;
        }
        if (open || rule.is_own_total) && gained_kwh > 0.0 && gained_kwh <= most_kwh {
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
        if !open {
            return Some(0.0);
        }
        let paid_kwh = self.owed_kwh.min(self.rate_kw * hours);
        self.owed_kwh -= paid_kwh;
        Some(paid_kwh / hours)
    }

    /// A total that falls may have wrapped or been reset, or it may be a misreading and come back. Only one that
    /// counts on from where it has fallen to has been reset.
    fn gain_kwh(&mut self, rule: Counter, now: Instant, total_kwh: f64, most_kwh: f64) -> f64 {
        let counted_kwh = *self.counted_kwh.get_or_insert(total_kwh);
        let wrapped_kwh = rule.wraps_at_kwh.map(|kwh| total_kwh + kwh - counted_kwh);
        let (since, low_kwh) = self.dip.unwrap_or((now, total_kwh));
        let dip_hours = now.minutes_since(since).abs() / 60.0;
        let is_deep = low_kwh < counted_kwh / 2.0;
        let counts_on = total_kwh > low_kwh
            && (total_kwh + STEP_KWH < counted_kwh
                || total_kwh < counted_kwh / 2.0
                || dip_hours >= DIP_HOURS)
            && (is_deep || dip_hours > LONGEST_SPREAD_HOURS);
        let was_reset = is_deep && counted_kwh <= STEP_KWH && dip_hours >= DIP_HOURS;
        let from_kwh = match wrapped_kwh {
            _ if total_kwh >= counted_kwh => counted_kwh,
            Some(kwh) if (0.0..=most_kwh).contains(&kwh) => total_kwh - kwh,
            _ if counts_on || was_reset => low_kwh,
            _ => {
                self.dip = Some((since, low_kwh.min(total_kwh)));
                return 0.0;
            }
        };
        self.dip = None;
        self.counted_kwh = Some(total_kwh);
        total_kwh - from_kwh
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
            is_own_total: false,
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
    fn a_step_that_shows_after_the_stop_is_kept_only_by_a_total_of_its_own() {
        let sum_kwh = |is_own_total| {
            let rule = Counter {
                wraps_at_kwh: None,
                most_kw: 40.0,
                is_own_total,
            };
            let mut rate = Rate::default();
            // It runs for the first half of each hour, and five steps show a minute after a stop.
            let flow_kw = |minute: i64| {
                let total_kwh = ((minute + 29) / 60).min(5) as f64;
                rate.pass(
                    rule,
                    Instant(60 * minute),
                    Some(total_kwh),
                    minute % 60 < 30,
                )
            };
            (0..600).filter_map(flow_kw).sum::<f64>() / 60.0
        };
        assert!((sum_kwh(true) - 5.0).abs() < 1e-6 && sum_kwh(false) == 0.0);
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
    fn a_total_that_dips_and_comes_back_is_counted_once_and_one_that_is_reset_counts_on() {
        // The pump takes 2 kW for half of each hour, and rests while the total is misread.
        let true_kwh = |minute: f64| (minute / 60.0).floor() + (minute % 60.0).min(30.0) / 30.0;
        let is_misread =
            |minute: f64, minutes: f64| (50.0..50.0 + minutes).contains(&(minute % 60.0));
        let reads_zero = |minute| {
            if is_misread(minute, 1.0) {
                0.0
            } else {
                true_kwh(minute)
            }
        };
        let reads_less =
            |minute| true_kwh(minute).floor() + 20.0 - f64::from(is_misread(minute, 2.0));
        let reads_more = |minute| {
            true_kwh(minute).floor() + 20.0 + f64::from(minute < 400.0 && is_misread(minute, 2.0))
        };
        let is_reset = |minute| true_kwh(minute) - if minute >= 220.0 { 4.0 } else { 0.0 };
        let totals: [&dyn Fn(f64) -> f64; 4] = [&reads_zero, &reads_less, &reads_more, &is_reset];
        for total_kwh in totals {
            let flows = flows_kw(600, |minute| total_kwh(minute.min(479.0)));
            let sum_kwh = flows.iter().sum::<f64>() / 60.0;
            assert!((sum_kwh - 8.0).abs() < 1e-6, "{sum_kwh}");
        }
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
