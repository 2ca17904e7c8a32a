//! `people.json`: the named tokens of one process, by their digests.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use warmgrid_wire::Person;

use super::folder::PEOPLE_FILE;
use crate::{files, outputs};

const FORMAT: u32 = 1;
/// An empty file with this before a token's digest revokes it, where the disk has no room for more.
const REVOKED: &str = "revoked-";

#[derive(Serialize, Deserialize)]
struct Content {
    format: u32,
    people: Vec<Person>,
}

pub(super) struct PeopleFile {
    path: PathBuf,
    /// Why it could not be read. It is then left as it is, and control starts without it.
    fault: Option<String>,
}

fn read(path: &Path) -> Result<Vec<Person>, String> {
    if !path.exists() {
        return Ok(Vec::new());
    }
    match files::read_json(path).map_err(|failure| failure.to_string())? {
        Content {
            format: FORMAT,
            people,
        } => Ok(people),
        Content { format, .. } => Err(format!(
            "{} has format {format}, and this Warmgrid reads {FORMAT}",
            path.display()
        )),
    }
}

/// Adds the people of a back-up's file to the folder's. Of two entries for a name the later counts, so a token that was
/// revoked since the back-up stays revoked.
pub fn restore(data: &Path, backed_up: &[u8]) -> Result<(), String> {
    let Content { people, .. } = serde_json::from_slice(backed_up)
        .map_err(|error| format!("its {PEOPLE_FILE} is damaged: {error}"))?;
    let (file, own) = PeopleFile::open(data);
    file.store(warmgrid_web::merged_people([own, people].concat()))
}

impl PeopleFile {
    pub fn open(data: &Path) -> (Self, Vec<Person>) {
        let path = data.join(PEOPLE_FILE);
        let people = read(&path).inspect_err(|fault| tracing::warn!(fault, "no named token works"));
        let file = Self {
            path,
            fault: people.clone().err(),
        };
        let mut people = people.unwrap_or_default();
        for person in &mut people {
            if person
                .digest
                .take_if(|digest| file.mark(digest).exists())
                .is_some()
            {
                person.changed_ms += 1;
            }
        }
        (file, people)
    }

    fn mark(&self, digest: &str) -> PathBuf {
        let digits: String = digest.chars().filter(char::is_ascii_hexdigit).collect();
        self.path.with_file_name(format!("{REVOKED}{digits}"))
    }

    /// The mark stays, so that it also outlives a restore of a list that did not know.
    pub fn mark_revoked(&self, digest: &str) -> Result<(), String> {
        let mark = self.mark(digest);
        std::fs::File::create(&mark).map_err(|error| format!("{}: {error}", mark.display()))?;
        outputs::sync_folder(&mark.with_file_name(".")).map_err(|failure| failure.to_string())
    }

    pub fn store(&self, people: Vec<Person>) -> Result<(), String> {
        self.fault.clone().map_or(Ok(()), Err)?;
        let text = serde_json::to_vec_pretty(&Content {
            format: FORMAT,
            people,
        })
        .map_err(|error| error.to_string())?;
        outputs::write_file(&self.path, &text, outputs::PRIVATE)
            .map_err(|failure| failure.to_string())
    }
}
