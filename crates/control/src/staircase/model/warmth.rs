//! What the staircase remembers of the rooms that serve as a store, beyond what their sensors show.

use warmgrid_physics::Mixed;
use warmgrid_site::{Apartment, Room, STEP_HOURS};

use crate::records::RoomsAccount;

/// The rooms are kept this much above their set-points on balance, so that their mean is surely not below.
const MARGIN_K: f64 = 0.05;
/// The most credit and the most debt in the rooms' account, so that neither winds up.
const MOST_UNDERSHOOT_KELVIN_HOURS: [f64; 2] = [-10.0, 40.0];
/// This much time below the set-points doubles what warmth is worth to the plan.
const DOUBLING_KELVIN_HOURS: f64 = 15.0;

/// A heated floor. While it is cold, an open valve passes far more than the room will take in the end.
#[derive(Clone, Copy, Debug)]
pub(crate) struct HeatedFloor(Mixed);

impl HeatedFloor {
    pub fn of(room: &Room) -> Option<Self> {
        let it = room.floor_heating?;
        Some(Self(Mixed::new(
            it.floor_kwh_per_k,
            it.floor_to_air_w_per_k + it.floor_to_wall_w_per_k,
            STEP_HOURS,
        )))
    }

    /// How far it is above the air after a step with `heat_kw`.
    pub fn after_k(&self, above_k: f64, heat_kw: f64) -> f64 {
        self.0.after(above_k, 0.0, heat_kw)
    }
}

impl RoomsAccount {
    /// Counts a step in which the rooms took `heat_kw` together. Only undershoot under a plan is the plans' to make up.
    pub fn close_step(&mut self, rooms: &[(&Apartment, Option<f64>)], heat_kw: f64, planned: bool) {
        let keeping = rooms.iter().filter(|(it, _)| planned && it.room.keep_mean);
        let undershoots =
            keeping.filter_map(|(it, room_c)| Some(it.room.setpoint_c + MARGIN_K - (*room_c)?));
        let undershoot_k = undershoots.clone().sum::<f64>() / undershoots.count().max(1) as f64;
        let [least, most] = MOST_UNDERSHOOT_KELVIN_HOURS;
        self.undershoot_kelvin_hours =
            (self.undershoot_kelvin_hours + undershoot_k * STEP_HOURS).clamp(least, most);

        let loss_w_per_k: f64 = rooms.iter().map(|(it, _)| it.room.loss_w_per_k()).sum();
        for (it, floor) in rooms
            .iter()
            .filter_map(|(it, _)| Some((it, HeatedFloor::of(&it.room)?)))
        {
            let above_k = self.floors_k.entry(it.name.clone()).or_default();
            *above_k = floor.after_k(*above_k, heat_kw * it.room.loss_w_per_k() / loss_w_per_k);
        }
    }

    /// The factor on what warmth is worth.
    pub fn urge(&self) -> f64 {
        1.0 + self.undershoot_kelvin_hours / DOUBLING_KELVIN_HOURS
    }
}
