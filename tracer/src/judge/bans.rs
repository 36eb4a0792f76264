//! Functions and syscalls that the spec or the sandbox does not allow.

use super::Observed;
use crate::calls::{Exit, Forbidden, Invocation, Role, Sys, Syscall};
use crate::results::{Fault, Finding};

/// The first use of another allocator or of a banned syscall, in a constructor or in the first `calls` calls.
pub(super) fn first_broken(observed: &Observed, calls: usize) -> Option<Finding> {
    if let Some(function) = observed.run.forbidden {
        // The first call of an init function is no call of the test's.
        let init = observed.spec.signatures.names.get(&Role::Init);
        let during = init.map(|name| Invocation { function: name.clone(), role: Role::Init, arguments: Vec::new() });
        return Some(Finding::new(Fault::OtherAllocator { during, function }));
    }
    let banned = &observed.spec.contract.forbidden_syscalls;
    for (index, call) in observed.run.trace.calls.iter().enumerate().take(calls) {
        // libc allocates and maps a page for the message of a failed assertion, which is a finding of its own.
        let has_aborted = call.result.is_none() && observed.run.exit == Exit::Signal(libc::SIGABRT);
        if let Some(function) = call.forbidden.filter(|&function| function != Forbidden::Allocating || !has_aborted) {
            let during = Some(observed.invocation(index));
            return Some(Finding::new(Fault::OtherAllocator { during, function }).at(index));
        }
        let is_libcs = |syscall: &Syscall| has_aborted && syscall.sys == Sys::Mmap;
        if let Some(syscall) = call.syscalls.iter().find(|syscall| banned.contains(&syscall.sys) && !is_libcs(syscall))
        {
            let call = observed.invocation(index);
            return Some(Finding::new(Fault::BannedSyscall { call, sys: syscall.sys }).at(index));
        }
    }
    None
}

pub(super) fn denials(observed: &Observed) -> Vec<Finding> {
    let mut findings = Vec::new();
    for denial in &observed.run.denials {
        let call = denial.call.filter(|&index| index < observed.log.entries.len());
        let during = call.map(|index| observed.invocation(index));
        let finding = Finding::new(Fault::Denied { during, attempt: denial.attempt.clone() }).at(call);
        findings.push(if denial.attempt.is_hostile() { finding } else { finding.warning() });
    }
    findings
}
