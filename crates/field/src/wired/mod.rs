//! A device made of slots.

use std::sync::Arc;

use tokio::sync::Notify;
use warmgrid_site::{Derivation, Instant, Link, Place, Point, Readings, SavedSettings, Topic};

use crate::reading::Sensor;
use crate::slot::{HandBack, Slot, send_in_order};
use crate::writing::{Command, Heartbeat, Write, contacts};
use crate::{Device, Outputs};

pub(crate) const HEARTBEAT: &str = "heartbeat";

pub(crate) struct Wired<O> {
    outputs: O,
    sensors: Vec<Sensor>,
    commands: Vec<Command>,
    /// SG-Ready's, where both are mapped.
    contacts: Option<[Command; 2]>,
    heartbeat: Option<Heartbeat>,
    /// It is in shadow mode before this.
    writes_from: Option<Instant>,
    /// Wakes the drivers.
    sending: Arc<Notify>,
}

/// A simulated plant gives a derived reading as it is.
fn simulated(point: &Point) -> Point {
    if point.derivation == Derivation::default() {
        return point.clone();
    }
    Point::plain(
        point.signal,
        point.connection.clone(),
        Place::Topic(Topic::default()),
    )
}

impl<O: Outputs> Wired<O> {
    pub fn new(outputs: O, sending: Arc<Notify>) -> Self {
        let writes_from = outputs.wiring().write.then_some(Instant(i64::MIN));
        Self {
            sending,
            ..Self::with(outputs, writes_from, false)
        }
    }

    pub fn simulated(outputs: O, writes_from: Option<Instant>) -> Self {
        Self::with(outputs, writes_from, true)
    }

    fn with(outputs: O, writes_from: Option<Instant>, is_simulated: bool) -> Self {
        let wiring = outputs.wiring();
        let sensor = |point| {
            if is_simulated {
                Sensor::new(&simulated(point))
            } else {
                Sensor::new(point)
            }
        };
        let command = |point| Command::new(point, is_simulated);
        let [first, second] = contacts::SIGNALS.map(|signal| wiring.command(signal));
        let contacts = first
            .zip(second)
            .map(|pair| <[_; 2]>::from(pair).map(command));
        let is_apart = |point: &Point| {
            point.signal == HEARTBEAT
                || (contacts.is_some() && contacts::SIGNALS.contains(&point.signal))
        };
        Self {
            sensors: wiring.readings.iter().map(sensor).collect(),
            commands: wiring
                .commands
                .iter()
                .filter(|point| !is_apart(point))
                .map(command)
                .collect(),
            heartbeat: wiring
                .command(HEARTBEAT)
                .map(|point| Heartbeat::new(Slot::new(point, true))),
            contacts,
            outputs,
            writes_from,
            sending: Arc::default(),
        }
    }

    fn all_commands(&self) -> impl Iterator<Item = &Command> {
        self.commands.iter().chain(self.contacts.iter().flatten())
    }

    fn all_commands_mut(&mut self) -> impl Iterator<Item = &mut Command> {
        self.commands
            .iter_mut()
            .chain(self.contacts.iter_mut().flatten())
    }

    pub fn slots(&self) -> impl Iterator<Item = &Slot> {
        let written = self
            .all_commands()
            .flat_map(Command::outputs)
            .map(|output| &output.slot);
        self.sensors
            .iter()
            .flat_map(Sensor::slots)
            .chain(written)
            .chain(self.heartbeat.as_ref().map(|it| &it.slot))
    }

    fn writes(&self, now: Instant) -> bool {
        self.writes_from.is_some_and(|from| now >= from)
    }
}

impl<O: Outputs> Device<O::Readings, O::Command> for Wired<O> {
    fn read(&mut self, now: Instant) -> O::Readings {
        let mut readings = O::Readings::default();
        for (reading, name) in readings.slots().into_iter().zip(O::Readings::NAMES) {
            *reading = self
                .sensors
                .iter_mut()
                .find(|it| it.slot.point.signal == *name)
                .and_then(|it| it.read(now));
        }
        for output in self.all_commands_mut().flat_map(Command::outputs_mut) {
            output.listen(now);
        }
        let unheeded = self.heartbeat.as_ref().is_some_and(Heartbeat::is_unheeded);
        let trouble = self
            .all_commands()
            .find_map(Command::trouble)
            .or(unheeded.then_some(Link::Declined(HEARTBEAT)));
        *readings.link() = if self.writes(now) {
            trouble.unwrap_or_default()
        } else {
            Link::Shadow
        };
        readings
    }

    fn write(&mut self, now: Instant, command: O::Command) {
        if !self.writes(now) {
            return;
        }
        // While a command is withdrawn, a silent heartbeat hands the equipment to its own controls.
        let withdrawn = self.outputs.hands_back(command)
            || self.all_commands().any(|it| it.trouble().is_some());
        for each in &mut self.commands {
            let wanted = self.outputs.value(&each.main.slot.point, command);
            send_in_order(&each.want(now, wanted));
        }
        if let Some(pair) = &mut self.contacts {
            let wanted = pair
                .each_ref()
                .map(|contact| self.outputs.value(&contact.main.slot.point, command));
            send_in_order(&contacts::want(pair.each_mut(), now, wanted));
        }
        if let Some(heartbeat) = &mut self.heartbeat {
            if withdrawn {
                heartbeat.pause()
            } else {
                heartbeat.beat()
            }
        }
        self.sending.notify_waiters();
    }

    fn release(&mut self, now: Instant) {
        if !self.writes(now) {
            return;
        }
        let mut batches: Vec<Vec<Write>> = self
            .commands
            .iter_mut()
            .map(|each| each.release(now))
            .collect();
        batches.extend(
            self.contacts
                .as_mut()
                .map(|pair| contacts::release(pair.each_mut(), now)),
        );
        batches.extend(
            self.heartbeat
                .as_ref()
                .and_then(Heartbeat::last_write)
                .map(|write| vec![write]),
        );
        for writes in batches {
            send_in_order(&writes);
            for (slot, _) in writes {
                slot.set_hand_back(HandBack::Owed);
            }
        }
        self.sending.notify_waiters();
    }

    fn saved_settings(&self) -> SavedSettings {
        let mut saved_settings = SavedSettings::default();
        for output in self.all_commands().flat_map(Command::outputs) {
            output.record(&mut saved_settings);
        }
        saved_settings
    }

    fn resume(&mut self, saved_settings: &SavedSettings) {
        for output in self.all_commands_mut().flat_map(Command::outputs_mut) {
            output.resume(saved_settings);
        }
    }
}

#[cfg(test)]
mod tests;
