//! The fork server. Each worker thread starts the driver once, and has it fork for each job.

use super::Tracing;
use super::execution::{Execution, Progress};
use crate::backend::collect::Collector;
use crate::backend::{Job, Program, Reader, guard};
use crate::base::assets;
use crate::base::error::{Error, Result};
use crate::calls::Observation;
use crate::calls::protocol::{
    FLAG_IN_PLACE, FLAG_SCHEDULED, RING_BYTES, STEP_WORDS, WORD_CALL_BYTES, WORD_FLAGS, WORD_JOB, WORD_OPERAND,
    WORD_PAUSE_AT, WORD_QUERY, WORD_STEPS,
};
use crate::calls::{Role, protocol};
use crate::sys;
use crate::sys::{Allowance, Deadline};
use crate::sys::{Command, Confinement, MemoryFile, Pid, Session, SharedWords, Stop, Stopped, Wait};
use std::ffi::OsString;
use std::fs::File;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};

pub(super) const LIBRARY_NAME: &str = "brkcheck-allocator";
/// Room for the driver, libc and the stack, beyond the memory limit.
const OWN_ADDRESS_SPACE: u64 = 1 << 30;

struct Channels {
    ring: Arc<SharedWords>,
    stdout: MemoryFile,
    stderr: MemoryFile,
    snippet: MemoryFile,
}

pub(super) struct ForkServer {
    /// Held at its last fork, or where it said that it was ready.
    driver: Option<Stopped>,
    session: Session<'static>,
    channels: Channels,
    pub start_break: u64,
    /// What each fork starts from.
    loaded: Observation,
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

/// What a run of the lab's tester brings of its own.
pub(super) struct Tester<'a> {
    pub settings: Vec<OsString>,
    /// Standard input and output.
    pub streams: [BorrowedFd<'a>; 2],
    pub allowance: Allowance,
}

pub(super) enum Started {
    Serving(Box<ForkServer>),
    /// The driver ended: while the library loaded, or after running the job itself.
    Finished(Box<Observation>),
}

impl Channels {
    fn load(&self, job: &Job) -> Result<()> {
        load_job(job, |word, value| self.ring[word as usize].store(value, Relaxed));
        if let Program::Snippet(object) = job.program { self.snippet.replace(object) } else { Ok(()) }
    }

    fn finish(&self, mut execution: Execution) -> Observation {
        execution.collector.run.query =
            self.ring[WORD_QUERY as usize].load(Relaxed).checked_sub(1).and_then(Role::from_word);
        execution.collector.finish(self.stdout.take(), self.stderr.take())
    }
}

impl ForkServer {
    pub fn start(tracing: &Tracing, job: &Job, tester: Option<Tester>) -> Result<Started> {
        let channels = Channels {
            ring: Arc::new(SharedWords::new(RING_BYTES)?),
            stdout: MemoryFile::new("stdout")?,
            stderr: MemoryFile::new("stderr")?,
            snippet: MemoryFile::new("brkcheck-snippet")?,
        };
        let reader = Reader::new(&channels.ring, 0);
        let mut session = spawn(tracing, job, &channels, tester.as_ref())?;
        let is_tester = tester.is_some();
        let allowance = tester.map_or_else(|| tracing.allowance(job, &channels.ring), |tester| tester.allowance);
        let watch = Deadline::new(session.root, allowance);
        let mut execution = Execution::new(
            tracing,
            job,
            &channels.ring,
            reader,
            Collector::new(Observation::new(), 0, 0),
            session.root,
            watch,
        );
        let Progress::Ready(driver) = execution.follow(&mut session) else {
            let (executed, run) = (execution.executed, channels.finish(execution));
            return failure_to_load(run, executed, &mut session).map(|run| Started::Finished(Box::new(run)));
        };
        let collector = &mut execution.collector;
        collector.run.header =
            collector.run.header.filter(|_| tracing.library.functions.contains_key(&Role::HeaderSize));
        // Threads and shared memory that a constructor made would not survive a fork as they are.
        if is_tester || execution.spawned > 0 || execution.shares_memory {
            channels.load(&Job { flags: job.flags | FLAG_IN_PLACE, ..*job })?;
            execution.schedule();
            driver.resume();
            execution.follow(&mut session);
            return Ok(Started::Finished(Box::new(channels.finish(execution))));
        }
        let (program_break, library_base) = (collector.program_break, collector.library_base);
        let loaded = Observation { stdout: Vec::new(), stderr: Vec::new(), ..channels.finish(execution) };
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
    pub fn fork(&mut self, tracing: &Tracing, job: &Job) -> Result<(Observation, bool)> {
        self.jobs += 1;
        self.channels.load(job)?;
        let reader = Reader::new(&self.channels.ring, self.jobs);
        let child = self.next_child()?;
        let watch = Deadline::new(child, tracing.allowance(job, &self.channels.ring));
        let collector = Collector::new(self.loaded.clone(), self.program_break, self.library_base);
        let mut execution = Execution::new(tracing, job, &self.channels.ring, reader, collector, child, watch);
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

fn spawn(tracing: &Tracing, job: &Job, channels: &Channels, tester: Option<&Tester>) -> Result<Session<'static>> {
    let nothing = File::open("/dev/null").map_err(|cause| Error::system("open /dev/null", cause))?;
    let [input, output] = tester.map_or([nothing.as_fd(), channels.stdout.as_fd()], |tester| tester.streams);
    // In the order of the protocol's FD_* numbers.
    let files = [&channels.stderr, &channels.ring.file, &tracing.library_file, &channels.snippet, driver_file()?];
    let descriptors: Vec<_> = [input, output].into_iter().chain(files.map(AsFd::as_fd)).collect();
    let own = ["brkcheck-test".into(), format!("start_break={}", job.start_break).into()];
    let more = tester.into_iter().flat_map(|tester| tester.settings.iter().cloned());
    let command = Command {
        program: &OsString::from(format!("/proc/self/fd/{}", descriptors.len() - 1)),
        arguments: own.into_iter().chain(tracing.settings.iter().cloned()).chain(more).collect(),
        environment: vec![format!("LD_PRELOAD=/proc/self/fd/{}", protocol::FD_LIBRARY).into()],
        confinement: Some(Confinement {
            descriptors: &descriptors,
            folder: tracing.scratch.as_ref().map_or(Path::new("/"), |scratch| scratch.path()),
            file_rules: tracing.file_rules.as_ref(),
            address_space: tracing.limits.memory + OWN_ADDRESS_SPACE,
            file_size: tracing.limits.output,
        }),
    };
    Session::spawn(&command, Some(&guard::FILTER))
}

/// Tells a fault of this machine from one of the library's.
fn failure_to_load(run: Observation, executed: bool, session: &mut Session) -> Result<Observation> {
    sys::check_interrupt()?;
    if !executed {
        let cause = session.start_failure().map_or("it was killed".into(), |errno| errno.to_string());
        let next = "brkcheck runs tests from memory: it needs /proc to be mounted, and vm.memfd_noexec below 2";
        return Err(Error::host(format!("cannot start the test driver: {cause}"), next));
    }
    Ok(run)
}
