//! The twin behind a site's wiring, so that commands reach it only in the forms that the site file maps.

use warmgrid_field::{ApartmentOutputs, Device, Held, Outputs, StaircaseOutputs, Terminals};
use warmgrid_site::{
    Apartment, ApartmentCommand, ApartmentReadings, Instant, Link, Readings, Staircase,
    StaircaseCommand, StaircaseReadings,
};

use crate::Twin;

/// Passes values between one actor's terminals and its part of the twin.
trait Coupling {
    fn show(&mut self, now: Instant);

    fn obey(&mut self, now: Instant);
}

struct Coupled<O, D> {
    outputs: O,
    part: D,
    terminals: Terminals,
    held: Held,
}

impl<O: Outputs, D: Device<O::Readings, O::Command>> Coupling for Coupled<O, D> {
    fn show(&mut self, now: Instant) {
        let readings: Vec<_> = self.part.read(now).named().collect();
        self.terminals
            .show(|signal| readings.iter().find(|(name, _)| *name == signal)?.1);
    }

    fn obey(&mut self, now: Instant) {
        for (signal, value) in self.terminals.take_writes() {
            match value {
                Some(value) => self.held.insert(signal, value),
                None => self.held.remove(signal),
            };
        }
        let command = self.outputs.obeyed(&self.held, &self.part.read(now));
        self.part.write(now, command);
    }
}

/// A part that takes every command as it is, once shadow mode is over.
struct Unwired<D> {
    part: D,
    writes_from: Instant,
}

impl<R: Readings, C, D: Device<R, C>> Device<R, C> for Unwired<D> {
    fn read(&mut self, now: Instant) -> R {
        let mut readings = self.part.read(now);
        if now < self.writes_from {
            *readings.link() = Link::Shadow;
        }
        readings
    }

    fn write(&mut self, now: Instant, command: C) {
        if now >= self.writes_from {
            self.part.write(now, command);
        }
    }
}

pub struct Bench {
    pub twin: Twin,
    writes_from: Instant,
    couplings: Vec<Box<dyn Coupling>>,
}

impl Bench {
    /// Its devices are in shadow mode until `writes_from`.
    pub fn new(twin: Twin, writes_from: Instant) -> Self {
        Self {
            twin,
            writes_from,
            couplings: Vec::new(),
        }
    }

    /// An actor that maps no command gets every reading, and commands its part directly.
    fn device<O: Outputs + Clone>(
        &mut self,
        outputs: O,
        part: impl Device<O::Readings, O::Command> + 'static,
    ) -> Box<dyn Device<O::Readings, O::Command>> {
        if outputs.wiring().commands.is_empty() {
            return Box::new(Unwired {
                part,
                writes_from: self.writes_from,
            });
        }
        let (terminals, device) = Terminals::new(outputs.clone(), self.writes_from);
        self.couplings.push(Box::new(Coupled {
            outputs,
            part,
            terminals,
            held: Held::new(),
        }));
        device
    }

    pub fn staircase(
        &mut self,
        number: usize,
        rated: &Staircase,
    ) -> Box<dyn Device<StaircaseReadings, StaircaseCommand>> {
        self.device(StaircaseOutputs::new(rated), self.twin.staircase(number))
    }

    pub fn apartment(
        &mut self,
        staircase: usize,
        number: usize,
        rated: &Apartment,
    ) -> Box<dyn Device<ApartmentReadings, ApartmentCommand>> {
        self.device(
            ApartmentOutputs::new(rated),
            self.twin.apartment(staircase, number),
        )
    }

    /// Lets the devices have the twin's readings.
    pub fn show(&mut self) {
        let now = self.twin.now();
        self.couplings
            .iter_mut()
            .for_each(|coupling| coupling.show(now));
    }

    /// Runs a minute under what has been written.
    pub fn advance(&mut self) {
        let now = self.twin.now();
        self.couplings
            .iter_mut()
            .for_each(|coupling| coupling.obey(now));
        self.twin.advance();
    }
}
