//! What actors report about themselves, with the words in which an operator reads it.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use warmgrid_site::{CentralTank, Instant, Name};

use crate::Order;

/// A tank, as its own actor knows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Part {
    LocalTank,
    HotWaterTank,
    HeatingTank,
    /// The heating tank, while the plant is cooling.
    ColdStore,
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
            Self::ColdStore => "cold store",
            Self::SolarBuffer => "solar buffer",
        })
    }
}

/// One of an actor's learned models.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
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
            Self::Chiller => f.write_str("heat pump's electricity for cooling"),
            Self::Cooling => f.write_str("cooling demand"),
            Self::Pv => f.write_str("PV array"),
            Self::OtherLoad => f.write_str("other load"),
        }
    }
}

/// Something that lasts: one of the guard's overrides, or an alarm.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Condition {
    AtMaximum(Part),
    SupplyTooHot,
    MinimumRun,
    MinimumRest,
    GridLimit,
    Comfort(Part),
    RoomComfort,
    Hygiene(Part),
    HygieneOverdue(Part),
    CommandDeclined(String),
    WritesRationed(String),
    SensorMissing(String),
    TooCold(Part),
    NoPlan,
    ModelDrift(ModelName),
    StaircaseSilent(Name),
    ForecastStale,
    NoForecast,
    NoPrices,
    FeedDown(String),
    ConnectionFailing(String),
    BusDown,
    PermissionDenied(String),
    StorageFailing(String),
    /// With the name under which the damaged file was kept.
    StorageDamaged(String),
    DuplicateBlock(Name),
    Restarting(String),
    /// Raised by a dashboard, of an actor whose views have stopped.
    Unheard,
}

impl Condition {
    /// Whether someone should look, rather than the guard just doing its job.
    pub fn is_alarm(&self) -> bool {
        !matches!(
            self,
            Self::AtMaximum(_)
                | Self::MinimumRun
                | Self::MinimumRest
                | Self::GridLimit
                | Self::Comfort(_)
                | Self::RoomComfort
                | Self::Hygiene(_)
                // An unusual day in one household is nothing that an operator can mend.
                | Self::ModelDrift(ModelName::Draws | ModelName::Content(Part::LocalTank) | ModelName::Layers(Part::LocalTank))
        )
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::AtMaximum(part) => write!(f, "Charging stopped, because the {part} is near its limit"),
            Self::SupplyTooHot => {
                f.write_str("The valve is kept shut, because the riser is hotter than the tank's maximum")
            }
            Self::MinimumRun => f.write_str("The compressor keeps running for its minimum run time"),
            Self::MinimumRest => f.write_str("The compressor waits for its rest time or its limit on starts"),
            Self::GridLimit => f.write_str("Heating is held back to keep the grid limit"),
            Self::Comfort(part) => write!(f, "Charging beyond the plan, because the {part} has run low"),
            Self::SensorMissing(sensor) => write!(f, "No usable reading of {sensor}"),
            Self::TooCold(part) => write!(f, "The {part} has stayed far too low on charge"),
            Self::NoPlan => f.write_str("No valid plan: back-up control has taken over"),
            Self::ModelDrift(model) => {
                write!(f, "The learned model of the {model} has drifted, and the physical one stands in")
            }
            Self::StaircaseSilent(name) => {
                write!(f, "Staircase {name} is silent, and is planned around as a fixed load")
            }
            Self::ForecastStale => f.write_str("The weather forecast has run out, and earlier days stand in for it"),
            Self::NoForecast => f.write_str("No weather forecast, so no plan"),
            Self::RoomComfort => {
                f.write_str("The room's valve departs from the plan, because the room is at the edge of its band")
            }
            Self::Hygiene(part) => write!(f, "Heating the {part} for hygiene"),
            Self::HygieneOverdue(part) => write!(f, "The {part}'s disinfection is overdue"),
            Self::CommandDeclined(signal) => {
                write!(f, "The equipment did not take {signal}, and the command was withdrawn")
            }
            Self::WritesRationed(signal) => {
                write!(f, "{signal} has used up its writes for the day, and stands at its safe value")
            }
            Self::FeedDown(why) => write!(f, "A feed is failing: {why}"),
            Self::ConnectionFailing(why) => write!(f, "Equipment cannot be read: {why}"),
            Self::BusDown => f.write_str("No connection to the NATS server"),
            Self::PermissionDenied(what) => write!(f, "The NATS server refused this process: {what}"),
            Self::StorageFailing(why) => write!(f, "Nothing can be stored: {why}"),
            Self::StorageDamaged(kept) => {
                write!(f, "The database was damaged. It is kept as {kept}, and a new one was begun")
            }
            Self::DuplicateBlock(block) => write!(f, "Two processes run block {block}. The later one holds back"),
            Self::Restarting(part) => write!(f, "The {part} failed in the last hour, and was started again"),
            Self::Unheard => f.write_str("Nothing has been heard from it for several minutes"),
            Self::NoPrices => f.write_str("No prices, so no plan"),
        }
    }
}

/// Why a plan was not accepted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Refusal {
    Stale,
    Expired,
    Malformed,
    Unsafe,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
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
    /// Both of the tank's sensors showed at least `lowest_c` for `minutes`.
    Disinfected {
        part: Part,
        lowest_c: f64,
        minutes: f64,
    },
    Ordered(Order),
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
            Self::Disinfected { part, lowest_c, minutes } => {
                write!(f, "The {part} was disinfected: at least {lowest_c:.1} C for {minutes:.0} minutes")
            }
            Self::Ordered(Order { directive, expires }) => write!(f, "Ordered until {expires}: {directive}"),
            Self::Restarted { part, cause } => write!(f, "The {part} failed and was started again: {cause}"),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Event {
    pub at: Instant,
    pub actor: Name,
    pub happening: Happening,
}
