//! Finds the blocks in each style of bookkeeping, and checks that they tile the heap.

use super::layout::Measure;
use super::shadow::{Spot, bytes_at};
use super::survey::{Block, Check, Class, Survey};
use crate::elf::Scalar;
use crate::results::Flaw;

/// Bounds a walk that goes astray.
const MOST_BLOCKS: usize = 2048;
/// A smaller gap may be the padding of a payload.
const PADDING: u64 = 8;
const MOST_LEVELS: u64 = 32;

/// Where a block's upward link leads.
enum Above {
    Block(u64),
    Nothing,
    Unknown,
}

impl<'a> Survey<'a, '_> {
    pub fn walk_headers(&mut self, length: u64, size: &'a Scalar, measure: Measure) {
        let shadow = self.shadow;
        let block_at = |record: u64, class| {
            let span = measure.span(shadow.value(record, size)?);
            // A closing tag has the size 0.
            let is_header = shadow.is_set(record, size) && span >= length;
            let end = record.saturating_add(span);
            is_header.then_some(Block { record, start: record, payload: record.saturating_add(length), end, class })
        };
        let mut next = shadow.lowest.map(|payload| payload.wrapping_sub(length));
        while let Some(record) = next.filter(|record| shadow.heap.contains(record) && self.blocks.len() < MOST_BLOCKS) {
            let is_live = shadow.live.contains_key(&(record + length));
            let live_above = shadow.live.range(record + length + 1..).next().map(|(payload, _)| payload - length);
            let Some(block) = block_at(record, if is_live { Class::Used } else { Class::Free }) else {
                next = live_above;
                continue;
            };
            self.blocks.push(block);
            let size = Spot { base: record, field: size };
            let is_followed = block_at(block.end, Class::Free).is_some();
            next = match self.above(&block) {
                _ if !self.check_size(&block, size) => live_above.into_iter().chain([block.end]).min(),
                Above::Block(above) => {
                    if above == block.end {
                        let has_size = shadow.is_set(above, size.field);
                        let flaw = (!has_size).then(|| Flaw::Unsized { name: size.field.name.clone() });
                        self.note(Check::HasSize, flaw, &[Spot { base: above, ..size }]);
                    }
                    self.check_meets(&block, above, &[size]);
                    // A link to a block that was absorbed leads only to stale headers.
                    let ends_well = is_followed || block.end == shadow.heap.end;
                    let is_size_right = if above < block.end { ends_well } else { live_above == Some(block.end) };
                    Some(if is_size_right { block.end } else { above })
                }
                Above::Unknown if is_followed => {
                    self.note(Check::MeetsNext, None, &[]);
                    self.check_footer(&block, size);
                    Some(block.end)
                }
                Above::Unknown if live_above.is_some_and(|above| shadow.heap.contains(&above)) => {
                    self.note(Check::MeetsNext, (!shadow.is_shared).then_some(Flaw::NoHeaderAtEnd), &[size]);
                    live_above
                }
                Above::Unknown | Above::Nothing => {
                    self.check_last(&block, length, size);
                    live_above
                }
            };
        }
        for &payload in shadow.live.keys().filter(|payload| !shadow.heap.contains(payload)) {
            let record = payload.wrapping_sub(length);
            if shadow.room_at(record).is_some()
                && let Some(block) = block_at(record, Class::Mapped)
            {
                self.blocks.push(block);
            }
        }
    }

    pub fn walk_partitions(&mut self, offset: &'a Scalar, size: &'a Scalar) {
        let shadow = self.shadow;
        let Some(link) = self.upward_link() else { return };
        let lists = self.heads().into_iter().map(|(_, head)| self.list(head, link));
        for record in lists.max_by_key(Vec::len).unwrap_or_default() {
            let (Some(offset), Some(size)) = (shadow.value(record, offset), shadow.value(record, size)) else { break };
            let start = shadow.heap.start.wrapping_add(offset);
            // A block of no bytes shares its offset with the next.
            let class = if shadow.live.contains_key(&start) && size > 0 { Class::Used } else { Class::Free };
            self.blocks.push(Block { record, start, payload: start, end: start.wrapping_add(size), class });
        }
        let blocks = self.blocks.clone();
        for (index, block) in blocks.iter().enumerate() {
            let size = Spot { base: block.record, field: size };
            match blocks.get(index + 1) {
                _ if !self.check_size(block, size) => {}
                Some(above) => {
                    self.check_meets(block, above.start, &[size, Spot { base: above.record, field: offset }])
                }
                None => self.check_last(block, 0, size),
            }
        }
        self.blocks.sort_by_key(|block| block.start);
    }

    pub fn walk_levels(&mut self, offset: &'a Scalar) {
        let shadow = self.shadow;
        for (anchor, head) in self.heads() {
            let Some(level) = self.level_of(anchor) else { continue };
            for record in self.list(head, &self.known.layout.links[0]) {
                let Some(offset) = shadow.value(record, offset) else { continue };
                let start = shadow.heap.start.wrapping_add(offset);
                let end = start.saturating_add(1 << level);
                self.blocks.push(Block { record, start, payload: start, end, class: Class::Free });
            }
        }
        self.blocks.sort_by_key(|block| block.start);
        let mut last = None;
        let mut covered = shadow.heap.start;
        for block in self.blocks.clone() {
            let spots = [Spot { base: block.record, field: offset }];
            let (offset, size) = (block.start.wrapping_sub(shadow.heap.start), block.end - block.start);
            let flaw = match shadow.live_within(block.start..block.end) {
                Some((_, live)) => Some(Flaw::ListedAsFree { maker: live.maker }),
                None => (block.start < covered).then_some(Flaw::ListedTwice { offset }),
            };
            let twins: Vec<_> = spots.into_iter().chain(last).collect();
            let is_twice = matches!(flaw, Some(Flaw::ListedTwice { .. }));
            self.note(Check::ClearOfLive, flaw, if is_twice { &twins } else { &spots });
            last = Some(spots[0]);
            self.note(Check::Aligned, (!offset.is_multiple_of(size)).then_some(Flaw::Askew { offset, size }), &spots);
            self.check_within_break(&block, spots[0]);
            self.check_covered(covered, block.start);
            covered = covered.max(block.end);
        }
        if !self.blocks.is_empty() {
            self.check_covered(covered, shadow.heap.end);
        }
    }

    fn upward_link(&self) -> Option<&'a Scalar> {
        let layout = &self.known.layout;
        layout.upward.map(|link| &layout.links[link])
    }

    /// Mappings may be in the same list, and a list may close on its first block.
    fn above(&self, block: &Block) -> Above {
        let Some(link) = self.upward_link() else { return Above::Unknown };
        let mut record = block.record;
        for _ in 0..=self.shadow.live.len() {
            record = match self.shadow.value(record, link) {
                Some(0) => return Above::Nothing,
                Some(next) if self.shadow.heap.contains(&next) && next > block.record => return Above::Block(next),
                Some(next) if !self.shadow.heap.contains(&next) && self.shadow.room_at(next).is_some() => next,
                _ => break,
            };
        }
        Above::Unknown
    }

    /// Gives whether the size can be walked by.
    fn check_size(&mut self, block: &Block, size: Spot<'a>) -> bool {
        let shadow = self.shadow;
        if let Some(live) = shadow.live.get(&block.payload).filter(|_| block.class == Class::Used) {
            let holds = block.end.saturating_sub(block.payload);
            // A product that overflows is no number of bytes.
            let is_too_small = holds < live.size && live.size != u64::MAX;
            self.note(Check::HoldsRequest, is_too_small.then_some(Flaw::TooSmall { holds, asked: live.size }), &[size]);
        }
        if !self.check_within_break(block, size) {
            return false;
        }
        let header = block.payload - block.start;
        let above = shadow.live.range(block.payload.saturating_add(1)..).next();
        let overrun = above.filter(|(payload, _)| **payload - header < block.end && shadow.heap.contains(payload));
        self.note(Check::ClearOfLive, overrun.map(|(_, live)| Flaw::OverLive { maker: live.maker }), &[size])
    }

    fn check_within_break(&mut self, block: &Block, spot: Spot<'a>) -> bool {
        let bytes = block.end.saturating_sub(self.shadow.heap.end);
        self.note(Check::WithinBreak, (bytes > 0).then_some(Flaw::PastBreak { bytes }), &[spot])
    }

    fn check_meets(&mut self, block: &Block, above: u64, spots: &[Spot<'a>]) {
        let Some(field) = self.upward_link() else { return };
        let bytes = block.end.abs_diff(above);
        let flaw = if block.end > above {
            Flaw::OverNext { link: field.name.clone(), bytes }
        } else if block.end < above && !self.shadow.is_shared {
            Flaw::ShortOfNext { link: field.name.clone(), bytes }
        } else {
            return self.held.extend([Check::MeetsNext, Check::MeetsExactly]);
        };
        let check = if block.end < above && bytes < PADDING { Check::MeetsExactly } else { Check::MeetsNext };
        self.note(check, Some(flaw), &[spots, &[Spot { base: block.record, field }]].concat());
    }

    /// A closing tag may follow it, but no list has one of those.
    fn check_last(&mut self, block: &Block, header: u64, size: Spot<'a>) {
        let bytes = self.shadow.heap.end - block.end;
        let mut spots = vec![size];
        let mut allowed = header;
        if let Some(field) = self.upward_link() {
            spots.push(Spot { base: block.record, field });
            allowed = 0;
        }
        let is_short = bytes > allowed && !self.shadow.is_shared;
        let check = if is_short && bytes < PADDING { Check::MeetsExactly } else { Check::MeetsBreak };
        self.note(check, is_short.then_some(Flaw::ShortOfBreak { bytes }), &spots);
    }

    fn check_footer(&mut self, block: &Block, size: Spot<'a>) {
        let footer = Spot { base: block.end.wrapping_sub(size.field.offset + size.field.bytes), ..size };
        let status = self.known.layout.status.iter().map(|status| &status.field);
        let mut fields = [size.field].into_iter().chain(status);
        match fields.find(|field| self.shadow.value(footer.base, field) != self.shadow.value(size.base, field)) {
            Some(field) => {
                let spots = [Spot { field, ..footer }, Spot { field, ..size }];
                self.note(Check::Footer(block.class), Some(Flaw::FooterDiffers), &spots);
            }
            None => self.held.push(Check::Footer(block.class)),
        }
    }

    /// Between two free blocks there must be blocks in use, each as large as a power of two makes it.
    fn check_covered(&mut self, mut from: u64, to: u64) {
        let shadow = self.shadow;
        let smallest = self.bounds().map_or(1, |[smallest, _]| smallest.max(1));
        while let Some(live) = shadow.live.get(&from).filter(|_| from < to) {
            from = from.saturating_add(live.size.max(smallest).checked_next_power_of_two().unwrap_or(u64::MAX));
        }
        let next_live = shadow.live.range(from..).next().map_or(to, |(payload, _)| to.min(*payload));
        let bytes = next_live.saturating_sub(from);
        let is_lost = bytes >= smallest;
        self.note(Check::MeetsNext, is_lost.then(|| Flaw::Lost { offset: from - shadow.heap.start, bytes }), &[]);
    }

    /// The words outside any block's node that point to a node, with that node.
    fn heads(&self) -> Vec<(u64, u64)> {
        let shadow = self.shadow;
        let mut heads = Vec::new();
        for &anchor in &shadow.anchors {
            let Some(head) = shadow.read(bytes_at(anchor, 8)) else { continue };
            let Some(end) = shadow.nodes.get(&head) else { continue };
            let is_in_node =
                shadow.node_at(anchor).is_some_and(|node| node.end - node.start == self.known.layout.record_size);
            if end - head == self.known.layout.record_size && !is_in_node && !shadow.is_released(anchor) {
                heads.push((anchor, head));
            }
        }
        heads
    }

    fn list(&self, head: u64, link: &Scalar) -> Vec<u64> {
        let mut nodes = Vec::new();
        let mut next = Some(head);
        while let Some(node) = next.filter(|node| self.shadow.nodes.contains_key(node) && !nodes.contains(node)) {
            nodes.push(node);
            next = self.shadow.value(node, link);
        }
        nodes
    }

    /// The table is a global array, or comes from libc's allocator.
    fn level_of(&self, anchor: u64) -> Option<u64> {
        let level = match self.shadow.node_at(anchor) {
            Some(table) => (anchor - table.start) / 8,
            None => {
                let offset = anchor.wrapping_sub(self.shadow.rerun.library_base);
                self.known.globals.iter().find(|global| global.offset == offset)?.index?
            }
        };
        (level < MOST_LEVELS).then_some(level)
    }
}
