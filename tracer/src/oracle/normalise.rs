//! Labels a trace, and leaves out what its spec leaves open, so that equal behaviour gives an equal log.

use crate::calls::{Call, End, Labels, Log, Sys, Syscall, Trace, in_pages};
use crate::spec::{Compare, Interface, Placement, Spec};
use osmem::{Engine, PAGE, Policy};
use rustc_hash::FxHashMap;

/// Takes calls one by one, and gives what their syscalls add up to.
struct Effects<'a> {
    policy: &'a Policy,
    heap_start: u64,
    program_break: u64,
    /// The page size of each mapping, by its start.
    pages: FxHashMap<u64, u64>,
    /// The call that made the arena, and where the arena ends without its padding.
    arena: Option<(usize, u64)>,
}

/// Without a placement model, nothing is left out.
pub fn log_of(trace: &Trace, end: End, spec: &Spec, placement: Option<&Placement>) -> Log {
    let signatures = &spec.signatures;
    let mut labels = Labels::new(trace.heap_start);
    let mut entries = Vec::with_capacity(trace.calls.len());
    match placement {
        None => entries.extend(trace.calls.iter().map(|call| labels.call(call, signatures))),
        Some(Placement { compare: Compare::Exact, policy, .. }) => {
            for call in &trace.calls {
                entries.push(labels.call_with(call, &as_in_course_logs(call, policy), signatures));
            }
        }
        Some(Placement { compare: Compare::Effects, policy, .. }) => {
            let mut effects = Effects::new(trace, policy);
            labels.heap_start = effects.heap_start;
            for (index, call) in trace.calls.iter().enumerate() {
                let mut entry = labels.call_with(call, &effects.of(index, call), signatures);
                entry.printed = printed(call, effects.heap_start, spec.interface);
                entries.push(entry);
            }
        }
    }
    Log { opening: trace.opening, entries, end }
}

/// The course's logs hide `mremap` and have no name for huge pages.
fn as_in_course_logs(call: &Call, policy: &Policy) -> Vec<Syscall> {
    let mut shown: Vec<_> = call.syscalls.iter().filter(|syscall| syscall.sys.is_in_course_logs()).copied().collect();
    if policy.huge_malloc == 0 {
        for syscall in &mut shown {
            syscall.arguments[3] &= !(libc::MAP_HUGETLB as u64);
        }
    }
    shown
}

fn printed(call: &Call, heap_start: u64, interface: &Interface) -> Option<String> {
    if !call.role.prints() {
        return None;
    }
    let text = call.printed.as_ref()?.replace(&format!("{heap_start:#x}"), "HeapStart");
    Some(text.split_inclusive('\n').filter(|line| !interface.ignores(line)).collect())
}

impl<'a> Effects<'a> {
    fn new(trace: &Trace, policy: &'a Policy) -> Self {
        let mut heap_start = trace.heap_start;
        let mut arena = None;
        if policy.engine == Engine::Arena {
            if let Some((making, start)) = find_arena(trace, policy) {
                heap_start = start;
                arena = Some((making, start + policy.arena_blocks * policy.max_block));
            }
        } else if !policy.has_region() {
            heap_start = policy.round(heap_start);
        }
        Self { policy, heap_start, program_break: heap_start, pages: FxHashMap::default(), arena }
    }

    fn of(&mut self, index: usize, call: &Call) -> Vec<Syscall> {
        let mut effects = self.break_moves(index, call);
        // An allocator with a region may keep its own lists wherever it likes.
        if self.policy.has_region() {
            return effects;
        }
        let done = |sys| call.syscalls.iter().filter(move |syscall| syscall.sys == sys && !syscall.failed());
        for mmap in done(Sys::Mmap) {
            let page = mmap.page();
            self.pages.insert(mmap.result, page);
            effects.push(Syscall::mmap(in_pages(mmap.arguments[1], page), page > PAGE, mmap.result));
        }
        for munmap in done(Sys::Munmap) {
            let [start, length, ..] = munmap.arguments;
            let page = self.pages.get(&start).copied().unwrap_or(PAGE);
            effects.push(Syscall::munmap(start, in_pages(length, page)));
        }
        effects
    }

    /// The call's net move, if it has one. An arena may take at most two moves, so more than that are all shown.
    fn break_moves(&mut self, index: usize, call: &Call) -> Vec<Syscall> {
        let mut moves: Vec<_> = call.syscalls.iter().filter(|syscall| syscall.sets_break()).copied().collect();
        if let (Some((making, end)), Some(last)) = (self.arena, moves.last_mut())
            && making == index
        {
            *last = Syscall::brk(end, end);
        }
        if self.policy.engine == Engine::Arena && moves.len() > 2 {
            return moves;
        }
        match moves.last() {
            Some(&last) if last.result != self.program_break => {
                self.program_break = last.result;
                vec![last]
            }
            _ => Vec::new(),
        }
    }
}

/// The call that made the arena and the arena's start, if it was made as the spec allows.
fn find_arena(trace: &Trace, policy: &Policy) -> Option<(usize, u64)> {
    let length = policy.arena_blocks * policy.max_block;
    let start = trace.heap_start;
    let making = trace.calls.iter().position(|call| call.syscalls.iter().any(Syscall::sets_break))?;
    let end = trace.calls[making].syscalls.iter().rfind(|syscall| syscall.sets_break())?.result;
    if !(length..=2 * length).contains(&end.wrapping_sub(start)) {
        return None;
    }
    let mut payloads = trace.calls.iter().filter(|call| call.role.gives_block()).filter_map(|call| call.result);
    let first_payload = payloads.find(|payload| (start..end).contains(payload));
    let first_header = first_payload.map(|payload| payload.wrapping_sub(policy.header));
    let latest_start = end - length;
    Some((making, first_header.filter(|header| (start..=latest_start).contains(header)).unwrap_or(latest_start)))
}
