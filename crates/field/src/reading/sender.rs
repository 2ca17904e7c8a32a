//! Whether the sender of a topic is still there, where it need only publish when the value changes.

use warmgrid_site::{Instant, Point};

/// A sender that has repeated itself this often in a row publishes by the clock.
const REPEATS: usize = 2;
/// A value that comes again after longer than this is a sender that has started again.
const LONGEST_PERIOD_MINUTES: f64 = 65.0;
/// One that publishes by the clock is lost after missing this many turns.
const MISSED_TURNS: f64 = 3.0;

#[derive(Debug, Default)]
pub(super) struct Sender {
    repeats: usize,
    period_minutes: f64,
    connected_at: Option<Instant>,
}

impl Sender {
    /// `wire` has come after `before`.
    pub fn note(&mut self, now: Instant, before: Option<(Instant, f64)>, wire: Option<f64>) {
        let Some((at, _)) = before.filter(|(_, before)| Some(*before) == wire) else {
            return;
        };
        let minutes = now.minutes_since(at).abs();
        if minutes <= LONGEST_PERIOD_MINUTES {
            self.repeats += 1;
            self.period_minutes = self.period_minutes.max(minutes);
        } else if self.repeats < REPEATS {
            self.repeats = 0;
        }
    }

    pub fn is_lost(
        &mut self,
        now: Instant,
        latest: Option<(Instant, f64)>,
        is_connected: bool,
    ) -> bool {
        if is_connected {
            self.connected_at = Some(now);
        }
        let is_older = |at: Instant, minutes: f64| {
            now.minutes_since(at).abs() > minutes.max(Point::USUAL_AGE_MINUTES)
        };
        let has_stopped = self.repeats >= REPEATS
            && latest.is_some_and(|(at, _)| is_older(at, MISSED_TURNS * self.period_minutes));
        has_stopped || self.connected_at.is_some_and(|at| is_older(at, 0.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(minute: i64) -> Instant {
        Instant(60 * minute)
    }

    #[test]
    fn a_sender_that_publishes_only_changes_is_lost_only_with_the_broker() {
        let mut sender = Sender::default();
        let latest = Some((at(0), 0.0));
        assert!(!sender.is_lost(at(5000), latest, true));
        assert!(!sender.is_lost(at(5005), latest, false));
        assert!(sender.is_lost(at(5011), latest, false));
    }

    #[test]
    fn a_sender_that_publishes_by_the_clock_is_lost_after_three_turns() {
        let mut sender = Sender::default();
        for minute in [5, 10] {
            sender.note(at(minute), Some((at(minute - 5), 0.0)), Some(0.0));
        }
        let latest = Some((at(10), 0.0));
        assert!(!sender.is_lost(at(25), latest, true));
        assert!(sender.is_lost(at(26), latest, true));
    }
}
