//! One place that is written: what its driver reports goes to its keeper and its writer, and what they decide goes out.
//!
//! A setting of the equipment's own has a keeper. Any other place, such as a relay, is Warmgrid's alone and has a
//! safe value. Of that, only whether Warmgrid has written there is stored.

mod listen;
mod release;
mod status;

use warmgrid_site::{Custody, Instant, Link, Place, Point, RateLimit, Safe, SavedSetting};

use super::keeper::{Keeper, Terms};
use super::plausible::{Shown, judge};
use super::writer::{Target, Writer};
use crate::Wanted;
use crate::outbox::{Parcel, Progress};
use crate::slot::{Feedback, NO_VALUE, Slot};

/// An actor's word keeps a command that lapses up for this long.
const UPKEEP_SECONDS: f64 = 150.0;
/// Repeats may come this much sooner than they must, since drivers go in rounds.
const ROUND_SECONDS: f64 = 12.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Purpose {
    Main,
    Mode,
    Further,
    /// A simulated plant takes any command back without another in its place.
    Simulated,
}

/// What its actor may do in this minute.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Leave {
    /// It only puts back what an earlier process left.
    #[default]
    Shadow,
    /// It displaces no setting, since the disk fails.
    Unstored,
    Full,
}

pub(crate) struct Write {
    pub slot: Slot,
    pub parcel: Parcel,
    /// It displaces a setting, so its record must be on the disk first.
    pub needs_record: bool,
}

pub(crate) struct Output {
    pub slot: Slot,
    /// Where the pump shows the SG-Ready state that it is really in.
    pub effect: Option<Slot>,
    pub(super) writer: Writer,
    purpose: Purpose,
    leave: Leave,
    keeper: Option<Keeper>,
    /// Without a keeper: whether a command may stand there.
    is_taken: bool,
    /// An earlier process's command may stand, and the place has not been read yet. Once it has, the time of that.
    is_inherited: bool,
    inherited_at: Option<Instant>,
    /// When the newest write was asked for, and until when the one before it may yet come to show.
    asked_at: Option<Instant>,
    overtaken_at: Option<Instant>,
    /// The newest write has been counted in the budget, and is not known to have left.
    is_unpaid: bool,
    is_releasing: bool,
}

fn terms(slot: &Slot) -> Terms {
    let point = &slot.point;
    let lapses = point.delivery.repeat_seconds.is_some();
    let terms = Terms {
        lapses,
        ..Terms::default()
    };
    match point.safe {
        Safe::Untouched => Terms {
            is_never_returned: true,
            ..terms
        },
        Safe::Stated(value) => Terms {
            stated: Some(slot.to_wire(value)),
            ..terms
        },
        Safe::Usual(value) => Terms {
            substitute: Some(slot.to_wire(value)),
            is_substitute_normal: true,
            ..terms
        },
        Safe::Found { otherwise } => Terms {
            substitute: lapses.then(|| slot.to_wire(otherwise)),
            ..terms
        },
    }
}

impl Output {
    pub(super) fn new(point: &Point, purpose: Purpose) -> Self {
        Self::of_slot(Slot::new(point, true), purpose)
    }

    pub(super) fn of_slot(slot: Slot, purpose: Purpose) -> Self {
        let point = &slot.point;
        let lapses = point.delivery.repeat_seconds.is_some();
        let is_setting = matches!(point.safe, Safe::Found { .. })
            || (!lapses && (point.is_setting() || purpose == Purpose::Mode));
        let is_kept = is_setting && point.place.is_read_back() && purpose != Purpose::Simulated;
        Self {
            effect: point
                .delivery
                .effect
                .as_deref()
                .filter(|_| purpose == Purpose::Main)
                .map(|it| Slot::new(it, false)),
            writer: Writer::new(RateLimit::of(point), point.delivery.settle_seconds),
            keeper: is_kept.then(|| Keeper::new(terms(&slot))),
            slot,
            purpose,
            leave: Leave::default(),
            is_taken: false,
            is_inherited: false,
            inherited_at: None,
            asked_at: None,
            overtaken_at: None,
            is_unpaid: false,
            is_releasing: false,
        }
    }

    pub(super) fn is_at(&self, point: &Point) -> bool {
        let own = &self.slot.point;
        own.connection == point.connection && own.place == point.place
    }

    fn lapses(&self) -> bool {
        self.slot.point.delivery.repeat_seconds.is_some()
    }

    /// `None` until a BACnet device has said so.
    fn can_relinquish(&self) -> Option<bool> {
        match self.slot.point.place {
            _ if self.purpose == Purpose::Simulated => Some(true),
            Place::Object(_) => self.slot.feedback().traits.has_priorities,
            _ => Some(false),
        }
    }

    /// A priority array keeps the equipment's own setting by itself.
    fn keeper(&self) -> Option<&Keeper> {
        self.keeper
            .as_ref()
            .filter(|_| self.can_relinquish() != Some(true))
    }

    fn keeper_mut(&mut self) -> Option<&mut Keeper> {
        let is_needed = self.can_relinquish() != Some(true);
        self.keeper.as_mut().filter(|_| is_needed)
    }

    fn needs_record(&self) -> bool {
        self.keeper.is_some() && !self.lapses()
    }

    fn is_readable(&self, feedback: &Feedback) -> bool {
        self.slot.point.place.is_read_back() && !feedback.traits.is_write_only
    }

    fn is_standing(&self) -> bool {
        self.is_taken || self.keeper().is_some_and(Keeper::is_displaced)
    }

    /// What it should hold without a command. `None` leaves it as it is.
    pub(super) fn withdrawal(&self, now: Instant) -> Option<Target> {
        if let Some(keeper) = self.keeper() {
            return keeper.withdrawal(now).map(Target::Value);
        }
        let was_written = self.is_taken || self.writer.held().is_some();
        let wire = |value| Some(Target::Value(self.slot.to_wire(value)));
        match self.slot.point.safe {
            Safe::Stated(value) => wire(value),
            _ if self.can_relinquish() == Some(true) => was_written.then_some(Target::Relinquished),
            Safe::Usual(value) => wire(value),
            Safe::Found { otherwise } if was_written => wire(otherwise),
            Safe::Found { .. } | Safe::Untouched => None,
        }
    }

    /// Whether an earlier process's setting has yet to be compared with the equipment.
    pub fn is_unread(&self) -> bool {
        self.is_inherited && self.keeper().is_some()
    }

    pub fn is_kept_off(&self, now: Instant) -> bool {
        self.can_relinquish().is_none()
            || self.keeper().is_some_and(|keeper| !keeper.may_command(now))
            || (self.leave == Leave::Unstored && self.needs_record())
    }

    pub fn link(&self, now: Instant) -> Option<Link> {
        let signal = self.slot.point.signal;
        let kept_off = self.is_kept_off(now).then_some(Link::KeptOff(signal));
        self.writer.link(signal).or(kept_off)
    }

    /// Whether a new command has to wait for the connection.
    fn is_out_of_reach(&self) -> bool {
        let feedback = self.slot.feedback();
        let is_read =
            |wire| self.purpose == Purpose::Mode || judge(&self.slot, wire) != Shown::Blank;
        let is_unread = self.keeper().is_some_and(|it| it.original().is_some())
            && self.is_readable(&feedback)
            && !feedback.heard.is_some_and(is_read);
        is_unread || (self.writer.has_budget() && feedback.progress == Progress::Going)
    }

    /// Whether `wanted` could not be written in this minute, for its hold time or its connection.
    pub(super) fn must_wait(&self, now: Instant, wanted: Wanted) -> bool {
        let Wanted::Value(value) = wanted else {
            return false;
        };
        let wire = self.slot.to_wire(value);
        self.is_out_of_reach() || self.writer.must_wait(now, wire, self.withdrawal(now))
    }

    /// `wanted` is the signal's value.
    pub fn want(&mut self, now: Instant, wanted: Wanted) -> Option<Write> {
        self.is_releasing = false;
        let is_unlisted = self.keeper().is_some_and(Keeper::is_unlisted) && self.is_inherited;
        if self.can_relinquish().is_none()
            || is_unlisted
            || (self.leave == Leave::Shadow && !self.is_standing())
        {
            return None;
        }
        let wanted = match wanted {
            _ if self.leave == Leave::Shadow || self.is_kept_off(now) => Wanted::Withdrawn,
            Wanted::Value(_) if self.is_out_of_reach() => Wanted::AsItIs,
            Wanted::Value(value) => Wanted::Value(self.wire_for(now, value)),
            other => other,
        };
        let withdrawal = self.withdrawal(now);
        let mut target = self.writer.want(now, wanted, withdrawal);
        if let Some(seconds) = self.slot.point.delivery.repeat_seconds {
            let is_kept_up = wanted != Wanted::Withdrawn && self.writer.link("").is_none();
            // What the equipment holds already would lapse too.
            if is_kept_up && self.writer.held() != self.slot.latest().map(Target::Value) {
                target = target.or(self.writer.held());
            }
            let repeats = (UPKEEP_SECONDS / (seconds - ROUND_SECONDS)).ceil() as u32;
            self.slot
                .outbox(|outbox| outbox.repeats_left = if is_kept_up { repeats } else { 0 });
        }
        let write = target.map(|target| self.write(now, target, Some(target) != withdrawal));
        if wanted != Wanted::AsItIs
            && !self.writer.is_commanding
            && self.writer.held() == withdrawal
        {
            self.keeper_mut().into_iter().for_each(Keeper::hand_back);
            self.is_taken &=
                self.leave != Leave::Shadow || write.is_some() || !self.holds(withdrawal);
        }
        write
    }

    fn wire_for(&self, now: Instant, value: f64) -> f64 {
        let wire = self.slot.to_wire(value);
        let signal = self.slot.point.signal;
        let is_level =
            self.purpose != Purpose::Mode && (signal.ends_with("_c") || signal.ends_with("_k"));
        match self.keeper() {
            Some(keeper) if is_level => keeper.distinct(now, wire),
            _ => wire,
        }
    }

    fn write(&mut self, now: Instant, target: Target, is_command: bool) -> Write {
        self.slot.outbox(|outbox| {
            let repeats_left = outbox.repeats_left;
            outbox.cancel();
            outbox.repeats_left = repeats_left;
        });
        self.settle_budget();
        let feedback = self.slot.feedback();
        if feedback.has_left && !feedback.was_echoed && feedback.progress != Progress::Refused {
            self.overtaken_at = Some(now);
        }
        self.asked_at = Some(now);
        self.is_unpaid = true;
        let wire = match target {
            Target::Value(wire) => wire,
            Target::Relinquished => NO_VALUE,
        };
        let over = self.keeper().and_then(Keeper::replaceable);
        match self.keeper_mut() {
            Some(keeper) if is_command => keeper.note_command(wire),
            Some(_) => {}
            None => self.is_taken |= is_command,
        }
        Write {
            slot: self.slot.clone(),
            parcel: Parcel {
                wire,
                over,
                is_last: self.is_releasing,
                ..Parcel::default()
            },
            needs_record: is_command && self.needs_record(),
        }
    }

    pub fn saved(&self) -> SavedSetting {
        let mut saved = self.keeper().map(Keeper::saved).unwrap_or_default();
        if self.is_taken {
            saved.custody = Custody::Displaced {
                commands: Vec::new(),
            };
        }
        // A command that lapses changes too often to be written down, and is soon gone.
        if let Custody::Displaced { commands } | Custody::Returning { commands } =
            &mut saved.custody
            && self.lapses()
        {
            commands.clear();
        }
        saved.writes.clone_from(&self.writer.writes);
        saved
    }

    pub fn resume(&mut self, saved: &SavedSetting, is_outdated: bool) {
        let is_outdated = is_outdated || saved.is_outdated;
        self.writer.writes.clone_from(&saved.writes);
        self.is_inherited = saved.may_stand()
            || saved.interrupted.is_some()
            || (is_outdated && saved.original.is_some());
        let is_object = matches!(self.slot.point.place, Place::Object(_));
        match &mut self.keeper {
            Some(keeper) if saved.original.is_some() || !is_object => {
                keeper.resume(saved, is_outdated)
            }
            _ => self.is_taken = saved.may_stand(),
        }
    }
}
