//! The thread that writes. It gathers what can wait, since each commit wears the disk. While it cannot, it keeps what has come and tries again.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender};
use std::time::Duration;

use warmgrid_control::Urgency;
use warmgrid_site::{Instant, Name};
use warmgrid_wire::Condition;

use super::Files;
use super::database::{Database, DatabaseError, Row, SITE_FILES, Unused, set_aside};
use crate::Health;

const RETRY: Duration = Duration::from_secs(5);
const MAX_WAITING_BYTES: usize = 16 << 20;
/// The journal is filed after this long, or once it has this many bytes. A reader goes through all of it.
const FILING_MINUTES: f64 = 1440.0;
const FILING_BYTES: usize = 8 << 20;

pub(super) enum Task {
    Append(Row, Urgency),
    PutAway(Unused),
    Identify(Name, Files),
    /// By the service's clock.
    Time(Instant),
    /// The check of the whole file has failed.
    Damaged,
    /// Answered once all history that came before it has been tried.
    Sync(SyncSender<()>),
    /// Answered once everything before it has been tried, and is in the database's own file.
    Flush(SyncSender<()>),
}

/// A record that replaces the one before.
#[derive(Default)]
struct State {
    unwritten: Option<(Row, Urgency)>,
    written_at: Option<Instant>,
}

impl State {
    fn is_due(&self, now: Instant) -> bool {
        let minutes = match self.unwritten {
            Some((_, Urgency::Hour)) => 60.0,
            Some((_, Urgency::Seldom)) => 360.0,
            _ => 0.0,
        };
        self.written_at
            .is_none_or(|at| now.minutes_since(at).abs() >= minutes)
    }
}

pub(super) struct Writer {
    path: PathBuf,
    health: Health,
    database: Option<Database>,
    waiting: Vec<Row>,
    states: BTreeMap<(Name, String), State>,
    unused: Vec<Unused>,
    /// The district and its site files, which each database that is opened is given.
    identity: Option<(Name, Files)>,
    is_identified: bool,
    is_damaged: bool,
    failed: Option<std::time::Instant>,
    now: Instant,
    filed_at: Option<Instant>,
    journal_bytes: usize,
}

impl Writer {
    pub fn open(path: PathBuf, health: Health) -> Self {
        let mut writer = Self {
            path,
            health,
            database: None,
            waiting: Vec::new(),
            states: BTreeMap::new(),
            unused: Vec::new(),
            identity: None,
            is_identified: false,
            is_damaged: false,
            failed: None,
            now: Instant(0),
            filed_at: None,
            journal_bytes: 0,
        };
        writer.write();
        writer
    }

    fn attempt(&mut self) -> Result<(), DatabaseError> {
        let open = self.database.take();
        if std::mem::take(&mut self.is_damaged) {
            return Err(DatabaseError::Damaged);
        }
        let is_old = self
            .filed_at
            .is_some_and(|at| self.now.minutes_since(at).abs() >= FILING_MINUTES);
        let must_file = open.is_none() || is_old || self.journal_bytes >= FILING_BYTES;
        let mut database = open.map_or_else(|| Database::open(&self.path), Ok)?;
        if must_file {
            database.file_journal()?;
            self.filed_at = None;
            self.journal_bytes = 0;
        }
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
        self.journal_bytes += self
            .waiting
            .drain(..)
            .map(|row| row.value.len())
            .sum::<usize>();
        Ok(())
    }

    fn queue_states(&mut self, is_closing: bool) {
        for state in self
            .states
            .values_mut()
            .filter(|it| is_closing || it.is_due(self.now))
        {
            if let Some((row, _)) = state.unwritten.take() {
                self.waiting.push(row);
                state.written_at = Some(self.now);
            }
        }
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
        self.failed = result.is_err().then(std::time::Instant::now);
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

    /// Returns whether it calls for a commit.
    fn take(&mut self, task: Task) -> bool {
        match task {
            Task::Append(row, urgency) if row.most == 1 => {
                let key = (row.actor.clone(), row.kind.clone());
                self.states.entry(key).or_default().unwritten = Some((row, urgency));
                return urgency == Urgency::AtOnce;
            }
            Task::Append(row, urgency) => {
                self.waiting.push(row);
                return urgency == Urgency::AtOnce;
            }
            Task::Time(now) => {
                // A minute after the quarter-hour, when all of that has come.
                let step = |at: Instant| at.plus_minutes(-1).step();
                self.filed_at.get_or_insert(now);
                return step(std::mem::replace(&mut self.now, now)) != step(now);
            }
            Task::PutAway(unused) => self.unused.push(unused),
            Task::Identify(district, site_files) => self.identity = Some((district, site_files)),
            Task::Damaged => self.is_damaged = true,
            Task::Sync(_) => return !self.waiting.is_empty(),
            Task::Flush(_) => {}
        }
        true
    }

    pub fn run(mut self, tasks: Receiver<Task>) {
        loop {
            let first = tasks.recv_timeout(RETRY);
            let is_closed = matches!(first, Err(RecvTimeoutError::Disconnected));
            let mut is_closing = is_closed;
            let mut is_called_for = self.failed.is_some();
            let mut answers = Vec::new();
            for task in first.into_iter().chain(tasks.try_iter().take(4096)) {
                if let Task::Sync(done) | Task::Flush(done) = &task {
                    answers.push(done.clone());
                }
                is_closing |= matches!(task, Task::Flush(_));
                is_called_for |= self.take(task);
            }
            if is_closing || (is_called_for && self.failed.is_none_or(|at| at.elapsed() >= RETRY)) {
                self.queue_states(is_closing);
                self.write();
            }
            self.shed();
            if is_closing && let Some(Err(error)) = self.database.take().map(Database::close) {
                tracing::warn!(%error, "the database's log could not be merged into it");
            }
            if is_closed {
                return;
            }
            answers
                .into_iter()
                .for_each(|done| done.send(()).unwrap_or_default());
        }
    }
}
