//! The actors of one process, with the bus and the clock that they share.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Duration;

use actix::{Actor, Recipient};
use warmgrid_control::Role;
use warmgrid_field::Device;
use warmgrid_site::Name;
use warmgrid_wire::{Codec, Event, Gate, Message, Mode, Stamp};

use crate::bus::Routes;
use crate::host::{Delivery, Host, Tick};
use crate::pending::Pending;
use crate::{Bus, BusError, Clock};

/// A simulation gives up when nothing has finished for this long.
const PATIENCE: Duration = Duration::from_secs(60);

/// Hears what the actors do. It is called on their thread, and must not wait.
pub trait Observer {
    fn event(&self, event: &Event);

    fn ticked(&self, actor: &Name, mode: Mode);
}

/// Actors that are ticked together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tier {
    Equipment,
    Coordinator,
}

pub(crate) struct Shared {
    pub clock: Clock,
    pub pending: Pending,
    pub observer: Rc<dyn Observer>,
    bus: Box<dyn Bus>,
    codec: Codec,
    sequence: Cell<u64>,
    /// This process's own subscriptions, by which it knows how many deliveries a message is owed.
    subscribed: RefCell<Routes<()>>,
}

impl Shared {
    pub fn publish(&self, message: &Message) {
        let stamp = Stamp { sent: self.clock.now(), sequence: self.sequence.replace(self.sequence.get() + 1) };
        let (subject, payload) = self.codec.encode(message, stamp);
        self.subscribed.borrow().visit(&subject, &mut |()| self.pending.begin(1));
        self.bus.publish(subject, payload.into());
    }
}

/// Must be made and used inside an actix system.
pub struct Node {
    shared: Rc<Shared>,
    actors: Vec<(Tier, Recipient<Tick>)>,
}

impl Node {
    pub fn new(district: &Name, bus: Box<dyn Bus>, clock: Clock, observer: Rc<dyn Observer>) -> Self {
        let shared = Shared {
            clock,
            pending: Pending::default(),
            observer,
            bus,
            codec: Codec::new(district),
            sequence: Cell::new(0),
            subscribed: RefCell::default(),
        };
        Self { shared: Rc::new(shared), actors: Vec::new() }
    }

    pub async fn host<R: Role>(
        &mut self,
        tier: Tier,
        role: R,
        device: impl Device<R::Readings, R::Command> + 'static,
    ) -> Result<(), BusError> {
        let (shared, subjects) = (&self.shared, self.shared.codec.subjects(&role.inbox()));
        let address = Host {
            role: Box::new(role),
            device: Box::new(device),
            gate: Gate::new(shared.codec.clone()),
            shared: shared.clone(),
        }
        .start();
        for subject in subjects {
            let address = address.clone();
            shared.subscribed.borrow_mut().insert(&subject, ());
            shared
                .bus
                .subscribe(
                    subject,
                    Rc::new(move |subject, payload| address.do_send(Delivery { subject: subject.to_owned(), payload })),
                )
                .await?;
        }
        self.actors.push((tier, address.recipient()));
        Ok(())
    }

    pub fn tick(&self, tier: Tier) {
        for (_, actor) in self.actors.iter().filter(|(own, _)| *own == tier) {
            self.shared.pending.begin(1);
            actor.do_send(Tick);
        }
    }

    /// Waits until every actor has dealt with every tick, message and job. It holds only while this process is
    /// alone on its subjects, as in a simulation.
    pub async fn settle(&self) -> Result<(), BusError> {
        if self.shared.pending.settle(PATIENCE).await { Ok(()) } else { Err(BusError::Stalled) }
    }
}
