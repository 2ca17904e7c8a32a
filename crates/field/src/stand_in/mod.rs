//! The equipment's end of a site's wiring: it serves Modbus, joins MQTT brokers, and hears commands.

mod server;
mod shown;

use std::collections::BTreeMap;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Notify;
use warmgrid_site::{Connection, Instant, ModbusLine, Name, Readings, Safe};

use self::shown::Shown;
use crate::outbox::same;
use crate::reading::Sensor;
use crate::slot::Slot;
use crate::writing::{CommandSlots, HEARTBEAT};
use crate::{Cadence, Field, FieldError, Held, Outputs, mqtt};

/// Equipment returns to its own controls when the heartbeat has stood still for longer.
const WATCHDOG_MINUTES: f64 = 2.5;

#[derive(Default)]
pub struct StandIn(Field);

impl StandIn {
    pub fn port<O: Outputs>(&mut self, outputs: O) -> Port<O> {
        let wiring = outputs.wiring();
        let sensors: Vec<Sensor> = wiring.readings.iter().map(Sensor::new).collect();
        let commands: Vec<_> = wiring.commands.iter().map(CommandSlots::new).collect();
        let written = || commands.iter().flat_map(CommandSlots::all);
        // A place holds a setting of the equipment's own from the start.
        for slot in written() {
            if let Safe::Found { otherwise } = slot.point.safe {
                slot.send(slot.to_wire(otherwise));
            }
        }
        self.0
            .add(sensors.iter().flat_map(Sensor::slots).chain(written()));
        Port {
            outputs,
            sensors,
            commands,
            shown: Shown::default(),
            beat: None,
            sending: self.0.sending.clone(),
        }
    }

    /// Listens on `bind` at each Modbus connection's port, and returns those addresses.
    pub async fn serve(
        self,
        connections: &BTreeMap<Name, Connection>,
        bind: IpAddr,
    ) -> Result<Vec<SocketAddr>, FieldError> {
        let mut addresses = Vec::new();
        for (line, connection) in self
            .0
            .lines(connections, Cadence::every(Duration::from_millis(500)))
        {
            let failed = |cause| FieldError {
                connection: line.name.clone(),
                cause,
            };
            match connection {
                Connection::Modbus(ModbusLine::Tcp(host)) => {
                    let address = SocketAddr::new(bind, host.port);
                    let started = server::start(&line, address).await;
                    addresses.push(
                        started.map_err(|error| {
                            failed(format!("cannot listen on {address}: {error}"))
                        })?,
                    );
                }
                Connection::Mqtt(broker) => mqtt::start(line, broker, mqtt::Side::Equipment)?,
                _ => {
                    return Err(failed(
                        "the twin speaks only Modbus TCP and MQTT; serve its own map with --port"
                            .into(),
                    ));
                }
            }
        }
        Ok(addresses)
    }
}

/// One staircase's or apartment's terminals.
pub struct Port<O> {
    outputs: O,
    sensors: Vec<Sensor>,
    commands: Vec<CommandSlots>,
    shown: Shown,
    /// When the heartbeat last moved, and where to.
    beat: Option<(Instant, f64)>,
    sending: Arc<Notify>,
}

/// What was last written to it.
fn written(slot: &Slot) -> Option<f64> {
    if let Some(wire) = slot.take_news().and_then(|news| news.last) {
        slot.send(wire);
    }
    slot.heard().map(|wire| slot.to_signal(wire))
}

impl<O: Outputs> Port<O> {
    /// Once a minute.
    pub fn show(&mut self, readings: O::Readings) {
        let sensor = |name| self.sensors.iter().find(|it| it.slot.point.signal == name);
        let shown: Vec<_> = readings
            .named()
            .filter_map(|(name, reading)| Some((sensor(name)?, reading)))
            .collect();
        self.shown.send(&shown, 1.0 / 60.0);
        self.sending.notify_waiters();
    }

    /// What it has been told to do. `None` before any command, and while a mapped heartbeat stands still.
    pub fn command(&mut self, now: Instant, readings: &O::Readings) -> Option<O::Command> {
        let mut values = Held::new();
        for command in &self.commands {
            let unset = command
                .modes
                .iter()
                .filter(|(mode, value)| !written(mode).is_some_and(|it| same(it, *value)))
                .count();
            for slot in &command.also {
                written(slot);
            }
            if let Some(value) = written(&command.main).filter(|_| unset == 0) {
                values.insert(command.signal(), value);
            }
        }
        if let Some(&count) = values
            .get(HEARTBEAT)
            .filter(|&&count| self.beat.is_none_or(|(_, last)| last != count))
        {
            self.beat = Some((now, count));
        }
        let alive = match self.outputs.wiring().command(HEARTBEAT) {
            Some(_) => self
                .beat
                .is_some_and(|(at, _)| now.minutes_since(at) < WATCHDOG_MINUTES),
            None => !values.is_empty(),
        };
        alive.then(|| self.outputs.obeyed(&values, readings))
    }
}
