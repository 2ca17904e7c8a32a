//! The device interface: how an actor reads its sensors and commands its equipment, real or simulated.

use warmgrid_site::Instant;

/// One actor's equipment. Neither call may wait: a driver answers from what it has last heard, and sends later.
pub trait Device<Readings, Command>: Send {
    fn read(&mut self, now: Instant) -> Readings;

    /// The command holds until the next one.
    fn write(&mut self, now: Instant, command: Command);
}
