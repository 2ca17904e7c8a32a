//! What every page and route can reach: the views, the people, and the process behind them.

use std::collections::BTreeMap;
use std::ops::Range;
use std::pin::Pin;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, PoisonError, RwLock, RwLockReadGuard};

use warmgrid_audit::Saving;
use warmgrid_site::{BoostFor, Currency, Instant, Name, Zone};
use warmgrid_wire::{HistoryTopic, Message, Past, Person};

use crate::access::Access;
use crate::actions::CountedOrders;
use crate::board::Board;
use crate::downloads::Downloads;
use crate::people::Visitor;

pub struct ProcessStatus {
    /// Whether the actors are being ticked.
    pub alive: bool,
    /// What keeps the process from doing its whole job.
    pub hindrances: Vec<String>,
    pub leading: bool,
    /// Whether it has lost the NATS server.
    pub cut_off: bool,
    /// Each counter's name, its reason if it has one, and its total.
    pub counters: Vec<(&'static str, Option<String>, u64)>,
}

/// What the demo lets a visitor do to the twin.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum DemoFault {
    CutOffCoordinator(bool),
    /// With one of [`Backend::faults`].
    Break(Name, String),
    Mend(Name),
}

pub type Recall = Pin<Box<dyn Future<Output = Result<Past, String>>>>;

/// The process behind the pages. Only the storing of people may wait.
pub trait Backend: Send + Sync {
    fn now(&self) -> Instant;

    fn process_status(&self) -> ProcessStatus;

    /// Returns whether it was passed on.
    fn send(&self, order: Message) -> bool;

    /// Of a block, or of the coordinator under its name. The error says why that is missing.
    fn recall(&self, block: Name, topic: HistoryTopic, time: Range<Instant>) -> Recall;

    fn store_people(&self, people: Vec<Person>) -> Result<(), String>;

    /// Keeps the token with this digest from ever working again, by a way that needs no room on the disk.
    fn mark_revoked(&self, digest: &str) -> Result<(), String>;

    /// The names of what the demo can do to a staircase, or to an apartment.
    fn faults(&self, of_staircase: bool) -> Vec<&'static str>;

    /// `None` outside the demo.
    fn playground(&self) -> Option<&dyn Fn(DemoFault)>;
}

pub(crate) struct State {
    pub district: Name,
    pub zone: Zone,
    pub currency: Currency,
    /// Whose data the pages must credit.
    pub feeds: warmgrid_site::Feeds,
    pub backend: Box<dyn Backend>,
    pub access: Access,
    pub last_saving: LastSaving,
    pub downloads: Downloads,
    pub counted_orders: CountedOrders,
    /// Why a staircase of the site file cannot be boosted for a purpose.
    pub boost_obstacles: BTreeMap<(Name, BoostFor), &'static str>,
    /// Whether the people have changed since they were last stored.
    pub has_unstored_people: AtomicBool,
    /// A grid limit below this stops some of the heating.
    pub least_running_kw: f64,
    pub board: RwLock<Board>,
}

impl State {
    pub fn board(&self) -> RwLockReadGuard<'_, Board> {
        self.board.read().unwrap_or_else(PoisonError::into_inner)
    }

    /// Gives `look` as much of the board as `visitor` may see.
    pub fn with_board<T>(&self, visitor: &Visitor, look: impl FnOnce(&Board) -> T) -> T {
        let board = self.board();
        match visitor.scope() {
            Some(scope) => look(&board.within(scope)),
            None => look(&board),
        }
    }
}

/// The saving over all time.
#[derive(Default)]
pub(crate) struct Headline {
    pub saving: Saving,
    /// When the first day of a trial began.
    pub since: Option<Instant>,
    pub missing_blocks: usize,
}

/// When it was last asked for, and the last that came.
#[derive(Default)]
pub(crate) struct LastSaving(pub Mutex<(Option<std::time::Instant>, Option<Arc<Headline>>)>);
