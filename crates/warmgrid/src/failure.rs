//! How a command fails, and with which exit code.

use std::fmt::Display;
use std::io;
use std::path::Path;
use std::process::ExitCode;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// The user can mend it. Exit code 2.
    #[error("{0}")]
    Input(String),
    /// Exit code 1.
    #[error("{0}")]
    Trouble(String),
    /// Whoever read standard output has stopped, as `head` does.
    #[error("standard output was closed")]
    Unheard,
}

pub type Outcome<T = ()> = Result<T, Failure>;

impl Failure {
    pub fn in_file(path: &Path, cause: impl Display) -> Self {
        Self::Input(format!("{}: {cause}", path.display()))
    }

    /// A path that cannot be written is the user's to mend, and a disk that fails is not.
    pub fn writing(path: &Path, error: io::Error) -> Self {
        use io::ErrorKind::{
            IsADirectory, NotADirectory, NotFound, PermissionDenied, ReadOnlyFilesystem,
        };
        match error.kind() {
            NotFound | PermissionDenied | IsADirectory | NotADirectory | ReadOnlyFilesystem => {
                Self::in_file(path, error)
            }
            _ => Self::Trouble(format!("{}: {error}", path.display())),
        }
    }

    pub fn trouble(cause: impl Display) -> Self {
        Self::Trouble(cause.to_string())
    }

    pub fn report(self) -> ExitCode {
        if !matches!(self, Self::Unheard) {
            eprintln!("warmgrid: {self}");
        }
        ExitCode::from(match self {
            Self::Input(_) => 2,
            Self::Trouble(_) => 1,
            Self::Unheard => 0,
        })
    }
}
