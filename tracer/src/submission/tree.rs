//! A submission's files by relative path, read once, whether they lay in a folder or in an archive.

use super::archive::{Dropped, Format, Reason, SUBMISSION};
use super::{Kind, Language};
use crate::base::error::{Error, Result};
use crate::base::{files, text};
use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::io::{self, Cursor, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// For each file that a build may read.
pub const FILE_LIMIT: u64 = 4 << 20;
pub const ELF_MARK: &[u8] = b"\x7fELF";
const NOTES_SHOWN: usize = 20;

#[derive(Clone)]
pub(super) enum File {
    Read(Arc<[u8]>),
    /// An archive inside, which is opened only if the allocator is not found outside it.
    Packed(Arc<[u8]>),
    PackedOnDisk(PathBuf),
    /// With its place, if it lies in a folder.
    Ignored(Option<PathBuf>),
    /// With the limit or the fault that kept it out.
    LeftOut(String),
}

#[derive(Clone, Default)]
pub struct Tree {
    pub(super) files: BTreeMap<PathBuf, File>,
    /// The bytes held in memory.
    pub(super) kept: u64,
    /// The entries of its archives that gave no file.
    pub(super) dropped: Vec<Dropped>,
    /// The source file that the user named. The other files are then only its neighbours.
    pub chosen: Option<PathBuf>,
    /// How the search for neighbours was cut short, if it was.
    pub cut_short: Option<String>,
    pub notes: Vec<String>,
}

/// The last part of a path, or nothing.
pub fn name_of(path: &Path) -> &OsStr {
    path.file_name().unwrap_or_default()
}

/// A file's folder; empty at the top.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(Path::new(""))
}

impl Tree {
    /// Whether a file is a source, a header, a Makefile or a script.
    pub fn is_source(path: &str) -> bool {
        Kind::of(path) == Kind::Source
    }

    /// Whether a class download's file is worth unpacking.
    pub fn wants(path: impl AsRef<Path>) -> bool {
        Kind::of(path) != Kind::Ignored
    }

    /// Keeps what a build may need of a file.
    pub(super) fn keep(&mut self, name: &Path, data: &mut dyn Read) -> io::Result<File> {
        let kind = Kind::of(name);
        if kind == Kind::Ignored {
            return Ok(File::Ignored(None));
        }
        let room = SUBMISSION.bytes.saturating_sub(self.kept);
        let mut bytes = Vec::new();
        data.take(FILE_LIMIT + 1).read_to_end(&mut bytes)?;
        if kind == Kind::Other && bytes.starts_with(ELF_MARK) {
            return Ok(File::Ignored(None));
        }
        let is_packed = kind == Kind::Archive || (name.extension().is_none() && has_archive_mark(Cursor::new(&bytes)));
        if is_packed {
            data.take(room).read_to_end(&mut bytes)?;
        }
        let size = bytes.len() as u64;
        if size > FILE_LIMIT && !is_packed {
            return Ok(File::LeftOut(format!("it is over the limit of {} for one file", text::bytes(FILE_LIMIT))));
        }
        if size > room {
            return Ok(File::LeftOut(format!("the files pass the limit of {} in all", text::bytes(SUBMISSION.bytes))));
        }
        self.kept += size;
        Ok(if is_packed { File::Packed(bytes.into()) } else { File::Read(bytes.into()) })
    }

    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.files.keys().map(PathBuf::as_path)
    }

    /// The C and C++ files that may be the allocator.
    pub fn sources(&self) -> impl Iterator<Item = &Path> {
        self.paths().filter(|path| match &self.chosen {
            Some(chosen) => path == chosen,
            None => Language::of(path).is_some() && !path.starts_with(".."),
        })
    }

    /// The files that a build may read.
    pub fn readable(&self) -> impl Iterator<Item = (&Path, &Arc<[u8]>)> {
        self.files.iter().filter_map(|(path, file)| match file {
            File::Read(bytes) => Some((path.as_path(), bytes)),
            _ => None,
        })
    }

    /// What a build might have read but cannot, and why.
    pub fn left_out(&self) -> impl Iterator<Item = (&Path, &str)> {
        self.files.iter().filter_map(|(path, file)| match file {
            File::LeftOut(reason) => Some((path.as_path(), reason.as_str())),
            _ => None,
        })
    }

    pub fn bytes(&self, path: impl AsRef<Path>) -> Option<&[u8]> {
        match self.files.get(path.as_ref())? {
            File::Read(bytes) => Some(bytes),
            _ => None,
        }
    }

    pub fn text(&self, path: impl AsRef<Path>) -> Option<String> {
        self.bytes(path).map(text::decode)
    }

    /// The notes, with one for each file that was left out. Those of a single source's neighbours do not matter yet.
    pub fn all_notes(&self) -> Vec<String> {
        let mut notes = self.notes.clone();
        if self.chosen.is_none() {
            notes.extend(self.left_out().map(|(path, reason)| format!("left out {}: {reason}", path.display())));
        }
        if notes.len() > NOTES_SHOWN {
            let more = notes.split_off(NOTES_SHOWN);
            notes.push(format!("and {} about the submission's files", text::count(more.len(), "more note")));
        }
        notes
    }

    /// For when a source is not found. Fails if it could be among what was left out or refused.
    pub fn check_nothing_is_hidden(&self) -> Result<()> {
        let could_hide =
            |path: &Path| Language::of(path).is_some() || Kind::of(path) == Kind::Archive || path.extension().is_none();
        if let Some((path, reason)) = self.left_out().find(|(path, _)| could_hide(path)) {
            return Err(left_out_error(path, reason));
        }
        // Some tools would unpack such an entry all the same.
        for dropped in &self.dropped {
            if dropped.reason == Reason::LeadsOut && could_hide(&dropped.name) {
                return Err(left_out_error(&dropped.name, &dropped.reason.to_string()));
            }
        }
        Ok(())
    }

    /// The one library of a folder.
    pub(super) fn lone_library(&self) -> Option<&Path> {
        let mut libraries = self.files.iter().filter(|(name, _)| name.extension().is_some_and(|ending| ending == "so"));
        match (libraries.next(), libraries.next()) {
            (Some((_, File::Ignored(path))), None) => path.as_deref(),
            _ => None,
        }
    }

    /// Covers every file that a build may read or unpack.
    pub(super) fn fingerprint(&self) -> blake3::Hash {
        let mut hasher = blake3::Hasher::new();
        for (path, file) in &self.files {
            let contents = match file {
                File::Read(bytes) | File::Packed(bytes) => blake3::hash(bytes),
                File::PackedOnDisk(place) => hash_of_file(place).unwrap_or(blake3::hash(b"unreadable")),
                File::Ignored(_) => blake3::hash(b"ignored"),
                File::LeftOut(reason) => blake3::hash(reason.as_bytes()),
            };
            hasher.update(path.as_os_str().as_bytes()).update(b"\0").update(contents.as_bytes());
        }
        hasher.update(self.notes.join("\0").as_bytes()).finalize()
    }
}

/// For a file that is needed and was left out: no score can be given.
pub fn left_out_error(path: &Path, reason: &str) -> Error {
    Error::input(
        format!("cannot use {}: {reason}", path.display()),
        "hand in the allocator's sources alone, as plain files within the limits",
    )
}

pub(super) fn has_archive_mark(mut source: impl Read + io::Seek) -> bool {
    Format::of(&mut source).is_ok()
}

fn hash_of_file(path: &Path) -> io::Result<blake3::Hash> {
    Ok(blake3::Hasher::new().update_reader(files::open(path)?.take(SUBMISSION.bytes))?.finalize())
}
