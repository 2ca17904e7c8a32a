//! What was measured of a plant in one step. It is a stored format.

use serde::{Deserialize, Serialize};
use warmgrid_site::{Steering, Step};

use crate::{Conditions, INTERVALS, LoopCommand};

/// Its intervals end a minute before the step's thirds do, so that it is complete when the next plan is made.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Observation {
    pub step: Step,
    pub conditions: Conditions,
    /// Whether the plant was cooling.
    pub cooling: bool,
    /// What its controllers were told at the step's end.
    pub steering: Steering,
    /// Whether they were told nothing all through it.
    pub is_hands_off: bool,
    /// Whether they were overruled in it, by a command for the pump's heat.
    pub is_driven: bool,
    /// The measured rooms' mean at the step's end, and the flow's over the step.
    pub room_c: Option<f32>,
    pub flow_c: Option<f32>,
    /// The share of it in which the pump said that its own heater was on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub heater_share: Option<f32>,
    pub stores: Vec<StoreObservation>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct StoreObservation {
    pub intervals: [Interval; INTERVALS],
    /// From boilers and heaters that have a meter or a command.
    pub auxiliary_kw: f32,
    /// Where that is metered.
    pub outflow_kw: Option<f32>,
    /// What a plan has given of that to the rooms whose valves it moves. It is no load to be learned.
    #[serde(default)]
    pub passed_on_kw: f32,
    pub sightings: Vec<Sighting>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sensors {
    pub upper_c: f32,
    pub lower_c: Option<f32>,
}

impl Sensors {
    pub fn midway_to(self, other: Self) -> Self {
        Self {
            upper_c: self.upper_c.midpoint(other.upper_c),
            lower_c: self.lower_c.zip(other.lower_c).map(|(a, b)| a.midpoint(b)),
        }
    }

    pub fn mix_c(self, lower_share: f32) -> f32 {
        self.upper_c + lower_share * (self.lower_c.unwrap_or(self.upper_c) - self.upper_c)
    }
}

/// Five minutes of one store.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Interval {
    /// The share of it in which the pump served this store, and the pump's mean heat and electricity for that.
    pub served: f32,
    pub heat_kw: f32,
    pub electric_kw: Option<f32>,
    /// At its end.
    pub sensors: Sensors,
    pub demand: LoopCommand,
    /// Whether the controller alone chose the power all through it, with no limit and no change in what it was told.
    pub is_own_choice: bool,
    /// At its end: whether the pump served this store, and whether it stood still.
    pub is_served: bool,
    pub is_idle: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Doing {
    Resting,
    Starting,
    Running,
    Stopping,
}

/// What a controller did of its own accord with these sensors before it. Each bounds a threshold from one side.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sighting {
    pub doing: Doing,
    pub sensors: Sensors,
    pub demand: LoopCommand,
}
