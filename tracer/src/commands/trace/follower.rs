//! The event loop: keeps track of which thread is in which address space, and answers each stop.

use super::catalogue::{Catalogue, linked_name};
use super::functions::tag;
use super::probe::{self, Probe};
use super::remote::Remote;
use super::rings::{RINGS, Ring, Rings};
use super::sink::Sink;
use super::space::Space;
use super::unseen::Conduct;
use crate::calls::protocol::DOORBELL;
use crate::calls::{Exit, Sys, Syscall};
use crate::results::Unseen;
use crate::sys::syscall::Operation;
use crate::sys::{Pid, Registers, Session, Stop, Stopped, Supervisor, Wait, arch};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::collections::hash_map::Entry;

/// The loader's mark on the mappings of a library.
const MAP_DENYWRITE: i32 = 0x800;

pub struct Follower<'a, 'b, 'c> {
    session: &'a mut Session<'b>,
    supervisor: &'a Supervisor,
    rings: &'a Rings,
    free_rings: Vec<Ring<'a>>,
    catalogue: Catalogue<'a>,
    sink: &'a mut Sink<'c>,
    /// The number of each thread's address space.
    threads: FxHashMap<Pid, u64>,
    spaces: FxHashMap<u64, Space<'a>>,
    spaces_made: u64,
    /// New threads that stopped before their parents told of them.
    early: FxHashMap<Pid, Stopped>,
    /// New processes that have yet to be pointed at their own ring.
    forked: BTreeSet<Pid>,
    /// Memory syscalls that have been entered, with their arguments.
    pending: FxHashMap<Pid, (Sys, [u64; 6])>,
    unseen: BTreeSet<Unseen>,
    root_exit: Option<Exit>,
}

/// For a process whose program we may not look at.
fn process_name(process: Pid) -> String {
    let name = std::fs::read(format!("/proc/{process}/comm")).unwrap_or_default();
    String::from_utf8_lossy(&name).trim_end().into()
}

/// Those of the `clone` or `fork` that a thread is in.
fn spawn_flags(parent: &Stopped) -> Option<u64> {
    let registers = parent.registers()?;
    match Operation::of(registers.number(), registers.arguments()) {
        Operation::Spawn { flags } => Some(flags),
        Operation::SpawnFrom { details } => parent.peek(details),
        _ => None,
    }
}

impl<'a, 'b, 'c> Follower<'a, 'b, 'c> {
    pub fn new(
        session: &'a mut Session<'b>,
        supervisor: &'a Supervisor,
        rings: &'a Rings,
        catalogue: Catalogue<'a>,
        sink: &'a mut Sink<'c>,
    ) -> Self {
        Self {
            session,
            supervisor,
            rings,
            free_rings: rings.all().rev().collect(),
            catalogue,
            sink,
            threads: FxHashMap::default(),
            spaces: FxHashMap::default(),
            spaces_made: 0,
            early: FxHashMap::default(),
            forked: BTreeSet::new(),
            pending: FxHashMap::default(),
            unseen: BTreeSet::new(),
            root_exit: None,
        }
    }

    /// Gives the program's own exit, and what could not be seen.
    pub fn follow(mut self) -> (Exit, Vec<Unseen>) {
        // Every child inherits the filter and needs its tracer, so all are followed to their end.
        // Not every child of ours is the program's: a shell hands on those of `2> >(tee log)`.
        while self.root_exit.is_none() || !self.threads.is_empty() {
            let Some(event) = self.session.wait(None) else { break };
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
        // A child that was killed at birth may have been reaped before its parent told of it.
        for pid in self.threads.keys().copied().collect::<Vec<_>>() {
            self.supervisor.forget(pid);
            self.leave_space(pid, true);
        }
        (self.root_exit.unwrap_or(Exit::Signal(libc::SIGKILL)), self.unseen.into_iter().collect())
    }

    fn space_of(&mut self, pid: Pid) -> Option<&mut Space<'a>> {
        self.spaces.get_mut(self.threads.get(&pid)?)
    }

    fn drain(&mut self, pid: Pid) {
        if let Some(space) = self.threads.get(&pid).and_then(|number| self.spaces.get_mut(number)) {
            space.drain(self.sink);
        }
    }

    fn enter(&mut self, tracee: Stopped, registers: &Registers) {
        let arguments = registers.arguments();
        match Operation::of(registers.number(), arguments) {
            Operation::Memory(Sys::Munmap) if arguments[0] == DOORBELL => {
                self.drain(tracee.pid);
                tracee.resume();
            }
            Operation::Memory(sys) => {
                self.pending.insert(tracee.pid, (sys, arguments));
                tracee.finish_syscall();
            }
            _ => tracee.resume(),
        }
    }

    fn leave(&mut self, tracee: Stopped) {
        let pid = tracee.pid;
        let Some((sys, arguments)) = self.pending.remove(&pid) else { return tracee.resume() };
        let Some(registers) = tracee.registers() else { return tracee.resume() };
        let syscall = Syscall { sys, arguments, result: registers.result(), refused: false };
        // Only the stamp needs the thread to stand still.
        if let Some(space) = self.space_of(pid) {
            space.stamp(registers.thread(), syscall);
        }
        if syscall.has_flag(MAP_DENYWRITE) && !syscall.has_flag(libc::MAP_ANONYMOUS) && !syscall.failed() {
            self.library_mapped(tracee, registers, &syscall);
        } else {
            tracee.resume();
        }
        self.drain(pid);
    }

    /// The loader has mapped part of a library, and has not yet looked up any symbol in it.
    fn library_mapped(&mut self, tracee: Stopped, registers: Registers, mmap: &Syscall) {
        let pid = tracee.pid;
        let [.., descriptor, offset] = mmap.arguments;
        let Some(space) = self.threads.get(&pid).and_then(|number| self.spaces.get_mut(number)) else {
            return tracee.resume();
        };
        let path = format!("/proc/{pid}/fd/{}", descriptor as i32);
        let Some(library) = self.catalogue.file(&path) else {
            let file = linked_name(&path).unwrap_or_else(|| format!("a library of {}", process_name(pid)));
            self.unseen.insert(Unseen::NoSymbols { file });
            return tracee.resume();
        };
        space.image.add(&library);
        let exports: Vec<_> = library.exports().filter(|(_, export)| probe::is_mapped_by(export, offset)).collect();
        if exports.is_empty() {
            return tracee.resume();
        }

        let mut remote = Remote::new(self.session, tracee, registers);
        if space.probe.is_none() {
            space.probe = Probe::install(&mut remote, &self.rings.path(), space.ring);
        }
        for (number, export) in exports {
            let tag = tag(self.catalogue.functions.all[number].role, number);
            let redirected = match &mut space.probe {
                Some(probe) => probe.redirect(&remote, &export, tag, mmap.result),
                None => false,
            };
            if !redirected && remote.is_alive() {
                self.unseen.insert(Unseen::NoProbe);
            }
        }
        if let Some(exit) = remote.resume() {
            self.ended(pid, exit);
        }
    }

    /// Gives a process a space of its own: a copy of the one with the number `parent`, or else an empty one.
    fn add_space(&mut self, pid: Pid, parent: Option<u64>) -> &mut Space<'a> {
        let ring = self.free_rings.pop().unwrap_or(self.rings.none());
        if ring.offset.is_none() {
            self.unseen.insert(Unseen::TooManyProcesses { most: RINGS });
        }
        self.spaces_made += 1;
        let number = self.spaces_made;
        let space = match parent {
            Some(parent) => self.spaces[&parent].fork(number, ring),
            None => Space::new(number, ring),
        };
        self.threads.insert(pid, number);
        self.spaces.entry(number).or_insert(space)
    }

    fn spawned(&mut self, parent: Stopped, child: Pid) {
        let flags = spawn_flags(&parent).unwrap_or(0);
        if flags & libc::CLONE_THREAD as u64 == 0 {
            self.supervisor.add(child);
        } else {
            self.supervisor.forget(child);
        }
        self.drain(parent.pid);
        let parents_space = self.threads.get(&parent.pid).copied();
        if flags & libc::CLONE_VM as u64 != 0
            && let Some(shared) = parents_space
        {
            self.threads.insert(child, shared);
            self.spaces.entry(shared).and_modify(|space| space.threads += 1);
        } else {
            self.add_space(child, parents_space);
            self.forked.insert(child);
        }
        parent.resume();
        if let Some(child) = self.early.remove(&child) {
            self.attached(child);
        }
    }

    fn attached(&mut self, tracee: Stopped) {
        let is_fork = self.forked.remove(&tracee.pid);
        let Some(space) = self.space_of(tracee.pid) else {
            // Until its parent says otherwise, it may be a process.
            self.supervisor.add(tracee.pid);
            self.early.insert(tracee.pid, tracee);
            return;
        };
        if is_fork && let Some(probe) = &space.probe {
            probe.select_ring(&tracee, space.ring);
        }
        tracee.resume();
    }

    fn executed(&mut self, tracee: Stopped, former: Pid) {
        // A thread that is not the leader takes over the leader's id.
        self.leave_space(former, false);
        self.leave_space(tracee.pid, false);
        let path = format!("/proc/{}/exe", tracee.pid);
        let program = self.catalogue.file(&path);
        if program.is_none() {
            let program = linked_name(&path).unwrap_or_else(|| process_name(tracee.pid));
            self.unseen.insert(Unseen::Foreign { program, architecture: arch::NAME });
        }
        self.add_space(tracee.pid, None).image.program = program;
        tracee.resume();
    }

    fn ended(&mut self, pid: Pid, exit: Exit) {
        if pid == self.session.root {
            self.root_exit.get_or_insert(exit);
        }
        self.supervisor.forget(pid);
        self.early.remove(&pid);
        self.leave_space(pid, matches!(exit, Exit::Signal(_)));
        // A parent that was killed while it forked will never tell of its child.
        if self.threads.is_empty() {
            for (pid, orphan) in std::mem::take(&mut self.early) {
                if self.supervisor.cut_short().is_none() {
                    self.unseen.insert(Unseen::NoProbe);
                }
                self.add_space(pid, None);
                orphan.resume();
            }
        }
    }

    fn leave_space(&mut self, pid: Pid, was_killed: bool) {
        self.pending.remove(&pid);
        let Some(number) = self.threads.remove(&pid) else { return };
        let Entry::Occupied(mut entry) = self.spaces.entry(number) else { return };
        entry.get_mut().threads -= 1;
        if entry.get().threads > 0 {
            return;
        }
        let mut space = entry.remove();
        space.finish(self.sink);
        let conduct = Conduct { moved_break_outside_calls: space.moved_break_outside_calls(), was_killed };
        self.unseen.extend(space.image.unseen(self.catalogue.functions, conduct));
        if space.ring.offset.is_some() {
            self.free_rings.push(space.ring);
        }
    }
}
