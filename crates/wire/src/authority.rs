//! Whether plans may steer a staircase, and why not.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "snake_case")]
pub enum Authority {
    Learning,
    Steering,
    HandsOff,
}

impl fmt::Display for Authority {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Learning => "Learning",
            Self::Steering => "Steering",
            Self::HandsOff => "Hands off",
        })
    }
}

/// Why they may not.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "snake_case")]
pub enum Restraint {
    TooFewDays,
    Unmetered,
    PoorSkill,
    Loss,
    Heater,
    CoolRooms,
    Outmatched,
    Probe,
    NoLeave,
}

impl Restraint {
    pub fn authority(restraint: Option<Self>) -> Authority {
        match restraint {
            None => Authority::Steering,
            Some(Self::TooFewDays | Self::Unmetered) => Authority::Learning,
            Some(_) => Authority::HandsOff,
        }
    }
}

impl fmt::Display for Restraint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::TooFewDays => "the plant has not been watched for long enough",
            Self::Unmetered => "no meter shows the pump's heat or its electricity",
            Self::PoorSkill => "the model does not foresee this plant well enough",
            Self::Loss => "plans have cost more than the plant would have by itself",
            Self::Heater => "plans have made the pump call its electric heater",
            Self::CoolRooms => "the rooms have stayed cooler than the plant would have kept them",
            Self::Outmatched => "the pump cannot keep up, and its own controls may have a heater",
            Self::Probe => "one day checks the model against the plant itself",
            Self::NoLeave => "the site file allows none of its commands, and `warmgrid check` names the keys that would",
        })
    }
}
