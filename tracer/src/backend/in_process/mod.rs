//! The backend that needs no ptrace: the interposer, a library in the driver, passes the syscalls on.
//!
//! [`InProcess`] runs any job in a process of its own. `execution` is the loop over one test's messages, and hands
//! each syscall to `memory` or `sandbox`, which carry out what the planner and the guard decide.
//!
//! [`Batches`] runs many sequences in one process, for a search whose failures a backend then confirms. `audit` holds
//! what the interposer did there against the planner.
//!
//! Both start the driver through `interposed`, and `mailbox` is how it is spoken to.

mod audit;
mod batches;
mod crash;
mod execution;
mod interposed;
mod mailbox;
mod memory;
mod sandbox;
#[cfg(test)]
mod tests;
mod unseen;

pub use batches::{Batcher, Batches};
pub use interposed::{emulator, has_traps};

use super::driver::{Rig, Task, Tester};
use super::{Backend, Capabilities, Job, Launcher, Program, Subject};
use crate::base::error::{Error, Result};
use crate::calls::Observation;
use crate::sys::Pin;
use execution::{Execution, Origin};
use interposed::Interposed;
use std::ffi::OsString;
use std::os::fd::BorrowedFd;

pub struct InProcess<'a>(Rig<'a>);

struct Watcher<'a> {
    rig: &'a Rig<'a>,
    server: Option<ForkServer>,
    pin: Option<Pin>,
}

/// A driver that has loaded the library, and forks for each job.
struct ForkServer {
    driver: Interposed,
    origin: Origin,
    start_break: u64,
    page: u64,
}

impl<'a> InProcess<'a> {
    pub fn new(subject: Subject<'a>) -> Result<Self> {
        Rig::new(subject).map(Self)
    }

    pub fn batches(&self) -> Batches<'a> {
        Batches::new(&self.0)
    }

    /// Runs the lab's tester with the given standard input and output.
    pub fn run_tester(
        &self,
        settings: Vec<OsString>,
        streams: [BorrowedFd; 2],
        interactive: bool,
    ) -> Result<Observation> {
        let tester = Tester { settings, streams, interactive };
        let task = Task { rig: &self.0, job: &Job::new(Program::Tester), pin: None, tester: Some(&tester) };
        let driver = Interposed::start(task, false)?;
        let mut execution = Execution::of_driver(task, &driver);
        if execution.load() {
            execution.run_in_place()?;
        }
        execution.finish()
    }
}

impl Launcher for InProcess<'_> {
    fn backend(&self) -> Box<dyn Backend + '_> {
        Box::new(Watcher { rig: &self.0, server: None, pin: Pin::take() })
    }
}

impl Backend for Watcher<'_> {
    fn capabilities(&self) -> Result<Capabilities> {
        Ok(Capabilities { schedules: false })
    }

    fn run(&mut self, job: &Job) -> Result<Observation> {
        if job.pause.is_some() {
            return Err(Error::host("only ptrace can pause a thread", "use --backend ptrace"));
        }
        let task = Task { rig: self.rig, job, pin: self.pin.as_ref(), tester: None };
        let suits = |server: &ForkServer| server.start_break == job.start_break && server.page == job.page();
        let server = match self.server.take().filter(suits) {
            Some(server) => server,
            None => {
                let driver = Interposed::start(task, false)?;
                let mut execution = Execution::of_driver(task, &driver);
                if !execution.load() {
                    return execution.finish();
                }
                if !execution.can_be_forked() {
                    execution.run_in_place()?;
                    return execution.finish();
                }
                ForkServer { origin: execution.into_origin(), driver, start_break: job.start_break, page: job.page() }
            }
        };
        let execution = Execution::in_fork(task, &server.driver, server.origin.clone())?;
        let is_left_whole = execution.leaves_driver_whole();
        let run = execution.finish()?;
        if is_left_whole && server.driver.channels.scratch.empty().is_ok() {
            self.server = Some(server);
        }
        Ok(run)
    }
}
