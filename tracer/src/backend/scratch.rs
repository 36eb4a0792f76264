//! The folder in which a test may write. Every test finds it empty, and no two use one at the same time.

use super::guard::{READABLE, WRITABLE};
use crate::base::error::{Error, Result};
use crate::base::files;
use crate::sys::FileRules;
use crate::sys::parallel::locked;
use std::cell::Cell;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::{fs, io};
use tempfile::TempDir;

/// With less room than this, a test's writes may have failed.
const LEAST_FREE: u64 = 1 << 20;

/// Empty folders to use again, since each takes some sixty syscalls to set up.
#[derive(Clone)]
pub struct ScratchPool {
    spare: Arc<Mutex<Vec<Arc<Fenced>>>>,
    /// What a test may read besides the system's files.
    runtime: Arc<[PathBuf]>,
}

struct Fenced {
    /// Only a test that writes needs one.
    folder: Result<TempDir>,
    rules: Option<FileRules>,
}

/// Goes back to its pool when dropped.
pub struct Scratch {
    pool: ScratchPool,
    fenced: Arc<Fenced>,
    is_used: Cell<bool>,
}

impl ScratchPool {
    pub fn new(runtime: &[PathBuf]) -> Self {
        Self { spare: Arc::default(), runtime: runtime.into() }
    }

    pub fn take(&self) -> Result<Scratch> {
        let spare = locked(&self.spare).pop();
        let fenced = spare.map_or_else(|| Fenced::new(&self.runtime).map(Arc::new), Ok)?;
        Ok(Scratch { pool: self.clone(), fenced, is_used: Cell::new(false) })
    }
}

impl Fenced {
    fn new(runtime: &[PathBuf]) -> Result<Self> {
        let folder = files::temporary_folder();
        let mut writable = WRITABLE.map(Path::new).to_vec();
        if let Ok(folder) = &folder {
            writable.push(folder.path());
        }
        let readable = READABLE.iter().map(Path::new).chain(runtime.iter().map(PathBuf::as_path));
        Ok(Self { rules: FileRules::new(readable, &writable)?, folder })
    }
}

impl Scratch {
    pub fn folder(&self) -> Result<&Path> {
        self.fenced.folder.as_ref().map(TempDir::path).map_err(Error::clone)
    }

    pub fn rules(&self) -> Option<&FileRules> {
        self.fenced.rules.as_ref()
    }

    /// Call this before a test may write here.
    pub fn mark_used(&self) {
        self.is_used.set(true);
    }

    pub fn is_used(&self) -> bool {
        self.is_used.get()
    }

    pub fn count_files(&self) -> u64 {
        let entries = self.folder().ok().and_then(|folder| fs::read_dir(folder).ok());
        entries.map_or(0, |entries| entries.count() as u64)
    }

    /// Fails if the test has made files on a disk that is full. Its writes are not watched, so any may have failed.
    pub fn check_room(&self) -> Result<()> {
        if !self.is_used() || self.count_files() == 0 {
            return Ok(());
        }
        let folder = self.folder()?;
        let Ok(disk) = nix::sys::statvfs::statvfs(folder) else { return Ok(()) };
        // A file system of no fixed size counts no blocks.
        if disk.blocks() > 0 && disk.blocks_available() * disk.fragment_size() < LEAST_FREE {
            return Err(Error::writing(folder, &io::ErrorKind::StorageFull.into()));
        }
        Ok(())
    }

    /// For when no process of the test is left. A test can make no folder, and no link.
    pub fn empty(&self) -> io::Result<()> {
        if self.is_used()
            && let Ok(folder) = &self.fenced.folder
        {
            for entry in fs::read_dir(folder)? {
                fs::remove_file(entry?.path())?;
            }
        }
        self.is_used.set(false);
        Ok(())
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        if self.fenced.folder.is_ok() && self.empty().is_ok() {
            locked(&self.pool.spare).push(self.fenced.clone());
        }
    }
}
