//! The allocator's own line at which something happened.

use super::{Case, Diagnoser};
use crate::elf::Lines;
use crate::results::{Clue, Fault, Finding, Kind, Place};

/// Where it crashed, or made the call to libc that did.
pub(super) struct CrashSite;

/// Where it was paused while another thread ran.
pub(super) struct PauseSite;

impl Diagnoser for CrashSite {
    fn examine(&self, case: &Case, finding: &Finding) -> Option<Clue> {
        let run = &case.trial.run;
        let direct = finding.fault.consequence().unwrap_or(finding);
        let was_in_allocator = run.unfinished().is_some() || run.query.is_some() || !run.loaded || run.done.is_some();
        if direct.kind() != Kind::Crash || finding.kind() == Kind::Race || !was_in_allocator {
            return None;
        }
        site(case, *run.crash.as_ref()?.frames.first()?)
    }
}

impl Diagnoser for PauseSite {
    fn examine(&self, case: &Case, finding: &Finding) -> Option<Clue> {
        let (Fault::Race { schedule: Some(schedule), .. } | Fault::OtherLock(schedule)) = &*finding.fault else {
            return None;
        };
        site(case, schedule.paused_at)
    }
}

fn site(case: &Case, offset: u64) -> Option<Clue> {
    let lines = Lines::new(&case.harness.library.bytes)?;
    let place = Place { line: lines.line(offset), function: lines.function(offset) };
    (place.line.is_some() || place.function.is_some()).then_some(Clue::Site(place))
}
