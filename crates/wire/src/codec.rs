//! Messages to and from a subject and MessagePack bytes.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use warmgrid_site::{Instant, Name};

use crate::{
    Address, Answer, ApartmentReport, ApartmentView, Ask, ChargePlan, DistrictView, Inbox, Message,
    Order, Person, Plan, ProcessView, Query, Recollection, RiserNews, StaircaseStatus,
    StaircaseView,
};

const VERSION: u32 = 1;
/// Under the 1 MB that NATS allows by default.
pub const MAX_MESSAGE_BYTES: usize = 900_000;
const MAX_DEPTH: usize = 24;

/// Why a message was not delivered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, thiserror::Error)]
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
}

impl Dropped {
    pub const ALL: [Self; 5] = [
        Self::Malformed,
        Self::Oversized,
        Self::FutureVersion,
        Self::Replayed,
        Self::Late,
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
    sent: Instant,
    sequence: u64,
    body: Body,
}

#[derive(Deserialize)]
struct Versioned {
    version: u32,
}

/// Speaks for one district.
#[derive(Clone, Debug)]
pub struct Codec {
    prefix: String,
}

fn pack<T: Serialize>(Stamp { sent, sequence }: Stamp, body: &T) -> Vec<u8> {
    let envelope = Envelope {
        version: VERSION,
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

fn unpack<T: DeserializeOwned>(
    bytes: &[u8],
    message: impl FnOnce(T) -> Message,
) -> Result<(Stamp, Message), Dropped> {
    match parse(bytes) {
        Some(Envelope {
            version: VERSION,
            sent,
            sequence,
            body,
        }) => Ok((Stamp { sent, sequence }, message(body))),
        _ if parse::<Versioned>(bytes).is_some_and(|it| it.version > VERSION) => {
            Err(Dropped::FutureVersion)
        }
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
            Message::Ask(_, body) => pack(stamp, body),
            Message::Answer(_, body) => pack(stamp, body),
            Message::Plan(_, body) => pack(stamp, body),
            Message::Orders(_, body) | Message::ApartmentOrders(.., body) => pack(stamp, body),
            Message::Order(body) | Message::LocalOrder(_, body) => pack(stamp, body),
            Message::Riser(_, body) => pack(stamp, body),
            Message::Query { query, .. } => pack(stamp, query),
            Message::Recollection { reply, .. } => pack(stamp, reply),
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
        let (way, at, rest) = match tokens[..] {
            ["operator", "order"] => return unpack(bytes, Message::Order),
            ["view", "coordinator", "district"] => return unpack(bytes, Message::DistrictView),
            ["view", "coordinator", "people"] => return unpack(bytes, Message::People),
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
                unpack(bytes, |body| Message::Report(at, own, body))
            }
            ("local", Some(own), [_, "charge"]) => {
                unpack(bytes, |body| Message::Charge(at, own, body))
            }
            ("local", Some(own), [_, "orders"]) => {
                unpack(bytes, |body| Message::ApartmentOrders(at, own, body))
            }
            ("local", _, ["riser"]) => unpack(bytes, |body| Message::Riser(at, body)),
            ("local", _, ["order"]) => unpack(bytes, |body| Message::LocalOrder(at, body)),
            ("up", _, ["status"]) => unpack(bytes, |body| Message::Status(at, body)),
            ("up", _, ["answer"]) => unpack(bytes, |body| Message::Answer(at, body)),
            ("down", _, ["ask"]) => unpack(bytes, |body| Message::Ask(at, body)),
            ("down", _, ["plan"]) => unpack(bytes, |body| Message::Plan(at, body)),
            ("down", _, ["orders"]) => unpack(bytes, |body| Message::Orders(at, body)),
            ("down", Some(asker), [_, "query"]) => unpack(bytes, |query| Message::Query {
                block: at.block,
                asker,
                query,
            }),
            ("up", Some(asker), [_, "recollection"]) => {
                unpack(bytes, |reply| Message::Recollection {
                    block: at.block,
                    asker,
                    reply,
                })
            }
            ("view", Some(own), [_, "apartment"]) => {
                unpack(bytes, |body| Message::ApartmentView(at, own, body))
            }
            ("view", _, ["staircase"]) => unpack(bytes, |body| Message::StaircaseView(at, body)),
            ("view", _, ["process"]) => unpack(bytes, |view| Message::ProcessView {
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
    describe!("query" => Query, "recollection" => Recollection, "people" => Vec<Person>);
    schemars::json_schema!({
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "Warmgrid messages",
        "properties": kinds,
        "$defs": generator.take_definitions(true),
    })
}
