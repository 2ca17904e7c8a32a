//! The folder of the equipment's own settings: a small file for each actor, which is on the disk before a command
//! takes a setting's place. No restore and no damage to the database touches it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, UNIX_EPOCH};

use serde::{Deserialize, Serialize};
use warmgrid_field::{Provenance, Receipt};
use warmgrid_node::{Files, SettingsStore};
use warmgrid_site::{Name, SavedSettings};
use warmgrid_wire::Condition;

use super::folder::give_to_owner;
use crate::failure::{Failure, Outcome};
use crate::{files, outputs};

const FORMAT: u32 = 1;
/// A stop waits this long for the disk.
const PATIENCE: Duration = Duration::from_secs(2);

#[derive(Serialize, Deserialize)]
struct Content {
    format: u32,
    /// It comes from a back-up, so later commands may be missing.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    is_restored: bool,
    settings: SavedSettings,
}

#[derive(Clone, Debug)]
pub struct SettingsFolder {
    data: PathBuf,
    name: &'static str,
}

impl SettingsFolder {
    /// What was found on the twin must never be written to a building's equipment.
    pub fn new(data: &Path, on_twin: bool) -> Self {
        Self {
            data: data.to_owned(),
            name: if on_twin { "twin-settings" } else { "settings" },
        }
    }

    /// Within the data folder.
    fn name_of(&self, actor: &Name) -> String {
        format!("{}/{actor}.json", self.name)
    }

    pub fn path_of(&self, actor: &Name) -> PathBuf {
        self.data.join(self.name_of(actor))
    }

    /// Those that have a file.
    pub fn actors(&self) -> Vec<Name> {
        let entries = std::fs::read_dir(self.data.join(self.name))
            .into_iter()
            .flatten()
            .flatten();
        let actor = |file: &str| file.strip_suffix(".json")?.parse().ok();
        entries
            .filter_map(|entry| actor(entry.file_name().to_str()?))
            .collect()
    }

    pub fn read(&self, actor: &Name) -> Outcome<Option<(SavedSettings, Provenance)>> {
        let path = self.path_of(actor);
        if !path
            .try_exists()
            .map_err(|error| Failure::in_file(&path, error))?
        {
            return Ok(None);
        }
        let content: Content = files::read_json(&path)?;
        if content.format != FORMAT {
            let cause = format!(
                "it has format {}, and this Warmgrid reads {FORMAT}",
                content.format
            );
            return Err(Failure::in_file(&path, cause));
        }
        let provenance = if content.is_restored {
            Provenance::Copy
        } else {
            Provenance::Record
        };
        Ok(Some((content.settings, provenance)))
    }

    pub fn write(&self, actor: &Name, settings: SavedSettings, provenance: Provenance) -> Outcome {
        let folder = self.data.join(self.name);
        if !folder.is_dir() {
            outputs::create_private_folder(&folder)?;
            outputs::sync_folder(&self.data)?;
        }
        let content = Content {
            format: FORMAT,
            is_restored: provenance == Provenance::Copy,
            settings,
        };
        let text = serde_json::to_vec_pretty(&content).map_err(Failure::trouble)?;
        outputs::write_file(&self.path_of(actor), &text, outputs::PRIVATE)?;
        give_to_owner(&self.data, &[folder, self.path_of(actor)])
    }

    pub fn back_up(&self) -> Outcome<Files> {
        let read = |actor: Name| {
            let path = self.path_of(&actor);
            let content = std::fs::read(&path).map_err(|error| Failure::in_file(&path, error))?;
            Ok((self.name_of(&actor), content))
        };
        self.actors().into_iter().map(read).collect()
    }

    /// The folder's own files stay, since they are newer than any back-up.
    pub fn restore(&self, backed_up: &Files) -> Outcome {
        let actor = |name: &str| {
            name.strip_prefix(self.name)?
                .strip_prefix('/')?
                .strip_suffix(".json")?
                .parse()
                .ok()
        };
        for (name, content) in backed_up {
            if let Some(actor) = actor(name).filter(|actor| !self.path_of(actor).exists())
                && let Ok(Content {
                    format: FORMAT,
                    settings,
                    ..
                }) = serde_json::from_slice(content)
            {
                self.write(&actor, settings, Provenance::Copy)?;
            }
        }
        Ok(())
    }

    /// The actors with a command that may stand, and that are not among those that are `known`.
    pub fn orphans(&self, known: impl Fn(&Name) -> bool) -> Vec<Name> {
        let stands = |actor: &Name| matches!(self.read(actor), Ok(Some((saved, _))) if saved.values().any(|it| it.may_stand()));
        self.actors()
            .into_iter()
            .filter(|actor| !known(actor) && stands(actor))
            .collect()
    }
}

enum Task {
    Put(Name, SavedSettings, Receipt),
    Answer(Sender<()>),
}

/// Writes the folder on a thread of its own. Clones share that.
#[derive(Clone)]
pub struct SettingsWriter {
    folder: SettingsFolder,
    tasks: Sender<Task>,
    troubles: Arc<Mutex<Troubles>>,
}

#[derive(Default)]
struct Troubles {
    /// By actor, while its last write has failed.
    failing: BTreeMap<Name, String>,
    lasting: Vec<Condition>,
}

impl SettingsWriter {
    pub fn start(folder: SettingsFolder) -> Self {
        let (tasks, queue) = channel();
        let writer = Self {
            folder,
            tasks,
            troubles: Arc::default(),
        };
        let folder = writer.folder.clone();
        let troubles = writer.troubles.clone();
        std::thread::spawn(move || serve(&folder, &queue, &troubles));
        writer
    }

    /// Raises an alarm for each actor whose command may stand, and that this process does not run.
    pub fn name_orphans(&self, is_hosted: impl Fn(&Name) -> bool) {
        let alarm = |actor| {
            let path = self.folder.path_of(&actor);
            Condition::SettingNotReturned(format!(
                "{actor}: this process no longer runs it, and its own settings are in {}",
                path.display()
            ))
        };
        lock(&self.troubles)
            .lasting
            .extend(self.folder.orphans(is_hosted).into_iter().map(alarm));
    }

    pub fn troubles(&self) -> Vec<Condition> {
        let troubles = lock(&self.troubles);
        let failing = troubles
            .failing
            .values()
            .next()
            .cloned()
            .map(Condition::StorageFailing);
        troubles.lasting.iter().cloned().chain(failing).collect()
    }

    pub fn flush(&self) {
        let (done, wait) = channel();
        self.tasks.send(Task::Answer(done)).ok();
        wait.recv_timeout(PATIENCE).ok();
    }
}

fn lock(troubles: &Mutex<Troubles>) -> MutexGuard<'_, Troubles> {
    troubles.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Of an actor's records that have waited together, the newest covers the others.
fn serve(folder: &SettingsFolder, queue: &Receiver<Task>, troubles: &Mutex<Troubles>) {
    while let Ok(first) = queue.recv() {
        let mut newest: BTreeMap<Name, (SavedSettings, Vec<Receipt>)> = BTreeMap::new();
        let mut answers = Vec::new();
        for task in [first].into_iter().chain(queue.try_iter()) {
            match task {
                Task::Put(actor, saved, receipt) => {
                    let entry = newest.entry(actor).or_default();
                    entry.0 = saved;
                    entry.1.push(receipt);
                }
                Task::Answer(done) => answers.push(done),
            }
        }
        for (actor, (saved, receipts)) in newest {
            let written = folder.write(&actor, saved, Provenance::Record);
            receipts
                .iter()
                .for_each(|receipt| receipt.settle(written.is_ok()));
            match written {
                Ok(()) => lock(troubles).failing.remove(&actor),
                Err(failure) => lock(troubles).failing.insert(actor, failure.to_string()),
            };
        }
        answers
            .into_iter()
            .for_each(|done| done.send(()).unwrap_or_default());
    }
}

impl SettingsStore for SettingsWriter {
    /// A file that cannot be read is set aside, so that nothing replaces it.
    fn load(&self, actor: &Name) -> Option<(SavedSettings, Provenance)> {
        self.folder.read(actor).unwrap_or_else(|failure| {
            tracing::warn!(%failure, "the database's copy of these settings stands in");
            let path = self.folder.path_of(actor);
            let stamp = UNIX_EPOCH.elapsed().unwrap_or_default().as_millis();
            let kept = path.with_extension(format!("damaged-{stamp}"));
            let kept = std::fs::rename(&path, &kept).map_or(path, |()| kept);
            lock(&self.troubles)
                .lasting
                .push(Condition::StorageDamaged(kept.display().to_string()));
            None
        })
    }

    fn put(&self, actor: &Name, saved: SavedSettings, receipt: Receipt) {
        self.tasks
            .send(Task::Put(actor.clone(), saved, receipt))
            .ok();
    }
}
