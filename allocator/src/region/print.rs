//! The lab's three printouts, to the character.

use super::{Node, Pool, Region};
use crate::{Block, Locking, Table};
use core::fmt::{Result, Write};

fn count_and_bytes(blocks: impl Iterator<Item = Block>) -> (u64, u64) {
    let mut count = 0;
    let mut bytes = 0;
    for block in blocks {
        count += 1;
        bytes += block.capacity;
    }
    (count, bytes)
}

/// The free blocks of each level. The handout has seven on a level's first line, and eight on each further one.
fn write_levels(pool: &Pool<impl Table>, out: &mut impl Write) -> Result {
    for level in (0..=pool.buddies.top).rev() {
        write!(out, "A[{level}]: ")?;
        let blocks = pool.free_blocks().filter(|block| block.capacity == 1 << level);
        for (number, block) in (1..).zip(blocks) {
            let before = if number % 8 == 0 { "\t" } else { "" };
            let after = if number % 8 == 7 { "\n" } else { "" };
            write!(out, "{before}[+{:5}] {after}", block.payload)?;
        }
        writeln!(out)?;
    }
    Ok(())
}

impl<N: AsRef<[Node]>, T: Table> Region<N, T> {
    /// `printHeapMetaInfo`, for a region that starts at `base`.
    pub fn write_layout(&self, base: u64, out: &mut impl Write) -> Result {
        if !self.is_threaded() {
            writeln!(out)?;
        }
        writeln!(out, "Heap Meta Info:\n{:=<15}", "")?;
        writeln!(out, "Total Size = {} bytes\nStart Address = {base:#x}", self.total())?;
        match self {
            Self::Linear(partitions) => {
                writeln!(out, "Partition list:")?;
                for Block { payload, capacity, free } in partitions.blocks() {
                    writeln!(out, "[+{payload:5} | {capacity:5} bytes | {}]", u8::from(!free))?;
                }
                writeln!(out)
            }
            Self::Buddy(pool) => write_levels(pool, out),
        }
    }

    /// `printHeapStatistic`.
    pub fn write_statistics(&self, out: &mut impl Write) -> Result {
        if self.is_threaded() {
            return Ok(());
        }
        writeln!(out, "\nHeap Usage Statistics:\n{:=<22}\nTotal Space: {} bytes", "", self.total())?;
        match self {
            Self::Linear(partitions) => {
                let (count, bytes) = count_and_bytes(partitions.blocks().filter(|block| !block.free));
                writeln!(out, "Total Occupied Partitions: {count}\n\tTotal Occupied Size: {bytes} bytes")?;
                let (count, bytes) = count_and_bytes(partitions.blocks().filter(|block| block.free));
                writeln!(out, "Total Number of Holes: {count}\n\tTotal Hole Size: {bytes} bytes")
            }
            Self::Buddy(pool) => {
                let (count, bytes) = count_and_bytes(pool.free_blocks());
                writeln!(out, "Total Free Partitions: {count}\nTotal Free Size: {bytes} bytes")?;
                writeln!(out, "Total Internal Fragmentation: {} bytes", pool.fragmentation)
            }
        }
    }

    fn is_threaded(&self) -> bool {
        matches!(self, Self::Linear(partitions) if partitions.policy.locking != Locking::None)
    }
}

/// `printHeap`: the region's contents, four words to a line.
pub fn write_words(words: impl Iterator<Item = i32>, out: &mut impl Write) -> Result {
    for (index, word) in words.enumerate() {
        if index % 4 == 0 {
            write!(out, "[+{index:5}] |")?;
        }
        write!(out, "{word:8}")?;
        if index % 4 == 3 {
            writeln!(out)?;
        }
    }
    Ok(())
}
