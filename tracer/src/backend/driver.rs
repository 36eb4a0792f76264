//! What every backend needs to start the driver, confined, and the files through which the two talk.

use super::planner::{MOST_OVERCOMMITTED, most_addresses};
use super::scratch::{Scratch, ScratchPool};
use super::{Job, Ledger, Program, Subject, load_job};
use crate::base::error::{Error, Result};
use crate::base::limits::Limits;
use crate::base::{assets, text};
use crate::calls::protocol::{FD_DRIVER, FD_INTERPOSER, FD_LIBRARY, FD_RING, RING_BYTES};
use crate::calls::{Observation, Sys, Syscall};
use crate::elf::Library;
use crate::sys::{
    self, Allowance, Command, Confinement, Deadline, MemoryFile, Pid, Pin, SharedWords, Stall, StartFailure, Step,
    inspect, machine,
};
use nix::errno::Errno;
use std::ffi::OsString;
use std::fs::File;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

pub(super) const LIBRARY_NAME: &str = "brkcheck-allocator";
pub(super) const DRIVER_NAME: &str = "brkcheck-driver";
/// Room for the driver, libc and the stack, beyond what the planner allows.
pub(super) const OWN_ADDRESS_SPACE: u64 = 1 << 30;
/// What the driver itself may have in memory: its tables, the ring, libc and the stack.
pub(super) const OWN_RESIDENT: u64 = 128 << 20;
/// Before glibc 2.36, only this makes the loader put a 32-bit library at the low address that it was linked for.
pub const LOAD_WHERE_LINKED: &str = "LD_USE_LOAD_BIAS=1";
const HASTY_STALL: Duration = Duration::from_millis(4);

/// What the workers of one allocator share. No run changes what another reads here.
#[derive(Clone)]
pub(super) struct Rig<'a> {
    pub library: &'a Library,
    pub limits: Limits,
    settings: Vec<OsString>,
    watched: Vec<Sys>,
    pub overcommits: bool,
    library_file: Arc<OnceLock<MemoryFile>>,
    pub scratch_pool: ScratchPool,
}

/// All that stays the same during one run.
#[derive(Clone, Copy)]
pub(super) struct Task<'a> {
    pub rig: &'a Rig<'a>,
    pub job: &'a Job<'a>,
    pub pin: Option<&'a Pin>,
    pub tester: Option<&'a Tester<'a>>,
}

/// How the interposer is to work.
#[derive(Clone, Copy)]
pub(super) struct Interposing {
    pub batches: bool,
    /// It catches raw syscalls, which takes seccomp.
    pub traps: bool,
}

/// What a run of the lab's tester brings of its own.
pub(super) struct Tester<'a> {
    pub settings: Vec<OsString>,
    /// Standard input and output.
    pub streams: [BorrowedFd<'a>; 2],
    pub interactive: bool,
}

/// All that a test can leave something in. Each is reset before the next test.
pub(super) struct Channels {
    pub ring: Arc<SharedWords>,
    pub stdout: MemoryFile,
    pub stderr: MemoryFile,
    snippet: MemoryFile,
    pub scratch: Scratch,
}

impl<'a> Rig<'a> {
    pub fn new(Subject { library, limits, settings, watched, overcommits }: Subject<'a>) -> Result<Self> {
        sys::start_watchdog()?;
        let scratch_pool = ScratchPool::new(&library.runtime);
        Ok(Self { library, limits, settings, watched, overcommits, library_file: Arc::default(), scratch_pool })
    }

    /// The most usable memory that a test may be given.
    pub fn most_granted(&self) -> u64 {
        if self.overcommits { self.limits.memory.max(MOST_OVERCOMMITTED) } else { self.limits.memory }
    }

    /// Whether the kernel may refuse a request as it would outside brkcheck, since no test needs that much.
    pub fn may_be_refused(&self, syscall: &Syscall, ledger: &Ledger) -> bool {
        self.overcommits && ledger.growth(syscall).memory > self.limits.memory
    }

    /// Whether a syscall belongs among those of its call.
    pub fn logs(&self, syscall: &Syscall) -> bool {
        match syscall.sys {
            Sys::Brk | Sys::Mmap | Sys::Munmap | Sys::Mremap => true,
            Sys::Madvise | Sys::Mprotect => syscall.refused || self.watched.contains(&syscall.sys),
        }
    }
}

impl Task<'_> {
    /// A replay counts every memory syscall.
    pub fn logs(&self, syscall: &Syscall) -> bool {
        self.rig.logs(syscall) || matches!(self.job.program, Program::Replay(_))
    }

    /// For once the library has loaded. On a slow machine, that takes longer than a hasty job waits for a call.
    pub fn begin(self, deadline: &Deadline) {
        if self.job.hasty {
            deadline.limit_stall(HASTY_STALL);
        }
    }
}

impl Channels {
    pub fn new(scratch: Scratch) -> Result<Self> {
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
        let limits = &task.rig.limits;
        let (total, for_a_call) = match task.job.program {
            Program::Replay(replay) => (replay.time_allowed(limits), Some(limits.time)),
            _ => (limits.time, None),
        };
        Allowance {
            total,
            stall: Some(Stall { ring: self.ring.clone(), limit: for_a_call }),
            may_sleep: task.tester.is_some_and(|tester| tester.interactive),
        }
    }
}

/// Has `spawn` start the driver.
pub(super) fn launch<P>(
    task: Task,
    channels: &Channels,
    interposing: Option<Interposing>,
    spawn: impl FnOnce(Command) -> Result<P>,
) -> Result<P> {
    static DRIVER: OnceLock<MemoryFile> = OnceLock::new();
    static INTERPOSER: OnceLock<MemoryFile> = OnceLock::new();
    let Task { rig, job, tester, .. } = task;
    let nothing = File::open("/dev/null").map_err(|cause| machine::refused("open /dev/null", cause))?;
    let [input, output] = tester.map_or([nothing.as_fd(), channels.stdout.as_fd()], |tester| tester.streams);
    let library = file_in(&rig.library_file, LIBRARY_NAME, &rig.library.bytes)?;
    let driver = file_in(&DRIVER, DRIVER_NAME, assets::DRIVER)?;
    // In the order of the protocol's FD_* numbers.
    let files = [&channels.stderr, &channels.ring.file, library, &channels.snippet, driver];
    let mut descriptors: Vec<_> = [input, output].into_iter().chain(files.map(AsFd::as_fd)).collect();
    let mut preload = format!("LD_PRELOAD=/proc/self/fd/{FD_LIBRARY}");

    let mut arguments: Vec<OsString> = vec!["brkcheck-test".into(), format!("start_break={}", job.start_break).into()];
    arguments.push(format!("page={}", job.page()).into());
    arguments.extend_from_slice(&rig.settings);
    if let Some(tester) = tester {
        arguments.extend_from_slice(&tester.settings);
    }
    if let Some(Interposing { batches, traps }) = interposing {
        descriptors.push(file_in(&INTERPOSER, "brkcheck-interposer", assets::INTERPOSER)?.as_fd());
        // After the allocator, whose own `sbrk` or `mmap` must stay its own.
        preload += &format!(":/proc/self/fd/{FD_INTERPOSER}");
        for (name, is_on) in [("interposed", true), ("batches", batches), ("traps", traps)] {
            arguments.push(format!("{name}={}", u8::from(is_on)).into());
        }
    }
    spawn(Command {
        program: &OsString::from(format!("/proc/self/fd/{FD_DRIVER}")),
        arguments,
        environment: vec![preload.into(), LOAD_WHERE_LINKED.into()],
        confinement: Some(Confinement {
            descriptors: &descriptors,
            folder: channels.scratch.folder().unwrap_or(Path::new("/")),
            file_rules: channels.scratch.rules(),
            address_space: most_addresses(rig.most_granted()) + OWN_ADDRESS_SPACE,
            file_size: rig.limits.output,
        }),
    })
}

/// Whether a driver that has loaded the library holds just the descriptors that it should.
pub(super) fn has_only_given_descriptors(driver: Pid) -> bool {
    // The ring's is closed by now.
    inspect::descriptors(driver).is_ok_and(|open| open.len() as u64 == FD_DRIVER && !open.contains(&FD_RING))
}

/// Why the driver's program never began.
pub(super) fn start_error(failure: Option<StartFailure>) -> Error {
    // Once `execve` has given up the old program, it can only kill the process.
    let Some(failure) = failure else {
        return machine::out_of_memory("cannot start the test driver: the kernel killed it while loading it");
    };
    let next = match (failure.step, failure.errno) {
        (Step::Program, Errno::ENOENT) if !Path::new("/proc/self/fd").exists() => "mount /proc",
        (Step::Program, Errno::ENOENT) => "it needs glibc's loader, in the usual place",
        (Step::Program, Errno::ENOEXEC) => "under an emulator, name that in BRKCHECK_EMULATOR",
        (Step::Program, Errno::EACCES | Errno::EPERM) => {
            "tests run from memory, which vm.memfd_noexec=2 or a security policy forbids"
        }
        (_, Errno::EPERM | Errno::EACCES | Errno::EINVAL | Errno::ENOSYS) => {
            "allow that in the container's policy, or use a full virtual machine"
        }
        (_, errno) => return machine::refused("start the test driver", errno),
    };
    Error::host(format!("cannot start the test driver: {failure}"), next)
}

/// Fails if the loader found no library, or only too old a one, for what the compiler linked against.
pub(super) fn check_libraries(run: &Observation) -> Result<()> {
    if run.loaded {
        return Ok(());
    }
    let said = String::from_utf8_lossy(&run.stderr);
    let marks = ["' not found (required by ", ": cannot open shared object file"];
    let Some(complaint) = said.lines().find(|line| marks.iter().any(|mark| line.contains(mark))) else { return Ok(()) };
    let complaint = complaint.trim_start_matches("brkcheck-test: ");
    Err(Error::host(
        format!(
            "this machine lacks a library that the allocator was linked with: {}",
            text::excerpt(complaint.as_bytes(), 1)
        ),
        "give the allocator's source, and name in CC and CXX a compiler that was made for this system",
    ))
}

/// Makes the file when it is first needed.
fn file_in<'a>(place: &'a OnceLock<MemoryFile>, name: &str, contents: &[u8]) -> Result<&'a MemoryFile> {
    if let Some(file) = place.get() {
        return Ok(file);
    }
    let file = MemoryFile::holding(name, contents)?;
    Ok(place.get_or_init(|| file))
}
