//! One place that is written.

use warmgrid_site::{Instant, Place, Point, RateLimit, Safe, SavedSettings};

use super::writer::{Setting, Writer};
use crate::Wanted;
use crate::slot::{NO_VALUE, Slot};

/// An actor's word keeps a command that lapses up for this long.
const UPKEEP_SECONDS: f64 = 150.0;
/// Repeats may come this much sooner than they must, since drivers go in rounds.
const ROUND_SECONDS: f64 = 12.0;

/// A slot, and the wire's number for it.
pub(crate) type Write = (Slot, f64);

pub(crate) struct Output {
    pub slot: Slot,
    pub writer: Writer,
    /// Under which it is stored.
    key: String,
    /// The equipment's own setting, as it was known when the command was released.
    released: Option<f64>,
}

impl Output {
    /// In a simulation any command can be taken back without another in its place.
    pub fn new(point: &Point, key: String, is_simulated: bool) -> Self {
        let slot = Slot::new(point, true);
        let safe = match point.safe {
            Safe::Untouched => Safe::Untouched,
            Safe::Stated(value) => Safe::Stated(slot.to_wire(value)),
            Safe::Usual(value) => Safe::Usual(slot.to_wire(value)),
            Safe::Found { otherwise } => Safe::Found {
                otherwise: slot.to_wire(otherwise),
            },
        };
        let can_relinquish =
            is_simulated || matches!(point.place, Place::Object(object) if object.commandable);
        let writer = Writer::new(RateLimit::of(point), safe, can_relinquish)
            .settling(point.delivery.settle_seconds);
        Self {
            slot,
            writer,
            key,
            released: None,
        }
    }

    pub fn listen(&mut self, now: Instant) {
        let slot = &self.slot;
        let news = self.slot.take_news();
        if slot.unsent().is_some() {
            return;
        }
        let awaits_state = matches!(&slot.point.place, Place::Topic(it) if it.state_topic.is_some())
            && slot.latest().is_some();
        match news.and_then(|news| news.last) {
            Some(value) => self.writer.read_back(now, value),
            None if awaits_state && slot.echoes() => self
                .writer
                .read_back(now, slot.latest().unwrap_or(NO_VALUE)),
            None if awaits_state || slot.was_refused() => self.writer.doubt(now),
            None => {}
        }
    }

    fn write(&self, setting: Setting) -> Write {
        (
            self.slot.clone(),
            if let Setting::Value(value) = setting {
                value
            } else {
                NO_VALUE
            },
        )
    }

    /// `wanted` is the signal's value.
    pub fn want(&mut self, now: Instant, wanted: Wanted) -> Option<Write> {
        let wire = if let Wanted::Value(value) = wanted {
            Wanted::Value(self.slot.to_wire(value))
        } else {
            wanted
        };
        let mut setting = self.writer.want(now, wire);
        if let Some(seconds) = self.slot.point.delivery.repeat_seconds {
            let is_kept_up = wanted != Wanted::Withdrawn && self.writer.link("").is_none();
            // What the equipment holds already would lapse too.
            if is_kept_up && self.writer.held() != self.slot.latest().map(Setting::Value) {
                setting = setting.or(self.writer.held());
            }
            self.slot.allow_repeats(if is_kept_up {
                (UPKEEP_SECONDS / (seconds - ROUND_SECONDS)).ceil() as u32
            } else {
                0
            });
        }
        setting.map(|setting| self.write(setting))
    }

    pub fn release(&mut self, now: Instant) -> Option<Write> {
        self.slot.allow_repeats(0);
        self.released = self.writer.displaced().or(self.released);
        self.writer.release(now).map(|setting| self.write(setting))
    }

    pub fn record(&self, saved_settings: &mut SavedSettings) {
        let owed = if self.slot.is_unconfirmed() {
            self.released
        } else {
            None
        };
        if let Some(found) = self.writer.displaced().or(owed) {
            saved_settings.displaced.insert(self.key.clone(), found);
        }
        if let spent @ [_, ..] = &self.writer.spent()[..] {
            saved_settings
                .writes
                .insert(self.key.clone(), spent.to_vec());
        }
    }

    pub fn resume(&mut self, saved_settings: &SavedSettings) {
        if let Some(&found) = saved_settings.displaced.get(&self.key) {
            self.writer.resume(found);
        }
        if let Some(spent) = saved_settings.writes.get(&self.key) {
            self.writer.resume_budget(spent);
        }
    }
}
