//! Running a tracee one instruction at a time, which not every kernel or emulator allows.

use super::arch::REGISTER_SETS;
use super::{Pid, Registers, Stopped};
use nix::errno::Errno;

/// More than the largest set of registers needs.
const REGISTER_BYTES: usize = 16 << 10;

impl Stopped {
    /// Steps a thread beside which no other runs. It may get two instructions further.
    pub fn step_alone(self, registers: &Registers) {
        registers.prepare_step(&self);
        self.step();
    }

    /// Steps on from a syscall's entry without making it.
    pub fn step_over_syscall(self, mut registers: Registers, result: u64) {
        registers.skip_syscall(result);
        self.set_registers(&registers);
        self.step();
    }

    /// The contents of every register, those for vectors and floating point too.
    /// Only a shortcut needs them, so a machine that withholds them is no error.
    pub fn all_registers(&self) -> Option<Vec<u8>> {
        let mut all = Vec::new();
        for &set in REGISTER_SETS {
            let mut bytes = vec![0u8; REGISTER_BYTES];
            let length = exchange_register_set(libc::PTRACE_GETREGSET, self.pid, set, &mut bytes).ok()?;
            all.extend(bytes.get(..length)?);
        }
        Some(all)
    }
}

/// Makes `PTRACE_GETREGSET` or `PTRACE_SETREGSET`, and gives how many of the bytes it used.
pub(super) fn exchange_register_set(
    request: libc::c_uint,
    thread: Pid,
    set: usize,
    bytes: &mut [u8],
) -> nix::Result<usize> {
    let mut buffer = libc::iovec { iov_base: bytes.as_mut_ptr().cast(), iov_len: bytes.len() };
    // SAFETY: the kernel uses at most `iov_len` of the bytes, and then writes their number to `buffer`.
    Errno::result(unsafe { libc::ptrace(request, thread.as_raw(), set, &raw mut buffer) })?;
    Ok(buffer.iov_len)
}
