//! `warmgrid backup` and `warmgrid restore`.

use std::fs::File;
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::path::{Component, Path, PathBuf};

use clap::Args;
use warmgrid_node::{Archive, BackupError, Restored};

use super::run::USUAL_DATA;
use crate::failure::{Failure, Outcome};
use crate::outputs::{self, PRIVATE, Replacement};
use crate::service::folder::{self, OWN_FILES, PEOPLE_FILE, TOKEN_FILE, database, give_to_owner};
use crate::service::people;
use crate::service::settings::SettingsFolder;

/// Where `restore` puts the site file and its profiles, in the data folder.
const SITE_FOLDER: &str = "restored-site";

#[derive(Args)]
pub struct Arguments {
    /// The back-up's file, or - for standard output or input
    file: PathBuf,
    /// The process's data folder
    #[arg(long, env = "WARMGRID_DATA", value_name = "DIR", default_value = USUAL_DATA)]
    data: PathBuf,
    /// The database of a process that runs with --twin
    #[arg(long)]
    twin: bool,
}

impl Arguments {
    fn is_piped(&self) -> bool {
        self.file == Path::new("-")
    }

    fn database(&self) -> PathBuf {
        database(&self.data, self.twin)
    }

    fn failure(&self, error: BackupError) -> Failure {
        let path = self.database();
        match error {
            BackupError::Unfit(_) | BackupError::Simulated => Failure::in_file(&self.file, error),
            BackupError::Missing => {
                Failure::in_file(&path, format!("{error}; see --data and --twin"))
            }
            BackupError::InUse => Failure::in_file(&path, error),
            BackupError::Io(error) => Failure::writing(&self.data, error),
            BackupError::Database(cause) => {
                Failure::Trouble(format!("{}: {cause}", path.display()))
            }
        }
    }

    fn back_up_to(&self, out: &mut dyn Write) -> Outcome<i64> {
        let mut beside = SettingsFolder::new(&self.data, self.twin).back_up()?;
        for name in OWN_FILES {
            let path = self.data.join(name);
            match std::fs::read(&path) {
                Ok(content) => drop(beside.insert(name.into(), content)),
                Err(error) if error.kind() == ErrorKind::NotFound => {}
                Err(error) => return Err(Failure::in_file(&path, error)),
            }
        }
        warmgrid_node::back_up(&self.database(), self.twin, &beside, out)
            .map_err(|error| self.failure(error))
    }

    /// It replaces only an earlier back-up of the same district.
    fn back_up_to_file(&self) -> Outcome<i64> {
        let earlier = Archive::at(&self.file);
        let own = Archive::at(&self.database());
        let is_taken = self
            .file
            .metadata()
            .is_ok_and(|file| file.len() > 0 || !file.is_file());
        let is_foreign = || {
            earlier
                .district()
                .is_some_and(|it| Some(it) != own.district())
        };
        if is_taken && (!earlier.is_back_up() || is_foreign()) {
            return Err(outputs::not_ours(&self.file));
        }
        let mut copy = Replacement::of(&self.file, PRIVATE)?;
        let count = self.back_up_to(&mut copy)?;
        copy.finish().map(|()| count)
    }

    /// Returns what it has written. A folder's own token stays, since it may have replaced one that leaked.
    fn put_back(
        &self,
        Restored {
            beside, site_files, ..
        }: &Restored,
    ) -> Outcome<Vec<PathBuf>> {
        let mut written = vec![self.database()];
        if let Some(content) = beside.get(PEOPLE_FILE) {
            people::restore(&self.data, content)
                .map_err(|cause| Failure::in_file(&self.file, cause))?;
            written.push(self.data.join(PEOPLE_FILE));
        }
        SettingsFolder::new(&self.data, self.twin).restore(beside)?;
        let token = self.data.join(TOKEN_FILE);
        if let Some(content) = beside.get(TOKEN_FILE).filter(|_| !token.exists()) {
            outputs::write_file(&token, content, PRIVATE)?;
            written.push(token);
        }
        for (name, content) in site_files {
            // No name leads out of the folder.
            let parts = Path::new(name)
                .components()
                .filter(|part| matches!(part, Component::Normal(_)));
            let path = self.data.join(SITE_FOLDER).join(parts.collect::<PathBuf>());
            outputs::create_private_folder(path.parent().unwrap_or(&self.data))?;
            outputs::write_file(&path, content, PRIVATE)?;
        }
        Ok(written)
    }
}

pub fn back_up(arguments: Arguments) -> Outcome {
    let count = if !arguments.is_piped() {
        arguments.back_up_to_file()?
    } else if io::stdout().is_terminal() {
        return Err(Failure::Input(
            "a back-up cannot pass through a terminal; redirect it, and give Docker -T".into(),
        ));
    } else {
        arguments.back_up_to(&mut io::stdout())?
    };
    eprintln!(
        "Backed up {count} records of {}.",
        arguments.database().display()
    );
    Ok(())
}

pub fn restore(arguments: Arguments) -> Outcome {
    let path = arguments.database();
    let file = &arguments.file;
    let (mut backup, journal): (Box<dyn io::Read>, _) = if arguments.is_piped() {
        (Box::new(io::stdin()), None)
    } else if file.is_dir() {
        return Err(Failure::in_file(file, "is a folder"));
    } else {
        let backup = File::open(file).map_err(|error| Failure::in_file(file, error))?;
        (
            Box::new(backup),
            File::open(format!("{}-wal", file.display())).ok(),
        )
    };
    folder::prepare(&arguments.data)?;
    let _claim = folder::claim(&arguments.data)?;
    let restored = warmgrid_node::restore(&path, arguments.twin, &mut backup, journal)
        .map_err(|error| arguments.failure(error))?;
    give_to_owner(&arguments.data, &arguments.put_back(&restored)?)?;
    eprintln!(
        "Restored {} records to {}.",
        restored.records,
        path.display()
    );
    if !restored.site_files.is_empty() {
        eprintln!(
            "The site file that they were made with is in {}.",
            arguments.data.join(SITE_FOLDER).display()
        );
    }
    if let Some(kept) = restored.replaced {
        eprintln!("The database that was there is kept as {}.", kept.display());
    }
    Ok(())
}
