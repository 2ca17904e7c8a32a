//! The MQTT 3.1.1 client, for either end of the wiring.

pub(crate) mod payload;
mod tls;

use std::collections::{BTreeMap, VecDeque};
use std::hash::{BuildHasher, RandomState};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use rumqttc::{
    AsyncClient, Event, EventLoop, MqttOptions, NetworkOptions, Packet, QoS, SubscribeFilter,
    SubscribeReasonCode, TlsConfiguration, Transport,
};
use warmgrid_site::{Broker, Place, Topic};

use self::payload::Parsed;
use crate::line::{FailedBatch, FieldError, Line};
use crate::outbox::{Parcel, Progress};
use crate::slot::Slot;

const MAX_PACKET_BYTES: usize = 256 << 10;
const TOPICS_AT_ONCE: usize = 100;
/// Between two attempts to connect, at the least.
const PAUSE: Duration = Duration::from_millis(200);

/// After a subscription, the states that the broker has kept come within this time.
const RETAINED_WITHIN: Duration = Duration::from_millis(300);

#[derive(Default)]
struct Connected {
    /// `None` while a subscription is unanswered.
    subscribed_at: Option<Instant>,
    /// What the broker has yet to acknowledge, which it does in order.
    unacknowledged: VecDeque<(Slot, Parcel)>,
}

#[derive(Clone, Default)]
struct Session(Arc<Mutex<Option<Connected>>>);

impl Session {
    fn lock(&self) -> MutexGuard<'_, Option<Connected>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// After a new connection. A device may have lost what it was last sent, so that is sent again, unless it would wear
/// its flash or could replace somebody else's value. Then only what no state can confirm is, if it may not have arrived.
fn resend(slot: &Slot) {
    let has_budget = slot.point.writes_per_day.is_some();
    let is_read_back = slot.point.place.is_read_back();
    slot.outbox(|outbox| {
        let is_plain = !has_budget && outbox.parcel.as_ref().is_some_and(|it| it.over.is_none());
        let is_last = outbox.parcel.as_ref().is_some_and(|it| it.is_last);
        match outbox.progress {
            Progress::Going if is_plain || is_last || !is_read_back => outbox.send_again(),
            Progress::Going => outbox.progress = Progress::Acknowledged,
            Progress::Acknowledged if is_plain => outbox.send_again(),
            _ => {}
        }
    });
}

fn take_in(slot: &Slot, topic: &Topic, field: &[String], message: &rumqttc::Publish) {
    let (value, puzzle) = match payload::parse(&message.payload, &slot.point, topic, field) {
        Parsed::Value(value) => (value, None),
        Parsed::NotUnderstood(why) => (None, Some(why)),
        Parsed::Elsewhere(why) => return slot.set_puzzle(why),
    };
    match message.retain {
        false => slot.hear(value),
        // A setting stays true however old it is, and may have changed while the connection was down.
        true if slot.is_command || slot.point.is_order() => slot.hear(value),
        true => slot.hear_retained(value),
    }
    if let Some(why) = puzzle {
        slot.set_puzzle(why);
    }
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
        let mut pause = line.interval;
        if let Some(connected) = &mut *session.lock() {
            let knows_states = connected
                .subscribed_at
                .is_some_and(|at| at.elapsed() >= RETAINED_WITHIN);
            let waiting = line.waiting();
            if knows_states || waiting.iter().all(|(_, parcel)| parcel.over.is_none()) {
                publish(waiting, &client, connected, side);
            } else {
                pause = pause.min(RETAINED_WITHIN);
            }
        }
        tokio::time::timeout(pause, woken).await.ok();
    }
}

fn publish(
    waiting: Vec<(&Slot, Parcel)>,
    client: &AsyncClient,
    connected: &mut Connected,
    side: Side,
) {
    let mut failed = FailedBatch::default();
    for (slot, parcel) in waiting {
        let Some(topic) = topic_of(slot) else {
            continue;
        };
        if failed.holds_back(slot, &parcel) || !slot.leave(&parcel) {
            failed.note(slot, &parcel);
            continue;
        }
        let is_tracked =
            side == Side::Controller && (parcel.is_last || slot.point.writes_per_day.is_some());
        let quality = if is_tracked {
            QoS::AtLeastOnce
        } else {
            QoS::AtMostOnce
        };
        let publish = |(name, field)| {
            let payload = payload::format(parcel.wire, topic, field);
            client.try_publish(name, quality, false, payload).is_ok()
        };
        if !side.channels(topic, slot.is_command)[1].is_none_or(publish) {
            return slot.note(&parcel, Progress::Waiting);
        }
        if is_tracked {
            connected.unacknowledged.push_back((slot.clone(), parcel));
        } else {
            slot.note(&parcel, Progress::Acknowledged);
        }
        if side == Side::Controller {
            ask_for_state(client, topic);
        }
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
                for slot in &line.slots {
                    slot.set_connected(true);
                    resend(slot);
                }
                if side == Side::Controller {
                    line.slots
                        .iter()
                        .filter_map(topic_of)
                        .for_each(|topic| ask_for_state(&client, topic));
                }
                *session.lock() = Some(Connected {
                    subscribed_at: filters.is_empty().then(Instant::now),
                    ..Connected::default()
                });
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
                if let Some(connected) = &mut *session.lock() {
                    connected.subscribed_at = (unanswered.len() == 0).then(Instant::now);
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
                let acknowledged = session
                    .lock()
                    .as_mut()
                    .and_then(|it| it.unacknowledged.pop_front());
                if let Some((slot, parcel)) = acknowledged {
                    slot.note(&parcel, Progress::Acknowledged);
                }
            }
            Ok(_) => {}
            Err(error) => {
                *session.lock() = None;
                // The client would send these again by itself, outside every budget.
                events.pending.clear();
                for slot in &line.slots {
                    slot.set_connected(false);
                    slot.note_cut();
                }
                line.report(Some(format!("{broker}: {}", tls::explained(&error))));
                tokio::time::sleep(PAUSE).await;
                tokio::time::timeout(line.interval.saturating_sub(PAUSE), line.stopping())
                    .await
                    .ok();
            }
        }
    }
}
