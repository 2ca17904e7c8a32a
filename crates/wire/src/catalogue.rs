//! The catalogue of alarms: which conditions are alarms, how soon each needs attention, and what to do about it.
//!
//! The pages, the API, the webhook and the manual's table all come from here.

use schemars::JsonSchema;
use serde::Serialize;

use crate::{Condition, ModelName, Part};

/// The most pressing first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Priority {
    /// Safety, hygiene, a grid limit or people's warmth is at stake now.
    Urgent,
    /// Something is broken, and a fallback keeps the service.
    Warning,
    /// It can wait for the next visit.
    Notice,
}

/// What an alarm is about, and so whose job it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Concern {
    /// For a technician at the plant.
    Equipment,
    /// For whoever runs Warmgrid and its network.
    Service,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AlarmEntry {
    pub priority: Priority,
    pub concern: Concern,
    /// What alarms of this kind mean, and the next step.
    pub meaning: &'static str,
    pub advice: &'static str,
}

impl Condition {
    /// Whether someone should look, rather than the guard just doing its job.
    pub fn is_alarm(&self) -> bool {
        self.alarm().is_some()
    }

    /// `None` for an override, or a state that needs nobody.
    pub fn alarm(&self) -> Option<AlarmEntry> {
        use Concern::{Equipment, Service};
        use Priority::{Notice, Urgent, Warning};
        let (priority, concern, meaning, advice) = match self {
            Self::AtMaximum(_)
            | Self::MinimumRun
            | Self::MinimumRest
            | Self::GridLimit
            | Self::Comfort(_)
            | Self::RoomComfort
            | Self::RoomsAtBand
            | Self::Hygiene(_)
            | Self::HandedBack
            | Self::TrialDay
            | Self::Dimmed
            | Self::Restrained(_)
            | Self::SettingChanged(_)
            | Self::SettingInherited(_)
            | Self::Boosted(_)
            | Self::SparingHeater => return None,
            // An unusual day in one household is nothing that an operator can mend.
            Self::ModelDrift(
                ModelName::Draws
                | ModelName::Content(Part::LocalTank)
                | ModelName::Layers(Part::LocalTank),
            ) => return None,
            Self::Overheated(_) => (
                Urgent,
                Equipment,
                "A tank reads above its `max_c`",
                "Check the tank's sources and its cut-out at once.",
            ),
            Self::SupplyTooHot => (
                Urgent,
                Equipment,
                "The riser is above a local tank's maximum, so its valve stays shut",
                "Check the central tank's sources and its cut-out at once.",
            ),
            Self::HygieneOverdue(_) => (
                Urgent,
                Equipment,
                "No complete cycle was measured in time",
                "Check the sensors and the source, and disinfect by other means.",
            ),
            Self::ReturnTooCold => (
                Urgent,
                Equipment,
                "The circulation of a large tank of drinking water came back below 55 C in the last day: for over an hour while it ran, or for over eight in all",
                "Check the circulator, its timer and the pipes' balancing.",
            ),
            Self::TooCold(_) => (
                Urgent,
                Equipment,
                "A tank's top has stayed far below its minimum",
                "Check the heat pump, the valve and the grid limit.",
            ),
            Self::RoomCold => (
                Urgent,
                Equipment,
                "A room has stayed far below its set-point",
                "Check the heating tank, and that flat's radiators.",
            ),
            Self::PumpFault => (
                Urgent,
                Equipment,
                "The heat pump reports a fault",
                "Read the heat pump's display.",
            ),
            Self::PumpWithoutEffect => (
                Urgent,
                Equipment,
                "No heat arrives when it should",
                "Check the heat pump's fuse and its operating mode.",
            ),
            Self::DiverterStuck => (
                Urgent,
                Equipment,
                "The heat goes to the wrong tank",
                "Check the three-way valve's actuator.",
            ),
            Self::ValveStuckShut => (
                Urgent,
                Equipment,
                "A flat's valve does not open",
                "Check the valve's actuator.",
            ),
            Self::LimitExceeded => (
                Urgent,
                Service,
                "The staircase draws more than its share of the grid limit",
                "Check the other load, and that the heat pump takes its limit.",
            ),
            Self::LimitUnenforced => (
                Urgent,
                Service,
                "The staircase has no command that can hold a limit",
                "Map `set_pump_limit_kw`.",
            ),
            Self::SettingNotReturned(_) => (
                Warning,
                Equipment,
                "A command of Warmgrid's may stand where the equipment's own setting belongs",
                "Set the value that the alarm names at the equipment, or the one that you want there.",
            ),
            Self::OriginalUnknown(_) => (
                Warning,
                Equipment,
                "A place shows nothing that could be the equipment's own setting, so the plant is left to itself",
                "Check its address, scale and `range`, or state that setting as its `safe`.",
            ),
            Self::LimitBelowMinimum => (
                Warning,
                Service,
                "`grid_limit_kw` is below what section 14a leaves a connection. An energy manager may divide that among devices",
                "Check the signal's scale, and the energy manager's settings.",
            ),
            Self::SettingOverwritten(_) => (
                Notice,
                Equipment,
                "A person or the equipment's own programme has written over a command. If that value lasts, it is the new original",
                "Nothing, unless another program writes there too. Then stop one of them.",
            ),
            Self::ValveStuckOpen => (
                Warning,
                Equipment,
                "A flat's valve does not shut",
                "Check the valve's actuator.",
            ),
            Self::OnePumpFailing(_) => (
                Warning,
                Equipment,
                "One heat pump of several fails while the others go on",
                "Read that heat pump's display.",
            ),
            Self::PumpIgnoresCommands => (
                Warning,
                Equipment,
                "The heat pump runs when it is told not to",
                "Check its operating mode and its `signals`.",
            ),
            Self::CommandDeclined(_) => (
                Warning,
                Equipment,
                "A command was read back otherwise or keeps lapsing, or the heartbeat is refused",
                "Check the device's mode, scale and word order, and `repeat_seconds`.",
            ),
            Self::ConnectionFailing(_) => (
                Warning,
                Equipment,
                "A device or broker fails, or refuses a register, an object or a subscription",
                "Check the device, its network, and the addresses in `signals`.",
            ),
            Self::SensorMissing(_) => (
                Warning,
                Equipment,
                "A needed reading is old or out of range",
                "Check the sensor, its cable and its gateway, as with `check --live`.",
            ),
            Self::SensorFrozen(_) | Self::SensorImplausible(_) => (
                Warning,
                Equipment,
                "The sensor does not follow the heat, or shows what nothing can have caused. With both of a tank's out, the equipment's own controls take over",
                "Check the sensor, its cable and its gateway.",
            ),
            Self::SensorsSwapped(_) | Self::SensorsDisagree(_) => (
                Warning,
                Equipment,
                "The upper sensor reads below the lower, or one has drifted. Neither is believed",
                "Compare both sensors with a thermometer.",
            ),
            Self::NoPlan => (
                Warning,
                Service,
                "Plans have stopped. The fallback runs, or the heat pump's own controller",
                "See the coordinator's alarms.",
            ),
            Self::StaircaseSilent(_) | Self::Unheard => (
                Warning,
                Service,
                "Nothing comes from that actor",
                "Check its process and its link.",
            ),
            Self::OtherRelease(_) => (
                Warning,
                Service,
                "A process of another release sends to or for that block, which falls back and keeps its limits",
                "Upgrade the block, its apartments' processes and the coordinators to one release.",
            ),
            Self::NoForecast | Self::NoPrices => (
                Warning,
                Service,
                "A feed has given nothing, so there is no plan",
                "Check the feed's service and its token.",
            ),
            Self::BusDown | Self::PermissionDenied(_) => (
                Warning,
                Service,
                "NATS is away, or refuses this login or subject",
                "Check the server and the login.",
            ),
            Self::CertificateExpired | Self::CertificateRefused(_) => (
                Warning,
                Service,
                "The NATS server's certificate is too old, or `ca.pem` does not vouch for it",
                "Renew it with `deploy --renew`, or copy `ca.pem` again.",
            ),
            Self::DuplicateBlock(_) => (
                Warning,
                Service,
                "Two processes run one block. The later one writes nothing",
                "Stop one.",
            ),
            Self::StorageFailing(_) => (
                Warning,
                Service,
                "The disk cannot be written to. Up to 16 MiB of records wait in memory, and no setting of the equipment is displaced",
                "Free the disk.",
            ),
            Self::StorageDamaged(_) => (
                Warning,
                Service,
                "The database, or a file of settings, was set aside under the name given",
                "Restore a back-up, or let it learn again.",
            ),
            Self::ClockJumped => (
                Warning,
                Service,
                "The clock has moved by hours",
                "Check its time server.",
            ),
            Self::SensorErratic(_) => (
                Notice,
                Equipment,
                "Its readings keep jumping. Those are left out",
                "Check the sensor's cable.",
            ),
            Self::MeterAtZero(_) => (
                Notice,
                Equipment,
                "A meter shows nothing while other readings show a flow",
                "Check the meter.",
            ),
            Self::HeaterProvoked => (
                Notice,
                Service,
                "Plans have made the heat pump call its electric heater. They stop for three days, and keep clear of that afterwards",
                "Nothing, unless it returns. Then narrow the commands' `states`.",
            ),
            Self::WritesRationed(_) => (
                Notice,
                Service,
                "A signal has used its writes for the day",
                "Use a register that is not in flash.",
            ),
            Self::FeedDown(_) | Self::ForecastStale => (
                Notice,
                Service,
                "A feed fails, and plans go on with what it gave before",
                "Check the feed's service and its token.",
            ),
            Self::ModelDrift(_) => (
                Notice,
                Service,
                "Central equipment no longer behaves as learned, and the physical model stands in",
                "Look for a fault if it lasts.",
            ),
            Self::ConnectionStale => (
                Notice,
                Service,
                "The server dropped this process for not answering its pings",
                "Check the link, and the machine's load.",
            ),
            Self::RecordUnreadable(_) => (
                Notice,
                Service,
                "A stored record does not decode. It is kept, and not used",
                "Report it, with a back-up.",
            ),
            Self::Restarting(_) => (
                Notice,
                Service,
                "An actor, trainer or planner panicked and was started again",
                "Report it, with the log.",
            ),
        };
        Some(AlarmEntry {
            priority,
            concern,
            meaning,
            advice,
        })
    }

    /// Its kind and its subject, without the error's text. Two conditions with one identity are the same alarm, so
    /// an error that changes neither ends it nor voids its acknowledgement.
    pub fn identity(&self) -> Self {
        let subject = |text: &str| text.split(": ").next().unwrap_or_default().to_owned();
        match self {
            Self::ConnectionFailing(text) => Self::ConnectionFailing(subject(text)),
            Self::SettingOverwritten(text) => Self::SettingOverwritten(subject(text)),
            Self::SettingChanged(text) => Self::SettingChanged(subject(text)),
            Self::SettingInherited(text) => Self::SettingInherited(subject(text)),
            Self::SettingNotReturned(text) => Self::SettingNotReturned(subject(text)),
            Self::OriginalUnknown(text) => Self::OriginalUnknown(subject(text)),
            Self::FeedDown(text) => Self::FeedDown(subject(text)),
            Self::StorageFailing(_) => Self::StorageFailing(String::new()),
            Self::CertificateRefused(_) => Self::CertificateRefused(String::new()),
            other => other.clone(),
        }
    }
}
