//! An apartment: its local tank and its room.

use crate::{LocalTime, Name, Tank, Thermostat, WeeklyTable, Wiring};

#[derive(Clone, Debug, PartialEq)]
pub struct Apartment {
    pub name: Name,
    /// With [`Taps::Central`] there is no local tank, and `tank`, `thermostat` and `charge_max_kw` say nothing.
    pub taps: Taps,
    pub tank: Tank,
    pub thermostat: Thermostat,
    pub charge_max_kw: f64,
    pub hot_water_kwh_per_year: f64,
    /// Whether the twin meters its charge and its draws.
    pub heat_meters: bool,
    /// Whether its actor runs apart from its block's, wherever blocks have processes of their own.
    pub own_process: bool,
    pub room: Room,
    pub wiring: Wiring,
}

/// Where an apartment's hot water comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Taps {
    OwnTank,
    /// The staircase's hot-water tank, through pipes that a circulation keeps warm.
    Central,
}

impl Apartment {
    /// Whether it has a local tank that is in use.
    pub fn has_tank(&self) -> bool {
        self.taps == Taps::OwnTank && self.hot_water_kwh_per_year > 0.0
    }

    pub fn draws_centrally(&self) -> bool {
        self.taps == Taps::Central && self.hot_water_kwh_per_year > 0.0
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Room {
    pub floor_m2: f64,
    pub wall_w_per_k: f64,
    pub air_w_per_k: f64,
    /// Of the air and whatever follows it closely.
    pub capacity_kwh_per_k: f64,
    /// With it, the floor and the walls are nodes of their own.
    pub floor_heating: Option<FloorHeating>,
    /// What the emitters give per kelvin of supply water above the room, or above a heated floor.
    pub emitter_w_per_k: f64,
    /// The room's own thermostat: its set-point outside every period of its programme, and its law.
    pub setpoint_c: f64,
    pub programme_c: WeeklyTable<f64>,
    pub hysteresis_k: f64,
    pub thermostat: RoomThermostat,
    pub cooling_setpoint_c: f64,
    /// People and appliances: outside every period, and within them.
    pub gains_w: f64,
    pub occupied_gains_w: WeeklyTable<f64>,
    /// The horizontal area whose sunshine the room takes in.
    pub solar_aperture_m2: f64,
    /// Having any is the occupant's consent to use the room as a store.
    pub comfort: WeeklyTable<Band>,
    /// Whether plans must keep the room as warm on average as its set-point.
    pub keep_mean: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RoomThermostat {
    OnOff,
    ProportionalIntegral,
    /// A thermostatic radiator valve: half open at the set-point, and shut a kelvin above it.
    Proportional,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FloorHeating {
    pub floor_kwh_per_k: f64,
    pub wall_kwh_per_k: f64,
    pub floor_to_air_w_per_k: f64,
    pub floor_to_wall_w_per_k: f64,
    pub air_to_wall_w_per_k: f64,
}

/// Room temperatures that the occupant accepts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Band {
    pub min_c: f64,
    pub max_c: f64,
    /// Below this, the discomfort term applies.
    pub target_c: f64,
}

impl Room {
    /// Without a band, a room counts as uncomfortable this far from its set-point.
    pub const TOLERANCE_K: f64 = 0.5;

    pub fn loss_w_per_k(&self) -> f64 {
        self.wall_w_per_k + self.air_w_per_k
    }

    pub fn setpoint_at(&self, time: LocalTime) -> f64 {
        self.programme_c.at(time).unwrap_or(self.setpoint_c)
    }

    pub fn gains_kw(&self, time: LocalTime, irradiance_w_per_m2: f64) -> f64 {
        (self.occupied_gains_w.at(time).unwrap_or(self.gains_w)
            + self.solar_aperture_m2 * irradiance_w_per_m2)
            / 1000.0
    }

    /// Outside every period, the band is the tolerance about the set-point.
    pub fn band_at(&self, time: LocalTime) -> Band {
        let setpoint_c = self.setpoint_at(time);
        self.comfort.at(time).unwrap_or(Band {
            min_c: setpoint_c - Self::TOLERANCE_K,
            max_c: setpoint_c + Self::TOLERANCE_K,
            target_c: setpoint_c,
        })
    }
}
