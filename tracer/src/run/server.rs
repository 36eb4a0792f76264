//! The fork server. Each worker thread starts the driver once, and has it fork for each job.

use super::collect::Collector;
use super::execution::{Execution, Progress};
use super::watchdog::{self, Allowance, Watch};
use super::{Halt, Job, Program, Reader, Run, guard};
use crate::build::Library;
use crate::error::{Error, Result};
use crate::limits::Limits;
use crate::protocol::{self, Damage, FLAG_IN_PLACE, FLAG_SCHEDULED, FLAG_THOROUGH, RING_BYTES, Role, STEP_WORDS};
use crate::protocol::{WORD_CALL_BYTES, WORD_FLAGS, WORD_JOB, WORD_OPERAND, WORD_PAUSE_AT, WORD_QUERY, WORD_STEPS};
use crate::spec::Spec;
use crate::sys::{self, Command, Confinement, Fence, MemoryFile, Pid, Pin, Session, SharedWords, Stop, Stopped, Wait};
use crate::{assets, files, parallel};
use std::ffi::OsString;
use std::fs::File;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

pub(super) const LIBRARY_NAME: &str = "brkcheck-allocator";
/// Room for the driver, libc and the stack, beyond the memory limit.
const OWN_ADDRESS_SPACE: u64 = 1 << 30;
/// After this many timeouts, a call that makes no progress is given up on sooner.
const PATIENCE: u32 = 2;
const SHORTEST_STALL: Duration = Duration::from_millis(50);

/// One allocator, ready to be run.
pub struct Lab<'a> {
    pub spec: &'a Spec,
    pub library: &'a Library,
    pub limits: Limits,
    pub threads: usize,
    pub(super) fence: Option<Fence>,
    scratch: Option<tempfile::TempDir>,
    library_file: MemoryFile,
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

struct Channels {
    ring: Arc<SharedWords>,
    stdout: MemoryFile,
    stderr: MemoryFile,
    snippet: MemoryFile,
}

struct Server {
    /// Held at its last fork, or where it said that it was ready.
    driver: Option<Stopped>,
    session: Session<'static>,
    channels: Channels,
    start_break: u64,
    /// What each fork starts from.
    loaded: Run,
    program_break: u64,
    library_base: u64,
    jobs: u64,
}

/// Writes a job where the driver will find it.
pub fn load_job(job: &Job, mut store: impl FnMut(u64, u64)) {
    let (kind, operand) = match job.program {
        Program::Builtin(number) => (protocol::Job::Builtin, number),
        Program::Snippet(_) => (protocol::Job::Snippet, 0),
        Program::Tester => (protocol::Job::Tester, 0),
        Program::Sequence(sequence) => {
            for (action, start) in sequence.0.iter().zip((WORD_STEPS..).step_by(STEP_WORDS as usize)) {
                let [first, second, third] = sequence.numbers(action);
                let first =
                    if action.role.takes_block() { action.block.map_or(0, |maker| maker as u64 + 1) } else { first };
                let words = [action.role as u64 | u64::from(action.lane) << 32, first, second, third];
                (start..).zip(words).for_each(|(word, value)| store(word, value));
            }
            (protocol::Job::Sequence, sequence.0.len())
        }
    };
    let flags = job.flags | if job.pause.is_some() { FLAG_SCHEDULED } else { 0 };
    for (word, value) in [(WORD_JOB, kind as u64), (WORD_OPERAND, operand as u64), (WORD_FLAGS, flags)] {
        store(word, value);
    }
    [WORD_PAUSE_AT, WORD_QUERY, WORD_CALL_BYTES].into_iter().for_each(|word| store(word, 0));
}

fn driver_file() -> Result<&'static MemoryFile> {
    static DRIVER: OnceLock<Result<MemoryFile>> = OnceLock::new();
    DRIVER.get_or_init(|| MemoryFile::holding("brkcheck-driver", assets::DRIVER)).as_ref().map_err(Error::clone)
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
        let functions = self.library.functions.iter().map(|(&role, &offset)| ((role as u64).to_string(), offset));
        let all = switches.map(|(name, on)| (name.to_owned(), on.into())).into_iter().chain(numbers).chain(functions);
        all.map(|(name, value)| format!("{name}={value}").into()).collect()
    }

    /// Runs the lab's tester with the given standard input and output.
    pub fn run_tester(&'a self, settings: Vec<OsString>, streams: [BorrowedFd; 2], interactive: bool) -> Result<Run> {
        let job = Job::new(Program::Tester);
        let allowance = Allowance { total: self.limits.time, stall: None, may_sleep: interactive };
        match Server::start(self, &job, settings, Some(streams), allowance)? {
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

    fn allowance(&self, ring: Option<&Arc<SharedWords>>) -> Allowance {
        let stall = (self.limits.time / 40).max(SHORTEST_STALL);
        let impatient = self.timeouts.load(Relaxed) >= PATIENCE;
        Allowance {
            total: self.limits.time,
            stall: ring.filter(|_| impatient).map(|ring| (stall, ring.clone())),
            may_sleep: false,
        }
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
            None => Server::start(lab, job, Vec::new(), None, lab.allowance(None))?,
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
            Some(Halt::Timeout) => _ = lab.timeouts.fetch_add(1, Relaxed),
            _ => *parallel::locked(&lab.spent) += run.time,
        }
        sys::check_interrupt().map(|()| run)
    }
}

enum Started {
    Serving(Box<Server>),
    /// The driver ended: while the library loaded, or after running the job itself.
    Finished(Box<Run>),
}

impl Channels {
    fn load(&self, job: &Job) -> Result<()> {
        load_job(job, |word, value| self.ring[word as usize].store(value, Relaxed));
        if let Program::Snippet(object) = job.program { self.snippet.replace(object) } else { Ok(()) }
    }

    fn finish(&self, mut execution: Execution) -> Run {
        execution.collector.run.query =
            self.ring[WORD_QUERY as usize].load(Relaxed).checked_sub(1).and_then(Role::from_word);
        execution.collector.finish(self.stdout.take(), self.stderr.take())
    }
}

impl Server {
    fn start(
        lab: &Lab,
        job: &Job,
        more: Vec<OsString>,
        streams: Option<[BorrowedFd; 2]>,
        mut allowance: Allowance,
    ) -> Result<Started> {
        let channels = Channels {
            ring: Arc::new(SharedWords::new(RING_BYTES)?),
            stdout: MemoryFile::new("stdout")?,
            stderr: MemoryFile::new("stderr")?,
            snippet: MemoryFile::new("brkcheck-snippet")?,
        };
        let reader = Reader::new(&channels.ring, 0);
        let mut session = spawn(lab, job, &channels, more, streams)?;
        if streams.is_none() {
            allowance = lab.allowance(Some(&channels.ring));
        }
        let watch = Watch::new(session.root, allowance);
        let mut execution =
            Execution::new(lab, job, &channels.ring, reader, Collector::new(Run::new(), 0, 0), session.root, watch);
        let Progress::Ready(driver) = execution.follow(&mut session) else {
            let (executed, run) = (execution.executed, channels.finish(execution));
            return failure_to_load(run, executed, &mut session).map(|run| Started::Finished(Box::new(run)));
        };
        let collector = &mut execution.collector;
        collector.run.header = collector.run.header.filter(|_| lab.library.functions.contains_key(&Role::HeaderSize));
        // Threads and shared memory that a constructor made would not survive a fork as they are.
        if streams.is_some() || execution.spawned > 0 || execution.shares_memory {
            channels.load(&Job { flags: job.flags | FLAG_IN_PLACE, ..*job })?;
            execution.schedule();
            driver.resume();
            execution.follow(&mut session);
            return Ok(Started::Finished(Box::new(channels.finish(execution))));
        }
        let (program_break, library_base) = (collector.program_break, collector.library_base);
        let loaded = Run { stdout: Vec::new(), stderr: Vec::new(), ..channels.finish(execution) };
        let start_break = job.start_break;
        Ok(Started::Serving(Box::new(Self {
            driver: Some(driver),
            session,
            channels,
            start_break,
            loaded,
            program_break,
            library_base,
            jobs: 0,
        })))
    }

    /// Also gives whether the server can take another job.
    fn fork(&mut self, lab: &Lab, job: &Job) -> Result<(Run, bool)> {
        self.jobs += 1;
        self.channels.load(job)?;
        let reader = Reader::new(&self.channels.ring, self.jobs);
        let child = self.next_child()?;
        let watch = Watch::new(child, lab.allowance(Some(&self.channels.ring)));
        let collector = Collector::new(self.loaded.clone(), self.program_break, self.library_base);
        let mut execution = Execution::new(lab, job, &self.channels.ring, reader, collector, child, watch);
        execution.schedule();
        execution.follow(&mut self.session);
        // Ending the server is the sure way to end all that a test has forked.
        let reusable = !execution.forked;
        Ok((self.channels.finish(execution), reusable))
    }

    fn next_child(&mut self) -> Result<Pid> {
        self.driver.take().into_iter().for_each(Stopped::resume);
        loop {
            match self.session.wait(Some(self.session.root)) {
                Some(Wait::Stopped(driver, Stop::Spawned(child))) => {
                    self.driver = Some(driver);
                    return Ok(child);
                }
                Some(Wait::Stopped(driver, _)) => driver.resume(),
                _ => {
                    sys::check_interrupt()?;
                    return Err(Error::host(
                        "cannot start a process for a test",
                        "raise the limit on processes (ulimit -u), or lower -j",
                    ));
                }
            }
        }
    }
}

fn spawn(
    lab: &Lab,
    job: &Job,
    channels: &Channels,
    more: Vec<OsString>,
    streams: Option<[BorrowedFd; 2]>,
) -> Result<Session<'static>> {
    let nothing = File::open("/dev/null").map_err(|cause| Error::system("open /dev/null", cause))?;
    let [input, output] = streams.unwrap_or([nothing.as_fd(), channels.stdout.as_fd()]);
    // In the order of the protocol's FD_* numbers.
    let files = [&channels.stderr, &channels.ring.file, &lab.library_file, &channels.snippet, driver_file()?];
    let descriptors: Vec<_> = [input, output].into_iter().chain(files.map(AsFd::as_fd)).collect();
    let own = ["brkcheck-test".into(), format!("start_break={}", job.start_break).into()];
    let command = Command {
        program: &OsString::from(format!("/proc/self/fd/{}", descriptors.len() - 1)),
        arguments: own.into_iter().chain(lab.settings()).chain(more).collect(),
        environment: vec![format!("LD_PRELOAD=/proc/self/fd/{}", protocol::FD_LIBRARY).into()],
        confinement: Some(Confinement {
            descriptors: &descriptors,
            folder: lab.scratch.as_ref().map_or(Path::new("/"), |scratch| scratch.path()),
            fence: lab.fence.as_ref(),
            address_space: lab.limits.memory + OWN_ADDRESS_SPACE,
            file_size: lab.limits.output,
        }),
    };
    Session::spawn(&command, Some(&guard::FILTER))
}

/// Tells a fault of this machine from one of the library's.
fn failure_to_load(run: Run, executed: bool, session: &mut Session) -> Result<Run> {
    sys::check_interrupt()?;
    if !executed {
        let cause = session.start_failure().map_or("it was killed".into(), |errno| errno.to_string());
        let next = "brkcheck runs tests from memory: it needs /proc to be mounted, and vm.memfd_noexec below 2";
        return Err(Error::host(format!("cannot start the test driver: {cause}"), next));
    }
    Ok(run)
}
