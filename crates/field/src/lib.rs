//! The device interface, and real equipment behind it over MQTT and Modbus TCP.
//!
//! A [`Field`] turns a site's wiring into devices. Each signal has a slot, which its device and its connection's
//! driver share, so neither ever waits for the other. A [`StandIn`] is the far end of the same wiring,
//! and [`Terminals`] are that without a connection, for a simulation.

mod commands;
mod field;
mod heartbeat;
mod modbus;
mod mqtt;
mod payload;
mod registers;
mod slot;
mod stand_in;
mod terminals;
mod wired;
mod writer;

use warmgrid_site::{Displaced, Instant};

pub use commands::{ApartmentOutputs, Held, Outputs, StaircaseOutputs, Wanted};
pub use field::{Field, FieldError, Links};
pub use stand_in::{Port, StandIn};
pub use terminals::Terminals;

/// One actor's equipment. No call may wait: a driver answers from what it has last heard, and sends later.
pub trait Device<Readings, Command>: Send {
    fn read(&mut self, now: Instant) -> Readings;

    /// The command holds until the next one.
    fn write(&mut self, now: Instant, command: Command);

    /// Leaves the equipment to its own controls.
    fn release(&mut self, _now: Instant) {}

    /// What a successor must be given to leave the equipment as it was found.
    fn displaced(&self) -> Displaced {
        Displaced::new()
    }

    /// What a broker had kept of a reading that has not been heard since. Its age is unknown, so it is not read.
    fn retained(&self, _signal: &str) -> Option<f64> {
        None
    }

    /// Takes a predecessor's [`Device::displaced`], before the first reading.
    fn resume(&mut self, _displaced: &Displaced) {}
}
