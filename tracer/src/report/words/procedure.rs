//! What the tests that brkcheck makes up can find.

use super::{Words, message, place};
use crate::calls::{Role, Sys};
use crate::results::{Finding, Mishandling, Place, RaceOutcome, Schedule, UncheckedFailure};
use std::time::Duration;

pub(super) fn too_slow(allowed: Duration) -> Words {
    let seconds = allowed.as_secs_f64();
    Words::new(format!(
        "the allocator is so slow that this test was cut short after {seconds} s of its runs (raise --timeout)"
    ))
    .hint("look for what every call spends time on: a sleep, printing, or a long walk")
}

pub(super) fn huge_request(earlier: Option<&str>, consequence: &Finding) -> Words {
    let after = earlier.map_or(String::new(), |request| format!("after {request}, "));
    Words::new(after + &message(consequence))
        .rule("A request that overflows, or that can never be met, gives NULL and changes nothing.")
        .hint("refuse such sizes first: before multiplying, rounding up or adding the header")
}

/// `index` is the failing call's.
pub(super) fn unchecked(failure: &UncheckedFailure, index: usize) -> Words {
    let UncheckedFailure { call, sys, supplier, returned_null, may_exit, mishandling } = failure;
    let consequence = match mishandling {
        Mishandling::Consequence(finding) => message(finding),
        Mishandling::NoMessage(expected) => format!("it does not print {expected:?}"),
        Mishandling::SetupSucceeded => "it does not return 0".into(),
    };
    let hint = match mishandling {
        Mishandling::NoMessage(_) => "the failure is noticed; only the message is missing, or differs",
        _ if *returned_null && call.role != Role::Setup => {
            "the call returns NULL, as it should, but leaves the heap changed: change or free nothing until the \
             memory is in hand"
        }
        _ if supplier.is_some() => {
            "see whether the heap has grown before using the new memory; every caller must pass the failure on"
        }
        _ if *sys == Sys::Mmap => {
            "a failed mmap gives MAP_FAILED, which is not NULL; every caller must pass the failure on"
        }
        _ => {
            "a failed sbrk gives (void *)-1, which is not NULL, and brk gives -1; every caller must pass the failure on"
        }
    };
    if let Some(supplier) = supplier {
        let allowed = if *may_exit { "returns NULL or ends the program" } else { "returns NULL" };
        return Words::new(format!("when {supplier} fails in call {}, {call}: {consequence}", index + 1))
            .rule(format!("When the heap cannot grow, the call {allowed}, and every live block stays as it was."))
            .hint(hint);
    }
    let allowed = if *may_exit { "returns NULL or stops through DIE" } else { "reports the failure to its caller" };
    Words::new(format!("when {} fails in call {}, {call}: {consequence}", sys.name(), index + 1))
        .rule(format!("When the kernel refuses memory, the call {allowed}, and every live block stays as it was."))
        .hint(hint)
}

pub(super) fn other_lock(schedule: &Schedule, site: Option<&Place>) -> Words {
    let circumstance = interleaving(schedule, site);
    Words::new(format!("{circumstance}: that call waited, though no semaphore held it back"))
        .rule("Semaphores are the only locks that this spec allows.")
        .hint("replace the spin lock, flag or futex by a sem_t, with sem_wait and sem_post")
}

fn interleaving(Schedule { paused, other, .. }: &Schedule, site: Option<&Place>) -> String {
    let site = site.map_or(String::new(), |site| format!(" ({})", place(site)));
    format!("{paused} was paused{site} while another thread called {other}")
}

pub(super) fn race(threads: u64, schedule: Option<&Schedule>, site: Option<&Place>, outcome: &RaceOutcome) -> Words {
    let circumstance = match schedule {
        Some(schedule) => interleaving(schedule, site),
        None => format!("with {threads} threads calling at once"),
    };
    let outcome = match outcome {
        RaceOutcome::Consequence(finding) => message(finding),
        RaceOutcome::Damage(finding) => return super::contract::race(&circumstance, finding),
        RaceOutcome::ChildIsStuck => return super::contract::stuck_child(&circumstance),
        RaceOutcome::NullWithRoom(call) => format!("{call} returned NULL, though there was room"),
        RaceOutcome::DetectorTripped => "both were between the race detector's start and end at the same time".into(),
        RaceOutcome::Misplaced { start, previous_end } => {
            format!("the partition list has one at {start}, after one that ends at {previous_end}")
        }
        RaceOutcome::Incomplete { covered, total } => format!("the partition list covers {covered} of {total} bytes"),
        RaceOutcome::WrongAboutBlock(offset) => format!("the partition list is wrong about the block at {offset}"),
    };
    Words::new(format!("{circumstance}: {outcome}"))
        .rule("However two threads interleave, each call sees the list as if it ran alone.")
        .hint(
            "guard every read and write of the list, the detector's calls included, and release the semaphore exactly \
             once on each path",
        )
}
