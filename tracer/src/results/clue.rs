//! What diagnosis adds to a finding.

use super::{Finding, HeapPicture, Origin, OwnHeap};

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
    OwnHeap(OwnHeap),
    Origin(Origin),
    /// What went wrong in the calls that the origin counts, with their picture.
    Witness(Box<Finding>),
}

/// A place in the allocator's code. A library without debugging information knows only the function.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Place {
    pub line: Option<(String, usize)>,
    pub function: Option<String>,
}
