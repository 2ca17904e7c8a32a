//! The thread that writes. While it cannot, it keeps what has come and tries again.

use std::path::PathBuf;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender};
use std::time::{Duration, Instant};

use warmgrid_site::Name;
use warmgrid_wire::Condition;

use super::Files;
use super::database::{Database, DatabaseError, Row, SITE_FILES, Unused, set_aside};
use crate::Health;

const RETRY: Duration = Duration::from_secs(5);
const MAX_WAITING_BYTES: usize = 16 << 20;

pub(super) enum Task {
    Append(Row),
    PutAway(Unused),
    Identify(Name, Files),
    /// Answered once everything before it has been tried, and is in the database's own file.
    Flush(SyncSender<()>),
}

pub(super) struct Writer {
    path: PathBuf,
    health: Health,
    database: Option<Database>,
    waiting: Vec<Row>,
    unused: Vec<Unused>,
    /// The district and its site files, which each database that is opened is given.
    identity: Option<(Name, Files)>,
    is_identified: bool,
    failed: Option<Instant>,
}

impl Writer {
    pub fn open(path: PathBuf, health: Health) -> Self {
        let mut writer = Self {
            path,
            health,
            database: None,
            waiting: Vec::new(),
            unused: Vec::new(),
            identity: None,
            is_identified: false,
            failed: None,
        };
        writer.write();
        writer
    }

    fn attempt(&mut self) -> Result<(), DatabaseError> {
        let mut database = self
            .database
            .take()
            .map_or_else(|| Database::open(&self.path), Ok)?;
        if let Some((district, site_files)) = self.identity.as_ref().filter(|_| !self.is_identified)
        {
            database.name_district(district)?;
            database.keep_files(SITE_FILES, site_files)?;
            self.is_identified = true;
        }
        while let Some(unused) = self.unused.last() {
            database.put_away(unused)?;
            self.unused.pop();
        }
        database.append(&self.waiting)?;
        self.database = Some(database);
        self.waiting.clear();
        Ok(())
    }

    fn write(&mut self) {
        let mut result = self.attempt();
        if matches!(result, Err(DatabaseError::Damaged)) {
            self.unused.clear();
            self.is_identified = false;
            result = set_aside(&self.path, "damaged")
                .map_err(|error| DatabaseError::Other(error.to_string()))
                .and_then(|kept| {
                    let name = kept
                        .file_name()
                        .unwrap_or_default()
                        .to_string_lossy()
                        .into_owned();
                    self.health
                        .set("damage", Some(Condition::StorageDamaged(name)));
                    self.attempt()
                });
        }
        self.failed = result.is_err().then(Instant::now);
        self.health.set(
            "storage",
            result
                .err()
                .map(|error| Condition::StorageFailing(error.to_string())),
        );
    }

    /// The oldest go first.
    fn shed(&mut self) {
        let mut bytes = 0;
        let excess = self.waiting.iter().rposition(|row| {
            bytes += row.value.len() + size_of::<Row>();
            bytes > MAX_WAITING_BYTES
        });
        self.health.count(
            "records_lost",
            self.waiting
                .drain(..excess.map_or(0, |last| last + 1))
                .count(),
        );
    }

    pub fn run(mut self, tasks: Receiver<Task>) {
        loop {
            let first = tasks.recv_timeout(RETRY);
            let closed = matches!(first, Err(RecvTimeoutError::Disconnected));
            let mut flushes = Vec::new();
            for task in first.into_iter().chain(tasks.try_iter().take(4096)) {
                match task {
                    Task::Append(row) => self.waiting.push(row),
                    Task::PutAway(unused) => self.unused.push(unused),
                    Task::Identify(district, site_files) => {
                        self.identity = Some((district, site_files))
                    }
                    Task::Flush(done) => flushes.push(done),
                }
            }
            if closed || !flushes.is_empty() || self.failed.is_none_or(|at| at.elapsed() >= RETRY) {
                self.write();
            }
            self.shed();
            if (closed || !flushes.is_empty())
                && let Some(Err(error)) = self.database.take().map(Database::close)
            {
                tracing::warn!(%error, "the database's journal could not be merged into it");
            }
            if closed {
                return;
            }
            flushes
                .into_iter()
                .for_each(|done| done.send(()).unwrap_or_default());
        }
    }
}
