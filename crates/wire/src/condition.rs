//! The guard's overrides and the alarms, with the words in which an operator reads them.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use warmgrid_site::{BoostFor, Name};

use crate::{ModelName, Part, Restraint};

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
    /// Raised by a process that shows an actor whose views have stopped.
    Unheard,
    SensorFrozen(String),
    SensorImplausible(String),
    SensorErratic(String),
    SensorsSwapped(Part),
    SensorsDisagree(Part),
    MeterAtZero(String),
    /// The equipment's own controls are in charge, for a reason that has an alarm of its own.
    HandedBack,
    PumpFault,
    PumpWithoutEffect,
    PumpIgnoresCommands,
    /// The one that leads the pump's heat to a tank.
    DiverterStuck,
    ValveStuckOpen,
    ValveStuckShut,
    RoomCold,
    Overheated(Part),
    LimitExceeded,
    LimitUnenforced,
    /// With the actor that it belongs to.
    RecordUnreadable(Name),
    ClockJumped,
    /// By the grid operator's own signal.
    Dimmed,
    ReturnTooCold,
    /// One pump of several, and what is wrong with it.
    OnePumpFailing(String),
    /// The plan's move of the heating curve is withheld.
    RoomsAtBand,
    /// A trial has drawn this day for the equipment's own controls.
    TrialDay,
    /// The NATS server's certificate has expired, or is refused for this other reason.
    CertificateExpired,
    CertificateRefused(String),
    /// The NATS server has dropped this process for not answering.
    ConnectionStale,
    /// No plan steers the staircase.
    Restrained(Restraint),
    /// The pump's own electric heater has run for longer than it would have without Warmgrid.
    HeaterProvoked,
    SparingHeater,
    /// With the block whose messages come from another release.
    OtherRelease(Name),
    /// These five have a signal's name, a colon, and what was found there.
    SettingOverwritten(String),
    SettingChanged(String),
    SettingInherited(String),
    SettingNotReturned(String),
    OriginalUnknown(String),
    /// The grid operator's signal leaves less than section 14a guarantees.
    LimitBelowMinimum,
    Boosted(BoostFor),
}

impl Condition {
    /// Whether it says that Warmgrid does something to the equipment, which in shadow mode it does not.
    pub fn claims_action(&self) -> bool {
        matches!(
            self,
            Self::AtMaximum(_)
                | Self::MinimumRun
                | Self::MinimumRest
                | Self::GridLimit
                | Self::Comfort(_)
                | Self::RoomComfort
                | Self::Hygiene(_)
                | Self::RoomsAtBand
                | Self::SparingHeater
                | Self::Boosted(_)
        )
    }

    /// Whether it means that the process has no connection to the NATS server.
    pub fn cuts_off(&self) -> bool {
        matches!(
            self,
            Self::BusDown | Self::CertificateExpired | Self::CertificateRefused(_)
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
            Self::NoPlan => f.write_str("No valid plan: fallback control has taken over"),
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
            Self::CommandDeclined(signal) if signal == "heartbeat" => f.write_str(
                "The equipment does not take the heartbeat, so it has probably returned to its own controls",
            ),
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
                write!(f, "A stored file was damaged. It is kept as {kept}, and a new one was begun")
            }
            Self::DuplicateBlock(block) => write!(f, "Two processes run block {block}. The later one holds back"),
            Self::Restarting(part) => write!(f, "The {part} failed in the last hour, and was started again"),
            Self::Unheard => f.write_str("Nothing has been heard from it for several minutes"),
            Self::NoPrices => f.write_str("No prices, so no plan"),
            Self::SensorFrozen(sensor) => write!(f, "{sensor} has stopped moving, and is no longer believed"),
            Self::SensorImplausible(sensor) => {
                write!(f, "{sensor} shows a temperature that nothing can have caused, and is no longer believed")
            }
            Self::SensorErratic(sensor) => {
                write!(f, "{sensor} keeps jumping away and back. Those samples are left out")
            }
            Self::SensorsSwapped(part) => {
                write!(f, "The {part}'s upper sensor reads colder than its lower: they are swapped, or one is wrong")
            }
            Self::SensorsDisagree(part) => {
                write!(f, "The {part}'s two sensors no longer meet when it is heated: one has probably drifted")
            }
            Self::MeterAtZero(meter) => write!(f, "{meter} stays at zero, although other readings show a flow"),
            Self::HandedBack => f.write_str("Handed back to the equipment's own controls"),
            Self::PumpFault => f.write_str("The heat pump reports a fault"),
            Self::PumpWithoutEffect => f.write_str("The heat pump should be running, but no heat arrives"),
            Self::PumpIgnoresCommands => {
                f.write_str("The heat pump runs on, although it was told to stop or to draw less")
            }
            Self::DiverterStuck => f.write_str("The pump's heat goes to the wrong tank: the three-way valve is stuck"),
            Self::ValveStuckOpen => f.write_str("The local tank's valve is stuck open"),
            Self::ValveStuckShut => f.write_str("The local tank's valve is stuck shut"),
            Self::RoomCold => f.write_str("The room has stayed far below its set-point"),
            Self::Overheated(part) => write!(f, "The {part} reads above its maximum"),
            Self::LimitExceeded => f.write_str("The staircase draws more than its share of the grid limit"),
            Self::LimitUnenforced => f.write_str("A grid limit has been ordered, but no command here can enforce it"),
            Self::RecordUnreadable(actor) => {
                write!(f, "A stored record of {actor} cannot be read. It stays in the database, and is not used")
            }
            Self::Dimmed => f.write_str("The grid operator limits the power for heating"),
            Self::ReturnTooCold => {
                f.write_str("The circulation has come back below 55 C for over an hour while it ran, or for over eight in all")
            }
            Self::OnePumpFailing(what) => f.write_str(what),
            Self::RoomsAtBand => {
                f.write_str("The plant keeps its own curve, because a room is at the edge of the band")
            }
            Self::TrialDay => f.write_str("The trial leaves this day to the equipment's own controls"),
            Self::CertificateExpired => f.write_str("The NATS server's certificate has expired"),
            Self::CertificateRefused(why) => write!(f, "The NATS server's certificate is not trusted: {why}"),
            Self::ConnectionStale => f.write_str("The NATS server dropped a stale connection in the last hour"),
            Self::Restrained(why) => write!(f, "{}, because {why}", Restraint::authority(Some(*why))),
            Self::HeaterProvoked => f.write_str("The pump has called its electric heater because of what it was asked"),
            Self::SparingHeater => f.write_str("The pump is asked for less for a few minutes, so that it does not call its heater"),
            Self::OtherRelease(block) => write!(f, "Block {block} and a process that it works with run different releases"),
            Self::SettingOverwritten(what) => write!(f, "Somebody else has written over a command, and Warmgrid keeps off. {what}"),
            Self::SettingChanged(what) => write!(f, "Somebody has changed a setting, and Warmgrid keeps off. {what}"),
            Self::SettingInherited(what) => write!(f, "An earlier process left a command standing. {what}"),
            Self::SettingNotReturned(what) => write!(f, "A setting may not be the equipment's own. {what}"),
            Self::OriginalUnknown(what) => write!(f, "Nothing is written where the equipment's own setting is unknown. {what}"),
            Self::LimitBelowMinimum => f.write_str("The grid operator's signal leaves less than the legal minimum, and is obeyed"),
            Self::Boosted(BoostFor::HotWater) => f.write_str("Heating the hot water for a boost"),
            Self::Boosted(BoostFor::Rooms) => f.write_str("Heating the rooms for a boost"),
            Self::ClockJumped => f.write_str("The clock has jumped by hours"),
        }
    }
}
