//! Keeps late and replayed messages from an actor.

use std::collections::{BTreeMap, BTreeSet};

use warmgrid_site::Instant;

use crate::{Codec, Dropped, Message, Stamp};

/// A message counts as late when its time differs from the receiver's by more than this, either way.
const TOLERANCE_MINUTES: f64 = 5.0;
/// The stamps remembered for one subject, and the subjects remembered.
const MAX_STAMPS: usize = 64;
const MAX_SUBJECTS: usize = 250_000;

#[derive(Clone, Debug)]
pub struct Gate {
    codec: Codec,
    seen: BTreeMap<String, BTreeSet<Stamp>>,
}

impl Gate {
    pub fn new(codec: Codec) -> Self {
        Self {
            codec,
            seen: BTreeMap::new(),
        }
    }

    pub fn admit(&mut self, now: Instant, subject: &str, bytes: &[u8]) -> Result<Message, Dropped> {
        let (stamp, message) = self.codec.decode(subject, bytes)?;
        let timely = |stamp: &Stamp| now.minutes_since(stamp.sent).abs() <= TOLERANCE_MINUTES;
        if !timely(&stamp) {
            return Err(Dropped::Late);
        }
        if self.seen.len() >= MAX_SUBJECTS {
            self.seen.clear();
        }
        let stamps = self.seen.entry(subject.to_owned()).or_default();
        stamps.retain(timely);
        // Once stamps have had to be forgotten, anything older than those remembered might be one of them.
        let forgotten =
            stamps.len() >= MAX_STAMPS && stamps.first().is_some_and(|oldest| stamp < *oldest);
        if forgotten || !stamps.insert(stamp) {
            return Err(Dropped::Replayed);
        }
        if stamps.len() > MAX_STAMPS {
            stamps.pop_first();
        }
        Ok(message)
    }
}
