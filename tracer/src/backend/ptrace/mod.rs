//! The backend that watches from outside: a seccomp filter stops each syscall of interest for a tracer.
//!
//! `driver` starts the program in which tests run, and `fork_server` has it fork for each job, unless `rewind` spares
//! that. `execution` is the loop over one test's stops. It hands each to `memory`, `sandbox`, `bells` or `waiting`,
//! which carry out what the planner and the guard decide. `hang`, `schedule` and `crash` look at a thread's registers.

mod bells;
mod crash;
mod driver;
mod ending;
mod execution;
mod family;
mod fork_server;
mod hang;
mod memory;
mod rewind;
mod sandbox;
mod schedule;
#[cfg(test)]
mod tests;
mod waiting;

pub use schedule::Pause;

use super::driver::{Rig, Task, Tester};
use super::in_process::Batches;
use super::{Backend, Capabilities, Job, Launcher, Program, Subject};
use crate::base::error::Result;
use crate::calls::Observation;
use crate::sys::{self, Pin};
use fork_server::{ForkServer, Forked, Started};
use std::ffi::OsString;
use std::os::fd::BorrowedFd;

pub struct Tracing<'a>(Rig<'a>);

struct Tracer<'a> {
    rig: &'a Rig<'a>,
    server: Option<ForkServer>,
    pin: Option<Pin>,
}

impl<'a> Tracing<'a> {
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
        fork_server::run_in_place(Task {
            rig: &self.0,
            job: &Job::new(Program::Tester),
            pin: None,
            tester: Some(&tester),
        })
    }
}

impl Launcher for Tracing<'_> {
    fn backend(&self) -> Box<dyn Backend + '_> {
        Box::new(Tracer { rig: &self.0, server: None, pin: Pin::take() })
    }
}

impl Backend for Tracer<'_> {
    fn capabilities(&self) -> Result<Capabilities> {
        Ok(Capabilities { schedules: sys::can_step()? })
    }

    fn run(&mut self, job: &Job) -> Result<Observation> {
        let task = Task { rig: self.rig, job, pin: self.pin.as_ref(), tester: None };
        if job.is_timed() {
            // It has a filter of its own.
            self.server = None;
            return fork_server::run_in_place(task);
        }
        // A thread has one session at a time, so an unsuitable server ends before the next starts.
        let suitable = self.server.take().filter(|server| server.start_break == job.start_break);
        let server = match suitable {
            Some(server) => server,
            None => match ForkServer::start(self.rig.scratch_pool.take()?, task)? {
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
