//! What the driver reports of one run of a trace.

use crate::calls::Counts;
use crate::calls::protocol::Flaw;
use serde::Serialize;
use std::time::Duration;

#[derive(Clone, Debug)]
pub struct Course {
    /// The step at which the run ended, from 0. That is the trace's length if it got through.
    pub step: u64,
    pub is_unfinished: bool,
    /// The block that this step was given.
    pub passed: u64,
    pub flaw: Option<SeenFlaw>,
    pub samples: Vec<Sample>,
    /// The quickest of the timed laps.
    pub lap: Option<Duration>,
    pub syscalls: Counts,
    /// Where the heap that grows at its end starts.
    pub heap_start: u64,
}

#[derive(Clone, Copy, Debug)]
pub struct SeenFlaw {
    pub flaw: Flaw,
    pub block: u64,
    /// A size, an alignment or an offset, as the flaw has it.
    pub detail: u64,
    /// The live block that it concerns: its start, its size and the step that made it.
    pub other: [u64; 3],
}

/// The most that was live, and the largest heap, from the sample before up to this step.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Sample {
    pub step: u64,
    pub live_bytes: u64,
    pub heap_bytes: u64,
}
