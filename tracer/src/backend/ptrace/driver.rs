//! Starts the driver, confined, with the files through which it talks to the tracer.

use super::Task;
use crate::backend::planner::MOST_RESERVED;
use crate::backend::scratch::Scratch;
use crate::backend::{Job, Program, load_job};
use crate::base::assets;
use crate::base::error::{Error, Result};
use crate::calls::protocol::{FD_DRIVER, FD_LIBRARY, RING_BYTES};
use crate::sys::syscall::SELF_CONTAINED;
use crate::sys::{Allowance, Command, Confinement, Filter, MemoryFile, Pid, Session, SharedWords, Stall};
use crate::sys::{MemoryMap, machine};
use std::ffi::OsString;
use std::fs::File;
use std::ops::Range;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, LazyLock, OnceLock};
use std::time::Duration;

pub(super) const LIBRARY_NAME: &str = "brkcheck-allocator";
const DRIVER_NAME: &str = "brkcheck-driver";
/// Room for the driver, libc and the stack, beyond what the planner allows.
pub(super) const OWN_ADDRESS_SPACE: u64 = 1 << 30;
const HASTY_STALL: Duration = Duration::from_millis(4);

static FILTER: LazyLock<Filter> = LazyLock::new(|| Filter::stop_all_but(SELF_CONTAINED));

/// What a run of the lab's tester brings of its own.
pub(super) struct Tester<'a> {
    pub settings: Vec<OsString>,
    /// Standard input and output.
    pub streams: [BorrowedFd<'a>; 2],
    pub interactive: bool,
}

/// All that a test can leave something in. Each is reset before the next test.
pub(super) struct Channels<'a> {
    pub ring: Arc<SharedWords>,
    pub stdout: MemoryFile,
    pub stderr: MemoryFile,
    snippet: MemoryFile,
    pub scratch: Scratch<'a>,
}

impl<'a> Channels<'a> {
    pub fn new(scratch: Scratch<'a>) -> Result<Self> {
        Ok(Self {
            ring: Arc::new(SharedWords::new(RING_BYTES)?),
            stdout: MemoryFile::new("stdout")?,
            stderr: MemoryFile::new("stderr")?,
            snippet: MemoryFile::new("brkcheck-snippet")?,
            scratch,
        })
    }

    pub fn load(&self, job: &Job) -> Result<()> {
        load_job(job, |position, word| self.ring[position as usize].store(word, Relaxed));
        if let Program::Snippet(object) = job.program {
            self.snippet.replace(object)?;
        }
        Ok(())
    }

    pub fn allowance(&self, task: Task) -> Allowance {
        Allowance {
            total: task.tracing.limits.time,
            stall: Some(Stall { ring: self.ring.clone(), limit: task.job.hasty.then_some(HASTY_STALL) }),
            may_sleep: task.tester.is_some_and(|tester| tester.interactive),
        }
    }
}

pub(super) fn spawn(task: Task, channels: &Channels) -> Result<Session<'static>> {
    let Task { tracing, job, tester, .. } = task;
    let nothing = File::open("/dev/null").map_err(|cause| machine::refused("open /dev/null", cause))?;
    let [input, output] = tester.map_or([nothing.as_fd(), channels.stdout.as_fd()], |tester| tester.streams);
    // In the order of the protocol's FD_* numbers.
    let files = [&channels.stderr, &channels.ring.file, &tracing.library_file, &channels.snippet, driver_file()?];
    let descriptors: Vec<_> = [input, output].into_iter().chain(files.map(AsFd::as_fd)).collect();

    let mut arguments: Vec<OsString> = vec!["brkcheck-test".into(), format!("start_break={}", job.start_break).into()];
    arguments.extend_from_slice(&tracing.settings);
    if let Some(tester) = tester {
        arguments.extend_from_slice(&tester.settings);
    }
    let command = Command {
        program: &OsString::from(format!("/proc/self/fd/{FD_DRIVER}")),
        arguments,
        environment: vec![format!("LD_PRELOAD=/proc/self/fd/{FD_LIBRARY}").into()],
        confinement: Some(Confinement {
            descriptors: &descriptors,
            folder: channels.scratch.folder().unwrap_or(Path::new("/")),
            file_rules: channels.scratch.rules(),
            address_space: tracing.limits.memory + MOST_RESERVED + OWN_ADDRESS_SPACE,
            file_size: tracing.limits.output,
        }),
    };
    Session::spawn(&command, Some(&FILTER))
}

/// Where the kernel has put the driver's code and data, in a process that has run nothing yet.
pub(super) fn image(process: Pid) -> Result<Range<u64>> {
    let map = MemoryMap::of(process);
    let mappings = map.mappings();
    let mut parts = mappings.iter().filter(|mapping| mapping.name.contains(DRIVER_NAME));
    let (Some(first), Some(last)) = (parts.next(), parts.next_back()) else {
        return Err(Error::host("cannot read a test's mappings in /proc", "mount /proc, or raise ulimit -n"));
    };
    // Its zeroed data follows, without a name.
    let zeroed = mappings.iter().find(|mapping| mapping.place.start == last.place.end);
    Ok(first.place.start..zeroed.unwrap_or(last).place.end)
}

/// Why the driver's program never began.
pub(super) fn start_error(session: &mut Session) -> Error {
    use nix::errno::Errno::{EACCES, ENOENT, ENOEXEC};
    match session.start_failure() {
        Some(errno @ (ENOENT | EACCES | ENOEXEC)) => Error::host(
            format!("cannot start the test driver: {errno}"),
            "brkcheck runs tests from memory: it needs /proc to be mounted, and vm.memfd_noexec below 2",
        ),
        Some(errno) => machine::refused("start the test driver", errno),
        // Once `execve` has given up the old program, it can only kill the process.
        None => machine::out_of_memory("cannot start the test driver: the kernel killed it while loading it"),
    }
}

fn driver_file() -> Result<&'static MemoryFile> {
    static DRIVER: OnceLock<MemoryFile> = OnceLock::new();
    if let Some(file) = DRIVER.get() {
        return Ok(file);
    }
    let file = MemoryFile::holding(DRIVER_NAME, assets::DRIVER)?;
    Ok(DRIVER.get_or_init(|| file))
}
