//! The device interface, and real equipment behind it over MQTT, Modbus and BACnet.
//!
//! A [`Field`] turns a site's wiring into devices. Each number on a wire has a slot, which its device and its
//! connection's driver share, so neither ever waits for the other. A [`Probe`] looks at the same slots for a person. A
//! [`StandIn`] is the far end of the wiring, and [`Terminals`] are that without a connection, for a simulation.

mod bacnet;
mod commands;
mod field;
mod line;
mod modbus;
mod mqtt;
mod probe;
mod reading;
mod slot;
mod stand_in;
mod terminals;
mod units;
mod wired;
mod writing;

pub use commands::{ApartmentOutputs, Held, Outputs, StaircaseOutputs, Wanted};
pub use field::Field;
pub use line::{Cadence, FieldError, Links};
pub use probe::{Heard, Probe, Trial};
pub use stand_in::{Port, StandIn};
pub use terminals::Terminals;
use warmgrid_site::{Instant, SavedSettings};

/// For the fuzz targets.
#[doc(hidden)]
pub mod parsers {
    pub use crate::bacnet::frame::{answer, value};
    pub use crate::mqtt::payload::parse;
}

/// One actor's equipment. No call may wait: a driver answers from what it has last heard, and sends later.
pub trait Device<Readings, Command>: Send {
    fn read(&mut self, now: Instant) -> Readings;

    /// The command holds until the next one.
    fn write(&mut self, now: Instant, command: Command);

    /// Leaves the equipment to its own controls.
    fn release(&mut self, _now: Instant) {}

    /// What a successor must be given to keep the budgets, and to leave the equipment as it was found.
    fn saved_settings(&self) -> SavedSettings {
        SavedSettings::default()
    }

    /// Takes a predecessor's [`Device::saved_settings`], before the first reading.
    fn resume(&mut self, _saved_settings: &SavedSettings) {}
}
