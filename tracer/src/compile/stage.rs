//! The files that a build may read: the submission's own, and those that were added for it.

use super::{Cache, paths};
use crate::base::error::{Error, Result};
use crate::submission::Tree;
use crate::submission::tree::folder_of;
use crate::sys::machine;
use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, ErrorKind, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

/// Every file gets this one time, long past, so that make finds none newer than another.
const STAMP: Duration = Duration::from_secs(1_000_000_000);

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Origin {
    Own,
    /// The submission's own, from UTF-16.
    Converted,
    /// Written by its Makefile.
    Generated,
    /// One of brkcheck's support files.
    Supplied,
    /// It only includes the file at `to`, for an `#include` that would not find that.
    Forwarder {
        to: PathBuf,
        name: PathBuf,
    },
}

#[derive(Clone)]
pub struct StagedFile {
    pub contents: Arc<[u8]>,
    pub origin: Origin,
}

#[derive(Clone, Default)]
pub struct Stage {
    pub files: BTreeMap<PathBuf, StagedFile>,
    /// The folder of the main source, in which the compiler runs.
    pub home: PathBuf,
    /// After a build, the files that its sources included.
    pub included: BTreeSet<PathBuf>,
}

impl StagedFile {
    /// Compilers read every way of saving a file but UTF-16.
    fn of_submission(contents: &Arc<[u8]>) -> Self {
        match encoding_rs::Encoding::for_bom(contents) {
            Some((encoding, _)) if encoding != encoding_rs::UTF_8 => {
                let (text, _) = encoding.decode_with_bom_removal(contents);
                Self { contents: text.as_bytes().into(), origin: Origin::Converted }
            }
            _ => Self { contents: contents.clone(), origin: Origin::Own },
        }
    }

    pub fn is_own(&self) -> bool {
        matches!(self.origin, Origin::Own | Origin::Converted)
    }

    /// `top` is the top of the copy.
    pub(super) fn write(&self, top: &Path, path: &Path) -> Result<()> {
        let place = top.join(paths::padded(path));
        let Err(cause) = self.write_at(&place) else { return Ok(()) };
        match cause.kind() {
            // An include's name led through a file, or is no name at all. The compiler will say so.
            ErrorKind::NotADirectory | ErrorKind::AlreadyExists | ErrorKind::InvalidFilename => Ok(()),
            _ => Err(scratch_error(&place, cause)),
        }
    }

    fn write_at(&self, place: &Path) -> io::Result<()> {
        // Archives may lose the mode of a script that a Makefile runs.
        let create = || std::fs::File::options().write(true).create(true).truncate(true).mode(0o755).open(place);
        let mut file = match create() {
            Err(cause) if cause.kind() == ErrorKind::NotFound => {
                std::fs::create_dir_all(folder_of(place))?;
                create()?
            }
            Err(cause) if cause.kind() == ErrorKind::IsADirectory => return Ok(()),
            created => created?,
        };
        file.write_all(&self.contents)?;
        file.set_modified(SystemTime::UNIX_EPOCH + STAMP)
    }
}

impl Stage {
    pub fn new(tree: &Tree, home: &Path) -> Self {
        let files = tree.readable().map(|(path, contents)| (path.to_owned(), StagedFile::of_submission(contents)));
        Self { files: files.collect(), home: home.into(), included: BTreeSet::new() }
    }

    /// Writes the files under `top`, and gives the folder in which to compile.
    pub fn write(&self, top: &Path) -> Result<PathBuf> {
        let home = top.join(paths::padded(&self.home));
        std::fs::create_dir_all(&home).map_err(|cause| scratch_error(&home, cause))?;
        for (path, file) in &self.files {
            file.write(top, path)?;
        }
        Ok(home)
    }

    /// A file as the compiler names it.
    pub fn argument(&self, path: &Path) -> PathBuf {
        paths::relative(&self.home, path)
    }

    /// The reverse of [`Self::argument`].
    pub fn path_of(&self, argument: &Path) -> PathBuf {
        paths::join(&self.home, argument)
    }

    /// The submission's own files, as the compiler names them.
    pub fn own_files(&self) -> impl Iterator<Item = String> {
        let own = self.files.iter().filter(|(_, file)| file.is_own());
        own.map(|(path, _)| self.argument(path).display().to_string())
    }

    /// Of the names and contents of some of the files, wherever in a submission their home may lie.
    pub fn hash_of(&self, is_wanted: impl Fn(&Path) -> bool) -> blake3::Hash {
        let mut parts = Vec::new();
        for (path, file) in self.files.iter().filter(|(path, _)| is_wanted(path)) {
            parts.push(self.argument(path).as_os_str().as_bytes().to_vec());
            parts.push(blake3::hash(&file.contents).as_bytes().to_vec());
        }
        Cache::key(parts)
    }
}

/// A temporary folder that cannot be used is the machine's fault.
pub(super) fn scratch_error(path: &Path, cause: io::Error) -> Error {
    machine::refused(&format!("write {}", path.display()), cause)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_file_with_a_utf_16_mark_is_converted() {
        let staged = |bytes: &[u8]| StagedFile::of_submission(&bytes.into()).contents.to_vec();
        assert_eq!(staged(b"\xff\xfe\xe9\0\r\0\n\0"), "\u{e9}\r\n".as_bytes());
        assert_eq!(staged(b"\xfe\xff\0\xe9"), "\u{e9}".as_bytes());
        for unchanged in [&b"\xef\xbb\xbfa"[..], b"caf\xe9\r\n", b"a\0b\0"] {
            assert_eq!(staged(unchanged), unchanged);
        }
    }
}
