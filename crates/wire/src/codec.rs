//! Messages to and from a subject and MessagePack bytes.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use warmgrid_site::{Instant, Name};

use crate::{Address, Inbox, Message};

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

/// When a message was sent, and its place among those of that second.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Stamp {
    pub sent: Instant,
    pub sequence: u64,
}

#[derive(Serialize, Deserialize)]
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

fn pack(Stamp { sent, sequence }: Stamp, body: &impl Serialize) -> Vec<u8> {
    rmp_serde::to_vec_named(&Envelope { version: VERSION, sent, sequence, body })
        .expect("plain data can be written to memory")
}

fn parse<T: DeserializeOwned>(bytes: &[u8]) -> Option<T> {
    let mut reader = rmp_serde::Deserializer::from_read_ref(bytes);
    reader.set_max_depth(MAX_DEPTH);
    T::deserialize(&mut reader).ok()
}

fn unpack<T: DeserializeOwned>(bytes: &[u8], message: impl FnOnce(T) -> Message) -> Result<(Stamp, Message), Dropped> {
    match parse::<Envelope<T>>(bytes) {
        Some(Envelope { version: VERSION, sent, sequence, body }) => Ok((Stamp { sent, sequence }, message(body))),
        _ if parse::<Versioned>(bytes).is_some_and(|it| it.version > VERSION) => Err(Dropped::FutureVersion),
        _ => Err(Dropped::Malformed),
    }
}

impl Codec {
    pub fn new(district: &Name) -> Self {
        Self { prefix: format!("warmgrid.{district}.") }
    }

    /// What `inbox` subscribes to. `*` stands for any one token.
    pub fn subjects(&self, inbox: &Inbox) -> Vec<String> {
        inbox.routes().iter().map(|route| format!("{}{route}", self.prefix)).collect()
    }

    pub fn encode(&self, message: &Message, stamp: Stamp) -> (String, Vec<u8>) {
        let bytes = match message {
            Message::Report(.., body) => pack(stamp, body),
            Message::Charge(.., body) => pack(stamp, body),
            Message::Status(_, body) => pack(stamp, body),
            Message::Ask(_, body) => pack(stamp, body),
            Message::Answer(_, body) => pack(stamp, body),
            Message::Plan(_, body) => pack(stamp, body),
        };
        (format!("{}{}", self.prefix, message.route()), bytes)
    }

    pub fn decode(&self, subject: &str, bytes: &[u8]) -> Result<(Stamp, Message), Dropped> {
        if bytes.len() > MAX_MESSAGE_BYTES {
            return Err(Dropped::Oversized);
        }
        let tokens: Vec<&str> = subject.strip_prefix(&self.prefix).ok_or(Dropped::Malformed)?.split('.').collect();
        let name = |token: &str| token.parse::<Name>().map_err(|_| Dropped::Malformed);
        let [way, block, staircase, ref rest @ ..] = tokens[..] else { return Err(Dropped::Malformed) };
        let at = Address { block: name(block)?, staircase: name(staircase)? };
        match (way, rest) {
            ("local", [apartment, "report"]) => {
                name(apartment).and_then(|own| unpack(bytes, |body| Message::Report(at, own, body)))
            }
            ("local", [apartment, "charge"]) => {
                name(apartment).and_then(|own| unpack(bytes, |body| Message::Charge(at, own, body)))
            }
            ("up", ["status"]) => unpack(bytes, |body| Message::Status(at, body)),
            ("up", ["answer"]) => unpack(bytes, |body| Message::Answer(at, body)),
            ("down", ["ask"]) => unpack(bytes, |body| Message::Ask(at, body)),
            ("down", ["plan"]) => unpack(bytes, |body| Message::Plan(at, body)),
            _ => Err(Dropped::Malformed),
        }
    }
}
