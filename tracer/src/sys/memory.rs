//! Files that live in memory. They need no temporary folder, not even one that
//! allows execution, and their paths hold no space or colon for the loader to split at.

use super::machine;
use crate::base::error::{Error, Result};
use nix::fcntl::{FcntlArg, SealFlag, fcntl};
use nix::sys::memfd::{MFdFlags, memfd_create};
use nix::sys::mman::{MapFlags, ProtFlags, mmap, munmap};
use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::num::NonZeroUsize;
use std::ops::Deref;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::os::unix::fs::FileExt;
use std::ptr::NonNull;
use std::sync::atomic::AtomicU64;

pub struct MemoryFile(File);

fn failed(cause: impl Into<io::Error>) -> Error {
    machine::refused("make a file in memory", cause)
}

impl MemoryFile {
    /// An empty file, for a child's output.
    pub fn new(name: &str) -> Result<Self> {
        let flags = MFdFlags::MFD_CLOEXEC | MFdFlags::MFD_ALLOW_SEALING;
        // Kernels that can forbid execution by default have a flag to ask for it.
        let executable = flags | MFdFlags::from_bits_retain(libc::MFD_EXEC);
        memfd_create(name, executable).or_else(|_| memfd_create(name, flags)).map(|fd| Self(fd.into())).map_err(failed)
    }

    /// A file that nobody can change.
    pub fn holding(name: &str, contents: &[u8]) -> Result<Self> {
        let mut file = Self::new(name)?;
        file.0.write_all(contents).map_err(failed)?;
        file.seal(SealFlag::F_SEAL_WRITE)?;
        Ok(file)
    }

    /// A path by which another process of this user can open the file.
    pub fn public_path(&self) -> String {
        format!("/proc/{}/fd/{}", std::process::id(), self.0.as_raw_fd())
    }

    pub fn replace(&self, contents: &[u8]) -> Result<()> {
        self.0.set_len(0).map_err(failed)?;
        self.write_at(contents, 0)
    }

    pub fn write_at(&self, contents: &[u8], offset: u64) -> Result<()> {
        self.0.write_all_at(contents, offset).map_err(failed)
    }

    /// Takes what a child wrote, and leaves the file as if it were new.
    pub fn take(&self) -> Vec<u8> {
        self.try_to_take().unwrap_or_default()
    }

    fn try_to_take(&self) -> io::Result<Vec<u8>> {
        // The child shares the position, and may have moved it without writing.
        let mut bytes = vec![0; (&self.0).seek(SeekFrom::End(0))? as usize];
        if !bytes.is_empty() {
            self.0.read_exact_at(&mut bytes, 0)?;
            self.0.set_len(0)?;
            (&self.0).rewind()?;
        }
        Ok(bytes)
    }

    fn seal(&self, more: SealFlag) -> Result<()> {
        let seals = SealFlag::F_SEAL_SHRINK | SealFlag::F_SEAL_GROW | more;
        fcntl(&self.0, FcntlArg::F_ADD_SEALS(seals)).map(drop).map_err(failed)
    }
}

impl AsFd for MemoryFile {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

/// Words that a traced program shares with us. It may write anything to them at any time.
pub struct SharedWords {
    pub file: MemoryFile,
    start: NonNull<AtomicU64>,
    length: usize,
}

// SAFETY: the mapping is reached only through atomics, and belongs to no thread.
unsafe impl Send for SharedWords {}
// SAFETY: as above.
unsafe impl Sync for SharedWords {}

impl SharedWords {
    pub fn new(bytes: u64) -> Result<Self> {
        let file = MemoryFile::new("brkcheck-ring")?;
        file.0.set_len(bytes).map_err(failed)?;
        // Were the program to shrink the file, our reads would fault.
        file.seal(SealFlag::empty())?;
        let length = NonZeroUsize::new(bytes as usize).ok_or_else(|| failed(io::ErrorKind::InvalidInput))?;
        let access = ProtFlags::PROT_READ | ProtFlags::PROT_WRITE;
        // SAFETY: a new mapping at an address of the kernel's choice replaces nothing.
        let start = unsafe { mmap(None, length, access, MapFlags::MAP_SHARED, &file, 0) }.map_err(failed)?;
        Ok(Self { file, start: start.cast(), length: length.get() / 8 })
    }
}

impl Deref for SharedWords {
    type Target = [AtomicU64];

    fn deref(&self) -> &[AtomicU64] {
        // SAFETY: the mapping is page-aligned, this long, and lives until drop.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.length) }
    }
}

impl Drop for SharedWords {
    fn drop(&mut self) {
        // SAFETY: this is the mapping made in `new`, and no borrow of it is left.
        let _ = unsafe { munmap(self.start.cast(), self.length * 8) };
    }
}
