//! What a person is shown of a written place.

use warmgrid_site::{Custody, Holder, Instant, SettingStatus, SettingTrouble};

use super::{Leave, Output, Purpose};
use crate::outbox::Progress;
use crate::writing::is_within;
use crate::writing::keeper::{Keeper, STEADY_MINUTES};
use crate::writing::writer::Target;

impl Output {
    pub(super) fn holder(&self) -> Holder {
        let feedback = self.slot.feedback();
        let is_sent = self.is_releasing
            && self.is_read_back_late()
            && feedback.progress == Progress::Acknowledged;
        match self.keeper().map(Keeper::custody) {
            _ if self.is_standing() && is_sent => Holder::Sent,
            _ if self.is_standing() && self.is_releasing => Holder::Returning,
            Some(Custody::Returning { .. }) => Holder::Returning,
            _ if self.is_standing() => Holder::Warmgrid,
            // A command may have come back while nobody was looking, or be missing from a back-up.
            Some(_) if self.is_inherited && self.is_releasing => Holder::Returning,
            Some(Custody::Yielded { .. }) => Holder::SomebodyElse,
            Some(Custody::Unknown) => Holder::Unknown,
            _ => Holder::Equipment,
        }
    }

    fn trouble(&self, now: Instant) -> Option<SettingTrouble> {
        let minutes = self.writer.take_minutes + STEADY_MINUTES;
        let is_overdue = self.asked_at.is_some_and(|at| !is_within(now, at, minutes))
            || self.writer.has_declined();
        let writes = self.leave != Leave::Shadow;
        // A connection that fails has an alarm of its own.
        let feedback = self.slot.feedback();
        let is_reached = feedback.heard.is_some() || !feedback.was_cut;
        Some(match self.keeper().map(|it| (it, it.custody())) {
            Some((
                _,
                Custody::Yielded {
                    is_disputed: true, ..
                },
            )) => SettingTrouble::Disputed,
            Some((
                _,
                Custody::Yielded {
                    is_over_command: true,
                    ..
                },
            )) => SettingTrouble::Overwritten,
            Some((_, Custody::Returning { .. }))
                if is_overdue
                    && self
                        .overtaken_at
                        .is_none_or(|at| !is_within(now, at, minutes)) =>
            {
                SettingTrouble::NotReturned
            }
            Some((keeper, _))
                if writes
                    && is_reached
                    && keeper.lacks_original(now)
                    && !keeper.may_command(now) =>
            {
                SettingTrouble::NoOriginal
            }
            None if !writes && self.is_taken && is_overdue => SettingTrouble::NotReturned,
            _ if self.writer.has_declined() => SettingTrouble::Declined,
            _ if self
                .inherited_at
                .is_some_and(|at| is_within(now, at, STEADY_MINUTES)) =>
            {
                SettingTrouble::Inherited
            }
            _ => return None,
        })
    }

    pub fn status(&self, now: Instant) -> SettingStatus {
        let point = &self.slot.point;
        let original = match (self.keeper(), self.withdrawal(now)) {
            (Some(keeper), _) if keeper.is_displaced() => keeper.way_back(),
            (Some(keeper), _) => keeper.original(),
            (None, Some(Target::Value(wire))) => Some(wire),
            (None, _) => None,
        };
        let value = |wire: Option<f64>| {
            wire.map(|wire| self.slot.to_signal(wire))
                .filter(|it| it.is_finite())
        };
        SettingStatus {
            signal: point.signal.into(),
            connection: point.connection.to_string(),
            place: point.place.to_string(),
            is_main: self.purpose == Purpose::Main,
            holder: self.holder(),
            original: value(original),
            present: value(self.slot.heard()),
            trouble: self.trouble(now),
        }
    }
}
