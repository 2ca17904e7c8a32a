//! What equipment reports, and the names of its signals: the vocabulary shared by controllers, drivers and the twin.
//!
//! A flow is the mean since the previous reading. Cooling is a negative flow of heat.

use crate::CentralTank;

/// `None` when the sensor has said nothing recently.
pub type Reading = Option<f64>;

/// Readings that can be reached by the names that a site file gives them.
pub trait Readings: Copy + Default + Send + 'static {
    const NAMES: &'static [&'static str];

    /// In the order of [`Readings::NAMES`].
    fn slots(&mut self) -> Vec<&mut Reading>;

    fn link(&mut self) -> &mut Link;

    fn named(mut self) -> impl Iterator<Item = (&'static str, Reading)> {
        Self::NAMES.iter().copied().zip(self.slots().into_iter().map(|slot| *slot).collect::<Vec<_>>())
    }
}

macro_rules! named_readings {
    ($readings:ty { $($name:literal => $($field:ident).+,)+ }) => {
        impl Readings for $readings {
            const NAMES: &'static [&'static str] = &[$($name),+];

            fn slots(&mut self) -> Vec<&mut Reading> {
                vec![$(&mut self.$($field).+),+]
            }

            fn link(&mut self) -> &mut Link {
                &mut self.link
            }
        }
    };
}

/// What becomes of commands.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Link {
    #[default]
    Obeyed,
    /// Nothing is written.
    Shadow,
    /// This signal was read back with another value than was written.
    Declined(&'static str),
    /// This signal has used up its writes for the day, and stands at its safe value.
    Rationed(&'static str),
}

/// Sensors at about three quarters and one quarter of a tank's height.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct TankReadings {
    pub upper_c: Reading,
    pub lower_c: Reading,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ApartmentReadings {
    pub tank: TankReadings,
    /// The riser at the apartment. It cools while nothing flows.
    pub supply_c: Reading,
    pub room_c: Reading,
    pub charge_kw: Reading,
    pub draw_kw: Reading,
    /// How far the charging valve is open, from 0 to 1.
    pub valve: Reading,
    pub link: Link,
}

named_readings!(ApartmentReadings {
    "tank_upper_c" => tank.upper_c,
    "tank_lower_c" => tank.lower_c,
    "supply_c" => supply_c,
    "room_c" => room_c,
    "charge_kw" => charge_kw,
    "draw_kw" => draw_kw,
    "valve" => valve,
});

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct StaircaseReadings {
    pub hot_water_tank: TankReadings,
    pub heating_tank: TankReadings,
    pub solar_buffer: TankReadings,
    pub outdoor_c: Reading,
    /// On the collectors' plane, or without collectors on the horizontal.
    pub irradiance_w_per_m2: Reading,
    pub pump_to_hot_water_kw: Reading,
    pub pump_to_heating_kw: Reading,
    pub pump_electric_kw: Reading,
    /// The boiler's or heater's heat.
    pub auxiliary_kw: Reading,
    pub collector_kw: Reading,
    /// From the solar buffer to the hot-water tank.
    pub solar_kw: Reading,
    /// From the hot-water tank to the local tanks, the taps and their circulation.
    pub riser_kw: Reading,
    /// From the heating tank to the rooms.
    pub heating_kw: Reading,
    /// Everything else that the staircase's meter supplies.
    pub other_load_kw: Reading,
    pub pv_kw: Reading,
    /// Any number but 0 is a fault of the heat pump.
    pub pump_fault: Reading,
    /// Any number but 0 while it defrosts.
    pub pump_defrosting: Reading,
    /// Any number but 0 while the grid operator limits the connection's heating.
    pub grid_dimmed: Reading,
    /// That limit for the whole connection. A negative one is none.
    pub grid_limit_kw: Reading,
    /// The circulation's water, as it comes back to the hot-water tank.
    pub circulation_return_c: Reading,
    pub link: Link,
}

named_readings!(StaircaseReadings {
    "hot_water_upper_c" => hot_water_tank.upper_c,
    "hot_water_lower_c" => hot_water_tank.lower_c,
    "heating_upper_c" => heating_tank.upper_c,
    "heating_lower_c" => heating_tank.lower_c,
    "solar_buffer_upper_c" => solar_buffer.upper_c,
    "solar_buffer_lower_c" => solar_buffer.lower_c,
    "outdoor_c" => outdoor_c,
    "irradiance_w_per_m2" => irradiance_w_per_m2,
    "pump_to_hot_water_kw" => pump_to_hot_water_kw,
    "pump_to_heating_kw" => pump_to_heating_kw,
    "pump_electric_kw" => pump_electric_kw,
    "auxiliary_kw" => auxiliary_kw,
    "collector_kw" => collector_kw,
    "solar_kw" => solar_kw,
    "riser_kw" => riser_kw,
    "heating_kw" => heating_kw,
    "other_load_kw" => other_load_kw,
    "pv_kw" => pv_kw,
    "pump_fault" => pump_fault,
    "pump_defrosting" => pump_defrosting,
    "grid_dimmed" => grid_dimmed,
    "grid_limit_kw" => grid_limit_kw,
    "circulation_return_c" => circulation_return_c,
});

impl StaircaseReadings {
    pub fn tank(&self, tank: CentralTank) -> TankReadings {
        match tank {
            CentralTank::HotWater => self.hot_water_tank,
            CentralTank::Heating => self.heating_tank,
        }
    }

    /// The heat from the pump.
    pub fn pump_kw(&self, tank: CentralTank) -> Reading {
        match tank {
            CentralTank::HotWater => self.pump_to_hot_water_kw,
            CentralTank::Heating => self.pump_to_heating_kw,
        }
    }
}

/// The forms in which a site file can ask for each command.
pub(crate) const APARTMENT_COMMANDS: &[&str] =
    &["set_charge_kw", "set_valve", "set_valve_open", "set_tank_c", "set_room_valve", "set_room_override", "heartbeat"];
pub(crate) const STAIRCASE_COMMANDS: &[&str] = &[
    "set_pump_kw",
    "set_pump_on",
    "set_pump_to_hot_water",
    "set_pump_limit_kw",
    "set_hot_water_c",
    "set_heating_c",
    "set_sg_ready",
    "set_sg_ready_contact_1",
    "set_sg_ready_contact_2",
    "set_auxiliary_kw",
    "set_auxiliary_on",
    "set_auxiliary_to_hot_water",
    "set_solar_transfer",
    "set_cooling",
    "heartbeat",
];

/// Each signal's mean in each step.
pub type History = Vec<(crate::Step, std::collections::BTreeMap<String, f64>)>;

/// A minute under an ordered grid limit. It is a stored format.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct LimitedMinute {
    pub at: crate::Instant,
    /// Whether the order is the grid operator's, which is on heating alone, or was given through Warmgrid.
    pub by_grid_operator: bool,
    /// The whole order, and this staircase's share.
    pub ordered_kw: f64,
    pub share_kw: f64,
    /// What counts against that share, in the minute up to `at`.
    pub drawn_kw: f64,
    /// Whether a meter showed the pump's part of that.
    pub metered: bool,
}
