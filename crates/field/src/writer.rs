//! When one command signal is written: on change, within its budget, and until the equipment has taken it.

use std::collections::VecDeque;

use warmgrid_site::{Instant, Link, Point};

/// A value that is read back otherwise this long after it was written is written once more, and then given up.
const TAKE_MINUTES: f64 = 1.5;
/// A declined signal stays at its safe value for this long.
const WITHDRAWN_MINUTES: f64 = 15.0;
const DAY_MINUTES: f64 = 1440.0;

/// All values are the wire's numbers.
#[derive(Debug, Default)]
pub(crate) struct Writer {
    /// What the equipment should hold, and since when.
    held: Option<(Instant, f64)>,
    /// Since when it has been read back with another value.
    differs: Option<Instant>,
    repeated: bool,
    declined: Option<Instant>,
    rationed: bool,
    writes: VecDeque<Instant>,
}

fn same(a: f64, b: f64) -> bool {
    (a - b).abs() <= 0.011 + 0.01 * a.abs().min(b.abs()).min(50.0)
}

impl Writer {
    pub fn link(&self, signal: &'static str) -> Option<Link> {
        self.declined.map(|_| Link::Declined(signal)).or(self.rationed.then_some(Link::Rationed(signal)))
    }

    pub fn read_back(&mut self, now: Instant, value: f64) {
        // What the equipment holds at start-up needs no write.
        let (_, held) = *self.held.get_or_insert((Instant(i64::MIN), value));
        if same(held, value) {
            (self.differs, self.repeated) = (None, false);
        } else {
            self.differs.get_or_insert(now);
        }
    }

    /// Returns what to write now. With nothing `wanted`, the signal is left as it is.
    pub fn want(&mut self, now: Instant, wanted: Option<f64>, safe: Option<f64>, point: &Point) -> Option<f64> {
        let within = |at: Instant, minutes: f64| (0.0..minutes).contains(&now.minutes_since(at));
        self.writes.retain(|&at| now.minutes_since(at).abs() < DAY_MINUTES);
        self.declined = self.declined.filter(|&at| within(at, WITHDRAWN_MINUTES));
        self.rationed &= wanted.is_some();
        let wanted = wanted?;
        let ignored = self.differs.take_if(|at| !within(*at, TAKE_MINUTES)).is_some() && self.declined.is_none();
        let repeat = ignored && !std::mem::replace(&mut self.repeated, true);
        if ignored && !repeat {
            (self.declined, self.repeated) = (Some(now), false);
        }
        let changes = |value: f64| self.held.is_none_or(|(_, held)| held != value);
        // The day's last write is saved for the return to the safe value.
        let spent = point.writes_per_day.is_some_and(|most| self.writes.len() + 2 > most);
        self.rationed = spent && (self.rationed || Some(wanted) != safe && (changes(wanted) || repeat));
        let withdrawn = self.declined.is_some() || self.rationed;
        let value = if withdrawn { safe? } else { wanted };
        let holding = Some(value) != safe && self.held.is_some_and(|(at, _)| within(at, point.hold_minutes));
        ((changes(value) && !holding) || (repeat && !spent)).then(|| self.write(now, value))
    }

    /// Returns what to write now. Only a signal with a budget is trusted to hold its safe value already.
    pub fn release(&mut self, now: Instant, safe: f64, point: &Point) -> Option<f64> {
        let holds =
            point.writes_per_day.is_some() && self.differs.is_none() && self.held.is_some_and(|(_, held)| held == safe);
        (!holds).then(|| self.write(now, safe))
    }

    fn write(&mut self, now: Instant, value: f64) -> f64 {
        self.held = Some((now, value));
        self.writes.push_back(now);
        value
    }
}

#[cfg(test)]
mod tests {
    use warmgrid_site::{Place, Topic};

    use super::*;

    fn point() -> Point {
        let topic = Topic { topic: "t".into(), field: Vec::new(), state_topic: None, words: None };
        Point::plain("set_pump_on", "plant".parse().unwrap(), Place::Topic(topic))
    }

    /// The minutes and values of the writes, where the equipment makes `takes` of each.
    fn writes(
        point: &Point,
        minutes: i64,
        wanted: fn(i64) -> f64,
        takes: fn(f64) -> f64,
    ) -> (Vec<(i64, f64)>, Option<Link>) {
        let (mut writer, mut holds, mut writes) = (Writer::default(), 0.0, Vec::new());
        for minute in 0..minutes {
            writer.read_back(Instant(60 * minute), holds);
            if let Some(value) = writer.want(Instant(60 * minute), Some(wanted(minute)), Some(0.0), point) {
                holds = takes(value);
                writes.push((minute, value));
            }
        }
        (writes, writer.link(point.signal))
    }

    #[test]
    fn only_changes_are_written_and_only_the_safe_value_within_the_hold_time() {
        let wanted = |minute| f64::from(minute >= 3 && minute != 5);
        assert_eq!(writes(&point(), 30, wanted, |value| value), (vec![(3, 1.0), (5, 0.0), (6, 1.0)], None));
        assert_eq!(
            writes(&Point { hold_minutes: 10.0, ..point() }, 30, wanted, |value| value).0,
            [(3, 1.0), (5, 0.0), (15, 1.0)]
        );
    }

    #[test]
    fn a_declined_command_is_repeated_once_then_reported_and_withdrawn() {
        let expected = (vec![(0, 1.0), (3, 1.0), (6, 0.0)], Some(Link::Declined("set_pump_on")));
        assert_eq!(writes(&point(), 15, |_| 1.0, |_| 0.0), expected);
    }

    #[test]
    fn a_flash_register_keeps_its_daily_budget_and_ends_at_its_safe_value() {
        let point = Point { writes_per_day: Some(13), ..point() };
        let (writes, link) = writes(&point, 1440, |minute| (1 + minute / 15 % 2) as f64, |value| value);
        assert_eq!((writes.len(), writes[12].1, link), (13, 0.0, Some(Link::Rationed("set_pump_on"))));
    }
}
