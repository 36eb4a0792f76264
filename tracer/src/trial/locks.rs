//! Finds a lock that is not a semaphore: while one call is paused, another waits although no semaphore holds it back.
//!
//! So atomic counters are no lock, and a loop around `sem_trywait` is a semaphore.

use super::races::{Forced, MOST_PAUSES, attempt, duel, schedules};
use super::{Harness, Outcome, Trial, Worker};
use crate::base::error::Result;
use crate::calls::Action;
use crate::results::{Fault, Finding};
use crate::sys::parallel::locked;
use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// A call is also taken to wait when the processor's clock ticks during it, so it must do so this often in a row.
const TRIES: usize = 8;
/// Of as many tries with nothing to wait for.
const MOST_CHANCE_WAITS: usize = 2;

pub(super) fn run(harness: &Harness) -> Result<Outcome> {
    let pairs = [[Action::malloc(8); 2], [Action::free(Some(1)), Action::free(Some(3))]];
    let duels = pairs.map(|[first, second]| duel(harness.spec, [first.in_lane(1), second.in_lane(2)]));
    let schedules = schedules(harness, &duels, MOST_PAUSES)?;
    let end = AtomicU64::new(schedules.len() as u64);
    let found = Mutex::new(BTreeMap::new());
    let finished = harness.each(&end, harness.limits.time_for_many_runs(), |worker, number| {
        let forced = schedules[number as usize];
        let at_entry = *schedules.iter().find(|other| other.duel == forced.duel).unwrap_or(&forced);
        if let Some(trial) = shows_lock(worker, forced, at_entry)? {
            end.fetch_min(number, Relaxed);
            let (schedule, calls) = forced.described(harness.spec);
            locked(&found).insert(number, trial.showing(Finding { calls, ..Finding::new(Fault::OtherLock(schedule)) }));
        }
        Ok(())
    })?;
    if let Some((_, trial)) = locked(&found).pop_first() {
        return Ok(Outcome::of_trials(vec![trial]));
    }
    Ok(if finished { Outcome::default() } else { Outcome::default().too_slow(harness) })
}

/// A call that is paused at its entry holds no lock. One that waits even then only sleeps, or is slow.
fn shows_lock(worker: &mut Worker, forced: Forced, at_entry: Forced) -> Result<Option<Trial>> {
    let mut shown = None;
    for _ in 0..TRIES {
        shown = waits_without_semaphore(worker, forced)?;
        if shown.is_none() {
            return Ok(None);
        }
    }
    let mut chance_waits = 0;
    for _ in 0..TRIES {
        chance_waits += usize::from(waits_without_semaphore(worker, at_entry)?.is_some());
    }
    Ok(shown.filter(|_| chance_waits <= MOST_CHANCE_WAITS))
}

fn waits_without_semaphore(worker: &mut Worker, forced: Forced) -> Result<Option<Trial>> {
    let (trial, _) = attempt(worker, forced.duel, Some(forced.pause()))?;
    let run = &trial.run;
    let waited = run.reached_end() && !run.overlapped && !run.semaphore_was_taken;
    Ok(waited.then_some(trial))
}
