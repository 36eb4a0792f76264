//! Memory syscalls: carries out the planner's decision, picks the request that is to fail, and logs what happened.

use super::execution::Execution;
use super::family::Pending;
use crate::backend::ledger::{Ledger, Size};
use crate::backend::planner::{self, Decision};
use crate::backend::requests::{Asker, shortage_error};
use crate::backend::spec_pages::{self, Remedy};
use crate::base::limits::Limit;
use crate::calls::{Halt, Sys, Syscall};
use crate::sys::{Pid, Registers, Stopped, machine};

const SMALL_GROWTH: u64 = 1 << 20;
/// Too few to reach the kernel's limit on the number of mappings, past which `brk` fails too.
const FEW_SYSCALLS: usize = 1000;

impl Execution<'_> {
    pub fn enter_memory(&mut self, tracee: Stopped, registers: Registers, sys: Sys) {
        let syscall = Syscall { sys, arguments: registers.arguments(), result: 0, refused: false };
        let asker = Asker {
            ledger: self.family.ledger(tracee.pid),
            held: self.family.held(),
            is_loaded: self.collector.run.loaded,
            is_logged: self.family.is_logged(tracee.pid),
        };
        match self.requests.decide(self.task, &syscall, asker) {
            Decision::Pass => self.carry_out(tracee, registers, syscall, syscall.arguments),
            Decision::Place { arguments, .. } => self.carry_out(tracee, registers, syscall, arguments),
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

    pub fn leave_memory(
        &mut self,
        tracee: &Stopped,
        mut registers: Registers,
        mut syscall: Syscall,
        offset: Option<u64>,
    ) {
        syscall.result = registers.result();
        syscall.result = spec_pages::result_with(offset.unwrap_or(0), &syscall);
        let ledger = self.family.ledger_mut(tracee.pid);
        if planner::met_shortage(&syscall, ledger) && !self.task.rig.may_be_refused(&syscall, ledger) {
            return self.abandon(shortage_error(&syscall));
        }
        ledger.account(&syscall);
        self.log(tracee.pid, &registers, syscall);
        // Several threads may have asked at once.
        self.check_memory();
        // A program may count on a syscall leaving its arguments alone.
        if offset.is_some() {
            registers.restore_arguments(syscall.arguments);
            registers.set_result(syscall.result);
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

    /// `arguments` are those that the planner chose.
    fn carry_out(&mut self, tracee: Stopped, mut registers: Registers, syscall: Syscall, arguments: [u64; 6]) {
        let ledger = self.family.ledger(tracee.pid);
        let translation = spec_pages::translate(&Syscall { arguments, ..syscall }, ledger, self.requests.host_page);
        for range in translation.cleared {
            tracee.clear(range);
        }
        match translation.remedy {
            Remedy::Make { arguments, .. } if arguments == syscall.arguments => self.pass(tracee, &registers, syscall),
            Remedy::Make { arguments, offset } => {
                registers.set_arguments(arguments);
                tracee.set_registers(&registers);
                self.family.set_pending(tracee.pid, Pending::Memory { syscall, offset: Some(offset) });
                tracee.finish_syscall();
            }
            Remedy::Answer { result, refused } => {
                let syscall = Syscall { result, refused, ..syscall };
                self.family.ledger_mut(tracee.pid).account(&syscall);
                self.log(tracee.pid, &registers, syscall);
                tracee.skip_syscall(registers, result);
            }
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
            self.family.set_pending(tracee.pid, Pending::Memory { syscall, offset: None });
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
