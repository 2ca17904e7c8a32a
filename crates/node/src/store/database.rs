//! The SQLite file. Values are MessagePack with named fields.
//!
//! New records are added to the end of a journal, which takes a page or two of the disk. Putting each in its place
//! takes dozens, so that is done for a day's at once. Readers see both.
//!
//! Retention counts rows rather than days, so no wrong clock can erase the past.

use std::fs::{File, Permissions};
use std::ops::Range;
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, UNIX_EPOCH};

use rusqlite::{Connection, ErrorCode, OpenFlags, params};
use warmgrid_site::{Instant, Name, STEPS_PER_DAY};

use super::Files;
use super::kinds::{LIMITED_TIME, PACKED_READINGS, READINGS, STATES, packed};
use super::migrations::{FILES_TABLE, VERSION, migrate};

/// A record's row, unless it is still in the journal, and its value.
type FoundValue = (Option<i64>, Vec<u8>);

#[derive(Debug, thiserror::Error)]
pub(super) enum DatabaseError {
    #[error("the database is damaged")]
    Damaged,
    #[error("the database has version {0}, and this Warmgrid knows only up to {VERSION}")]
    Newer(u32),
    #[error("{0}")]
    Other(String),
}

impl From<rusqlite::Error> for DatabaseError {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) => Self::Damaged,
            _ => Self::Other(error.to_string()),
        }
    }
}

/// The newest of an actor's records of one kind.
pub(super) struct Row {
    pub actor: Name,
    pub kind: String,
    /// How many of its kind are kept.
    pub most: i64,
    pub value: Vec<u8>,
}

/// Records that stay in the file, and are no longer used.
pub(super) enum Unused {
    Unreadable(i64),
    /// They describe equipment that is gone.
    Outdated {
        actor: Name,
        kind: String,
    },
}

/// Returns its number.
fn insert(connection: &Connection, actor: &str, kind: &str, value: &[u8]) -> rusqlite::Result<i64> {
    let mut last = connection.prepare_cached(
        "SELECT coalesce(max(number), 0) FROM records WHERE actor = ?1 AND kind = ?2",
    )?;
    let number = 1 + last.query_row(params![actor, kind], |row| row.get::<_, i64>(0))?;
    connection
        .prepare_cached("INSERT INTO records VALUES (?1, ?2, ?3, ?4)")?
        .execute(params![actor, kind, number, value])?;
    Ok(number)
}

fn prune(connection: &Connection, actor: &str, kind: &str, up_to: i64) -> rusqlite::Result<()> {
    let mut delete = connection
        .prepare_cached("DELETE FROM records WHERE actor = ?1 AND kind = ?2 AND number <= ?3")?;
    delete.execute(params![actor, kind, up_to]).map(drop)
}

/// Once in a day's worth of them.
fn pack_readings(connection: &Connection, actor: &str, up_to: i64) -> rusqlite::Result<()> {
    if up_to <= 0 || up_to % STEPS_PER_DAY != 0 {
        return Ok(());
    }
    let query = "SELECT CAST(value AS BLOB) FROM records WHERE actor = ?1 AND kind = ?2 AND number <= ?3 ORDER BY number";
    let values: Vec<Vec<u8>> = connection
        .prepare(query)?
        .query_map(params![actor, READINGS.name, up_to], |row| row.get(0))?
        .collect::<Result<_, _>>()?;
    let number = insert(connection, actor, PACKED_READINGS.name, &packed(&values))?;
    prune(
        connection,
        actor,
        PACKED_READINGS.name,
        number - PACKED_READINGS.most,
    )?;
    prune(connection, actor, READINGS.name, up_to)
}

/// How the names of the files in a database begin: the site file with its profiles, and those of the data folder.
pub(super) const SITE_FILES: &str = "site/";
pub(super) const DATA_FILES: &str = "data/";

/// SQLite's application ID for a back-up of the twin's database.
const SIMULATED: i32 = i32::from_be_bytes(*b"twin");

/// Records show when people are at home, so only their owner may read them. SQLite gives a new journal the mode of
/// its database.
fn make_private(path: &Path) -> std::io::Result<()> {
    const OWNER_ONLY: u32 = 0o600;
    // Closing any other descriptor of an open database would drop SQLite's locks on it.
    if !path.exists() {
        File::options()
            .append(true)
            .create(true)
            .mode(OWNER_ONLY)
            .open(path)?;
    }
    let name = path.file_name().unwrap_or_default().as_encoded_bytes();
    for entry in std::fs::read_dir(folder_of(path))? {
        let entry = entry?;
        if entry.file_name().as_encoded_bytes().starts_with(name) && entry.file_type()?.is_file() {
            std::fs::set_permissions(entry.path(), Permissions::from_mode(OWNER_ONLY))?;
        }
    }
    Ok(())
}

pub(super) fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|it| !it.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

pub(super) struct Database(Connection);

impl Database {
    pub fn open(path: &Path) -> Result<Self, DatabaseError> {
        if let Err(error) = make_private(path) {
            tracing::warn!(%error, "the database could not be made private");
        }
        let mut connection = Connection::open(path)?;
        connection.busy_timeout(Duration::from_secs(2))?;
        let version: u32 = connection.pragma_query_value(None, "user_version", |row| row.get(0))?;
        if version > VERSION {
            return Err(DatabaseError::Newer(version));
        }
        connection.execute_batch("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;")?;
        migrate(&mut connection, version)?;
        Ok(Self(connection))
    }

    /// It reads the whole file.
    pub fn check(&self) -> Result<(), DatabaseError> {
        let verdict: String = self
            .0
            .pragma_query_value(None, "quick_check", |row| row.get(0))?;
        if verdict == "ok" {
            Ok(())
        } else {
            Err(DatabaseError::Damaged)
        }
    }

    /// Whether it has had every migration, so that its records can be decoded.
    pub fn is_current(&self) -> Result<bool, DatabaseError> {
        let version: u32 = self
            .0
            .pragma_query_value(None, "user_version", |row| row.get(0))?;
        Ok(version >= VERSION)
    }

    /// An older database, which is only read, has none.
    fn journal(&self) -> Result<&'static str, DatabaseError> {
        Ok(match self.is_current()? {
            true => "(SELECT rowid AS number, actor, kind, value FROM journal)",
            false => "(SELECT * FROM records LIMIT 0)",
        })
    }

    pub fn open_to_read(path: &Path) -> Result<Self, DatabaseError> {
        Ok(Self(Connection::open_with_flags(
            path,
            OpenFlags::SQLITE_OPEN_READ_ONLY,
        )?))
    }

    pub fn district(&self) -> Option<Name> {
        let name: String = self
            .0
            .query_row("SELECT name FROM district", [], |row| row.get(0))
            .ok()?;
        name.parse().ok()
    }

    pub fn name_district(&mut self, name: &Name) -> Result<(), DatabaseError> {
        let transaction = self.0.transaction()?;
        transaction.execute("DELETE FROM district", [])?;
        transaction.execute("INSERT INTO district VALUES (?1)", [name.as_str()])?;
        Ok(transaction.commit()?)
    }

    /// In the place of all whose names begin with `prefix`.
    pub fn keep_files(&mut self, prefix: &str, files: &Files) -> Result<(), DatabaseError> {
        let transaction = self.0.transaction()?;
        transaction.execute("DELETE FROM files WHERE instr(name, ?1) = 1", [prefix])?;
        for (name, content) in files {
            transaction.execute(
                "INSERT INTO files VALUES (?1 || ?2, ?3)",
                params![prefix, name, content],
            )?;
        }
        Ok(transaction.commit()?)
    }

    pub fn files(&self, prefix: &str) -> Result<Files, DatabaseError> {
        let query =
            "SELECT substr(name, length(?1) + 1), content FROM files WHERE instr(name, ?1) = 1";
        let mut statement = self.0.prepare(query)?;
        Ok(statement
            .query_map([prefix], |row| Ok((row.get(0)?, row.get(1)?)))?
            .collect::<Result<_, _>>()?)
    }

    /// A back-up is one file, and a working database has a write-ahead log beside it.
    pub fn is_back_up(&self) -> Result<bool, DatabaseError> {
        self.count()?;
        let journal: String = self
            .0
            .pragma_query_value(None, "journal_mode", |row| row.get(0))?;
        Ok(journal != "wal")
    }

    /// Makes a back-up of the plain copy at `path`, with the files that lay beside its original. It keeps its version, so that
    /// the release which wrote it can restore it.
    pub fn finish_back_up(path: &Path, on_twin: bool, beside: &Files) -> Result<(), DatabaseError> {
        let mut copy = Self(Connection::open(path)?);
        if on_twin {
            copy.0.pragma_update(None, "application_id", SIMULATED)?;
        }
        copy.0.execute_batch(FILES_TABLE)?;
        copy.keep_files(DATA_FILES, beside)
    }

    /// All of them, or none.
    pub fn append(&mut self, rows: &[Row]) -> Result<(), DatabaseError> {
        let transaction = self.0.transaction()?;
        for row in rows {
            transaction
                .prepare_cached("INSERT INTO journal VALUES (?1, ?2, ?3, ?4)")?
                .execute(params![row.actor.as_str(), row.kind, row.most, row.value])?;
        }
        Ok(transaction.commit()?)
    }

    /// Puts the journal's records in their places, and drops those that they push out.
    pub fn file_journal(&mut self) -> Result<(), DatabaseError> {
        let transaction = self.0.transaction()?;
        let rows: Vec<(String, String, i64, Vec<u8>)> = transaction
            .prepare("SELECT actor, kind, most, CAST(value AS BLOB) FROM journal ORDER BY rowid")?
            .query_map([], |row| row.try_into())?
            .collect::<Result<_, _>>()?;
        if rows.is_empty() {
            return Ok(());
        }
        // First, so that its pages are used again.
        transaction.execute("DELETE FROM journal", [])?;
        for (actor, kind, most, value) in &rows {
            let number = insert(&transaction, actor, kind, value)?;
            if kind == READINGS.name {
                pack_readings(&transaction, actor, number - most)?;
            } else {
                prune(&transaction, actor, kind, number - most)?;
            }
        }
        Ok(transaction.commit()?)
    }

    /// Moves each row to a kind of its own, which nothing reads, replaces or prunes.
    pub fn put_away(&self, unused: &Unused) -> Result<(), DatabaseError> {
        let rename = |rows| {
            format!("UPDATE records SET kind = ?1 || ' ' || rowid || ' ' || kind WHERE {rows}")
        };
        match unused {
            Unused::Unreadable(row) => self
                .0
                .execute(&rename("rowid = ?2"), params!["unreadable", row])?,
            Unused::Outdated { actor, kind } => self.0.execute(
                &rename("actor = ?2 AND kind = ?3"),
                params!["outdated", actor.as_str(), kind],
            )?,
        };
        Ok(())
    }

    pub fn actors(&self) -> Result<Vec<Name>, DatabaseError> {
        let query = format!(
            "SELECT DISTINCT actor FROM records UNION SELECT actor FROM {} ORDER BY actor",
            self.journal()?
        );
        let mut statement = self.0.prepare(&query)?;
        let names: Vec<String> = statement
            .query_map([], |row| row.get(0))?
            .collect::<Result<_, _>>()?;
        Ok(names.iter().filter_map(|name| name.parse().ok()).collect())
    }

    /// Leaves all of its content in the one file.
    pub fn close(mut self) -> Result<(), DatabaseError> {
        self.file_journal()?;
        self.0
            .query_row("PRAGMA wal_checkpoint(TRUNCATE)", [], |_| Ok(()))?;
        Ok(self.0.close().map_err(|(_, error)| error)?)
    }

    /// Writes all of it, as it is at one moment, into a new file.
    pub fn copy_to(&self, path: &Path) -> Result<(), DatabaseError> {
        Ok(self
            .0
            .execute("VACUUM INTO ?1", [path.to_string_lossy()])
            .map(drop)?)
    }

    pub fn is_simulated(&self) -> Result<bool, DatabaseError> {
        Ok(self
            .0
            .pragma_query_value(None, "application_id", |row| row.get::<_, i32>(0))?
            == SIMULATED)
    }

    pub fn count(&self) -> Result<i64, DatabaseError> {
        let query = format!(
            "SELECT (SELECT count(*) FROM records) + (SELECT count(*) FROM {})",
            self.journal()?
        );
        Ok(self.0.query_row(&query, [], |row| row.get(0))?)
    }

    /// Whether any process has the database at `path` open.
    pub fn is_in_use(path: &Path) -> bool {
        let lock = |connection: Connection| {
            connection.busy_timeout(Duration::from_millis(200))?;
            connection.execute_batch("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT;")
        };
        let locked =
            Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_WRITE).and_then(lock);
        locked.is_err_and(|error| error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy))
    }

    /// The rows and values of the kinds that begin with `prefix`, the oldest of each kind first. One that is still in
    /// the journal has no row.
    pub fn values(&self, actor: &Name, prefix: &str) -> Result<Vec<FoundValue>, DatabaseError> {
        let wanted = "actor = ?1 AND kind >= ?2 AND kind < ?2 || '~'";
        let query = format!(
            "SELECT kind, 0, number, rowid, CAST(value AS BLOB) FROM records WHERE {wanted} UNION ALL
             SELECT kind, 1, number, NULL, CAST(value AS BLOB) FROM {} WHERE {wanted} ORDER BY 1, 2, 3",
            self.journal()?
        );
        let mut statement = self.0.prepare(&query)?;
        let mut rows = statement.query(params![actor.as_str(), prefix])?;
        let mut values = Vec::new();
        let mut last_kind = String::new();
        while let Some(row) = rows.next()? {
            let kind: String = row.get(0)?;
            // A state replaces the one before.
            if kind == last_kind && prefix == STATES {
                values.pop();
            }
            values.push((row.get(3)?, row.get(4)?));
            last_kind = kind;
        }
        Ok(values)
    }

    /// Gives `take` the values of the minutes under a limit that may lie within `time`, without reading the others.
    pub fn limited_values(
        &self,
        actor: &Name,
        time: Range<Instant>,
        mut take: impl FnMut(&[u8]),
    ) -> Result<(), DatabaseError> {
        let query = format!(
            "SELECT CAST(value AS BLOB) FROM records
             WHERE actor = ?1 AND kind = 'limited' AND {LIMITED_TIME} >= ?2 AND {LIMITED_TIME} < ?3
             UNION ALL SELECT CAST(value AS BLOB) FROM {} WHERE actor = ?1 AND kind = 'limited'",
            self.journal()?
        );
        let [from, to] =
            [time.start, time.end].map(|at| rmp_serde::to_vec(&at.0.max(0)).unwrap_or_default());
        let mut statement = self.0.prepare(&query)?;
        let mut rows = statement.query(params![actor.as_str(), from, to])?;
        while let Some(row) = rows.next()? {
            take(row.get_ref(0)?.as_blob().unwrap_or_default());
        }
        Ok(())
    }
}

/// Moves a database out of the way with its journal, and returns its new path, which says `why`.
pub(super) fn set_aside(path: &Path, why: &str) -> std::io::Result<PathBuf> {
    let with = |suffix: &str| PathBuf::from(format!("{}{suffix}", path.display()));
    let stamp = format!(
        ".{why}-{}",
        UNIX_EPOCH.elapsed().unwrap_or_default().as_millis()
    );
    for part in ["", "-wal", "-shm"]
        .into_iter()
        .filter(|part| with(part).exists())
    {
        std::fs::rename(with(part), with(&format!("{stamp}{part}")))?;
    }
    Ok(with(&stamp))
}
