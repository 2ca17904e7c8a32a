//! The hand-back at a stop, which has seconds where the service has minutes.

use warmgrid_site::{Instant, Place};

use super::{Leave, Output, Write};
use crate::outbox::{Progress, same};
use crate::writing::keeper::Keeper;
use crate::writing::writer::Target;

/// A stop does not wait for a place that is read back later than this.
const LONGEST_WAIT_SECONDS: f64 = 4.0;

impl Output {
    pub(super) fn is_read_back_late(&self) -> bool {
        self.slot.point.delivery.settle_seconds > LONGEST_WAIT_SECONDS
    }

    /// Whether the driver has shown that a place without a keeper holds `target`.
    pub(super) fn holds(&self, target: Option<Target>) -> bool {
        let feedback = self.slot.feedback();
        let is_acknowledged = feedback.progress == Progress::Acknowledged;
        match target {
            None => true,
            _ if matches!(feedback.progress, Progress::Waiting | Progress::Going) => false,
            Some(Target::Relinquished) => {
                feedback.was_echoed && self.slot.latest().is_some_and(f64::is_nan)
            }
            Some(Target::Value(wire)) if !self.is_readable(&feedback) => {
                is_acknowledged && self.slot.latest() == Some(wire)
            }
            Some(Target::Value(wire)) => {
                let is_current =
                    feedback.is_fresh || matches!(self.slot.point.place, Place::Topic(_));
                is_current && feedback.heard.is_some_and(|heard| same(heard, wire))
            }
        }
    }

    /// For a stop. It is called again and again, until nothing is owed or the time is up.
    pub fn release(&mut self, now: Instant, leave: Leave) -> Option<Write> {
        let is_first = !std::mem::replace(&mut self.is_releasing, true);
        if is_first {
            self.slot.outbox(|outbox| outbox.repeats_left = 0);
            self.keeper_mut().into_iter().for_each(Keeper::hand_back);
            // Whatever a relay shows, it gets its safe value.
            self.is_taken |=
                self.keeper.is_none() && self.can_relinquish().is_some() && leave != Leave::Shadow;
        }
        self.listen(now, leave);
        self.keeper_mut().into_iter().for_each(Keeper::hand_back);
        let write = self.next_release(now);
        self.slot.watch(self.holder().is_owed());
        write
    }

    fn next_release(&mut self, now: Instant) -> Option<Write> {
        if !self.is_standing() || self.can_relinquish().is_none() {
            return None;
        }
        let feedback = self.slot.feedback();
        let withdrawal = self.withdrawal(now);
        let was_asked = self.slot.outbox(|outbox| {
            let parcel = outbox
                .parcel
                .as_ref()
                .filter(|_| outbox.progress != Progress::Idle);
            parcel.is_some_and(|parcel| match withdrawal {
                // Only a place with a budget is trusted to have what was sent before the stop.
                _ if !(parcel.is_last || (self.writer.has_budget() && outbox.has_left)) => false,
                Some(Target::Value(wire)) => parcel.wire == wire,
                _ => parcel.wire.is_nan(),
            })
        });
        let is_trusted = was_asked || self.writer.has_budget() || withdrawal.is_none();
        if self.keeper().is_none() && is_trusted && self.holds(withdrawal) {
            self.is_taken = false;
            return None;
        }
        let is_due = match feedback.progress {
            _ if !was_asked => true,
            Progress::Idle | Progress::Waiting | Progress::Going => false,
            Progress::Refused | Progress::Skipped | Progress::Needless => true,
            // A write of an older connection may have come after it.
            Progress::Acknowledged => {
                feedback.is_fresh && !self.writer.has_budget() && !self.is_read_back_late()
            }
        };
        let is_unlisted = self.keeper().is_some_and(Keeper::is_unlisted) && self.is_inherited;
        let target = withdrawal.filter(|_| is_due && !is_unlisted)?;
        if feedback.progress == Progress::Refused && was_asked {
            self.writer.refund(self.asked_at);
        }
        self.writer.is_commanding = false;
        self.writer.write(now, target);
        Some(self.write(now, target, false))
    }
}
