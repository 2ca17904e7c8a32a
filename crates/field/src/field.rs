//! Makes devices from a site's wiring, and runs a driver for each connection that they use.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use tokio::sync::Notify;
use warmgrid_site::{Connection, Name};

use crate::slot::Slot;
use crate::wired::Wired;
use crate::{Device, Outputs, modbus, mqtt};

#[derive(Debug, thiserror::Error)]
#[error("connection `{connection}`: {cause}")]
pub struct FieldError {
    pub connection: Name,
    pub cause: String,
}

/// One connection's signals, and its way to say how it is doing.
#[derive(Clone)]
pub(crate) struct Line {
    pub name: Name,
    pub slots: Vec<Slot>,
    pub sending: Arc<Notify>,
    /// Between two rounds of reading, and two attempts to connect.
    pub interval: Duration,
    trouble: Arc<Mutex<Option<String>>>,
}

impl Line {
    pub fn report(&self, trouble: Option<String>) {
        let before =
            std::mem::replace(&mut *self.trouble.lock().unwrap_or_else(PoisonError::into_inner), trouble.clone());
        match trouble {
            _ if trouble == before => {}
            Some(cause) => tracing::warn!(connection = %self.name, cause, "a connection is failing"),
            None => tracing::info!(connection = %self.name, "a connection works"),
        }
    }
}

/// The connections, once they run.
#[derive(Clone, Default)]
pub struct Links(Vec<Line>);

impl Links {
    pub fn troubles(&self) -> Vec<FieldError> {
        let trouble = |line: &Line| {
            let cause = line.trouble.lock().unwrap_or_else(PoisonError::into_inner).clone()?;
            Some(FieldError { connection: line.name.clone(), cause })
        };
        self.0.iter().filter_map(trouble).collect()
    }

    /// Whether every command has been handed to its connection.
    pub fn are_flushed(&self) -> bool {
        self.0.iter().flat_map(|line| &line.slots).all(|slot| slot.unsent().is_none())
    }
}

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

    pub(crate) fn add<'a>(&mut self, slots: impl Iterator<Item = &'a Slot>) {
        self.slots.extend(slots.cloned());
    }

    pub(crate) fn lines<'a>(
        &self,
        connections: &'a BTreeMap<Name, Connection>,
        interval: Duration,
    ) -> Vec<(Line, &'a Connection)> {
        let line = |name: &Name| Line {
            name: name.clone(),
            slots: self.slots.iter().filter(|slot| slot.point.connection == *name).cloned().collect(),
            sending: self.sending.clone(),
            interval,
            trouble: Arc::new(Mutex::new(Some("not connected yet".into()))),
        };
        connections
            .iter()
            .map(|(name, connection)| (line(name), connection))
            .filter(|(line, _)| !line.slots.is_empty())
            .collect()
    }

    /// Starts the drivers on the current tokio runtime. They connect, and reconnect, by themselves.
    pub fn connect(self, connections: &BTreeMap<Name, Connection>, interval: Duration) -> Result<Links, FieldError> {
        let lines = self.lines(connections, interval);
        for (line, connection) in &lines {
            match connection {
                Connection::Modbus { host, port } => {
                    drop(tokio::spawn(modbus::poll(line.clone(), host.clone(), *port)))
                }
                Connection::Mqtt { .. } => mqtt::start(line.clone(), connection, mqtt::Side::Controller)?,
            }
        }
        Ok(Links(lines.into_iter().map(|(line, _)| line).collect()))
    }
}
