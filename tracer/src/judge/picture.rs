//! The heap just before a call, as a few lines of text.

use super::Observed;
use crate::calls::{Entry, Value};
use osmem::{Block, Merge};

const MOST_ROWS: usize = 9;

pub(super) fn draw(observed: &Observed, blocks: &[Block], index: usize, expected: Option<&Entry>) -> String {
    let (actual, header) = (&observed.log.entries[index], observed.policy.header);
    let blocks = if observed.policy.merge == Merge::BeforeSearch {
        super::mistakes::merged(blocks, header)
    } else {
        blocks.to_vec()
    };
    let wanted = expected.map(|entry| entry.result).filter(|&wanted| wanted != actual.result);
    let marks =
        [(actual.arguments.first().copied(), "passed in"), (wanted, "expected"), (Some(actual.result), "returned")];
    let marks_in = |from: u64, to: u64| {
        let inside =
            marks.iter().filter(|(value, _)| matches!(value, Some(Value::Heap(offset)) if (from..to).contains(offset)));
        let names: Vec<_> = inside.map(|(_, name)| *name).collect();
        if names.is_empty() { String::new() } else { format!("  <- {}", names.join(", ")) }
    };
    let marks_of = |block: &Block| marks_in(block.payload, block.payload + block.capacity + header);

    // Marked blocks matter most, then the holes that competed, then what lies next to a mark.
    let marked: Vec<_> = (0..blocks.len()).filter(|&row| !marks_of(&blocks[row]).is_empty()).collect();
    let distance = |row: usize| marked.iter().map(|mark| mark.abs_diff(row)).min().unwrap_or(blocks.len() - row);
    let mut shown: Vec<_> = (0..blocks.len()).collect();
    shown.sort_by_key(|&row| (distance(row) > 0, !blocks[row].free && distance(row) > 1, distance(row)));
    shown.truncate(MOST_ROWS);
    shown.sort_unstable();

    let (mut lines, mut next) = (Vec::new(), 0);
    for row in shown.into_iter().chain([blocks.len()]) {
        lines.extend((row > next).then(|| format!("{:>10}  {} more", "...", row - next)));
        lines.extend(blocks.get(row).map(|block| {
            let (state, fill) = if block.free { ("free", ".") } else { ("used", "#") };
            let bar = format!("[{}]", fill.repeat(block.capacity.max(8).ilog2().min(20) as usize / 2));
            format!("{:>#10x}  {bar:12} {state} {:>7} bytes{}", block.payload, block.capacity, marks_of(block))
        }));
        next = row + 1;
    }
    match observed.log.break_before(index) {
        0 => lines.push("(no heap yet)".into()),
        end => lines.push(format!("{end:>#10x}  the break{}", marks_in(end + header, u64::MAX))),
    }
    lines.join("\n")
}
