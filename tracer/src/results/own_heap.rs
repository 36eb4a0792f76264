//! The blocks that an allocator's own bookkeeping describes, as an instrumented rerun found them.

/// The heap or the region, without mappings. Every place is an offset from the trace's `heap_start`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct OwnHeap {
    /// By rising call. A long run has only its first calls, and those that lead up to the breach and to the failure.
    pub states: Vec<OwnBlocks>,
    /// Only free blocks are kept, as in a buddy allocator's levels.
    pub lists_only_free: bool,
}

/// The blocks after one call.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OwnBlocks {
    /// From 0.
    pub call: usize,
    /// By rising start. Broken ones may overlap, leave gaps or end past the break, and what follows one may be missing.
    pub blocks: Vec<OwnBlock>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OwnBlock {
    /// Where its header is. That is its payload, if the bookkeeping lies elsewhere.
    pub start: u64,
    pub payload: u64,
    /// Where its size says that it ends, short of any footer.
    pub end: u64,
    /// As it is marked, if the mark is understood.
    pub is_free: Option<bool>,
    /// Its size, its status and its links, in the order of their declaration.
    pub fields: Vec<OwnField>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OwnField {
    /// The student's text.
    pub name: String,
    pub value: FieldValue,
    pub is_broken: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum FieldValue {
    Number(i64),
    Null,
    /// A link to this place in the heap, or to the node of the block that starts there.
    Heap(u64),
    /// A link into a mapping.
    Mapping,
    /// A link into a mapping that was given back, or to a node that was freed.
    Released,
    /// Any other link.
    Elsewhere,
    /// The allocator never wrote it, or a payload has covered it since.
    Unknown,
}

impl OwnHeap {
    pub fn after(&self, call: usize) -> Option<&OwnBlocks> {
        self.states.iter().find(|state| state.call == call)
    }
}
