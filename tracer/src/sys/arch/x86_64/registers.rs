//! A stopped thread's registers, by what they mean.

use super::code::{BREAKPOINT, SYSCALL_BYTES};
use crate::sys::{Stopped, refusal};
use nix::sys::ptrace;
use nix::unistd::Pid;

/// A copy: a change reaches the thread through `Stopped::set_registers`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Registers(libc::user_regs_struct);

impl Registers {
    pub(in crate::sys) fn read(thread: Pid) -> Option<Self> {
        refusal::answer(thread, "read registers", ptrace::getregs(thread)).map(Self)
    }

    pub(in crate::sys) fn write(&self, thread: Pid) {
        refusal::answer(thread, "set registers", ptrace::setregs(thread, self.0));
    }

    pub fn instruction_pointer(&self) -> u64 {
        self.0.rip
    }

    pub fn set_instruction_pointer(&mut self, address: u64) {
        self.0.rip = address;
    }

    pub fn stack_pointer(&self) -> u64 {
        self.0.rsp
    }

    /// The thread pointer, by which the recorder names a thread.
    pub fn thread(&self) -> u64 {
        self.0.fs_base
    }

    /// Where the breakpoint lies, if one has just trapped. The trap leaves the instruction pointer after it.
    pub fn breakpoint_address(&self) -> u64 {
        self.0.rip.wrapping_sub(BREAKPOINT.len() as u64)
    }

    /// Whether the function at whose first instruction `entry` was read has returned, which pops its return address.
    pub fn has_returned(&self, entry: &Self) -> bool {
        self.0.rsp > entry.0.rsp
    }

    /// At a function's first instruction: returns from it. `word_at` reads the thread's memory.
    pub fn undo_call(&mut self, word_at: impl FnOnce(u64) -> Option<u64>) -> Option<()> {
        self.0.rip = word_at(self.0.rsp)?;
        self.0.rsp = self.0.rsp.wrapping_add(8);
        Some(())
    }

    /// In the order of their DWARF numbers, up to the one that stands for the return address.
    pub fn dwarf_values(&self) -> [u64; 17] {
        let libc::user_regs_struct {
            rax,
            rdx,
            rcx,
            rbx,
            rsi,
            rdi,
            rbp,
            rsp,
            r8,
            r9,
            r10,
            r11,
            r12,
            r13,
            r14,
            r15,
            rip,
            ..
        } = self.0;
        [rax, rdx, rcx, rbx, rsi, rdi, rbp, rsp, r8, r9, r10, r11, r12, r13, r14, r15, rip]
    }

    /// After a step: whether the instruction went into the kernel, as a syscall does.
    pub fn has_stepped_into_kernel(&self, _: &Stopped) -> bool {
        self.number() >= 0
    }

    /// Before a step: does for the thread what its instruction cannot do while it is stepped. Here there is no such one.
    pub(in crate::sys) fn prepare_step(&self, _: &Stopped) {}

    /// The number of the syscall that the thread is in.
    pub fn number(&self) -> i64 {
        self.0.orig_rax as i64
    }

    /// A syscall's arguments. Some processors put the result in place of the first, so read them before its exit.
    pub fn arguments(&self) -> [u64; 6] {
        [self.0.rdi, self.0.rsi, self.0.rdx, self.0.r10, self.0.r8, self.0.r9]
    }

    /// At a syscall's entry.
    pub fn set_arguments(&mut self, arguments: [u64; 6]) {
        [self.0.rdi, self.0.rsi, self.0.rdx, self.0.r10, self.0.r8, self.0.r9] = arguments;
    }

    /// At a syscall's exit: puts back the arguments that the program gave, and keeps the result.
    pub fn restore_arguments(&mut self, arguments: [u64; 6]) {
        // The result has a register of its own here.
        self.set_arguments(arguments);
    }

    /// At a syscall's exit.
    pub fn result(&self) -> u64 {
        self.0.rax
    }

    /// At a syscall's exit.
    pub fn set_result(&mut self, result: u64) {
        self.0.rax = result;
    }

    /// At a syscall's entry: has the kernel do nothing, and give `result`.
    pub(in crate::sys) fn skip_syscall(&mut self, result: u64) {
        self.0.orig_rax = u64::MAX;
        self.0.rax = result;
    }

    /// At a syscall's exit: goes back to its instruction, to make another syscall with it.
    pub fn repeat_syscall(&mut self, number: i64, arguments: [u64; 6]) {
        self.0.rip -= SYSCALL_BYTES;
        self.0.rax = number as u64;
        self.set_arguments(arguments);
    }

    /// For a copy from a syscall's exit: takes from a later one what the kernel hid then. Here it hides nothing.
    pub fn complete_from(&mut self, _: &Self) {}
}
