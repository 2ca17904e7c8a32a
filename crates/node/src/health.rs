//! What a process knows of its own state, for its alarms and its metrics.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use warmgrid_site::Instant;
use warmgrid_wire::{Condition, Dropped};

/// A restart or a refusal stays an alarm for this long.
const ALARM_MINUTES: f64 = 60.0;
const MAX_INCIDENTS: usize = 16;
/// For dropping a message, beside the codec's and the gate's.
const OWN_REASONS: [&str; 2] = ["mailbox_full", "unsent"];

#[derive(Debug)]
struct State {
    lasting: BTreeMap<&'static str, Condition>,
    /// Each with the time at which it was first reported, once it has been.
    incidents: BTreeMap<Condition, Option<Instant>>,
    counters: BTreeMap<(&'static str, Option<String>), u64>,
}

/// A handle: clones share one state.
#[derive(Clone, Debug, Default)]
pub struct Health(Arc<Mutex<State>>);

impl Default for State {
    /// A counter that first appears with a burst shows no increase, so each begins at zero.
    fn default() -> Self {
        let reasons = Dropped::REASONS.into_iter().chain(OWN_REASONS);
        let counters = reasons
            .map(|reason| (("messages_dropped", Some(reason.to_owned())), 0))
            .collect();
        Self {
            lasting: BTreeMap::new(),
            incidents: BTreeMap::new(),
            counters,
        }
    }
}

impl Health {
    fn with<T>(&self, use_it: impl FnOnce(&mut State) -> T) -> T {
        use_it(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// Sets or clears the one trouble that `concern` can have.
    pub(crate) fn set(&self, concern: &'static str, trouble: Option<Condition>) {
        self.with(|state| match trouble {
            Some(condition) => state.lasting.insert(concern, condition),
            None => state.lasting.remove(concern),
        });
    }

    pub(crate) fn incident(&self, condition: Condition) {
        self.with(|state| {
            if state.incidents.len() < MAX_INCIDENTS || state.incidents.contains_key(&condition) {
                state.incidents.insert(condition, None);
            }
        });
    }

    pub(crate) fn count(&self, counter: &'static str, amount: usize) {
        self.with(|state| *state.counters.entry((counter, None)).or_default() += amount as u64);
    }

    /// Counts a message that the gate has not let in.
    pub fn refused(&self, why: Dropped) {
        self.dropped(&why);
        if let Dropped::OtherRelease(block) = why {
            self.incident(Condition::OtherRelease(block));
        }
    }

    pub fn dropped(&self, reason: impl ToString) {
        self.with(|state| {
            *state
                .counters
                .entry(("messages_dropped", Some(reason.to_string())))
                .or_default() += 1
        });
    }

    pub fn troubles(&self, now: Instant) -> Vec<Condition> {
        self.with(|state| {
            state
                .incidents
                .retain(|_, at| now.minutes_since(*at.get_or_insert(now)).abs() < ALARM_MINUTES);
            state
                .lasting
                .values()
                .chain(state.incidents.keys())
                .cloned()
                .collect()
        })
    }

    /// Each counter's name, its reason if it has one, and its total.
    pub fn counters(&self) -> Vec<(&'static str, Option<String>, u64)> {
        self.with(|state| {
            state
                .counters
                .iter()
                .map(|((name, reason), total)| (*name, reason.clone(), *total))
                .collect()
        })
    }
}
