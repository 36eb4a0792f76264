//! The backend that watches from outside: a seccomp filter stops each syscall of interest for a tracer.

mod crash;
mod execution;
mod fork_server;
mod schedule;

pub use fork_server::load_job;
pub use schedule::Pause;

use super::{Backend, Capabilities, Job, Program, Subject, guard};
use crate::base::error::{Error, Result};
use crate::base::files;
use crate::base::limits::Limits;
use crate::calls::{Halt, Observation};
use crate::elf::Library;
use crate::sys::{self, Allowance, FileRules, MemoryFile, Pin, SharedWords};
use fork_server::{ForkServer, LIBRARY_NAME, Started, Tester};
use std::ffi::OsString;
use std::os::fd::BorrowedFd;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Duration;

/// After this many timeouts, a call that makes no progress is given up on sooner.
const PATIENCE: u32 = 2;
const SHORTEST_STALL: Duration = Duration::from_millis(50);
const HASTY_STALL: Duration = Duration::from_millis(4);

/// What the tracers of one allocator share.
pub struct Tracing<'a> {
    library: &'a Library,
    limits: Limits,
    settings: Vec<OsString>,
    file_rules: Option<FileRules>,
    scratch: Option<tempfile::TempDir>,
    library_file: MemoryFile,
    timeouts: AtomicU32,
}

struct Tracer<'a> {
    tracing: &'a Tracing<'a>,
    server: Option<ForkServer>,
    _pin: Option<Pin>,
}

impl<'a> Tracing<'a> {
    pub fn new(Subject { library, limits, settings }: Subject<'a>) -> Result<Self> {
        sys::start_watchdog();
        // A test needs no folder of its own; without one it can write nowhere.
        let scratch = files::temporary_folder().ok();
        let file_rules = guard::file_rules(scratch.as_ref().map(|folder| folder.path()));
        let library_file = MemoryFile::holding(LIBRARY_NAME, &library.bytes)?;
        Ok(Self { library, limits, settings, file_rules, scratch, library_file, timeouts: AtomicU32::new(0) })
    }

    /// Runs the lab's tester with the given standard input and output.
    pub fn run_tester(
        &self,
        settings: Vec<OsString>,
        streams: [BorrowedFd; 2],
        interactive: bool,
    ) -> Result<Observation> {
        let job = Job::new(Program::Tester);
        let allowance = Allowance { total: self.limits.time, stall: None, may_sleep: interactive };
        match ForkServer::start(self, &job, Some(Tester { settings, streams, allowance }))? {
            Started::Finished(run) => Ok(*run),
            Started::Serving(_) => Err(Error::system("run the tester", "the driver did not run it")),
        }
    }

    fn scratch_has(&self, path: &str) -> bool {
        self.scratch.as_ref().is_some_and(|scratch| scratch.path().join(path).exists())
    }

    fn allowance(&self, job: &Job, ring: &Arc<SharedWords>) -> Allowance {
        let stall = match self.timeouts.load(Relaxed) {
            _ if job.hasty => Some(HASTY_STALL),
            PATIENCE.. => Some((self.limits.time / 40).max(SHORTEST_STALL)),
            _ => None,
        };
        Allowance { total: self.limits.time, stall: stall.map(|stall| (stall, ring.clone())), may_sleep: false }
    }
}

impl super::Launcher for Tracing<'_> {
    fn backend(&self) -> Box<dyn Backend + '_> {
        Box::new(Tracer { tracing: self, server: None, _pin: Pin::take() })
    }
}

impl Backend for Tracer<'_> {
    fn capabilities(&self) -> Capabilities {
        Capabilities { schedules: true }
    }

    fn run(&mut self, job: &Job) -> Result<Observation> {
        let tracing = self.tracing;
        let started = match self.server.take().filter(|server| server.start_break == job.start_break) {
            Some(server) => Started::Serving(Box::new(server)),
            None => ForkServer::start(tracing, job, None)?,
        };
        let run = match started {
            Started::Finished(run) => *run,
            Started::Serving(mut server) => {
                let (run, reusable) = server.fork(tracing, job)?;
                self.server = reusable.then_some(*server);
                run
            }
        };
        if run.halt == Some(Halt::Timeout) && !job.hasty {
            tracing.timeouts.fetch_add(1, Relaxed);
        }
        Ok(run)
    }
}
