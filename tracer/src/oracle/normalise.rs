//! Labels a trace, and leaves out what its spec leaves open, so that equal behaviour gives an equal log.

use crate::calls::{Call, End, Entry, Labels, Log, Role, Statistics, Sys, Syscall, Trace, Value, in_pages};
use crate::spec::{Compare, Interface, Placement, Spec};
use osmem::{Engine, Locking, PAGE, Policy};
use rustc_hash::FxHashMap;

/// Takes calls one by one, and gives what their syscalls add up to.
struct Effects<'a> {
    policy: &'a Policy,
    heap_start: u64,
    program_break: u64,
    /// The page size of each mapping, by its start.
    pages: FxHashMap<u64, u64>,
    arena: Option<Arena>,
}

/// An arena without its padding.
#[derive(Clone, Copy)]
struct Arena {
    start: u64,
    end: u64,
    /// The call that made it, unless it was there before the first.
    maker: Option<usize>,
}

/// Without a placement model, nothing is left out.
pub fn log_of(trace: &Trace, end: End, spec: &Spec, placement: Option<&Placement>) -> Log {
    let signatures = &spec.signatures;
    let mut labels = Labels::new(trace.heap_start);
    let mut entries = Vec::with_capacity(trace.calls.len());
    let mut opening = trace.opening;
    match placement {
        None => {
            labels = Labels::with_early_mappings(trace);
            entries.extend(trace.calls.iter().map(|call| labels.call(call, signatures)));
        }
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
                entry.printed = printed(call, effects.heap_start, spec.interface, policy);
                entries.push(entry);
            }
            if spec.has_statistics() {
                put_footers_in_front(&mut entries, policy);
                supply_header_size(&mut opening, &mut entries, policy.header);
            }
        }
    }
    Log { opening, entries, end }
}

/// Part of a block's metadata may follow its payload. A log shows each payload as if all of it came first, going by
/// the first block on the heap and the first mapping.
fn put_footers_in_front(entries: &mut [Entry], policy: &Policy) {
    let footer = |offset| policy.header.checked_sub(offset).filter(|rest| rest.is_multiple_of(policy.alignment));
    let mut on_heap = None;
    let mut in_mapping = None;
    for entry in entries {
        for value in entry.arguments.iter_mut().chain([&mut entry.result]) {
            let (offset, measured) = match value {
                Value::Heap(offset) => (offset, &mut on_heap),
                Value::Mapped(_, offset) => (offset, &mut in_mapping),
                _ => continue,
            };
            *offset = offset.wrapping_add(*measured.get_or_insert(footer(*offset).unwrap_or(0)));
        }
    }
}

/// The header's size may be given as 0 for as long as the heap has no header.
fn supply_header_size(opening: &mut Option<Statistics>, entries: &mut [Entry], header: u64) {
    let before_heap = entries.iter_mut().take_while(|entry| !matches!(entry.result, Value::Heap(_)));
    for [.., size] in before_heap.map(|entry| &mut entry.statistics).chain([opening]).flatten() {
        if *size == Some(0) {
            *size = Some(header);
        }
    }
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

fn printed(call: &Call, heap_start: u64, interface: &Interface, policy: &Policy) -> Option<String> {
    if !call.role.prints() {
        return None;
    }
    // The lab asks for no statistics of a threaded allocator, and does not forbid them.
    if call.role == Role::PrintStatistics && policy.locking != Locking::None {
        return Some(String::new());
    }
    let text = call.printed.as_ref()?.replace(&format!("{heap_start:#x}"), "HeapStart");
    Some(text.split_inclusive('\n').filter(|line| !interface.ignores(line)).collect())
}

impl<'a> Effects<'a> {
    fn new(trace: &Trace, policy: &'a Policy) -> Self {
        let mut heap_start = trace.heap_start;
        let mut arena = None;
        if policy.engine == Engine::Arena {
            arena = find_arena(trace, policy);
            heap_start = arena.map_or(heap_start, |arena| arena.start);
        } else if !policy.has_region() {
            heap_start = policy.round(heap_start);
        }
        Self { policy, heap_start, program_break: heap_start, pages: FxHashMap::default(), arena }
    }

    fn of(&mut self, index: usize, call: &Call) -> Vec<Syscall> {
        let mut effects = Vec::from_iter(self.break_move(index, call));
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

    /// The call's net move, if it has one.
    fn break_move(&mut self, index: usize, call: &Call) -> Option<Syscall> {
        let mut last = *call.syscalls.iter().rfind(|syscall| syscall.sets_break())?;
        if let Some(Arena { end, maker, .. }) = self.arena
            && maker == Some(index)
        {
            last = Syscall::brk(end, end);
        }
        if last.result == self.program_break {
            return None;
        }
        self.program_break = last.result;
        Some(last)
    }
}

/// Gives `None` unless the break has gained as much as the spec allows for one.
fn find_arena(trace: &Trace, policy: &Policy) -> Option<Arena> {
    let length = policy.arena_blocks * policy.max_block;
    let maker = trace.calls.iter().position(|call| call.syscalls.iter().any(Syscall::sets_break));
    let gained = match maker {
        Some(maker) => trace.heap_start..trace.calls[maker].syscalls.iter().rfind(|call| call.sets_break())?.result,
        None => trace.first_break()..trace.heap_start,
    };
    if !(length..=2 * length).contains(&gained.end.wrapping_sub(gained.start)) {
        return None;
    }
    let mut payloads = trace.calls.iter().filter(|call| call.role.gives_block()).filter_map(|call| call.result);
    let first_payload = payloads.find(|payload| gained.contains(payload));
    let latest_start = gained.end - length;
    // With a footer, less than a whole header lies in front of the first payload.
    let first_header = first_payload.map(|payload| payload.saturating_sub(policy.header).max(gained.start));
    let start = first_header.map_or(latest_start, |header| header.min(latest_start));
    Some(Arena { start, end: start + length, maker })
}
