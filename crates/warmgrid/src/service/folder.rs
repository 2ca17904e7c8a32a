//! A process's data folder.

use std::path::{Path, PathBuf};

use warmgrid_node::Archive;
use warmgrid_site::Name;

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
