//! Keeps plans from calling the pump's own heater.
//!
//! A pump calls it once its heating side has been short of the set-point for long, whatever the cause. So before a
//! plan's deficit has grown that far, the pump is asked for a few minutes for no more than it has.

use warmgrid_model::LoopCommand;
use warmgrid_site::{Actuation, Channel, SgReady, Steering, StoreId};
use warmgrid_wire::Condition;

use super::AllowedCommand;
use crate::AlarmManager;
use crate::staircase::estimate::NativeController;
use crate::staircase::model::Snapshot;

/// Every pump has heard a command after this long.
const EASING_MINUTES: f64 = 4.0;
/// Pumps differ in how small a deficit they count, so all above this is counted.
const COUNTED_FROM_K: f64 = 0.3;

#[derive(Clone, Debug, Default)]
pub(super) struct HeaterGuard {
    deficit_kelvin_minutes: f64,
    /// The set-point that stands meanwhile, and for how much longer.
    easing: Option<(f64, f64)>,
}

fn set_point_c((store, own): (StoreId, &NativeController), steering: &Steering) -> f64 {
    let demand = LoopCommand {
        set_point_c: steering.set_point_c[store]
            .or(steering.flow_c)
            .map(|c| c as f32),
        offset_k: steering.curve_offset_k.unwrap_or(0.0) as f32,
        sg_ready: steering.sg_ready,
    };
    own.controller
        .set_point_c(own.set_point_c as f32, &demand)
        .into()
}

impl HeaterGuard {
    pub fn rule(
        &mut self,
        snapshot: &Snapshot,
        actuation: &Actuation,
        is_planned: bool,
        allowed: &mut AllowedCommand,
        alarms: &mut AlarmManager,
    ) {
        let store = snapshot.rated.plant.curve_store();
        let Some((store, own, upper_c)) = store
            .and_then(|store| Some((store, snapshot.own[store]?, snapshot.own[store]?.upper_c?)))
        else {
            *self = Self::default();
            return;
        };
        let minutes = 60.0 * snapshot.hours;
        let short_k = set_point_c((store, &own), &snapshot.given) - upper_c;
        if short_k < COUNTED_FROM_K || own.rests {
            self.deficit_kelvin_minutes = 0.0;
        } else if snapshot
            .pump_for(store)
            .is_some_and(|it| it.observer.serving == Some(store))
        {
            self.deficit_kelvin_minutes += short_k * minutes;
        }
        // Only the rooms' sensors can show that they may do with less than the pump's own set-point.
        let rooms = snapshot.rooms.zip(snapshot.rated.room_band);
        let rooms_are_fine =
            rooms.is_some_and(|(rooms, band)| rooms.mean_c > band.min_c) && !own.rooms_are_owed;
        let eased_c = if rooms_are_fine {
            upper_c.floor()
        } else {
            upper_c.floor().max(own.set_point_c.ceil())
        };
        let is_due = self.deficit_kelvin_minutes > own.safe_kelvin_minutes
            && set_point_c((store, &own), &allowed.steering) > eased_c;
        let begins = is_due.then_some((eased_c, EASING_MINUTES));
        let goes_on = self
            .easing
            .map(|(c, left)| (c, left - minutes))
            .filter(|(_, left)| *left > 0.0);
        self.easing = goes_on.or(begins).filter(|_| is_planned);
        if let Some((eased_c, _)) = self.easing {
            ease((store, &own), actuation, eased_c, allowed);
            alarms.note(Condition::SparingHeater);
        }
    }
}

fn ease(
    (store, own): (StoreId, &NativeController),
    actuation: &Actuation,
    eased_c: f64,
    allowed: &mut AllowedCommand,
) {
    let steering = &mut allowed.steering;
    if steering.sg_ready > Some(SgReady::Normal) {
        steering.sg_ready = None;
        allowed.urgent.push(Channel::SgReady);
    }
    if set_point_c((store, own), steering) <= eased_c {
        return;
    }
    if let Some(set_point) = actuation.set_points[store] {
        steering.set_point_c[store] = Some(eased_c.max(set_point.lowest_c));
    } else if let Some(curve) = actuation.curve {
        let value = if curve.channel == Channel::Flow {
            eased_c
        } else {
            (eased_c - own.set_point_c).floor()
        };
        curve
            .channel
            .set(steering, Some(value.clamp(curve.least, curve.most)));
    }
}
