//! Running a tracee one instruction at a time, which not every kernel or emulator allows.

use super::arch::REGISTER_SETS;
use super::{Registers, Stopped};

/// More than the largest set of registers needs.
const REGISTER_BYTES: usize = 16 << 10;

impl Stopped {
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
            let mut buffer = libc::iovec { iov_base: bytes.as_mut_ptr().cast(), iov_len: bytes.len() };
            // SAFETY: the kernel writes at most `iov_len` bytes to `bytes`, and then their number to `buffer`.
            if unsafe { libc::ptrace(libc::PTRACE_GETREGSET, self.pid.as_raw(), set, &raw mut buffer) } != 0 {
                return None;
            }
            all.extend(bytes.get(..buffer.iov_len)?);
        }
        Some(all)
    }
}
