//! Running a tracee one instruction at a time, which not every kernel or emulator allows.

use super::arch::REGISTER_SETS;
use super::{Command, Registers, Session, Stop, Stopped, Wait, check_ptrace, machine, parallel};
use crate::base::error::Result;
use std::sync::OnceLock;

/// More than the largest set of registers needs.
const REGISTER_BYTES: usize = 16 << 10;

/// Whether a tracee can be stepped and given a breakpoint. The first call tries it on a child.
pub fn can_step() -> Result<bool> {
    static KNOWN: OnceLock<bool> = OnceLock::new();
    if let Some(&known) = KNOWN.get() {
        return Ok(known);
    }
    // On a thread of its own, since a session that ends reaps all of its thread's tracees.
    let answers = parallel::map(1, &[()], || (), |(), ()| try_stepping())?;
    Ok(*KNOWN.get_or_init(|| answers == [true]))
}

/// The child is killed among the loader's first instructions.
fn try_stepping() -> Result<bool> {
    let program = "/proc/self/exe".as_ref();
    let command = Command { program, arguments: vec!["brkcheck".into()], environment: Vec::new(), confinement: None };
    let mut session = Session::spawn(&command, None)?;
    let Some(Wait::Stopped(tracee, Stop::Exec(_))) = session.wait(None) else {
        check_ptrace()?;
        return session.start_failure().map_or(Ok(false), |errno| Err(machine::refused("start a process", errno)));
    };
    let code = tracee.registers().map_or(0, |registers| registers.instruction_pointer());
    let is_writable = tracee.peek(code).is_some_and(|word| tracee.write(code, &word.to_ne_bytes()));
    tracee.step();
    let has_stepped = matches!(session.wait(None), Some(Wait::Stopped(_, Stop::Signal(libc::SIGTRAP))));
    Ok(check_ptrace().is_ok() && is_writable && has_stepped)
}

impl Stopped {
    /// Steps on from a syscall's entry without making it.
    pub fn step_over_syscall(self, mut registers: Registers, result: u64) {
        registers.skip_syscall(result);
        self.set_registers(&registers);
        self.step();
    }

    /// The contents of every register, those for vectors and floating point too.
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
