//! What actors report about themselves, with the words in which an operator reads it.

use std::fmt;

use serde::{Deserialize, Serialize};
use warmgrid_site::{CentralTank, Instant, Name};

/// A tank, as its own actor knows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Part {
    LocalTank,
    HotWaterTank,
    HeatingTank,
    SolarBuffer,
}

impl From<CentralTank> for Part {
    fn from(tank: CentralTank) -> Self {
        match tank {
            CentralTank::HotWater => Self::HotWaterTank,
            CentralTank::Heating => Self::HeatingTank,
        }
    }
}

impl fmt::Display for Part {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::LocalTank => "local tank",
            Self::HotWaterTank => "hot-water tank",
            Self::HeatingTank => "heating tank",
            Self::SolarBuffer => "solar buffer",
        })
    }
}

/// One of an actor's learned models.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ModelName {
    /// The heat that a tank holds.
    Content(Part),
    /// Its upper and lower temperatures.
    Layers(Part),
    Draws,
    Pump,
    Collectors,
    Heating,
    OtherLoad,
}

impl fmt::Display for ModelName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Content(part) => write!(f, "{part}'s heat"),
            Self::Layers(part) => write!(f, "{part}'s upper and lower temperatures"),
            Self::Draws => f.write_str("hot-water demand"),
            Self::Pump => f.write_str("heat pump's electricity"),
            Self::Collectors => f.write_str("collectors"),
            Self::Heating => f.write_str("heating demand"),
            Self::OtherLoad => f.write_str("other load"),
        }
    }
}

/// Something that lasts: one of the guard's overrides, or an alarm.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Condition {
    AtMaximum(Part),
    SupplyTooHot,
    MinimumRun,
    MinimumRest,
    GridLimit,
    Comfort(Part),
    SensorMissing(String),
    TooCold(Part),
    NoPlan,
    ModelDrift(ModelName),
    StaircaseSilent(Name),
    ForecastStale,
    NoForecast,
    NoPrices,
}

impl Condition {
    /// Whether someone should look, rather than the guard just doing its job.
    pub fn is_alarm(&self) -> bool {
        !matches!(self, Self::AtMaximum(_) | Self::MinimumRun | Self::MinimumRest | Self::GridLimit | Self::Comfort(_))
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::AtMaximum(part) => write!(f, "Charging stopped, because the {part} is near its maximum"),
            Self::SupplyTooHot => {
                f.write_str("The valve is kept shut, because the riser is hotter than the tank's maximum")
            }
            Self::MinimumRun => f.write_str("The compressor keeps running for its minimum run time"),
            Self::MinimumRest => f.write_str("The compressor waits for its rest time or its limit on starts"),
            Self::GridLimit => f.write_str("Heating is held back to keep the grid limit"),
            Self::Comfort(part) => write!(f, "Charging beyond the plan, because the {part} is below its minimum"),
            Self::SensorMissing(sensor) => write!(f, "No usable reading of {sensor}"),
            Self::TooCold(part) => write!(f, "The {part} has been well below its minimum for half an hour"),
            Self::NoPlan => f.write_str("No valid plan: back-up control has taken over"),
            Self::ModelDrift(model) => {
                write!(f, "The learned model of the {model} has drifted, and the physical one stands in")
            }
            Self::StaircaseSilent(name) => {
                write!(f, "Staircase {name} is silent, and is planned around as a fixed load")
            }
            Self::ForecastStale => f.write_str("The weather forecast has run out, and earlier days stand in for it"),
            Self::NoForecast => f.write_str("No weather forecast, so no plan"),
            Self::NoPrices => f.write_str("No prices, so no plan"),
        }
    }
}

/// Why a plan was not accepted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Refusal {
    Stale,
    Expired,
    Malformed,
    Unsafe,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Happening {
    Began(Condition),
    Ended(Condition),
    PlanRefused(Refusal),
    ModelPromoted {
        model: ModelName,
        rmse: f64,
        physical_rmse: f64,
    },
    /// A part panicked and was started again.
    Restarted {
        part: String,
        cause: String,
    },
}

impl fmt::Display for Happening {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Began(condition) => condition.fmt(f),
            Self::Ended(condition) => write!(f, "Ended: {condition}"),
            Self::PlanRefused(why) => f.write_str(match why {
                Refusal::Stale => "Refused a plan that is older than the current one",
                Refusal::Expired => "Refused a plan that has expired or is for another time",
                Refusal::Malformed => "Refused a plan that does not fit this equipment",
                Refusal::Unsafe => "Refused a plan that would take a tank outside its limits",
            }),
            Self::ModelPromoted { model, rmse, physical_rmse } => {
                write!(
                    f,
                    "New model of the {model}: error {rmse:.3} on unseen days, against the physical model's {physical_rmse:.3}"
                )
            }
            Self::Restarted { part, cause } => write!(f, "The {part} failed and was started again: {cause}"),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Event {
    pub at: Instant,
    pub actor: Name,
    pub happening: Happening,
}
