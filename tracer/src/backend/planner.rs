//! A test's memory: how much of it there is, and where its mappings go.

use crate::calls::{Sys, Syscall, in_pages};
use osmem::{HUGE_PAGE, PAGE};
use rustc_hash::FxHashMap;

/// Mappings are steered here, with a gap after each, so that an overrun always
/// faults and no address is ever used twice.
const MAPPINGS_START: u64 = 0x3000_0000_0000;
const GAP: u64 = 16 * PAGE;
/// `MAP_HUGETLB` and the bits that choose a page size.
const HUGE_BITS: u64 = libc::MAP_HUGETLB as u64 | 0x3f << 26;

pub struct MappingPlanner {
    /// Bytes of heap and of anonymous mappings.
    pub held: u64,
    next_mapping: u64,
    huge_mappings: FxHashMap<u64, u64>,
}

/// The bytes that a syscall would add.
pub fn growth(syscall: &Syscall, program_break: u64) -> u64 {
    let [first, length, new_length, ..] = syscall.arguments;
    match syscall.sys {
        Sys::Brk if program_break > 0 => first.saturating_sub(program_break),
        Sys::Mmap if syscall.has_flag(libc::MAP_ANONYMOUS) => in_pages(length, PAGE),
        Sys::Mremap => new_length.saturating_sub(length),
        _ => 0,
    }
}

impl MappingPlanner {
    pub fn new() -> Self {
        Self { held: 0, next_mapping: MAPPINGS_START, huge_mappings: FxHashMap::default() }
    }

    /// For a syscall that has returned. `program_break` is the one before it.
    pub fn account(&mut self, syscall: &Syscall, program_break: u64) {
        let returned = match syscall.sys {
            _ if syscall.failed() => return,
            Sys::Munmap => in_pages(syscall.arguments[1], PAGE),
            Sys::Brk => program_break.saturating_sub(syscall.result),
            _ => 0,
        };
        self.held = (self.held + growth(syscall, program_break)).saturating_sub(returned);
    }

    /// The arguments that the kernel gets. Few machines reserve huge pages, so
    /// a huge mapping is an ordinary one of the same length and alignment.
    pub fn steer(&mut self, syscall: &Syscall, guarded: bool) -> [u64; 6] {
        let mut arguments = syscall.arguments;
        let huge = syscall.page() == HUGE_PAGE;
        if syscall.has_flag(libc::MAP_ANONYMOUS) && arguments[0] == 0 && (guarded || huge) {
            arguments[0] = in_pages(self.next_mapping, syscall.page());
            self.next_mapping = arguments[0] + in_pages(arguments[1], syscall.page()) + GAP;
        }
        if huge {
            (arguments[1], arguments[3]) = (in_pages(arguments[1], HUGE_PAGE), arguments[3] & !HUGE_BITS);
            self.huge_mappings.insert(arguments[0], arguments[1]);
        }
        if syscall.sys == Sys::Munmap
            && self.huge_mappings.remove(&arguments[0]) == Some(in_pages(arguments[1], HUGE_PAGE))
        {
            arguments[1] = in_pages(arguments[1], HUGE_PAGE);
        }
        arguments
    }
}
