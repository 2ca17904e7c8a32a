//! A database's back-up as one file, and its way back.
//!
//! Work in progress stays in the data folder, the one place that a container can write to.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use super::Files;
use super::database::{DATA_FILES, Database, DatabaseError, SITE_FILES, folder_of, set_aside};

#[derive(Debug, thiserror::Error)]
pub enum BackupError {
    #[error("there is no database here")]
    Missing,
    #[error("Warmgrid is running on this database; stop it first")]
    InUse,
    #[error("this is not a back-up of Warmgrid's: {0}")]
    Unfit(String),
    #[error(
        "this is a back-up of the twin, whose models and disinfections must not pass for a building's; add --twin"
    )]
    Simulated,
    #[error("{0}")]
    Database(String),
    #[error(transparent)]
    Io(#[from] io::Error),
}

fn failing(error: DatabaseError) -> BackupError {
    BackupError::Database(error.to_string())
}

fn folder_beside(path: &Path) -> io::Result<tempfile::TempDir> {
    tempfile::tempdir_in(folder_of(path))
}

/// Writes the database at `path` to `out` with the files `beside` it, whether a process runs on it or not. Returns its
/// number of records.
pub fn back_up(
    path: &Path,
    on_twin: bool,
    beside: &Files,
    out: &mut dyn Write,
) -> Result<i64, BackupError> {
    if !path.is_file() {
        return Err(BackupError::Missing);
    }
    let folder = folder_beside(path)?;
    let copy = folder.path().join("copy");
    Database::open_to_read(path)
        .and_then(|database| database.copy_to(&copy))
        .map_err(failing)?;
    Database::finish_back_up(&copy, on_twin, beside).map_err(failing)?;
    let count = Database::open_to_read(&copy)
        .and_then(|database| database.count())
        .map_err(failing)?;
    io::copy(&mut File::open(&copy)?, out)?;
    Ok(count)
}

#[derive(Debug)]
pub struct Restored {
    pub records: i64,
    /// Where the database that it replaces is kept.
    pub replaced: Option<PathBuf>,
    /// What else the back-up held, for the caller to put in place.
    pub site_files: Files,
    pub beside: Files,
}

/// Puts `backup` in the place of the database at `path`. A plain copy of a database may come with its `journal`.
pub fn restore(
    path: &Path,
    on_twin: bool,
    backup: &mut dyn Read,
    journal: Option<File>,
) -> Result<Restored, BackupError> {
    let folder = folder_beside(path)?;
    let copy = folder.path().join("copy");
    io::copy(backup, &mut File::create(&copy)?)?;
    if let Some(mut journal) = journal {
        io::copy(
            &mut journal,
            &mut File::create(folder.path().join("copy-wal"))?,
        )?;
    }
    let examine = || {
        // Opening it to write would make a database of an empty file.
        let count = Database::open_to_read(&copy)?.count()?;
        let is_simulated = Database::open_to_read(&copy)?.is_simulated()?;
        Database::open_to_read(&copy)?.check()?;
        let mut database = Database::open(&copy)?;
        let restored = Restored {
            records: count,
            replaced: None,
            site_files: database.files(SITE_FILES)?,
            beside: database.files(DATA_FILES)?,
        };
        database.keep_files(DATA_FILES, &Files::new())?;
        database.close().map(|()| (restored, is_simulated))
    };
    let (restored, is_simulated) =
        examine().map_err(|error| BackupError::Unfit(error.to_string()))?;
    if is_simulated && !on_twin {
        return Err(BackupError::Simulated);
    }
    File::open(&copy)?.sync_all()?;
    if Database::is_in_use(path) {
        return Err(BackupError::InUse);
    }
    let existed = path.exists();
    let kept = set_aside(path, "replaced")?;
    std::fs::rename(&copy, path)?;
    File::open(folder_of(path))?.sync_all()?;
    Ok(Restored {
        replaced: existed.then_some(kept),
        ..restored
    })
}
