//! Keeps plans from calling the pump's own heater.
//!
//! A pump calls it once its heating side has been short of the set-point for long, whatever the cause. So before a
//! plan's deficit has grown that far, the pump is asked for a few minutes for no more than it has.

use warmgrid_site::{Actuation, Channel, SgReady};
use warmgrid_wire::Condition;

use super::AllowedCommand;
use crate::AlarmManager;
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
        let short_k = own.asked_c(store, &snapshot.given) - upper_c;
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
            && own.asked_c(store, &allowed.steering) > eased_c;
        let begins = is_due.then_some((eased_c, EASING_MINUTES));
        let goes_on = self
            .easing
            .map(|(c, left)| (c, left - minutes))
            .filter(|(_, left)| *left > 0.0);
        self.easing = goes_on.or(begins).filter(|_| is_planned);
        if let Some((eased_c, _)) = self.easing {
            if allowed.steering.sg_ready > Some(SgReady::Normal) {
                allowed.steering.sg_ready = None;
                allowed.urgent.push(Channel::SgReady);
            }
            own.ask_at_most(store, actuation, eased_c, &mut allowed.steering);
            alarms.note(Condition::SparingHeater);
        }
    }
}
