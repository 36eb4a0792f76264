//! The event loop for one traced process: the driver while it starts, or one test.

use super::schedule::Scheduler;
use super::{Tracing, crash};
use crate::backend::collect::Collector;
use crate::backend::guard::{self, Ruling};
use crate::backend::planner::{self, MappingPlanner};
use crate::backend::{Job, Reader};
use crate::base::limits::Limit;
use crate::base::text;
use crate::calls::protocol::{Bell, DOORBELL, FLAG_HANDS_OFF};
use crate::calls::{Attempt, Denial, Halt};
use crate::calls::{Exit, Sys, Syscall};
use crate::sys::Deadline;
use crate::sys::syscall::Operation;
use crate::sys::{Pid, Registers, Session, Stop, Stopped, Wait};
use rustc_hash::FxHashMap;
use std::sync::atomic::AtomicU64;

const MOST_DENIALS: usize = 8;
const SNAPSHOT_LIMIT: u64 = 1 << 20;
/// A ring that stays full for this many messages has a slot that will never be filled.
const FRUITLESS_BELLS: u32 = 20_000;

enum Pending {
    /// With the arguments as the program gave them, and whether they were changed.
    Memory {
        sys: Sys,
        arguments: [u64; 6],
        changed: bool,
    },
    Open {
        path: u64,
        writes: bool,
    },
}

pub enum Progress {
    /// The driver has started, and waits for a job.
    Ready(Stopped),
    Ended,
}

pub struct Execution<'a> {
    tracing: &'a Tracing<'a>,
    job: &'a Job<'a>,
    ring: &'a [AtomicU64],
    pub reader: Reader,
    pub collector: Collector,
    pub watch: Deadline,
    scheduler: Option<Scheduler>,
    /// The test's processes, its first one first.
    processes: Vec<Pid>,
    /// Threads that are in a `clone` that makes a process.
    forking: Vec<Pid>,
    pending: FxHashMap<Pid, Pending>,
    /// The program has replaced brkcheck's own image.
    pub executed: bool,
    /// It has made something that a fork would not inherit, or would share.
    pub spawned: u64,
    pub shares_memory: bool,
    pub forked: bool,
    files: u64,
    memory: MappingPlanner,
    fruitless_bells: u32,
}

impl<'a> Execution<'a> {
    pub fn new(
        tracing: &'a Tracing,
        job: &'a Job,
        ring: &'a [AtomicU64],
        reader: Reader,
        collector: Collector,
        main: Pid,
        watch: Deadline,
    ) -> Self {
        Self {
            tracing,
            job,
            ring,
            reader,
            watch,
            scheduler: None,
            processes: vec![main],
            forking: Vec::new(),
            pending: FxHashMap::default(),
            executed: collector.run.loaded,
            collector,
            spawned: 0,
            shares_memory: false,
            forked: false,
            files: 0,
            memory: MappingPlanner::new(),
            fruitless_bells: 0,
        }
    }

    /// Takes up the job's schedule, once the library's place is known.
    pub fn schedule(&mut self) {
        let base = self.collector.library_base;
        self.scheduler = self.job.pause.map(|pause| Scheduler::new(pause, base..base + self.tracing.library.code.end));
    }

    pub fn follow(&mut self, session: &mut Session) -> Progress {
        let main = self.processes[0];
        while let Some(event) = session.wait(None) {
            match event {
                Wait::Ended(pid, exit) => {
                    self.watch.forget(pid);
                    if pid == main {
                        self.collector.run.exit = exit;
                        break;
                    }
                    self.processes.retain(|&known| known != pid);
                }
                Wait::Stopped(tracee, Stop::SyscallEntry(registers)) => {
                    if let Some(ready) = self.enter(tracee, registers) {
                        return Progress::Ready(ready);
                    }
                }
                Wait::Stopped(tracee, Stop::SyscallExit) => self.leave(tracee),
                Wait::Stopped(tracee, Stop::Signal(signal)) => self.signal(tracee, signal),
                Wait::Stopped(tracee, stop) => {
                    if let Stop::Spawned(child) = stop
                        && let Some(index) = self.forking.iter().position(|&parent| parent == tracee.pid)
                    {
                        self.forking.swap_remove(index);
                        self.processes.push(child);
                        self.watch.add(child);
                    }
                    self.executed |= matches!(stop, Stop::Exec(_));
                    tracee.resume();
                }
            }
        }
        self.conclude();
        Progress::Ended
    }

    fn conclude(&mut self) {
        let whole = self.reader.finish(self.ring, |event| self.collector.take(event));
        if let Some(scheduler) = self.scheduler.take() {
            (self.collector.run.path, self.collector.run.overlapped) = (scheduler.path, scheduler.overlapped);
        }
        let is_over = self.collector.is_over(&self.tracing.limits);
        let run = &mut self.collector.run;
        run.time = self.watch.used();
        run.halt = run.halt.or(match run.exit {
            Exit::Signal(libc::SIGKILL) if self.watch.expired() => Some(Halt::Timeout),
            Exit::Signal(libc::SIGXFSZ) => Some(Halt::Limit(Limit::Output)),
            _ if is_over => Some(Halt::Limit(Limit::Log)),
            // A thread that another ends may have been in the middle of a record.
            Exit::Status(_) if !whole && self.spawned == 0 => Some(Halt::RingDamaged),
            _ => None,
        });
    }

    fn halt(&mut self, why: Halt) {
        self.collector.run.halt.get_or_insert(why);
        self.watch.kill_all();
    }

    fn drain(&mut self) -> u64 {
        let records = self.reader.drain(self.ring, |event| self.collector.take(event));
        if self.collector.is_over(&self.tracing.limits) {
            self.halt(Halt::Limit(Limit::Log));
        }
        records
    }

    fn enter(&mut self, tracee: Stopped, registers: Registers) -> Option<Stopped> {
        let arguments = registers.arguments();
        match Operation::of(registers.number(), arguments) {
            Operation::Memory(Sys::Munmap) if arguments[0] == DOORBELL => return self.answer(tracee, &registers),
            Operation::Memory(sys) => self.enter_memory(tracee, registers, sys),
            _ if !self.executed => tracee.resume(),
            operation => self.enter_other(tracee, registers, operation),
        }
        None
    }

    fn answer(&mut self, tracee: Stopped, registers: &Registers) -> Option<Stopped> {
        let [_, bell, detail, ..] = registers.arguments();
        let records = self.drain();
        match (Bell::from_word(bell), &mut self.scheduler) {
            (Some(Bell::Ready), _) if !self.collector.run.loaded => {
                self.collector.run.loaded = true;
                return Some(tracee);
            }
            (Some(Bell::Full), _) => {
                self.fruitless_bells = if records == 0 { self.fruitless_bells + 1 } else { 0 };
                if self.fruitless_bells > FRUITLESS_BELLS {
                    self.halt(Halt::RingDamaged);
                }
            }
            (Some(Bell::Snapshot), _) => {
                let start = self.collector.run.trace.heap_start;
                let length = self.collector.program_break.saturating_sub(start).min(SNAPSHOT_LIMIT);
                if let Some(call) = self.collector.call_of(registers.thread()) {
                    self.collector.run.trace.calls[call].snapshot = tracee.read(start, length as usize);
                }
            }
            (Some(bell @ (Bell::FirstWaits | Bell::SecondWaits)), Some(scheduler)) => {
                scheduler.lane_waits(tracee, usize::from(bell == Bell::SecondWaits), detail);
                return None;
            }
            (Some(Bell::LaneDone), Some(scheduler)) => scheduler.gives_way(&tracee, true),
            _ => {}
        }
        tracee.resume();
        None
    }

    fn enter_memory(&mut self, tracee: Stopped, mut registers: Registers, sys: Sys) {
        let arguments = registers.arguments();
        let syscall = Syscall { sys, arguments, result: 0, refused: true };
        let wanted = planner::growth(&syscall, self.collector.program_break);
        let excess = self.memory.held.saturating_add(wanted) > self.tracing.limits.memory;
        if wanted > 0 && self.collector.run.loaded {
            let chosen = self.job.fail_request == Some(self.collector.run.requests);
            self.collector.run.requests += 1;
            if chosen || (excess && self.job.refuse_excess) {
                // A failed brk gives the old break, not an error.
                let result = if sys == Sys::Brk { self.collector.program_break } else { -libc::ENOMEM as u64 };
                self.log(&registers, Syscall { result, ..syscall });
                return tracee.skip_syscall(registers, result);
            }
        }
        if excess {
            return self.halt(Halt::Limit(Limit::Memory));
        }
        self.shares_memory |= syscall.has_flag(libc::MAP_SHARED) && syscall.has_flag(libc::MAP_ANONYMOUS);
        let guarded = self.collector.run.loaded && self.job.flags & FLAG_HANDS_OFF == 0;
        let steered = self.memory.steer(&syscall, guarded);
        if steered != arguments {
            registers.set_arguments(steered);
            tracee.set_registers(&registers);
        }
        self.pending.insert(tracee.pid, Pending::Memory { sys, arguments, changed: steered != arguments });
        tracee.finish_syscall();
    }

    fn enter_other(&mut self, tracee: Stopped, registers: Registers, operation: Operation) {
        let limits = &self.tracing.limits;
        match guard::rule(operation, &self.processes) {
            Ruling::Allow => {}
            Ruling::Waits => self.scheduler.iter_mut().for_each(|scheduler| scheduler.gives_way(&tracee, false)),
            Ruling::Spawns { thread } => {
                self.spawned += 1;
                if self.spawned >= limits.processes && (!thread || self.job.counts_threads()) {
                    return self.halt(Halt::Limit(Limit::Processes));
                }
                self.forking.retain(|&parent| parent != tracee.pid);
                self.forking.extend((!thread).then_some(tracee.pid));
                self.forked |= !thread;
            }
            Ruling::Opens { path, writes: true, .. } if self.tracing.file_rules.is_none() => {
                self.deny_open(&tracee, &registers, path, true);
                return tracee.skip_syscall(registers, -libc::EACCES as u64);
            }
            Ruling::Opens { path, writes, creates } => {
                // Only a file that is not there yet counts, so a log may be opened for each line.
                self.files += u64::from(creates && !self.tracing.scratch_has(&read_path(&tracee, path)));
                if self.files > limits.files {
                    return self.halt(Halt::Limit(Limit::Files));
                }
                // The loader's search for libraries is no attempt of the allocator's.
                if writes || self.collector.run.loaded {
                    self.pending.insert(tracee.pid, Pending::Open { path, writes });
                    return tracee.finish_syscall();
                }
            }
            Ruling::Decline(errno) => return tracee.skip_syscall(registers, -errno as u64),
            Ruling::Deny(attempt) => {
                self.deny(&registers, attempt);
                return tracee.skip_syscall(registers, -libc::EPERM as u64);
            }
        }
        tracee.resume();
    }

    fn leave(&mut self, tracee: Stopped) {
        match self.pending.remove(&tracee.pid).zip(tracee.registers()) {
            Some((Pending::Memory { sys, arguments, changed }, mut registers)) => {
                let syscall = Syscall { sys, arguments, result: registers.result(), refused: false };
                self.memory.account(&syscall, self.collector.program_break);
                self.log(&registers, syscall);
                // A program may count on a syscall leaving its arguments alone.
                if changed {
                    registers.restore_arguments(arguments);
                    tracee.set_registers(&registers);
                }
            }
            Some((Pending::Open { path, writes }, registers)) if registers.result() == -libc::EACCES as u64 => {
                self.deny_open(&tracee, &registers, path, writes);
            }
            _ => {}
        }
        tracee.resume();
    }

    fn log(&mut self, registers: &Registers, syscall: Syscall) {
        self.reader.add_syscall(self.ring, registers.thread(), syscall);
        self.drain();
    }

    fn deny_open(&mut self, tracee: &Stopped, registers: &Registers, path: u64, writes: bool) {
        let path = text::shorten(&text::printable(&read_path(tracee, path)), 80);
        self.deny(registers, if writes { Attempt::Write(path) } else { Attempt::Read(path) });
    }

    fn deny(&mut self, registers: &Registers, attempt: Attempt) {
        self.drain();
        let call = self.collector.call_of(registers.thread());
        let denials = &mut self.collector.run.denials;
        if (attempt.is_hostile() || denials.len() < MOST_DENIALS)
            && denials.iter().all(|known| known.attempt != attempt)
        {
            denials.push(Denial { attempt, call });
        }
    }

    fn signal(&mut self, tracee: Stopped, signal: i32) {
        let unclaimed = match &mut self.scheduler {
            Some(scheduler) => scheduler.signal(tracee, signal),
            None => Some(tracee),
        };
        let Some(tracee) = unclaimed else { return };
        match signal {
            // Even a program that ignores the signal has passed the limit.
            libc::SIGXFSZ => return self.halt(Halt::Limit(Limit::Output)),
            libc::SIGSEGV | libc::SIGBUS | libc::SIGILL | libc::SIGFPE | libc::SIGABRT | libc::SIGTRAP => {
                self.collector.run.crash = crash::examine(&tracee, self.tracing.library, self.collector.library_base);
            }
            _ => {}
        }
        tracee.deliver(signal);
    }
}

fn read_path(tracee: &Stopped, address: u64) -> String {
    let bytes = tracee.read(address, libc::PATH_MAX as usize);
    String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next().unwrap_or(b"")).into_owned()
}

impl Job<'_> {
    /// The lab's tester starts as many threads as it is asked to.
    fn counts_threads(&self) -> bool {
        !matches!(self.program, crate::backend::Program::Tester)
    }
}
