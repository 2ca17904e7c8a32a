//! Keeps one of the equipment's own settings: whose value the place holds, and what must go back there.
//!
//! The states are those of [`Custody`]. All values are the wire's numbers.

use warmgrid_site::{Custody, Instant, Interrupted, Replaced, SavedSetting};

use super::{DAY_MINUTES, is_within};
use crate::outbox::same;

/// A first value counts as the original once it has stood for this long. A gateway that starts shows others.
pub(super) const STEADY_MINUTES: f64 = 5.0;
/// Somebody else's value is the new original once it has stood for this long. A disinfection is over sooner.
const LASTING_MINUTES: f64 = 240.0;
/// If that value is the original, Warmgrid keeps off for this long, which lets a technician finish.
const RESET_MINUTES: f64 = 60.0;
/// A value that may be a command of Warmgrid's waits this long for a person to look at it.
const DISPUTED_MINUTES: f64 = 7.0 * DAY_MINUTES;

/// What the site file says of the way back.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Terms {
    /// It goes back in place of the original, until somebody sets another at the equipment.
    pub stated: Option<f64>,
    /// It goes back where no original can be had.
    pub substitute: Option<f64>,
    /// The substitute is the equipment's normal state, and is written over whatever else is found at first.
    pub is_substitute_normal: bool,
    /// The last command stays.
    pub is_never_returned: bool,
    /// The equipment drops a command by itself, unless that is repeated.
    pub lapses: bool,
}

/// What the place shows.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sight {
    pub wire: f64,
    /// Whether it could be a setting of the equipment's own.
    pub is_plausible: bool,
    /// Whether it may be what the equipment has made of the newest write, which has not been read back as it was sent.
    pub may_be_answer: bool,
    /// Whether an earlier write may yet come to show.
    pub may_change: bool,
    /// Whether the newest write has brought it there.
    pub is_echo: bool,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Keeper {
    terms: Terms,
    custody: Custody,
    original: Option<f64>,
    replaced: Option<Replaced>,
    interrupted: Option<Interrupted>,
    /// While there is no original: when the watch began, and a plausible value with the time since which it has stood.
    watched_since: Option<Instant>,
    candidate: Option<(Instant, f64)>,
    /// Whether any command has been read back since the original was displaced, and whether the newest has.
    has_stood: bool,
    has_newest_stood: bool,
    /// The record comes from an earlier process, or even from a back-up, and the place has not been read since.
    is_resumed: bool,
    is_outdated: bool,
}

fn holds(values: &[f64], wire: f64) -> bool {
    values.iter().any(|&value| same(value, wire))
}

impl Keeper {
    pub fn new(terms: Terms) -> Self {
        Self {
            terms,
            ..Self::default()
        }
    }

    pub fn resume(&mut self, saved: &SavedSetting, is_outdated: bool) {
        *self = Self {
            custody: saved.custody.clone(),
            original: saved.original,
            replaced: saved.replaced,
            // A back-up does not know whether those commands have been given again, under the newer original.
            interrupted: saved
                .interrupted
                .clone()
                .filter(|it| !is_outdated || it.original == saved.original),
            is_resumed: true,
            is_outdated,
            ..Self::new(self.terms)
        };
    }

    pub fn saved(&self) -> SavedSetting {
        SavedSetting {
            custody: self.custody.clone(),
            original: self.original,
            replaced: self.replaced,
            interrupted: self.interrupted.clone(),
            is_outdated: self.is_outdated && self.original.is_some(),
            writes: Vec::new(),
        }
    }

    pub fn custody(&self) -> &Custody {
        &self.custody
    }

    pub fn is_displaced(&self) -> bool {
        matches!(
            self.custody,
            Custody::Displaced { .. } | Custody::Returning { .. }
        )
    }

    pub fn original(&self) -> Option<f64> {
        self.original
    }

    pub fn is_original(&self, wire: f64) -> bool {
        self.original.is_some_and(|original| same(original, wire))
    }

    /// What a hand-back leaves.
    pub fn way_back(&self) -> Option<f64> {
        let stated = self.terms.stated.filter(|_| self.replaced.is_none());
        stated.or(self.original).or(self.terms.substitute)
    }

    fn has_watched(&self, now: Instant) -> bool {
        self.watched_since
            .is_some_and(|since| !is_within(now, since, STEADY_MINUTES))
    }

    /// Whether it has been watched for long enough, and shows nothing that could be an original.
    pub fn lacks_original(&self, now: Instant) -> bool {
        match self.custody {
            Custody::Unknown => self.candidate.is_none() && self.has_watched(now),
            Custody::Yielded { since, .. } => {
                !is_within(now, since, LASTING_MINUTES + STEADY_MINUTES)
            }
            _ => false,
        }
    }

    pub fn may_command(&self, now: Instant) -> bool {
        match self.custody {
            Custody::Unknown if self.terms.lapses => self.has_watched(now),
            Custody::Unknown => {
                self.lacks_original(now)
                    && (self.way_back().is_some() || self.terms.is_never_returned)
            }
            Custody::Yielded { .. } => false,
            _ => true,
        }
    }

    /// What the place should hold while no command is wanted. `None` leaves it as it is.
    pub fn withdrawal(&self, now: Instant) -> Option<f64> {
        match self.custody {
            _ if self.terms.is_never_returned => None,
            Custody::Unknown if self.terms.is_substitute_normal && self.lacks_original(now) => {
                self.way_back()
            }
            Custody::Unknown | Custody::Yielded { .. } => None,
            Custody::Untouched => self.original,
            Custody::Displaced { .. } | Custody::Returning { .. } => self.way_back(),
        }
    }

    /// The commands that the place may hold now.
    fn commands(&self) -> &[f64] {
        match &self.custody {
            Custody::Unknown | Custody::Untouched | Custody::Yielded { .. } => &[],
            Custody::Displaced { commands } | Custody::Returning { commands }
                if self.has_newest_stood =>
            {
                &commands[commands.len().saturating_sub(1)..]
            }
            Custody::Displaced { commands } | Custody::Returning { commands } => commands,
        }
    }

    pub fn is_command(&self, wire: f64) -> bool {
        holds(self.commands(), wire)
    }

    /// The commands, and a hand-back that is under way.
    fn written(&self) -> Vec<f64> {
        let mut values = self.commands().to_vec();
        if matches!(self.custody, Custody::Returning { .. }) {
            values.extend(self.way_back());
        }
        values
    }

    /// Whether any value may be a command, since they were not written down.
    pub fn is_unlisted(&self) -> bool {
        self.is_displaced() && self.commands().is_empty()
    }

    /// The values that the next write may replace. `None` for any.
    pub fn replaceable(&self) -> Option<Vec<f64>> {
        let original = self.original.filter(|_| !self.is_unlisted())?;
        let mut values = self.written();
        // Once a command has stood, only somebody else can have brought the original back.
        if !self.has_stood || self.terms.lapses {
            values.push(original);
        }
        Some(values)
    }

    /// A timer that sets the very value which Warmgrid has written could not be noticed. So a command keeps one step
    /// clear of the value that the equipment had before its last change.
    pub fn distinct(&self, now: Instant, wire: f64) -> f64 {
        let before = self
            .replaced
            .filter(|it| is_within(now, it.at, DAY_MINUTES));
        match (before, self.original) {
            (Some(before), Some(original)) if same(before.original, wire) => {
                wire + (original - wire).clamp(-1.0, 1.0)
            }
            _ => wire,
        }
    }

    /// `wire` is about to be written, and is not the withdrawal.
    pub fn note_command(&mut self, wire: f64) {
        if self.custody == Custody::Untouched && self.is_original(wire) {
            return;
        }
        let mut commands = self.written();
        commands.retain(|&command| !same(command, wire));
        commands.push(wire);
        self.custody = Custody::Displaced { commands };
        self.has_newest_stood = false;
        // From now on this value stands in for the present original.
        if let Some(interrupted) = self
            .interrupted
            .as_mut()
            .filter(|it| it.original != self.original)
        {
            interrupted.commands.retain(|&command| !same(command, wire));
        }
    }

    /// The newest command has been read back, if only for a moment.
    pub fn note_echo(&mut self) {
        if matches!(self.custody, Custody::Displaced { .. }) {
            self.has_stood = true;
            self.has_newest_stood = true;
        }
    }

    /// No command is wanted any more.
    pub fn hand_back(&mut self) {
        let Custody::Displaced { commands } = &self.custody else {
            return;
        };
        if self.terms.is_never_returned {
            // Whatever it shows next is its own.
            self.original = None;
            self.note_returned();
        } else {
            self.custody = Custody::Returning {
                commands: commands.clone(),
            };
        }
    }

    /// The hand-back has been read back, or acknowledged by a place that cannot be read.
    pub fn note_returned(&mut self) {
        self.original = self.original.and(self.way_back());
        self.rest();
    }

    fn rest(&mut self) {
        self.custody = match self.original {
            Some(_) => Custody::Untouched,
            None => Custody::Unknown,
        };
        self.has_stood = false;
        self.has_newest_stood = false;
    }

    /// `None` while the place shows nothing, or a blank.
    pub fn observe(&mut self, now: Instant, sight: Option<Sight>) {
        self.watched_since.get_or_insert(now);
        if sight.is_some() && !matches!(self.custody, Custody::Yielded { .. }) {
            self.interrupted
                .take_if(|it| !is_within(now, it.at, DAY_MINUTES));
        }
        if self.custody == Custody::Unknown {
            return self.look_for_original(now, sight);
        }
        let Some(sight) = sight else { return };
        match self.custody {
            Custody::Untouched if self.is_original(sight.wire) => {}
            Custody::Untouched if self.terms.lapses && !sight.is_plausible => {
                self.original = None;
                self.rest();
            }
            Custody::Displaced { .. } | Custody::Returning { .. } => {
                self.observe_displaced(now, sight)
            }
            Custody::Yielded {
                theirs,
                since,
                is_disputed,
                ..
            } if same(theirs, sight.wire) => {
                let minutes = match is_disputed {
                    true => DISPUTED_MINUTES,
                    false if self.is_original(theirs) => RESET_MINUTES,
                    false => LASTING_MINUTES,
                };
                if sight.is_plausible && now.minutes_since(since).abs() >= minutes {
                    self.adopt(now, theirs);
                }
            }
            _ => self.observe_change(now, sight),
        }
        self.is_resumed = false;
        self.is_outdated = false;
    }

    fn look_for_original(&mut self, now: Instant, sight: Option<Sight>) {
        let Some(Sight { wire, .. }) = sight.filter(|it| it.is_plausible) else {
            self.candidate = None;
            return;
        };
        self.candidate.take_if(|(_, value)| !same(*value, wire));
        let (since, _) = *self.candidate.get_or_insert((now, wire));
        if now.minutes_since(since).abs() >= STEADY_MINUTES {
            self.candidate = None;
            self.original = Some(wire);
            self.rest();
        }
    }

    fn observe_displaced(&mut self, now: Instant, sight: Sight) {
        let wire = sight.wire;
        let is_returning = matches!(self.custody, Custody::Returning { .. });
        if is_returning && self.way_back().is_some_and(|back| same(back, wire)) {
            if !sight.may_change {
                if !sight.is_echo {
                    self.note_interruption(now);
                }
                self.note_returned();
            }
        } else if self.is_command(wire) {
            self.has_stood = true;
            self.has_newest_stood |= self.commands().last().is_some_and(|&it| same(it, wire));
        } else if self.is_original(wire) && (self.terms.lapses || !self.has_stood) {
            // The command has lapsed or was never taken, unless a programme has begun while no process was watching.
            if self.is_resumed && !self.terms.lapses {
                self.note_interruption(now);
            }
        } else if self.is_unlisted() || (sight.may_be_answer && !self.is_original(wire)) {
            // A device may take the nearest value that it allows.
            if let Custody::Displaced { commands } | Custody::Returning { commands } =
                &mut self.custody
            {
                commands.insert(0, wire);
                self.has_newest_stood = false;
            }
        } else if self.original.is_some() || sight.is_plausible {
            self.observe_change(now, sight);
        }
    }

    fn note_interruption(&mut self, now: Instant) {
        let mut commands = self.commands().to_vec();
        // A hand-back that was under way is listed too, and its return is no sign of a programme's end.
        commands.retain(|&it| !self.is_original(it));
        if commands.is_empty() {
            return;
        }
        // The programme that interrupted the earlier ones may still be running.
        if let Some(earlier) = self.interrupted.take_if(|it| it.original == self.original) {
            let others: Vec<_> = earlier
                .commands
                .into_iter()
                .filter(|&it| !holds(&commands, it))
                .collect();
            commands.extend(others);
        }
        self.interrupted = Some(Interrupted {
            original: self.original,
            commands,
            at: now,
        });
    }

    /// The place shows a value that Warmgrid has not just written.
    fn observe_change(&mut self, now: Instant, sight: Sight) {
        let wire = sight.wire;
        let is_yielded = matches!(
            self.custody,
            Custody::Yielded {
                is_over_command: true,
                ..
            }
        );
        if let Some(interrupted) = self.interrupted.take_if(|it| holds(&it.commands, wire)) {
            // A programme has ended, so whatever has been taken for the original since then was only its value.
            self.original = interrupted.original;
            self.replaced.take_if(|it| it.at >= interrupted.at);
        } else if !self.is_stray_command(sight) {
            let is_over_command = self.is_displaced() || is_yielded;
            self.note_interruption(now);
            self.custody = Custody::Yielded {
                theirs: wire,
                since: now,
                is_over_command,
                is_disputed: self.is_outdated && !self.is_original(wire),
            };
            return;
        }
        self.custody = Custody::Displaced {
            commands: vec![wire],
        };
        self.has_stood = true;
    }

    /// A block that is found after a restore is Warmgrid's own, and must not stand for days.
    fn is_stray_command(&self, sight: Sight) -> bool {
        self.is_outdated && self.terms.is_substitute_normal && !sight.is_plausible
    }

    fn adopt(&mut self, now: Instant, theirs: f64) {
        if let Some(original) = self.original.filter(|&it| !same(it, theirs)) {
            self.replaced = Some(Replaced { original, at: now });
        }
        self.original = Some(theirs);
        self.rest();
    }
}
