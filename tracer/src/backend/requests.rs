//! Puts a test's memory syscalls to the planner, and remembers what it needs from one to the next.

use super::driver::Task;
use super::ledger::{Ledger, Size};
use super::planner::{self, Decision, Terms};
use crate::base::error::Error;
use crate::calls::Syscall;
use crate::calls::protocol::FLAG_HANDS_OFF;
use crate::sys::arch::{MAPPINGS_START, clear_of_heaps, host_page};
use crate::sys::machine;

#[derive(Clone, Copy)]
pub(super) struct Requests {
    /// How many there were since the library loaded.
    pub made: usize,
    /// Memory syscalls of any kind.
    pub seen: usize,
    pub host_page: u64,
    next_mapping: u64,
}

/// The process that makes a syscall.
pub(super) struct Asker<'a> {
    pub ledger: &'a Ledger,
    /// What its test holds, in all of its processes.
    pub held: Size,
    /// Nothing is made to fail while the library loads.
    pub is_loaded: bool,
    /// It is not a fork of the test.
    pub is_logged: bool,
}

impl Requests {
    pub fn new() -> Self {
        Self { made: 0, seen: 0, host_page: host_page(), next_mapping: MAPPINGS_START }
    }

    pub fn decide(&mut self, task: Task, syscall: &Syscall, asker: Asker) -> Decision {
        let job = task.job;
        let counts = asker.is_loaded && asker.is_logged && planner::is_request(syscall, asker.ledger);
        let terms = Terms {
            limit: task.rig.most_granted(),
            held: asker.held,
            next_mapping: self.next_mapping,
            host_page: self.host_page,
            guarded: asker.is_loaded && job.flags & FLAG_HANDS_OFF == 0,
            doomed: counts && job.fail_request == Some(self.made),
            refuse_excess: asker.is_loaded && job.refuse_excess,
        };
        self.seen += 1;
        self.made += usize::from(counts);
        let decision = planner::decide(syscall, asker.ledger, &terms);
        if decision == Decision::Halt && task.rig.overcommits {
            return Decision::Forbid { result: planner::refusal(syscall, asker.ledger) };
        }
        if let Decision::Place { next_mapping, .. } = decision {
            self.next_mapping = clear_of_heaps(next_mapping);
        }
        decision
    }
}

/// For a syscall that the planner allowed and the kernel had no memory for.
pub(super) fn shortage_error(syscall: &Syscall) -> Error {
    machine::out_of_memory(&format!("the kernel refused a test's {}, within the memory limit", syscall.sys.name()))
}
