//! The last word on a move of the heating curve. The plant's own curve is always allowed.

use warmgrid_site::{Actuation, Steering};
use warmgrid_wire::Condition;

use super::Ruling;
use crate::Watch;
use crate::backup::Hysteresis;
use crate::staircase::model::Picture;
use crate::staircase::parts::rations::curve_channel;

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
        picture: &Picture,
        actuation: &Actuation,
        wish: Steering,
        ruling: &mut Ruling,
        watch: &mut Watch,
    ) {
        let Some(channel) = actuation.curve.map(|it| curve_channel(it.form)) else {
            return;
        };
        channel.set(&mut ruling.steering, None);
        let (Some(band), Some(rooms), Some(_)) =
            (picture.rated.room_band, picture.rooms, picture.outdoor_c)
        else {
            return;
        };
        let is_cold = self.cold.switch(
            rooms.coldest_c < band.min_c,
            rooms.coldest_c > band.min_c + RECOVERED_K,
        );
        let is_warm = self.warm.switch(
            rooms.warmest_c > band.max_c,
            rooms.warmest_c < band.max_c - RECOVERED_K,
        );
        let curve_c = picture.rated.curve.at(picture.outdoor_c).min_c;
        let shift_k = wish.curve_shift_k(curve_c);
        let cannot_be_held =
            picture.leeway.is_some() && !actuation.direct && actuation.limit.is_none();
        if (shift_k < 0.0 && is_cold) || (shift_k > 0.0 && is_warm) {
            watch.note(Condition::RoomsAtBand);
        } else if shift_k > 0.0 && cannot_be_held {
            watch.note(Condition::GridLimit);
        } else if curve_c + shift_k <= picture.rated.flow_max_c
            && !picture.is_blind
            && !picture.has_pump_away
        {
            channel.set(&mut ruling.steering, channel.get(&wish));
        }
    }
}
