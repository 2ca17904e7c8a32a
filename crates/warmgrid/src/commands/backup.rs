//! `warmgrid backup` and `warmgrid restore`.

use std::fs::File;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use clap::Args;
use warmgrid_node::BackupError;

use super::run::USUAL_DATA;
use crate::failure::{Failure, Outcome};
use crate::files;
use crate::service::database;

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

    /// The file appears only once it is whole.
    fn back_up_to_file(&self) -> Outcome<i64> {
        if self
            .file
            .canonicalize()
            .is_ok_and(|file| self.database().canonicalize().is_ok_and(|own| own == file))
        {
            return Err(Failure::in_file(&self.file, "is the database itself"));
        }
        let unwritable = |error| Failure::writing(&self.file, error);
        let folder = self.file.parent().unwrap_or(Path::new("."));
        let mut copy = tempfile::NamedTempFile::new_in(folder).map_err(unwritable)?;
        let count = warmgrid_node::back_up(&self.database(), self.twin, &mut copy)
            .map_err(|error| self.failure(error))?;
        copy.as_file().sync_all().map_err(unwritable)?;
        copy.persist(&self.file)
            .map_err(|failed| unwritable(failed.error))?;
        Ok(count)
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
        warmgrid_node::back_up(&arguments.database(), arguments.twin, &mut io::stdout())
            .map_err(|error| arguments.failure(error))?
    };
    eprintln!(
        "Backed up {count} records of {}.",
        arguments.database().display()
    );
    Ok(())
}

pub fn restore(arguments: Arguments) -> Outcome {
    let (path, file) = (arguments.database(), &arguments.file);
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
    files::create_private_folder(&arguments.data)?;
    let (count, kept) = warmgrid_node::restore(&path, arguments.twin, &mut backup, journal)
        .map_err(|error| arguments.failure(error))?;
    eprintln!("Restored {count} records to {}.", path.display());
    if let Some(kept) = kept {
        eprintln!("The database that was there is kept as {}.", kept.display());
    }
    Ok(())
}
