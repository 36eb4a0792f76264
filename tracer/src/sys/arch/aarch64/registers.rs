//! A stopped thread's registers, by what they mean. x86-64's file says what each function is for.

use super::code::{self, INSTRUCTION_BYTES, Operand};
use crate::sys::stepping::exchange_register_set;
use crate::sys::{Stopped, refusal};
use libc::{PTRACE_GETREGSET, PTRACE_SETREGSET};
use nix::sys::ptrace;
use nix::unistd::Pid;

/// `NT_ARM_TLS` and `NT_ARM_SYSTEM_CALL`.
pub const THREAD_POINTER_SET: usize = 0x401;
const SYSCALL_NUMBER_SET: usize = 0x404;
const NO_SYSCALL: i32 = -1;

/// At a syscall's entry and exit, the kernel shows in this register which of the two it is.
const HIDDEN: usize = 7;
const NUMBER: usize = 8;
const LINK: usize = 30;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Registers {
    general: libc::user_regs_struct,
    thread: u64,
    /// The kernel has a copy of its own of a syscall's number, so only another request can take it back.
    skips_syscall: bool,
}

pub fn straight_instruction([a, b, c, d, ..]: [u8; 8], registers: &Registers) -> Option<u64> {
    match code::straight_operand(u32::from_le_bytes([a, b, c, d]))? {
        Operand::Registers => Some(0),
        Operand::Based(number) => Some(registers.dwarf_values()[number]),
    }
}

impl Registers {
    pub(in crate::sys) fn read(thread: Pid) -> Option<Self> {
        let mut pointer = [0; 8];
        let general = refusal::answer(thread, "read registers", ptrace::getregs(thread))?;
        let outcome = exchange_register_set(PTRACE_GETREGSET, thread, THREAD_POINTER_SET, &mut pointer);
        refusal::answer(thread, "read registers", outcome)?;
        Some(Self { general, thread: u64::from_ne_bytes(pointer), skips_syscall: false })
    }

    pub(in crate::sys) fn write(&self, thread: Pid) {
        refusal::answer(thread, "set registers", ptrace::setregs(thread, self.general));
        if self.skips_syscall {
            let outcome =
                exchange_register_set(PTRACE_SETREGSET, thread, SYSCALL_NUMBER_SET, &mut NO_SYSCALL.to_ne_bytes());
            refusal::answer(thread, "skip a syscall", outcome);
        }
    }

    pub fn instruction_pointer(&self) -> u64 {
        self.general.pc
    }

    pub fn set_instruction_pointer(&mut self, address: u64) {
        self.general.pc = address;
    }

    pub fn stack_pointer(&self) -> u64 {
        self.general.sp
    }

    pub fn thread(&self) -> u64 {
        self.thread
    }

    /// The trap leaves the instruction pointer on the breakpoint.
    pub fn breakpoint_address(&self) -> u64 {
        self.general.pc
    }

    /// A call pushes nothing, so only the place tells.
    pub fn has_returned(&self, entry: &Self) -> bool {
        self.general.pc == entry.general.regs[LINK] && self.general.sp >= entry.general.sp
    }

    pub fn undo_call(&mut self, _: impl FnOnce(u64) -> Option<u64>) -> Option<()> {
        self.general.pc = self.general.regs[LINK];
        Some(())
    }

    /// Instructions number the base of an address in the same way.
    pub fn dwarf_values(&self) -> [u64; 32] {
        std::array::from_fn(|number| self.general.regs.get(number).copied().unwrap_or(self.general.sp))
    }

    /// No register tells. The signal does, and also shows the program's own `brk`, which is what `__builtin_trap` is.
    pub fn has_stepped_into_kernel(&self, tracee: &Stopped) -> bool {
        !ptrace::getsiginfo(tracee.pid).is_ok_and(|about| about.si_code == libc::TRAP_TRACE)
    }

    /// Any stop makes the next exclusive store fail, so a stepped loop of `ldxr` and `stxr` would never end.
    pub(in crate::sys) fn prepare_step(&self, tracee: &Stopped) {
        let Some(store) = tracee.peek(self.general.pc).and_then(|code| code::exclusive_store(code as u32)) else {
            return;
        };
        let address = self.dwarf_values()[store.address];
        // From the start of a word, so that writing whole words stays inside the mapping.
        let start = address - address % 8;
        let Some(old) = tracee.peek(start) else { return };
        let mut bytes = old.to_le_bytes()[..(address - start) as usize].to_vec();
        for number in store.values {
            let value = self.general.regs.get(number).unwrap_or(&0);
            bytes.extend(&value.to_le_bytes()[..store.bytes]);
        }
        if !tracee.write(start, &bytes) {
            return;
        }
        let mut after = *self;
        after.general.pc += INSTRUCTION_BYTES;
        if let Some(status) = after.general.regs.get_mut(store.status) {
            *status = 0;
        }
        tracee.set_registers(&after);
    }

    /// The kernel reads only the lower half.
    pub fn number(&self) -> i64 {
        (self.general.regs[NUMBER] as i32).into()
    }

    pub fn arguments(&self) -> [u64; 6] {
        std::array::from_fn(|index| self.general.regs[index])
    }

    pub fn set_arguments(&mut self, arguments: [u64; 6]) {
        self.general.regs[..6].copy_from_slice(&arguments);
    }

    /// The result has taken the place of the first.
    pub fn restore_arguments(&mut self, arguments: [u64; 6]) {
        self.general.regs[1..6].copy_from_slice(&arguments[1..]);
    }

    pub fn result(&self) -> u64 {
        self.general.regs[0]
    }

    pub fn set_result(&mut self, result: u64) {
        self.general.regs[0] = result;
    }

    pub(in crate::sys) fn skip_syscall(&mut self, result: u64) {
        self.skips_syscall = true;
        self.set_result(result);
    }

    pub fn repeat_syscall(&mut self, number: i64, arguments: [u64; 6]) {
        self.general.pc -= INSTRUCTION_BYTES;
        self.general.regs[NUMBER] = number as u64;
        self.set_arguments(arguments);
    }

    pub fn complete_from(&mut self, later: &Self) {
        self.general.regs[HIDDEN] = later.general.regs[HIDDEN];
    }
}
