//! Messages to and from a subject and MessagePack bytes.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use warmgrid_site::{Instant, Name};

use crate::{
    Address, Answer, ApartmentReport, ApartmentView, Ask, ChargePlan, DistrictView, HistoryReply,
    Inbox, Message, Order, Person, Plan, ProcessView, Query, RiserNews, StaircaseStatus,
    StaircaseView,
};

/// Of the messages that other programs may use.
const VERSION: u32 = 1;
/// Of those that pass only among Warmgrid's own processes. It rises with each release that changes any of them.
const RELEASE: u32 = 3;
/// The last tokens of their subjects. Orders and plans are not among them, so that limits reach a block of any release.
const OWN_KINDS: [&str; 10] = [
    "report",
    "charge",
    "riser",
    "status",
    "draw",
    "hold",
    "ask",
    "answer",
    "query",
    "recollection",
];
/// Under the 1 MB that NATS allows by default.
pub const MAX_MESSAGE_BYTES: usize = 900_000;
const MAX_DEPTH: usize = 24;

/// Why a message was not delivered.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Dropped {
    #[error("malformed")]
    Malformed,
    #[error("oversized")]
    Oversized,
    #[error("future_version")]
    FutureVersion,
    #[error("replayed")]
    Replayed,
    #[error("late")]
    Late,
    /// With the block that it is from or for.
    #[error("other_release")]
    OtherRelease(Name),
}

impl Dropped {
    pub const REASONS: [&str; 6] = [
        "malformed",
        "oversized",
        "future_version",
        "replayed",
        "late",
        "other_release",
    ];
}

/// When a message was sent, and its place among those of that second.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Stamp {
    pub sent: Instant,
    pub sequence: u64,
}

#[derive(Serialize, Deserialize, schemars::JsonSchema)]
#[schemars(inline)]
struct Envelope<Body> {
    version: u32,
    /// Other programs leave it out.
    #[serde(default)]
    release: u32,
    sent: Instant,
    sequence: u64,
    body: Body,
}

#[derive(Deserialize)]
struct Versioned {
    version: u32,
    #[serde(default)]
    release: u32,
}

/// Speaks for one district.
#[derive(Clone, Debug)]
pub struct Codec {
    prefix: String,
}

fn pack<T: Serialize>(Stamp { sent, sequence }: Stamp, body: &T) -> Vec<u8> {
    let envelope = Envelope {
        version: VERSION,
        release: RELEASE,
        sent,
        sequence,
        body,
    };
    rmp_serde::to_vec_named(&envelope).expect("plain data can be written to memory")
}

fn parse<T: DeserializeOwned>(bytes: &[u8]) -> Option<T> {
    let mut reader = rmp_serde::Deserializer::from_read_ref(bytes);
    reader.set_max_depth(MAX_DEPTH);
    T::deserialize(&mut reader).ok()
}

struct Payload<'a> {
    bytes: &'a [u8],
    /// Its block, if it must come from this release.
    own_to: Option<Name>,
}

fn unpack<T: DeserializeOwned>(
    payload: Payload,
    message: impl FnOnce(T) -> Message,
) -> Result<(Stamp, Message), Dropped> {
    let envelope = parse::<Envelope<T>>(payload.bytes);
    let Versioned { version, release } = match &envelope {
        Some(it) => Versioned {
            version: it.version,
            release: it.release,
        },
        None => parse(payload.bytes).ok_or(Dropped::Malformed)?,
    };
    match (envelope, payload.own_to) {
        (_, Some(block)) if release != RELEASE => Err(Dropped::OtherRelease(block)),
        _ if version > VERSION => Err(Dropped::FutureVersion),
        (
            Some(Envelope {
                sent,
                sequence,
                body,
                ..
            }),
            _,
        ) if version == VERSION => Ok((Stamp { sent, sequence }, message(body))),
        _ => Err(Dropped::Malformed),
    }
}

impl Codec {
    pub fn new(district: &Name) -> Self {
        Self {
            prefix: format!("warmgrid.{district}."),
        }
    }

    /// What every subject of the district begins with, up to and with its last dot.
    pub fn prefix(&self) -> &str {
        &self.prefix
    }

    /// What `inbox` subscribes to. `*` stands for any one token.
    pub fn subjects(&self, inbox: &Inbox) -> Vec<String> {
        inbox
            .routes()
            .iter()
            .map(|route| format!("{}{route}", self.prefix))
            .collect()
    }

    pub fn encode(&self, message: &Message, stamp: Stamp) -> (String, Vec<u8>) {
        let bytes = match message {
            Message::Report(.., body) => pack(stamp, body),
            Message::Charge(.., body) => pack(stamp, body),
            Message::Status(_, body) => pack(stamp, body),
            Message::Draw(_, body) => pack(stamp, body),
            Message::Hold(_, body) => pack(stamp, body),
            Message::Ask(_, body) => pack(stamp, body),
            Message::Answer(_, body) => pack(stamp, body),
            Message::Plan(_, body) => pack(stamp, body),
            Message::Orders(_, body) | Message::ApartmentOrders(.., body) => pack(stamp, body),
            Message::Order(body) | Message::LocalOrder(_, body) => pack(stamp, body),
            Message::Riser(_, body) => pack(stamp, body),
            Message::Query { query, .. } => pack(stamp, query),
            Message::HistoryReply { reply, .. } => pack(stamp, reply),
            Message::People(body) => pack(stamp, body),
            Message::ApartmentView(.., view) => pack(stamp, view),
            Message::StaircaseView(_, view) => pack(stamp, view),
            Message::DistrictView(view) => pack(stamp, view),
            Message::ProcessView { view, .. } => pack(stamp, view),
        };
        (format!("{}{}", self.prefix, message.route()), bytes)
    }

    pub fn decode(&self, subject: &str, bytes: &[u8]) -> Result<(Stamp, Message), Dropped> {
        if bytes.len() > MAX_MESSAGE_BYTES {
            return Err(Dropped::Oversized);
        }
        let tokens: Vec<&str> = subject
            .strip_prefix(&self.prefix)
            .ok_or(Dropped::Malformed)?
            .split('.')
            .collect();
        let name = |token: &str| token.parse::<Name>().map_err(|_| Dropped::Malformed);
        let own_to = match tokens[..] {
            [_, block, .., kind] if OWN_KINDS.contains(&kind) => Some(name(block)?),
            _ => None,
        };
        let payload = Payload { bytes, own_to };
        let (way, at, rest) = match tokens[..] {
            ["operator", "order"] => return unpack(payload, Message::Order),
            ["view", "coordinator", "district"] => return unpack(payload, Message::DistrictView),
            ["view", "coordinator", "people"] => return unpack(payload, Message::People),
            [way, block, staircase, ref rest @ ..] => (
                way,
                Address {
                    block: name(block)?,
                    staircase: name(staircase)?,
                },
                rest,
            ),
            _ => return Err(Dropped::Malformed),
        };
        let apartment = if let [apartment, _] = rest {
            Some(name(apartment)?)
        } else {
            None
        };
        match (way, apartment, rest) {
            ("local", Some(own), [_, "report"]) => {
                unpack(payload, |body| Message::Report(at, own, body))
            }
            ("local", Some(own), [_, "charge"]) => {
                unpack(payload, |body| Message::Charge(at, own, body))
            }
            ("local", Some(own), [_, "orders"]) => {
                unpack(payload, |body| Message::ApartmentOrders(at, own, body))
            }
            ("local", _, ["riser"]) => unpack(payload, |body| Message::Riser(at, body)),
            ("local", _, ["order"]) => unpack(payload, |body| Message::LocalOrder(at, body)),
            ("up", _, ["status"]) => unpack(payload, |body| Message::Status(at, body)),
            ("up", _, ["draw"]) => unpack(payload, |body| Message::Draw(at, body)),
            ("down", _, ["hold"]) => unpack(payload, |body| Message::Hold(at, body)),
            ("up", _, ["answer"]) => unpack(payload, |body| Message::Answer(at, body)),
            ("down", _, ["ask"]) => unpack(payload, |body| Message::Ask(at, body)),
            ("down", _, ["plan"]) => unpack(payload, |body| Message::Plan(at, body)),
            ("down", _, ["orders"]) => unpack(payload, |body| Message::Orders(at, body)),
            ("down", Some(asker), [_, "query"]) => unpack(payload, |query| Message::Query {
                block: at.block,
                asker,
                query,
            }),
            ("up", Some(asker), [_, "recollection"]) => {
                unpack(payload, |reply| Message::HistoryReply {
                    block: at.block,
                    asker,
                    reply,
                })
            }
            ("view", Some(own), [_, "apartment"]) => {
                unpack(payload, |body| Message::ApartmentView(at, own, body))
            }
            ("view", _, ["staircase"]) => unpack(payload, |body| Message::StaircaseView(at, body)),
            ("view", _, ["process"]) => unpack(payload, |view| Message::ProcessView {
                block: at.block,
                instance: at.staircase,
                view,
            }),
            _ => Err(Dropped::Malformed),
        }
    }
}

/// The JSON Schema of every message, under the last token of its subject.
pub fn schema() -> schemars::Schema {
    let mut generator = schemars::SchemaGenerator::default();
    let mut kinds = std::collections::BTreeMap::new();
    macro_rules! describe {
        ($($kind:literal => $body:ty),+) => { $(kinds.insert($kind, generator.subschema_for::<Envelope<$body>>());)+ };
    }
    describe!("report" => ApartmentReport, "charge" => ChargePlan, "status" => StaircaseStatus, "ask" => Ask, "answer" => Answer, "plan" => Plan);
    describe!("orders" => Vec<Order>, "order" => Order, "apartment" => ApartmentView, "staircase" => StaircaseView);
    describe!("district" => DistrictView, "process" => ProcessView, "riser" => RiserNews);
    describe!("draw" => crate::Draw, "hold" => crate::Hold);
    describe!("query" => Query, "recollection" => HistoryReply, "people" => Vec<Person>);
    schemars::json_schema!({
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "Warmgrid messages",
        "properties": kinds,
        "$defs": generator.take_definitions(true),
    })
}
