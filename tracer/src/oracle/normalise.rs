//! Takes out of a trace what its spec leaves open, so that equal behaviour gives an equal log.

use crate::calls::{Call, Sys, Syscall, Trace, in_pages};
use crate::spec::{Compare, Spec};
use osmem::{Engine, PAGE, Policy};
use regex::Regex;
use rustc_hash::FxHashMap;
use std::sync::LazyLock;

pub fn normalise(mut trace: Trace, spec: &Spec, policy: &Policy) -> Trace {
    if spec.checks.compare == Compare::Exact {
        // The course's logs hide `mremap` and have no name for huge pages.
        for call in &mut trace.calls {
            call.syscalls.retain(|syscall| syscall.sys <= Sys::Munmap);
            if policy.huge_malloc == 0 {
                call.syscalls.iter_mut().for_each(|syscall| syscall.arguments[3] &= !(libc::MAP_HUGETLB as u64));
            }
        }
        return trace;
    }
    if policy.engine == Engine::Arena {
        drop_arena_padding(&mut trace, policy);
    } else if !policy.has_region() {
        trace.heap_start = policy.round(trace.heap_start);
    }
    let (mut program_break, mut pages) = (trace.heap_start, FxHashMap::default());
    for call in &mut trace.calls {
        let made: Vec<_> = call.syscalls.drain(..).filter(|syscall| !syscall.failed()).collect();
        let of = |sys| made.iter().filter(move |syscall| syscall.sys == sys);
        let moves: Vec<_> = of(Sys::Brk).filter(|brk| brk.arguments[0] != 0).collect();
        if policy.engine == Engine::Arena && moves.len() > 2 {
            call.syscalls.extend(moves);
        } else if let Some(last) = moves.last().filter(|last| last.result != program_break) {
            program_break = last.result;
            call.syscalls.push(**last);
        }
        // An allocator with a region may keep its own lists wherever it likes.
        if !policy.has_region() {
            for mmap in of(Sys::Mmap) {
                pages.insert(mmap.result, mmap.page());
                call.syscalls.push(Syscall::mmap(
                    in_pages(mmap.arguments[1], mmap.page()),
                    mmap.page() > PAGE,
                    mmap.result,
                ));
            }
            for &Syscall { arguments: [at, length, ..], .. } in of(Sys::Munmap) {
                call.syscalls.push(Syscall::munmap(at, in_pages(length, pages.get(&at).copied().unwrap_or(PAGE))));
            }
        }
        normalise_printed(call, trace.heap_start);
    }
    trace
}

/// Starts the heap at the arena, and ends it there, if the arena was made as the spec allows.
fn drop_arena_padding(trace: &mut Trace, policy: &Policy) {
    let (start, length) = (trace.heap_start, policy.arena_blocks * policy.max_block);
    let is_move = |syscall: &Syscall| syscall.sys == Sys::Brk && syscall.arguments[0] != 0 && !syscall.failed();
    let Some(making) = trace.calls.iter().position(|call| call.syscalls.iter().any(is_move)) else { return };
    let Some(last) = trace.calls[making].syscalls.iter().rposition(is_move) else { return };
    let end = trace.calls[making].syscalls[last].result;
    if !(length..=2 * length).contains(&end.wrapping_sub(start)) {
        return;
    }
    let mut payloads = trace.calls.iter().filter(|call| call.role.gives_block()).filter_map(|call| call.result);
    let first =
        payloads.find(|payload| (start..end).contains(payload)).map(|payload| payload.wrapping_sub(policy.header));
    trace.heap_start = first.filter(|base| (start..=end - length).contains(base)).unwrap_or(end - length);
    trace.calls[making].syscalls[last] = Syscall::brk(trace.heap_start + length, trace.heap_start + length);
}

fn normalise_printed(call: &mut Call, heap_start: u64) {
    /// The lab's staff left these traces in their own solutions.
    static STAFF_TRACE: LazyLock<Regex> = LazyLock::new(|| {
        let lines = [
            r"Adding partition\[\+ *-?[0-9]+\] at Level \[[0-9]+\]",
            r"\tBuddy \[\+ *-?[0-9]+\] (found|not found|not found or cant merge)!",
            r"Inserting before \[\+ *-?[0-9]+\]",
            r"S: minIdx\[[0-9]+\] maxIdx\[[0-9]+\]",
        ];
        Regex::new(&format!("(?m)^({})\n", lines.join("|"))).expect("the pattern is valid")
    });
    call.printed = call.printed.take().filter(|_| call.role.prints()).map(|text| {
        let text = text.replace(&format!("{heap_start:#x}"), "HeapStart");
        let may_trace = ["Adding", "Buddy", "Inserting", "S: "].iter().any(|start| text.contains(start));
        if may_trace { STAFF_TRACE.replace_all(&text, "").into_owned() } else { text }
    });
}
