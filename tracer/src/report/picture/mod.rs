//! Lays a [`HeapPicture`] out as rows, by address, with the expected heap beside the actual one.
//!
//! The terminal and the page show the same [`Row`]s. `pieces` cuts one side into what has a place of its own and finds
//! its flaws, `rows` sets two sides next to each other, and `words::picture` words the result.

mod pieces;
mod rows;
#[cfg(test)]
mod tests;

use crate::calls::Value;
use crate::results::{Clue, FieldValue, Finding, Frame, HeapPicture, Holder, OwnBlocks, OwnHeap, Site};

/// A picture, with the allocator's own blocks if a rerun found them.
#[derive(Clone, Copy)]
pub struct Drawing<'a> {
    pub picture: &'a HeapPicture,
    pub own: Option<&'a OwnHeap>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Row {
    pub place: Place,
    pub expected: Cell,
    pub actual: Cell,
    /// The sides disagree here, on something that the spec decides.
    pub differs: bool,
    /// It stands for this many equal blocks in a row, or for this many rows that are left out.
    pub count: usize,
    pub is_in_decimal: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Place {
    /// Of a payload or an edge, from the site's start.
    Offset(Site, i64),
    /// A mapping as a whole.
    Whole(Site),
    LeftOut,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Cell {
    pub fill: Fill,
    /// It began in a row above.
    pub continues: bool,
    pub size: u64,
    pub label: Option<Value>,
    pub holder: Option<Holder>,
    pub touch: Option<Touch>,
    pub flaws: Vec<Flaw>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Fill {
    #[default]
    Nothing,
    Used,
    Free,
    /// A caller holds these bytes. How large their block is was not seen.
    Live,
    /// A block whose mark is not understood.
    Unmarked,
    /// The allocator has these bytes, and what it keeps there was not seen.
    Unknown,
    Break,
    Mapping,
    /// The part of a block that lies past the break or past its mapping.
    Beyond,
}

/// What the frame's call had to do with a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Touch {
    Returned,
    PassedIn,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Flaw {
    /// With the other block's payload.
    Overlaps {
        other: i64,
        bytes: u64,
    },
    /// Some of it lies past the break or past its mapping.
    TooFar,
    BelowHeap,
    NoMemory,
    /// A mapping with no block in it.
    Leaked,
    FreeButHeld,
    /// A link holds the payload of the block that it leads to.
    Field {
        name: String,
        value: FieldValue,
    },
}

impl<'a> Drawing<'a> {
    pub fn of(finding: &'a Finding) -> Option<Self> {
        let mut picture = None;
        let mut own = None;
        for clue in &finding.clues {
            match clue {
                Clue::Heap(heap) => picture = Some(heap),
                Clue::OwnHeap(heap) => own = Some(heap),
                _ => {}
            }
        }
        Some(Self { picture: picture?, own })
    }

    /// The frame that shows the fault: the wrong call's, unless only an earlier one has the broken field.
    pub fn focus(self) -> &'a Frame {
        let frames = &self.picture.frames;
        let wrong = frames.iter().find(|frame| Some(frame.call) == self.picture.wrong);
        let wrong = wrong.unwrap_or(&frames[frames.len() - 1]);
        match self.first_broken() {
            Some(broken) if broken.call < wrong.call && !self.is_broken(wrong) => broken,
            _ => wrong,
        }
    }

    /// The first frame in which the allocator's own blocks have a broken field.
    pub fn first_broken(self) -> Option<&'a Frame> {
        self.picture.frames.iter().find(|frame| self.is_broken(frame))
    }

    /// The allocator's own blocks after a frame's call, or else before it if it never returned.
    pub fn own_blocks(self, frame: &Frame) -> Option<&'a OwnBlocks> {
        let own = self.own?;
        match own.after(frame.call) {
            None if frame.actual.entry.result == Value::Unfinished => own.after(frame.call.checked_sub(1)?),
            after => after,
        }
    }

    /// Whether the spec decides the heap after a frame's call.
    pub fn is_binding(self, frame: &Frame) -> bool {
        frame.expected.is_some() && self.picture.open_from.is_none_or(|open| frame.call < open)
    }

    /// About `most` rows. Those that are left out are the furthest from anything that matters.
    pub fn rows(self, frame: &Frame, most: usize) -> Vec<Row> {
        let expected = frame.expected.as_ref().map_or(Vec::new(), |side| pieces::expected(side, frame.call));
        let actual = pieces::actual(self, frame, &expected);
        let mut rows = rows::side_by_side(&expected, &actual, self.picture.header);
        let is_binding = self.is_binding(frame);
        for row in &mut rows {
            row.differs = is_binding && rows::differs(row, self.picture.merges_late);
            row.is_in_decimal = self.picture.is_region;
        }
        rows::shortened(rows::folded(rows), most)
    }

    fn is_broken(self, frame: &Frame) -> bool {
        let blocks = self.own_blocks(frame).map_or(&[][..], |state| &state.blocks);
        blocks.iter().flat_map(|block| &block.fields).any(|field| field.is_broken)
    }
}

impl Row {
    fn new(place: Place, expected: Cell, actual: Cell) -> Self {
        Self { place, expected, actual, differs: false, count: 1, is_in_decimal: false }
    }
}

impl Cell {
    pub fn is_flawed(&self) -> bool {
        !self.flaws.is_empty() || self.fill == Fill::Beyond || self.holder.is_some_and(|holder| holder.harm.is_some())
    }

    /// Whether something of this kind begins here.
    fn starts(&self, fill: Fill) -> bool {
        self.fill == fill && !self.continues
    }
}
