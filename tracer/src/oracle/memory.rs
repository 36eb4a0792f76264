//! Memory that holds only headers, and notes the syscalls that glibc would make.

use crate::calls::{Syscall, in_pages};
use osmem::{HUGE_PAGE, Header, Memory, Policy, Status};
use rustc_hash::{FxBuildHasher, FxHashMap};

const MAPPINGS_START: u64 = 1 << 56;
/// Few random sequences write more headers.
const USUAL_HEADERS: usize = 28;
/// Up to this many calls, walking the blocks is quicker than keeping an index of them.
const MOST_CALLS_UNINDEXED: usize = 200;

pub struct Simulated {
    pub syscalls: Vec<Syscall>,
    /// `None` until glibc's first `sbrk` has read it.
    program_break: Option<u64>,
    next_mapping: u64,
    headers: FxHashMap<u64, Header>,
    is_indexed: bool,
    /// An arena is aligned to its size, and its padding is no part of any log.
    pub heap_start: u64,
}

impl Simulated {
    /// `calls` is the most that it will serve.
    pub fn new(policy: &Policy, calls: usize) -> Self {
        Self {
            syscalls: Vec::new(),
            program_break: None,
            next_mapping: MAPPINGS_START,
            headers: FxHashMap::with_capacity_and_hasher(USUAL_HEADERS, FxBuildHasher),
            is_indexed: calls > MOST_CALLS_UNINDEXED,
            heap_start: (1u64 << 40).next_multiple_of((policy.arena_blocks * policy.max_block).max(1)),
        }
    }

    /// Puts the break anywhere, with no syscall.
    pub fn put_break(&mut self, at: u64) {
        self.program_break = Some(at);
    }

    /// What the header at an address says, if one was ever written there.
    pub fn status(&self, at: u64) -> Option<Status> {
        self.headers.get(&at).map(|header| header.status)
    }
}

impl Memory for Simulated {
    fn sbrk(&mut self, by: u64) -> Option<u64> {
        let old = self.program_break.unwrap_or_else(|| {
            self.syscalls.push(Syscall::brk(0, self.heap_start));
            self.heap_start
        });
        let new = old.checked_add(by).filter(|&new| new < MAPPINGS_START).unwrap_or(old);
        self.program_break = Some(new);
        if new != old {
            self.syscalls.push(Syscall::brk(new, new));
        }
        (new - old == by).then_some(old)
    }

    fn map(&mut self, length: u64, huge: bool) -> Option<u64> {
        let at = self.next_mapping;
        self.next_mapping = at.checked_add(in_pages(length, HUGE_PAGE))?;
        self.syscalls.push(Syscall::mmap(length, huge, at));
        Some(at)
    }

    fn unmap(&mut self, at: u64, length: u64) -> bool {
        self.headers.remove(&at);
        self.syscalls.push(Syscall::munmap(at, length));
        true
    }

    fn header(&self, at: u64) -> Header {
        self.headers.get(&at).copied().unwrap_or_default()
    }

    fn set_header(&mut self, at: u64, header: Header) {
        self.headers.insert(at, header);
    }

    fn keeps_links(&self) -> bool {
        self.is_indexed
    }

    fn copy(&mut self, _: u64, _: u64, _: u64) {}

    fn zero(&mut self, _: u64, _: u64) {}
}
