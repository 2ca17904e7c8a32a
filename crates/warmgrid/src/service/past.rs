//! The past: from this process's own database, or asked of a block over the bus.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::sync::mpsc;
use warmgrid_node::Store;
use warmgrid_site::{Instant, Name, Site};
use warmgrid_wire::{HistoryReply, HistoryTopic, Message, Past, PotableTank, Query};

/// For each page of an answer.
const PATIENCE: Duration = Duration::from_secs(5);
const MOST_PAGES: usize = 1200;

/// What a block, a separate apartment or the coordinator has records of.
#[derive(Default)]
pub(super) struct Holdings {
    staircases: Vec<Name>,
    tanks: Vec<PotableTank>,
}

pub(super) fn keepers(site: &Site) -> BTreeMap<Name, Holdings> {
    let separate = site.separate_apartments().map(|(.., it)| it.name.clone());
    let mut keepers: BTreeMap<_, _> = separate
        .chain([Name::coordinator()])
        .map(|name| (name, Holdings::default()))
        .collect();
    for block in &site.blocks {
        let mut own = Holdings {
            staircases: block.staircases.iter().map(|it| it.name.clone()).collect(),
            tanks: Vec::new(),
        };
        for tank in warmgrid_audit::potable_tanks(block) {
            keepers
                .get_mut(&tank.actor)
                .unwrap_or(&mut own)
                .tanks
                .push(tank);
        }
        keepers.insert(block.name.clone(), own);
    }
    keepers
}

pub(super) struct Memory {
    store: Store,
    /// What this process hosts, which may include the coordinator.
    blocks: BTreeMap<Name, Holdings>,
    instance: Name,
    outbox: mpsc::Sender<Message>,
    next_id: AtomicU64,
    /// By the block that was asked, and the query.
    waiting: Mutex<BTreeMap<(Name, u64), mpsc::Sender<HistoryReply>>>,
}

/// Forgets a query, however the wait for it ends.
struct Waiting<'a>(&'a Memory, (Name, u64));

impl Drop for Waiting<'_> {
    fn drop(&mut self) {
        self.0.waiting().remove(&self.1);
    }
}

impl Memory {
    pub fn new(
        store: Store,
        blocks: BTreeMap<Name, Holdings>,
        instance: Name,
        outbox: mpsc::Sender<Message>,
    ) -> Self {
        Self {
            store,
            blocks,
            instance,
            outbox,
            next_id: AtomicU64::new(0),
            waiting: Mutex::default(),
        }
    }

    fn waiting(&self) -> MutexGuard<'_, BTreeMap<(Name, u64), mpsc::Sender<HistoryReply>>> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for the disk.
    fn read(
        &self,
        block: &Name,
        topic: &HistoryTopic,
        time: Range<Instant>,
    ) -> Result<Past, String> {
        // Days are stored at once, and the district's page keeps asking for them.
        if *topic != HistoryTopic::Days {
            self.store.sync();
        }
        let archive = self.store.archive();
        let mut past = Past::default();
        let Holdings { staircases, tanks } = self.blocks.get(block).ok_or("it is not kept here")?;
        let minutes = |actor| archive.limited_minutes(actor, time.clone());
        match topic {
            HistoryTopic::Readings(actor) => {
                past.readings = archive.readings(actor, time.clone())?
            }
            HistoryTopic::Events(actor) => {
                past.events = archive
                    .events(actor)?
                    .into_iter()
                    .filter(|it| time.contains(&it.at))
                    .collect()
            }
            HistoryTopic::LimitedMinutes(actor) => past.minutes = minutes(actor)?,
            HistoryTopic::Hygiene => {
                past.tanks = tanks.clone();
                for tank in &past.tanks {
                    past.events.extend(
                        archive
                            .hygiene_events(&tank.actor)?
                            .into_iter()
                            .filter(|it| time.contains(&it.at)),
                    );
                }
            }
            HistoryTopic::LimitedSpells => {
                for name in staircases {
                    past.spells
                        .extend(warmgrid_audit::spells(name, &minutes(name)?));
                }
            }
            // A baseline needs them all.
            HistoryTopic::Days => {
                for name in staircases {
                    past.days.extend(archive.days(name)?);
                }
            }
        }
        Ok(past)
    }

    pub async fn recall(
        self: Arc<Self>,
        block: Name,
        topic: HistoryTopic,
        time: Range<Instant>,
    ) -> Result<Past, String> {
        if self.blocks.contains_key(&block) {
            let read = tokio::task::spawn_blocking(move || self.read(&block, &topic, time));
            return read.await.unwrap_or_else(|error| Err(error.to_string()));
        }
        if !self.blocks.contains_key(&Name::coordinator()) {
            return Err("it is kept by another process, so ask a coordinator".into());
        }
        let id = self.next_id.fetch_add(1, Ordering::Relaxed);
        let (sender, mut pages) = mpsc::channel(MOST_PAGES);
        let waiting = Waiting(&self, (block.clone(), id));
        self.waiting().insert(waiting.1.clone(), sender);
        let query = Query {
            id,
            topic,
            from: time.start,
            to: time.end,
        };
        let message = Message::Query {
            block,
            asker: self.instance.clone(),
            query,
        };
        self.outbox
            .send(message)
            .await
            .map_err(|_| "this process is stopping")?;
        let mut past = Past::default();
        for expected in 0..MOST_PAGES {
            let reply = tokio::time::timeout(PATIENCE, pages.recv())
                .await
                .ok()
                .flatten()
                .ok_or("it does not answer")?;
            if let Some(error) = reply.error {
                return Err(error);
            }
            if reply.page != expected {
                return Err("a part of its answer was lost".into());
            }
            past.append(reply.past);
            if reply.page + 1 >= reply.pages {
                return Ok(past);
            }
        }
        Err("its answer is too long, so ask for a shorter time".into())
    }

    /// Answers a query, or passes an answer on to whoever waits for it. It waits for the disk.
    pub fn take(&self, message: Message) {
        match message {
            Message::Query {
                block,
                asker,
                query:
                    Query {
                        id,
                        topic,
                        from,
                        to,
                    },
            } => {
                let (pages, error) = match self.read(&block, &topic, from..to) {
                    Ok(past) => (past.pages(), None),
                    Err(error) => (vec![Past::default()], Some(error)),
                };
                let count = pages.len();
                for (page, past) in pages.into_iter().enumerate().take(MOST_PAGES) {
                    let reply = Box::new(HistoryReply {
                        id,
                        page,
                        pages: count,
                        past,
                        error: error.clone(),
                    });
                    let message = Message::HistoryReply {
                        block: block.clone(),
                        asker: asker.clone(),
                        reply,
                    };
                    if self.outbox.blocking_send(message).is_err() {
                        return;
                    }
                }
            }
            Message::HistoryReply { block, reply, .. } => {
                if let Some(sender) = self.waiting().get(&(block, reply.id)) {
                    // Pages beyond the most are dropped, and the asker reports that.
                    sender.try_send(*reply).unwrap_or_default();
                }
            }
            _ => {}
        }
    }
}
