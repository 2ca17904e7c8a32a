//! The process, as its pages see it.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use tokio::sync::mpsc;
use warmgrid_field::Links;
use warmgrid_node::{Clock, Health, HeldBack};
use warmgrid_site::{Instant, Name};
use warmgrid_twin::{Fault, Twin};
use warmgrid_web::{Backend, Mischief, Recall, Vitals};
use warmgrid_wire::{Condition, Message, Person, Topic};

use super::past::Memory;
use super::people::PeopleFile;

const STALL: Duration = Duration::from_secs(30);

/// When the actors' thread last went round, and whether the process led then.
#[derive(Default)]
pub(super) struct Pulse(Mutex<Option<(std::time::Instant, bool)>>);

impl Pulse {
    pub fn beat(&self, leading: bool) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) =
            Some((std::time::Instant::now(), leading));
    }
}

type Playground = Box<dyn Fn(Mischief) + Send + Sync>;

pub(super) fn playground(twin: Twin, held_back: HeldBack) -> Playground {
    Box::new(move |mischief| match mischief {
        Mischief::CutOffCoordinator(cut) => held_back.set(&Name::coordinator(), cut),
        Mischief::Mend(name) => twin.inflict(&name, Fault::Mended),
        Mischief::Break(name, wanted) => {
            let mut faults = Fault::OF_STAIRCASES.iter().chain(&Fault::OF_APARTMENTS);
            if let Some((_, fault)) = faults.find(|(label, _)| *label == wanted) {
                twin.inflict(&name, *fault);
            }
        }
    })
}

pub(super) struct Process {
    pub clock: Clock,
    pub health: Health,
    pub links: Links,
    pub memory: Arc<Memory>,
    pub people: PeopleFile,
    pub pulse: Arc<Pulse>,
    pub orders: mpsc::Sender<Message>,
    pub playground: Option<Playground>,
}

impl Backend for Process {
    fn now(&self) -> Instant {
        self.clock.now()
    }

    fn vitals(&self) -> Vitals {
        let pulse = *self.pulse.0.lock().unwrap_or_else(PoisonError::into_inner);
        let alive = pulse.is_none_or(|(at, _)| at.elapsed() < STALL);
        let severed = self
            .health
            .troubles(self.now())
            .into_iter()
            .find(Condition::cuts_off);
        let why = severed
            .as_ref()
            .filter(|it| **it != Condition::BusDown)
            .map(|it| format!(". {it}"));
        let (cut_off, no_server) = (
            severed.is_some(),
            format!(
                "no connection to the NATS server{}",
                why.unwrap_or_default()
            ),
        );
        let hindrances = [
            (pulse.is_none(), "starting"),
            (!alive, "the actors have stalled"),
            (cut_off, &no_server),
            (
                !self.links.troubles().is_empty(),
                "a connection to equipment is failing",
            ),
        ];
        Vitals {
            alive,
            cut_off,
            hindrances: hindrances
                .into_iter()
                .filter(|(holds, _)| *holds)
                .map(|(_, text)| text.into())
                .collect(),
            leading: pulse.is_some_and(|(_, leading)| leading),
            counters: self.health.counters(),
        }
    }

    fn send(&self, order: Message) -> bool {
        self.orders.try_send(order).is_ok()
    }

    fn recall(&self, block: Name, topic: Topic, time: Range<Instant>) -> Recall {
        Box::pin(self.memory.clone().recall(block, topic, time))
    }

    fn store_people(&self, people: Vec<Person>) -> Result<(), String> {
        self.people.store(people)
    }

    fn faults(&self, of_staircase: bool) -> Vec<&'static str> {
        let faults: &[_] = if of_staircase {
            &Fault::OF_STAIRCASES
        } else {
            &Fault::OF_APARTMENTS
        };
        faults.iter().map(|(label, _)| *label).collect()
    }

    fn playground(&self) -> Option<&dyn Fn(Mischief)> {
        self.playground.as_ref().map(|play| play as _)
    }
}
