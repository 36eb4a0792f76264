//! Traces in the malloc lab's `.rep` form, of any length.
//!
//! `parse` reads one into a [`Rep`], whose steps lie in a temporary file once they are many. `text` writes one, and
//! `generated` makes up those that brkcheck brings. A [`Course`] is how one run of a trace went.

mod course;
mod generated;
mod parse;
#[cfg(test)]
mod tests;
mod text;

pub use course::{Course, Sample, SeenFlaw};
pub use generated::generated;
pub use parse::{Liberty, parse};
pub use text::{Header, Request, is_recorded};

use super::Role;
use crate::base::error::{Error, Result};
use crate::base::files;
use std::fs::File;
use std::io::Write;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

/// As the driver's `struct replay_step`.
const STEP_BYTES: usize = 24;
const MOST_BYTES_IN_MEMORY: usize = 4 << 20;
const STEPS_READ_AT_ONCE: u64 = 1 << 14;

/// One call of a trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step {
    pub role: Role,
    /// Where its block is kept. A slot serves again once it is empty, and slot 0 always holds NULL.
    pub slot: u32,
    /// For `calloc` that of one element, and for `free` that of the block.
    pub size: u64,
    /// `calloc`'s count, or an aligned call's alignment.
    pub factor: u32,
    pub line: u32,
}

/// A trace that is ready to replay.
#[derive(Debug, Default)]
pub struct Rep {
    pub name: String,
    pub weight: Weight,
    pub length: u64,
    /// The most requested bytes that are live at once.
    pub peak_bytes: u64,
    /// What was wrong with the file, and was read as the lab's driver would read it.
    pub liberties: Vec<Liberty>,
    /// One more than the highest slot.
    pub slots: u32,
    pub frees_null: bool,
    pub resizes_to_zero: bool,
    roles: Vec<Role>,
    /// The steps: first those in the file, and then the rest.
    spilled: Option<File>,
    spilled_bytes: u64,
    rest: Vec<u8>,
}

/// What a trace counts for, in the editions that heed its header.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Weight {
    Nothing,
    #[default]
    Both,
    Utilisation,
    Throughput,
}

/// Makes a [`Rep`] a step at a time.
#[derive(Default)]
pub struct Builder {
    rep: Rep,
    /// By slot.
    sizes: Vec<u64>,
    live_bytes: u128,
}

/// A folder stands for the `.rep` files in it.
pub fn read_all(paths: &[PathBuf]) -> Result<Vec<Rep>> {
    let mut reps = Vec::new();
    for path in paths {
        let files = if path.is_dir() { traces_in(path)? } else { vec![path.clone()] };
        for file in files {
            reps.push(Rep::read(&file)?);
        }
    }
    Ok(reps)
}

fn traces_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = folder.read_dir().map_err(|cause| Error::reading(folder, &cause))?;
    let mut files = Vec::from_iter(entries.flatten().map(|entry| entry.path()));
    let is_hidden = |file: &Path| file.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    files.retain(|file| file.extension() == Some("rep".as_ref()) && !is_hidden(file));
    files.sort();
    if files.is_empty() {
        return Err(Error::input(format!("{} holds no .rep file", folder.display()), "name the traces themselves"));
    }
    Ok(files)
}

pub fn read_generated() -> Result<Vec<Rep>> {
    generated().into_iter().map(|(name, text)| parse(text.as_bytes(), name)).collect()
}

impl Step {
    pub fn new(role: Role, slot: u32, size: u64) -> Self {
        Self { role, slot, size, factor: 1, line: 0 }
    }

    /// The bytes that it asks for.
    pub fn request(&self) -> u64 {
        match self.role {
            Role::Calloc => self.size.saturating_mul(self.factor.into()),
            Role::Free => 0,
            _ => self.size,
        }
    }

    fn encode(&self, out: &mut Vec<u8>) {
        let fields = [self.factor, self.slot, self.line, self.role as u32].map(u32::to_ne_bytes);
        out.extend_from_slice(&self.size.to_ne_bytes());
        out.extend_from_slice(fields.as_flattened());
    }

    fn decode(bytes: &[u8; STEP_BYTES]) -> Self {
        let field = |at: usize| u32::from_ne_bytes([bytes[at], bytes[at + 1], bytes[at + 2], bytes[at + 3]]);
        let size = u64::from_ne_bytes(*bytes.first_chunk().expect("a step starts with its size"));
        Self { size, factor: field(8), slot: field(12), line: field(16), role: Role::ALL[field(20) as usize] }
    }
}

impl Rep {
    fn read(path: &Path) -> Result<Self> {
        let file = files::open(path).map_err(|cause| Error::reading(path, &cause))?;
        parse(file, &path.display().to_string())
    }

    pub fn of_steps(steps: &[Step]) -> Result<Self> {
        let mut builder = Builder::default();
        for &step in steps {
            builder.push(step)?;
        }
        Ok(builder.finish())
    }

    pub fn has(&self, role: Role) -> bool {
        self.roles.contains(&role)
    }

    /// Up to `most` steps from the one numbered `first`, as the driver reads them.
    pub fn encoded(&self, first: u64, most: u64) -> Result<Vec<u8>> {
        let offset = |step: u64| step.min(self.length) * STEP_BYTES as u64;
        let (start, end) = (offset(first), offset(first.saturating_add(most)));
        let mut bytes = vec![0; end.min(self.spilled_bytes).saturating_sub(start) as usize];
        if let Some(file) = &self.spilled {
            file.read_exact_at(&mut bytes, start).map_err(|cause| Error::system("read a temporary file", cause))?;
        }
        let in_rest = |offset: u64| offset.saturating_sub(self.spilled_bytes) as usize;
        bytes.extend_from_slice(&self.rest[in_rest(start)..in_rest(end)]);
        Ok(bytes)
    }

    pub fn steps(&self, first: u64, most: u64) -> Result<Vec<Step>> {
        Ok(self.encoded(first, most)?.as_chunks().0.iter().map(Step::decode).collect())
    }

    /// Visits the first `count` steps, with few of them in memory at a time.
    pub fn visit(&self, count: u64, visit: &mut dyn FnMut(Step) -> Result<()>) -> Result<()> {
        for first in (0..count).step_by(STEPS_READ_AT_ONCE as usize) {
            for step in self.steps(first, STEPS_READ_AT_ONCE.min(count - first))? {
                visit(step)?;
            }
        }
        Ok(())
    }

    fn spill(&mut self) -> Result<()> {
        let failed = |cause| {
            Error::host(
                format!("cannot keep a long trace in a temporary file: {cause}"),
                "set TMPDIR to a writable folder with free space",
            )
        };
        let file = match &mut self.spilled {
            Some(file) => file,
            None => self.spilled.insert(tempfile::tempfile_in(files::temporary_folder()?).map_err(failed)?),
        };
        file.write_all(&self.rest).map_err(failed)?;
        self.spilled_bytes += self.rest.len() as u64;
        self.rest.clear();
        Ok(())
    }
}

impl Builder {
    pub fn length(&self) -> u64 {
        self.rep.length
    }

    #[inline]
    pub fn push(&mut self, mut step: Step) -> Result<()> {
        let (rep, slot) = (&mut self.rep, step.slot as usize);
        if slot >= self.sizes.len() {
            self.sizes.resize(slot + 1, 0);
        }
        let old_size = std::mem::replace(&mut self.sizes[slot], step.request());
        self.live_bytes = self.live_bytes + u128::from(step.request()) - u128::from(old_size);
        rep.peak_bytes = rep.peak_bytes.max(self.live_bytes.try_into().unwrap_or(u64::MAX));
        if step.role == Role::Free {
            step.size = old_size;
            rep.frees_null |= slot == 0;
        }
        rep.resizes_to_zero |= step.role == Role::Realloc && step.size == 0;
        if !rep.has(step.role) {
            rep.roles.push(step.role);
        }
        rep.length += 1;
        step.encode(&mut rep.rest);
        if rep.rest.len() >= MOST_BYTES_IN_MEMORY {
            rep.spill()?;
        }
        Ok(())
    }

    pub fn finish(self) -> Rep {
        Rep { slots: self.sizes.len().max(1) as u32, ..self.rep }
    }
}
