//! Runs jobs again on a copy of the allocator that tells what it does, call by call.
//!
//! `code` knows the submission's own lines, and `notes` reads what `recorder/rerun.c` wrote into [`Steps`]. The copy
//! is not optimised, so a failure that rests on undefined behaviour may not come again. Only the first thread is told.

mod code;
mod notes;
#[cfg(test)]
pub(super) mod tests;

pub use crate::calls::protocol::Libc;
pub use code::{Code, LineId, Site};

use crate::backend::{Job, Program};
use crate::base::error::Result;
use crate::base::limits::Limits;
use crate::calls::protocol::{FLAG_NO_LOADS, FLAG_NO_STORES};
use crate::calls::{Observation, Role};
use crate::compile::Built;
use crate::spec::Spec;
use crate::trial::{Harness, Lodging};

const JOBS_IN_A_SHARE: usize = 64;

/// How much a rerun tells. Each includes those before it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Detail {
    Lines,
    /// With the calls of libc's.
    Stores,
    Loads,
}

pub struct Rerunner<'a> {
    /// Holds the copy.
    pub harness: Harness<'a>,
    pub code: Code,
}

pub struct Rerun {
    pub run: Observation,
    /// What constructors did, and the statistics that were read before the first call.
    pub before: Steps,
    /// One for each of the run's calls.
    pub calls: Vec<Steps>,
    pub crash: Option<Site>,
    /// The last call ran for so long that it was taken for hung. The copy itself ends a call that loops.
    pub spun: bool,
    pub library_base: u64,
}

/// What the allocator's code did in one call.
#[derive(Clone, Default)]
pub struct Steps {
    /// Each once, in the order in which they last ran.
    pub lines: Vec<Ran>,
    /// Each once, with those of the statistics.
    pub turns: Vec<Turn>,
    /// The lines of each statistic that was read after the call.
    pub statistics: Vec<(Role, Vec<Ran>)>,
    pub events: Vec<Event>,
}

#[derive(Clone, Copy, Debug)]
pub struct Ran {
    pub line: LineId,
    /// At least this often. It is a power of two.
    pub passes: u32,
}

/// A way from one basic block to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Turn {
    /// The offsets of the two, which tell apart the ways out of one line.
    pub blocks: [u32; 2],
    /// The line that ran just before, which holds the condition if there is one.
    pub from: LineId,
}

#[derive(Clone, Debug)]
pub struct Event {
    /// A load's has no callers.
    pub site: Site,
    /// The statistic that was being read, after the call.
    pub statistic: Option<Role>,
    pub deed: Deed,
}

/// The stack is left out. In a call that crashed, the last may have been only attempted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Deed {
    Load {
        address: u64,
        size: u64,
    },
    /// Of at most eight bytes.
    Store {
        address: u64,
        size: u64,
        value: Option<u64>,
    },
    /// `memset`, or without a byte the rest of a long loop.
    Fill {
        address: u64,
        size: u64,
        byte: Option<u8>,
    },
    Copy {
        to: u64,
        from: u64,
        size: u64,
    },
    Call {
        function: Libc,
        arguments: [u64; 2],
        result: Option<u64>,
    },
}

impl Detail {
    /// The notes of so many calls may not fit into the ring, which nobody empties during a batch.
    fn batch_limit(self) -> usize {
        match self {
            Self::Lines => 100,
            Self::Stores => 50,
            Self::Loads => 0,
        }
    }
}

impl<'a> Rerunner<'a> {
    /// `built` is from `build_for_rerun`. Gives `None` if it has no line of the submission's own.
    pub fn new(spec: &'a Spec, built: &'a Built, limits: Limits, threads: usize) -> Result<Option<Self>> {
        let (Ok(library), Some(stage)) = (&built.library, &built.stage) else { return Ok(None) };
        let Some(code) = Code::new(spec, library, stage) else { return Ok(None) };
        Ok(Some(Self { harness: Harness::new(spec, library, limits, threads)?, code }))
    }

    /// A job's pause is dropped, since it names an instruction of another library.
    pub fn rerun(&self, jobs: &[Job], detail: Detail) -> Result<Vec<Rerun>> {
        let left_out = match detail {
            Detail::Lines => FLAG_NO_LOADS | FLAG_NO_STORES,
            Detail::Stores => FLAG_NO_LOADS,
            Detail::Loads => 0,
        };
        let jobs: Vec<_> = jobs.iter().map(|job| Job { flags: job.flags | left_out, pause: None, ..*job }).collect();
        let is_short =
            |job: &Job| matches!(job.program, Program::Sequence(calls) if calls.0.len() < detail.batch_limit());
        let shares: Vec<_> = jobs.chunks(JOBS_IN_A_SHARE).collect();
        let reruns = self.harness.map(&shares, |worker, share| {
            let mut reruns = Vec::new();
            for alike in share.chunk_by(|one, other| is_short(one) == is_short(other)) {
                let is_batched = is_short(&alike[0]);
                worker.run_all(alike, if is_batched { Lodging::Batched } else { Lodging::Alone }, &mut |_, run| {
                    reruns.push(notes::read(&self.code, run));
                    true
                })?;
            }
            Ok(reruns)
        })?;
        Ok(reruns.into_iter().flatten().collect())
    }
}
