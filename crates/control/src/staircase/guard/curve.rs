//! The last word on a move of the heating curve. The plant's own curve is always allowed.

use warmgrid_site::{Actuation, BoostFor};
use warmgrid_wire::Condition;

use super::AllowedCommand;
use crate::AlarmManager;
use crate::hysteresis::Hysteresis;
use crate::staircase::model::Snapshot;
use crate::staircase::plan::ControlRequest;

/// A room that has left the band must be this far inside it again.
const RECOVERED_K: f64 = 0.1;

#[derive(Clone, Debug, Default)]
pub(super) struct CurveGuard {
    cold: Hysteresis,
    warm: Hysteresis,
}

impl CurveGuard {
    pub fn rule(
        &mut self,
        snapshot: &Snapshot,
        actuation: &Actuation,
        request: &ControlRequest,
        allowed: &mut AllowedCommand,
        alarms: &mut AlarmManager,
    ) {
        let Some(input) = actuation.curve else {
            return;
        };
        let channel = input.channel;
        channel.set(&mut allowed.steering, None);
        let curve_c = snapshot.rated.curve.at(snapshot.outdoor_c).min_c;
        let boosted = request.boost.map(|it| it.curve(input, curve_c));
        let measured = snapshot.rated.room_band.zip(snapshot.rooms);
        // Only a person's order moves the curve of rooms that are not measured.
        if snapshot.outdoor_c.is_none() || (measured.is_none() && boosted.is_none()) {
            return;
        }
        let spare_k = snapshot
            .rooms_spare_k(request.rooms_slack_k())
            .unwrap_or(0.0);
        let request = boosted.or(request.steering).unwrap_or_default();
        let mut is_cold = false;
        let mut is_warm = false;
        if let Some((band, rooms)) = measured {
            is_cold = self.cold.switch(spare_k < 0.0, spare_k > RECOVERED_K);
            is_warm = self.warm.switch(
                rooms.warmest_c > band.max_c,
                rooms.warmest_c < band.max_c - RECOVERED_K,
            );
        }
        let shift_k = request.curve_shift_k(curve_c);
        let cannot_be_held =
            snapshot.headroom.is_some() && !actuation.direct && actuation.limit.is_none();
        if (shift_k < 0.0 && is_cold) || (shift_k > 0.0 && is_warm) {
            alarms.note(Condition::RoomsAtBand);
        } else if shift_k > 0.0 && cannot_be_held {
            alarms.note(Condition::GridLimit);
        } else if curve_c + shift_k <= snapshot.rated.flow_max_c
            && !snapshot.is_blind
            && !snapshot.has_pump_away
        {
            channel.set(&mut allowed.steering, channel.get(&request));
            if boosted.is_some() && channel.get(&request).is_some() {
                alarms.note(Condition::Boosted(BoostFor::Rooms));
            }
        }
    }
}
