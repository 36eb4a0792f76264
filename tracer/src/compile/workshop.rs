//! A stage and its copy in a temporary folder, which is written only once the cache fails to answer.

use super::paths;
use super::stage::{Origin, Stage, StagedFile, scratch_error};
use crate::base::error::{Error, Result};
use crate::base::files;
use crate::submission::Kind;
use crate::submission::tree::{ELF_MARK, FILE_LIMIT};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use tempfile::TempDir;
use walkdir::WalkDir;

pub type WrittenFile = (PathBuf, Vec<u8>);

pub struct Copy {
    _folder: TempDir,
    /// Products lie here, out of a Makefile's reach.
    pub root: PathBuf,
    /// The stage's files lie under this.
    pub top: PathBuf,
    pub home: PathBuf,
}

#[derive(Default)]
pub struct Workshop {
    pub stage: Stage,
    copy: OnceLock<Result<Copy>>,
}

impl Copy {
    fn of(stage: &Stage) -> Result<Self> {
        let folder = files::temporary_folder()?;
        // make and the shell speak of real paths.
        let root = folder.path().canonicalize().map_err(|cause| scratch_error(folder.path(), cause))?;
        let top = root.join("files");
        let home = stage.write(&top)?;
        Ok(Self { _folder: folder, root, top, home })
    }

    pub fn place_of(&self, path: &Path) -> PathBuf {
        self.top.join(paths::padded(path))
    }
}

impl Workshop {
    pub fn new(stage: Stage) -> Self {
        Self { stage, copy: OnceLock::new() }
    }

    pub fn copy(&self) -> Result<&Copy> {
        self.copy.get_or_init(|| Copy::of(&self.stage)).as_ref().map_err(Error::clone)
    }

    pub fn add(&mut self, path: PathBuf, contents: &[u8], origin: Origin) -> Result<()> {
        let file = StagedFile { contents: contents.into(), origin };
        if let Some(Ok(copy)) = self.copy.get() {
            file.write(&copy.top, &path)?;
        }
        self.stage.files.insert(path, file);
        Ok(())
    }

    /// After submitted commands have run: gives the files that they wrote, but for products,
    /// or `None` if those are more than `limit` bytes.
    /// A copy that they changed is thrown away, since we must write through no link of theirs.
    pub fn harvest(&mut self, limit: u64) -> Result<Option<Vec<WrittenFile>>> {
        let top = &self.copy()?.top;
        let mut written = Vec::new();
        let mut bytes_written = 0;
        let mut entries = 0;
        let mut unchanged = 0;
        for entry in WalkDir::new(top).sort_by_file_name() {
            if entry.as_ref().is_ok_and(|entry| entry.file_type().is_dir()) {
                continue;
            }
            entries += 1;
            let Some(entry) = entry.ok().filter(|entry| entry.file_type().is_file()) else { continue };
            let path = paths::unpadded(entry.path().strip_prefix(top).unwrap_or(entry.path()));
            let Ok(contents) = files::read(entry.path(), "source file", limit.max(FILE_LIMIT)) else { continue };
            if self.stage.files.get(&path).is_some_and(|staged| *staged.contents == *contents) {
                unchanged += 1;
            } else if Kind::of(&path) != Kind::Ignored && !contents.starts_with(ELF_MARK) {
                bytes_written += contents.len() as u64;
                written.push((path, contents));
            }
            if bytes_written > limit {
                self.discard_copy();
                return Ok(None);
            }
        }
        if unchanged != entries || unchanged != self.stage.files.len() {
            self.discard_copy();
        }
        Ok(Some(written))
    }

    pub fn discard_copy(&mut self) {
        self.copy.take();
    }
}
