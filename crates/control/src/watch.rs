//! An actor's journal. It turns the conditions that hold at each tick into events for when they begin and end.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use warmgrid_site::{Instant, Name};
use warmgrid_wire::{Condition, Event, Happening, Held, Journal};

use crate::Action;

const EVENTS_SHOWN: usize = 12;

#[derive(Clone, Debug)]
pub(crate) struct Watch {
    actor: Name,
    holding: BTreeMap<Condition, Instant>,
    noted: BTreeSet<Condition>,
    events: VecDeque<Event>,
}

impl Watch {
    pub fn new(actor: Name) -> Self {
        Self {
            actor,
            holding: BTreeMap::new(),
            noted: BTreeSet::new(),
            events: VecDeque::new(),
        }
    }

    pub fn actor(&self) -> &Name {
        &self.actor
    }

    /// Says that `condition` holds at this tick.
    pub fn note(&mut self, condition: Condition) {
        self.noted.insert(condition);
    }

    pub fn tell(&mut self, at: Instant, happening: Happening, out: &mut Vec<Action>) {
        let event = Event {
            at,
            actor: self.actor.clone(),
            happening,
        };
        // The end of an override is no news to an operator.
        if !matches!(&event.happening, Happening::Ended(condition) if !condition.is_alarm()) {
            self.events
                .drain(..(self.events.len() + 1).saturating_sub(EVENTS_SHOWN));
            self.events.push_back(event.clone());
        }
        out.push(Action::Report(event));
    }

    /// Ends the tick.
    pub fn report(&mut self, now: Instant, out: &mut Vec<Action>) {
        let (before, noted) = (
            std::mem::take(&mut self.holding),
            std::mem::take(&mut self.noted),
        );
        for condition in before.keys().filter(|condition| !noted.contains(condition)) {
            self.tell(now, Happening::Ended(condition.clone()), out);
        }
        for condition in noted {
            if !before.contains_key(&condition) {
                self.tell(now, Happening::Began(condition.clone()), out);
            }
            self.holding.insert(
                condition.clone(),
                before.get(&condition).copied().unwrap_or(now),
            );
        }
    }

    pub fn journal(&self) -> Journal {
        let conditions = self.holding.iter().map(|(condition, &since)| Held {
            condition: condition.clone(),
            since,
        });
        Journal {
            conditions: conditions.collect(),
            events: self.events.iter().cloned().collect(),
        }
    }
}
