//! A process's data folder.

use std::fs::{File, TryLockError};
use std::os::unix::fs::{MetadataExt, chown};
use std::path::{Path, PathBuf};

use warmgrid_node::Archive;
use warmgrid_site::Name;

use super::settings::SettingsFolder;
use crate::failure::{Failure, Outcome};
use crate::outputs::{create_private_folder, make_private};

pub const TOKEN_FILE: &str = "token";
pub const PEOPLE_FILE: &str = "people.json";
/// What the folder holds beside the databases.
pub const OWN_FILES: [&str; 2] = [TOKEN_FILE, PEOPLE_FILE];

/// What was learned and disinfected on the twin must never pass for the building's.
pub fn database(data: &Path, on_twin: bool) -> PathBuf {
    data.join(if on_twin {
        "twin.sqlite"
    } else {
        "warmgrid.sqlite"
    })
}

pub fn is_only_rehearsed(data: &Path) -> bool {
    let is_used = |on_twin| {
        database(data, on_twin).exists() || !SettingsFolder::new(data, on_twin).actors().is_empty()
    };
    is_used(true) && !is_used(false)
}

/// Makes the folder, or closes to other accounts what is in it already.
pub fn prepare(data: &Path) -> Outcome {
    create_private_folder(data)?;
    let files = OWN_FILES.map(|name| data.join(name));
    let databases = [false, true].map(|on_twin| database(data, on_twin));
    files
        .iter()
        .chain(&databases)
        .filter(|path| path.is_file())
        .try_for_each(|path| make_private(path))
}

/// Refuses a database that is another district's than `district`, or than the one that this was `renamed_from`.
pub fn check_owner(database: &Path, district: &Name, renamed_from: Option<&Name>) -> Outcome {
    match Archive::at(database).district() {
        Some(owner) if owner != *district && Some(&owner) != renamed_from => Err(Failure::in_file(
            database,
            format!(
                "these are the records of district {owner}, and not of {district}; give another --data, \
             or run once with --renamed-from {owner} if they are the same buildings"
            ),
        )),
        _ => Ok(()),
    }
}

/// Gives files that root has written to the account whose folder they are in, which could not open them otherwise.
pub fn give_to_owner(folder: &Path, files: &[PathBuf]) -> Outcome {
    let owner = folder
        .metadata()
        .map_err(|error| Failure::in_file(folder, error))?;
    for path in files {
        if path
            .metadata()
            .is_ok_and(|file| file.uid() == 0 && owner.uid() != 0)
        {
            chown(path, Some(owner.uid()), Some(owner.gid()))
                .map_err(|error| Failure::writing(path, error))?;
        }
    }
    Ok(())
}

/// Keeps other processes off the folder for as long as the result lives. It needs no room on the disk. A folder that
/// cannot be opened holds nothing to protect, and control starts without it.
pub fn claim(data: &Path) -> Outcome<Option<File>> {
    let Ok(folder) = File::open(data) else {
        return Ok(None);
    };
    match folder.try_lock() {
        Err(TryLockError::WouldBlock) => Err(Failure::in_file(
            data,
            "Warmgrid is running on this data folder; stop it first, or give another --data",
        )),
        _ => Ok(Some(folder)),
    }
}
