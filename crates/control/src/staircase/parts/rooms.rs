//! The rooms as one body, seen through the few that have a sensor.

use warmgrid_site::{Apartment, LocalTime, RoomBand, Staircase};

use super::season::is_cooling;

/// Flats that are heated alike still differ by about this much, sensors included.
const USUAL_SPREAD_K: f64 = 0.35;
/// The coldest of a staircase's flats lies about this many standard deviations below their mean.
const COLDEST_DEVIATIONS: f64 = 1.7;

/// Each apartment with its room's last reported temperature.
pub(crate) type RoomTemperatures<'a> = [(&'a Apartment, Option<f64>)];

/// Whether commands move the rooms' flow temperature, so that plans need more than a forecast of their heat.
pub(crate) fn follow_commands(rated: &Staircase) -> bool {
    !is_cooling(rated) && (rated.room_band.is_some() || rated.plant.circuit().is_some())
}

/// The mean, weighed by the rooms' losses.
pub(crate) fn set_point_c(rated: &Staircase, time: LocalTime) -> f64 {
    let rooms = || rated.apartments.iter().map(|it| &it.room);
    rooms()
        .map(|it| it.loss_w_per_k() * it.setpoint_at(time))
        .sum::<f64>()
        / rooms().map(|it| it.loss_w_per_k()).sum::<f64>()
}

/// Of the rooms that have a sensor.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct RoomsNow {
    pub coldest_c: f64,
    pub warmest_c: f64,
    /// The mean of all rooms, if the others are as far above their set-points as these.
    pub mean_c: f64,
    /// Their standard deviation, and how many there are with a sensor and without.
    pub spread_k: f64,
    pub count: usize,
    pub unmeasured: usize,
}

impl RoomsNow {
    pub fn of(rated: &Staircase, rooms: &RoomTemperatures, time: LocalTime) -> Option<Self> {
        let measured_c = || rooms.iter().filter_map(|(_, room_c)| *room_c);
        let above_k = || {
            rooms
                .iter()
                .filter_map(|(it, room_c)| Some((*room_c)? - it.room.setpoint_at(time)))
        };
        let count = measured_c().count();
        let mean_k = above_k().sum::<f64>() / count as f64;
        // The usual spread counts as one more room, since a few say little.
        let squared: f64 = above_k().map(|k| (k - mean_k).powi(2)).sum();
        Some(Self {
            coldest_c: measured_c().reduce(f64::min)?,
            warmest_c: measured_c().reduce(f64::max)?,
            mean_c: set_point_c(rated, time) + mean_k,
            spread_k: ((squared + USUAL_SPREAD_K.powi(2)) / count as f64).sqrt(),
            count,
            unmeasured: rooms.len() - count,
        })
    }

    /// The standard error of their mean, as that of all rooms. The spread of a few says nothing of it, so it goes by the usual one.
    pub fn mean_error_k(&self) -> f64 {
        let unmeasured_share = self.unmeasured as f64 / (self.count + self.unmeasured) as f64;
        USUAL_SPREAD_K * (unmeasured_share / self.count as f64).sqrt()
    }

    /// The least and the most of their mean that keep every room in `band`, with a sensor or without.
    pub fn range_c(&self, band: &RoomBand) -> [f64; 2] {
        let below_k = self.mean_c - self.coldest_c;
        // A flat whose valves stand open widens the spread, and says nothing of the cold side.
        let unseen_k = if self.unmeasured > 0 {
            (COLDEST_DEVIATIONS * self.spread_k).min(below_k + USUAL_SPREAD_K)
        } else {
            0.0
        };
        [
            band.min_c + below_k.max(unseen_k),
            band.max_c - (self.warmest_c - self.mean_c),
        ]
    }
}
