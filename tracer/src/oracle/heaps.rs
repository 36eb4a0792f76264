//! The model's heap after each call of a real run, for its picture.

use super::{Follower, Model, log_of};
use crate::calls::{End, Log, Sequence, Sys, Trace, in_pages};
use crate::results::{Area, Holder, Side, Site, Span, State};
use crate::spec::{Placement, Spec};
use osmem::{Block, Doubt, Engine, Memory};
use rustc_hash::FxHashMap;
use std::ops::Range;

#[derive(Default)]
pub struct Heaps {
    /// One for each call that was asked for, as far as the model can go.
    pub sides: Vec<Side>,
    /// The first call that touches an open rule.
    pub open_from: Option<usize>,
    /// The first call whose wrong outcome was taken over.
    pub followed: Option<usize>,
}

impl Heaps {
    /// With `judged_at`, the model follows the real run up to that call, as it did for the judge. It never follows
    /// that call or a later one.
    pub fn of(
        (spec, placement): (&Spec, Placement),
        (log, trace): (&Log, &Trace),
        wanted: Range<usize>,
        judged_at: Option<usize>,
    ) -> Self {
        let mut heaps = Self::default();
        let mut follower = Follower::new(spec, placement, log, trace);
        for index in 0..judged_at.map_or(0, |call| call + 1) {
            let Some(turn) = follower.predict() else { return heaps };
            let break_before = log.break_before(index);
            if wanted.contains(&index) {
                heaps.sides.push(Side { entry: turn.expected.clone(), break_before, areas: follower.model().areas() });
            }
            let agrees = turn.expected.role.prints() || turn.expected.has_effect_of(&log.entries[index], break_before);
            if agrees || Some(index) == judged_at {
                continue;
            }
            if !follower.follow(&turn) {
                return heaps;
            }
            heaps.followed.get_or_insert(index);
        }

        let mut model = follower.into_model();
        let mut rest = Vec::new();
        let actions = Sequence::from_log(log).0;
        for (index, action) in actions.iter().enumerate().take(wanted.end).skip(model.trace.calls.len()) {
            model.apply(action, trace.calls.get(index));
            if wanted.contains(&index) {
                rest.push((index, model.areas()));
            }
        }
        let modelled = log_of(&model.trace, End::Exited(0), spec, Some(&placement));
        for (index, areas) in rest {
            let entry = modelled.entries[index].clone();
            heaps.sides.push(Side { entry, break_before: modelled.break_before(index), areas });
        }
        heaps.open_from = model.notes.iter().position(|note| note.doubt != Doubt::None);
        heaps
    }
}

impl Model<'_> {
    /// The heap and the mappings, with every block.
    fn areas(&self) -> Vec<Area> {
        let start = self.trace.heap_start;
        let header = self.placement.policy.header;
        let mut heap = Area { site: Site::Heap, label: None, length: 0, spans: Vec::new() };
        let mut holders = FxHashMap::default();
        let mut mappings = Vec::new();
        for (index, call) in self.trace.calls.iter().enumerate() {
            if let Some(payload) = call.result.filter(|_| call.role.gives_block())
                && let Some(&asked) = self.live.get(&payload)
            {
                holders.insert(payload, Holder { call: index, asked, harm: None });
            }
            for syscall in &call.syscalls {
                if syscall.sets_break() {
                    heap.length = syscall.result.saturating_sub(start);
                } else if syscall.sys == Sys::Mmap && self.live.contains_key(&(syscall.result + header)) {
                    mappings.push((index, syscall));
                }
            }
        }

        let mut blocks = self.blocks();
        // That engine keeps no list.
        if self.placement.policy.engine == Engine::Bump {
            for (&payload, &size) in &self.live {
                blocks.push(Block {
                    payload: payload - start,
                    capacity: self.placement.policy.round(size),
                    free: false,
                });
            }
        }
        for Block { payload, capacity, free } in blocks {
            let state = if free { State::Free } else { State::Used };
            let holder = holders.get(&(start + payload)).copied();
            heap.spans.push(Span { offset: payload.cast_signed(), length: capacity, state, holder });
        }

        let mut areas = vec![heap];
        for (maker, mmap) in mappings {
            let block = Span {
                offset: header.cast_signed(),
                length: self.heap.memory.header(mmap.result).size,
                state: State::Used,
                holder: holders.get(&(mmap.result + header)).copied(),
            };
            let site = Site::Mapping { maker: Some(maker), rank: 0 };
            areas.push(Area {
                site,
                label: None,
                length: in_pages(mmap.arguments[1], mmap.page()),
                spans: vec![block],
            });
        }
        areas
    }
}
