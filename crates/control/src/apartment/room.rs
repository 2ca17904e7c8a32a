//! The valve of a room that serves as a store: the plan's, held to the occupant's band by the guard.

use warmgrid_physics::{emitter_kw_per_k, room_capacity_kwh_per_k};
use warmgrid_site::{LocalTime, Room};
use warmgrid_wire::Condition;

use crate::Watch;
use crate::backup::Hysteresis;
use crate::beat::Beat;

/// The guard steps in this far inside the band, which allows for the error of a sensor, and hands back this far inside it.
const EDGE_K: [f64; 2] = [0.3, 0.4];
/// The sensor's noise is smoothed over this time, and a departure from the plan is made good in that.
const SMOOTHING_HOURS: f64 = 0.07;
const CORRECTION_HOURS: f64 = 2.0;
/// A smaller departure is the noise that is left. Answering it would let heat through a valve that should be shut.
const NOISE_K: f64 = 0.08;
/// Emitters are usually this much warmer than the room.
const USUAL_DRIVE_K: f64 = 15.0;

#[derive(Clone, Debug, Default)]
pub(super) struct RoomGuard {
    pub room_c: Option<f64>,
    cold: Hysteresis,
    warm: Hysteresis,
}

impl RoomGuard {
    pub fn observe(&mut self, beat: Beat, reading_c: Option<f64>) {
        let share = if beat.hours > 0.0 { (beat.hours / SMOOTHING_HOURS).min(1.0) } else { 1.0 };
        self.room_c = reading_c.map(|reading_c| self.room_c.map_or(reading_c, |c| c + share * (reading_c - c)));
    }

    /// From the planned valve and the temperature that the plan expects now. `None` without a reading.
    pub fn valve(
        &mut self,
        room: &Room,
        time: LocalTime,
        [valve, expected_c]: [f64; 2],
        watch: &mut Watch,
    ) -> Option<f64> {
        let (room_c, band) = (self.room_c?, room.band_at(time));
        let per_k =
            (room_capacity_kwh_per_k(room) / CORRECTION_HOURS / (emitter_kw_per_k(room) * USUAL_DRIVE_K)).min(1.0);
        let behind_k = expected_c - room_c;
        let wished = (valve + per_k * (behind_k - behind_k.clamp(-NOISE_K, NOISE_K))).clamp(0.0, 1.0);
        let cold = self.cold.switch(room_c < band.min_c + EDGE_K[0], room_c > band.min_c + EDGE_K[1]);
        let warm = self.warm.switch(room_c > band.max_c - EDGE_K[0], room_c < band.max_c - EDGE_K[1]);
        let allowed = if cold {
            1.0
        } else if warm {
            0.0
        } else {
            wished
        };
        if allowed != wished {
            watch.note(Condition::RoomComfort);
        }
        Some(allowed)
    }
}
