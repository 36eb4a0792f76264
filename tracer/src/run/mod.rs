//! Runs submitted code under the tracer, and says what it did and how it ended.

mod collect;
mod crash;
mod execution;
mod guard;
mod lab;
mod memory;
mod ring;
mod schedule;
mod server;
mod tool;
mod watchdog;

pub use lab::{Lab, Worker};
pub use ring::{Event, Reader, Slot};
pub use schedule::Pause;
pub use server::load_job;
pub use tool::{Tool, find_program};
pub use watchdog::{Allowance, Watch};

use crate::limits::Limit;
use crate::protocol::{Forbidden, Role};
use crate::sys::Exit;
use crate::trace::{End, Sequence, Trace};
use std::time::Duration;

#[derive(Clone, Copy)]
pub enum Program<'a> {
    Builtin(usize),
    /// A snippet compiled as a shared object.
    Snippet(&'a [u8]),
    Sequence(&'a Sequence),
    Tester,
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
}

impl<'a> Job<'a> {
    pub fn new(program: Program<'a>) -> Self {
        Self { program, flags: 0, start_break: 0, fail_request: None, refuse_excess: false, pause: None, hasty: false }
    }

    /// A made-up sequence, of which there will be thousands.
    pub fn quick(sequence: &'a Sequence) -> Self {
        Self { flags: crate::protocol::FLAG_QUICK_EXIT, ..Self::new(Program::Sequence(sequence)) }
    }
}

/// Why the tracer ended a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    Timeout,
    Limit(Limit),
    RingDamaged,
}

/// The last fatal signal.
#[derive(Clone, Debug, Default)]
pub struct Crash {
    pub address: Option<u64>,
    /// The address lay just beyond the stack.
    pub stack_overflow: bool,
    /// Offsets in the library: the faulting instruction, or else calls that may have led to it.
    pub frames: Vec<u64>,
}

/// Something that the sandbox would not allow.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Denial {
    pub attempt: String,
    /// No honest allocator has a reason to try it.
    pub hostile: bool,
    /// The call in progress.
    pub call: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct Run {
    pub trace: Trace,
    pub exit: Exit,
    /// The test's own status, if it reached its end.
    pub done: Option<i32>,
    pub halt: Option<Halt>,
    pub crash: Option<Crash>,
    /// The library had loaded and its constructors had run.
    pub loaded: bool,
    /// What the allocator says its header size is.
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
    /// After [`Pause::Survey`], the library's instructions that lane 1 ran.
    pub path: Vec<u64>,
    /// Lane 2 finished while lane 1 was paused.
    pub overlapped: bool,
    /// What it was charged, to within a tick of the watchdog.
    pub time: Duration,
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
}

/// An exit as a log's last line has it.
pub fn end_of(exit: Exit) -> End {
    match exit {
        Exit::Status(status) => End::Exited(status),
        Exit::Signal(signal) => End::Killed(crate::sys::signal_name(signal)),
    }
}

impl Run {
    fn new() -> Self {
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
            time: Duration::ZERO,
            stdout: Vec::new(),
            stderr: Vec::new(),
        }
    }

    pub fn end(&self) -> End {
        end_of(self.exit)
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
