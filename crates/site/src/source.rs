//! The sources of heat that a site file can name. Other crates know them only as ids in a plant's list.

use crate::ids::ids;
use crate::{Auxiliary, HeatPump};

/// The names of a source's signals.
#[derive(Clone, Copy, Debug)]
pub struct SourceSignals {
    pub heat: &'static str,
    pub relay: &'static str,
    /// It turns the source to hot water.
    pub valve: Option<&'static str>,
    /// A heat pump's electricity, or a boiler's or a heater's heat.
    pub meter: &'static str,
}

struct Names {
    name: &'static str,
    is_pump: bool,
    signals: SourceSignals,
}

/// A store takes its heat from the first that can give it.
const SOURCES: [Names; 4] = [
    Names {
        name: "pump",
        is_pump: true,
        signals: SourceSignals {
            heat: "set_pump_kw",
            relay: "set_pump_on",
            valve: Some("set_pump_to_hot_water"),
            meter: "pump_electric_kw",
        },
    },
    Names {
        name: "hot_water_pump",
        is_pump: true,
        signals: SourceSignals {
            heat: "set_hot_water_pump_kw",
            relay: "set_hot_water_pump_on",
            valve: None,
            meter: "hot_water_pump_electric_kw",
        },
    },
    Names {
        name: "auxiliary",
        is_pump: false,
        signals: SourceSignals {
            heat: "set_auxiliary_kw",
            relay: "set_auxiliary_on",
            valve: Some("set_auxiliary_to_hot_water"),
            meter: "auxiliary_kw",
        },
    },
    Names {
        name: "heater",
        is_pump: false,
        signals: SourceSignals {
            heat: "set_heater_kw",
            relay: "set_heater_on",
            valve: Some("set_heater_to_hot_water"),
            meter: "heater_kw",
        },
    },
];

ids! {
    /// A heat pump or a cascade of them, a boiler or a heater.
    SourceId, PerSource, SOURCES
}

impl SourceId {
    /// Every plant has it. It takes the electric limit and SG-Ready, and may be a cascade or cool.
    pub const MAIN_PUMP: Self = Self(0);
    pub(crate) const HOT_WATER_PUMP: Self = Self(1);
    /// A boiler, or else a heater.
    pub(crate) const AUXILIARY: Self = Self(2);
    /// A heater beside a boiler.
    pub(crate) const HEATER: Self = Self(3);

    pub fn signals(self) -> SourceSignals {
        SOURCES[usize::from(self.0)].signals
    }

    pub fn meter(self) -> &'static str {
        self.signals().meter
    }

    pub fn is_pump(self) -> bool {
        SOURCES[usize::from(self.0)].is_pump
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct HeatSource {
    pub id: SourceId,
    pub kind: SourceKind,
}

#[derive(Clone, Debug, PartialEq)]
pub enum SourceKind {
    Pump(HeatPump),
    Auxiliary(Auxiliary),
}
