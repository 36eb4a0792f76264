//! The fork server. Each worker thread starts the driver once, and has it fork for each job.

use super::driver;
use super::execution::{Execution, Origin, Progress};
use super::rewind::Spent;
use crate::backend::driver::{Channels, Task};
use crate::backend::scratch::Scratch;
use crate::backend::{Job, Reader};
use crate::base::error::Result;
use crate::calls::Observation;
use crate::calls::protocol::{FLAG_IN_PLACE, FLAG_REWINDS};
use crate::sys::syscall::Operation;
use crate::sys::{self, Deadline, Pid, Session, Stop, Stopped, Wait, machine};

/// The one syscall that a serving driver makes.
const FORK: Operation = Operation::Spawn { flags: (libc::CLONE_PARENT | libc::SIGCHLD) as u64 };

pub(super) struct ForkServer {
    /// Held at its last fork, or where it said that it was ready.
    driver: Option<Stopped>,
    spent: Option<Spent>,
    /// No test's process has yet proved too large, or otherwise unfit, to be saved.
    can_mark: bool,
    /// Declared before the channels, so that no process is left when they are dropped.
    session: Session<'static>,
    channels: Channels,
    pub start_break: u64,
    origin: Origin,
    jobs: u64,
}

#[expect(clippy::large_enum_variant, reason = "it is taken apart at once")]
pub(super) enum Started {
    Serving(ForkServer),
    /// The driver ended: while the library loaded, or after running the job itself.
    Finished(Observation),
}

#[expect(clippy::large_enum_variant, reason = "it is taken apart at once")]
pub(super) enum Forked {
    /// With the server, if it can take another job.
    Ran { run: Observation, server: Option<ForkServer> },
    /// The driver did something else than fork, so the library has taken it over.
    Strayed,
}

/// Runs a job in a driver of its own.
pub(super) fn run_in_place(task: Task) -> Result<Observation> {
    let channels = Channels::new(task.rig.scratch_pool.take()?)?;
    let mut session = driver::spawn(task, &channels)?;
    let mut execution = Execution::of_driver(task, &channels, session.root);
    if let Progress::Ready(driver) = execution.follow(&mut session) {
        execution.run_in_place(driver, &mut session)?;
    }
    execution.finish(&mut session)
}

impl Execution<'_> {
    fn run_in_place(&mut self, driver: Stopped, session: &mut Session) -> Result<()> {
        self.channels.load(&Job { flags: self.task.job.flags | FLAG_IN_PLACE, ..*self.task.job })?;
        self.task.begin(&self.deadline);
        self.take_up_schedule();
        driver.resume();
        self.follow(session);
        Ok(())
    }
}

impl ForkServer {
    pub fn start(scratch: Scratch, task: Task) -> Result<Started> {
        let channels = Channels::new(scratch)?;
        let mut session = driver::spawn(task, &channels)?;
        let mut execution = Execution::of_driver(task, &channels, session.root);
        if let Progress::Ready(driver) = execution.follow(&mut session) {
            if execution.can_be_forked() {
                let origin = execution.into_origin();
                let start_break = task.job.start_break;
                return Ok(Started::Serving(Self {
                    driver: Some(driver),
                    spent: None,
                    can_mark: true,
                    session,
                    channels,
                    start_break,
                    origin,
                    jobs: 0,
                }));
            }
            execution.run_in_place(driver, &mut session)?;
        }
        execution.finish(&mut session).map(Started::Finished)
    }

    pub fn fork(mut self, task: Task) -> Result<Forked> {
        let flags = if self.can_mark { task.job.flags } else { task.job.flags & !FLAG_REWINDS };
        let task = Task { job: &Job { flags, ..*task.job }, ..task };
        self.jobs += 1;
        self.channels.load(task.job)?;
        let reader = Reader::new(&self.channels.ring, self.jobs);
        let rewound = self.rewound(task.job);
        let mut process = rewound.as_ref().map_or(self.session.root, |rewound| rewound.process.pid);
        let deadline = Deadline::from_now(process, self.channels.allowance(task));
        if rewound.is_none() {
            let Some(child) = self.next_child()? else { return Ok(Forked::Strayed) };
            deadline.forget(process);
            deadline.add(child);
            process = child;
        }
        task.begin(&deadline);

        let mut execution = Execution::new(task, &self.channels, self.origin.clone(), reader, process, deadline);
        execution.take_up_schedule();
        if let Some(rewound) = rewound {
            execution.start_rewound(rewound);
        }
        let progress = execution.follow(&mut self.session);
        self.can_mark &= execution.mark.is_some() || !task.job.rewinds();
        if let Progress::Ready(process) = progress {
            self.spent = execution.mark.take().map(|mark| Spent { process, mark });
        }
        // Ending the server is the sure way to end all that a test has forked.
        let has_forked = execution.family.has_forked;
        let run = execution.finish(&mut self.session)?;
        let is_reusable = !has_forked && self.channels.scratch.empty().is_ok();
        Ok(Forked::Ran { run, server: is_reusable.then_some(self) })
    }

    /// The last test's process, if it can take this job. Otherwise that is ended.
    fn rewound(&mut self, job: &Job) -> Option<Spent> {
        let spent = self.spent.take()?;
        if job.rewinds() && spent.rewind() {
            return Some(spent);
        }
        self.session.end(spent.process);
        None
    }

    /// The library's code has run in the driver and may run again, so nothing but the fork gets through.
    fn next_child(&mut self) -> Result<Option<Pid>> {
        if let Some(driver) = self.driver.take() {
            driver.resume();
        }
        let mut is_forking = false;
        while let Some(Wait::Stopped(driver, stop)) = self.session.wait(Some(self.session.root)) {
            match stop {
                Stop::SyscallEntry(registers) if Operation::of(registers.number(), registers.arguments()) == FORK => {
                    is_forking = true;
                    driver.finish_syscall();
                }
                Stop::Spawned(child) => {
                    self.driver = Some(driver);
                    return Ok(Some(child));
                }
                Stop::SyscallExit => {
                    if is_forking
                        && let Some(errno) = driver.registers().and_then(|at_exit| machine::shortage(at_exit.result()))
                    {
                        return Err(machine::refused("start a process for a test", errno));
                    }
                    driver.resume();
                }
                // The watchdog's, from while the library loaded.
                Stop::Signal(libc::SIGSTOP) => driver.resume(),
                _ => break,
            }
        }
        sys::check_interrupt()?;
        sys::check_ptrace()?;
        Ok(None)
    }
}
