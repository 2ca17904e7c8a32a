//! The tanks and the models that conditions and events are about.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use warmgrid_site::StoreId;

/// A tank, as its own actor knows it.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "snake_case")]
pub enum Part {
    LocalTank,
    HotWaterTank,
    HeatingTank,
    /// The heating tank, while the plant is cooling.
    ColdStore,
    SolarBuffer,
    SecondHotWaterTank,
}

impl From<StoreId> for Part {
    fn from(tank: StoreId) -> Self {
        [Self::HotWaterTank, Self::SecondHotWaterTank]
            .into_iter()
            .find(|part| part.stem() == tank.name())
            .unwrap_or(Self::HeatingTank)
    }
}

impl Part {
    /// What its sensors' signals begin with.
    pub fn stem(self) -> &'static str {
        match self {
            Self::LocalTank => "tank",
            Self::HotWaterTank => "hot_water",
            Self::SecondHotWaterTank => "second_hot_water",
            Self::HeatingTank | Self::ColdStore => "heating",
            Self::SolarBuffer => "solar_buffer",
        }
    }
}

impl fmt::Display for Part {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::LocalTank => "local tank",
            Self::HotWaterTank => "hot-water tank",
            Self::HeatingTank => "heating tank",
            Self::ColdStore => "cold store",
            Self::SecondHotWaterTank => "second hot-water tank",
            Self::SolarBuffer => "solar buffer",
        })
    }
}

/// One of an actor's learned models. Those of tanks and pumps are no longer trained, and occur only in stored history.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "snake_case")]
pub enum ModelName {
    /// The heat that a tank holds.
    Content(Part),
    /// Its upper and lower temperatures.
    Layers(Part),
    Draws,
    Pump,
    /// The same pump, cooling.
    Chiller,
    Collectors,
    Heating,
    Cooling,
    OtherLoad,
    Pv,
    HotWaterPump,
}

impl fmt::Display for ModelName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Content(part) => write!(f, "{part}'s heat"),
            Self::Layers(part) => write!(f, "{part}'s upper and lower temperatures"),
            Self::Draws => f.write_str("hot-water demand"),
            Self::Pump => f.write_str("heat pump's electricity"),
            Self::HotWaterPump => f.write_str("hot-water pump's electricity"),
            Self::Collectors => f.write_str("collectors"),
            Self::Heating => f.write_str("heating demand"),
            Self::Chiller => f.write_str("heat pump's electricity for cooling"),
            Self::Cooling => f.write_str("cooling demand"),
            Self::Pv => f.write_str("PV array"),
            Self::OtherLoad => f.write_str("other load"),
        }
    }
}
