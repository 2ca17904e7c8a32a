//! The actors of one process, with the bus, the clock and the store that they share.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Duration;

use actix::{Actor, Recipient};
use warmgrid_control::Role;
use warmgrid_field::Device;
use warmgrid_site::{Name, SettingStatus};
use warmgrid_wire::{Codec, Gate, Inbox, Message};

use crate::bus::Sink;
use crate::host::{Backlog, Cue, Delivery, Host, Release};
use crate::pending::Pending;
use crate::shared::{HeldBack, Observer, SettingsStore, Shared};
use crate::{Bus, BusError, Clock, Health, Store};

/// A simulation gives up when nothing has finished for this long.
const PATIENCE: Duration = Duration::from_secs(60);

/// Actors that are ticked together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tier {
    Process,
    Equipment,
    Coordinator,
}

/// What a service gives its node, and a simulation does without.
#[derive(Default)]
pub struct Facilities {
    pub health: Health,
    pub held_back: HeldBack,
    pub store: Option<Store>,
    /// Without it, no setting of the equipment's own is ever displaced.
    pub settings: Option<Rc<dyn SettingsStore>>,
    /// Whether training has a thread of its own, so that planning never waits for it.
    pub trains_apart: bool,
}

/// Must be made and used inside an actix system.
pub struct Node {
    shared: Rc<Shared>,
    actors: Vec<(Tier, Recipient<Cue>)>,
    releases: Vec<(Name, Recipient<Release>)>,
}

impl Node {
    pub fn new(
        district: &Name,
        bus: Box<dyn Bus>,
        clock: Clock,
        observer: Rc<dyn Observer>,
        facilities: Facilities,
    ) -> Self {
        let Facilities {
            health,
            held_back,
            store,
            settings,
            trains_apart,
        } = facilities;
        let trainers = trains_apart
            .then(|| rayon::ThreadPoolBuilder::new().num_threads(1).build().ok())
            .flatten();
        let shared = Shared {
            // Two coordinators share subjects, and must not give two messages one stamp.
            sequence: Cell::new(
                std::time::UNIX_EPOCH
                    .elapsed()
                    .map_or(0, |elapsed| u64::from(elapsed.subsec_micros()) << 32),
            ),
            clock,
            pending: Pending::default(),
            observer,
            health,
            held_back,
            trainers,
            store,
            settings,
            bus,
            codec: Codec::new(district),
            subscribed: RefCell::default(),
        };
        Self {
            shared: Rc::new(shared),
            actors: Vec::new(),
            releases: Vec::new(),
        }
    }

    /// `make` gives the role, and another after each panic.
    pub async fn host<R: Role>(
        &mut self,
        tier: Tier,
        make: impl Fn() -> R + 'static,
        device: Box<dyn Device<R::Readings, R::Command>>,
    ) -> Result<(), BusError> {
        let shared = &self.shared;
        let role = Box::new(make());
        let backlog = Backlog::default();
        let inbox = role.inbox();
        let block = match &inbox {
            Inbox::Apartment(address, _) | Inbox::Staircase(address) => Some(address.block.clone()),
            Inbox::Coordinator => Some(Name::coordinator()),
            Inbox::Views(_)
            | Inbox::Processes(_)
            | Inbox::Queries(_)
            | Inbox::HistoryReplies(_) => None,
        };
        let records = shared
            .store
            .as_ref()
            .filter(|_| block.is_some())
            .map(|store| store.recall(role.name(), &role.equipment()));
        let name = role.name().clone();
        let mut host = Host {
            role,
            make: Box::new(make),
            device,
            gate: Gate::new(shared.codec.clone()),
            backlog: backlog.clone(),
            block,
            states: Default::default(),
            fence: None,
            released: false,
            shared: shared.clone(),
        };
        if let Some(records) = records {
            host.resume(records);
        }
        let address = host.start();
        for subject in shared.codec.subjects(&inbox) {
            let address = address.clone();
            let backlog = backlog.clone();
            let health = shared.health.clone();
            let deliver = move |subject: &str, payload: bytes::Bytes| {
                if backlog.admits(&payload) {
                    address.do_send(Delivery {
                        subject: subject.to_owned(),
                        payload,
                    });
                } else {
                    health.dropped("mailbox_full");
                }
            };
            shared.subscribed.borrow_mut().insert(&subject, ());
            shared.bus.subscribe(subject, Rc::new(deliver)).await?;
        }
        self.releases.push((name, address.clone().recipient()));
        self.actors.push((tier, address.recipient()));
        Ok(())
    }

    /// Gives `sink` the messages of `inbox` as they came.
    pub async fn listen(&self, inbox: &Inbox, sink: Sink) -> Result<(), BusError> {
        for subject in self.shared.codec.subjects(inbox) {
            self.shared.bus.subscribe(subject, sink.clone()).await?;
        }
        Ok(())
    }

    pub fn hosts(&self, actor: &Name) -> bool {
        self.releases.iter().any(|(name, _)| name == actor)
    }

    pub fn publish(&self, message: &Message) {
        self.shared.publish(message);
    }

    fn cue(&self, tier: Tier, cue: Cue) {
        for (_, actor) in self.actors.iter().filter(|(own, _)| *own == tier) {
            self.shared.pending.begin();
            actor.do_send(cue);
        }
    }

    pub fn tick(&self, tier: Tier) {
        self.cue(tier, Cue::Tick);
    }

    /// The coordinator leads under this fencing number, or stands by.
    pub fn lead(&self, fence: Option<u64>) {
        self.cue(Tier::Coordinator, Cue::Lead(fence));
    }

    /// Leaves all equipment to its own controls, and says how far that has got at each place. It is called until
    /// none is owed.
    pub async fn release(&self) -> Vec<(Name, SettingStatus)> {
        let mut settings = Vec::new();
        for (name, actor) in &self.releases {
            // An actor that has gone has nothing left to release.
            let own = actor.send(Release).await.unwrap_or_default();
            settings.extend(own.into_iter().map(|status| (name.clone(), status)));
        }
        settings
    }

    /// Waits until every actor has dealt with every tick, message and job. It holds only while this process is
    /// alone on its subjects, as in a simulation.
    pub async fn settle(&self) -> Result<(), BusError> {
        if self.shared.pending.settle(PATIENCE).await {
            Ok(())
        } else {
            Err(BusError::Stalled)
        }
    }
}
