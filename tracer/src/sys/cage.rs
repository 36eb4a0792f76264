//! The seccomp filter of a test that has no tracer. It lets through what can do no harm whatever the test's own code
//! makes of it, and traps the rest. A trapped syscall is never made.

use super::arch::syscalls::named;
use super::syscall::{Name, memory_numbers, number, self_contained};
use super::tool::filter::{HARMLESS_FCNTL, argument};
use crate::base::error::{Error, Result};
use libc::{O_ACCMODE, O_CREAT, O_DIRECTORY, O_RDONLY, O_RDWR, O_TMPFILE, O_TRUNC, O_WRONLY};
use seccompiler::SeccompCmpArgLen::{Dword, Qword};
use seccompiler::SeccompCmpOp::{Eq, MaskedEq};
use seccompiler::{BackendError, BpfProgram, SeccompAction, SeccompCondition, SeccompFilter, SeccompRule};
use std::collections::BTreeMap;

type Compiled<T> = std::result::Result<T, BackendError>;

pub struct Cage(BpfProgram);

/// What a caged program may do besides using its own memory and descriptors, and reading files.
#[derive(Clone, Copy)]
pub struct Liberties {
    /// Start threads and processes, without these flags of `clone`.
    pub spawns_without: Option<i32>,
    /// Open files for writing, which the file rules then decide on.
    pub writes: bool,
    /// Guard its own pages with the processor's protection keys.
    pub uses_keys: bool,
}

impl Cage {
    pub fn new(liberties: Liberties) -> Result<Self> {
        compile(liberties).map(Self).map_err(|cause| Error::system("make a seccomp filter", cause))
    }

    pub(super) fn program(&self) -> libc::sock_fprog {
        libc::sock_fprog { len: self.0.len() as u16, filter: self.0.as_ptr().cast_mut().cast() }
    }
}

fn compile(Liberties { spawns_without, writes, uses_keys }: Liberties) -> Compiled<BpfProgram> {
    // A syscall passes if it meets any of its rules, or has none. Another filter can only take rights away.
    let mut allowed = BTreeMap::from([(number::SECCOMP, Vec::new())]);
    for number in self_contained().into_iter().chain(memory_numbers()) {
        allowed.insert(number, Vec::new());
    }
    if uses_keys {
        allowed.extend([(number::NEW_KEY, Vec::new()), (number::PROTECT_WITH_KEY, Vec::new())]);
    }
    let is_death_signal = SeccompCondition::new(0, Dword, Eq, libc::PR_SET_PDEATHSIG as u64)?;
    let is_fatal = SeccompCondition::new(1, Qword, Eq, libc::SIGKILL as u64)?;
    allowed.insert(number::PRCTL, vec![SeccompRule::new(vec![is_death_signal, is_fatal])?]);

    for (number, name) in named() {
        let rules = match name {
            Name::Open => opens(1, writes)?,
            Name::OpenAt => opens(2, writes)?,
            Name::Create if writes => Vec::new(),
            Name::Fcntl => HARMLESS_FCNTL.iter().map(|&command| argument(1, Eq, command)).collect::<Compiled<_>>()?,
            Name::Clone => match spawns_without {
                Some(flags) => vec![argument(0, MaskedEq(flags as u64), 0)?],
                None => continue,
            },
            Name::Fork | Name::Vfork if spawns_without.is_some() => Vec::new(),
            Name::Prlimit => {
                let is_own = SeccompCondition::new(0, Qword, Eq, 0)?;
                let only_reads = SeccompCondition::new(2, Qword, Eq, 0)?;
                vec![SeccompRule::new(vec![is_own, only_reads])?]
            }
            // That is how the driver starts. The interposer takes it away before the allocator's constructors run.
            Name::Execute if number == number::EXECUTE => Vec::new(),
            Name::Futex | Name::Yield | Name::Sleep | Name::ClockSleep => Vec::new(),
            Name::Pause | Name::Poll | Name::Alarm | Name::SetTimer | Name::ReadClock => Vec::new(),
            _ => continue,
        };
        allowed.insert(number, rules);
    }
    SeccompFilter::new(allowed, SeccompAction::Trap, SeccompAction::Allow, std::env::consts::ARCH.try_into()?)?
        .try_into()
}

/// The opens that every version of Landlock checks, of files that have a name.
fn opens(flags: u8, writes: bool) -> Compiled<Vec<SeccompRule>> {
    let mode_without =
        |mode, others: i32| argument(flags, MaskedEq((O_ACCMODE | (O_TMPFILE & !O_DIRECTORY) | others) as u64), mode);
    if !writes {
        return Ok(vec![mode_without(O_RDONLY, O_TRUNC | O_CREAT)?]);
    }
    Ok(vec![mode_without(O_RDONLY, O_TRUNC)?, mode_without(O_WRONLY, 0)?, mode_without(O_RDWR, 0)?])
}
