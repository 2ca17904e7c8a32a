//! The equipment's own settings: what is stored of them, and what is shown.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Instant;

/// What a restart must not forget of one actor's written places, by [`crate::Point::key`]. It is a stored format.
pub type SavedSettings = BTreeMap<String, SavedSetting>;

/// All values are the wire's numbers.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SavedSetting {
    pub custody: Custody,
    /// The equipment's own setting.
    pub original: Option<f64>,
    pub replaced: Option<Replaced>,
    pub interrupted: Option<Interrupted>,
    /// It comes from a back-up, and the place has not been read since.
    #[serde(default)]
    pub is_outdated: bool,
    /// The last day's writes, where they have a budget.
    pub writes: Vec<Instant>,
}

/// Whose value a written place holds.
///
/// ```text
/// Unknown --steady and plausible--> Untouched --on disk--> Displaced --hand-back--> Returning --read back--> Untouched
///                                       |                      |                        |
///                                       +---- somebody else has written ----------------+--> Yielded --it lasts--> Untouched
/// ```
///
/// `commands` are the values of Warmgrid's that the place may hold, the newest last. With none listed, any value may be one.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", tag = "state")]
pub enum Custody {
    #[default]
    Unknown,
    Untouched,
    Displaced {
        commands: Vec<f64>,
    },
    Returning {
        commands: Vec<f64>,
    },
    Yielded {
        theirs: f64,
        since: Instant,
        /// Whether it has taken the place of a command.
        is_over_command: bool,
        /// It was found after a restore, so it may be a command that the back-up is too old to know.
        is_disputed: bool,
    },
}

/// The original before the present one, and when somebody's change took its place.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Replaced {
    pub original: f64,
    pub at: Instant,
}

/// Commands that somebody else has written over, with the original that they stood in for. A programme that ends
/// may put one of them back.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Interrupted {
    pub original: Option<f64>,
    pub commands: Vec<f64>,
    pub at: Instant,
}

impl SavedSetting {
    /// Whether a command of Warmgrid's may be in force there.
    pub fn may_stand(&self) -> bool {
        match self.custody {
            Custody::Unknown | Custody::Untouched => false,
            Custody::Displaced { .. } | Custody::Returning { .. } => true,
            Custody::Yielded {
                is_over_command, ..
            } => is_over_command,
        }
    }
}

/// One written place as a person sees it. Values are in the signal's unit.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct SettingStatus {
    pub signal: String,
    pub connection: String,
    pub place: String,
    /// False for a mode or a further place that goes with the signal.
    pub is_main: bool,
    pub holder: Holder,
    /// What a hand-back leaves there. Null where that is unknown, or is no value.
    pub original: Option<f64>,
    /// Null while it cannot be read.
    pub present: Option<f64>,
    pub trouble: Option<SettingTrouble>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Holder {
    /// The equipment's own setting has not been read yet.
    Unknown,
    Equipment,
    Warmgrid,
    /// The hand-back has not been read back.
    Returning,
    /// The equipment has acknowledged the hand-back, and shows it too late for a stop to wait.
    Sent,
    /// A person or the equipment's own programme has set it, and Warmgrid keeps off.
    SomebodyElse,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum SettingTrouble {
    /// It shows nothing that could be the equipment's own setting.
    NoOriginal,
    /// Somebody has written over a command.
    Overwritten,
    Disputed,
    Declined,
    NotReturned,
    /// An earlier process left a command there.
    Inherited,
    /// It did, and the site file no longer maps that place. `original` is then the wire's number.
    Unmapped,
}

impl Holder {
    /// Whether a stop has yet to put it back.
    pub fn is_owed(self) -> bool {
        matches!(self, Self::Warmgrid | Self::Returning)
    }
}

impl SettingStatus {
    /// Its signal, and for a mode or a further place that place too.
    pub fn name(&self) -> String {
        if self.is_main {
            self.signal.clone()
        } else {
            format!("{} at {}", self.signal, self.place)
        }
    }

    /// A value as a sentence has it.
    pub fn text(value: Option<f64>) -> String {
        value.map_or("nothing".into(), |value| {
            ((value * 100.0).round() / 100.0 + 0.0).to_string()
        })
    }
}
