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
mod outbox;
mod probe;
mod reading;
mod receipt;
mod slot;
mod stand_in;
mod terminals;
mod units;
mod wired;
mod writing;

pub use commands::{ApartmentOutputs, Held, Outputs, StaircaseOutputs, Wanted};
pub use field::Field;
pub use line::{Cadence, FieldError, Links};
pub use probe::{Found, Heard, Probe, Trial};
pub use receipt::Receipt;
pub use stand_in::{Port, StandIn};
pub use terminals::Terminals;
use warmgrid_site::{Instant, SavedSettings, SettingStatus};

/// For the fuzz targets.
#[doc(hidden)]
pub mod parsers {
    pub use crate::bacnet::frame::{answer, value};
    pub use crate::mqtt::payload::parse;
}

/// Where a device's saved settings come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Provenance {
    /// The record that each write has waited for.
    Record,
    /// A copy, which may be older than the last write.
    Copy,
}

/// One actor's equipment. No call may wait: a driver answers from what it has last heard, and sends later.
pub trait Device<Readings, Command>: Send {
    fn read(&mut self, now: Instant) -> Readings;

    /// The command holds until the next one.
    fn write(&mut self, now: Instant, command: Command);

    /// Leaves the equipment to its own controls. A stop calls it until none of its [`Device::settings`] is owed.
    fn release(&mut self, _now: Instant) {}

    /// Each place that it writes.
    fn settings(&self, _now: Instant) -> Vec<SettingStatus> {
        Vec::new()
    }

    /// What has to be stored since the last call. No setting is displaced until the receipt says that it has been.
    fn unsaved(&mut self) -> Option<(SavedSettings, Receipt)> {
        None
    }

    /// Takes what a predecessor stored, before the first reading.
    fn resume(&mut self, _saved: &SavedSettings, _provenance: Provenance) {}
}
