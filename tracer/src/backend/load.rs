//! Writes a job where the driver will find it.

use super::{Job, Program};
use crate::calls::protocol::{self, FLAG_SCHEDULED, STEP_WORDS, WORD_CALL_BYTES, WORD_FLAGS, WORD_JOB};
use crate::calls::protocol::{WORD_OPERAND, WORD_PAUSE_AT, WORD_QUERY, WORD_STEPS};
use crate::calls::{Action, Sequence};

const HASTY_NANOSECONDS: u64 = 1_000_000;
const PATIENT_NANOSECONDS: u64 = 30_000_000;

/// `store` takes the position of a word in the ring, and its value.
pub fn load_job(job: &Job, mut store: impl FnMut(u64, u64)) {
    let (kind, operand) = match job.program {
        Program::Builtin(number) => (protocol::Job::Builtin, number),
        Program::Snippet(_) => (protocol::Job::Snippet, 0),
        Program::Tester => (protocol::Job::Tester, 0),
        Program::Sequence(sequence) => (protocol::Job::Sequence, sequence.0.len()),
        Program::Replay(replay) => {
            replay.store_terms(&mut store);
            (protocol::Job::Replay, 0)
        }
    };
    if let Program::Sequence(sequence) = job.program {
        store_steps(sequence, WORD_STEPS, &mut store);
    }
    store_order(job, kind, operand, store);
}

/// For sequences with the same flags. Each follows a step that holds its length, the request that is to fail, and
/// the processor time after which a call counts as hung.
pub fn load_batch(jobs: &[Job], mut store: impl FnMut(u64, u64)) {
    let mut position = WORD_STEPS;
    for job in jobs {
        let Program::Sequence(sequence) = job.program else { unreachable!("a batch holds only sequences") };
        store(position + 1, sequence.0.len() as u64);
        store(position + 2, job.fail_request.map_or(u64::MAX, |request| request as u64));
        store(position + 3, if job.hasty { HASTY_NANOSECONDS } else { PATIENT_NANOSECONDS });
        position = store_steps(sequence, position + STEP_WORDS, &mut store);
    }
    store_order(&jobs[0], protocol::Job::Sequence, jobs.len(), store);
}

/// Gives the position after them.
fn store_steps(sequence: &Sequence, mut position: u64, store: &mut impl FnMut(u64, u64)) -> u64 {
    for action in &sequence.0 {
        for word in step(sequence, action) {
            store(position, word);
            position += 1;
        }
    }
    position
}

fn store_order(job: &Job, kind: protocol::Job, operand: usize, mut store: impl FnMut(u64, u64)) {
    store(WORD_JOB, kind as u64);
    store(WORD_OPERAND, operand as u64);
    store(protocol::WORD_DOOMED_REQUEST, job.fail_request.map_or(u64::MAX, |request| request as u64));
    store(WORD_FLAGS, job.flags | if job.pause.is_some() { FLAG_SCHEDULED } else { 0 });
    for position in [WORD_PAUSE_AT, WORD_QUERY, WORD_CALL_BYTES] {
        store(position, 0);
    }
}

fn step(sequence: &Sequence, action: &Action) -> [u64; STEP_WORDS as usize] {
    let [mut first, second, third] = sequence.numbers(action);
    if action.role.names_block() {
        // A block is named by one more than the number of the step that made it.
        first = action.block.map_or(0, |maker| maker as u64 + 1);
    }
    [action.role as u64 | u64::from(action.lane) << 32, first, second, third]
}
