//! `brkcheck trace`: follows any program, with all of its threads and children.
//! It is the user's own, so nothing is confined and nothing is steered.

mod hooks;
mod inject;
mod meter;
mod space;

use crate::results::Followed;
pub use hooks::Functions;

use crate::base::error::{Error, Result};
use crate::calls::protocol::{DOORBELL, WORD_STEPS};
use crate::calls::{Budget, Exit, Sys, Syscall};
use crate::sys;
use crate::sys::syscall::{Operation, memory_numbers};
use crate::sys::{
    Allowance, Command, Deadline, Filter, Pid, Registers, Session, SharedWords, Stop, Stopped, Wait, find_program,
};
use hooks::Catalogue;
use rustc_hash::FxHashMap;
use space::{Sink, Space};
use std::collections::BTreeSet;
use std::ffi::OsString;
use std::io::Write;
use std::sync::atomic::AtomicU64;
use std::time::Duration;

/// Each process has a ring of its own, so that one that dies in the middle of a record stalls no other.
const RINGS: usize = 128;
const RING_WORDS: usize = WORD_STEPS as usize;
/// The loader's mark on the mappings of a library.
const MAP_DENYWRITE: i32 = 0x800;

pub struct Setup<'a> {
    pub program: &'a [OsString],
    pub preload: Option<String>,
    pub functions: &'a Functions,
    pub budget: &'a Budget,
    pub timeout: Option<Duration>,
    /// Where the log goes, if one is wanted.
    pub log: Option<&'a mut dyn Write>,
}

struct Follower<'a> {
    session: Session<'a>,
    rings: &'a SharedWords,
    free_rings: Vec<usize>,
    catalogue: Catalogue<'a>,
    /// The number of each thread's address space.
    threads: FxHashMap<Pid, u64>,
    spaces: FxHashMap<u64, Space>,
    spaces_made: u64,
    /// New threads that stopped before their parents told of them.
    early: FxHashMap<Pid, Stopped>,
    /// New processes that have yet to be pointed at their own ring.
    forked: BTreeSet<Pid>,
    pending: FxHashMap<Pid, (Sys, [u64; 6])>,
    sink: Sink<'a>,
    missing: BTreeSet<String>,
    watch: Option<Deadline>,
    /// The program's own.
    exit: Exit,
}

/// Processes that got no ring share a last one, to which nothing is ever written.
fn ring(rings: &SharedWords, number: Option<usize>) -> &[AtomicU64] {
    &rings[number.unwrap_or(RINGS) * RING_WORDS..][..RING_WORDS]
}

pub fn run(setup: Setup) -> Result<Followed> {
    let name = setup.program[0].to_string_lossy();
    let next = "check its name and that it is executable; one in this folder needs ./ in front";
    let program = find_program(&setup.program[0])
        .ok_or_else(|| Error::input(format!("cannot find the program `{name}`"), next))?;
    let mut environment: std::collections::BTreeMap<_, _> = std::env::vars_os().collect();
    if let Some(preload) = &setup.preload {
        let others = environment
            .remove(std::ffi::OsStr::new("LD_PRELOAD"))
            .map(|others| format!(":{}", others.to_string_lossy()));
        environment.insert("LD_PRELOAD".into(), format!("{preload}{}", others.unwrap_or_default()).into());
    }
    let environment =
        environment.into_iter().map(|(name, value)| [name, "=".into(), value].into_iter().collect()).collect();
    let (rings, filter) =
        (SharedWords::new(((RINGS + 1) * RING_WORDS * 8) as u64)?, Filter::stop_only(&memory_numbers()));
    let session = Session::spawn(
        &Command { program: program.as_os_str(), arguments: setup.program.to_vec(), environment, confinement: None },
        Some(&filter),
    )?;
    sys::ignore_terminal_signals(Some(session.root));

    let mut follower = Follower {
        watch: setup
            .timeout
            .map(|total| Deadline::new(session.root, Allowance { total, stall: None, may_sleep: false })),
        session,
        rings: &rings,
        free_rings: (0..RINGS).rev().collect(),
        catalogue: Catalogue::new(setup.functions),
        threads: FxHashMap::default(),
        spaces: FxHashMap::default(),
        spaces_made: 0,
        early: FxHashMap::default(),
        forked: BTreeSet::new(),
        pending: FxHashMap::default(),
        sink: Sink::new(setup.functions, setup.budget, setup.log.map(|log| log as &mut dyn Write)),
        missing: BTreeSet::new(),
        exit: Exit::Signal(libc::SIGKILL),
    };
    follower.follow();
    let exit = follower.exit;
    if let Some(cause) = follower.session.start_failure() {
        return Err(Error::input(format!("cannot run `{name}`: {cause}"), next));
    }
    let timed_out = follower.watch.as_ref().is_some_and(Deadline::expired);
    let (usage, write_error) = follower.sink.finish(&exit.end());
    Ok(Followed { exit, timed_out, usage, missing: follower.missing.into_iter().collect(), write_error })
}

impl Follower<'_> {
    fn follow(&mut self) {
        // Every child inherits the filter and needs its tracer, so all are followed to their end.
        while let Some(event) = self.session.wait(None) {
            match event {
                Wait::Ended(pid, exit) => self.ended(pid, exit),
                Wait::Stopped(tracee, Stop::SyscallEntry(registers)) => self.enter(tracee, &registers),
                Wait::Stopped(tracee, Stop::SyscallExit) => self.leave(tracee),
                Wait::Stopped(tracee, Stop::Spawned(child)) => self.spawned(tracee, child),
                Wait::Stopped(tracee, Stop::Exec(former)) => self.executed(tracee, former),
                Wait::Stopped(tracee, Stop::Attached) => self.attached(tracee),
                Wait::Stopped(tracee, Stop::Suspended) => tracee.listen(),
                Wait::Stopped(tracee, Stop::Signal(signal)) => tracee.deliver(signal),
            }
        }
    }

    fn space_of(&mut self, pid: Pid) -> Option<&mut Space> {
        self.spaces.get_mut(self.threads.get(&pid)?)
    }

    fn drain(&mut self, pid: Pid) {
        if let Some(space) = self.threads.get(&pid).and_then(|space| self.spaces.get_mut(space)) {
            space.drain(self.rings, &mut self.sink);
        }
    }

    fn enter(&mut self, tracee: Stopped, registers: &Registers) {
        match (Operation::of(registers.number(), registers.arguments()), registers.arguments()) {
            (Operation::Memory(Sys::Munmap), [DOORBELL, ..]) => self.drain(tracee.pid),
            (Operation::Memory(sys), arguments) => {
                self.pending.insert(tracee.pid, (sys, arguments));
                return tracee.finish_syscall();
            }
            _ => {}
        }
        tracee.resume();
    }

    fn leave(&mut self, tracee: Stopped) {
        let Some(((sys, arguments), registers)) = self.pending.remove(&tracee.pid).zip(tracee.registers()) else {
            return tracee.resume();
        };
        let (pid, syscall) = (tracee.pid, Syscall { sys, arguments, result: registers.result(), refused: false });
        let rings = self.rings;
        // Only the stamp needs the thread to stand still.
        self.space_of(pid).into_iter().for_each(|space| space.stamp(rings, registers.thread(), syscall));
        if syscall.has_flag(MAP_DENYWRITE) && !syscall.failed() {
            self.hook(tracee, &registers, &syscall);
        } else {
            tracee.resume();
        }
        self.drain(pid);
    }

    /// The loader has mapped part of a library, and has not yet looked up any symbol in it.
    fn hook(&mut self, tracee: Stopped, registers: &Registers, mmap: &Syscall) {
        let (pid, [.., fd, offset]) = (tracee.pid, mmap.arguments);
        let (hooks, hidden) = self.catalogue.hooks(&format!("/proc/{pid}/fd/{}", fd as i32), offset);
        self.missing.extend(hidden);
        let Some(space) =
            self.threads.get(&pid).and_then(|space| self.spaces.get_mut(space)).filter(|_| !hooks.is_empty())
        else {
            return tracee.resume();
        };
        let mut remote = inject::Remote::new(&mut self.session, tracee, *registers);
        if space.probe.is_none() {
            space.probe = remote.install(&self.rings.file.public_path(), self.rings.len() * 8);
            space.probe.iter().for_each(|probe| {
                remote.with(|tracee| probe.select_ring(tracee, space.ring.map(|number| number * RING_WORDS * 8)))
            });
        }
        let mut hooked = false;
        space.probe.iter_mut().for_each(|probe| {
            remote.with(|tracee| hooked = hooks.iter().all(|hook| probe.redirect(tracee, hook, mmap.result)))
        });
        if !hooked {
            self.missing.insert(
                "the calls of a process that could not take the recorder; it may have changed its user or its root"
                    .into(),
            );
        }
        remote.resume().into_iter().for_each(|exit| self.ended(pid, exit));
    }

    fn add_space(&mut self, pid: Pid, make: impl FnOnce(&Self, u64, Option<usize>) -> Space) {
        let ring = self.free_rings.pop();
        self.missing.extend(
            ring.is_none().then(|| format!("the calls of processes beyond the first {RINGS} that ran at once")),
        );
        self.spaces_made += 1;
        let space = make(self, self.spaces_made, ring);
        self.spaces.insert(self.spaces_made, space);
        self.threads.insert(pid, self.spaces_made);
    }

    fn spawned(&mut self, parent: Stopped, child: Pid) {
        let flags =
            parent.registers().map_or(0, |registers| match Operation::of(registers.number(), registers.arguments()) {
                Operation::Spawn { flags } => flags,
                Operation::SpawnFrom { details } => parent.peek(details).unwrap_or(0),
                _ => 0,
            });
        self.watch.iter().filter(|_| flags & libc::CLONE_THREAD as u64 == 0).for_each(|watch| watch.add(child));
        self.drain(parent.pid);
        match self.threads.get(&parent.pid).copied() {
            Some(shared) if flags & libc::CLONE_VM as u64 != 0 => {
                self.threads.insert(child, shared);
                self.space_of(child).into_iter().for_each(|space| space.threads += 1);
            }
            Some(copied) => {
                self.add_space(child, |follower, number, ring| {
                    follower.spaces[&copied].fork(number, ring, follower.rings)
                });
                self.forked.insert(child);
            }
            None => self.add_space(child, |follower, number, ring| Space::new(number, ring, follower.rings)),
        }
        parent.resume();
        self.early.remove(&child).into_iter().for_each(|child| self.attached(child));
    }

    fn attached(&mut self, tracee: Stopped) {
        let is_fork = self.forked.remove(&tracee.pid);
        match self.space_of(tracee.pid) {
            None => {
                self.early.insert(tracee.pid, tracee);
                return;
            }
            Some(Space { probe: Some(probe), ring, .. }) if is_fork => {
                probe.select_ring(&tracee, ring.map(|number| number * RING_WORDS * 8))
            }
            Some(_) => {}
        }
        tracee.resume();
    }

    fn executed(&mut self, tracee: Stopped, former: Pid) {
        // A thread that is not the leader takes over the leader's id.
        [former, tracee.pid].into_iter().for_each(|pid| self.leave_space(pid));
        self.add_space(tracee.pid, |follower, number, ring| Space::new(number, ring, follower.rings));
        self.missing.extend(self.catalogue.hidden_calls(&format!("/proc/{}/exe", tracee.pid)));
        tracee.resume();
    }

    fn ended(&mut self, pid: Pid, exit: Exit) {
        if pid == self.session.root {
            self.exit = exit;
        }
        self.watch.iter().for_each(|watch| watch.forget(pid));
        self.early.remove(&pid);
        self.leave_space(pid);
        // A parent that was killed while it forked will never tell of its child.
        if self.threads.is_empty() {
            for (pid, orphan) in std::mem::take(&mut self.early) {
                self.add_space(pid, |follower, number, ring| Space::new(number, ring, follower.rings));
                orphan.resume();
            }
        }
    }

    fn leave_space(&mut self, pid: Pid) {
        self.pending.remove(&pid);
        let Some(number) = self.threads.remove(&pid) else { return };
        self.spaces.get_mut(&number).into_iter().for_each(|space| space.threads -= 1);
        if let Some(space) = self
            .spaces
            .get(&number)
            .is_some_and(|space| space.threads == 0)
            .then(|| self.spaces.remove(&number))
            .flatten()
        {
            self.free_rings.extend(space.ring);
            space.finish(self.rings, &mut self.sink);
        }
    }
}
