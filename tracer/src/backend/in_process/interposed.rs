//! A driver with the interposer in it.

use crate::backend::Reader;
use crate::backend::driver::{self, Channels, Interposing, Task};
use crate::backend::guard::ESCAPING;
use crate::base::error::{Error, Result};
use crate::calls::protocol::{WORD_KNOCKS, WORD_MAIL_IS_FULL, WORD_MAIL_PROCESS, WORD_ORDERS, WORD_OUTCOME};
use crate::sys::{Cage, Command, Liberties, Session, Untraced, find_program, futex};
use std::cell::Cell;
use std::ffi::OsString;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

pub(super) struct Interposed {
    /// Declared before the channels, so that no process is left when they are dropped.
    pub process: Untraced,
    pub channels: Channels,
    pub has_traps: bool,
    rounds: Cell<u64>,
}

/// The program, such as `qemu-x86_64`, under which the user wants the driver to run.
pub fn emulator() -> Option<OsString> {
    std::env::var_os("BRKCHECK_EMULATOR").filter(|program| !program.is_empty())
}

/// Whether raw syscalls are seen, and the sandbox's rules on syscalls hold.
pub fn has_traps() -> bool {
    emulator().is_none() && Session::has_seccomp()
}

impl Interposed {
    pub fn start(task: Task, batches: bool) -> Result<Self> {
        let channels = Channels::new(task.rig.scratch_pool.take()?)?;
        let has_traps = has_traps();
        // A batch runs beside the tracer too, so it is caged in all that only the tracer could count.
        let liberties = Liberties {
            spawns_without: if batches { None } else { Some(ESCAPING) },
            writes: !batches && channels.scratch.rules().is_some(),
            uses_keys: batches,
        };
        let cage = if has_traps { Some(Cage::new(liberties)?) } else { None };
        if !has_traps {
            // Nothing will tell when a file is written.
            channels.scratch.mark_used();
        }
        Reader::new(&channels.ring, 0);
        let ring = channels.ring.clone();
        let knock = move || futex::wake(&ring[WORD_KNOCKS as usize]);
        let process =
            driver::launch(task, &channels, Some(Interposing { batches, traps: has_traps }), |mut command| {
                let Some(emulator) = emulator() else {
                    if batches {
                        // Symbols are bound once, and not again after each reset. The kernel's own part of a thread's data
                        // must not be restored.
                        command
                            .environment
                            .extend(["LD_BIND_NOW=1", "GLIBC_TUNABLES=glibc.pthread.rseq=0"].map(Into::into));
                    }
                    return Untraced::spawn(&command, cage.as_ref(), knock);
                };
                let emulator = installed(&emulator)?;
                Untraced::spawn(&emulated(command, &emulator), None, knock)
            })?;
        Ok(Self { process, channels, has_traps, rounds: Cell::new(0) })
    }

    pub fn word(&self, position: u64) -> &AtomicU64 {
        &self.channels.ring[position as usize]
    }

    /// The reader of what the driver writes while the library loads.
    pub fn first_reader(&self) -> Reader {
        Reader::of_round(0)
    }

    /// Empties the ring and the mailbox, for a driver that has no test running.
    pub fn next_reader(&self) -> Reader {
        self.rounds.set(self.rounds.get() + 1);
        self.word(WORD_MAIL_PROCESS).store(0, Relaxed);
        self.word(WORD_MAIL_IS_FULL).store(0, Relaxed);
        Reader::new(&self.channels.ring, self.rounds.get())
    }

    /// Has the driver carry out the job or the batch that has been loaded.
    pub fn order(&self) {
        self.word(WORD_OUTCOME).store(0, Relaxed);
        futex::wake(self.word(WORD_ORDERS));
    }
}

fn installed(emulator: &OsString) -> Result<OsString> {
    let path = find_program(emulator).ok_or_else(|| {
        let problem = format!("the emulator `{}`, from BRKCHECK_EMULATOR, is not there", emulator.display());
        Error::host(problem, "install it (Debian, Ubuntu: apt install qemu-user), or unset the variable")
    })?;
    Ok(path.into())
}

/// With qemu-user's options. The emulator reads files that a test may not, so there are no file rules.
fn emulated<'a>(command: Command<'a>, emulator: &'a OsString) -> Command<'a> {
    let mut arguments = vec![emulator.clone(), "-0".into(), command.arguments[0].clone()];
    for variable in command.environment {
        arguments.extend(["-E".into(), variable]);
    }
    arguments.push(command.program.into());
    arguments.extend_from_slice(&command.arguments[1..]);
    let mut confinement = command.confinement;
    if let Some(confinement) = &mut confinement {
        confinement.file_rules = None;
    }
    Command { program: emulator, arguments, environment: Vec::new(), confinement }
}
