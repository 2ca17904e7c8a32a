//! The rooms as one body, seen through the few that have a sensor: how warm the plant's own curve keeps them, what
//! their radiators give, and what plans owe them.

use warmgrid_physics::emitter_kw_per_k;
use warmgrid_site::{LocalTime, Reading, RoomThermostat, STEP_HOURS, Staircase, Zone};

use super::demand::RoomTemperatures;
use crate::beat::{Beat, StepMean};
use crate::records::BuildingRecord;
use crate::staircase::parts::season::is_cooling;
use crate::staircase::sense::Seen;

/// A thermostatic radiator valve goes from open to shut over this range, by EN 215.
const VALVE_BAND_K: f64 = 2.0;
/// What is usual is a mean over up to this much heating on the plant's own curve.
const USUAL_HOURS: f64 = 240.0;
/// The rooms take no heat below this share of the pump's power, and say nothing of their radiators then.
const HEATING_SHARE: f64 = 0.05;
/// The radiators' factor follows what is measured in about this time. Where thermostats hide that, it returns to the
/// site file's rating in that.
const EMITTER_HOURS: f64 = 6.0;
const RETURNING_HOURS: f64 = 100.0;
const EMITTER_FACTORS: [f64; 2] = [0.1, 4.0];
/// Rooms that have lately been this far below the usual have opened their valves fully. Lately is about that long.
const STARVED_K: f64 = 0.12;
const LATELY_HOURS: f64 = 1.5;
/// Neither a sunny week nor a failed pump is made up for in full.
const DEBT_KELVIN_HOURS: [f64; 2] = [-12.0, 30.0];

/// Whether the rooms' heat follows the flow temperature, so that plans need more than a forecast of it.
pub(crate) fn is_modelled(rated: &Staircase) -> bool {
    !is_cooling(rated) && (rated.room_band.is_some() || rated.plant.heats_rooms_directly())
}

/// The mean, weighed by the rooms' losses.
pub(crate) fn set_point_c(rated: &Staircase, time: LocalTime) -> f64 {
    let rooms = || rated.apartments.iter().map(|it| &it.room);
    rooms()
        .map(|it| it.loss_w_per_k() * it.setpoint_at(time))
        .sum::<f64>()
        / rooms().map(|it| it.loss_w_per_k()).sum::<f64>()
}

/// `None` where most rooms have thermostats that hold their set-points.
pub(crate) fn valve_band_k(rated: &Staircase) -> Option<f64> {
    let valves = rated
        .apartments
        .iter()
        .filter(|it| it.room.thermostat == RoomThermostat::Proportional)
        .count();
    (2 * valves > rated.apartments.len()).then_some(VALVE_BAND_K)
}

fn rated_kw_per_k(rated: &Staircase) -> f64 {
    rated
        .apartments
        .iter()
        .map(|it| emitter_kw_per_k(&it.room))
        .sum()
}

/// Of the rooms that have a sensor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct RoomsNow {
    pub coldest_c: f64,
    pub warmest_c: f64,
    /// Their mean distance above their own set-points.
    pub above_k: f64,
    pub count: usize,
}

impl RoomsNow {
    pub fn of(rooms: &RoomTemperatures, time: LocalTime) -> Option<Self> {
        let measured = || {
            rooms
                .iter()
                .filter_map(|(it, room_c)| Some(((*room_c)?, it.room.setpoint_at(time))))
        };
        Some(Self {
            coldest_c: measured().map(|(c, _)| c).reduce(f64::min)?,
            warmest_c: measured().map(|(c, _)| c).reduce(f64::max)?,
            above_k: measured()
                .map(|(c, set_point_c)| c - set_point_c)
                .sum::<f64>()
                / measured().count() as f64,
            count: measured().count(),
        })
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct BuildingModel {
    pub record: BuildingRecord,
    pub rooms: Option<RoomsNow>,
    lately_k: Option<f64>,
    /// The rooms' heat and their flow temperature.
    means: StepMean<2>,
}

impl BuildingModel {
    pub fn target_c(&self, rated: &Staircase, time: LocalTime) -> f64 {
        let usual_c = set_point_c(rated, time) + self.record.usual_k;
        rated.room_band.map_or(usual_c, |band| {
            band.target_c
                .unwrap_or(usual_c.clamp(band.min_c, band.max_c))
        })
    }

    pub fn emitter_kw_per_k(&self, rated: &Staircase) -> f64 {
        self.record.emitter_factor.unwrap_or(1.0) * rated_kw_per_k(rated)
    }

    pub fn observe(
        &mut self,
        beat: Beat,
        rated: &Staircase,
        (seen, flow_c): (&Seen, Reading),
        (rooms, is_planned): (&RoomTemperatures, bool),
        zone: &Zone,
    ) {
        let time = zone.local(beat.now);
        let before = std::mem::replace(&mut self.rooms, RoomsNow::of(rooms, time));
        // Each sensor has its own error and its own room, so one that comes or goes moves the mean and warms nobody.
        if let Some((before, now)) = before
            .zip(self.rooms)
            .filter(|(before, now)| before.count != now.count)
        {
            self.record.usual_k += now.above_k - before.above_k;
            self.lately_k = None;
        }
        let means = self.means.add(beat, [seen.rooms_kw, flow_c]);
        if beat.closed.is_none() {
            return;
        }
        let above_k = self.rooms.map_or(self.record.usual_k, |it| it.above_k);
        let room_c = set_point_c(rated, time) + above_k;
        let lately_k = self.lately_k.get_or_insert(above_k);
        *lately_k += (above_k - *lately_k) * STEP_HOURS / LATELY_HOURS;
        let is_starved = *lately_k < self.record.usual_k - STARVED_K;
        let share = means.and_then(|(_, [heat_kw, flow_c])| {
            let open_kw = rated_kw_per_k(rated) * (flow_c - room_c);
            (open_kw > HEATING_SHARE * rated.plant.main_pump().max_heat_kw)
                .then(|| heat_kw / open_kw)
        });
        let needs_heat = seen.readings.outdoor_c.is_some_and(|c| c < room_c - 5.0);
        if is_planned && self.rooms.is_some() {
            let ([least, most], short_k) = (DEBT_KELVIN_HOURS, self.target_c(rated, time) - room_c);
            self.record.debt_kelvin_hours =
                (self.record.debt_kelvin_hours + short_k * STEP_HOURS).clamp(least, most);
        } else if !is_planned && needs_heat {
            let record = &mut self.record;
            record.watched_hours = (record.watched_hours + STEP_HOURS).min(USUAL_HOURS);
            record.usual_k += (above_k - record.usual_k) * STEP_HOURS / record.watched_hours;
            record.usual_share += (share.unwrap_or(record.usual_share) - record.usual_share)
                * STEP_HOURS
                / record.watched_hours;
        }
        if let Some(share) = share {
            self.learn_emitters(
                valve_band_k(rated),
                share,
                above_k,
                is_starved && is_planned,
            );
        }
    }

    /// The radiators gave `share` of what the site file says that they would with every valve open.
    fn learn_emitters(
        &mut self,
        valve_band_k: Option<f64>,
        share: f64,
        above_k: f64,
        is_starved: bool,
    ) {
        let factor = self.record.emitter_factor.unwrap_or(1.0);
        let change = match valve_band_k {
            Some(band_k) => {
                let opening = (0.5 - above_k / band_k).clamp(0.0, 1.0);
                (share - factor * opening) * (2.0 * opening).min(1.0) * 2.0 / EMITTER_HOURS
            }
            None if is_starved || share > factor => {
                (share.max(self.record.usual_share) - factor) / EMITTER_HOURS
            }
            None => (1.0 - factor).max(0.0) / RETURNING_HOURS,
        };
        let [least, most] = EMITTER_FACTORS;
        self.record.emitter_factor = Some((factor + change * STEP_HOURS).clamp(least, most));
    }
}
