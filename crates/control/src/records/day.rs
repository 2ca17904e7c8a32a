//! A staircase's day so far.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use warmgrid_site::Instant;

/// Over the time in which there was a reading.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Mean {
    pub sum: f64,
    pub hours: f64,
}

/// Its fields mean what those of [`Day`](warmgrid_wire::Day) do.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct DaySums {
    /// Its first tick.
    pub began: Option<Instant>,
    pub shadow_hours: f64,
    pub planned_hours: f64,
    pub cost_eur: f64,
    pub electricity_kwh: f64,
    pub peak_kw: f64,
    pub stored_kwh: f64,
    pub cold_tap_hours: f64,
    pub pump_kwh: f64,
    pub datasheet_kwh: f64,
    pub price: Mean,
    pub cop: Mean,
    pub outdoor_c: Mean,
    pub sun: Mean,
    pub room_c: Mean,
    pub heat_kw: Mean,
    pub planned_eur_per_heat_kwh: Option<f64>,
    /// The heat in each store when it was last known. It outlasts the day.
    pub holding_kwh: BTreeMap<String, f64>,
}
