//! Learns how an allocator records its blocks, from what it writes in a few plain calls.
//!
//! No name is trusted. A field is the size because it follows the distance between neighbours, and the status because
//! it tells the blocks in use from the others.

use super::shadow::{Moment, Shadow, Spot};
use crate::calls::{Action, Role, Sequence};
use crate::diagnose::rerun::Rerun;
use crate::elf::{Data, Scalar, ScalarKind, Struct};
use crate::spec::Spec;
use std::collections::BTreeMap;

/// Each is asked for twice in a row, so that even a buddy allocator makes neighbours. No alignment rounds them.
const PROBED_SIZES: [u64; 4] = [208, 400, 816, 1616];
const PROBED_REGION: u64 = 1 << 14;
const LARGEST_HEADER: u64 = 256;
/// The bits of a size that may hold flags instead.
const FLAG_BITS: u64 = 7;

pub(super) struct Layout {
    pub style: Style,
    /// Of a header or a node.
    pub record_size: u64,
    pub status: Option<Status>,
    /// A bit of the size that is set while the block below is in use.
    pub below_mark: Option<Scalar>,
    pub links: Vec<Scalar>,
    /// The position among the links of the one that leads to the block above.
    pub upward: Option<usize>,
}

pub(super) enum Style {
    /// Each payload lies this far from the start of its header.
    Headers { length: u64, size: Scalar, measure: Measure },
    /// A list of nodes from libc's allocator, one for each block.
    Partitions { offset: Scalar, size: Scalar },
    /// A table of lists of such nodes. That at position k has the free blocks of 2^k bytes.
    Levels { offset: Scalar },
}

/// From a size field to the distance between two headers.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Measure {
    Linear { unit: u64, uncounted: u64 },
    Order { smallest: u64 },
}

pub(super) struct Status {
    pub field: Scalar,
    pub used: u64,
    pub free: u64,
}

/// The probe's memory once every block is taken, and once every other one is freed again.
struct Probe<'a> {
    full: Shadow<'a>,
    holed: Shadow<'a>,
    /// The payloads in the order of the calls, with their sizes.
    blocks: Vec<(u64, u64)>,
}

impl Measure {
    pub fn span(self, size: u64) -> u64 {
        match self {
            Self::Linear { unit, uncounted } => size.wrapping_mul(unit).wrapping_add(uncounted),
            Self::Order { smallest } => smallest.saturating_mul(1 << size.min(63)),
        }
    }
}

impl Layout {
    pub fn size(&self) -> Option<&Scalar> {
        match &self.style {
            Style::Headers { size, .. } | Style::Partitions { size, .. } => Some(size),
            Style::Levels { .. } => None,
        }
    }

    /// In the order of their declaration.
    pub fn fields(&self) -> Vec<&Scalar> {
        let mut fields: Vec<_> = self.size().into_iter().chain(&self.links).chain(&self.below_mark).collect();
        if let Style::Partitions { offset, .. } | Style::Levels { offset } = &self.style {
            fields.push(offset);
        }
        if let Some(status) = &self.status {
            fields.push(&status.field);
        }
        fields.sort_by_key(|field| field.offset);
        fields
    }
}

pub(super) fn probe(spec: &Spec) -> Sequence {
    let mut sequence = Sequence::default();
    if spec.contract.has_region() {
        sequence.push(Action::new(Role::Setup, [PROBED_REGION, 8, PROBED_REGION]));
    }
    let mut firsts = Vec::new();
    for size in PROBED_SIZES {
        firsts.push(sequence.push(Action::malloc(size)));
        sequence.push(Action::malloc(size));
    }
    if spec.signatures.has(Role::Free) {
        sequence.0.extend(firsts.into_iter().map(Action::free));
    }
    sequence
}

/// `rerun` is that of [`probe`], which may have ended early.
pub(super) fn learn(spec: &Spec, data: &Data, rerun: &Rerun) -> Option<Layout> {
    let mut probe = Probe { full: Shadow::new(rerun, true), holed: Shadow::new(rerun, true), blocks: Vec::new() };
    for (index, call) in rerun.run.trace.calls.iter().enumerate() {
        let Some(result) = call.result else { break };
        probe.holed.advance(index);
        if call.role != Role::Free {
            probe.full.advance(index);
        }
        if call.role == Role::Malloc && probe.full.heap.contains(&result) {
            probe.blocks.push((result, call.arguments[0]));
        }
    }
    if spec.contract.has_region() {
        return data.structs.iter().find_map(|node| probe.partitions(node).or_else(|| probe.levels(node)));
    }
    probe.best_header(&data.structs).or_else(|| probe.boundary_tag())
}

fn numbers(of: &Struct) -> impl Iterator<Item = &Scalar> {
    of.fields.iter().filter(|field| field.kind != ScalarKind::Pointer)
}

fn pointers(of: &Struct) -> Vec<Scalar> {
    of.fields.iter().filter(|field| field.kind == ScalarKind::Pointer).cloned().collect()
}

fn commonest<T: Ord>(values: Vec<T>) -> Option<(T, usize)> {
    let mut counts = BTreeMap::new();
    for value in values {
        *counts.entry(value).or_insert(0) += 1;
    }
    counts.into_iter().max_by_key(|(_, count)| *count)
}

impl Probe<'_> {
    /// The struct and its place that account for most of what was written in front of the payloads.
    fn best_header(&self, structs: &[Struct]) -> Option<Layout> {
        let (first, _) = *self.blocks.first()?;
        let stores: Vec<_> = self
            .holed
            .history
            .iter()
            .map(Moment::written)
            .filter(|bytes| bytes.end.abs_diff(first) <= LARGEST_HEADER)
            .collect();
        // A bit field is stored with its neighbours.
        let is_stored = |spot: Spot| {
            let is_bits =
                u64::from(spot.field.mask.count_ones()) < 8 * spot.field.bytes || !spot.field.bytes.is_power_of_two();
            stores.contains(&spot.bytes()) || (is_bits && self.full.is_set(spot.base, spot.field))
        };
        let mut best = None;
        let mut best_score = 0;
        for header in structs.iter().filter(|header| header.size <= LARGEST_HEADER) {
            let padded = [1, 8, 16].map(|alignment| header.size.next_multiple_of(alignment));
            let run = &self.full.rerun.run;
            let seen = [first.wrapping_sub(run.trace.heap_start), first % LARGEST_HEADER, run.header.unwrap_or(0)];
            // Links may lie in the payload of a free block.
            let inner = header.fields.iter().map(|field| field.offset);
            for length in
                seen.into_iter().chain(padded).chain(inner).filter(|length| (1..=LARGEST_HEADER).contains(length))
            {
                let mut score = if padded.contains(&length) { 1 } else { 0 };
                for field in header.fields.iter().filter(|field| field.offset < length) {
                    score += if is_stored(Spot { base: first - length, field }) { 4 } else { -1 };
                }
                if score > best_score
                    && let Some(layout) = self.headers(header, length)
                {
                    best = Some(layout);
                    best_score = score;
                }
            }
        }
        best
    }

    /// A word in front of the payload, and perhaps two links: after that word, or in the payload of a free block.
    fn boundary_tag(&self) -> Option<Layout> {
        let (first, _) = *self.blocks.first()?;
        let has_short_links = self.holed.history.iter().any(|moment| moment.written() == (first..first + 4));
        let link = if has_short_links { 4 } else { 8 };
        for (length, bytes) in [(8, 8), (4, 4), (8, 4), (12, 4), (16, 8), (24, 8)] {
            let links = if length >= bytes + 2 * link { bytes } else { length };
            let fields = vec![
                Scalar::new("header", 0, bytes, ScalarKind::Unsigned),
                Scalar::new("first link", links, link, ScalarKind::Pointer),
                Scalar::new("second link", links + link, link, ScalarKind::Pointer),
            ];
            if let Some(layout) = self.headers(&Struct { size: length, fields }, length) {
                return Some(layout);
            }
        }
        None
    }

    fn headers(&self, header: &Struct, length: u64) -> Option<Layout> {
        let (size, measure) = self.size_by_distance(header, length).or_else(|| self.size_by_request(header, length))?;
        let starts: Vec<_> = self.blocks.iter().map(|(payload, _)| payload - length).collect();
        let mut others = Vec::new();
        for (payload, _) in self.blocks.iter().filter(|(payload, _)| !self.holed.live.contains_key(payload)) {
            others.push(payload - length);
        }
        // What the last block left of a larger one is free too.
        let top = *starts.iter().max()?;
        let rest = top.wrapping_add(measure.span(self.full.value(top, &size).unwrap_or(0)));
        if rest != top && self.holed.is_set(rest, &size) && self.holed.value(rest, &size) != Some(0) {
            others.push(rest);
        }
        let status = self.status(header, &[&size], &starts, &others);
        let bit = Scalar { name: size.name.replace("~7", "2"), mask: 2, ..size.clone() };
        let follows_below =
            |second: &u64| [&self.full, &self.holed].map(|shadow| shadow.value(*second, &bit)) == [Some(2), Some(0)];
        let below_mark = (size.mask & FLAG_BITS == 0 && starts.get(1).is_some_and(follows_below)).then_some(bit);
        // A header may point to its own payload.
        let mut links = pointers(header);
        links.retain(|link| self.full.value(starts[0], link) != Some(self.blocks[0].0));
        let upward = self.upward(&links, &starts, &others);
        Some(Layout {
            style: Style::Headers { length, size, measure },
            record_size: header.size,
            status,
            below_mark,
            links,
            upward,
        })
    }

    /// The ways in which a field could be the size.
    fn sizes(&self, header: &Struct) -> Vec<Scalar> {
        // Any two plain words, such as a free block's links, would pass for a footer and the header after it.
        let may_be_tag = numbers(header).count() == 1 || !pointers(header).is_empty();
        let mut sizes = Vec::new();
        for field in numbers(header) {
            sizes.push(field.clone());
            if may_be_tag && field.shift == 0 && field.bytes >= 2 {
                sizes.push(Scalar {
                    name: format!("{} & ~{FLAG_BITS}", field.name),
                    mask: field.mask & !FLAG_BITS,
                    ..field.clone()
                });
            }
        }
        sizes
    }

    fn size_by_distance(&self, header: &Struct, length: u64) -> Option<(Scalar, Measure)> {
        let mut best: Option<(Scalar, Measure)> = None;
        for size in self.sizes(header) {
            let mut measures = Vec::new();
            for [(first, asked), (second, _)] in self.blocks.as_chunks().0 {
                let span = first.abs_diff(*second);
                let Some(value) = self.full.value(first.min(second) - length, &size) else { continue };
                if span < length + asked {
                    continue;
                }
                for unit in [1, 2, 4, 8, 16, 24, 32] {
                    let uncounted = span.wrapping_sub(value.wrapping_mul(unit));
                    if uncounted <= length + LARGEST_HEADER / 2 {
                        measures.push(Measure::Linear { unit, uncounted });
                    }
                }
                if value < 32 && span.is_power_of_two() {
                    measures.push(Measure::Order { smallest: span >> value });
                }
            }
            // Flags in the low bits are the same in every block that is in use, but not in the others.
            let has_flags =
                |(whole, _): &(Scalar, Measure)| whole.offset == size.offset && self.has_flags(whole, length);
            if let Some((measure, 3..)) = commonest(measures)
                && best.as_ref().is_none_or(has_flags)
            {
                best = Some((size, measure));
            }
        }
        best
    }

    fn has_flags(&self, size: &Scalar, length: u64) -> bool {
        let has_low_bits = |shadow: &Shadow, payload: u64| shadow.value(payload - length, size).unwrap_or(0) & 3 != 0;
        self.blocks.iter().any(|&(payload, _)| has_low_bits(&self.full, payload) || has_low_bits(&self.holed, payload))
    }

    /// For an allocator that does not even get neighbours right.
    fn size_by_request(&self, header: &Struct, length: u64) -> Option<(Scalar, Measure)> {
        for size in
            numbers(header).filter(|_| length >= header.size && header.fields.iter().all(|field| field.offset < length))
        {
            for counted in [0, length] {
                let fits = |block: &&(u64, u64)| self.full.value(block.0 - length, size) == Some(block.1 + counted);
                if 2 * self.blocks.iter().filter(fits).count() > self.blocks.len() {
                    return Some((size.clone(), Measure::Linear { unit: 1, uncounted: length - counted }));
                }
            }
        }
        None
    }

    /// `used` are the records of all the probe's blocks, and `free` those of blocks that are not in use at its end.
    fn status(&self, record: &Struct, taken: &[&Scalar], used: &[u64], free: &[u64]) -> Option<Status> {
        let mut best = None;
        let mut most_free = 0;
        for whole in numbers(record) {
            let lowest_bit = Scalar {
                name: format!("{} & 1", whole.name),
                mask: 1 << whole.shift,
                kind: ScalarKind::Unsigned,
                ..whole.clone()
            };
            for field in [whole.clone(), lowest_bit] {
                if taken.iter().any(|other| other.offset == field.offset && other.mask & field.mask != 0) {
                    continue;
                }
                let marks = used.iter().filter_map(|record| self.full.value(*record, &field)).collect();
                let Some((mark, _)) = commonest(marks).filter(|(_, count)| 2 * count > used.len()) else { continue };
                let mut other_marks: Vec<_> =
                    free.iter().filter_map(|record| self.holed.value(*record, &field)).collect();
                // A number that shares its place with a link is no mark.
                other_marks.retain(|other| *other != mark && (*other as i64).unsigned_abs() <= u32::MAX.into());
                if let Some((other, count)) = commonest(other_marks)
                    && count > most_free
                {
                    most_free = count;
                    best = Some(Status { field, used: mark, free: other });
                }
            }
        }
        best
    }

    /// A list of the blocks in use runs upwards too, until some are freed.
    fn upward(&self, links: &[Scalar], records: &[u64], free: &[u64]) -> Option<usize> {
        links.iter().position(|link| {
            let leads_on = |pair: &&[u64]| self.holed.value(pair[0], link) == Some(pair[1]);
            let pairs = records.windows(2).filter(leads_on).count();
            pairs > 0 && (3 * pairs > 2 * (records.len() - 1) || free.is_empty())
        })
    }

    fn nodes_of(&self, node: &Struct) -> Vec<u64> {
        let sized = self.full.nodes.iter().filter(|(start, end)| *end - *start == node.size);
        sized.map(|(start, _)| *start).collect()
    }

    fn partitions(&self, node: &Struct) -> Option<Layout> {
        let nodes = self.nodes_of(node);
        for offset in numbers(node) {
            for size in numbers(node) {
                let (mut used, mut free) = (Vec::new(), Vec::new());
                for &(payload, asked) in &self.blocks {
                    let wanted = [payload - self.full.heap.start, asked].map(Some);
                    let holds = |at: &&u64| [offset, size].map(|field| self.full.value(**at, field)) == wanted;
                    let Some(&found) = nodes.iter().find(holds) else { continue };
                    used.push(found);
                    if !self.holed.live.contains_key(&payload) {
                        free.push(found);
                    }
                }
                if 2 * used.len() <= self.blocks.len() {
                    continue;
                }
                let links = pointers(node);
                let upward = Some(self.upward(&links, &used, &free)?);
                free.extend(nodes.iter().filter(|at| !used.contains(at)));
                let status = self.status(node, &[offset, size], &used, &free);
                let style = Style::Partitions { offset: offset.clone(), size: size.clone() };
                return Some(Layout { style, record_size: node.size, status, below_mark: None, links, upward });
            }
        }
        None
    }

    /// The setup call alone leaves one block, at offset 0 and at the level of the whole region.
    fn levels(&self, node: &Struct) -> Option<Layout> {
        let mut fresh = Shadow::new(self.full.rerun, true);
        self.full.rerun.calls.first()?;
        fresh.advance(0);
        let (&only, _) = fresh.nodes.iter().find(|(start, end)| *end - *start == node.size)?;
        let head = *fresh.anchors.iter().find(|anchor| fresh.read(**anchor..**anchor + 8) == Some(only))?;
        if fresh.node_at(head).is_some_and(|table| (head - table.start) / 8 != u64::from(PROBED_REGION.ilog2())) {
            return None;
        }
        let nodes = self.nodes_of(node);
        let is_offset = |field: &&Scalar| {
            let is_start = |at: &u64| self.full.value(*at, field).is_some_and(|value| value >= PROBED_SIZES[0]);
            fresh.value(only, field) == Some(0) && nodes.iter().any(is_start)
        };
        let style = Style::Levels { offset: numbers(node).find(is_offset)?.clone() };
        Some(Layout {
            style,
            record_size: node.size,
            status: None,
            below_mark: None,
            links: vec![pointers(node).into_iter().next()?],
            upward: None,
        })
    }
}
