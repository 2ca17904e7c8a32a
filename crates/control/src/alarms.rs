//! An actor's journal. It turns the conditions that hold at each tick into events for when they begin and end.

use std::collections::{BTreeMap, VecDeque};

use warmgrid_site::{Instant, Name};
use warmgrid_wire::{Condition, Event, EventKind, Held, Journal};

use crate::Action;

const EVENTS_SHOWN: usize = 12;

#[derive(Clone, Debug)]
pub(crate) struct AlarmManager {
    actor: Name,
    /// Both by [`Condition::identity`].
    holding: BTreeMap<Condition, Held>,
    noted: BTreeMap<Condition, Condition>,
    events: VecDeque<Event>,
}

impl AlarmManager {
    pub fn new(actor: Name) -> Self {
        Self {
            actor,
            holding: BTreeMap::new(),
            noted: BTreeMap::new(),
            events: VecDeque::new(),
        }
    }

    pub fn actor(&self) -> &Name {
        &self.actor
    }

    /// Says that `condition` holds at this tick.
    pub fn note(&mut self, condition: Condition) {
        self.noted.insert(condition.identity(), condition);
    }

    /// For a tick in which nothing is written.
    pub fn drop_claims_of_action(&mut self) {
        self.noted.retain(|identity, _| !identity.claims_action());
    }

    pub fn tell(&mut self, at: Instant, happening: EventKind, out: &mut Vec<Action>) {
        let event = Event {
            at,
            actor: self.actor.clone(),
            happening,
        };
        // The end of an override is no news to an operator.
        if !matches!(&event.happening, EventKind::Ended(condition) if !condition.is_alarm()) {
            self.events
                .drain(..(self.events.len() + 1).saturating_sub(EVENTS_SHOWN));
            self.events.push_back(event.clone());
        }
        out.push(Action::Report(event));
    }

    /// Ends the tick.
    pub fn report(&mut self, now: Instant, out: &mut Vec<Action>) {
        let before = std::mem::take(&mut self.holding);
        let noted = std::mem::take(&mut self.noted);
        for (identity, held) in &before {
            if !noted.contains_key(identity) {
                self.tell(now, EventKind::Ended(held.condition.clone()), out);
            }
        }
        for (identity, condition) in noted {
            let since = before.get(&identity).map(|held| held.since);
            if since.is_none() {
                self.tell(now, EventKind::Began(condition.clone()), out);
            }
            let since = since.unwrap_or(now);
            self.holding.insert(identity, Held { condition, since });
        }
    }

    pub fn journal(&self) -> Journal {
        Journal {
            conditions: self.holding.values().cloned().collect(),
            events: self.events.iter().cloned().collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_alarm_goes_on_when_its_error_changes_and_shows_the_latest() {
        let failing = |why| Condition::ConnectionFailing(format!("connection `plant`: {why}"));
        let mut alarms = AlarmManager::new(Name::coordinator());
        let mut events = Vec::new();
        for (seconds, why) in [(0, "refused"), (60, "timed out")] {
            alarms.note(failing(why));
            alarms.report(Instant(seconds), &mut events);
        }
        let held = Held {
            condition: failing("timed out"),
            since: Instant(0),
        };
        assert_eq!((events.len(), alarms.journal().conditions), (1, vec![held]));
    }
}
