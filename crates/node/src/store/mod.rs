//! What survives a restart. Actors never wait for it, and its troubles are alarms, never failures.

mod backup;
mod database;
mod writer;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{SyncSender, sync_channel};
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;
use warmgrid_control::{Equipment, Record};
use warmgrid_site::{History, LimitedMinute, Name, STEPS_PER_DAY};
use warmgrid_wire::{Condition, Event, Happening};

pub use self::backup::{BackupError, back_up, restore};
use self::database::{Database, Row, Unused};
use self::writer::{Task, Writer};
use crate::Health;

const QUEUE: usize = 16_384;
/// For each actor.
const SAMPLES_OF_A_MODEL: i64 = 35 * STEPS_PER_DAY;
const READINGS: i64 = 92 * STEPS_PER_DAY;
const EVENTS: i64 = 5000;
/// Two years, even if both kinds of order never end.
const LIMITED_MINUTES: i64 = 2 * 2 * 366 * 1440;
/// Ten years of daily cycles.
const DISINFECTIONS: i64 = 3660;
/// The kinds that an actor is given back.
const LEARNED: [&str; 2] = ["sample", "state"];

/// With how many of that kind are kept.
fn kind_of(record: &Record) -> (String, i64) {
    match record {
        Record::Sample(model, _) => (format!("sample {model:?}"), SAMPLES_OF_A_MODEL),
        Record::Readings(..) => ("readings".into(), READINGS),
        Record::Limited(_) => ("limited".into(), LIMITED_MINUTES),
        Record::State(state) => (format!("state {}", state.key()), 1),
    }
}

/// A handle: clones write to one database.
#[derive(Clone)]
pub struct Store {
    tasks: SyncSender<Task>,
    archive: Archive,
    health: Health,
}

impl Store {
    pub fn open(path: &Path, health: Health) -> Self {
        let (writer, (tasks, queue)) = (Writer::open(path.to_owned(), health.clone()), sync_channel(QUEUE));
        std::thread::spawn(move || writer.run(queue));
        Self { tasks, archive: Archive { path: path.to_owned(), health: health.clone() }, health }
    }

    pub fn archive(&self) -> Archive {
        self.archive.clone()
    }

    fn append(&self, actor: &Name, kind: String, most: i64, value: &impl Serialize) {
        let row = rmp_serde::to_vec_named(value).map(|value| Row { actor: actor.clone(), kind, most, value });
        if !row.is_ok_and(|row| self.tasks.try_send(Task::Append(row)).is_ok()) {
            self.health.count("records_lost", 1);
            self.health.incident(Condition::StorageFailing("the disk does not keep up".into()));
        }
    }

    pub fn keep(&self, actor: &Name, record: &Record) {
        let (kind, most) = kind_of(record);
        self.append(actor, kind, most, record);
    }

    pub fn note(&self, event: &Event) {
        let proof = matches!(
            event.happening,
            Happening::Disinfected { .. }
                | Happening::HotWaterDay(_)
                | Happening::Began(Condition::HygieneOverdue(_) | Condition::ReturnTooCold)
        );
        let (kind, most) = if proof { ("event hygiene", DISINFECTIONS) } else { ("event other", EVENTS) };
        self.append(&event.actor, kind.into(), most, event);
    }

    /// Its samples, the oldest first, and then its state. The writer reports a database that cannot be read.
    /// A record that does not decode, or is of other `equipment`, is moved to where nothing reads or replaces it.
    pub fn recall(&self, actor: &Name, equipment: &Equipment) -> Vec<Record> {
        let put_away = |unused| drop(self.tasks.send(Task::PutAway(unused)));
        let read = |kind| self.archive.read(actor, kind, |row| put_away(Unused::Unreadable(row))).unwrap_or_default();
        let mut records: Vec<Record> = LEARNED.into_iter().flat_map(read).collect();
        let stored = Equipment::stored_in(&records);
        for change in equipment.changes_since(&stored) {
            tracing::warn!(%actor, change.part, change.was, change.is, "a part has changed, and is learned afresh");
            let outdated = records.extract_if(.., |record| change.outdates(record));
            for kind in outdated.map(|record| kind_of(&record).0).collect::<BTreeSet<_>>() {
                put_away(Unused::Outdated { actor: actor.clone(), kind });
            }
        }
        if let Some(record) = equipment.record_after(&stored) {
            self.keep(actor, &record);
        }
        records
    }

    /// Waits, for a few seconds at most, until all that was given before has been written and the file stands alone.
    pub fn flush(&self) {
        let (done, wait) = sync_channel(1);
        if self.tasks.try_send(Task::Flush(done)).is_err() || wait.recv_timeout(Duration::from_secs(5)).is_err() {
            tracing::warn!("the last records may not have been stored");
        }
    }
}

/// Reads the past, on the caller's thread.
#[derive(Clone, Debug)]
pub struct Archive {
    path: PathBuf,
    health: Health,
}

impl Archive {
    /// Of a database that another process may be writing to.
    pub fn at(path: &Path) -> Self {
        Self { path: path.to_owned(), health: Health::default() }
    }

    pub fn actors(&self) -> Result<Vec<Name>, String> {
        Database::open_to_read(&self.path).and_then(|database| database.actors()).map_err(|error| error.to_string())
    }

    /// Its samples and its state.
    pub fn learned(&self, actor: &Name) -> Result<Vec<Record>, String> {
        let kinds = LEARNED.into_iter().map(|kind| self.read(actor, kind, drop));
        Ok(kinds.collect::<Result<Vec<_>, _>>()?.concat())
    }

    /// Raises the alarm for each record that does not decode, and gives its row to `unreadable`.
    fn read<T: DeserializeOwned>(&self, actor: &Name, kind: &str, unreadable: impl Fn(i64)) -> Result<Vec<T>, String> {
        let values = Database::open_to_read(&self.path).and_then(|database| database.values(actor, kind));
        let mut records = Vec::new();
        for (row, value) in values.map_err(|error| error.to_string())? {
            match rmp_serde::from_slice(&value) {
                Ok(record) => records.push(record),
                Err(error) => {
                    tracing::warn!(%actor, kind, row, %error, "a stored record cannot be read");
                    self.health.set("unreadable", Some(Condition::RecordUnreadable(actor.clone())));
                    unreadable(row);
                }
            }
        }
        Ok(records)
    }

    /// Each signal's mean in each step.
    pub fn readings(&self, actor: &Name) -> Result<History, String> {
        let means = |record| if let Record::Readings(step, means) = record { Some((step, means)) } else { None };
        Ok(self.read(actor, "readings", drop)?.into_iter().filter_map(means).collect())
    }

    pub fn limited_minutes(&self, actor: &Name) -> Result<Vec<LimitedMinute>, String> {
        let minute = |record| if let Record::Limited(minute) = record { Some(minute) } else { None };
        Ok(self.read(actor, "limited", drop)?.into_iter().filter_map(minute).collect())
    }

    pub fn events(&self, actor: &Name) -> Result<Vec<Event>, String> {
        let mut events: Vec<Event> = self.read(actor, "event", drop)?;
        events.sort_by_key(|event| event.at);
        Ok(events)
    }
}
