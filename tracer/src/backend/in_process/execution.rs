//! The loop over the messages of one driver while it starts, or of one test.

use super::crash;
use super::interposed::Interposed;
use super::mailbox::{Heard, Letter};
use super::memory::Space;
use super::unseen::check_nothing_went_unseen;
use crate::backend::collect::Collector;
use crate::backend::driver::{self, OWN_RESIDENT, Task};
use crate::backend::ending::Ending;
use crate::backend::requests::Requests;
use crate::backend::{Job, Ledger, Reader, relay};
use crate::base::error::{Error, Result};
use crate::base::limits::Limit;
use crate::calls::protocol::{Bell, FLAG_IN_PLACE, Message};
use crate::calls::{Exit, Halt, Observation, Role};
use crate::sys::syscall::Operation;
use crate::sys::{self, Deadline, Pid, machine};

/// A ring that stays full for this many messages has a slot that will never be filled.
const FRUITLESS_BELLS: u32 = 20_000;

/// What a run starts from: nothing, or the driver as it was once the library had loaded.
#[derive(Clone)]
pub(super) struct Origin {
    pub collector: Collector,
    pub ledger: Ledger,
    pub requests: Requests,
}

pub(super) struct Execution<'a> {
    pub task: Task<'a>,
    pub driver: &'a Interposed,
    pub reader: Reader,
    pub collector: Collector,
    pub deadline: Deadline,
    pub requests: Requests,
    /// The test's own first, and then one for each fork.
    pub spaces: Vec<Space>,
    /// How many threads and processes the test has started.
    pub spawned: u64,
    /// The test has sent one of its own processes SIGKILL.
    pub killed_own: bool,
    has_timer: bool,
    fruitless_bells: u32,
    /// How the test's first process ended, if the driver outlived it.
    fork_exit: Option<Exit>,
    /// A fault of the machine, which makes the run worthless.
    fault: Option<Error>,
}

impl Origin {
    pub fn new(task: Task) -> Self {
        Self { collector: Collector::new(task.rig.limits), ledger: Ledger::default(), requests: Requests::new() }
    }
}

impl<'a> Execution<'a> {
    /// For a driver that has just been started.
    pub fn of_driver(task: Task<'a>, driver: &'a Interposed) -> Self {
        let deadline = Deadline::new(driver.process.root, driver.channels.allowance(task));
        let mut execution = Self::new(task, driver, Origin::new(task), driver.first_reader(), deadline);
        execution.spaces[0].process = Some(driver.process.root);
        execution
    }

    /// Runs the job in a fork of the driver.
    pub fn in_fork(task: Task<'a>, driver: &'a Interposed, origin: Origin) -> Result<Self> {
        driver.channels.load(task.job)?;
        // The driver stays under the deadline, since the library's code has run in it.
        let deadline = Deadline::from_now(driver.process.root, driver.channels.allowance(task));
        task.begin(&deadline);
        let mut execution = Self::new(task, driver, origin, driver.next_reader(), deadline);
        driver.order();
        execution.fork_exit = execution.follow().map(exit_of);
        Ok(execution)
    }

    fn new(task: Task<'a>, driver: &'a Interposed, origin: Origin, reader: Reader, deadline: Deadline) -> Self {
        deadline.limit_resident(task.rig.limits.memory + OWN_RESIDENT);
        deadline.mind_mailbox();
        if !driver.has_traps {
            driver.channels.scratch.mark_used();
        }
        Self {
            task,
            driver,
            reader,
            collector: origin.collector,
            deadline,
            requests: origin.requests,
            spaces: vec![Space { ledger: origin.ledger, process: None }],
            spawned: 0,
            killed_own: false,
            has_timer: false,
            fruitless_bells: 0,
            fork_exit: None,
            fault: None,
        }
    }

    /// Gives whether the library has loaded.
    pub fn load(&mut self) -> bool {
        let Some(has_timer) = self.follow() else { return false };
        self.has_timer = has_timer != 0;
        self.drain();
        self.collector.note_loaded(self.task.rig.library.functions.contains_key(&Role::HeaderSize));
        true
    }

    /// Whether a constructor has made nothing that a fork would lose, or would share with the next.
    pub fn can_be_forked(&self) -> bool {
        self.spawned == 0
            && !self.has_timer
            && !self.spaces[0].ledger.shares_memory
            && self.driver.channels.scratch.count_files() == 0
            && driver::has_only_given_descriptors(self.driver.process.root)
    }

    /// What constructors printed belongs to no test, and is dropped.
    pub fn into_origin(mut self) -> Origin {
        self.driver.channels.stdout.take();
        self.driver.channels.stderr.take();
        Origin { ledger: self.spaces.swap_remove(0).ledger, collector: self.collector, requests: self.requests }
    }

    pub fn run_in_place(&mut self) -> Result<()> {
        self.driver.channels.load(&Job { flags: self.task.job.flags | FLAG_IN_PLACE, ..*self.task.job })?;
        self.task.begin(&self.deadline);
        self.driver.order();
        while self.follow().is_some() {
            // Only a test that has written to the ring's words says that it waits for an order.
            self.halt(Halt::RingDamaged);
            self.driver.order();
        }
        Ok(())
    }

    /// Whether the driver can take another job. Ending it is the sure way to end all that a test has forked.
    pub fn leaves_driver_whole(&self) -> bool {
        let was_ended = self.collector.run.halt.is_some() || self.deadline.overrun().is_some();
        self.fork_exit.is_some() && self.spaces.len() == 1 && !was_ended
    }

    pub fn finish(mut self) -> Result<Observation> {
        self.deadline.forget(self.driver.process.root);
        self.deadline.kill_all();
        sys::check_interrupt()?;
        if let Some(fault) = self.fault {
            return Err(fault);
        }
        if let Some(failure) = self.driver.process.start_failure() {
            return Err(driver::start_error(Some(failure)));
        }
        let channels = &self.driver.channels;
        let is_ring_whole = self.reader.finish(&channels.ring, |event| crash::collect(&mut self.collector, event));
        let run = &mut self.collector.run;
        if run.crash.is_none()
            && let Some(exit) = self.fork_exit.or(self.driver.process.exit())
        {
            run.exit = exit;
        }
        run.requests = self.requests.made;
        if !self.driver.has_traps && channels.scratch.count_files() > self.task.rig.limits.files {
            run.halt = Some(Halt::Limit(Limit::Files));
        }
        if !self.driver.has_traps {
            check_nothing_went_unseen(self.task.rig.library, run)?;
        }
        let ending = Ending {
            deadline: &self.deadline,
            is_ring_whole,
            has_spawned: self.spawned > 0,
            killed_own: self.killed_own,
        };
        ending.observation(self.task, channels, self.collector)
    }

    /// Ends the test for something that it did.
    pub fn halt(&mut self, why: Halt) {
        self.collector.run.halt.get_or_insert(why);
        self.driver.process.kill_all();
    }

    /// Ends the test for something that the machine did.
    pub fn abandon(&mut self, fault: Error) {
        self.fault.get_or_insert(fault);
        self.driver.process.kill_all();
    }

    /// Gives how many records there were.
    pub fn drain(&mut self) -> u64 {
        let records = self.reader.drain(&self.driver.channels.ring, |event| crash::collect(&mut self.collector, event));
        if self.collector.is_over() {
            self.halt(Halt::Limit(Limit::Log));
        }
        records
    }

    /// Gives the outcome of the driver's order, or `None` if the driver has ended.
    fn follow(&mut self) -> Option<u64> {
        loop {
            match self.driver.listen() {
                Heard::Letter(letter) => {
                    let result = self.answer(&letter);
                    self.driver.resume(result);
                }
                Heard::Outcome(outcome) => return Some(outcome),
                Heard::Ended => return None,
                Heard::Silence => {
                    self.driver.take_back_mailbox();
                    self.forget_ended_forks();
                }
            }
        }
    }

    /// Gives the result with which the sender goes on.
    fn answer(&mut self, letter: &Letter) -> u64 {
        match letter.message {
            Some(Message::Syscall) => {
                return match Operation::of(letter.number as i64, letter.arguments) {
                    Operation::Memory(sys) => self.serve_memory(letter, sys),
                    operation => self.serve_sandboxed(letter, operation),
                };
            }
            Some(Message::Loaded) if !self.collector.run.loaded => self.note_images(letter),
            Some(Message::Started) => self.note_process(letter.space, letter.process),
            Some(Message::NotStarted) => self.note_failed_start(letter.number),
            Some(Message::Bell) => self.answer_bell(letter),
            _ => {}
        }
        0
    }

    fn note_process(&mut self, space: u64, process: Pid) {
        if let Some(space) = self.spaces.get_mut(space as usize)
            && space.process.is_none()
            && self.driver.process.has(process)
        {
            space.process = Some(process);
            self.deadline.add(process);
        }
    }

    fn note_failed_start(&mut self, result: u64) {
        let has_begun = self.spaces[0].process.is_some() && self.collector.run.loaded;
        let job = self.task.job;
        // A thread has no stack if we have refused it one.
        let may_be_ours = job.refuse_excess || job.fail_request.is_some();
        let is_shortage = machine::shortage(result).is_some() && !may_be_ours;
        if let Some(errno) = machine::errno_of(result)
            && (is_shortage || (!has_begun && self.spawned == 0))
        {
            self.abandon(machine::refused("start a test, or a thread or a process for one", errno));
        }
    }

    fn answer_bell(&mut self, letter: &Letter) {
        let records = self.drain();
        match Bell::from_word(letter.number) {
            Some(Bell::Full) => {
                self.fruitless_bells = if records == 0 { self.fruitless_bells + 1 } else { 0 };
                if self.fruitless_bells > FRUITLESS_BELLS {
                    self.halt(Halt::RingDamaged);
                }
            }
            Some(Bell::Snapshot) => {
                self.collector.take_snapshot(letter.thread, |start, length| self.driver.read(start, length));
            }
            Some(Bell::Steps) => {
                if let Err(fault) =
                    relay::feed(self.task.job, &self.driver.channels, &mut self.collector, letter.arguments[0])
                {
                    self.abandon(fault);
                }
            }
            Some(Bell::ArenaGrew) => self.charge_memory(self.space_of(letter), letter.arguments[0]),
            _ => {}
        }
    }
}

fn exit_of(wait_status: u64) -> Exit {
    let status = wait_status as i32;
    if libc::WIFEXITED(status) { Exit::Status(libc::WEXITSTATUS(status)) } else { Exit::Signal(libc::WTERMSIG(status)) }
}
