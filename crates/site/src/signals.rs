//! What equipment reports and what it is told: the vocabulary shared by controllers, drivers and the twin.
//!
//! A flow is the mean since the previous reading, so flows add up to energy.

use serde::{Deserialize, Serialize};

/// `None` when the sensor has said nothing recently.
pub type Reading = Option<f64>;

/// Sensors at three quarters and one quarter of a tank's height.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct TankReadings {
    pub upper_c: Reading,
    pub lower_c: Reading,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ApartmentReadings {
    pub tank: TankReadings,
    /// The top of the riser that charges the tank.
    pub supply_c: Reading,
    pub room_c: Reading,
    pub charge_kw: Reading,
    pub draw_kw: Reading,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ApartmentCommand {
    /// The valve passes this much heat, or less if the riser is too cool.
    pub charge_kw: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct StaircaseReadings {
    pub hot_water_tank: TankReadings,
    pub heating_tank: TankReadings,
    pub solar_buffer: TankReadings,
    pub outdoor_c: Reading,
    /// On the collectors' plane.
    pub irradiance_w_per_m2: Reading,
    pub pump_to_hot_water_kw: Reading,
    pub pump_to_heating_kw: Reading,
    pub pump_electric_kw: Reading,
    pub collector_kw: Reading,
    /// From the solar buffer to the hot-water tank.
    pub solar_kw: Reading,
    /// From the hot-water tank to the local tanks.
    pub riser_kw: Reading,
    /// From the heating tank to the rooms.
    pub heating_kw: Reading,
    /// Everything else on the staircase's meter.
    pub other_load_kw: Reading,
}

/// The tanks that the heat pump charges.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum CentralTank {
    HotWater,
    Heating,
}

impl CentralTank {
    /// In order of priority, which is also the order of every pair indexed by `tank as usize`.
    pub const BOTH: [Self; 2] = [Self::HotWater, Self::Heating];
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PumpCommand {
    pub tank: CentralTank,
    pub heat_kw: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct StaircaseCommand {
    /// `None` stops the compressor.
    pub pump: Option<PumpCommand>,
    /// Circulates the solar buffer through the hot-water tank.
    pub solar_transfer: bool,
}
