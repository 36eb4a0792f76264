//! `export`: files for users to keep: starter kits, libraries, autograder bundles and saved failures.

mod bundle;
mod kit;
mod reproducer;

pub use bundle::{autolab, gradescope};
pub use kit::{library, starter_kit};
pub use reproducer::Reproducer;

use crate::base::error::{Error, Result};
use crate::base::files;
use std::path::Path;

pub struct File {
    pub path: String,
    contents: Vec<u8>,
    mode: u32,
}

impl File {
    fn new(path: impl Into<String>, contents: impl Into<Vec<u8>>) -> Self {
        Self { path: path.into(), contents: contents.into(), mode: 0o644 }
    }

    fn runnable(self) -> Self {
        Self { mode: 0o755, ..self }
    }
}

/// Writes all of the files, or none if one would replace something else.
pub fn write(folder: &Path, exported: &[File]) -> Result<()> {
    for file in exported {
        let path = folder.join(&file.path);
        let is_same = || files::read(&path, "file", file.contents.len() as u64).is_ok_and(|old| old == file.contents);
        if path.symlink_metadata().is_ok() && !is_same() {
            let problem = format!("{} is already there, with other contents; nothing was written", path.display());
            return Err(Error::input(problem, "move it away, or give --out an empty folder"));
        }
    }
    for file in exported {
        files::write_with_mode(&folder.join(&file.path), &file.contents, file.mode)?;
    }
    Ok(())
}
