//! A simulated district that stands in for the buildings, in one-minute steps.
//!
//! It is richer than the controllers' models: tanks are stratified, each part is built a little unlike its
//! datasheet, the plant has controls of its own, households draw water at random, and sensors and meters err.
//! Every random stream depends only on
//! the seed and the part's name, so two controllers on the same seed meet the same weather and the same draws.

mod apartment;
mod bench;
mod build;
mod cascade;
mod chance;
mod district;
mod faults;
mod forecast;
mod household;
mod installer;
mod medium;
mod minute;
mod own_control;
mod paperwork;
mod plant_room;
mod pump;
mod riser;
mod room;
mod scenario;
mod staircase;
mod synthetic;
mod tally;
mod tank;
mod taps;
mod vessel;
mod wiring;

pub use bench::Bench;
pub use district::Twin;
pub use faults::{Fault, Lie};
pub use forecast::Forecaster;
pub use household::Household;
pub use scenario::{MissingData, Scenario};
pub use tally::Tally;
pub use wiring::wire_to_twin;
