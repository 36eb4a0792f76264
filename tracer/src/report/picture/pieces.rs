//! One side of a frame, cut into all that has a place of its own.

use super::{Cell, Drawing, Fill, Flaw, Touch};
use crate::calls::Value;
use crate::results::{Area, FieldValue, Frame, OwnBlock, OwnBlocks, Side, Site, Span, State};

/// Between two payloads, this much besides a header may be padding.
const PADDING: i64 = 16;

/// The order of rows.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Key {
    pub site: Site,
    /// `None` for a mapping as a whole.
    pub offset: Option<i64>,
    pub layer: Layer,
}

/// The order of what has one offset.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Layer {
    Edge,
    Beyond,
    Block,
}

pub(super) struct Piece {
    pub key: Key,
    pub end: i64,
    pub cell: Cell,
}

/// A block of an area.
struct Block {
    /// Of its header, as far as that is known.
    start: i64,
    payload: i64,
    cell: Cell,
}

impl Block {
    fn of_span(span: &Span) -> Self {
        let fill = match span.state {
            State::Used => Fill::Used,
            State::Free => Fill::Free,
            State::Live => Fill::Live,
        };
        let cell = Cell { fill, size: span.length, holder: span.holder, ..Cell::default() };
        Self { start: span.offset, payload: span.offset, cell }
    }

    /// `shift` turns its offsets into the log's.
    fn of_own(own: &OwnBlock, all: &OwnBlocks, shift: i64) -> Self {
        let logged = |offset: u64| offset.wrapping_add_signed(shift);
        let fill = match own.is_free {
            Some(true) => Fill::Free,
            Some(false) => Fill::Used,
            None => Fill::Unmarked,
        };
        let mut cell = Cell { fill, size: own.end.wrapping_sub(own.payload), ..Cell::default() };
        for field in own.fields.iter().filter(|field| field.is_broken) {
            let mut value = field.value;
            if let FieldValue::Heap(target) = value {
                let linked = all.blocks.iter().find(|block| block.start == target);
                value = FieldValue::Heap(logged(linked.map_or(target, |block| block.payload)));
            }
            cell.flaws.push(Flaw::Field { name: field.name.clone(), value });
        }
        Self { start: logged(own.start).cast_signed(), payload: logged(own.payload).cast_signed(), cell }
    }

    fn end(&self) -> i64 {
        self.payload.saturating_add_unsigned(self.cell.size)
    }
}

impl Piece {
    fn new(site: Site, offset: i64, layer: Layer, cell: Cell) -> Self {
        Self { key: Key { site, offset: Some(offset), layer }, end: offset.saturating_add_unsigned(cell.size), cell }
    }
}

/// In the order of their keys.
pub(super) fn expected(side: &Side, call: usize) -> Vec<Piece> {
    let mut pieces = Vec::new();
    for area in &side.areas {
        add_area(&mut pieces, area, area.spans.iter().map(Block::of_span).collect());
    }
    finished(pieces, side, call)
}

/// In the order of their keys. What is not known starts level with one of `expected`, where it can.
pub(super) fn actual(drawing: Drawing, frame: &Frame, expected: &[Piece]) -> Vec<Piece> {
    let picture = drawing.picture;
    let mut pieces = Vec::new();
    for area in &frame.actual.areas {
        let mut blocks = match drawing.own_blocks(frame) {
            Some(own) if area.site == Site::Heap => with_own_blocks(frame, area, own, picture.shift),
            _ => area.spans.iter().map(Block::of_span).collect(),
        };
        blocks.sort_by_key(|block| block.payload);
        for block in blocks.iter_mut().filter(|block| block.payload < picture.floor) {
            block.cell.flaws.push(Flaw::BelowHeap);
        }
        if area.site != Site::Nowhere {
            mark_overlaps(&mut blocks);
        }
        // A mapping that holds one block has nothing else but the rest of its last page.
        let is_one_block =
            matches!(&blocks[..], [only] if area.length.saturating_sub(only.cell.size) < 2 * osmem::PAGE);
        if area.site == Site::Heap || !(blocks.is_empty() || is_one_block) {
            add_unknown(&mut pieces, area, &blocks, expected, picture.header);
        }
        let has_returned = frame.actual.entry.result != Value::Unfinished;
        let is_leak = area.site != Site::Heap && blocks.is_empty() && has_returned && !picture.keeps_mappings;
        add_area(&mut pieces, area, blocks);
        if is_leak && let Some(mapping) = pieces.last_mut() {
            mapping.cell.flaws.push(Flaw::Leaked);
        }
    }
    finished(pieces, &frame.actual, frame.call)
}

fn finished(mut pieces: Vec<Piece>, side: &Side, call: usize) -> Vec<Piece> {
    for Piece { key, end, cell } in &mut pieces {
        let holds = |offset: i64| key.site == Site::Heap && key.offset <= Some(offset) && offset < *end;
        if cell.holder.is_some_and(|holder| holder.call == call) {
            cell.touch = Some(Touch::Returned);
        } else if key.layer == Layer::Block && cell.fill != Fill::Unknown && side.passed_in().is_some_and(holds) {
            cell.touch = Some(Touch::PassedIn);
        }
    }
    pieces.sort_by_key(|piece| piece.key);
    pieces
}

/// The allocator's own blocks, each with its holder, and the live blocks that are none of them.
fn with_own_blocks(frame: &Frame, heap: &Area, own: &OwnBlocks, shift: i64) -> Vec<Block> {
    let mut blocks = Vec::from_iter(own.blocks.iter().map(|block| Block::of_own(block, own, shift)));
    for span in &heap.spans {
        let Some(block) = blocks.iter_mut().find(|block| block.payload == span.offset && block.cell.holder.is_none())
        else {
            blocks.push(Block::of_span(span));
            continue;
        };
        block.cell.holder = span.holder;
        // A call that ended halfway may have been right to free it.
        let was_ending = own.call == frame.call && frame.actual.entry.result == Value::Unfinished;
        if block.cell.fill == Fill::Free && !was_ending {
            block.cell.flaws.push(Flaw::FreeButHeld);
        }
    }
    // Where a spec asks for no mark, a block may be free only by being on a list.
    for block in &mut blocks {
        if frame.expected.is_none() && block.cell.fill == Fill::Used && block.cell.holder.is_none() {
            block.cell.fill = Fill::Unmarked;
        }
    }
    blocks
}

/// Takes blocks in the order of their payloads.
fn mark_overlaps(blocks: &mut [Block]) {
    let mut furthest = 0;
    for later in 1..blocks.len() {
        let shared_end = blocks[furthest].end().min(blocks[later].end());
        let shared_start = blocks[furthest].start.max(blocks[later].start);
        if shared_start < shared_end {
            let bytes = shared_end.abs_diff(shared_start);
            for (one, other) in [(later, furthest), (furthest, later)] {
                let other = blocks[other].payload;
                let flaws = &mut blocks[one].cell.flaws;
                if !flaws.iter().any(|flaw| matches!(flaw, Flaw::Overlaps { .. })) {
                    flaws.push(Flaw::Overlaps { other, bytes });
                }
            }
        }
        if blocks[later].end() > blocks[furthest].end() {
            furthest = later;
        }
    }
}

/// Adds an area's blocks, and last its edge.
fn add_area(pieces: &mut Vec<Piece>, area: &Area, blocks: Vec<Block>) {
    let site = area.site;
    let edge = area.length.cast_signed();
    for mut block in blocks {
        if site == Site::Nowhere {
            block.cell.flaws.push(Flaw::NoMemory);
        } else if block.end() > edge {
            block.cell.flaws.push(Flaw::TooFar);
            if block.payload < edge {
                let beyond = Cell { fill: Fill::Beyond, size: block.end().abs_diff(edge), ..Cell::default() };
                pieces.push(Piece::new(site, edge, Layer::Beyond, beyond));
            }
        }
        pieces.push(Piece::new(site, block.payload, Layer::Block, block.cell));
    }
    match site {
        Site::Heap => pieces.push(Piece::new(site, edge, Layer::Edge, Cell { fill: Fill::Break, ..Cell::default() })),
        Site::Mapping { .. } => pieces.push(Piece {
            key: Key { site, offset: None, layer: Layer::Edge },
            end: 0,
            cell: Cell { fill: Fill::Mapping, size: area.length, label: area.label, ..Cell::default() },
        }),
        Site::Nowhere => {}
    }
}

/// Adds the stretches of an area that none of `blocks` covers. They are in the order of their payloads.
fn add_unknown(pieces: &mut Vec<Piece>, area: &Area, blocks: &[Block], expected: &[Piece], header: u64) {
    let site = area.site;
    let edge = area.length.cast_signed();
    let mut add_gap = |from: i64, to: i64, overhead: u64| {
        let first = Key { site, offset: Some(from), layer: Layer::Block };
        let later = &expected[expected.partition_point(|piece| piece.key < first)..];
        let next = later.iter().find(|piece| piece.key.layer == Layer::Block).filter(|piece| piece.key.site == site);
        let start = match next.and_then(|piece| piece.key.offset) {
            Some(level) if level < to => level,
            _ if to.saturating_sub(from) >= overhead.cast_signed() + PADDING => from,
            _ => return,
        };
        let unknown = Cell { fill: Fill::Unknown, size: to.abs_diff(start), ..Cell::default() };
        pieces.push(Piece::new(site, start, Layer::Block, unknown));
    };
    let mut reached = 0;
    for block in blocks {
        // A live block's header, and a rest too small to be a block, get no row.
        let overhead = if block.start == block.payload { 2 * header } else { 0 };
        add_gap(reached, block.start.min(edge), overhead);
        reached = reached.max(block.end());
    }
    add_gap(reached, edge, 0);
}
