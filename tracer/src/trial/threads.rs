//! Threads and `fork`, for an allocator that may put its blocks anywhere and lock them in any way. A race shows as a
//! broken contract in the racing calls or in those that follow.

use super::races::{attempt, force_each, race, schedules};
use super::{Harness, Outcome, Trial, shrink};
use crate::base::error::Result;
use crate::calls::protocol::MAX_LANES;
use crate::calls::{Action, Halt, Role, Sequence};
use crate::judge::Baseline;
use crate::results::{Fault, Finding, RaceOutcome};
use crate::spec::Spec;

/// The places at which one call is paused. A lock that is missing leaves most of its instructions open.
const PAUSES: usize = 32;
const PAUSES_FOR_FORK: usize = 8;
const STRESS_ROUNDS: u64 = 60;
const SMALL: u64 = 48;
/// More than any hole in a duel's heap, and more than a thread's cache takes.
const MEDIUM: u64 = 40_000;
/// As a rule it has a mapping of its own.
const LARGE: u64 = 300_000;

/// Small blocks with two holes among them, the two calls, and then calls that would meet a block handed out twice.
fn duel(spec: &Spec, [first, second]: [Action; 2]) -> Sequence {
    let mut sequence = Sequence(vec![Action::malloc(SMALL); 5]);
    sequence.0.extend([Action::free(Some(1)), Action::free(Some(3)), first.in_lane(1), second.in_lane(2)]);
    for size in [SMALL, SMALL, SMALL, SMALL, 2 * SMALL, MEDIUM] {
        sequence.push(Action::malloc(size));
    }
    for maker in 0..sequence.0.len() {
        let is_given_up = sequence.0.iter().any(|action| action.block == Some(maker));
        if sequence.0[maker].role.gives_block() && !is_given_up {
            sequence.push(Action::free(Some(maker)));
        }
    }
    sequence.push(Action::malloc(MEDIUM));
    in_region(spec, sequence)
}

fn duels(spec: &Spec) -> Vec<Sequence> {
    let small = Action::malloc(SMALL);
    let mut pairs = vec![
        [small, small],
        [Action::malloc(MEDIUM); 2],
        [Action::malloc(LARGE); 2],
        [Action::free(Some(0)), Action::free(Some(2))],
        [Action::free(Some(0)), small],
        [small, Action::free(Some(2))],
        [Action::realloc(Some(0), 2 * SMALL), small],
        [Action::realloc(Some(2), 2 * SMALL), small],
        [Action::calloc(1, SMALL), small],
        [Action::aligned(Role::PosixMemalign, 32, SMALL), small],
    ];
    pairs.retain(|pair| pair.iter().all(|action| spec.signatures.has(action.role)));
    pairs.into_iter().map(|pair| duel(spec, pair)).collect()
}

/// Twice over, threads start, trade blocks and end. Each of the second lot begins with another thread's blocks.
fn stress(spec: &Spec) -> Sequence {
    let mut sequence = Sequence::default();
    let mut held = vec![[None; 7]; MAX_LANES as usize];
    for _ in 0..2 {
        for (lane, blocks) in (1..).zip(&mut held) {
            for round in 0..STRESS_ROUNDS {
                let size = if round % 20 == 19 { MEDIUM } else { 8 + (round * 7 + u64::from(lane)) % 23 * 12 };
                let block = &mut blocks[round as usize % 7];
                if round % 4 == 3 && spec.signatures.has(Role::Realloc) {
                    *block = sequence.push(Action::realloc(*block, size).in_lane(lane));
                    continue;
                }
                if block.is_some() {
                    sequence.push(Action::free(*block).in_lane(lane));
                }
                *block = sequence.push(Action::malloc(size).in_lane(lane));
            }
        }
        // A call on the first thread waits for the others to end.
        sequence.push(Action::malloc(SMALL));
        held.rotate_left(1);
    }
    in_region(spec, sequence)
}

/// With a setup call first, if the spec needs one.
pub(super) fn in_region(spec: &Spec, mut sequence: Sequence) -> Sequence {
    if spec.signatures.has(Role::Setup) {
        for action in &mut sequence.0 {
            action.block = action.block.map(|maker| maker + 1);
        }
        sequence.0.insert(0, Action::new(Role::Setup, [1 << 20, 1, 1 << 20]));
    }
    sequence
}

/// What goes wrong with one thread too is no race.
fn fault_of_one_thread(harness: &Harness, sequences: &[Sequence]) -> Result<Option<Outcome>> {
    harness.one(|worker| {
        for sequence in sequences {
            let alone = Sequence(sequence.0.iter().map(|action| action.in_lane(0)).collect());
            let trial = Trial::of_sequence(worker, alone.clone(), Baseline::None)?;
            if let Some(kind) = trial.first_error().map(Finding::kind) {
                let shrunk = shrink::failure(worker, alone, kind)?;
                return Ok(Some(Outcome::of_trials(vec![shrunk.unwrap_or(trial)])));
            }
        }
        Ok(None)
    })
}

/// Pauses one call while another thread makes a second.
pub(super) fn forced(harness: &Harness) -> Result<Outcome> {
    let duels = duels(harness.spec);
    if let Some(outcome) = fault_of_one_thread(harness, &duels)? {
        return Ok(outcome);
    }
    if !harness.capabilities()?.schedules {
        return Ok(Outcome { not_run: true, ..Outcome::default() });
    }
    force_each(harness, &schedules(harness, &duels, PAUSES)?)
}

/// Lets several threads run as the machine will have it.
pub(super) fn free_running(harness: &Harness) -> Result<Outcome> {
    let stress = stress(harness.spec);
    let (_, outcome) = harness.one(|worker| attempt(worker, &stress, None))?;
    let Some(outcome) = outcome else { return Ok(Outcome::default()) };
    if let Some(outcome) = fault_of_one_thread(harness, &[stress])? {
        return Ok(outcome);
    }
    let finding = Finding::new(Fault::Race { threads: MAX_LANES, schedule: None, outcome });
    Ok(Outcome { general: vec![finding], ..Outcome::default() })
}

/// Forks while another thread is paused in a call. No standard promises the child a heap, so this gives a warning.
pub(super) fn stuck_fork(harness: &Harness) -> Result<Option<Trial>> {
    let fork = Action::new(Role::Fork, [MEDIUM, 0, 0]);
    let duel = [Sequence(vec![Action::malloc(SMALL), Action::malloc(MEDIUM).in_lane(1), fork.in_lane(2)])];
    let schedules = schedules(harness, &duel, PAUSES_FOR_FORK)?;
    harness.one(|worker| {
        for (number, &forced) in schedules.iter().enumerate() {
            let (trial, _) = attempt(worker, forced.duel, Some(forced.pause()))?;
            if trial.run.halt != Some(Halt::Timeout) {
                continue;
            }
            // At its first instruction a call holds no lock, so a child that waits even then only sleeps.
            if number == 0 {
                break;
            }
            return Ok(Some(trial.showing(race(harness.spec, forced, RaceOutcome::ChildIsStuck).warning())));
        }
        Ok(None)
    })
}
