//! One allocator under test: the workers that run jobs on it, and the time that they may take.

use super::server::{LIBRARY_NAME, Server, Started, Tester};
use super::watchdog::{self, Allowance};
use super::{Halt, Job, Program, Run, guard};
use crate::build::Library;
use crate::error::{Error, Result};
use crate::limits::Limits;
use crate::protocol::{Damage, FLAG_THOROUGH};
use crate::spec::Spec;
use crate::sys::{self, Fence, MemoryFile, Pin, SharedWords};
use crate::{files, parallel};
use std::ffi::OsString;
use std::os::fd::BorrowedFd;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

/// After this many timeouts, a call that makes no progress is given up on sooner.
const PATIENCE: u32 = 2;
const SHORTEST_STALL: Duration = Duration::from_millis(50);
const HASTY_STALL: Duration = Duration::from_millis(4);

/// One allocator, ready to be run.
pub struct Lab<'a> {
    pub spec: &'a Spec,
    pub library: &'a Library,
    pub limits: Limits,
    pub threads: usize,
    pub(super) fence: Option<Fence>,
    pub(super) scratch: Option<tempfile::TempDir>,
    pub(super) library_file: MemoryFile,
    timeouts: AtomicU32,
    /// The time of all the runs that did not time out.
    spent: Mutex<Duration>,
}

/// Runs jobs on the thread that made it.
pub struct Worker<'a> {
    pub lab: &'a Lab<'a>,
    server: Option<Server>,
    _pin: Option<Pin>,
}

impl<'a> Lab<'a> {
    pub fn new(spec: &'a Spec, library: &'a Library, limits: Limits, threads: usize) -> Result<Self> {
        watchdog::start();
        // A test needs no folder of its own; without one it can write nowhere.
        let scratch = files::temporary_folder().ok();
        let fence = guard::fence(scratch.as_ref().map(|folder| folder.path()));
        let library_file = MemoryFile::holding(LIBRARY_NAME, &library.bytes)?;
        Ok(Self {
            spec,
            library,
            limits,
            threads,
            fence,
            scratch,
            library_file,
            timeouts: AtomicU32::new(0),
            spent: Mutex::default(),
        })
    }

    /// Gives the results in the order of the items.
    pub fn map<T: Sync, R: Send>(
        &'a self,
        items: &[T],
        work: impl Fn(&mut Worker<'a>, &T) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        parallel::map(self.threads, items, || self.worker(), work)
    }

    /// Does the work for each number below `end`, which the work may lower. Gives
    /// whether it got that far before its runs had used up `allowed`.
    pub fn each(
        &'a self,
        end: &AtomicU64,
        allowed: Duration,
        work: impl Fn(&mut Worker<'a>, u64) -> Result<()> + Sync,
    ) -> Result<bool> {
        let (start, finished) = (*parallel::locked(&self.spent), AtomicBool::new(true));
        parallel::each(
            self.threads,
            end,
            || self.worker(),
            |worker, number| {
                if *parallel::locked(&self.spent) - start <= allowed {
                    return work(worker, number);
                }
                end.fetch_min(number, Relaxed);
                finished.store(false, Relaxed);
                Ok(())
            },
        )?;
        Ok(finished.into_inner())
    }

    pub fn one<R: Send>(&'a self, work: impl Fn(&mut Worker<'a>) -> Result<R> + Sync) -> Result<R> {
        self.map(&[()], |worker, ()| work(worker))?.pop().ok_or(Error::Interrupted)
    }

    /// The driver's arguments: the spec's rules, and where the library has each function.
    pub fn settings(&self) -> Vec<OsString> {
        let (spec, policy) = (self.spec, &self.spec.policy);
        let rules = serde_json::to_value(policy).ok().and_then(|rules| rules.as_object().cloned()).unwrap_or_default();
        let numbers = rules
            .into_iter()
            .filter_map(|(name, value)| Some((name, value.as_u64().or(value.as_bool().map(u64::from))?)));
        let switches = [
            ("zero_frees", policy.zero_frees()),
            ("statistics", spec.has_statistics()),
            ("int_arguments", spec.signatures.int_arguments),
            ("allow_libc_malloc", spec.checks.allow_libc_malloc),
        ];
        let functions = self.library.functions.iter().map(|(&role, &offset)| {
            let mark = if self.library.symbols.resolvers.contains(&offset) { "*" } else { "" };
            (format!("{}{mark}", role as u64), offset)
        });
        let all = switches.map(|(name, on)| (name.to_owned(), on.into())).into_iter().chain(numbers).chain(functions);
        all.map(|(name, value)| format!("{name}={value}").into()).collect()
    }

    /// Runs the lab's tester with the given standard input and output.
    pub fn run_tester(&'a self, settings: Vec<OsString>, streams: [BorrowedFd; 2], interactive: bool) -> Result<Run> {
        let job = Job::new(Program::Tester);
        let allowance = Allowance { total: self.limits.time, stall: None, may_sleep: interactive };
        match Server::start(self, &job, Some(Tester { settings, streams, allowance }))? {
            Started::Finished(run) => Ok(*run),
            Started::Serving(_) => Err(Error::system("run the tester", "the driver did not run it")),
        }
    }

    pub(super) fn scratch_has(&self, path: &str) -> bool {
        self.scratch.as_ref().is_some_and(|scratch| scratch.path().join(path).exists())
    }

    fn worker(&'a self) -> Worker<'a> {
        Worker { lab: self, server: None, _pin: Pin::take() }
    }

    pub(super) fn allowance(&self, job: &Job, ring: &Arc<SharedWords>) -> Allowance {
        let stall = match self.timeouts.load(Relaxed) {
            _ if job.hasty => Some(HASTY_STALL),
            PATIENCE.. => Some((self.limits.time / 40).max(SHORTEST_STALL)),
            _ => None,
        };
        Allowance { total: self.limits.time, stall: stall.map(|stall| (stall, ring.clone())), may_sleep: false }
    }
}

impl Worker<'_> {
    pub fn run(&mut self, job: &Job) -> Result<Run> {
        let run = self.run_once(job)?;
        let unexplained = run
            .trace
            .calls
            .iter()
            .flat_map(|call| &call.harms)
            .next()
            .is_some_and(|harm| harm.damage == Damage::Suspect);
        let repeatable =
            !matches!(job.program, Program::Sequence(sequence) if sequence.0.iter().any(|action| action.lane > 0));
        if unexplained && repeatable && run.halt.is_none() {
            let thorough = self.run_once(&Job { flags: job.flags | FLAG_THOROUGH, ..*job })?;
            return Ok(if thorough.halt.is_none() { thorough } else { run });
        }
        Ok(run)
    }

    fn run_once(&mut self, job: &Job) -> Result<Run> {
        let lab = self.lab;
        let started = match self.server.take().filter(|server| server.start_break == job.start_break) {
            Some(server) => Started::Serving(Box::new(server)),
            None => Server::start(lab, job, None)?,
        };
        let run = match started {
            Started::Finished(run) => *run,
            Started::Serving(mut server) => {
                let (run, reusable) = server.fork(lab, job)?;
                self.server = reusable.then_some(*server);
                run
            }
        };
        match run.halt {
            Some(Halt::Timeout) => _ = lab.timeouts.fetch_add((!job.hasty).into(), Relaxed),
            _ => *parallel::locked(&lab.spent) += run.time,
        }
        sys::check_interrupt().map(|()| run)
    }
}
