//! The valve of a room that serves as a store: the plan's, held to the occupant's band by the guard.

use warmgrid_physics::{emitter_kw_per_k, room_capacity_kwh_per_k};
use warmgrid_site::{LocalTime, Room};
use warmgrid_wire::Condition;

use crate::AlarmManager;
use crate::hysteresis::Hysteresis;
use crate::tick::Tick;
use crate::validation::{Evidence, FaultDetector, Patience};

/// The guard steps in this far inside the band, which allows for the error of a sensor, and hands back this far inside it.
const EDGE_K: [f64; 2] = [0.3, 0.4];
/// The sensor's noise is smoothed over this time.
const SMOOTHING_HOURS: f64 = 0.07;
/// A room's departure from its plan is made good in this time.
const CORRECTION_HOURS: f64 = 2.0;
/// A smaller departure is the noise that is left. Answering it would let heat through a valve that should be shut.
const NOISE_K: f64 = 0.08;
/// Emitters are usually this much warmer than the room.
const USUAL_DRIVE_K: f64 = 15.0;
/// A room is cold once it has been this far below the lowest of its set-points for this long.
const COLD_K: f64 = 3.0;
/// An empty flat is cold only when its pipes are near to freezing.
const FROST_C: f64 = 5.0;
/// An open window cools a room for a while, so only a lasting cold is an alarm.
const UNDERSHOOT: Patience = Patience {
    fail_minutes: 120.0,
    recover_minutes: 30.0,
};

#[derive(Clone, Debug, Default)]
pub(super) struct RoomGuard {
    pub room_c: Option<f64>,
    cold: Hysteresis,
    warm: Hysteresis,
    heated: FaultDetector,
}

impl RoomGuard {
    pub fn observe(&mut self, tick: Tick, reading_c: Option<f64>) {
        let share = if tick.hours > 0.0 {
            (tick.hours / SMOOTHING_HOURS).min(1.0)
        } else {
            1.0
        };
        self.room_c = reading_c.map(|reading_c| {
            self.room_c
                .map_or(reading_c, |c| c + share * (reading_c - c))
        });
    }

    pub fn check_comfort(
        &mut self,
        tick: Tick,
        room: &Room,
        is_empty: bool,
        alarms: &mut AlarmManager,
    ) {
        let bands_c = room.comfort.values().map(|band| band.min_c);
        let lowest_c = room
            .programme_c
            .values()
            .chain(bands_c)
            .fold(room.setpoint_c, f64::min);
        let least_c = if is_empty {
            FROST_C
        } else {
            FROST_C.max(lowest_c - COLD_K)
        };
        let cold = self.room_c.is_some_and(|c| c < least_c);
        self.heated
            .weigh(tick, Evidence::of(cold, true), UNDERSHOOT);
        if self.heated.has_failed() {
            alarms.note(Condition::RoomCold);
        }
    }

    /// From the planned valve and the temperature that the plan expects now. `None` without a reading.
    pub fn valve(
        &mut self,
        room: &Room,
        time: LocalTime,
        [valve, expected_c]: [f64; 2],
        alarms: &mut AlarmManager,
    ) -> Option<f64> {
        let room_c = self.room_c?;
        let band = room.band_at(time);
        let per_k = (room_capacity_kwh_per_k(room)
            / CORRECTION_HOURS
            / (emitter_kw_per_k(room) * USUAL_DRIVE_K))
            .min(1.0);
        let behind_k = expected_c - room_c;
        let requested =
            (valve + per_k * (behind_k - behind_k.clamp(-NOISE_K, NOISE_K))).clamp(0.0, 1.0);
        let cold = self.cold.switch(
            room_c < band.min_c + EDGE_K[0],
            room_c > band.min_c + EDGE_K[1],
        );
        let warm = self.warm.switch(
            room_c > band.max_c - EDGE_K[0],
            room_c < band.max_c - EDGE_K[1],
        );
        let allowed = if cold {
            1.0
        } else if warm {
            0.0
        } else {
            requested
        };
        if allowed != requested {
            alarms.note(Condition::RoomComfort);
        }
        Some(allowed)
    }
}

#[cfg(test)]
mod tests {
    use warmgrid_site::{Instant, Name, Site, example};

    use super::*;

    /// The valve and any override or alarm after each spell of some minutes at a temperature. The plan asks for half,
    /// and the band is 19.5 to 20.5 C.
    fn timeline(spells: &[(i64, f64)]) -> Vec<(Option<f64>, Vec<Condition>)> {
        let site = Site::parse(example("connected").unwrap()).unwrap();
        let room = &site.blocks[0].staircases[0].apartments[0].room;
        let time = site.zone.local(Instant(0));
        let mut guard = RoomGuard::default();
        let mut alarms = AlarmManager::new(Name::coordinator());
        let after = |&(minutes, room_c): &(i64, f64)| {
            let mut valve = None;
            for tick in (0..minutes).map(Tick::at_minute) {
                guard.observe(tick, Some(room_c));
                guard.check_comfort(tick, room, false, &mut alarms);
                valve = guard.valve(room, time, [0.5, room_c], &mut alarms);
                alarms.report(tick.now, &mut Vec::new());
            }
            (
                valve,
                alarms
                    .journal()
                    .conditions
                    .into_iter()
                    .map(|it| it.condition)
                    .collect(),
            )
        };
        spells.iter().map(after).collect()
    }

    #[test]
    fn the_valve_opens_and_shuts_near_the_edges_of_the_band() {
        let planned = (Some(0.5), vec![]);
        let overruled = |valve| (Some(valve), vec![Condition::RoomComfort]);
        let valves = timeline(&[(30, 20.0), (30, 19.7), (30, 19.85), (30, 20.0), (30, 20.3)]);
        assert_eq!(
            valves,
            [
                planned.clone(),
                overruled(1.0),
                overruled(1.0),
                planned,
                overruled(0.0)
            ]
        );
    }

    #[test]
    fn an_empty_flat_may_be_cool_and_is_an_alarm_near_freezing() {
        let site = Site::parse(example("connected").unwrap()).unwrap();
        let room = &site.blocks[0].staircases[0].apartments[0].room;
        let is_alarm = |room_c: f64| {
            let mut guard = RoomGuard::default();
            let mut alarms = AlarmManager::new(Name::coordinator());
            for tick in (0..130).map(Tick::at_minute) {
                guard.observe(tick, Some(room_c));
                guard.check_comfort(tick, room, true, &mut alarms);
            }
            guard.heated.has_failed()
        };
        assert_eq!([9.0, 3.0].map(is_alarm), [false, true]);
    }

    #[test]
    fn a_room_that_stays_cold_for_two_hours_is_an_alarm() {
        let cold = timeline(&[(119, 9.0), (1, 9.0), (60, 20.0)])
            .into_iter()
            .map(|it| it.1.contains(&Condition::RoomCold));
        assert!(cold.eq([false, true, false]));
    }
}
