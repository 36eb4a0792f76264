//! The expected and the actual heap after each call of a run.

use crate::calls::{Damage, Entry, Value};

/// Of a long run, only the calls round the wrong one.
#[derive(Clone, Debug, Default)]
pub struct HeapPicture {
    /// In order, with none left out between the first and the last. There is at least one.
    pub frames: Vec<Frame>,
    /// The calls in the whole run.
    pub calls: usize,
    pub wrong: Option<usize>,
    /// The bytes in front of each expected block.
    pub header: u64,
    /// What turns an offset from the trace's start into the log's, which leaves out an arena's padding and footers.
    pub shift: i64,
    /// Where the heap starts: below 0 if it grew before the first call.
    pub floor: i64,
    /// Free neighbours may be one block or several, since the spec has them merged only for a search.
    pub merges_late: bool,
    /// The heap is one region, whose offsets the handout prints in decimal.
    pub is_region: bool,
    /// A mapping with no block in it is no leak.
    pub keeps_mappings: bool,
    /// The first call that touches an open rule. From there on, the expected heap is one correct heap of several.
    pub open_from: Option<usize>,
    /// An earlier wrong call whose outcome the model took over, since the finding is judged on the heap that it left.
    pub followed: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct Frame {
    /// From 0.
    pub call: usize,
    /// The call, as C.
    pub spelled: String,
    /// `None` if the spec has no placement model, or the model cannot tell.
    pub expected: Option<Side>,
    /// Only what was observed: live blocks, mappings and the break.
    pub actual: Side,
}

/// What a call did, and the memory that it left.
#[derive(Clone, Debug)]
pub struct Side {
    pub entry: Entry,
    pub break_before: u64,
    /// The heap comes first.
    pub areas: Vec<Area>,
}

#[derive(Clone, Debug)]
pub struct Area {
    pub site: Site,
    /// What the real run's log calls a mapping.
    pub label: Option<Value>,
    /// For the heap, the break's offset.
    pub length: u64,
    pub spans: Vec<Span>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Site {
    Heap,
    /// `maker` is the call that made it, unless it was there before the first. `rank` tells that call's mappings apart.
    Mapping {
        maker: Option<usize>,
        rank: usize,
    },
    /// No memory that the allocator has.
    Nowhere,
}

/// A block's payload. On the heap its offset is the log's.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub offset: i64,
    pub length: u64,
    pub state: State,
    pub holder: Option<Holder>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    Used,
    Free,
    /// A caller holds these bytes. How large their block is was not seen.
    Live,
}

/// The call that returned a live block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Holder {
    pub call: usize,
    pub asked: u64,
    /// What this frame's call did to the contents, and the first wrong byte.
    pub harm: Option<(Damage, Option<u64>)>,
}

impl Side {
    /// The heap offset of the block that the call was given.
    pub fn passed_in(&self) -> Option<i64> {
        match self.entry.arguments.first() {
            Some(&Value::Heap(offset)) => Some(offset.cast_signed()),
            _ => None,
        }
    }
}
