//! The lines of a race: where the call was paused, and what is written while no lock is held.

use super::listing::Listing;
use super::suspects::Pointer;
use crate::backend::Job;
use crate::base::error::Result;
use crate::calls::{Action, Sequence};
use crate::compile::Stage;
use crate::diagnose::rerun::{Deed, Detail, Libc, Rerunner};
use crate::results::{Fault, Finding, Place, Why};

pub fn pointers(listing: &Listing, rerunner: &Rerunner, stage: &Stage, finding: &Finding) -> Result<Vec<Pointer>> {
    let mut pointers = Vec::new();
    if let Some(Place { line: Some((file, number)), .. }) = finding.site()
        && let Some(line) = listing.find(&stage.path_of(file.as_ref()).display().to_string(), *number)
    {
        pointers.push(Pointer { line, why: Why::Paused, weight: 0.5 });
    }
    if matches!(*finding.fault, Fault::OtherLock(_)) {
        return Ok(pointers);
    }
    let calls = [Action::malloc(16), Action::malloc(1 << 20), Action::free(Some(1)), Action::malloc(8)];
    let sequence = Sequence([&[Action::small_setup()][..], &calls].concat());
    let Some(rerun) = rerunner.rerun(&[Job::quick(&sequence)], Detail::Stores)?.pop() else { return Ok(pointers) };
    for (steps, action) in rerun.calls.iter().zip(&sequence.0).skip(1) {
        let function = || rerunner.harness.spec.signatures.name(action.role).to_owned();
        let mut held = 0;
        let mut first = None;
        for event in &steps.events {
            match event.deed {
                Deed::Call { function: Libc::Lock, .. } => held += 1,
                Deed::Call { function: Libc::Unlock, .. } if held > 0 => held -= 1,
                Deed::Call { function: Libc::Unlock, .. } => first = Some((event, Why::Unlocked(function()))),
                Deed::Store { .. } if held == 0 && first.is_none() => first = Some((event, Why::Unguarded(function()))),
                _ => {}
            }
        }
        if let Some((event, why)) = first
            && let Some(line) = event.site.line().and_then(|line| listing.line(line))
            && pointers.iter().all(|known| known.why != why)
        {
            pointers.push(Pointer { line, why, weight: 0.6 });
        }
    }
    Ok(pointers)
}
