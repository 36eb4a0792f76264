//! The backend that watches from outside: a seccomp filter stops each syscall of interest for a tracer.
//!
//! `driver` starts the program in which tests run, and `fork_server` has it fork for each job. `execution` is the loop
//! over one test's stops. It hands each to `memory`, `sandbox`, `bells` or `waiting`, which carry out what the
//! planner and the guard decide. `hang`, `schedule` and `crash` look at a thread's registers.

mod bells;
mod crash;
mod driver;
mod ending;
mod execution;
mod family;
mod fork_server;
mod hang;
mod memory;
mod sandbox;
mod schedule;
mod waiting;

pub use schedule::Pause;

use super::scratch::ScratchPool;
use super::{Backend, Capabilities, Job, Launcher, Program, Subject};
use crate::base::error::Result;
use crate::base::limits::Limits;
use crate::calls::{Observation, Sys};
use crate::elf::Library;
use crate::sys::{self, MemoryFile, Pin, PtraceSupport};
use driver::{LIBRARY_NAME, Tester};
use fork_server::{ForkServer, Forked, Started};
use std::ffi::OsString;
use std::os::fd::BorrowedFd;

/// What the tracers of one allocator share. No run changes what another reads here.
pub struct Tracing<'a> {
    library: &'a Library,
    limits: Limits,
    settings: Vec<OsString>,
    watched: Vec<Sys>,
    library_file: MemoryFile,
    scratch_pool: ScratchPool,
}

struct Tracer<'a> {
    tracing: &'a Tracing<'a>,
    server: Option<ForkServer<'a>>,
    pin: Option<Pin>,
}

/// All that stays the same during one run.
#[derive(Clone, Copy)]
struct Task<'a> {
    tracing: &'a Tracing<'a>,
    job: &'a Job<'a>,
    pin: Option<&'a Pin>,
    tester: Option<&'a Tester<'a>>,
}

impl<'a> Tracing<'a> {
    pub fn new(Subject { library, limits, settings, watched }: Subject<'a>) -> Result<Self> {
        sys::start_watchdog()?;
        if let PtraceSupport::Unusable(why) = sys::ptrace_support()? {
            return Err(why.clone());
        }
        let library_file = MemoryFile::holding(LIBRARY_NAME, &library.bytes)?;
        Ok(Self { library, limits, settings, watched, library_file, scratch_pool: ScratchPool::default() })
    }

    /// Runs the lab's tester with the given standard input and output.
    pub fn run_tester(
        &self,
        settings: Vec<OsString>,
        streams: [BorrowedFd; 2],
        interactive: bool,
    ) -> Result<Observation> {
        let tester = Tester { settings, streams, interactive };
        fork_server::run_in_place(Task {
            tracing: self,
            job: &Job::new(Program::Tester),
            pin: None,
            tester: Some(&tester),
        })
    }
}

impl Launcher for Tracing<'_> {
    fn backend(&self) -> Box<dyn Backend + '_> {
        Box::new(Tracer { tracing: self, server: None, pin: Pin::take() })
    }
}

impl Backend for Tracer<'_> {
    fn capabilities(&self) -> Result<Capabilities> {
        Ok(Capabilities { schedules: sys::can_step()? })
    }

    fn run(&mut self, job: &Job) -> Result<Observation> {
        let task = Task { tracing: self.tracing, job, pin: self.pin.as_ref(), tester: None };
        // A thread has one session at a time, so an unsuitable server ends before the next starts.
        let suitable = self.server.take().filter(|server| server.start_break == job.start_break);
        let server = match suitable {
            Some(server) => server,
            None => match ForkServer::start(self.tracing.scratch_pool.take()?, task)? {
                Started::Serving(server) => server,
                Started::Finished(run) => return Ok(run),
            },
        };
        match server.fork(task)? {
            Forked::Ran { run, server } => {
                self.server = server;
                Ok(run)
            }
            Forked::Strayed => fork_server::run_in_place(task),
        }
    }
}
