//! The heap just before a call, as a few lines of text.

use crate::results::HeapPicture;
use osmem::Block;
use std::ops::Range;

const MOST_ROWS: usize = 9;

pub(super) fn draw(heap: &HeapPicture) -> String {
    let mut lines = Vec::new();
    let mut next = 0;
    for row in rows_to_show(heap) {
        if row > next {
            lines.push(left_out(row - next));
        }
        let block = &heap.blocks[row];
        let (state, fill) = if block.free { ("free", ".") } else { ("used", "#") };
        let bar = format!("[{}]", fill.repeat(block.capacity.max(8).ilog2().min(20) as usize / 2));
        let marks = marks(heap, span(heap, block));
        lines.push(format!("{:>#10x}  {bar:12} {state} {:>7} bytes{marks}", block.payload, block.capacity));
        next = row + 1;
    }
    if heap.blocks.len() > next {
        lines.push(left_out(heap.blocks.len() - next));
    }
    lines.push(match heap.program_break {
        0 => "(no heap yet)".into(),
        end => format!("{end:>#10x}  the break{}", marks(heap, end + heap.header..u64::MAX)),
    });
    lines.join("\n")
}

/// Marked blocks matter most, then the holes that competed, then what lies next to a mark.
fn rows_to_show(heap: &HeapPicture) -> Vec<usize> {
    let blocks = &heap.blocks;
    let mut rows: Vec<_> = (0..blocks.len()).collect();
    let marked: Vec<_> =
        rows.iter().copied().filter(|&row| !marks(heap, span(heap, &blocks[row])).is_empty()).collect();
    let distance = |row: usize| marked.iter().map(|mark| mark.abs_diff(row)).min().unwrap_or(blocks.len() - row);
    rows.sort_by_key(|&row| (distance(row) > 0, !blocks[row].free && distance(row) > 1, distance(row)));
    rows.truncate(MOST_ROWS);
    rows.sort_unstable();
    rows
}

fn span(heap: &HeapPicture, block: &Block) -> Range<u64> {
    block.payload..block.payload + block.capacity + heap.header
}

fn marks(heap: &HeapPicture, span: Range<u64>) -> String {
    let mut names = Vec::new();
    for (offset, name) in [(heap.passed_in, "passed in"), (heap.expected, "expected"), (heap.returned, "returned")] {
        if offset.is_some_and(|offset| span.contains(&offset)) {
            names.push(name);
        }
    }
    if names.is_empty() { String::new() } else { format!("  <- {}", names.join(", ")) }
}

fn left_out(rows: usize) -> String {
    format!("{:>10}  {rows} more", "...")
}
