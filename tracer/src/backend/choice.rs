//! Which backend judges. That depends on the machine and on one option, so it is the same for a whole process.

use super::in_process;
use crate::base::error::{Error, Result};
use crate::results::BackendKind;
use crate::sys::{PtraceSupport, ptrace_support};
use std::sync::OnceLock;

static PREFERENCE: OnceLock<Preference> = OnceLock::new();

#[derive(Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum, strum::Display)]
#[strum(serialize_all = "kebab-case")]
pub enum Preference {
    #[default]
    Auto,
    Ptrace,
    InProcess,
}

pub enum Choice {
    Ptrace,
    InProcess(Reason),
}

/// Why ptrace is not used.
pub enum Reason {
    Asked,
    /// The driver is to run under an emulator.
    Emulator,
    NoPtrace(&'static Error),
}

/// Call this before anything is run. Without it, the preference is `auto`.
pub fn prefer(preference: Preference) {
    PREFERENCE.get_or_init(|| preference);
}

/// Fails if ptrace was asked for and does not work.
pub fn choice() -> Result<Choice> {
    let preference = PREFERENCE.get().copied().unwrap_or_default();
    match (preference, in_process::emulator()) {
        (Preference::InProcess, _) => return Ok(Choice::InProcess(Reason::Asked)),
        (Preference::Auto, Some(_)) => return Ok(Choice::InProcess(Reason::Emulator)),
        (Preference::Ptrace, Some(_)) => {
            return Err(Error::input(
                "ptrace cannot follow a driver that runs under an emulator",
                "unset BRKCHECK_EMULATOR, or leave out --backend ptrace",
            ));
        }
        (_, None) => {}
    }
    match ptrace_support()? {
        PtraceSupport::Full | PtraceSupport::NoSteps => Ok(Choice::Ptrace),
        PtraceSupport::Unusable(why) if preference == Preference::Ptrace => Err(why.clone()),
        PtraceSupport::Unusable(why) => Ok(Choice::InProcess(Reason::NoPtrace(why))),
    }
}

pub fn chosen() -> Result<BackendKind> {
    Ok(match choice()? {
        Choice::Ptrace => BackendKind::Ptrace,
        Choice::InProcess(_) => BackendKind::InProcess,
    })
}

/// Whether neither a tracer nor seccomp rules on the allocator's syscalls.
pub fn lacks_sandbox() -> bool {
    !in_process::has_traps() && matches!(chosen(), Ok(BackendKind::InProcess))
}
