//! Finds races by forcing them: one call is paused at each of its instructions
//! in turn, while another thread makes a second call.

use super::Trial;
use crate::backend::{Job, Pause};
use crate::base::error::Result;
use crate::calls::protocol::MAX_LANES;
use crate::calls::{Action, Role, Sequence};
use crate::commands::check::{Outcome, too_slow};
use crate::elf::Lines;
use crate::judge::{Baseline, Observed, partition_fault};
use crate::results::{Finding, Kind};
use crate::sys::parallel::locked;
use crate::trial::{Harness, Worker};
use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Beyond this many places to pause in one call, they are spread evenly.
const MOST_PAUSES: usize = 400;
const TOO_LARGE: u64 = 4096;
const STRESS_ROUNDS: u64 = 100;
/// The number of the first of the two racing calls.
const RACERS: usize = 6;

/// A small heap with live blocks, a hole and room to spare, and then the two calls.
fn duel(harness: &Harness, calls: [Action; 2]) -> Sequence {
    let setup = [
        Action::new(Role::Setup, [256, 1, 256]),
        Action::malloc(16),
        Action::malloc(32),
        Action::malloc(16),
        Action::free(Some(2)),
    ];
    // A lock that is released twice on the way to NULL shows only afterwards.
    let actions = setup.into_iter().chain([Action::malloc(TOO_LARGE)]).chain(calls).chain([Action::malloc(8)]);
    Sequence(actions.chain(inspection(harness)).collect())
}

fn inspection(harness: &Harness) -> impl Iterator<Item = Action> {
    let wanted = |role: &Role| *role == Role::PrintLayout || harness.spec.policy.locking == osmem::Locking::Global;
    [Role::DetectorFlag, Role::PrintLayout].into_iter().filter(wanted).map(|role| Action::new(role, [0; 3]))
}

fn stress(harness: &Harness) -> Sequence {
    let mut sequence = Sequence(vec![Action::new(Role::Setup, [1 << 16, 1, 1 << 16])]);
    for lane in 1..=MAX_LANES as u8 {
        let mut held = None;
        for round in 0..STRESS_ROUNDS {
            let block = sequence.push(Action::malloc(4 + (round * 7 + u64::from(lane)) % 23 * 4).in_lane(lane));
            sequence.0.extend(std::mem::replace(&mut held, block).map(|older| Action::free(Some(older)).in_lane(lane)));
        }
    }
    sequence.0.extend(inspection(harness));
    sequence
}

/// Runs a sequence with lanes, and gives what went wrong in it.
fn attempt(worker: &mut Worker, sequence: &Sequence, pause: Option<Pause>) -> Result<(Trial, Option<String>)> {
    let harness = worker.harness;
    let trial = Trial::of_job(worker, &Job { pause, ..Job::quick(sequence) }, Baseline::None)?;
    let fault = trial.first_error().map(|finding| finding.message.clone());
    let fault =
        fault.or_else(|| partition_fault(&Observed::new(harness.spec, &harness.limits, &trial.run), pause.is_some()));
    Ok((trial, fault))
}

pub fn run(harness: &Harness) -> Result<Outcome> {
    let choices = |own_block| [Action::malloc(8), Action::malloc(TOO_LARGE), Action::free(Some(own_block))];
    let pairs: Vec<_> = choices(1).into_iter().flat_map(|first| choices(3).map(|second| [first, second])).collect();
    // What is wrong with one thread is no race.
    let alone =
        harness.map(&pairs, |worker, &pair| Trial::of_sequence(worker, duel(harness, pair), Baseline::Model))?;
    if let Some(trial) = alone.into_iter().find(|trial| trial.first_error().is_some()) {
        return Ok(Outcome::of_trials(vec![trial.explained(harness, None)]));
    }

    let duels: Vec<_> =
        pairs.iter().map(|[first, second]| duel(harness, [first.in_lane(1), second.in_lane(2)])).collect();
    let paths = harness.map(&duels, |worker, duel| Ok(attempt(worker, duel, Some(Pause::Survey))?.0.run.path))?;
    let mut schedules = Vec::new();
    for (duel, path) in duels.iter().zip(&paths) {
        let earlier = |place: usize| path[..place].iter().filter(|&&offset| offset == path[place]).count();
        let places = (0..path.len()).step_by(path.len().div_ceil(MOST_PAUSES).max(1));
        schedules.extend(places.map(|place| (duel, path[place], earlier(place))));
    }

    let (end, overlapped, failed) =
        (AtomicU64::new(schedules.len() as u64), AtomicU64::new(0), Mutex::new(BTreeMap::new()));
    let finished = harness.each(&end, harness.limits.time_for_many_runs(), |worker, number| {
        let (duel, offset, after) = schedules[number as usize];
        match attempt(worker, duel, Some(Pause::At { offset, after }))? {
            (trial, Some(fault)) => {
                end.fetch_min(number, Relaxed);
                locked(&failed).insert(number, (trial, fault));
            }
            (trial, None) => _ = overlapped.fetch_add(trial.run.overlapped.into(), Relaxed),
        }
        Ok(())
    })?;
    if let Some((number, (trial, fault))) = locked(&failed).pop_first() {
        let (duel, offset, _) = schedules[number as usize];
        let (calls, place) = (
            duel.spelled(&harness.spec.signatures),
            Lines::new(&harness.library.bytes).and_then(|lines| lines.describe(offset)),
        );
        let paused = place.as_ref().map_or(String::new(), |place| format!(" ({place})"));
        let [first, second] = [RACERS, RACERS + 1].map(|index| calls[index].rsplit("= ").next().unwrap_or(""));
        let mut finding = race(format!("{first} was paused{paused} while another thread called {second}: {fault}"));
        (finding.explanation.location, finding.explanation.calls) = (place, calls[..RACERS + 2].to_vec());
        return Ok(Outcome { findings: vec![finding], trial: Some(trial), ..Outcome::default() });
    }

    if !finished {
        return Ok(Outcome { findings: vec![too_slow(harness)], ..Outcome::default() });
    }
    let (_, fault) = harness.one(|worker| attempt(worker, &stress(harness), None))?;
    let findings: Vec<_> =
        fault.map(|fault| race(format!("with {MAX_LANES} threads calling at once: {fault}"))).into_iter().collect();
    let share = overlapped.into_inner() * 100 / schedules.len().max(1) as u64;
    Ok(Outcome {
        overlap: Some(share as u32)
            .filter(|_| findings.is_empty() && harness.spec.policy.locking == osmem::Locking::Partition),
        findings,
        ..Outcome::default()
    })
}

fn race(message: String) -> Finding {
    Finding::new(Kind::Race, message)
        .rule("However two threads interleave, each call sees the list as if it ran alone.")
        .hint(
            "guard every read and write of the list, the detector's calls included, and release the semaphore exactly \
             once on each path",
        )
}
