//! The equipment's end of a site's wiring: it serves Modbus, joins MQTT brokers, and hears commands.

mod server;

use std::collections::BTreeMap;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Notify;
use warmgrid_site::{Connection, Instant, Name, Readings};

use crate::slot::{NO_VALUE, Slot};
use crate::wired::HEARTBEAT;
use crate::{Field, FieldError, Held, Outputs, mqtt};

/// Equipment returns to its own controls when the heartbeat has stood still for longer.
const WATCHDOG_MINUTES: f64 = 2.5;

#[derive(Default)]
pub struct StandIn(Field);

impl StandIn {
    pub fn port<O: Outputs>(&mut self, outputs: O) -> Port<O> {
        let wiring = outputs.wiring();
        let slots = wiring.readings.iter().map(|point| Slot::new(point, false));
        let slots: Vec<Slot> = slots.chain(wiring.commands.iter().map(|point| Slot::new(point, true))).collect();
        self.0.add(slots.iter());
        Port { outputs, slots, values: BTreeMap::new(), beat: None, sending: self.0.sending.clone() }
    }

    /// Listens on `bind` at each Modbus connection's port, and returns those addresses.
    pub async fn serve(
        self,
        connections: &BTreeMap<Name, Connection>,
        bind: IpAddr,
    ) -> Result<Vec<SocketAddr>, FieldError> {
        let mut addresses = Vec::new();
        for (line, connection) in self.0.lines(connections, Duration::from_millis(500)) {
            if let Connection::Modbus { port, .. } = connection {
                let failed = |error| FieldError {
                    connection: line.name.clone(),
                    cause: format!("cannot listen on {bind}:{port}: {error}"),
                };
                addresses.push(server::start(&line, SocketAddr::new(bind, *port)).await.map_err(failed)?);
            } else {
                mqtt::start(line, connection, mqtt::Side::Equipment)?;
            }
        }
        Ok(addresses)
    }
}

/// One staircase's or apartment's terminals.
pub struct Port<O> {
    outputs: O,
    slots: Vec<Slot>,
    values: Held,
    beat: Option<Instant>,
    sending: Arc<Notify>,
}

impl<O: Outputs> Port<O> {
    pub fn show(&self, readings: O::Readings) {
        for (name, reading) in readings.named() {
            for slot in self.slots.iter().filter(|slot| slot.point.signal == name) {
                slot.send(reading.map(|value| slot.to_wire(value)).or(slot.point.missing).unwrap_or(NO_VALUE));
            }
        }
        self.sending.notify_waiters();
    }

    /// What it has been told to do. `None` before any command, and while a mapped heartbeat stands still.
    pub fn command(&mut self, now: Instant, readings: &O::Readings) -> Option<O::Command> {
        for slot in self.slots.iter().filter(|slot| slot.is_command) {
            let Some(wire) = slot.take_news().and_then(|news| news.last) else { continue };
            slot.send(wire);
            let before = self.values.insert(slot.point.signal, slot.to_signal(wire));
            if slot.point.signal == HEARTBEAT && before != Some(slot.to_signal(wire)) {
                self.beat = Some(now);
            }
        }
        let watched = self.slots.iter().any(|slot| slot.point.signal == HEARTBEAT);
        let alive = if watched {
            self.beat.is_some_and(|at| now.minutes_since(at) < WATCHDOG_MINUTES)
        } else {
            !self.values.is_empty()
        };
        alive.then(|| self.outputs.obeyed(&self.values, readings))
    }
}
