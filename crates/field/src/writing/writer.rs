//! When one command signal is written: on change, within its budget, and until the equipment has taken it.
//!
//! All values are the wire's numbers.

use std::collections::VecDeque;

use warmgrid_site::{Instant, Link, RateLimit, Safe};

use crate::Wanted;
use crate::slot::same;

/// A value that is read back otherwise this long after it was written is written once more, and then given up.
const TAKE_MINUTES: f64 = 1.5;
/// A command that lapses this often within this time counts as declined too.
const MOST_REPEATS: usize = 3;
const REPEATS_MINUTES: f64 = 60.0;
/// A declined signal stays withdrawn for this long.
const WITHDRAWN_MINUTES: f64 = 15.0;
const DAY_MINUTES: f64 = 1440.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Setting {
    Value(f64),
    /// No value, on a line that can say so. The equipment then goes by its own.
    Relinquished,
}

#[derive(Debug)]
pub(crate) struct Writer {
    rate_limit: RateLimit,
    safe: Safe,
    can_relinquish: bool,
    take_minutes: f64,
    /// What the equipment should hold, and since when.
    held: Option<(Instant, Setting)>,
    /// Whether that is a command of Warmgrid's, and what the equipment held before the first.
    commanding: bool,
    found: Option<f64>,
    /// Since when it has been read back with another value.
    differs: Option<Instant>,
    repeated: bool,
    repeats: Vec<Instant>,
    declined: Option<Instant>,
    rationed: bool,
    writes: VecDeque<Instant>,
}

fn is_within(now: Instant, since: Instant, minutes: f64) -> bool {
    (0.0..minutes).contains(&now.minutes_since(since))
}

impl Writer {
    pub fn new(rate_limit: RateLimit, safe: Safe, can_relinquish: bool) -> Self {
        Self {
            rate_limit,
            safe,
            can_relinquish,
            take_minutes: TAKE_MINUTES,
            repeats: Vec::new(),
            held: None,
            commanding: false,
            found: None,
            differs: None,
            repeated: false,
            declined: None,
            rationed: false,
            writes: VecDeque::new(),
        }
    }

    /// For a device that may read a value back this late.
    pub fn settling(self, seconds: f64) -> Self {
        Self {
            take_minutes: TAKE_MINUTES.max(seconds / 60.0),
            ..self
        }
    }

    pub fn held(&self) -> Option<Setting> {
        self.held.map(|(_, setting)| setting)
    }

    /// Whether the equipment is known not to hold that.
    pub fn differs(&self) -> bool {
        self.differs.is_some()
    }

    /// Goes on from a predecessor's [`Writer::spent`].
    pub fn resume_budget(&mut self, spent: &[Instant]) {
        self.writes = spent.iter().copied().collect();
    }

    /// The last day's writes, if there is a budget.
    pub fn spent(&self) -> Vec<Instant> {
        self.writes.iter().copied().collect()
    }

    /// The last write was refused, or nothing has confirmed it.
    pub fn doubt(&mut self, now: Instant) {
        if matches!(self.held(), Some(Setting::Value(_))) {
            self.differs.get_or_insert(now);
        }
    }

    /// Whether its hold time keeps it from taking `value` now.
    pub fn must_wait(&self, now: Instant, value: f64) -> bool {
        let is_free = [self.held(), self.withdrawal()].contains(&Some(Setting::Value(value)));
        !is_free
            && self
                .held
                .is_some_and(|(at, _)| is_within(now, at, self.rate_limit.hold_minutes))
    }

    pub fn link(&self, signal: &'static str) -> Option<Link> {
        match (self.declined, self.rationed) {
            (Some(_), _) => Some(Link::Declined(signal)),
            (None, true) => Some(Link::Rationed(signal)),
            (None, false) => None,
        }
    }

    /// While a command stands in its place: the equipment's own setting, which a successor could not read any more.
    pub fn displaced(&self) -> Option<f64> {
        if self.commanding { self.found } else { None }
    }

    /// Goes on from a predecessor that ended with a command in place of `found`.
    pub fn resume(&mut self, found: f64) {
        self.found = Some(found);
        self.commanding = true;
    }

    pub fn read_back(&mut self, now: Instant, value: f64) {
        // What the equipment holds at start-up needs no write.
        let (since, held) = *self
            .held
            .get_or_insert((Instant(i64::MIN), Setting::Value(value)));
        let Setting::Value(held) = held else { return };
        let restores = matches!(self.safe, Safe::Found { .. });
        if same(held, value) {
            self.differs = None;
            self.repeated = false;
            if restores && !self.commanding {
                self.found = Some(value);
            }
        } else if restores
            && !self.commanding
            && !is_within(now, since, WITHDRAWN_MINUTES)
            && self.differs.is_none()
        {
            // Somebody has changed the equipment's own setting.
            self.found = Some(value);
            self.held = Some((since, Setting::Value(value)));
        } else {
            self.differs.get_or_insert(now);
        }
    }

    /// What a withdrawn signal should hold. `None` leaves it as it is.
    fn withdrawal(&self) -> Option<Setting> {
        match self.safe {
            Safe::Stated(value) => Some(Setting::Value(value)),
            _ if self.can_relinquish => self.held.map(|_| Setting::Relinquished),
            Safe::Usual(value) => Some(Setting::Value(value)),
            Safe::Found { otherwise } if self.commanding || self.held.is_some() => {
                Some(Setting::Value(self.found.unwrap_or(otherwise)))
            }
            Safe::Found { .. } | Safe::Untouched => None,
        }
    }

    /// Whether the last write should be made once more. If it has been already, the signal counts as declined.
    fn needs_repeating(&mut self, now: Instant) -> bool {
        let ignored = self
            .differs
            .is_some_and(|since| !is_within(now, since, self.take_minutes));
        if !ignored {
            return false;
        }
        self.differs = None;
        if self.declined.is_some() {
            return false;
        }
        self.repeated = self.bears_a_repeat(now) && !self.repeated;
        if !self.repeated {
            self.declined = Some(now);
        }
        self.repeated
    }

    /// Counts one, and says whether they are still few.
    fn bears_a_repeat(&mut self, now: Instant) -> bool {
        self.repeats
            .retain(|&at| is_within(now, at, REPEATS_MINUTES));
        self.repeats.push(now);
        self.repeats.len() < MOST_REPEATS
    }

    /// Whether the equipment has had its time to take the last command, and does not hold it.
    fn has_lapsed(&self, now: Instant) -> bool {
        let is_overdue = self
            .held
            .is_some_and(|(at, _)| !is_within(now, at, self.take_minutes));
        self.commanding && self.differs.is_some() && is_overdue
    }

    /// Returns what to write now.
    pub fn want(&mut self, now: Instant, wanted: Wanted) -> Option<Setting> {
        self.writes
            .retain(|&at| now.minutes_since(at).abs() < DAY_MINUTES);
        self.declined = self
            .declined
            .filter(|&at| is_within(now, at, WITHDRAWN_MINUTES));
        let withdrawal = self.withdrawal();
        let asked = match wanted {
            Wanted::Value(value) => Some(Setting::Value(value)),
            Wanted::Withdrawn => withdrawal,
            Wanted::AsItIs => None,
        };
        let Some(asked) = asked else {
            self.rationed = false;
            if wanted == Wanted::Withdrawn && self.safe == Safe::Untouched {
                // It is left to lapse, so nothing is known of it any more.
                self.held = None;
                self.differs = None;
                self.commanding = false;
            }
            return None;
        };
        let repeat = self.needs_repeating(now);
        let held = self.held.map(|(_, setting)| setting);
        // The day's last write is saved for the withdrawal.
        let spent = self
            .rate_limit
            .writes_per_day
            .is_some_and(|most| self.writes.len() + 2 > most);
        let needs_write = Some(asked) != withdrawal && (Some(asked) != held || repeat);
        self.rationed = spent && (self.rationed || needs_write);
        let setting = if self.declined.is_some() || self.rationed {
            withdrawal?
        } else {
            asked
        };
        let withdrawing = Some(setting) == withdrawal;
        let holding = matches!(setting, Setting::Value(value) if self.must_wait(now, value));
        let due = if Some(setting) == held {
            repeat && !spent
        } else {
            !holding
        };
        // A new value comes in place of a repeat, and must not hide the lapse.
        if due && !withdrawing && self.has_lapsed(now) && !self.bears_a_repeat(now) {
            self.declined = Some(now);
        }
        if due || Some(setting) == held {
            self.commanding = !withdrawing;
        }
        due.then(|| self.write(now, setting))
    }

    /// Returns what to write now. Only a signal with a budget is trusted to hold its safe value already.
    pub fn release(&mut self, now: Instant) -> Option<Setting> {
        let withdrawal = self.withdrawal()?;
        let holds = self.differs.is_none() && self.held.is_some_and(|(_, held)| held == withdrawal);
        self.commanding = false;
        if holds && self.rate_limit.writes_per_day.is_some() {
            None
        } else {
            Some(self.write(now, withdrawal))
        }
    }

    fn write(&mut self, now: Instant, setting: Setting) -> Setting {
        self.held = Some((now, setting));
        self.differs.take_if(|_| setting == Setting::Relinquished);
        if self.rate_limit.writes_per_day.is_some() {
            self.writes.push_back(now);
        }
        setting
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SET_POINT: Safe = Safe::Found { otherwise: 50.0 };
    const FLASH: RateLimit = RateLimit {
        hold_minutes: 0.0,
        writes_per_day: Some(13),
    };

    fn relay(rate_limit: RateLimit) -> Writer {
        Writer::new(rate_limit, Safe::Usual(0.0), false)
    }

    /// The minutes and values of the writes, where the equipment `holds` a value at first and makes `takes` of each.
    fn writes(
        writer: &mut Writer,
        minutes: i64,
        mut holds: f64,
        wanted: impl Fn(i64) -> Option<f64>,
        takes: fn(f64) -> f64,
    ) -> Vec<(i64, f64)> {
        let mut writes = Vec::new();
        for minute in 0..minutes {
            writer.read_back(Instant(60 * minute), holds);
            if let Some(Setting::Value(value)) =
                writer.want(Instant(60 * minute), wanted(minute).into())
            {
                holds = takes(value);
                writes.push((minute, value));
            }
        }
        writes
    }

    #[test]
    fn only_changes_are_written_and_only_the_safe_value_within_the_hold_time() {
        let wanted = |minute| Some(f64::from(minute >= 3 && minute != 5));
        assert_eq!(
            writes(&mut relay(RateLimit::default()), 30, 0.0, wanted, |it| it),
            [(3, 1.0), (5, 0.0), (6, 1.0)]
        );
        let mut held = relay(RateLimit {
            hold_minutes: 10.0,
            writes_per_day: None,
        });
        assert_eq!(
            writes(&mut held, 30, 0.0, wanted, |it| it),
            [(3, 1.0), (5, 0.0), (15, 1.0)]
        );
    }

    #[test]
    fn a_declined_command_is_repeated_once_then_reported_and_withdrawn() {
        let mut writer = relay(RateLimit::default());
        assert_eq!(
            writes(&mut writer, 15, 0.0, |_| Some(1.0), |_| 0.0),
            [(0, 1.0), (3, 1.0), (6, 0.0)]
        );
        assert_eq!(
            writer.link("set_pump_on"),
            Some(Link::Declined("set_pump_on"))
        );
    }

    #[test]
    fn a_command_that_keeps_lapsing_is_reported() {
        let mut writer = relay(RateLimit::default());
        let mut written = -9;
        let declined = (0..60).find(|&minute| {
            writer.read_back(Instant(60 * minute), f64::from(minute - written <= 1));
            if writer.want(Instant(60 * minute), Wanted::Value(1.0)) == Some(Setting::Value(1.0)) {
                written = minute;
            }
            writer.link("set_auxiliary_on").is_some()
        });
        assert_eq!(declined, Some(12));
    }

    #[test]
    fn a_command_that_keeps_lapsing_is_reported_though_new_values_come_before_any_repeat() {
        let first_declined = |lasts_minutes: i64| {
            let mut writer = relay(RateLimit::default());
            let mut written = -9;
            let mut holds = 0.0;
            (0..60).find(|&minute| {
                writer.read_back(
                    Instant(60 * minute),
                    if minute - written <= lasts_minutes {
                        holds
                    } else {
                        0.0
                    },
                );
                let wanted = Wanted::Value((5 + minute / 2 % 2) as f64);
                if let Some(Setting::Value(value)) = writer.want(Instant(60 * minute), wanted) {
                    written = minute;
                    holds = value;
                }
                writer.link("set_pump_kw").is_some()
            })
        };
        assert_eq!((first_declined(1), first_declined(2)), (Some(6), None));
    }

    #[test]
    fn a_flash_register_that_runs_out_of_writes_gets_back_what_it_held_unless_the_site_file_says_otherwise()
     {
        for (safe, last_c) in [(SET_POINT, 48.0), (Safe::Stated(52.0), 52.0)] {
            let mut writer = Writer::new(FLASH, safe, false);
            let writes = writes(
                &mut writer,
                1440,
                48.0,
                |minute| Some((45 + minute / 15 % 2) as f64),
                |it| it,
            );
            assert_eq!((writes.len(), writes[12].1), (13, last_c));
            assert_eq!(
                writer.link("set_hot_water_c"),
                Some(Link::Rationed("set_hot_water_c"))
            );
        }
    }

    #[test]
    fn a_withdrawn_set_point_returns_to_what_was_found_even_after_a_crash() {
        let mut first = Writer::new(RateLimit::default(), SET_POINT, false);
        let wanted = |minute| (minute == 5 || minute > 7).then_some(55.0);
        assert_eq!(
            writes(&mut first, 10, 48.0, wanted, |it| it),
            [(5, 55.0), (6, 48.0), (8, 55.0)]
        );
        let mut second = Writer::new(RateLimit::default(), SET_POINT, false);
        second.resume(first.displaced().unwrap());
        assert_eq!(
            writes(&mut second, 10, 55.0, |_| None, |it| it),
            [(0, 48.0)]
        );
        assert_eq!(second.displaced(), None);
    }

    #[test]
    fn a_technicians_change_to_a_withdrawn_set_point_is_kept() {
        let mut writer = Writer::new(RateLimit::default(), SET_POINT, false);
        writer.read_back(Instant(0), 48.0);
        writer.read_back(Instant(60), 51.0);
        assert_eq!(writer.want(Instant(60), Wanted::Withdrawn), None);
        assert_eq!(
            writer.want(Instant(120), Wanted::Value(45.0)),
            Some(Setting::Value(45.0))
        );
        assert_eq!(writer.release(Instant(180)), Some(Setting::Value(51.0)));
    }

    #[test]
    fn a_set_point_that_cannot_be_read_is_left_alone_until_it_has_been_written() {
        for (can_relinquish, withdrawn) in
            [(false, Setting::Value(50.0)), (true, Setting::Relinquished)]
        {
            let mut writer = Writer::new(RateLimit::default(), SET_POINT, can_relinquish);
            let wanted = [
                Wanted::Withdrawn,
                Wanted::Value(45.0),
                Wanted::Withdrawn,
                Wanted::Withdrawn,
            ];
            let written = wanted.map(|wanted| writer.want(Instant(0), wanted));
            assert_eq!(
                written,
                [None, Some(Setting::Value(45.0)), Some(withdrawn), None]
            );
        }
    }
}
