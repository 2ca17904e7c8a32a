//! What equipment reports, and the names of its signals: the vocabulary shared by controllers, drivers and the twin.
//!
//! A flow is the mean since the previous reading. Cooling is a negative flow of heat.

use crate::{HeatPump, SensorHeights, SourceId, StoreId};

/// `None` when the sensor has said nothing recently.
pub type Reading = Option<f64>;

/// Readings that can be reached by the names that a site file gives them.
pub trait Readings: Copy + Default + Send + 'static {
    const NAMES: &'static [&'static str];

    /// In the order of [`Readings::NAMES`].
    fn slots(&mut self) -> Vec<&mut Reading>;

    fn link(&mut self) -> &mut Link;

    fn named(mut self) -> impl Iterator<Item = (&'static str, Reading)> {
        Self::NAMES.iter().copied().zip(
            self.slots()
                .into_iter()
                .map(|slot| *slot)
                .collect::<Vec<_>>(),
        )
    }
}

/// The order of the names gives the twin's register map, so new ones go last.
macro_rules! named_readings {
    ($readings:ty { $($name:literal => $($field:ident).+,)+ } { $([$($each:literal),+] => $($list:ident).+,)+ } { $($later:literal => $last:ident,)* }) => {
        impl Readings for $readings {
            const NAMES: &'static [&'static str] = &[$($name),+, $($($each),+),+ $(, $later)*];

            fn slots(&mut self) -> Vec<&mut Reading> {
                let mut slots = Vec::with_capacity(Self::NAMES.len());
                slots.extend([$(&mut self.$($field).+),+]);
                $(slots.extend(&mut self.$($list).+);)+
                $(slots.push(&mut self.$last);)*
                slots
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
    /// This signal is not written for now: somebody else has moved it, or its original is not safe on the disk.
    KeptOff(&'static str),
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct TankReadings {
    pub upper_c: Reading,
    pub lower_c: Reading,
    /// Between those two, from the top down.
    pub middle_c: [Reading; SensorHeights::MOST - 2],
}

impl TankReadings {
    pub fn pair(upper_c: Reading, lower_c: Reading) -> Self {
        Self {
            upper_c,
            lower_c,
            ..Self::default()
        }
    }

    /// From the top down.
    pub fn all(&self) -> [Reading; SensorHeights::MOST] {
        let [first_c, second_c, third_c] = self.middle_c;
        [self.upper_c, first_c, second_c, third_c, self.lower_c]
    }

    pub fn from_all([upper_c, middle_c @ .., lower_c]: [Reading; SensorHeights::MOST]) -> Self {
        Self {
            upper_c,
            lower_c,
            middle_c,
        }
    }

    /// The names of the signals of the tank whose own begin with `stem`, from the top down.
    pub fn signals(stem: &str) -> [String; SensorHeights::MOST] {
        ["upper", "middle_1", "middle_2", "middle_3", "lower"]
            .map(|place| format!("{stem}_{place}_c"))
    }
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
} {
    ["tank_middle_1_c", "tank_middle_2_c", "tank_middle_3_c"] => tank.middle_c,
} {});

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct StaircaseReadings {
    pub hot_water_tank: TankReadings,
    pub second_hot_water_tank: TankReadings,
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
    /// The brine or the well's water, as it enters the pump.
    pub source_c: Reading,
    /// The water that goes to the radiators.
    pub flow_c: Reading,
    pub hot_water_pump_electric_kw: Reading,
    pub hot_water_pump_fault: Reading,
    /// The heat of a heater beside a boiler.
    pub heater_kw: Reading,
    /// The water that leaves the main pump and comes back to it, whichever tank it serves.
    pub pump_flow_c: Reading,
    pub pump_return_c: Reading,
    /// Any number but 0 while the heater that is built into the pump is on.
    pub pump_heater_on: Reading,
    /// The pump's own room unit.
    pub room_c: Reading,
    /// Of each unit of a cascade.
    pub unit_faults: [Reading; HeatPump::MOST_UNITS],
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
    "source_c" => source_c,
    "flow_c" => flow_c,
    "hot_water_pump_electric_kw" => hot_water_pump_electric_kw,
    "hot_water_pump_fault" => hot_water_pump_fault,
    "heater_kw" => heater_kw,
    "second_hot_water_upper_c" => second_hot_water_tank.upper_c,
    "second_hot_water_lower_c" => second_hot_water_tank.lower_c,
} {
    ["hot_water_middle_1_c", "hot_water_middle_2_c", "hot_water_middle_3_c"] => hot_water_tank.middle_c,
    ["heating_middle_1_c", "heating_middle_2_c", "heating_middle_3_c"] => heating_tank.middle_c,
    ["solar_buffer_middle_1_c", "solar_buffer_middle_2_c", "solar_buffer_middle_3_c"] => solar_buffer.middle_c,
    ["pump_1_fault", "pump_2_fault", "pump_3_fault", "pump_4_fault", "pump_5_fault", "pump_6_fault"] => unit_faults,
    ["second_hot_water_middle_1_c", "second_hot_water_middle_2_c", "second_hot_water_middle_3_c"] => second_hot_water_tank.middle_c,
} {
    "pump_flow_c" => pump_flow_c,
    "pump_return_c" => pump_return_c,
    "pump_heater_on" => pump_heater_on,
    "room_c" => room_c,
});

impl StaircaseReadings {
    pub fn tank(&self, tank: StoreId) -> TankReadings {
        match tank {
            StoreId::HOT_WATER => self.hot_water_tank,
            StoreId::HEATING => self.heating_tank,
            _ => self.second_hot_water_tank,
        }
    }

    pub fn tank_mut(&mut self, tank: StoreId) -> &mut TankReadings {
        match tank {
            StoreId::HOT_WATER => &mut self.hot_water_tank,
            StoreId::HEATING => &mut self.heating_tank,
            _ => &mut self.second_hot_water_tank,
        }
    }

    /// The one that [`SourceId::meter`] names.
    pub fn meter_kw(&self, source: SourceId) -> Reading {
        match source {
            SourceId::MAIN_PUMP => self.pump_electric_kw,
            SourceId::HOT_WATER_PUMP => self.hot_water_pump_electric_kw,
            SourceId::AUXILIARY => self.auxiliary_kw,
            _ => self.heater_kw,
        }
    }

    pub fn meter_kw_mut(&mut self, source: SourceId) -> &mut Reading {
        match source {
            SourceId::MAIN_PUMP => &mut self.pump_electric_kw,
            SourceId::HOT_WATER_PUMP => &mut self.hot_water_pump_electric_kw,
            SourceId::AUXILIARY => &mut self.auxiliary_kw,
            _ => &mut self.heater_kw,
        }
    }

    /// `None` for a store that no heat pump can heat.
    pub fn pump_kw_mut(&mut self, tank: StoreId) -> Option<&mut Reading> {
        match tank {
            StoreId::HOT_WATER => Some(&mut self.pump_to_hot_water_kw),
            StoreId::HEATING => Some(&mut self.pump_to_heating_kw),
            _ => None,
        }
    }

    pub fn pump_fault_mut(&mut self, pump: SourceId) -> &mut Reading {
        if pump == SourceId::MAIN_PUMP {
            &mut self.pump_fault
        } else {
            &mut self.hot_water_pump_fault
        }
    }

    /// The heat from its pump.
    pub fn pump_kw(&self, tank: StoreId) -> Reading {
        match tank {
            StoreId::HOT_WATER => self.pump_to_hot_water_kw,
            StoreId::HEATING => self.pump_to_heating_kw,
            _ => Some(0.0),
        }
    }
}

/// The signals of one unit of a cascade.
#[derive(Clone, Copy, Debug)]
pub struct UnitSignals {
    pub heat: &'static str,
    pub relay: &'static str,
    pub fault: &'static str,
}

pub const UNIT_SIGNALS: [UnitSignals; HeatPump::MOST_UNITS] = [
    UnitSignals {
        heat: "set_pump_1_kw",
        relay: "set_pump_1_on",
        fault: "pump_1_fault",
    },
    UnitSignals {
        heat: "set_pump_2_kw",
        relay: "set_pump_2_on",
        fault: "pump_2_fault",
    },
    UnitSignals {
        heat: "set_pump_3_kw",
        relay: "set_pump_3_on",
        fault: "pump_3_fault",
    },
    UnitSignals {
        heat: "set_pump_4_kw",
        relay: "set_pump_4_on",
        fault: "pump_4_fault",
    },
    UnitSignals {
        heat: "set_pump_5_kw",
        relay: "set_pump_5_on",
        fault: "pump_5_fault",
    },
    UnitSignals {
        heat: "set_pump_6_kw",
        relay: "set_pump_6_on",
        fault: "pump_6_fault",
    },
];

/// The forms in which a site file can ask for each command.
pub(crate) const APARTMENT_COMMANDS: &[&str] = &[
    "set_charge_kw",
    "set_valve",
    "set_valve_open",
    "set_tank_c",
    "set_room_valve",
    "set_room_override",
    "heartbeat",
];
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
    "set_curve_offset_k",
    "set_flow_c",
    "set_hot_water_pump_kw",
    "set_hot_water_pump_on",
    "set_heater_kw",
    "set_heater_on",
    "set_heater_to_hot_water",
    "set_pump_1_kw",
    "set_pump_1_on",
    "set_pump_2_kw",
    "set_pump_2_on",
    "set_pump_3_kw",
    "set_pump_3_on",
    "set_pump_4_kw",
    "set_pump_4_on",
    "set_pump_5_kw",
    "set_pump_5_on",
    "set_pump_6_kw",
    "set_pump_6_on",
    "heartbeat",
];

/// A minute under an ordered grid limit. It is a stored format.
#[derive(
    Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize, schemars::JsonSchema,
)]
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
