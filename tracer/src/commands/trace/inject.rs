//! Puts the recorder into a running program, behind the loader's back.
//!
//! Preloading it would add syscalls of the loader's that cannot be told from
//! the program's, and would be lost when a program clears its environment. So
//! the probe is copied in, and each allocator symbol's value is changed, in the
//! library's own table, before anything is bound to it.

use super::hooks::Hook;
use crate::base::assets;
use crate::calls::Exit;
use crate::calls::Sys;
use crate::elf::section;
use crate::sys::syscall::{memory_number, number};
use crate::sys::{Registers, Session, Stop, Stopped, Wait, arch};

/// The probe's page: the address of the current ring, a path, the probe, and then the stubs.
const PAGE_BYTES: u64 = 32 << 10;
const PATH_AT: u64 = 8;
const PROBE_AT: u64 = 64;
const STUBS_AT: u64 = 2048;
const STUB_BYTES: u64 = 48;

#[derive(Clone)]
pub struct Probe {
    page: u64,
    rings: u64,
    stubs: u64,
}

/// A thread, held at the exit of a syscall, that can be made to run others.
pub struct Remote<'a, 'b> {
    session: &'a mut Session<'b>,
    /// Or how it ended meanwhile.
    tracee: Result<Stopped, Exit>,
    saved: Registers,
    /// A signal that came while it worked for us.
    deferred: i32,
}

impl Probe {
    /// `offset` is the ring's among all of them. With none, calls go unrecorded.
    pub fn select_ring(&self, tracee: &Stopped, offset: Option<usize>) {
        tracee.write(self.page, &offset.map_or(0, |offset| self.rings + offset as u64).to_le_bytes());
    }

    /// `mapped_at` is where the hook's segment now lies. Gives whether it worked.
    pub fn redirect(&mut self, tracee: &Stopped, hook: &Hook, mapped_at: u64) -> bool {
        let (stub, base) =
            (self.page + STUBS_AT + self.stubs * STUB_BYTES, mapped_at.wrapping_sub(hook.segment_address));
        self.stubs += 1;
        let code = arch::probe_stub(stub, self.page + PROBE_AT, [base.wrapping_add(hook.value), hook.tag, self.page]);
        stub + STUB_BYTES <= self.page + PAGE_BYTES
            && tracee.write(stub, &code)
            && tracee.write(mapped_at + hook.value_field, &stub.wrapping_sub(base).to_le_bytes())
    }
}

impl<'a, 'b> Remote<'a, 'b> {
    pub fn new(session: &'a mut Session<'b>, tracee: Stopped, saved: Registers) -> Self {
        Self { session, tracee: Ok(tracee), saved, deferred: 0 }
    }

    pub fn with(&self, work: impl FnOnce(&Stopped)) {
        if let Ok(tracee) = &self.tracee {
            work(tracee);
        }
    }

    /// Maps the probe, and the rings from the file at `path`.
    pub fn install(&mut self, path: &str, ring_bytes: usize) -> Option<Probe> {
        let code = section(assets::PROBE_OBJECT, ".text")
            .map(|place| &assets::PROBE_OBJECT[place])
            .filter(|code| code.len() as u64 <= STUBS_AT - PROBE_AT)?;
        let (runnable, private) =
            ((libc::PROT_READ | libc::PROT_EXEC) as u64, (libc::MAP_PRIVATE | libc::MAP_ANONYMOUS) as u64);
        let page =
            self.syscall(memory_number(Sys::Mmap), [arch::PROBE_ADDRESS, PAGE_BYTES, runnable, private, u64::MAX, 0])?;
        let tracee = self.tracee.as_ref().ok()?;
        (tracee.write(page + PATH_AT, path.as_bytes()) && tracee.write(page + PROBE_AT, code)).then_some(())?;
        let fd = self.syscall(
            number::OPEN_AT,
            [libc::AT_FDCWD as u64, page + PATH_AT, (libc::O_RDWR | libc::O_CLOEXEC) as u64, 0, 0, 0],
        )?;
        let writable = (libc::PROT_READ | libc::PROT_WRITE) as u64;
        let rings = self.syscall(
            memory_number(Sys::Mmap),
            [arch::PROBE_ADDRESS + PAGE_BYTES, ring_bytes as u64, writable, libc::MAP_SHARED as u64, fd, 0],
        );
        self.syscall(number::CLOSE, [fd, 0, 0, 0, 0, 0]);
        Some(Probe { page, rings: rings?, stubs: 0 })
    }

    /// Lets the thread go on as it was, or gives how it ended.
    pub fn resume(self) -> Option<Exit> {
        self.tracee
            .map(|tracee| {
                tracee.set_registers(&self.saved);
                tracee.deliver(self.deferred);
            })
            .err()
    }

    /// Runs the thread's own `syscall` instruction once more, with other arguments.
    fn syscall(&mut self, number: i64, arguments: [u64; 6]) -> Option<u64> {
        let mut registers = self.saved;
        registers.repeat_syscall(number, arguments);
        self.tracee.as_ref().ok()?.set_registers(&registers);
        loop {
            let tracee = std::mem::replace(&mut self.tracee, Err(Exit::Signal(libc::SIGKILL))).ok()?;
            let pid = tracee.pid;
            tracee.step();
            let stop;
            (self.tracee, stop) = match self.session.wait(Some(pid))? {
                Wait::Stopped(tracee, stop) => (Ok(tracee), Some(stop)),
                Wait::Ended(_, exit) => (Err(exit), None),
            };
            match (stop?, self.tracee.as_ref().ok()?.registers()?) {
                (Stop::Signal(libc::SIGTRAP), now) if now.instruction_pointer() == self.saved.instruction_pointer() => {
                    return Some(now.result()).filter(|&result| result <= -4096i64 as u64);
                }
                (Stop::Signal(signal), _) if signal != libc::SIGTRAP => self.deferred = signal,
                _ => {}
            }
        }
    }
}
