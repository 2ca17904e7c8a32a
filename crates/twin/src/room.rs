//! A room with its emitters and its own thermostat.

use warmgrid_physics::Building;
use warmgrid_site::{Room, RoomBand, RoomThermostat};

use crate::Tally;
use crate::chance::Chance;
use crate::minute::{MINUTE_HOURS, Minute};

const ENVELOPE_SPREAD: f64 = 0.12;
/// A PI thermostat opens fully for this error, and its integral does the same in this time.
const PROPORTIONAL_BAND_K: f64 = 1.0;
const INTEGRAL_HOURS: f64 = 1.5;
/// A radiator valve goes from open to shut over this range, as EN 215 rates it.
const VALVE_BAND_K: f64 = 2.0;

/// What a tilted window lets out.
const WINDOW_KW_PER_K: f64 = 0.03;

#[derive(Clone, Debug)]
pub(crate) struct TwinRoom {
    /// As built.
    pub room: Room,
    pub building: Building,
    pub is_window_open: bool,
    /// The operator's, which is then what counts as comfort.
    band: Option<RoomBand>,
    on: bool,
    integral: f64,
}

impl TwinRoom {
    pub fn new(rated: &Room, band: Option<RoomBand>, chance: &mut Chance) -> Self {
        let building =
            Building::at(rated.setpoint_c + rated.hysteresis_k * chance.uniform(-0.5, 0.5));
        let factor = chance.factor(ENVELOPE_SPREAD);
        let room = Room {
            wall_w_per_k: rated.wall_w_per_k * factor,
            air_w_per_k: rated.air_w_per_k * factor,
            ..rated.clone()
        };
        Self {
            room,
            building,
            band,
            is_window_open: false,
            on: false,
            integral: 0.0,
        }
    }

    /// How far the room's own thermostat opens its valve for `error_k` on the wrong side of its set-point.
    fn thermostat(&mut self, error_k: f64) -> f64 {
        if self.room.thermostat == RoomThermostat::Proportional {
            return (0.5 + error_k / VALVE_BAND_K).clamp(0.0, 1.0);
        }
        if self.room.thermostat == RoomThermostat::ProportionalIntegral {
            let proportional = error_k / PROPORTIONAL_BAND_K;
            // The integral rests while the valve is at an end, so that it does not wind up.
            if (0.0..=1.0).contains(&(proportional + self.integral)) {
                self.integral =
                    (self.integral + proportional * MINUTE_HOURS / INTEGRAL_HOURS).clamp(0.0, 1.0);
            }
            return (proportional + self.integral).clamp(0.0, 1.0);
        }
        self.on = error_k > if self.on { -0.5 } else { 0.5 } * self.room.hysteresis_k;
        f64::from(u8::from(self.on))
    }

    /// Runs for a minute on water at `supply_c`. Returns the heat, in kW, which is negative for cooling.
    pub fn run(
        &mut self,
        minute: &Minute,
        supply_c: f64,
        cooling: bool,
        valve: Option<f64>,
        tally: &mut Tally,
    ) -> f64 {
        let (sign, setpoint_c) = if cooling {
            (-1.0, self.room.cooling_setpoint_c)
        } else {
            (1.0, self.room.setpoint_at(minute.local))
        };
        let own = self.thermostat(sign * (setpoint_c - self.building.air_c));
        let drive_k = sign * (sign * (supply_c - self.building.heated_c())).max(0.0);
        let heat_kw = valve.map_or(own, |it| it.clamp(0.0, 1.0)) * self.room.emitter_w_per_k
            / 1000.0
            * drive_k;
        let mut gains_kw = self
            .room
            .gains_kw(minute.local, minute.weather.ghi_w_per_m2);
        if self.is_window_open {
            gains_kw -= WINDOW_KW_PER_K * (self.building.air_c - minute.weather.outdoor_c);
        }
        self.building.advance(
            &self.room,
            MINUTE_HOURS,
            minute.weather.outdoor_c,
            heat_kw,
            gains_kw,
        );

        let air_c = self.building.air_c;
        let own_band = self
            .room
            .comfort
            .at(minute.local)
            .map(|it| (it.min_c, it.max_c));
        let outside_k = match own_band.or(self.band.map(|it| (it.min_c, it.max_c))) {
            // Heating cannot be blamed for a room that the weather makes too warm.
            Some((min_c, max_c)) if !cooling => {
                (min_c - air_c).max(if minute.weather.outdoor_c < 15.0 {
                    air_c - max_c
                } else {
                    0.0
                })
            }
            _ => sign * (setpoint_c - air_c) - Room::TOLERANCE_K,
        };
        tally.room_discomfort_kelvin_hours += outside_k.max(0.0) * MINUTE_HOURS;
        heat_kw
    }
}
