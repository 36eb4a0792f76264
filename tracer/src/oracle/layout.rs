//! A heap's blocks as a search would see them, each with the rules that made it what it is.

use crate::results::{Rule, Rules};
use osmem::{Block, Engine, Merge, Policy};

#[derive(Clone, Copy, Debug)]
pub struct Piece {
    pub block: Block,
    /// An allocator that broke one of these earlier may not have this block. It is empty for one that was just freed.
    pub origin: Rules,
}

/// In order of address, with payloads as offsets from the heap's start.
#[derive(Clone, Debug, Default)]
pub struct Layout {
    pub pieces: Vec<Piece>,
}

/// The rules by which a call makes free blocks.
#[derive(Clone, Copy, Default)]
pub(super) struct Change {
    /// For one that it cuts off another.
    pub cut: Rules,
    /// For one that it frees.
    pub freed: Rules,
}

/// A live block's payload, and the bytes that it needs.
pub(super) type Claim = (u64, u64);

impl Piece {
    pub fn end(&self) -> u64 {
        self.block.payload + self.block.capacity
    }

    /// Whether it exists only because another block was split.
    pub(super) fn is_cut(&self) -> bool {
        self.origin.has(Rule::Preallocate | Rule::Split | Rule::ShrinkSplit | Rule::GrowthSplit)
    }
}

impl Layout {
    pub fn blocks(&self) -> Vec<Block> {
        self.pieces.iter().map(|piece| piece.block).collect()
    }

    pub fn holes(&self) -> impl Iterator<Item = &Piece> {
        self.pieces.iter().filter(|piece| piece.block.free)
    }

    /// The piece that an offset lies in, counting a header as part of the piece after it.
    pub fn around(&self, offset: u64) -> Option<&Piece> {
        self.pieces.iter().find(|piece| offset < piece.end())
    }

    pub fn above(&self, payload: u64) -> Option<&Piece> {
        self.pieces.iter().find(|piece| piece.block.payload > payload)
    }

    /// What it has become once a call has left these blocks. `need` gives the bytes that a live one needs.
    pub(super) fn changed(&self, blocks: &[Block], change: Change, policy: &Policy, need: impl Fn(u64) -> u64) -> Self {
        let piece = |&block: &Block| {
            let mut origin = Rules::NONE;
            if block.free {
                origin = self.origin_of(block, change, policy);
            } else if policy.split > 0 && block.capacity > need(block.payload) {
                origin = Rule::UnsplitBytes.into();
            }
            Piece { block, origin }
        };
        Self { pieces: blocks.iter().map(piece).collect() }
    }

    fn origin_of(&self, hole: Block, change: Change, policy: &Policy) -> Rules {
        let end = hole.payload + hole.capacity;
        let parts =
            Vec::from_iter(self.pieces.iter().filter(|old| old.end() > hole.payload && old.block.payload < end));
        let is_top_block = policy.engine == Engine::Arena && policy.header + hole.capacity == policy.max_block;
        if parts.is_empty() && is_top_block {
            return Rules::NONE;
        }
        let mut origin = Rules::NONE;
        let mut whole = parts.as_slice();
        if parts.first().is_none_or(|first| first.block.payload != hole.payload) {
            origin |= change.cut;
            if hole.capacity == policy.split {
                origin |= Rule::SplitLimit;
            }
            whole = parts.get(1..).unwrap_or_default();
        }
        for part in whole {
            origin |= part.origin;
            if !part.block.free {
                origin |= change.freed;
            }
        }
        if parts.len() > 1 {
            origin |= Rule::Merge;
        }
        origin
    }

    /// Gives a hole back to the block that it was cut from.
    pub(super) fn undo_cut(&mut self, hole: &Piece) {
        if let Some(place) = self.pieces.iter().position(|piece| piece.block == hole.block)
            && place > 0
        {
            self.pieces.remove(place);
        }
    }

    /// The list with one block freed, another placed and the break at `end`, or `None` if no list could be so.
    /// `live` holds every block that is in use afterwards.
    pub(super) fn rearranged(
        &self,
        live: &[Claim],
        placed: Option<Claim>,
        end: u64,
        policy: &Policy,
    ) -> Option<Vec<Block>> {
        let header = policy.header;
        let is_live = |payload| live.iter().any(|&(start, _)| start == payload);
        let mut payloads: Vec<u64> = self.pieces.iter().map(|piece| piece.block.payload).collect();
        payloads.push(header);
        payloads.retain(|&payload| payload < end);
        if let Some((start, need)) = placed {
            let covered = start.saturating_sub(header)..=start + need + header - 1;
            payloads.retain(|payload| !covered.contains(payload));
            let limit = payloads.iter().filter(|&&payload| payload > start).min().map_or(end, |next| next - header);
            if policy.split > 0 && limit >= start + need + header + policy.split {
                payloads.push(start + need + header);
            }
        }
        payloads.extend(live.iter().map(|&(start, _)| start));
        payloads.sort_unstable();
        payloads.dedup();
        if payloads.first().is_some_and(|&first| first != header) {
            return None;
        }

        let mut blocks = Vec::new();
        for (place, &payload) in payloads.iter().enumerate() {
            let limit = payloads.get(place + 1).map_or(end, |next| next - header);
            let capacity = limit.checked_sub(payload)?;
            if live.iter().any(|&(start, need)| start == payload && need > capacity) {
                return None;
            }
            blocks.push(Block { payload, capacity, free: !is_live(payload) });
        }
        Some(as_searched(&blocks, policy))
    }
}

/// The blocks with free neighbours merged, if a search under this policy would see them so.
pub fn as_searched(blocks: &[Block], policy: &Policy) -> Vec<Block> {
    let merges = policy.engine == Engine::List && policy.merge != Merge::Never;
    let mut merged: Vec<Block> = Vec::new();
    for &block in blocks {
        match merged.last_mut() {
            Some(last) if merges && last.free && block.free => last.capacity += policy.header + block.capacity,
            _ => merged.push(block),
        }
    }
    merged
}
