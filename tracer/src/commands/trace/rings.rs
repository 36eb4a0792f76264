//! Each process has a ring of its own, so that one that dies in the middle of a record stalls no other.

use crate::base::error::Result;
use crate::calls::protocol::WORD_STEPS;
use crate::sys::SharedWords;
use std::sync::atomic::AtomicU64;

pub const RINGS: usize = 128;
const RING_WORDS: usize = WORD_STEPS as usize;
const RING_BYTES: u64 = WORD_STEPS * 8;
/// Processes that got no ring share one more, to which nothing is ever written.
pub const ALL_BYTES: u64 = (RINGS as u64 + 1) * RING_BYTES;

/// All of them, in one file that every process maps.
pub struct Rings(SharedWords);

#[derive(Clone, Copy)]
pub struct Ring<'a> {
    pub words: &'a [AtomicU64],
    /// Where it lies in the file. `None` is for a process that got no ring.
    pub offset: Option<u64>,
}

impl Rings {
    pub fn new() -> Result<Self> {
        SharedWords::new(ALL_BYTES).map(Self)
    }

    pub fn path(&self) -> String {
        self.0.file.public_path()
    }

    pub fn all(&self) -> impl DoubleEndedIterator<Item = Ring<'_>> {
        (0..RINGS).map(|number| Ring { words: self.words(number), offset: Some(number as u64 * RING_BYTES) })
    }

    pub fn none(&self) -> Ring<'_> {
        Ring { words: self.words(RINGS), offset: None }
    }

    fn words(&self, number: usize) -> &[AtomicU64] {
        &self.0[number * RING_WORDS..][..RING_WORDS]
    }
}
