//! Runs submitted code and says what it did. A [`Backend`] takes a [`Job`] and gives an [`Observation`].
//!
//! `ptrace` watches from outside, and `in_process` from within the driver. The rest serves both: `driver` starts the
//! program, `load` and `ring` talk to it, `collect` and `ending` make the observation, `guard`, `opening` and `planner`
//! rule on syscalls, `requests` and `ledger` count memory, `spec_pages` hides the host's page size, `relay` serves a
//! replay, and `scratch` is where a test may write.

mod choice;
mod collect;
mod driver;
mod ending;
mod guard;
pub mod in_process;
mod ledger;
mod load;
mod opening;
mod planner;
pub mod ptrace;
mod relay;
mod requests;
mod ring;
mod scratch;
mod spec_pages;

pub use choice::{Choice, Preference, Reason, choice, chosen, lacks_sandbox, prefer};
pub use driver::LOAD_WHERE_LINKED;
pub use ledger::Ledger;
pub use load::load_job;
pub use ptrace::Pause;
pub use relay::Replay;
pub use ring::{Event, Reader, Slot};
pub use spec_pages::in_host_pages;

use crate::base::error::Result;
use crate::base::limits::Limits;
use crate::calls::{Digest, Observation, Sequence, Sys};
use crate::elf::Library;
use std::ffi::OsString;

/// What a backend can do besides running a job.
#[derive(Clone, Copy, Debug)]
pub struct Capabilities {
    /// It can pause one thread at a chosen instruction while another runs.
    pub schedules: bool,
}

/// One way of watching an allocator. Each serves the thread that made it.
pub trait Backend {
    /// May start a process to find out, so ask only when it matters.
    fn capabilities(&self) -> Result<Capabilities>;
    /// A limit or a fault of the machine is an error, and never part of an observation.
    fn run(&mut self, job: &Job) -> Result<Observation>;
}

/// Makes a backend for each thread that tests one allocator.
pub trait Launcher: Sync {
    fn backend(&self) -> Box<dyn Backend + '_>;
}

/// An allocator, as a backend needs to know it.
#[derive(Clone)]
pub struct Subject<'a> {
    pub library: &'a Library,
    pub limits: Limits,
    /// The driver's arguments.
    pub settings: Vec<OsString>,
    /// `madvise` and `mprotect` are among a call's syscalls only if they are named here.
    pub watched: Vec<Sys>,
    /// It may map more than the memory limit, which then applies to what it touches.
    pub overcommits: bool,
}

#[derive(Clone, Copy)]
pub enum Program<'a> {
    Builtin(usize),
    /// A snippet compiled as a shared object.
    Snippet(&'a [u8]),
    Sequence(&'a Sequence),
    Tester,
    Replay(Replay<'a>),
}

#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub program: Program<'a>,
    /// `FLAG_*` bits.
    pub flags: u64,
    /// Bytes by which the break moves before the library loads.
    pub start_break: u64,
    /// Which request to the kernel for memory is to fail, from 0.
    pub fail_request: Option<usize>,
    /// Requests beyond the memory limit fail, as opposed to ending the test.
    pub refuse_excess: bool,
    pub pause: Option<Pause>,
    /// A call that stands still for a moment counts as hung. That is a guess, and no ground for a verdict.
    pub hasty: bool,
    /// A batch need not tell the calls of a run that has this digest.
    pub foreseen: Option<Digest>,
}

impl<'a> Job<'a> {
    pub fn new(program: Program<'a>) -> Self {
        Self {
            program,
            flags: 0,
            start_break: 0,
            fail_request: None,
            refuse_excess: false,
            pause: None,
            hasty: false,
            foreseen: None,
        }
    }

    /// A made-up sequence, of which there will be thousands.
    pub fn quick(sequence: &'a Sequence) -> Self {
        Self { flags: crate::calls::protocol::FLAG_QUICK_EXIT, ..Self::new(Program::Sequence(sequence)) }
    }

    pub fn is_timed(&self) -> bool {
        self.flags & crate::calls::protocol::FLAG_TIMED != 0
    }

    /// Whether it may be run in the process of the last such job, once that is rewound.
    pub fn rewinds(&self) -> bool {
        self.flags == crate::calls::protocol::FLAG_REWINDS
    }

    /// The page size that the allocator is told. A timed job's syscalls go straight to the kernel.
    pub fn page(&self) -> u64 {
        if self.is_timed() { crate::sys::arch::host_page() } else { osmem::PAGE }
    }

    /// Whether it makes calls from several threads.
    pub fn has_lanes(&self) -> bool {
        matches!(self.program, Program::Sequence(sequence) if sequence.0.iter().any(|action| action.lane > 0))
    }

    /// Whether its threads follow no schedule, and so meet only if they have processors of their own.
    pub fn has_free_lanes(&self) -> bool {
        self.pause.is_none() && self.has_lanes()
    }
}
