//! The event loop for one traced process: the driver while it starts, or one test.

use super::family::{Family, Pending};
use super::rewind::Mark;
use super::schedule::Scheduler;
use super::waiting::Timers;
use super::{crash, driver};
use crate::backend::Reader;
use crate::backend::collect::Collector;
use crate::backend::driver::{Channels, OWN_RESIDENT, Task, has_only_given_descriptors};
use crate::backend::ledger::Ledger;
use crate::backend::requests::Requests;
use crate::base::error::Error;
use crate::base::limits::Limit;
use crate::calls::Halt;
use crate::sys::syscall::Operation;
use crate::sys::{Deadline, Pid, Registers, Session, Standing, Stop, Stopped, Wait};

pub(super) enum Progress {
    /// The process waits for a job: the driver once it has started, or a test that can be rewound.
    Ready(Stopped),
    Ended,
}

/// What a run starts from: nothing, or the driver as it was once the library had loaded.
#[derive(Clone)]
pub(super) struct Origin {
    collector: Collector,
    ledger: Ledger,
    requests: Requests,
    fork_mark: Option<u64>,
}

pub(super) struct Execution<'a> {
    pub task: Task<'a>,
    pub channels: &'a Channels,
    pub reader: Reader,
    pub collector: Collector,
    pub deadline: Deadline,
    pub family: Family,
    pub requests: Requests,
    pub timers: Timers,
    pub scheduler: Option<Scheduler>,
    /// New threads that stopped before their parent said what they are.
    pub strangers: Vec<Stopped>,
    /// The address of the byte that tells the recorder that it is in a fork of the test.
    pub fork_mark: Option<u64>,
    pub fruitless_bells: u32,
    /// The driver has replaced brkcheck's own image.
    pub executed: bool,
    /// The test has sent one of its own processes SIGKILL.
    pub killed_own: bool,
    /// A fault of the machine, which makes the run worthless.
    pub fault: Option<Error>,
    /// The process has said that it is ready for a job, and is held there.
    pub ready: Option<Stopped>,
    /// What it can be rewound to.
    pub mark: Option<Mark>,
}

impl<'a> Execution<'a> {
    /// For a driver that has just been spawned.
    pub fn of_driver(task: Task<'a>, channels: &'a Channels, driver: Pid) -> Self {
        let origin = Origin {
            collector: Collector::new(task.rig.limits),
            ledger: Ledger::default(),
            requests: Requests::new(),
            fork_mark: None,
        };
        let deadline = Deadline::new(driver, channels.allowance(task));
        Self::new(task, channels, origin, Reader::new(&channels.ring, 0), driver, deadline)
    }

    pub fn new(
        task: Task<'a>,
        channels: &'a Channels,
        origin: Origin,
        reader: Reader,
        first: Pid,
        deadline: Deadline,
    ) -> Self {
        deadline.limit_resident(task.rig.limits.memory + OWN_RESIDENT);
        Self {
            task,
            channels,
            reader,
            executed: origin.collector.run.loaded,
            collector: origin.collector,
            deadline,
            family: Family::new(first, origin.ledger),
            requests: origin.requests,
            timers: Timers::None,
            scheduler: None,
            strangers: Vec::new(),
            fork_mark: origin.fork_mark,
            fruitless_bells: 0,
            killed_own: false,
            fault: None,
            ready: None,
            mark: None,
        }
    }

    /// Whether a constructor has made nothing that a fork would lose, or would share with the next.
    pub fn can_be_forked(&self) -> bool {
        self.family.spawned == 0
            && self.timers == Timers::None
            && !self.family.first_ledger().shares_memory
            && !self.channels.scratch.is_used()
            && has_only_given_descriptors(self.family.processes[0])
    }

    /// What constructors printed belongs to no test, and is dropped.
    pub fn into_origin(self) -> Origin {
        self.channels.stdout.take();
        self.channels.stderr.take();
        Origin {
            ledger: self.family.first_ledger().clone(),
            collector: self.collector,
            requests: self.requests,
            fork_mark: self.fork_mark,
        }
    }

    /// For once the library's place is known.
    pub fn take_up_schedule(&mut self) {
        let base = self.collector.library_base;
        let code = base..base.saturating_add(self.task.rig.library.code.end);
        self.scheduler = self.task.job.pause.map(|pause| Scheduler::new(pause, code));
    }

    pub fn follow(&mut self, session: &mut Session) -> Progress {
        let first = self.family.processes[0];
        let mut put_off = None;
        while let Some(event) = put_off.take().or_else(|| session.wait(None)) {
            match event {
                Wait::Ended(pid, exit) if pid == first => {
                    self.deadline.forget(pid);
                    self.collector.run.exit = exit;
                    break;
                }
                Wait::Ended(pid, _) => {
                    self.deadline.forget(pid);
                    self.family.remove(pid);
                    self.update_standing();
                }
                Wait::Stopped(tracee, _) if !self.family.has(tracee.pid) => self.strangers.push(tracee),
                Wait::Stopped(tracee, stop) if self.is_pause_of_lone_thread(&tracee, &stop) => {
                    put_off = self.attend_lone_thread(session, tracee, stop);
                }
                Wait::Stopped(tracee, stop) => self.stopped(tracee, stop),
            }
            if let Some(driver) = self.ready.take() {
                return Progress::Ready(driver);
            }
        }
        Progress::Ended
    }

    /// Ends the test for something that it did.
    pub fn halt(&mut self, why: Halt) {
        self.collector.run.halt.get_or_insert(why);
        self.deadline.kill_all();
    }

    /// Ends the test for something that the machine did.
    pub fn abandon(&mut self, fault: Error) {
        self.fault.get_or_insert(fault);
        self.deadline.kill_all();
    }

    /// Gives how many records there were.
    pub fn drain(&mut self) -> u64 {
        let records = self.reader.drain(&self.channels.ring, |event| self.collector.take(event));
        if self.collector.is_over() {
            self.halt(Halt::Limit(Limit::Log));
        }
        records
    }

    pub fn update_standing(&self) {
        self.deadline.set_standing(if self.timers != Timers::WallClock && self.family.all_wait_endlessly() {
            Standing::Blocked
        } else if self.is_alone() {
            Standing::Alone
        } else {
            Standing::Unknown
        });
    }

    /// Whether nothing but its own instructions can change what the test does.
    pub fn is_alone(&self) -> bool {
        self.executed && self.family.has_one_thread() && self.timers == Timers::None
    }

    fn stopped(&mut self, tracee: Stopped, stop: Stop) {
        match stop {
            Stop::SyscallEntry(registers) => self.enter(tracee, registers),
            Stop::SyscallExit => self.leave(tracee),
            Stop::Signal(signal) => self.signal(tracee, signal),
            Stop::Spawned(child) => self.spawned(tracee, child),
            Stop::Exec(_) => self.executed(tracee),
            Stop::Attached | Stop::Suspended => self.let_start(tracee),
        }
    }

    fn executed(&mut self, tracee: Stopped) {
        match driver::image(tracee.pid) {
            Ok(image) => self.family.ledger_mut(tracee.pid).add_own(image),
            Err(fault) => return self.abandon(fault),
        }
        self.executed = true;
        self.let_start(tracee);
    }

    fn enter(&mut self, tracee: Stopped, registers: Registers) {
        // Until then the code is brkcheck's own.
        if !self.executed {
            return tracee.resume();
        }
        match Operation::of(registers.number(), registers.arguments()) {
            Operation::Memory(sys) if self.is_bell(tracee.pid, sys, &registers) => self.answer(tracee, &registers),
            Operation::Memory(sys) if self.is_rewind_bell(tracee.pid, sys, &registers) => {
                self.answer_rewind_bell(tracee, registers)
            }
            Operation::Memory(sys) => self.enter_memory(tracee, registers, sys),
            operation => self.enter_sandboxed(tracee, registers, operation),
        }
    }

    fn leave(&mut self, tracee: Stopped) {
        let Some(pending) = self.family.take_pending(tracee.pid) else { return tracee.resume() };
        let Some(registers) = tracee.registers() else { return };
        match pending {
            Pending::Memory { syscall, offset } => self.leave_memory(&tracee, registers, syscall, offset),
            Pending::Open { path, writes } => self.leave_open(&tracee, &registers, path, writes),
            Pending::Spawn(_) => self.leave_failed_spawn(&registers),
            Pending::EndlessWait => self.update_standing(),
        }
        tracee.resume();
    }

    fn signal(&mut self, tracee: Stopped, signal: i32) {
        if signal == libc::SIGPROF && self.is_scheduled_fork(&tracee) {
            return self.halt(Halt::Timeout);
        }
        let unclaimed = match &mut self.scheduler {
            Some(scheduler) => scheduler.signal(tracee, signal),
            None => Some(tracee),
        };
        let Some(tracee) = unclaimed else { return };
        match signal {
            // Even a program that ignores the signal has passed the limit.
            libc::SIGXFSZ => return self.halt(Halt::Limit(Limit::Output)),
            libc::SIGSTOP => return tracee.resume(),
            libc::SIGSEGV | libc::SIGBUS | libc::SIGILL | libc::SIGFPE | libc::SIGABRT | libc::SIGTRAP
                if self.family.is_logged(tracee.pid) =>
            {
                self.collector.run.crash = crash::examine(&tracee, self.task.rig.library, self.collector.library_base);
            }
            _ => {}
        }
        tracee.deliver(signal);
    }
}
