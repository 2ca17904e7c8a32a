//! From what a driver reports to what the keeper and the writer go by.

use warmgrid_site::{Custody, Instant, Place, SgReady};

use super::{Leave, Output, Purpose};
use crate::outbox::Progress;
use crate::slot::Feedback;
use crate::writing::is_within;
use crate::writing::keeper::Sight;
use crate::writing::plausible::{Shown, judge};
use crate::writing::writer::Target;

impl Output {
    fn sight(&self, now: Instant, feedback: &Feedback) -> Option<Sight> {
        let wire = feedback.heard?;
        let shown = match self.purpose {
            Purpose::Mode => Shown::Plausible,
            _ => judge(&self.slot, wire),
        };
        let is_recent = |at: Option<Instant>| {
            at.is_some_and(|at| is_within(now, at, self.writer.take_minutes + 1.0))
        };
        let is_answered =
            feedback.was_echoed || feedback.was_cut || feedback.progress == Progress::Refused;
        // A stop goes by the first reading after the acknowledgement, unless the place is known to be slow.
        let is_trusted = self.is_releasing && !self.is_read_back_late() && feedback.is_fresh;
        let is_under_way = matches!(feedback.progress, Progress::Waiting | Progress::Going);
        (shown != Shown::Blank).then_some(Sight {
            wire,
            is_plausible: shown == Shown::Plausible,
            may_be_answer: feedback.has_left && !is_answered && is_recent(self.asked_at),
            is_echo: feedback.has_left && feedback.was_echoed,
            may_change: is_recent(self.overtaken_at) && (is_under_way || !is_trusted),
        })
    }

    /// Takes in what the driver has found.
    pub fn listen(&mut self, now: Instant, leave: Leave) {
        self.leave = leave;
        if leave == Leave::Unstored {
            self.slot.outbox(|outbox| {
                if outbox.waiting().is_some_and(|it| it.receipt.is_some()) {
                    outbox.cancel();
                }
            });
        }
        let feedback = self.slot.feedback();
        let sight = self.sight(now, &feedback);
        if let Some(sight) = sight.filter(|_| self.is_inherited) {
            self.take_over(now, sight.wire);
        }
        let is_returned =
            !self.is_readable(&feedback) && feedback.progress == Progress::Acknowledged;
        if let Some(keeper) = self.keeper_mut() {
            if feedback.was_echoed {
                keeper.note_echo();
            }
            keeper.observe(now, sight);
            if is_returned && matches!(keeper.custody(), Custody::Returning { .. }) {
                keeper.note_returned();
            }
        }
        match self.keeper().map(|it| (it.custody(), it.original())) {
            Some((Custody::Yielded { .. }, _)) => self.rest(None),
            Some((Custody::Untouched, original)) if !self.lapses() => self.rest(original),
            _ => self.inform_writer(now),
        }
    }

    /// The first reading after an earlier process left a command.
    fn take_over(&mut self, now: Instant, wire: f64) {
        self.is_inherited = false;
        let is_back = self.keeper().map_or_else(
            || self.withdrawal(now) == Some(Target::Value(wire)),
            |keeper| keeper.is_original(wire),
        );
        let is_return_uncounted = self.keeper().is_some_and(|it| {
            !matches!(it.custody(), Custody::Returning { .. }) && !it.is_command(wire)
        });
        if !is_back {
            self.inherited_at = self.is_standing().then_some(now);
        }
        if is_return_uncounted {
            // That process may have handed back without being able to store it.
            self.writer.spend(now);
        }
    }

    /// Nothing of Warmgrid's is there, or may go there.
    fn rest(&mut self, held: Option<f64>) {
        self.slot.outbox(|outbox| outbox.cancel());
        self.settle_budget();
        match held {
            Some(wire) => self.writer.rest_at(wire),
            None => self.writer.forget(),
        }
    }

    /// Gives the budget back a write that has not left and never will. Returns whether there was one.
    pub(super) fn settle_budget(&mut self) -> bool {
        let feedback = self.slot.feedback();
        let is_void =
            self.is_unpaid && !feedback.has_left && feedback.progress != Progress::Waiting;
        if is_void {
            self.writer.refund(self.asked_at);
        }
        self.is_unpaid &= !is_void && !feedback.has_left;
        is_void
    }

    /// Some controllers take SG-Ready's inputs and ignore them.
    fn is_without_effect(&self) -> bool {
        let state = self
            .effect
            .as_ref()
            .and_then(|slot| SgReady::numbered(slot.to_signal(slot.heard()?)));
        let (Some(state), Some(Target::Value(wire))) = (state, self.writer.held()) else {
            return false;
        };
        let expected = match self.slot.point.signal {
            "set_sg_ready_contact_1" => f64::from(state.contacts()[0]),
            "set_sg_ready_contact_2" => f64::from(state.contacts()[1]),
            _ => state.number(),
        };
        self.slot.to_signal(wire) != expected
    }

    fn inform_writer(&mut self, now: Instant) {
        let is_void = self.settle_budget();
        let feedback = self.slot.feedback();
        if is_void && feedback.progress != Progress::Needless {
            self.writer.forget();
        }
        let is_topic = matches!(self.slot.point.place, Place::Topic(_));
        let is_failing = feedback.progress == Progress::Refused || feedback.traits.is_overridden;
        match feedback.heard {
            _ if matches!(feedback.progress, Progress::Waiting | Progress::Going) => {}
            _ if self.writer.is_commanding
                && (feedback.traits.is_overridden || self.is_without_effect()) =>
            {
                self.writer.doubt(now)
            }
            _ if is_failing && self.writer.held() == Some(Target::Relinquished) => {
                self.writer.doubt(now)
            }
            // A topic's state holds until another is published.
            Some(wire) if feedback.is_fresh || is_topic => self.writer.read_back(now, wire),
            _ if feedback.progress == Progress::Refused => self.writer.doubt(now),
            _ if !feedback.has_left => {}
            _ if !self.is_readable(&feedback) => self.writer.confirm(now),
            // A place that has been given no value has none to show.
            _ if is_topic && self.writer.held() == Some(Target::Relinquished) => {
                self.writer.confirm(now)
            }
            _ if is_topic => self.writer.doubt(now),
            _ => {}
        }
    }
}
