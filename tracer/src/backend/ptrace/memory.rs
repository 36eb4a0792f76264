//! Memory syscalls: carries out the planner's decision, picks the request that is to fail, and logs what happened.

use super::execution::Execution;
use super::family::Pending;
use crate::backend::ledger::{Ledger, Size};
use crate::backend::planner::{self, Decision, Terms};
use crate::base::limits::Limit;
use crate::calls::protocol::FLAG_HANDS_OFF;
use crate::calls::{Halt, Sys, Syscall};
use crate::sys::arch::MAPPINGS_START;
use crate::sys::{Pid, Registers, Stopped, machine};

const SMALL_GROWTH: u64 = 1 << 20;
/// Too few to reach the kernel's limit on the number of mappings, past which `brk` fails too.
const FEW_SYSCALLS: usize = 1000;

/// What the planner has to remember from one request to the next.
#[derive(Clone, Copy)]
pub(super) struct Requests {
    /// How many there were since the library loaded.
    pub made: usize,
    /// Memory syscalls of any kind.
    seen: usize,
    next_mapping: u64,
}

impl Requests {
    pub fn new() -> Self {
        Self { made: 0, seen: 0, next_mapping: MAPPINGS_START }
    }
}

impl Execution<'_> {
    pub fn enter_memory(&mut self, tracee: Stopped, mut registers: Registers, sys: Sys) {
        let syscall = Syscall { sys, arguments: registers.arguments(), result: 0, refused: false };
        self.requests.seen += 1;
        let terms = self.terms_for(tracee.pid, &syscall);
        match planner::decide(&syscall, self.family.ledger(tracee.pid), &terms) {
            Decision::Pass => self.pass(tracee, &registers, syscall),
            Decision::Place { arguments, next_mapping } => {
                self.requests.next_mapping = next_mapping;
                registers.set_arguments(arguments);
                tracee.set_registers(&registers);
                self.family.set_pending(tracee.pid, Pending::Memory { syscall, placed: true });
                tracee.finish_syscall();
            }
            Decision::Refuse { result } => {
                self.log(tracee.pid, &registers, Syscall { result, refused: true, ..syscall });
                tracee.skip_syscall(registers, result);
            }
            Decision::Forbid { result } => {
                self.log(tracee.pid, &registers, Syscall { result, ..syscall });
                tracee.skip_syscall(registers, result);
            }
            Decision::Halt => self.halt(Halt::Limit(Limit::Memory)),
        }
    }

    pub fn leave_memory(&mut self, tracee: &Stopped, mut registers: Registers, syscall: Syscall, placed: bool) {
        let syscall = Syscall { result: registers.result(), ..syscall };
        let ledger = self.family.ledger_mut(tracee.pid);
        if planner::met_shortage(&syscall, ledger) {
            let problem = format!("the kernel refused a test's {}, within the memory limit", syscall.sys.name());
            return self.abandon(machine::out_of_memory(&problem));
        }
        ledger.account(&syscall);
        self.log(tracee.pid, &registers, syscall);
        // Several threads may have asked at once.
        self.check_memory();
        // A program may count on a syscall leaving its arguments alone.
        if placed {
            registers.restore_arguments(syscall.arguments);
            tracee.set_registers(&registers);
        }
    }

    /// For memory that comes with no syscall.
    pub fn charge_memory(&mut self, thread: Pid, bytes: u64) {
        let ledger = self.family.ledger_mut(thread);
        ledger.size = ledger.size.plus(Size::of_memory(bytes));
        self.check_memory();
    }

    pub fn check_memory(&mut self) {
        if planner::exceeds(self.family.held(), self.task.tracing.limits.memory) {
            self.halt(Halt::Limit(Limit::Memory));
        }
    }

    /// Each stop is dear, so a syscall's exit is awaited only if it can tell something.
    fn pass(&mut self, tracee: Stopped, registers: &Registers, syscall: Syscall) {
        let ledger = self.family.ledger(tracee.pid);
        if !self.is_wanted(&syscall) && ledger.growth(&syscall) == Size::default() {
            tracee.resume();
        } else if self.family.has_one_thread()
            && let Some(result) =
                planner::certain_result(&syscall, ledger).or_else(|| self.certain_break(&syscall, ledger))
        {
            let syscall = Syscall { result, ..syscall };
            self.family.ledger_mut(tracee.pid).account(&syscall);
            self.log(tracee.pid, registers, syscall);
            tracee.resume();
        } else {
            self.family.set_pending(tracee.pid, Pending::Memory { syscall, placed: false });
            tracee.finish_syscall();
        }
    }

    /// The result of a `brk` that grows the heap a little, where nothing could make it fail.
    fn certain_break(&self, syscall: &Syscall, ledger: &Ledger) -> Option<u64> {
        let wanted = syscall.arguments[0];
        let is_certain = syscall.sys == Sys::Brk
            && (1..=SMALL_GROWTH).contains(&ledger.growth(syscall).memory)
            && ledger.has_room_for_break(wanted)
            && self.requests.seen < FEW_SYSCALLS
            && machine::always_grants_memory();
        is_certain.then_some(wanted)
    }

    /// Also counts the request. Nothing is made to fail while the library loads.
    fn terms_for(&mut self, thread: Pid, syscall: &Syscall) -> Terms {
        let job = self.task.job;
        let loaded = self.collector.run.loaded;
        let counts =
            loaded && self.family.is_logged(thread) && planner::is_request(syscall, self.family.ledger(thread));
        let doomed = counts && job.fail_request == Some(self.requests.made);
        self.requests.made += usize::from(counts);
        Terms {
            limit: self.task.tracing.limits.memory,
            held: self.family.held(),
            next_mapping: self.requests.next_mapping,
            guarded: loaded && job.flags & FLAG_HANDS_OFF == 0,
            doomed,
            refuse_excess: loaded && job.refuse_excess,
        }
    }

    /// Whether a syscall belongs among those of its call.
    fn is_wanted(&self, syscall: &Syscall) -> bool {
        match syscall.sys {
            Sys::Brk | Sys::Mmap | Sys::Munmap | Sys::Mremap => true,
            Sys::Madvise | Sys::Mprotect => syscall.refused || self.task.tracing.watched.contains(&syscall.sys),
        }
    }

    fn log(&mut self, thread: Pid, registers: &Registers, syscall: Syscall) {
        if self.is_wanted(&syscall) && self.family.is_logged(thread) {
            self.reader.add_syscall(&self.channels.ring, registers.thread(), syscall);
            self.drain();
        }
    }
}
