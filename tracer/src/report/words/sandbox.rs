//! What the sandbox or the spec does not allow.

use super::Words;
use crate::base::text::{self, printable};
use crate::calls::{Attempt, Forbidden, Invocation, Sys};

/// What follows "tried to".
pub(super) fn attempt(attempt: &Attempt) -> String {
    match attempt {
        Attempt::Read(path) => format!("read {path}"),
        Attempt::Write(path) => format!("write to {path}"),
        Attempt::RunProgram => "run another program".into(),
        Attempt::EscapeTracer => "start a process that the tracer cannot follow".into(),
        Attempt::Signal => "signal another process".into(),
        Attempt::Trace => "trace another process".into(),
        Attempt::OpenSocket => "open a socket".into(),
    }
}

pub(super) fn forbidden(function: Forbidden) -> String {
    match function {
        Forbidden::New => "C++'s new".into(),
        Forbidden::Allocating => "a library function that allocates".into(),
        Forbidden::DynamicTls => "__tls_get_addr".into(),
        _ => format!("libc's {}", function.key()),
    }
}

pub(super) fn denied(during: Option<&Invocation>, tried: &Attempt) -> Words {
    let subject = during.map_or("the allocator".into(), Invocation::to_string);
    Words::new(format!("{subject} tried to {}, which the sandbox refused", attempt(tried)))
}

pub(super) fn other_allocator(during: Option<&Invocation>, function: Forbidden) -> Words {
    let subject = during.map_or("a constructor".into(), Invocation::to_string);
    if let Some(words) = super::contract::reentry(&subject, function) {
        return words;
    }
    let rule = match function {
        Forbidden::Sbrk => "This allocator gets its memory from the assignment's driver, never from the kernel.",
        _ => "An allocator gets its memory from the kernel, never from another allocator.",
    };
    Words::new(format!("{subject} calls {}", forbidden(function))).rule(rule)
}

pub(super) fn banned_syscall(call: &Invocation, sys: Sys) -> Words {
    let name = sys.name();
    let words = Words::new(format!("{call} calls {name}")).rule(format!("This spec does not allow {name}."));
    if sys == Sys::Mremap { words.hint("map a new block, copy the data, and unmap the old one") } else { words }
}

pub(super) fn banned_imports(names: &[String], instead: &str) -> Words {
    let names = text::listing(names.iter().map(|name| printable(name)), "and");
    Words::new(format!("the allocator uses {names}, which this spec does not allow")).hint(instead)
}
