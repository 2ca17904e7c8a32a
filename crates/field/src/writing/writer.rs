//! When one place is written: on change, within its budget, and until the equipment has taken it.
//!
//! All values are the wire's numbers. What goes back to the place is for its caller to say.

use warmgrid_site::{Instant, Link, RateLimit};

use super::{DAY_MINUTES, is_within};
use crate::Wanted;
use crate::outbox::same;

/// A value that is read back otherwise this long after it was written is written once more, and then given up.
pub(super) const TAKE_MINUTES: f64 = 1.5;
/// A command that lapses this often within [`REPEATS_MINUTES`] counts as declined too.
const MOST_REPEATS: usize = 3;
const REPEATS_MINUTES: f64 = 60.0;
/// A declined signal stays withdrawn for this long, and each further time for twice as long.
const WITHDRAWN_MINUTES: f64 = 15.0;
/// That stops at four hours.
const MOST_DOUBLINGS: u32 = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Target {
    Value(f64),
    /// No value, on a line that can say so. The equipment then goes by its own.
    Relinquished,
}

/// The equipment has not taken a command, and has not been seen to keep one since.
#[derive(Clone, Copy, Debug)]
struct Decline {
    at: Instant,
    doublings: u32,
    /// When a later command was first read back.
    taken: Option<Instant>,
}

impl Decline {
    fn withdraws(&self, now: Instant) -> bool {
        is_within(
            now,
            self.at,
            WITHDRAWN_MINUTES * f64::from(1 << self.doublings),
        )
    }

    fn is_over(&self, now: Instant) -> bool {
        let has_lasted = |taken| !is_within(now, taken, WITHDRAWN_MINUTES);
        self.taken.is_some_and(has_lasted) || !is_within(now, self.at, DAY_MINUTES)
    }
}

#[derive(Debug)]
pub(super) struct Writer {
    rate_limit: RateLimit,
    pub take_minutes: f64,
    /// What the equipment should hold, and since when.
    held: Option<(Instant, Target)>,
    /// Whether that is a command, and not the withdrawal.
    pub is_commanding: bool,
    /// Since when it has been read back with another value.
    differs: Option<Instant>,
    repeated: bool,
    repeats: Vec<Instant>,
    decline: Option<Decline>,
    is_withdrawn: bool,
    is_rationed: bool,
    /// The last day's, if there is a budget.
    pub writes: Vec<Instant>,
}

impl Writer {
    /// The device may read a value back `settle_seconds` late.
    pub fn new(rate_limit: RateLimit, settle_seconds: f64) -> Self {
        Self {
            rate_limit,
            take_minutes: TAKE_MINUTES.max(settle_seconds / 60.0),
            held: None,
            is_commanding: false,
            differs: None,
            repeated: false,
            repeats: Vec::new(),
            decline: None,
            is_withdrawn: false,
            is_rationed: false,
            writes: Vec::new(),
        }
    }

    pub fn held(&self) -> Option<Target> {
        self.held.map(|(_, target)| target)
    }

    /// Whether the equipment is known not to hold that.
    pub fn differs(&self) -> bool {
        self.differs.is_some()
    }

    pub fn has_budget(&self) -> bool {
        self.rate_limit.writes_per_day.is_some()
    }

    pub fn has_declined(&self) -> bool {
        self.decline.is_some()
    }

    /// The last write was refused, or nothing has confirmed it.
    pub fn doubt(&mut self, now: Instant) {
        if self.held.is_some() {
            self.differs.get_or_insert(now);
        }
    }

    /// Whether its hold time keeps it from taking `value` now.
    pub fn must_wait(&self, now: Instant, value: f64, withdrawal: Option<Target>) -> bool {
        let is_free = [self.held(), withdrawal].contains(&Some(Target::Value(value)));
        !is_free
            && self
                .held
                .is_some_and(|(at, _)| is_within(now, at, self.rate_limit.hold_minutes))
    }

    pub fn link(&self, signal: &'static str) -> Option<Link> {
        match (self.is_withdrawn, self.is_rationed) {
            (true, _) => Some(Link::Declined(signal)),
            (false, true) => Some(Link::Rationed(signal)),
            (false, false) => None,
        }
    }

    pub fn read_back(&mut self, now: Instant, value: f64) {
        // What the equipment holds at start-up needs no write.
        let (_, held) = *self
            .held
            .get_or_insert((Instant(i64::MIN), Target::Value(value)));
        match held {
            Target::Value(held) if !same(held, value) => self.doubt(now),
            _ => self.confirm(now),
        }
    }

    /// The equipment holds what it should.
    pub fn confirm(&mut self, now: Instant) {
        self.differs = None;
        self.repeated = false;
        if let Some(decline) = self.decline.as_mut().filter(|_| self.is_commanding) {
            decline.taken.get_or_insert(now);
        }
    }

    /// The place holds `value`, which is not Warmgrid's to change.
    pub fn rest_at(&mut self, value: f64) {
        let since = self.held.map_or(Instant(i64::MIN), |(at, _)| at);
        self.held = Some((since, Target::Value(value)));
        self.is_commanding = false;
        self.differs = None;
    }

    /// Nothing is known of the place any more.
    pub fn forget(&mut self) {
        self.held = None;
        self.is_commanding = false;
        self.differs = None;
    }

    /// The write of that time never reached the equipment.
    pub fn refund(&mut self, asked_at: Option<Instant>) {
        if let Some(place) = self.writes.iter().rposition(|&at| Some(at) == asked_at) {
            self.writes.remove(place);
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
        if self.is_withdrawn {
            return false;
        }
        self.repeated = self.bears_a_repeat(now) && !self.repeated;
        if !self.repeated {
            self.note_decline(now);
        }
        self.repeated
    }

    fn note_decline(&mut self, now: Instant) {
        let doublings = self.decline.map_or(0, |last| last.doublings + 1);
        self.decline = Some(Decline {
            at: now,
            doublings: doublings.min(MOST_DOUBLINGS),
            taken: None,
        });
        self.is_withdrawn = true;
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
        self.is_commanding && self.differs.is_some() && is_overdue
    }

    /// The day's last write is saved for the withdrawal.
    fn is_spent(&self, now: Instant) -> bool {
        let today = self.writes.iter().filter(|&&at| is_today(now, at));
        self.rate_limit
            .writes_per_day
            .is_some_and(|most| today.count() + 2 > most)
    }

    /// Returns what to write now. `withdrawal` is what the place should hold without a command.
    pub fn want(
        &mut self,
        now: Instant,
        wanted: Wanted,
        withdrawal: Option<Target>,
    ) -> Option<Target> {
        self.decline.take_if(|decline| decline.is_over(now));
        self.is_withdrawn = self.decline.is_some_and(|it| it.withdraws(now));
        let asked = match wanted {
            Wanted::Value(value) => Some(Target::Value(value)),
            Wanted::Withdrawn => withdrawal,
            Wanted::AsItIs => None,
        };
        let Some(asked) = asked else {
            self.is_rationed = false;
            if wanted == Wanted::Withdrawn {
                self.forget();
            }
            return None;
        };
        let repeat = self.needs_repeating(now);
        let held = self.held();
        let is_spent = self.is_spent(now);
        let needs_write = Some(asked) != withdrawal && (Some(asked) != held || repeat);
        self.is_rationed = is_spent && (self.is_rationed || needs_write);
        let target = if self.is_withdrawn || self.is_rationed {
            withdrawal?
        } else {
            asked
        };
        let is_withdrawal = Some(target) == withdrawal;
        let is_due = match target {
            // A withdrawal that has not arrived is repeated whatever the budget says.
            _ if Some(target) == held => repeat,
            Target::Value(value) => !self.must_wait(now, value, withdrawal),
            Target::Relinquished => true,
        };
        // A new value comes in place of a repeat, and must not hide the lapse.
        if is_due && !is_withdrawal && self.has_lapsed(now) && !self.bears_a_repeat(now) {
            self.note_decline(now);
        }
        if is_due || Some(target) == held {
            self.is_commanding = !is_withdrawal;
        }
        is_due.then(|| self.write(now, target))
    }

    pub fn write(&mut self, now: Instant, target: Target) -> Target {
        self.held = Some((now, target));
        self.differs.take_if(|_| target == Target::Relinquished);
        self.spend(now);
        target
    }

    pub fn spend(&mut self, now: Instant) {
        if self.has_budget() {
            self.writes.retain(|&at| is_today(now, at));
            self.writes.push(now);
        }
    }
}

fn is_today(now: Instant, at: Instant) -> bool {
    now.minutes_since(at).abs() < DAY_MINUTES
}

#[cfg(test)]
mod tests {
    use super::*;

    const OFF: Option<Target> = Some(Target::Value(0.0));

    /// The minutes and values of the writes, where the equipment is off at first and makes `takes` of each.
    fn writes(
        writer: &mut Writer,
        minutes: i64,
        wanted: impl Fn(i64) -> f64,
        takes: fn(f64) -> f64,
    ) -> Vec<(i64, f64)> {
        let mut writes = Vec::new();
        let mut holds = 0.0;
        for minute in 0..minutes {
            let now = Instant(60 * minute);
            writer.read_back(now, holds);
            if let Some(Target::Value(value)) = writer.want(now, Wanted::Value(wanted(minute)), OFF)
            {
                holds = takes(value);
                writes.push((minute, value));
            }
        }
        writes
    }

    #[test]
    fn only_changes_are_written_and_only_the_safe_value_within_the_hold_time() {
        let wanted = |minute| f64::from(minute >= 3 && minute != 5);
        assert_eq!(
            writes(
                &mut Writer::new(RateLimit::default(), 0.0),
                30,
                wanted,
                |it| it
            ),
            [(3, 1.0), (5, 0.0), (6, 1.0)]
        );
        let held = RateLimit {
            hold_minutes: 10.0,
            writes_per_day: None,
        };
        assert_eq!(
            writes(&mut Writer::new(held, 0.0), 30, wanted, |it| it),
            [(3, 1.0), (5, 0.0), (15, 1.0)]
        );
    }

    #[test]
    fn a_declined_command_is_repeated_once_then_withdrawn_and_tried_ever_more_seldom() {
        let mut writer = Writer::new(RateLimit::default(), 0.0);
        let writes = writes(&mut writer, 240, |_| 1.0, |_| 0.0);
        assert_eq!(writes[..3], [(0, 1.0), (3, 1.0), (6, 0.0)]);
        let withdrawals = writes.iter().filter(|(_, value)| *value == 0.0);
        let minutes: Vec<i64> = withdrawals.map(|(minute, _)| *minute).collect();
        assert_eq!(minutes, [6, 24, 57, 123]);
        assert_eq!(
            writer.link("set_pump_on"),
            Some(Link::Declined("set_pump_on"))
        );
    }

    #[test]
    fn a_command_that_keeps_lapsing_is_reported_though_new_values_come_before_any_repeat() {
        let first_declined = |lasts_minutes: i64, wanted: fn(i64) -> i64| {
            let mut writer = Writer::new(RateLimit::default(), 0.0);
            let mut written = -9;
            let mut holds = 0.0;
            (0..60).find(|&minute| {
                let now = Instant(60 * minute);
                let is_held = minute - written <= lasts_minutes;
                writer.read_back(now, if is_held { holds } else { 0.0 });
                let wanted = Wanted::Value(wanted(minute) as f64);
                if let Some(Target::Value(value)) = writer.want(now, wanted, OFF) {
                    written = minute;
                    holds = value;
                }
                writer.link("set_pump_kw").is_some()
            })
        };
        let changing = |minute| 5 + minute / 2 % 2;
        assert_eq!(first_declined(1, |_| 1), Some(12));
        assert_eq!(first_declined(1, changing), Some(6));
        assert_eq!(first_declined(2, changing), None);
    }

    #[test]
    fn a_flash_register_keeps_its_last_write_for_the_withdrawal() {
        let flash = RateLimit {
            hold_minutes: 0.0,
            writes_per_day: Some(13),
        };
        let mut writer = Writer::new(flash, 0.0);
        let writes = writes(
            &mut writer,
            1440,
            |minute| (45 + minute / 15 % 2) as f64,
            |it| it,
        );
        assert_eq!((writes.len(), writes[12].1), (13, 0.0));
        assert_eq!(
            writer.link("set_hot_water_c"),
            Some(Link::Rationed("set_hot_water_c"))
        );
    }
}
