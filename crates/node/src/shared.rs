//! What all the actors of one process share.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::{Arc, Mutex, PoisonError};

use warmgrid_control::Record;
use warmgrid_field::{Provenance, Receipt};
use warmgrid_site::{Name, SavedSettings};
use warmgrid_wire::{Audit, Codec, Day, Event, Message, Mode, Stamp};

use crate::bus::Routes;
use crate::pending::Pending;
use crate::{Bus, Clock, Health, Store};

/// Hears what the actors do. It is called on their thread, and must not wait.
pub trait Observer {
    fn event(&self, event: &Event);

    fn ticked(&self, _actor: &Name, _mode: Mode) {}

    fn day_ended(&self, _day: &Day) {}

    fn audited(&self, _staircase: &Name, _audit: &Audit) {}
}

/// Keeps each actor's saved settings apart from the database, so that they survive whatever becomes of that.
pub trait SettingsStore {
    /// `None` if it has none of that actor.
    fn load(&self, actor: &Name) -> Option<(SavedSettings, Provenance)>;

    /// It must not wait, and settles the receipt once the disk has answered.
    fn put(&self, actor: &Name, saved: SavedSettings, receipt: Receipt);
}

/// The blocks, or the coordinator, whose actors may neither write nor publish. Clones share one set.
#[derive(Clone, Debug, Default)]
pub struct HeldBack(Arc<Mutex<BTreeSet<Name>>>);

impl HeldBack {
    pub fn set(&self, block: &Name, held: bool) {
        let mut blocks = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if held {
            blocks.insert(block.clone())
        } else {
            blocks.remove(block)
        };
    }

    pub(crate) fn holds(&self, block: &Name) -> bool {
        self.0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .contains(block)
    }
}

pub(crate) struct Shared {
    pub clock: Clock,
    pub pending: Pending,
    pub observer: Rc<dyn Observer>,
    pub health: Health,
    pub held_back: HeldBack,
    pub trainers: Option<rayon::ThreadPool>,
    pub store: Option<Store>,
    pub settings: Option<Rc<dyn SettingsStore>>,
    pub bus: Box<dyn Bus>,
    pub codec: Codec,
    pub sequence: Cell<u64>,
    /// This process's own subscriptions, by which it knows how many deliveries a message is owed.
    pub subscribed: RefCell<Routes<()>>,
}

impl Shared {
    pub fn publish(&self, message: &Message) {
        let stamp = Stamp {
            sent: self.clock.now(),
            sequence: self.sequence.replace(self.sequence.get() + 1),
        };
        let (subject, payload) = self.codec.encode(message, stamp);
        self.subscribed
            .borrow()
            .visit(&subject, &mut |()| self.pending.begin());
        self.bus.publish(subject, payload.into());
    }

    pub fn report(&self, event: Event) {
        self.observer.event(&event);
        if let Some(store) = &self.store {
            store.note(&event);
        }
    }

    pub fn keep(&self, actor: &Name, record: Record) {
        if let Record::Day(day) = &record {
            self.observer.day_ended(day);
        }
        if let Record::State(state) = &record
            && let Some(audit) = state.audit()
        {
            self.observer.audited(actor, audit);
        }
        if let Some(store) = &self.store {
            store.keep(actor, &record);
        }
    }
}
