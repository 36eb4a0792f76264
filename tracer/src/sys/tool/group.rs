//! A tool's processes: one process group, which ends when the tool does, or when brkcheck does.

use crate::base::limits::Limits;
use crate::sys::FileRules;
use crate::sys::arch::script_syscalls::CAPSET;
use crate::sys::arch::syscalls::number;
use nix::errno::Errno;
use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::sys::resource::{RLIM_INFINITY, Resource, getrlimit, setrlimit};
use nix::sys::signal::{Signal, killpg};
use nix::sys::wait::{Id, WaitPidFlag, WaitStatus, waitid};
use nix::unistd::{Pid, pipe2};
use seccompiler::BpfProgram;
use std::fs::File;
use std::io::{self, Read};
use std::os::fd::{AsRawFd, OwnedFd, RawFd};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::Duration;

/// The libc crate lacks it for glibc. It is the same on every processor that brkcheck runs on.
const F_SETSIG: i32 = 10;
const CAPABILITY_VERSION_3: u32 = 0x2008_0522;
/// With it, root still finds a toolchain in another user's home. Landlock bounds what is read.
const CAP_DAC_READ_SEARCH: u32 = 1 << 2;
const MOST_OPEN_FILES: u64 = 1024;
/// A process closes its streams a moment before it can be waited for.
const LAST_MOMENT: Duration = Duration::from_micros(100);

pub struct Fence {
    pub file_rules: Option<FileRules>,
    /// With any, the tool also gives up root's privileges.
    pub filters: &'static [BpfProgram],
}

impl Fence {
    pub fn holds_submitted_code(&self) -> bool {
        !self.filters.is_empty()
    }
}

struct Stream {
    /// `None` after its end.
    pipe: Option<File>,
    bytes: Vec<u8>,
}

pub struct Group {
    leader: Child,
    /// Set once every process is gone. The group's id may then be another's.
    status: Option<ExitStatus>,
    streams: [Stream; 2],
    /// A pipe whose ends only brkcheck holds. When either closes, as at `kill -9`, the kernel signals the owner of
    /// the other, and that is the group.
    _lifeline: [OwnedFd; 2],
}

impl Group {
    pub fn start(mut command: Command, fence: Fence, limits: &Limits) -> io::Result<Self> {
        let lifeline: [OwnedFd; 2] = pipe2(OFlag::O_CLOEXEC)?.into();
        let ends = [lifeline[0].as_raw_fd(), lifeline[1].as_raw_fd()];
        let ceilings = ceilings(limits, &fence)?;
        let (stdout, stdout_end) = Stream::open()?;
        let (stderr, stderr_end) = Stream::open()?;
        command.stdin(Stdio::null()).stdout(stdout_end).stderr(stderr_end);
        // Orphans come to us, so that we can wait until the last is gone.
        let _ = nix::sys::prctl::set_child_subreaper(true);
        // SAFETY: `enter` makes only syscalls, and neither allocates nor locks.
        unsafe { command.pre_exec(move || enter(ends, &ceilings, &fence)) };
        Ok(Self { leader: command.spawn()?, status: None, streams: [stdout, stderr], _lifeline: lifeline })
    }

    pub fn id(&self) -> Pid {
        Pid::from_raw(self.leader.id() as i32)
    }

    /// Leaves the leader unreaped, which keeps the group's id ours.
    pub fn has_ended(&self) -> bool {
        let flags = WaitPidFlag::WEXITED | WaitPidFlag::WNOHANG | WaitPidFlag::WNOWAIT;
        waitid(Id::Pid(self.id()), flags) != Ok(WaitStatus::StillAlive)
    }

    /// Waits for output, at most for `patience`, and keeps it.
    pub fn listen(&mut self, patience: Duration) {
        let pipes = self.streams.iter().filter_map(|stream| stream.pipe.as_ref());
        let mut polled: Vec<_> =
            pipes.map(|pipe| libc::pollfd { fd: pipe.as_raw_fd(), events: libc::POLLIN, revents: 0 }).collect();
        if polled.is_empty() {
            return std::thread::sleep(LAST_MOMENT);
        }
        // SAFETY: the pointer and the length are those of one vector.
        unsafe { libc::poll(polled.as_mut_ptr(), polled.len() as libc::nfds_t, patience.as_millis() as i32) };
        for stream in &mut self.streams {
            stream.collect();
        }
    }

    pub fn bytes_printed(&self) -> u64 {
        self.streams.iter().map(|stream| stream.bytes.len() as u64).sum()
    }

    /// Kills what is left, and gives the leader's status with all that was printed.
    pub fn end(mut self) -> io::Result<(ExitStatus, [Vec<u8>; 2])> {
        let status = self.kill_and_reap()?;
        for stream in &mut self.streams {
            stream.collect();
        }
        Ok((status, self.streams.each_mut().map(|stream| std::mem::take(&mut stream.bytes))))
    }

    fn kill_and_reap(&mut self) -> io::Result<ExitStatus> {
        if let Some(status) = self.status {
            return Ok(status);
        }
        let _ = killpg(self.id(), Signal::SIGKILL);
        let status = self.leader.wait()?;
        while matches!(waitid(Id::PGid(self.id()), WaitPidFlag::WEXITED), Ok(_) | Err(Errno::EINTR)) {}
        self.status = Some(status);
        Ok(status)
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        let _ = self.kill_and_reap();
    }
}

impl Stream {
    /// With the end that the tool writes to.
    fn open() -> io::Result<(Self, OwnedFd)> {
        let (ours, theirs) = pipe2(OFlag::O_CLOEXEC)?;
        fcntl(&ours, FcntlArg::F_SETFL(OFlag::O_NONBLOCK))?;
        Ok((Self { pipe: Some(ours.into()), bytes: Vec::new() }, theirs))
    }

    /// Takes no more than a pipe can hold, so that a flood cannot keep us here.
    fn collect(&mut self) {
        const PIPE_CAPACITY: u64 = 1 << 20;
        let Some(pipe) = &self.pipe else { return };
        match pipe.take(PIPE_CAPACITY).read_to_end(&mut self.bytes) {
            Ok(count) if count as u64 == PIPE_CAPACITY => {}
            Err(cause) if cause.kind() == io::ErrorKind::WouldBlock => {}
            _ => self.pipe = None,
        }
    }
}

/// The kernel's limits lie above ours, so that `Usage` sees a limit passed before the tool fails of it.
fn ceilings(limits: &Limits, fence: &Fence) -> nix::Result<[(Resource, u64); 4]> {
    // An assembler's first write may lie past any ceiling, and would end it with no file to show why.
    let file_size = if fence.holds_submitted_code() { 2 * limits.build_output } else { RLIM_INFINITY };
    let mut ceilings = [
        (Resource::RLIMIT_AS, 2 * limits.build_memory + (1 << 30)),
        (Resource::RLIMIT_FSIZE, file_size),
        (Resource::RLIMIT_NOFILE, MOST_OPEN_FILES),
        (Resource::RLIMIT_CORE, 0),
    ];
    for (resource, ceiling) in &mut ceilings {
        let (inherited, _) = getrlimit(*resource)?;
        *ceiling = inherited.min(*ceiling);
    }
    Ok(ceilings)
}

/// Runs between fork and exec.
fn enter(lifeline: [RawFd; 2], ceilings: &[(Resource, u64)], fence: &Fence) -> io::Result<()> {
    let group = nix::unistd::setsid()?;
    nix::sys::prctl::set_pdeathsig(Signal::SIGKILL)?;
    nix::sys::prctl::set_no_new_privs()?;
    // SAFETY: these calls take only numbers, but for `capset`, whose two arrays have the layout of its version 3.
    unsafe {
        for end in lifeline {
            Errno::result(libc::fcntl(end, libc::F_SETOWN, -group.as_raw()))?;
            // A kernel that only imitates Linux may lack these. The leader still dies with us there.
            libc::fcntl(end, F_SETSIG, libc::SIGKILL);
            libc::fcntl(end, libc::F_SETFL, libc::O_ASYNC);
        }
        libc::signal(libc::SIGXFSZ, libc::SIG_DFL);
        // What brkcheck itself inherited is not for the tool.
        if libc::syscall(number::CLOSE_RANGE, 3, u32::MAX, libc::CLOSE_RANGE_CLOEXEC) != 0 {
            for descriptor in 3..MOST_OPEN_FILES as RawFd {
                libc::fcntl(descriptor, libc::F_SETFD, libc::FD_CLOEXEC);
            }
        }
        if let Some(file_rules) = &fence.file_rules {
            Errno::result(libc::syscall(number::LANDLOCK_RESTRICT_SELF, file_rules.fd().as_raw_fd(), 0))?;
        }
        if fence.holds_submitted_code() {
            let header = [CAPABILITY_VERSION_3, 0];
            let only_reading = [CAP_DAC_READ_SEARCH, CAP_DAC_READ_SEARCH, 0, 0, 0, 0];
            // That fails for a process that does not have it.
            if libc::syscall(CAPSET, header.as_ptr(), only_reading.as_ptr()) != 0 {
                Errno::result(libc::syscall(CAPSET, header.as_ptr(), [0u32; 6].as_ptr()))?;
            }
        }
    }
    for &(resource, ceiling) in ceilings {
        setrlimit(resource, ceiling, ceiling)?;
    }
    for filter in fence.filters {
        seccompiler::apply_filter(filter).map_err(|_| io::Error::last_os_error())?;
    }
    Ok(())
}
