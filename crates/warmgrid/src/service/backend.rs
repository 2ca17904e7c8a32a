//! The process, as its pages see it.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use tokio::sync::mpsc;
use warmgrid_field::Links;
use warmgrid_node::{Clock, Health, HeldBack};
use warmgrid_site::{Instant, Name};
use warmgrid_twin::{Fault, Twin};
use warmgrid_web::{Backend, DemoFault, ProcessStatus, Recall};
use warmgrid_wire::{Condition, HistoryTopic, Message, Person};

use super::past::Memory;
use super::people::PeopleFile;

const STALL: Duration = Duration::from_secs(30);

/// When the actors' thread last went round, and whether the process led then.
#[derive(Default)]
pub(super) struct Liveness(Mutex<Option<(std::time::Instant, bool)>>);

impl Liveness {
    pub fn beat(&self, leading: bool) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) =
            Some((std::time::Instant::now(), leading));
    }
}

type Playground = Box<dyn Fn(DemoFault) + Send + Sync>;

pub(super) fn playground(twin: Twin, held_back: HeldBack) -> Playground {
    Box::new(move |demo_fault| match demo_fault {
        DemoFault::CutOffCoordinator(cut) => held_back.set(&Name::coordinator(), cut),
        DemoFault::Mend(name) => twin.inflict(&name, Fault::Mended),
        DemoFault::Break(name, wanted) => {
            let mut faults = Fault::OF_STAIRCASES.iter().chain(&Fault::OF_APARTMENTS);
            if let Some((_, fault)) = faults.find(|(label, _)| *label == wanted) {
                twin.inflict(&name, *fault);
            }
        }
    })
}

/// A grid limit has a way of its own, so that no other order can crowd it out.
pub(super) struct Outbox {
    pub limits: mpsc::Sender<Message>,
    pub orders: mpsc::Sender<Message>,
}

pub(super) struct Process {
    pub clock: Clock,
    pub health: Health,
    pub links: Links,
    pub memory: Arc<Memory>,
    pub people: PeopleFile,
    pub liveness: Arc<Liveness>,
    pub outbox: Outbox,
    pub playground: Option<Playground>,
}

impl Backend for Process {
    fn now(&self) -> Instant {
        self.clock.now()
    }

    fn process_status(&self) -> ProcessStatus {
        let liveness = *self
            .liveness
            .0
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let alive = liveness.is_none_or(|(at, _)| at.elapsed() < STALL);
        let severed = self
            .health
            .troubles(self.now())
            .into_iter()
            .find(Condition::cuts_off);
        let why = severed
            .as_ref()
            .filter(|it| **it != Condition::BusDown)
            .map(|it| format!(". {it}"));
        let cut_off = severed.is_some();
        let no_server = format!(
            "no connection to the NATS server{}",
            why.unwrap_or_default()
        );
        let hindrances = [
            (liveness.is_none(), "starting"),
            (!alive, "the actors have stalled"),
            (cut_off, &no_server),
            (
                !self.links.troubles().is_empty(),
                "a connection to equipment is failing",
            ),
        ];
        ProcessStatus {
            alive,
            cut_off,
            hindrances: hindrances
                .into_iter()
                .filter(|(holds, _)| *holds)
                .map(|(_, text)| text.into())
                .collect(),
            leading: liveness.is_some_and(|(_, leading)| leading),
            counters: self.health.counters(),
        }
    }

    fn send(&self, order: Message) -> bool {
        let way = match &order {
            Message::Order(it) | Message::LocalOrder(_, it) if it.limit_kw().is_some() => {
                &self.outbox.limits
            }
            _ => &self.outbox.orders,
        };
        way.try_send(order).is_ok()
    }

    fn recall(&self, block: Name, topic: HistoryTopic, time: Range<Instant>) -> Recall {
        Box::pin(self.memory.clone().recall(block, topic, time))
    }

    fn store_people(&self, people: Vec<Person>) -> Result<(), String> {
        self.people.store(people)
    }

    fn mark_revoked(&self, digest: &str) -> Result<(), String> {
        self.people.mark_revoked(digest)
    }

    fn faults(&self, of_staircase: bool) -> Vec<&'static str> {
        let faults: &[_] = if of_staircase {
            &Fault::OF_STAIRCASES
        } else {
            &Fault::OF_APARTMENTS
        };
        faults.iter().map(|(label, _)| *label).collect()
    }

    fn playground(&self) -> Option<&dyn Fn(DemoFault)> {
        self.playground.as_ref().map(|play| play as _)
    }
}
