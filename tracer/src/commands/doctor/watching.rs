//! How submitted code is watched and held in on this machine, and what is weaker than it could be.

use super::Health;
use crate::backend::{self, Choice, Reason};
use crate::base::error::{Error, Result};
use crate::sys::{FileRules, PtraceSupport, Session, ptrace_support};

const WEAKER: &str = "it cannot force thread schedules, so test-thread-safety is not run, and code written against it \
                      could hide a memory syscall";
const NO_SANDBOX: &str = "with no tracer and no seccomp, submitted code runs with no sandbox, and a syscall that it \
                          makes without libc's functions is not seen";

/// What a command that runs submitted code has to say about this machine.
pub fn weaknesses() -> Vec<String> {
    let mut weaknesses = Vec::new();
    for health in [backend(), seccomp(), landlock()] {
        if let Health::Lacking(effect) = health {
            weaknesses.push(effect);
        }
    }
    weaknesses
}

/// For a command that runs other people's code.
pub fn ensure_sandbox() -> Result<()> {
    backend::chosen()?;
    if !backend::lacks_sandbox() {
        return Ok(());
    }
    Err(Error::host(
        "with no tracer and no seccomp, submissions would run with no sandbox",
        "use a machine on which `brkcheck doctor` finds either, or pass --allow-unsandboxed in a container or virtual \
         machine that you can throw away",
    ))
}

pub(super) fn backend() -> Health {
    match backend::choice() {
        Ok(Choice::Ptrace) => Health::Fine("ptrace, since every request that it needs works here".into()),
        Ok(Choice::InProcess(Reason::Asked)) => Health::Fine(format!("in-process, as --backend asks; {WEAKER}")),
        Ok(Choice::InProcess(Reason::Emulator)) => {
            Health::Lacking(format!("the in-process backend is used, since BRKCHECK_EMULATOR is set; {WEAKER}"))
        }
        Ok(Choice::InProcess(Reason::NoPtrace(why))) => {
            Health::Lacking(format!("the in-process backend is used, since {}; {WEAKER}", why.problem()))
        }
        Err(error) => Health::Broken(error),
    }
}

pub(super) fn ptrace() -> Health {
    match ptrace_support() {
        Ok(PtraceSupport::Full | PtraceSupport::NoSteps) => Health::Fine("available".into()),
        Ok(PtraceSupport::Unusable(why)) => Health::Lacking(format!("`trace` cannot run, since {why}")),
        Err(error) => Health::Broken(error),
    }
}

pub(super) fn single_steps() -> Health {
    if let Ok(PtraceSupport::Full) = ptrace_support() {
        return Health::Fine("available".into());
    }
    Health::Lacking(
        "no thread can be stepped here, so test-thread-safety is not run, `trace` cannot run, and a hang waits for the \
         time limit"
            .into(),
    )
}

pub(super) fn seccomp() -> Health {
    if backend::lacks_sandbox() {
        Health::Lacking(NO_SANDBOX.into())
    } else if Session::has_seccomp() {
        Health::Fine("available".into())
    } else {
        Health::Lacking(
            "this kernel has no seccomp, so the tracer stops at every syscall to apply the same rules, and each random \
             sequence needs a process of its own, which is slower"
                .into(),
        )
    }
}

pub(super) fn landlock() -> Health {
    if FileRules::are_available() {
        Health::Fine("available".into())
    } else if backend::lacks_sandbox() {
        Health::Lacking(
            "this kernel has no Landlock, so submitted code can read and write any file that you can".into(),
        )
    } else {
        Health::Lacking(
            "this kernel has no Landlock, so submitted code can write no file at all, but it and its compiler can read \
             any file that you can"
                .into(),
        )
    }
}
