//! Reads a tree from an archive, and opens the archives inside a tree when the allocator is not found outside them.

use super::archive::{self, Member, Reason, SUBMISSION, Unreadable};
use super::folder::reading_error;
use super::tree::{File, Tree};
use super::{Kind, locate};
use crate::base::error::{Error, Result};
use crate::base::files;
use std::io::{BufRead, BufReader, Cursor, Seek};
use std::path::{Path, PathBuf};

const DEEPEST_NESTING: usize = 4;
const MOST_INNER_ARCHIVES: usize = 64;
const WHAT_TO_GIVE: &str = "give a .so, a C or C++ source, a folder, or a zip, tar or 7z archive of sources";

fn refusal(name: &Path, problem: impl std::fmt::Display) -> Error {
    Error::input(format!("cannot use {}: {problem}", name.display()), WHAT_TO_GIVE)
}

fn unopened(name: &Path, cause: Unreadable) -> Error {
    match cause {
        Unreadable::NotStored(cause) => Error::host(
            format!("cannot unpack {}: {cause}", name.display()),
            "free some memory or some space in TMPDIR, and run the command again",
        ),
        _ => refusal(name, cause),
    }
}

impl Tree {
    /// `label` names it in messages.
    pub fn of_archive(path: &Path, label: &str) -> Result<Self> {
        let file = files::open(path).map_err(|cause| reading_error(path, &cause))?;
        let mut tree = Self::default();
        tree.unpack(BufReader::new(file), Path::new("")).map_err(|cause| unopened(Path::new(label), cause))?;
        Ok(tree)
    }

    /// Opens the archives inside until there is an allocator. An old archive beside the sources is thus left alone.
    pub fn unpack_nested(&mut self) -> Result<()> {
        self.unpack_until(locate::holds_an_allocator)
    }

    /// Goes level by level. Fails if the search ends in vain while an archive could not be opened.
    pub fn unpack_until(&mut self, is_found: impl Fn(&Self) -> bool) -> Result<()> {
        let mut first_failure = None;
        let mut opened = 0;
        for depth in 0.. {
            let inner = self.inner_archives();
            if self.chosen.is_some() || (inner.is_empty() && first_failure.is_none()) || is_found(self) {
                return Ok(());
            }
            let Some(first) = inner.first() else { break };
            if depth == DEEPEST_NESTING {
                return Err(refusal(first, format!("archives are nested deeper than the limit of {DEEPEST_NESTING}")));
            }
            for name in inner {
                opened += 1;
                if opened > MOST_INNER_ARCHIVES {
                    return Err(refusal(&name, format!("it passes the limit of {MOST_INNER_ARCHIVES} inner archives")));
                }
                match self.unpack_inner(&name) {
                    Err(error @ Error::Input { .. }) => {
                        self.files.retain(|path, _| !path.starts_with(&name));
                        self.notes.push(error.problem().into());
                        first_failure.get_or_insert(error);
                    }
                    other => other?,
                }
            }
        }
        first_failure.map_or(Ok(()), Err)
    }

    fn inner_archives(&self) -> Vec<PathBuf> {
        let packed = self.files.iter().filter(|(_, file)| matches!(file, File::Packed(_) | File::PackedOnDisk(_)));
        packed.map(|(name, _)| name.clone()).filter(|name| !name.starts_with("..")).collect()
    }

    /// Its files take its place, in a folder of its name.
    fn unpack_inner(&mut self, name: &Path) -> Result<()> {
        let unpacked = match self.files.remove(name) {
            Some(File::Packed(bytes)) => {
                self.kept = self.kept.saturating_sub(bytes.len() as u64);
                self.unpack(Cursor::new(bytes), name)
            }
            Some(File::PackedOnDisk(path)) => {
                let file = files::open(&path).map_err(|cause| reading_error(name, &cause))?;
                self.unpack(BufReader::new(file), name)
            }
            _ => Ok(()),
        };
        unpacked.map_err(|cause| unopened(name, cause))
    }

    pub(super) fn unpack(&mut self, source: impl BufRead + Seek, under: &Path) -> std::result::Result<(), Unreadable> {
        let listing = archive::read(source, SUBMISSION, |name, member| {
            let name = under.join(name);
            let file = match member {
                Member::Data(data) => self.keep(&name, data)?,
                Member::CopyOf(original) => match self.files[&under.join(original)].clone() {
                    File::Read(bytes) | File::Packed(bytes) => self.keep(&name, &mut &bytes[..])?,
                    File::Ignored(_) if Kind::of(&name) != Kind::Ignored => {
                        File::LeftOut(format!("it is a link to {}, which no build reads", original.display()))
                    }
                    other => other,
                },
            };
            self.files.insert(name, file);
            Ok(())
        })?;
        if self.files.len() > SUBMISSION.entries {
            return Err(Unreadable::TooManyEntries(SUBMISSION.entries));
        }
        for dropped in listing.dropped.into_iter().filter(|dropped| dropped.reason != Reason::Litter) {
            self.notes.push(dropped.to_string());
            self.dropped.push(dropped);
        }
        Ok(())
    }
}
