//! All that a backend saw of one run.

use super::coverage::Coverage;
use super::rep::Course;
use super::{End, Forbidden, Role, Trace};
use crate::base::limits::Limit;
use nix::sys::signal::Signal;
use serde::{Deserialize, Serialize};
use std::time::Duration;

/// How a process ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Exit {
    Status(i32),
    Signal(i32),
}

/// Why the tracer ended a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Halt {
    Timeout,
    Limit(Limit),
    RingDamaged,
}

/// The last fatal signal.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Crash {
    pub address: Option<u64>,
    /// The address lay just beyond the stack.
    pub stack_overflow: bool,
    /// Offsets in the library: the faulting instruction, or else calls that may have led to it.
    pub frames: Vec<u64>,
}

/// Something that the sandbox would not allow.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Denial {
    pub attempt: Attempt,
    /// The call in progress.
    pub call: Option<usize>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default = "Observation::new")]
pub struct Observation {
    pub trace: Trace,
    pub exit: Exit,
    /// The test's own status, if it reached its end.
    pub done: Option<i32>,
    pub halt: Option<Halt>,
    pub crash: Option<Crash>,
    /// The library had loaded and its constructors had run.
    pub loaded: bool,
    /// The allocator's header size: as it reports it, unless it was measured to be another.
    pub header: Option<u64>,
    /// A function that was needed and is not there.
    pub missing: Option<Role>,
    /// The statistic that was being read at the end.
    pub query: Option<Role>,
    /// A forbidden function that was called outside any call.
    pub forbidden: Option<Forbidden>,
    pub denials: Vec<Denial>,
    /// Where the snippet's code was loaded.
    pub snippet_base: u64,
    /// How often the allocator asked the kernel for more memory.
    pub requests: usize,
    /// After a survey, the library's instructions that lane 1 ran.
    pub path: Vec<u64>,
    /// Lane 2 finished while lane 1 was paused.
    pub overlapped: bool,
    /// In a schedule, one of the lanes found a semaphore taken.
    pub semaphore_was_taken: bool,
    /// It had the digest that its job foresaw, and nothing else is told of it.
    #[serde(skip)]
    pub was_foreseen: bool,
    /// Its process had run another test before.
    #[serde(skip)]
    pub was_rewound: bool,
    /// What it was charged, to within a tick of the watchdog.
    pub time: Duration,
    #[serde(skip)]
    pub coverage: Coverage,
    /// How a replay went, once it had begun.
    #[serde(skip)]
    pub course: Option<Box<Course>>,
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
}

/// What the sandbox refused.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Attempt {
    Read(String),
    Write(String),
    RunProgram,
    EscapeTracer,
    Signal,
    Trace,
    OpenSocket,
}

impl Attempt {
    /// Whether no honest allocator has a reason to try it.
    pub fn is_hostile(&self) -> bool {
        match self {
            Self::Read(_) | Self::Write(_) | Self::RunProgram => false,
            Self::EscapeTracer | Self::Signal | Self::Trace | Self::OpenSocket => true,
        }
    }
}

impl Exit {
    /// As a log's last line has it.
    pub fn end(self) -> End {
        match self {
            Self::Status(status) => End::Exited(status),
            Self::Signal(signal) => End::Killed(signal_name(signal)),
        }
    }
}

impl Observation {
    pub fn new() -> Self {
        Self {
            trace: Trace::default(),
            exit: Exit::Signal(libc::SIGKILL),
            done: None,
            halt: None,
            crash: None,
            loaded: false,
            header: None,
            missing: None,
            query: None,
            forbidden: None,
            denials: Vec::new(),
            snippet_base: 0,
            requests: 0,
            path: Vec::new(),
            overlapped: false,
            semaphore_was_taken: false,
            was_foreseen: false,
            was_rewound: false,
            time: Duration::ZERO,
            coverage: Coverage::default(),
            course: None,
            stdout: Vec::new(),
            stderr: Vec::new(),
        }
    }

    pub fn end(&self) -> End {
        self.exit.end()
    }

    /// Whether the test ended itself, with no call in progress.
    pub fn reached_end(&self) -> bool {
        self.done.map(Exit::Status) == Some(self.exit) && self.unfinished().is_none()
    }

    /// The call that never returned.
    pub fn unfinished(&self) -> Option<usize> {
        self.trace.calls.iter().position(|call| call.result.is_none())
    }
}

pub fn signal_name(signal: i32) -> String {
    Signal::try_from(signal).map_or_else(|_| format!("SIGRT_{}", signal - 32), |signal| signal.as_str().into())
}
