//! What survives a restart. Actors never wait for it, and its troubles are alarms, never failures.

mod archive;
mod backup;
mod database;
mod kinds;
mod migrations;
mod writer;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::JoinHandle;
use std::time::Duration;

use serde::Serialize;
use warmgrid_control::{Equipment, Record, Urgency};
use warmgrid_site::{Instant, Name};
use warmgrid_wire::{Condition, Event};

pub use self::archive::Archive;
pub(crate) use self::archive::saved_settings_in;
pub use self::backup::{BackupError, Restored, back_up, restore};
use self::database::{Database, DatabaseError, Row, Unused};
use self::writer::{Task, Writer};
use crate::Health;

const QUEUE: usize = 16_384;

/// Contents by their names.
pub type Files = BTreeMap<String, Vec<u8>>;

/// A handle: clones write to one database.
#[derive(Clone)]
pub struct Store {
    tasks: SyncSender<Task>,
    archive: Archive,
    health: Health,
}

impl Store {
    pub fn open(path: &Path, health: Health) -> Self {
        let writer = Writer::open(path.to_owned(), health.clone());
        let (tasks, queue) = sync_channel(QUEUE);
        std::thread::spawn(move || writer.run(queue));
        Self {
            tasks,
            archive: Archive {
                path: path.to_owned(),
                health: health.clone(),
            },
            health,
        }
    }

    /// Checks the whole file on a thread of its own, since control must not wait for that. A damaged one is set aside.
    pub fn check(&self) -> JoinHandle<()> {
        let path = self.archive.path.clone();
        let tasks = self.tasks.clone();
        std::thread::spawn(move || {
            if let Err(DatabaseError::Damaged) =
                Database::open_to_read(&path).and_then(|it| it.check())
            {
                tasks.send(Task::Damaged).ok();
            }
        })
    }

    /// Once a minute. Records that can wait are written by this clock.
    pub fn note_time(&self, now: Instant) {
        self.tasks.try_send(Task::Time(now)).ok();
    }

    /// Notes whose records these are, and keeps that district's site files for its back-ups.
    pub fn identify(&self, district: Name, site_files: Files) {
        drop(self.tasks.send(Task::Identify(district, site_files)));
    }

    pub fn archive(&self) -> Archive {
        self.archive.clone()
    }

    fn append(
        &self,
        actor: &Name,
        (kind, most, urgency): (String, i64, Urgency),
        value: &impl Serialize,
    ) {
        let row = rmp_serde::to_vec_named(value).map(|value| Row {
            actor: actor.clone(),
            kind,
            most,
            value,
        });
        if !row.is_ok_and(|row| self.tasks.try_send(Task::Append(row, urgency)).is_ok()) {
            self.health.count("records_lost", 1);
            self.health.incident(Condition::StorageFailing(
                "the disk does not keep up".into(),
            ));
        }
    }

    pub fn keep(&self, actor: &Name, record: &Record) {
        let (kind, most) = kinds::of_record(record);
        self.append(actor, (kind, most, kinds::urgency(record)), record);
    }

    pub fn note(&self, event: &Event) {
        self.append(&event.actor, kinds::of_event(event), event);
    }

    /// Its samples, the oldest first, and then its state. The writer reports a database that cannot be read.
    /// A record that does not decode, or is of other `equipment`, is moved to where nothing reads or replaces it.
    pub fn recall(&self, actor: &Name, equipment: &Equipment) -> Vec<Record> {
        if !self.archive.is_current() {
            return Vec::new();
        }
        let put_away = |unused| drop(self.tasks.send(Task::PutAway(unused)));
        let read = |kind| {
            self.archive
                .read(actor, kind, |row| put_away(Unused::Unreadable(row)))
                .unwrap_or_default()
        };
        let mut records: Vec<Record> = kinds::LEARNED.into_iter().flat_map(read).collect();
        let stored = Equipment::stored_in(&records);
        for change in equipment.changes_since(&stored) {
            tracing::warn!(%actor, change.part, change.was, change.is, "a part has changed, and is learned afresh");
            let outdated = records.extract_if(.., |record| change.outdates(record));
            for kind in outdated
                .map(|record| kinds::of_record(&record).0)
                .collect::<BTreeSet<_>>()
            {
                put_away(Unused::Outdated {
                    actor: actor.clone(),
                    kind,
                });
            }
        }
        if let Some(record) = equipment.record_after(&stored) {
            self.keep(actor, &record);
        }
        records
    }

    /// For an actor that starts again within this process, the oldest first.
    pub fn samples(&self, actor: &Name) -> Vec<Record> {
        self.sync();
        self.archive
            .read(actor, kinds::SAMPLES, drop)
            .unwrap_or_default()
    }

    fn wait_for(&self, task: fn(SyncSender<()>) -> Task) -> bool {
        let (done, wait) = sync_channel(1);
        self.tasks.try_send(task(done)).is_ok() && wait.recv_timeout(Duration::from_secs(5)).is_ok()
    }

    /// Waits, for a few seconds at most, until the archive has all history that was given before.
    pub fn sync(&self) {
        self.wait_for(Task::Sync);
    }

    /// Waits as long until everything has been written and the file stands alone.
    pub fn flush(&self) {
        if !self.wait_for(Task::Flush) {
            tracing::warn!("the last records may not have been stored");
        }
    }
}
