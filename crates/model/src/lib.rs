//! The prediction model: a plant of stores, pumps and other sources, the controllers that they come with, and the
//! building that they heat.
//!
//! It runs in intervals of five minutes, and in sixteen lanes at once. A [`Rollout`] has a different schedule in each
//! lane, and the controllers decide what heat is made. A [`replay`] has a different plant in each lane, and takes the
//! heat that was measured. Both move the water and the rooms by the same code.

mod building;
mod command;
mod conditions;
mod controller;
mod lanes;
mod observation;
mod plant;
mod pump;
mod replay;
mod rollout;
mod solar;
mod tank;
mod thermal;
mod track;

pub use building::{Building, Rooms};
pub use command::LoopCommand;
pub use conditions::{Conditions, InputRatio, StoreConditions};
pub use controller::{Controller, LoopState, Timer};
pub use lanes::{INTERVAL_HOURS, INTERVALS, LANES, Row};
pub use observation::{Doing, Interval, Observation, Sensors, Sighting, StoreObservation};
pub use plant::{AuxiliaryModel, OwnSettings, PlantModel, State, StoreModel, StoreState};
pub use pump::{Efficiency, Heater, Pump};
pub use replay::{Misfit, StoreMisfit, Tracking, replay};
pub use rollout::{Commands, Outcome, Rollout, Scenario, StoreOutcome};
pub use solar::{Collecting, SolarLoop};
pub use tank::{LAYERS, Load, Tank};
pub use track::{News, StoreNews, track};
