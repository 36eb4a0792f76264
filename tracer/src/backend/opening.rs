//! What it means for a test that a file was opened, or was not.

use super::scratch::Scratch;
use crate::base::error::Result;
use crate::base::limits::Limits;
use crate::base::text;
use crate::calls::Attempt;
use crate::sys::OPEN_FILES;
use crate::sys::machine::{self, Ulimit};
use nix::errno::Errno;

const LONGEST_PATH_SHOWN: usize = 80;

/// One that the kernel has answered.
pub(super) struct Open {
    pub writes: bool,
    pub result: u64,
    /// The library had loaded.
    pub is_loaded: bool,
}

pub(super) enum Upshot {
    Harmless,
    TooManyFiles,
    Denied(Attempt),
}

impl Open {
    /// An error is a fault of the machine.
    pub fn upshot(&self, scratch: &Scratch, limits: &Limits, path: impl FnOnce() -> String) -> Result<Upshot> {
        match machine::errno_of(self.result) {
            // Only what is in the folder counts, so a log may be opened for each line.
            None if self.writes && scratch.count_files() > limits.files => Ok(Upshot::TooManyFiles),
            Some(Errno::EACCES | Errno::EROFS) if self.writes => {
                let path = path();
                match scratch.folder() {
                    Err(no_folder) if !path.contains('/') => Err(no_folder),
                    _ => Ok(Upshot::Denied(Attempt::Write(path))),
                }
            }
            // The loader's search for libraries is no attempt of the allocator's.
            Some(Errno::EACCES) if self.is_loaded => Ok(Upshot::Denied(Attempt::Read(path()))),
            Some(Errno::EMFILE) if Ulimit::OpenFiles.ceiling() >= OPEN_FILES => Ok(Upshot::Harmless),
            Some(errno @ (Errno::EMFILE | Errno::ENFILE | Errno::ENOMEM | Errno::ENOSPC | Errno::EDQUOT)) => {
                Err(machine::refused("open a file for a test", errno))
            }
            _ => Ok(Upshot::Harmless),
        }
    }
}

/// The path at the start of these bytes, as a finding shows it.
pub(super) fn shown_path(bytes: &[u8]) -> String {
    let path = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
    text::shorten(&text::printable(&String::from_utf8_lossy(path)), LONGEST_PATH_SHOWN)
}
