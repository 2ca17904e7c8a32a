//! The real state machines on the twin, joined by a network that a test can spoil.

mod actuation;
mod boost;
mod comparison;
mod detection;
mod equipment;
mod failures;
mod grid;
mod harness;
mod hygiene;
mod layouts;
mod learning;
mod parts;
mod peak;
mod promise;
mod shape;
mod soak;
mod taught;
mod trial;
mod trim;
