//! Makes devices from a site's wiring, and runs a driver for each connection that they use.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use tokio::sync::{Notify, watch};
use warmgrid_site::{Connection, Name, Wiring};

use crate::line::{Cadence, FieldError, Line, Links};
use crate::slot::Slot;
use crate::wired::Wired;
use crate::{Device, Outputs, Probe, bacnet, modbus, mqtt};

#[derive(Default)]
pub struct Field {
    slots: Vec<Slot>,
    pub(crate) sending: Arc<Notify>,
}

impl Field {
    pub fn device<O: Outputs>(&mut self, outputs: O) -> Box<dyn Device<O::Readings, O::Command>> {
        let device = Wired::new(outputs, self.sending.clone());
        self.add(device.slots());
        Box::new(device)
    }

    pub fn probe(&mut self, wiring: &Wiring) -> Probe {
        let probe = Probe::new(wiring, self.sending.clone());
        self.add(probe.slots());
        probe
    }

    pub(crate) fn add<'a>(&mut self, slots: impl Iterator<Item = &'a Slot>) {
        self.slots.extend(slots.cloned());
    }

    pub(crate) fn lines<'a>(
        &self,
        connections: &'a BTreeMap<Name, Connection>,
        Cadence { interval, second }: Cadence,
    ) -> Vec<(Line, &'a Connection)> {
        let line = |name: &Name| Line {
            name: name.clone(),
            slots: self
                .slots
                .iter()
                .filter(|slot| slot.point.connection == *name)
                .cloned()
                .collect(),
            sending: self.sending.clone(),
            interval,
            second,
            trouble: Arc::new(Mutex::new(Some("not connected yet".into()))),
            stopping: watch::Sender::new(false),
        };
        connections
            .iter()
            .map(|(name, connection)| (line(name), connection))
            .filter(|(line, _)| !line.slots.is_empty())
            .collect()
    }

    /// Starts the drivers on the current tokio runtime. They connect, and reconnect, by themselves.
    pub fn connect(
        self,
        connections: &BTreeMap<Name, Connection>,
        cadence: Cadence,
    ) -> Result<Links, FieldError> {
        let lines = self.lines(connections, cadence);
        for (line, connection) in &lines {
            match connection {
                Connection::Modbus(way) => {
                    modbus::check_free(way).map_err(|cause| FieldError {
                        connection: line.name.clone(),
                        cause,
                    })?;
                    drop(tokio::spawn(modbus::poll(line.clone(), way.clone())))
                }
                Connection::Bacnet(device) => {
                    drop(tokio::spawn(bacnet::poll(line.clone(), device.clone())))
                }
                Connection::Mqtt(broker) => {
                    mqtt::start(line.clone(), broker, mqtt::Side::Controller)?
                }
            }
        }
        Ok(Links(lines.into_iter().map(|(line, _)| line).collect()))
    }
}
