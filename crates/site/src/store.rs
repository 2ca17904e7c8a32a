//! The central stores that a site file can name. Other crates know them only as ids in a plant's list.

use crate::ids::ids;
use crate::{Tank, Thermostat};

struct Names {
    /// Its sensors' signals begin with it too.
    name: &'static str,
    table: &'static str,
    label: &'static str,
    follows_curve: bool,
    /// The signals of a heat pump that heats it: its set-point, and its heat.
    pump_signals: Option<[&'static str; 2]>,
}

/// A source serves the first that needs it. A store comes before the one whose water it receives.
const STORES: [Names; 3] = [
    Names {
        name: "second_hot_water",
        table: "second_hot_water_tank",
        label: "second hot-water tank",
        follows_curve: false,
        pump_signals: None,
    },
    Names {
        name: "hot_water",
        table: "hot_water_tank",
        label: "hot-water tank",
        follows_curve: false,
        pump_signals: Some(["set_hot_water_c", "pump_to_hot_water_kw"]),
    },
    Names {
        name: "heating",
        table: "heating_tank",
        label: "heating tank",
        follows_curve: true,
        pump_signals: Some(["set_heating_c", "pump_to_heating_kw"]),
    },
];

ids! {
    /// A central tank, a zone of one, or the water in the rooms' circuit.
    StoreId, PerStore, STORES
}

impl StoreId {
    pub(crate) const SECOND_HOT_WATER: Self = Self(0);
    pub(crate) const HOT_WATER: Self = Self(1);
    pub(crate) const HEATING: Self = Self(2);

    fn names(self) -> &'static Names {
        &STORES[usize::from(self.0)]
    }

    /// Its key in the site file.
    pub fn table(self) -> &'static str {
        self.names().table
    }

    pub fn label(self) -> &'static str {
        self.names().label
    }

    /// Whether it is kept on the heating curve. The others hold hot water.
    pub fn follows_curve(self) -> bool {
        self.names().follows_curve
    }

    pub fn set_point_signal(self) -> Option<&'static str> {
        self.names().pump_signals.map(|[set_point, _]| set_point)
    }

    pub fn pump_heat_signal(self) -> Option<&'static str> {
        self.names().pump_signals.map(|[_, heat]| heat)
    }
}

/// A tank, or one zone of a combi tank.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Store {
    pub id: StoreId,
    pub tank: Tank,
    pub thermostat: Thermostat,
}
