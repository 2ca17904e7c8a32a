//! Writing files. A command replaces only a file that it has made, and only once the new one is whole and on the disk.

use std::fs::{DirBuilder, File, Permissions};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::fs::{DirBuilderExt, PermissionsExt};
use std::path::{Path, PathBuf};

use serde::Serialize;
use tempfile::NamedTempFile;

use crate::failure::{Failure, Outcome};

/// File modes.
pub const PUBLIC: u32 = 0o644;
pub const PRIVATE: u32 = 0o600;
const PRIVATE_FOLDER: u32 = 0o700;
/// A file shows who made it within so many bytes.
const BEGINNING_BYTES: u64 = 1 << 16;

pub fn not_ours(path: &Path) -> Failure {
    Failure::in_file(
        path,
        "this command did not make that file, and will not replace it; choose another place",
    )
}

/// Refuses a file that has content, unless its beginning has all the `marks` that the command puts there.
pub fn claim(path: &Path, marks: &[&str]) -> Outcome {
    let mut beginning = Vec::new();
    let read =
        File::open(path).and_then(|file| file.take(BEGINNING_BYTES).read_to_end(&mut beginning));
    let text = String::from_utf8_lossy(&beginning);
    match read {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        Err(error) => Err(Failure::writing(path, error)),
        Ok(0) => Ok(()),
        Ok(_) if marks.iter().all(|mark| text.contains(mark)) => Ok(()),
        Ok(_) => Err(not_ours(path)),
    }
}

/// A file that takes its place when it is finished.
pub struct Replacement {
    path: PathBuf,
    file: NamedTempFile,
}

impl Replacement {
    fn folder(path: &Path) -> &Path {
        path.parent()
            .filter(|it| !it.as_os_str().is_empty())
            .unwrap_or(Path::new("."))
    }

    pub fn of(path: &Path, mode: u32) -> Outcome<Self> {
        let failed = |error| Failure::writing(path, error);
        let file = NamedTempFile::new_in(Self::folder(path)).map_err(failed)?;
        file.as_file()
            .set_permissions(Permissions::from_mode(mode))
            .map_err(failed)?;
        Ok(Self {
            path: path.to_owned(),
            file,
        })
    }

    pub fn finish(self) -> Outcome {
        let failed = |error| Failure::writing(&self.path, error);
        self.file.as_file().sync_all().map_err(failed)?;
        self.file
            .persist(&self.path)
            .map_err(|refused| failed(refused.error))?;
        sync_folder(Self::folder(&self.path))
    }
}

impl Write for Replacement {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

/// Puts the names in it on the disk.
pub fn sync_folder(path: &Path) -> Outcome {
    File::open(path)
        .and_then(|folder| folder.sync_all())
        .map_err(|error| Failure::writing(path, error))
}

pub fn write_file(path: &Path, content: &[u8], mode: u32) -> Outcome {
    let mut file = Replacement::of(path, mode)?;
    file.write_all(content)
        .map_err(|error| Failure::writing(path, error))?;
    file.finish()
}

pub fn write_json(path: &Path, value: &impl Serialize) -> Outcome {
    let text = serde_json::to_string_pretty(value).map_err(Failure::trouble)? + "\n";
    write_file(path, text.as_bytes(), PUBLIC)
}

/// One that is there already keeps its mode, so what is put into it must be private itself.
pub fn create_private_folder(path: &Path) -> Outcome {
    DirBuilder::new()
        .recursive(true)
        .mode(PRIVATE_FOLDER)
        .create(path)
        .map_err(|error| Failure::in_file(path, error))
}

/// Closes a file or a folder to all but its owner.
pub fn make_private(path: &Path) -> Outcome {
    let mode = if path.is_dir() {
        PRIVATE_FOLDER
    } else {
        PRIVATE
    };
    std::fs::set_permissions(path, Permissions::from_mode(mode))
        .map_err(|error| Failure::writing(path, error))
}
