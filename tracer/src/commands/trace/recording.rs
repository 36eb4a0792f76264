//! Saves a program's calls as a trace that `replay` can run.
//!
//! All threads and processes go into the one trace, each block under an id of its own. What cannot be replayed or
//! does nothing is left out: a call that fails, `free(NULL)`, and the `free` of a block that the process was not seen
//! to get.

use super::sink::ThreadCall;
use crate::base::error::{Error, Result};
use crate::base::files;
use crate::calls::Role;
use crate::calls::rep::{Header, Request, is_recorded};
use rustc_hash::FxHashMap;
use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

pub struct Recording {
    path: PathBuf,
    /// The lines wait here, since the header has to count them.
    lines: BufWriter<File>,
    write_error: Option<io::Error>,
    header: Header,
    live_bytes: u64,
    /// The blocks of processes that have ended. They are freed if the trace goes on.
    abandoned: Vec<Block>,
}

#[derive(Clone, Copy)]
pub struct Block {
    id: u64,
    size: u64,
}

/// Those that one process has allocated, by address.
pub type Blocks = FxHashMap<u64, Block>;

impl Recording {
    /// Fails at once if the file could not be written in the end.
    pub fn new(path: &Path) -> Result<Self> {
        files::ensure_replaceable(path, is_recorded)?;
        let lines = if path.is_dir() {
            Err(io::ErrorKind::IsADirectory.into())
        } else if path.is_symlink() || (path.exists() && !path.is_file()) {
            tempfile::tempfile_in(files::temporary_folder()?)
        } else {
            tempfile::tempfile_in(files::folder_of(path))
        };
        Ok(Self {
            path: path.into(),
            lines: BufWriter::new(lines.map_err(|cause| Error::writing(path, &cause))?),
            write_error: None,
            header: Header::default(),
            live_bytes: 0,
            abandoned: Vec::new(),
        })
    }

    /// Another thread may be given a block's address before the call that gives it up has returned.
    pub fn begin_call(&mut self, begun: &mut ThreadCall, blocks: &mut Blocks) {
        let given = begun.call.passed_block().and_then(|address| blocks.remove(&address));
        begun.recorded_block = given;
        if let (Role::Free, Some(block)) = (begun.call.role, given) {
            self.free(block);
        }
    }

    pub fn end_call(&mut self, ended: &ThreadCall, blocks: &mut Blocks) {
        let (role, arguments) = (ended.call.role, ended.call.arguments);
        if !role.gives_block() {
            return;
        }
        let size = role.request(arguments).unwrap_or(u64::MAX);
        let address = match (ended.call.result, ended.recorded_block) {
            (Some(0), Some(old)) if size == 0 => return self.free(old),
            (Some(0) | None, Some(old)) => {
                blocks.insert(arguments[0], old);
                return;
            }
            (Some(0) | None, None) => return,
            (Some(address), _) => address,
        };
        let id = ended.recorded_block.map_or(self.header.ids, |old| old.id);
        self.header.ids = self.header.ids.max(id + 1);
        // A block that had this address was freed by a function that is not followed.
        if let Some(lost) = blocks.insert(address, Block { id, size }) {
            self.free(lost);
        }
        let request = match (role, role.alignment(arguments)) {
            (Role::Calloc, _) => Request::Calloc { id, count: arguments[0], size: arguments[1] },
            (Role::Realloc, _) if ended.recorded_block.is_some() => Request::Realloc { id, size },
            (_, Some(asked)) => {
                Request::Aligned { id, alignment: asked.checked_next_power_of_two().unwrap_or(1), size }
            }
            (_, None) => Request::Malloc { id, size },
        };
        self.write(request, ended.recorded_block.map_or(0, |old| old.size), size);
    }

    /// For a process that has ended, or has begun another program.
    pub fn abandon(&mut self, blocks: &mut Blocks) {
        self.abandoned.extend(std::mem::take(blocks).into_values());
    }

    pub fn save(self) -> Result<()> {
        let failed = |cause: &io::Error| Error::writing(&self.path, cause);
        if let Some(cause) = &self.write_error {
            return Err(failed(cause));
        }
        let mut lines = self.lines.into_inner().map_err(|cause| failed(cause.error()))?;
        files::write_by(&self.path, 0o666, |out| {
            write!(out, "{}", self.header)?;
            lines.rewind()?;
            io::copy(&mut lines, out).map(drop)
        })
    }

    fn free(&mut self, block: Block) {
        self.write(Request::Free { id: block.id }, block.size, 0);
    }

    fn write(&mut self, request: Request, old_size: u64, size: u64) {
        if !self.abandoned.is_empty() {
            let mut abandoned = std::mem::take(&mut self.abandoned);
            abandoned.sort_unstable_by_key(|block| block.id);
            for block in abandoned {
                self.free(block);
            }
        }
        self.live_bytes = self.live_bytes.wrapping_add(size).wrapping_sub(old_size);
        self.header.peak_bytes = self.header.peak_bytes.max(self.live_bytes);
        self.header.calls += 1;
        if let Err(cause) = write!(self.lines, "{request}") {
            self.write_error.get_or_insert(cause);
        }
    }
}
