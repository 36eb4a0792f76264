//! Memory syscalls: carries out the planner's decision, picks the request that is to fail, and logs what happened.

use super::execution::Execution;
use super::family::Pending;
use crate::backend::ledger::{Ledger, Size};
use crate::backend::planner::{self, Decision};
use crate::backend::requests::{Asker, shortage_error};
use crate::base::limits::Limit;
use crate::calls::{Halt, Sys, Syscall};
use crate::sys::{Pid, Registers, Stopped, machine};

const SMALL_GROWTH: u64 = 1 << 20;
/// Too few to reach the kernel's limit on the number of mappings, past which `brk` fails too.
const FEW_SYSCALLS: usize = 1000;

impl Execution<'_> {
    pub fn enter_memory(&mut self, tracee: Stopped, mut registers: Registers, sys: Sys) {
        let syscall = Syscall { sys, arguments: registers.arguments(), result: 0, refused: false };
        let asker = Asker {
            ledger: self.family.ledger(tracee.pid),
            held: self.family.held(),
            is_loaded: self.collector.run.loaded,
            is_logged: self.family.is_logged(tracee.pid),
        };
        match self.requests.decide(self.task, &syscall, asker) {
            Decision::Pass => self.pass(tracee, &registers, syscall),
            Decision::Place { arguments, .. } => {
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
        if planner::met_shortage(&syscall, ledger) && !self.task.rig.may_be_refused(&syscall, ledger) {
            return self.abandon(shortage_error(&syscall));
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
        if planner::exceeds(self.family.held(), self.task.rig.most_granted()) {
            self.halt(Halt::Limit(Limit::Memory));
        }
    }

    /// Each stop is dear, so a syscall's exit is awaited only if it can tell something.
    fn pass(&mut self, tracee: Stopped, registers: &Registers, syscall: Syscall) {
        let ledger = self.family.ledger(tracee.pid);
        if !self.task.logs(&syscall) && ledger.growth(&syscall) == Size::default() {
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

    fn log(&mut self, thread: Pid, registers: &Registers, syscall: Syscall) {
        if self.task.logs(&syscall) && self.family.is_logged(thread) {
            self.reader.add_syscall(&self.channels.ring, registers.thread(), syscall);
            self.drain();
        }
    }
}
