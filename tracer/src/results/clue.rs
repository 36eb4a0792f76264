//! What diagnosis adds to a finding.

use super::Origin;
use osmem::Block;

#[derive(Clone, Debug)]
pub enum Clue {
    /// The snippet's line that made the wrong call, from 1, and its text.
    SnippetLine {
        file: String,
        line: usize,
        text: Option<String>,
    },
    /// Where in the allocator it crashed, or was paused for a race.
    Site(Place),
    Heap(HeapPicture),
    Origin(Origin),
}

/// A place in the allocator's code. A library without debugging information knows only the function.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Place {
    pub line: Option<(String, usize)>,
    pub function: Option<String>,
}

/// The model's heap just before a call. Addresses are offsets from its start.
#[derive(Clone, Debug)]
pub struct HeapPicture {
    pub blocks: Vec<Block>,
    pub header: u64,
    pub program_break: u64,
    pub passed_in: Option<u64>,
    /// Only if it is not the one returned.
    pub expected: Option<u64>,
    pub returned: Option<u64>,
}
