//! The MQTT 3.1.1 client, for either end of the wiring.

use std::collections::{BTreeMap, VecDeque};
use std::hash::{BuildHasher, RandomState};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use rumqttc::{AsyncClient, Event, EventLoop, MqttOptions, NetworkOptions, Packet, QoS, SubscribeFilter};
use warmgrid_site::{Connection, Place, Topic};

use crate::field::{FieldError, Line};
use crate::payload;
use crate::slot::{Farewell, Slot};

const MAX_PACKET_BYTES: usize = 256 << 10;
/// Between two attempts to connect, at the least.
const PAUSE: Duration = Duration::from_millis(200);

/// While connected: the safe values that the broker has yet to acknowledge, which it does in order.
#[derive(Clone, Default)]
struct Session(Arc<Mutex<Option<VecDeque<Slot>>>>);

impl Session {
    fn lock(&self) -> MutexGuard<'_, Option<VecDeque<Slot>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A safe value is confirmed once the broker has it and, where the device reports its state, that agrees.
fn confirm(slot: &Slot) {
    let reports = matches!(&slot.point.place, Place::Topic(topic) if topic.state_topic.is_some());
    if slot.farewell() == Some(Farewell::Delivered) && (!reports || slot.echoes()) {
        slot.set_farewell(Farewell::Confirmed);
    }
}

fn take_in(slot: &Slot, topic: &Topic, message: &rumqttc::Publish) {
    let Some(value) = payload::parse(&message.payload, topic, payload::has_states(slot.point.signal)) else { return };
    match message.retain {
        false => slot.hear(value),
        // A setting stays true however old it is, but it comes again with each connection.
        true if slot.is_command && !slot.was_ever_heard() => slot.hear(value),
        true => slot.hear_retained(value),
    }
    confirm(slot);
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Side {
    Controller,
    Equipment,
}

impl Side {
    /// The topics on which this side hears and sends a signal.
    fn topics(self, topic: &Topic, is_command: bool) -> [Option<&String>; 2] {
        let (down, up) =
            if is_command { (Some(&topic.topic), topic.state_topic.as_ref()) } else { (None, Some(&topic.topic)) };
        if self == Self::Controller { [up, down] } else { [down, up] }
    }
}

fn topics(line: &Line) -> impl Iterator<Item = (&Topic, &Slot)> {
    line.slots
        .iter()
        .filter_map(|slot| if let Place::Topic(topic) = &slot.point.place { Some((topic, slot)) } else { None })
}

pub(crate) fn start(line: Line, connection: &Connection, side: Side) -> Result<(), FieldError> {
    let Connection::Mqtt { host, port, user, password_file } = connection else { return Ok(()) };
    let mut options = MqttOptions::new(format!("warmgrid{:014x}", RandomState::new().hash_one(()) >> 8), host, *port);
    options.set_keep_alive(Duration::from_secs(10)).set_max_packet_size(MAX_PACKET_BYTES, MAX_PACKET_BYTES);
    if let Some(user) = user {
        let read = |path: &String| {
            std::fs::read_to_string(path)
                .map_err(|error| FieldError { connection: line.name.clone(), cause: format!("{path}: {error}") })
        };
        let password = password_file.as_ref().map(read).transpose()?.unwrap_or_default();
        options.set_credentials(user, password.trim_start_matches('\u{feff}').trim());
    }
    let (client, mut events) = AsyncClient::new(options, 2 * line.slots.len() + 16);
    let mut network = NetworkOptions::new();
    network.set_tcp_nodelay(true);
    events.set_network_options(network);
    let session = Session::default();
    tokio::spawn(send(line.clone(), client.clone(), session.clone(), side));
    tokio::spawn(hear(line, client, events, session, side, format!("{host}:{port}")));
    Ok(())
}

/// Nothing is retained, so that no command outlives its sender on the broker.
async fn send(line: Line, client: AsyncClient, session: Session, side: Side) {
    loop {
        let woken = line.sending.notified();
        if let Some(unacknowledged) = &mut *session.lock() {
            for (topic, slot) in topics(&line) {
                let Some(value) = slot.unsent() else { continue };
                let is_last = slot.is_unconfirmed();
                let quality = if is_last { QoS::AtLeastOnce } else { QoS::AtMostOnce };
                let publish = |name| client.try_publish(name, quality, false, payload::format(value, topic)).is_ok();
                if side.topics(topic, slot.is_command)[1].is_none_or(publish) {
                    slot.sent(value);
                    unacknowledged.extend(is_last.then(|| slot.clone()));
                }
            }
        }
        tokio::time::timeout(line.interval, woken).await.ok();
    }
}

async fn hear(line: Line, client: AsyncClient, mut events: EventLoop, session: Session, side: Side, broker: String) {
    let mut listeners: BTreeMap<&str, Vec<(&Topic, &Slot)>> = BTreeMap::new();
    for (topic, slot) in topics(&line) {
        side.topics(topic, slot.is_command)[0]
            .into_iter()
            .for_each(|name| listeners.entry(name).or_default().push((topic, slot)));
    }
    let filters: Vec<_> =
        listeners.keys().map(|name| SubscribeFilter::new(name.to_string(), QoS::AtMostOnce)).collect();
    loop {
        match events.poll().await {
            Ok(Event::Incoming(Packet::ConnAck(_))) => {
                let asked = filters.chunks(100).try_for_each(|some| client.try_subscribe_many(some.to_vec()));
                line.report(asked.err().map(|error| error.to_string()));
                line.slots.iter().for_each(Slot::send_again);
                *session.lock() = Some(VecDeque::new());
                line.sending.notify_waiters();
            }
            Ok(Event::Incoming(Packet::Publish(message))) => {
                for (topic, slot) in listeners.get(message.topic.as_str()).into_iter().flatten() {
                    take_in(slot, topic, &message);
                }
            }
            Ok(Event::Incoming(Packet::PubAck(_))) => {
                let acknowledged = session.lock().as_mut().and_then(VecDeque::pop_front);
                if let Some(slot) = acknowledged.filter(Slot::is_unconfirmed) {
                    slot.set_farewell(Farewell::Delivered);
                    confirm(&slot);
                }
            }
            Ok(_) => {}
            Err(error) => {
                *session.lock() = None;
                line.report(Some(format!("{broker}: {error}")));
                tokio::time::sleep(PAUSE).await;
                tokio::time::timeout(line.interval.saturating_sub(PAUSE), line.parting()).await.ok();
            }
        }
    }
}
