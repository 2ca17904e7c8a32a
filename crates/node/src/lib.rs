//! Hosts the roles as actix actors and joins them by a bus, in one process or over NATS.
//!
//! An actor converts a message, calls its role and performs the actions. No decision is made here.

mod bus;
mod clock;
mod host;
mod node;
mod pending;

pub use bus::{Bus, BusError, LocalBus, NatsBus};
pub use clock::Clock;
pub use node::{Node, Observer, Tier};
