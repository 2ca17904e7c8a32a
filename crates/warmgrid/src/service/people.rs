//! `people.json`: the named tokens of one process, by their digests.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use warmgrid_wire::Person;

use crate::files;

const FORMAT: u32 = 1;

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

impl PeopleFile {
    pub fn open(data: &Path) -> (Self, Vec<Person>) {
        let path = data.join("people.json");
        let people = read(&path).inspect_err(|fault| tracing::warn!(fault, "no named token works"));
        (
            Self {
                path,
                fault: people.clone().err(),
            },
            people.unwrap_or_default(),
        )
    }

    pub fn store(&self, people: Vec<Person>) -> Result<(), String> {
        self.fault.clone().map_or(Ok(()), Err)?;
        let text = serde_json::to_vec_pretty(&Content {
            format: FORMAT,
            people,
        })
        .map_err(|error| error.to_string())?;
        files::write_file(&self.path, &text, files::PRIVATE).map_err(|failure| failure.to_string())
    }
}
