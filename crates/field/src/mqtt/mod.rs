//! The MQTT 3.1.1 client, for either end of the wiring.

pub(crate) mod payload;
mod tls;

use std::collections::{BTreeMap, VecDeque};
use std::hash::{BuildHasher, RandomState};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use rumqttc::{
    AsyncClient, Event, EventLoop, MqttOptions, NetworkOptions, Packet, QoS, SubscribeFilter,
    SubscribeReasonCode, TlsConfiguration, Transport,
};
use warmgrid_site::{Broker, Place, Topic};

use self::payload::Parsed;
use crate::line::{FieldError, Line};
use crate::slot::{HandBack, Slot};

const MAX_PACKET_BYTES: usize = 256 << 10;
const TOPICS_AT_ONCE: usize = 100;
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
    let reports = slot.point.place.is_read_back() && !slot.is_read_back_late();
    if slot.hand_back() == Some(HandBack::Delivered) && (!reports || slot.echoes()) {
        slot.set_hand_back(HandBack::Confirmed);
    }
}

fn take_in(slot: &Slot, topic: &Topic, field: &[String], message: &rumqttc::Publish) {
    let (value, puzzle) = match payload::parse(&message.payload, &slot.point, topic, field) {
        Parsed::Value(value) => (value, None),
        Parsed::NotUnderstood(why) => (None, Some(why)),
        Parsed::Elsewhere(why) => return slot.set_puzzle(why),
    };
    match message.retain {
        false => slot.hear(value),
        // A setting stays true however old it is, but it comes again with each connection.
        true if slot.is_command && !slot.was_ever_heard() => slot.hear(value),
        true if slot.point.is_order() => slot.hear(value),
        true => slot.hear_retained(value),
    }
    if let Some(why) = puzzle {
        slot.set_puzzle(why);
    }
    confirm(slot);
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Side {
    Controller,
    Equipment,
}

/// A topic's name, and the path to the value in its payloads.
type Channel<'a> = Option<(&'a String, &'a [String])>;

impl Side {
    /// Where this side hears a signal, and where it sends it.
    fn channels(self, topic: &Topic, is_command: bool) -> [Channel<'_>; 2] {
        let own = Some((&topic.topic, &topic.field[..]));
        let state = topic.state_topic.as_ref().map(|name| {
            (
                name,
                &topic.state_field.as_ref().unwrap_or(&topic.field)[..],
            )
        });
        let (down, up) = if is_command {
            (own, state)
        } else {
            (None, own)
        };
        if self == Self::Controller {
            [up, down]
        } else {
            [down, up]
        }
    }
}

fn topic_of(slot: &Slot) -> Option<&Topic> {
    if let Place::Topic(topic) = &slot.point.place {
        Some(topic)
    } else {
        None
    }
}

pub(crate) fn start(line: Line, broker: &Broker, side: Side) -> Result<(), FieldError> {
    let Broker {
        host,
        user,
        password_file,
        tls,
    } = broker;
    let failed = |cause| FieldError {
        connection: line.name.clone(),
        cause,
    };
    let mut options = MqttOptions::new(
        format!("warmgrid{:014x}", RandomState::new().hash_one(()) >> 8),
        &host.name,
        host.port,
    );
    options
        .set_keep_alive(Duration::from_secs(10))
        .set_max_packet_size(MAX_PACKET_BYTES, MAX_PACKET_BYTES);
    if let Some(user) = user {
        let read =
            |path: &String| std::fs::read(path).map_err(|error| failed(format!("{path}: {error}")));
        let password = password_file
            .as_ref()
            .map(read)
            .transpose()?
            .unwrap_or_default();
        options.set_credentials(user, encoding_rs::UTF_8.decode(&password).0.trim());
    }
    if let Some(tls) = tls {
        options.set_transport(Transport::Tls(TlsConfiguration::Rustls(
            tls::configuration(tls).map_err(failed)?,
        )));
    }
    let (client, mut events) = AsyncClient::new(options, 4 * line.slots.len() + 16);
    let mut network = NetworkOptions::new();
    network.set_tcp_nodelay(true);
    events.set_network_options(network);
    let session = Session::default();
    tokio::spawn(send(line.clone(), client.clone(), session.clone(), side));
    tokio::spawn(hear(line, client, events, session, side, host.to_string()));
    Ok(())
}

/// Nothing is retained, so that no command outlives its sender on the broker.
async fn send(line: Line, client: AsyncClient, session: Session, side: Side) {
    loop {
        let woken = line.sending.notified();
        if let Some(unacknowledged) = &mut *session.lock() {
            for (slot, value) in line.waiting() {
                let (Some(topic), is_last) = (topic_of(slot), slot.is_unconfirmed()) else {
                    continue;
                };
                let quality = if is_last {
                    QoS::AtLeastOnce
                } else {
                    QoS::AtMostOnce
                };
                let publish = |(name, field)| {
                    client
                        .try_publish(name, quality, false, payload::format(value, topic, field))
                        .is_ok()
                };
                if !side.channels(topic, slot.is_command)[1].is_none_or(publish) {
                    break;
                }
                slot.sent(value);
                unacknowledged.extend(is_last.then(|| slot.clone()));
                if side == Side::Controller {
                    ask_for_state(&client, topic);
                }
            }
        }
        tokio::time::timeout(line.interval, woken).await.ok();
    }
}

fn ask_for_state(client: &AsyncClient, topic: &Topic) {
    if let Some(request) = &topic.state_request {
        client
            .try_publish(&topic.topic, QoS::AtMostOnce, false, request.as_str())
            .ok();
    }
}

/// A signal on a topic, with the path of its field.
type Listener<'a> = (&'a Topic, &'a [String], &'a Slot);

async fn hear(
    line: Line,
    client: AsyncClient,
    mut events: EventLoop,
    session: Session,
    side: Side,
    broker: String,
) {
    let mut listeners: BTreeMap<&str, Vec<Listener>> = BTreeMap::new();
    for (topic, slot) in line
        .slots
        .iter()
        .filter_map(|slot| Some((topic_of(slot)?, slot)))
    {
        if let [Some((name, field)), _] = side.channels(topic, slot.is_command) {
            listeners
                .entry(name)
                .or_default()
                .push((topic, field, slot));
        }
    }
    let filters: Vec<_> = listeners
        .keys()
        .map(|name| SubscribeFilter::new(name.to_string(), QoS::AtMostOnce))
        .collect();
    // The broker answers each request for topics in turn.
    let mut unanswered = filters.chunks(TOPICS_AT_ONCE);
    loop {
        match events.poll().await {
            Ok(Event::Incoming(Packet::ConnAck(_))) => {
                unanswered = filters.chunks(TOPICS_AT_ONCE);
                let asked = unanswered
                    .clone()
                    .try_for_each(|some| client.try_subscribe_many(some.to_vec()));
                line.report(asked.err().map(|error| error.to_string()));
                line.slots.iter().for_each(Slot::send_again);
                if side == Side::Controller {
                    line.slots
                        .iter()
                        .filter_map(topic_of)
                        .for_each(|topic| ask_for_state(&client, topic));
                }
                *session.lock() = Some(VecDeque::new());
                line.sending.notify_waiters();
            }
            Ok(Event::Incoming(Packet::SubAck(answer))) => {
                let mut verdicts = unanswered
                    .next()
                    .into_iter()
                    .flatten()
                    .zip(answer.return_codes);
                if let Some((filter, _)) =
                    verdicts.find(|(_, code)| *code == SubscribeReasonCode::Failure)
                {
                    line.report(Some(format!(
                        "{broker} refuses the subscription to {}",
                        filter.path
                    )));
                }
            }
            Ok(Event::Incoming(Packet::Publish(message))) => {
                for (topic, field, slot) in
                    listeners.get(message.topic.as_str()).into_iter().flatten()
                {
                    if topic
                        .state_request
                        .as_ref()
                        .is_none_or(|request| message.payload != request.as_bytes())
                    {
                        take_in(slot, topic, field, &message);
                    }
                }
            }
            Ok(Event::Incoming(Packet::PubAck(_))) => {
                let acknowledged = session.lock().as_mut().and_then(VecDeque::pop_front);
                if let Some(slot) = acknowledged.filter(Slot::is_unconfirmed) {
                    slot.set_hand_back(HandBack::Delivered);
                    confirm(&slot);
                }
            }
            Ok(_) => {}
            Err(error) => {
                *session.lock() = None;
                line.report(Some(format!("{broker}: {error}")));
                tokio::time::sleep(PAUSE).await;
                tokio::time::timeout(line.interval.saturating_sub(PAUSE), line.stopping())
                    .await
                    .ok();
            }
        }
    }
}
