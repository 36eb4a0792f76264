//! A traced thread. Only a stopped one can be examined, and resuming consumes it.
//!
//! A tracee can be killed at any moment, even while stopped. Requests then
//! fail, and its end arrives through the next wait, so no failure is an error here.
//! One that the kernel refuses for another reason is left to `refusal`.

use super::arch::Registers;
use super::refusal;
use crate::calls::Exit;
use nix::errno::Errno;
use nix::sys::ptrace;
use nix::sys::uio::{RemoteIoVec, process_vm_readv, process_vm_writev};
use nix::unistd::Pid;
use std::io::{IoSlice, IoSliceMut};
use std::marker::PhantomData;
use std::ops::Range;

const READING: &str = "read memory";
const WRITING: &str = "write memory";

/// Why a tracee stopped.
#[expect(clippy::large_enum_variant, reason = "the large variant is the common one")]
pub enum Stop {
    SyscallEntry(Registers),
    /// Comes only after [`Stopped::finish_syscall`].
    SyscallExit,
    Spawned(Pid),
    /// With the id that the thread had before.
    Exec(Pid),
    /// A new tracee's first stop, or the end of a group stop.
    Attached,
    /// Stopped by job control.
    Suspended,
    Signal(i32),
}

#[expect(clippy::large_enum_variant, reason = "the large variant is the common one")]
pub enum Wait {
    Stopped(Stopped, Stop),
    Ended(Pid, Exit),
}

pub struct Stopped {
    pub pid: Pid,
    /// Without seccomp, every syscall has to stop.
    pub(super) stops_at_every_syscall: bool,
    /// ptrace obeys only the thread that attached.
    pub(super) this_thread: PhantomData<*const ()>,
}

impl Stopped {
    pub fn resume(self) {
        self.deliver(0);
    }

    pub fn deliver(self, signal: i32) {
        let request = if self.stops_at_every_syscall { libc::PTRACE_SYSCALL } else { libc::PTRACE_CONT };
        self.restart(request, signal);
    }

    /// Resumes from a syscall's entry, to stop again at its exit.
    pub fn finish_syscall(self) {
        self.restart(libc::PTRACE_SYSCALL, 0);
    }

    /// Resumes from a syscall's entry without making it.
    pub fn skip_syscall(self, mut registers: Registers, result: u64) {
        registers.skip_syscall(result);
        self.set_registers(&registers);
        self.resume();
    }

    pub fn step(self) {
        self.restart(libc::PTRACE_SINGLESTEP, 0);
    }

    /// Leaves a tracee in its group stop, where SIGCONT can still wake it.
    pub fn listen(self) {
        self.restart(libc::PTRACE_LISTEN, 0);
    }

    /// `nix` has no way to pass on a real-time signal.
    fn restart(self, request: libc::c_uint, signal: i32) {
        // SAFETY: these requests take a signal number and touch none of our memory.
        let outcome = unsafe { libc::ptrace(request, self.pid.as_raw(), 0usize, signal as usize) };
        refusal::answer(self.pid, "resume or step a thread", Errno::result(outcome));
    }

    pub fn registers(&self) -> Option<Registers> {
        Registers::read(self.pid)
    }

    pub fn set_registers(&self, registers: &Registers) {
        registers.write(self.pid);
    }

    /// The address that the pending SIGSEGV or SIGBUS is about, if the kernel names one.
    pub fn fault_address(&self) -> Option<u64> {
        let about = refusal::answer(self.pid, "tell about a signal", ptrace::getsiginfo(self.pid))?;
        let named =
            matches!(about.si_signo, libc::SIGSEGV | libc::SIGBUS) && (1..libc::SI_KERNEL).contains(&about.si_code);
        // SAFETY: these signals and codes fill in the address.
        named.then(|| unsafe { about.si_addr() } as u64)
    }

    /// As many of the bytes as can be read.
    pub fn read(&self, address: u64, length: usize) -> Vec<u8> {
        let mut bytes = vec![0; length];
        let remote = [RemoteIoVec { base: address as usize, len: length }];
        match process_vm_readv(self.pid, &mut [IoSliceMut::new(&mut bytes)], &remote) {
            Ok(read) => bytes.truncate(read),
            // Some containers allow ptrace and not this.
            Err(_) => {
                let words = (0..length as u64).step_by(8).map_while(|offset| self.peek(address.wrapping_add(offset)));
                bytes = words.flat_map(u64::to_le_bytes).take(length).collect();
            }
        }
        bytes
    }

    /// `None` if nothing is mapped there.
    pub fn peek(&self, address: u64) -> Option<u64> {
        match self.try_to_peek(address) {
            Err(Errno::EIO | Errno::EFAULT) => None,
            outcome => refusal::answer(self.pid, READING, outcome),
        }
    }

    /// For an address that is known to be mapped, so that any failure is ptrace's.
    pub fn peek_surely(&self, address: u64) -> Option<u64> {
        refusal::answer(self.pid, READING, self.try_to_peek(address))
    }

    /// Writes even to read-only private memory. Gives whether it could.
    #[must_use]
    pub fn write(&self, address: u64, bytes: &[u8]) -> bool {
        match self.try_to_write(address, bytes) {
            Err(Errno::EIO | Errno::EFAULT) => false,
            outcome => refusal::answer(self.pid, WRITING, outcome).is_some(),
        }
    }

    /// The same for an address that is known to be mapped, so that any failure is ptrace's.
    pub fn patch(&self, address: u64, bytes: &[u8]) {
        refusal::answer(self.pid, WRITING, self.try_to_write(address, bytes));
    }

    /// Writes each piece to its address, all at once. Gives whether it could.
    #[must_use]
    pub fn write_all(&self, pieces: &[(u64, Vec<u8>)]) -> bool {
        let (ours, remote): (Vec<_>, Vec<_>) = pieces
            .iter()
            .map(|(address, bytes)| (IoSlice::new(bytes), RemoteIoVec { base: *address as usize, len: bytes.len() }))
            .unzip();
        process_vm_writev(self.pid, &ours, &remote) == Ok(remote.iter().map(|piece| piece.len).sum())
    }

    /// Fills part of a page with zeroes, if that page is mapped.
    pub fn clear(&self, range: Range<u64>) {
        let zeroes = vec![0; (range.end - range.start) as usize];
        let remote = [RemoteIoVec { base: range.start as usize, len: zeroes.len() }];
        if process_vm_writev(self.pid, &[IoSlice::new(&zeroes)], &remote).is_err() {
            _ = self.write(range.start, &zeroes);
        }
    }

    fn try_to_peek(&self, address: u64) -> nix::Result<u64> {
        ptrace::read(self.pid, address as ptrace::AddressType).map(|word| word as u64)
    }

    fn try_to_write(&self, address: u64, bytes: &[u8]) -> nix::Result<()> {
        for (chunk, at) in bytes.chunks(8).zip((address..).step_by(8)) {
            // The kernel writes whole words, so a last part of one keeps what follows it.
            let old = if chunk.len() < 8 { self.try_to_peek(at)? } else { 0 };
            let mut word = old.to_le_bytes();
            word[..chunk.len()].copy_from_slice(chunk);
            ptrace::write(self.pid, at as ptrace::AddressType, i64::from_le_bytes(word))?;
        }
        Ok(())
    }
}
