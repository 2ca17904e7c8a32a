//! How far each room sensor is believed, beside the others.
//!
//! Flats warm and cool together. One that rises alone has the sun on its sensor, and one that falls alone for a short
//! while is being aired. One that falls silent keeps its usual place among the others, so that the loss of the coldest
//! flat's sensor does not pass for warmer rooms.

use warmgrid_findings::Flat;
use warmgrid_site::LocalTime;

use super::rooms::RoomTemperatures;
use crate::records::{Kept, KeptState, RoomSensor, RoomSensors};

/// A flat's usual temperature is its mean over about this time.
const USUAL_HOURS: f64 = 24.0;
/// Which flat is the coldest is counted over about this time.
const RANK_HOURS: f64 = 72.0;
/// A flat may stray this far from the others' course.
const STRAY_K: f64 = 0.7;
/// The only sensor has no others to go by, and may stray this far from its own usual temperature.
const LONE_STRAY_K: f64 = 2.0;
/// A room has recovered from an airing within this time.
const AIRING_HOURS: f64 = 0.75;
/// A sensor that has been silent for this long is taken to be gone.
const GONE_HOURS: f64 = 30.0 * 24.0;

/// The lower of the middle two, where their number is even.
fn median(sorted: &[f64]) -> Option<f64> {
    sorted.get(sorted.len().checked_sub(1)? / 2).copied()
}

/// The same of all but one `own` value.
fn median_of_others(sorted: &[f64], own: f64) -> Option<f64> {
    let middle = sorted.len().checked_sub(2)? / 2;
    Some(if own <= sorted[middle] {
        sorted[middle + 1]
    } else {
        sorted[middle]
    })
}

impl RoomSensors {
    /// Replaces each of `rooms` by what is believed of it, after `hours`.
    pub fn believe(&mut self, hours: f64, time: LocalTime, rooms: &mut RoomTemperatures) {
        let mut rises_k = Vec::new();
        for (apartment, room_c) in rooms.iter() {
            if let Some(above_k) = room_c.map(|c| c - apartment.room.setpoint_at(time)) {
                let new = RoomSensor {
                    usual_above_k: above_k,
                    ..RoomSensor::default()
                };
                rises_k.push(
                    above_k
                        - self
                            .0
                            .entry(apartment.name.clone())
                            .or_insert(new)
                            .usual_above_k,
                );
            }
        }
        rises_k.sort_by(f64::total_cmp);
        for (apartment, room_c) in rooms.iter_mut() {
            let Some(sensor) = self.0.get_mut(&apartment.name) else {
                continue;
            };
            let set_point_c = apartment.room.setpoint_at(time);
            sensor.silent_hours = if room_c.is_some() {
                0.0
            } else {
                sensor.silent_hours + hours
            };
            let rise_k = match *room_c {
                Some(c) => Some(sensor.believed_rise_k(
                    hours,
                    c - set_point_c - sensor.usual_above_k,
                    &rises_k,
                )),
                None => median(&rises_k),
            };
            *room_c = rise_k.map(|rise_k| set_point_c + sensor.usual_above_k + rise_k);
            sensor.usual_above_k += rise_k.unwrap_or(0.0) * hours / USUAL_HOURS;
        }
        let coldest_c = rooms
            .iter()
            .filter_map(|(_, room_c)| *room_c)
            .reduce(f64::min);
        for (apartment, room_c) in rooms.iter().filter(|(_, room_c)| room_c.is_some()) {
            if let Some(sensor) = self.0.get_mut(&apartment.name) {
                sensor.coldest_share +=
                    (f64::from(*room_c == coldest_c) - sensor.coldest_share) * hours / RANK_HOURS;
            }
        }
        self.0.retain(|_, sensor| sensor.silent_hours < GONE_HOURS);
    }

    pub fn are_all_heard(&self) -> bool {
        self.0.values().all(|sensor| sensor.silent_hours == 0.0)
    }

    pub fn flats(&self, rated: &warmgrid_site::Staircase) -> Vec<Flat> {
        let flat = |apartment: &warmgrid_site::Apartment| {
            let sensor = self.0.get(&apartment.name)?;
            Some(Flat {
                name: apartment.name.clone(),
                usual_c: (apartment.room.setpoint_c + sensor.usual_above_k) as f32,
                coldest_share: sensor.coldest_share as f32,
            })
        };
        rated.apartments.iter().filter_map(flat).collect()
    }
}

impl KeptState {
    /// The flats whose room sensors it holds the record of, if it holds that.
    pub fn flats(&self, rated: &warmgrid_site::Staircase) -> Option<Vec<Flat>> {
        if let Kept::Trim(_, sensors) = &*self.0 {
            Some(sensors.flats(rated))
        } else {
            None
        }
    }
}

impl RoomSensor {
    /// `rises_k` are those of all flats that are heard, this one's among them, in order.
    fn believed_rise_k(&mut self, hours: f64, rise_k: f64, rises_k: &[f64]) -> f64 {
        let (others_k, stray_k) =
            median_of_others(rises_k, rise_k).map_or((0.0, LONE_STRAY_K), |k| (k, STRAY_K));
        self.low_hours = if rise_k < others_k - stray_k {
            self.low_hours + hours
        } else {
            0.0
        };
        let least_k = if self.low_hours < AIRING_HOURS {
            others_k - stray_k
        } else {
            f64::MIN
        };
        // A neighbour's open window is no reason to doubt a flat that stays as it was.
        rise_k.clamp(least_k, others_k.max(0.0) + stray_k)
    }
}

#[cfg(test)]
mod tests {
    use warmgrid_site::{Instant, Site, example};

    use super::*;

    /// What is believed of three flats that have had 20, 21 and 22 C, after each of `phases` of minutes and readings.
    fn believed(phases: &[(usize, [Option<f64>; 3])]) -> Vec<Option<f64>> {
        let site = Site::parse(example("trimmed").unwrap()).unwrap();
        let apartments = &site.staircases().next().unwrap().apartments;
        let mut sensors = RoomSensors::default();
        let mut rooms = Vec::new();
        for &(minutes, shown_c) in [(1, [20.0, 21.0, 22.0].map(Some))].iter().chain(phases) {
            for _ in 0..minutes {
                rooms = apartments.iter().zip(shown_c).collect();
                sensors.believe(1.0 / 60.0, site.zone.local(Instant(0)), &mut rooms);
            }
        }
        rooms
            .iter()
            .map(|(_, c)| c.map(|c| (10.0 * c).round() / 10.0))
            .collect()
    }

    #[test]
    fn the_sun_on_one_sensor_is_not_believed_and_on_all_flats_it_is() {
        assert_eq!(
            believed(&[(60, [26.0, 21.0, 22.0].map(Some))]),
            [20.7, 21.0, 22.0].map(Some)
        );
        assert_eq!(
            believed(&[(60, [22.0, 23.0, 24.0].map(Some))]),
            [22.0, 23.0, 24.0].map(Some)
        );
    }

    #[test]
    fn an_airing_is_passed_over_and_a_window_that_stays_open_is_not() {
        let open = [17.0, 21.0, 22.0].map(Some);
        assert_eq!(believed(&[(20, open)]), [19.3, 21.0, 22.0].map(Some));
        assert_eq!(believed(&[(60, open)]), open);
    }

    #[test]
    fn a_silent_flat_cools_with_the_others_and_none_is_known_without_any() {
        assert_eq!(
            believed(&[(5, [None, Some(20.5), Some(21.5)])]),
            [19.5, 20.5, 21.5].map(Some)
        );
        assert_eq!(believed(&[(5, [None; 3])]), [None; 3]);
    }
}
