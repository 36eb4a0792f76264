//! Counts, in memory that depends on the live blocks and not on the number of calls.

use super::hooks::{Function, Functions};
use crate::calls::{Budget, Call, Counts, Role, Sys, Syscall, in_pages};
use crate::results::{Cause, Usage};
use rustc_hash::FxHashMap;

/// Beyond this many kinds of call, further sizes are counted together.
const MOST_CAUSES: usize = 4096;
const OFFENDERS_KEPT: usize = 10;

/// What one process holds.
#[derive(Clone, Default)]
pub struct Heap {
    blocks: FxHashMap<u64, u64>,
    live_bytes: u64,
    kernel_bytes: u64,
}

impl Heap {
    #[inline]
    pub fn remove(&mut self, block: u64) -> Option<u64> {
        self.blocks.remove(&block).inspect(|size| self.live_bytes = self.live_bytes.wrapping_sub(*size))
    }

    #[inline]
    fn insert(&mut self, block: u64, size: u64) {
        self.live_bytes = self.live_bytes.wrapping_add(size).wrapping_sub(self.blocks.insert(block, size).unwrap_or(0));
    }
}

impl Usage {
    pub fn new(functions: &Functions, budget: &Budget) -> Self {
        let none = Counts::zeroes(Sys::ALL.len());
        Self {
            calls: functions.all.iter().map(|function| (function.name().into(), 0)).collect(),
            inside: none.clone(),
            outside: none.clone(),
            requested_bytes: 0,
            peak_live_bytes: 0,
            peak_kernel_bytes: 0,
            causes: FxHashMap::default(),
            offenders: vec![Vec::new(); budget.0.len()],
            blamed: none,
        }
    }

    pub(super) fn inside(&mut self, heap: &mut Heap, syscall: &Syscall, old_break: u64) {
        self.inside.add(syscall.sys, 1);
        let [_, length, new_length, ..] = syscall.arguments.map(|bytes| in_pages(bytes, osmem::PAGE));
        let (gained, returned) = match syscall.sys {
            _ if syscall.failed() => (0, 0),
            Sys::Brk if old_break > 0 => (syscall.result, old_break),
            Sys::Mmap if !syscall.has_flag(libc::MAP_FIXED) => (length, 0),
            Sys::Munmap => (0, length),
            Sys::Mremap => (new_length, length),
            _ => (0, 0),
        };
        heap.kernel_bytes = heap.kernel_bytes.saturating_add(gained).saturating_sub(returned);
        self.peak_kernel_bytes = self.peak_kernel_bytes.max(heap.kernel_bytes);
    }

    /// `given` is the size of the block that it was passed.
    #[inline]
    pub(super) fn call(&mut self, function: usize, call: &Call, given: Option<u64>, heap: Option<&mut Heap>) {
        self.calls[function].1 += 1;
        let size = call.role.request(call.arguments).unwrap_or(u64::MAX);
        self.requested_bytes += u128::from(size);
        let Some(heap) = heap.filter(|_| call.role.gives_block()) else { return };
        match (call.result, given) {
            (Some(0), Some(kept)) if size > 0 => heap.insert(call.arguments[0], kept),
            (Some(0) | None, _) => {}
            (Some(block), _) => heap.insert(block, size),
        }
        self.peak_live_bytes = self.peak_live_bytes.max(heap.live_bytes);
    }

    /// For a call that made syscalls. `lines` are its lines in the log.
    pub(super) fn blame(&mut self, function: &Function, call: &Call, given: Option<u64>, budget: &Budget, lines: &str) {
        let size = match call.role {
            Role::Free => given.map_or("...".into(), |size| format!("a block of {size}")),
            Role::Setup => call.arguments[0].to_string(),
            role => role.request(call.arguments).map_or("...".into(), |size| size.to_string()),
        };
        let name = Some(format!("{}({size})", function.name()))
            .filter(|name| self.causes.len() < MOST_CAUSES || self.causes.contains_key(name));
        let cause = self.causes.entry(name.unwrap_or_else(|| format!("{}(other sizes)", function.name())));
        let cause = cause.or_insert_with(|| Cause { calls: 0, syscalls: Counts::zeroes(0) });
        cause.calls += 1;
        for syscall in &call.syscalls {
            cause.syscalls.add(syscall.sys, 1);
            self.blamed.add(syscall.sys, 1);
        }
        for (rule, offenders) in budget.0.iter().zip(&mut self.offenders) {
            let took_part = call.syscalls.iter().any(|syscall| syscall.sys == rule.sys);
            if took_part && offenders.len() < OFFENDERS_KEPT && rule.is_exceeded_by(self.blamed.get(rule.sys)) {
                offenders.push(lines.into());
            }
        }
    }
}
