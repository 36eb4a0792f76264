//! The threads and processes of one test, and their address spaces.

use crate::backend::guard::Offspring;
use crate::backend::ledger::{Ledger, Size};
use crate::calls::Syscall;
use crate::sys::Pid;
use rustc_hash::FxHashMap;

/// The address space of the test's first process.
const FIRST_SPACE: usize = 0;

/// A syscall whose exit is awaited.
#[derive(Clone, Copy)]
pub(super) enum Pending {
    /// As the program made it. If the kernel got other arguments, `offset` is to be added to its result.
    Memory {
        syscall: Syscall,
        offset: Option<u64>,
    },
    Open {
        path: u64,
        writes: bool,
    },
    Spawn(Offspring),
    EndlessWait,
}

struct Thread {
    space: usize,
    pending: Option<Pending>,
    /// It has not had its first stop.
    is_new: bool,
}

pub(super) struct Family {
    /// The first one first.
    pub processes: Vec<Pid>,
    /// How many threads and processes the test has started.
    pub spawned: u64,
    /// It has tried to start a process.
    pub has_forked: bool,
    threads: FxHashMap<Pid, Thread>,
    spaces: Vec<Ledger>,
}

impl Family {
    pub fn new(first: Pid, ledger: Ledger) -> Self {
        let threads = FxHashMap::from_iter([(first, Thread { space: FIRST_SPACE, pending: None, is_new: false })]);
        Self { processes: vec![first], spawned: 0, has_forked: false, threads, spaces: vec![ledger] }
    }

    pub fn has(&self, thread: Pid) -> bool {
        self.threads.contains_key(&thread)
    }

    pub fn add(&mut self, parent: Pid, child: Pid, offspring: Offspring) {
        let mut space = self.space_of(parent);
        if !offspring.shares_addresses {
            self.spaces.push(self.spaces[space].clone());
            space = self.spaces.len() - 1;
        }
        if !offspring.is_thread {
            self.processes.push(child);
        }
        self.threads.insert(child, Thread { space, pending: None, is_new: true });
        self.spawned += 1;
    }

    pub fn remove(&mut self, thread: Pid) {
        self.processes.retain(|&process| process != thread);
        let Some(Thread { space, .. }) = self.threads.remove(&thread) else { return };
        if self.threads.values().all(|other| other.space != space) {
            self.spaces[space] = Ledger::default();
        }
    }

    /// Gives whether this is a thread's first stop.
    pub fn greet(&mut self, thread: Pid) -> bool {
        self.threads.get_mut(&thread).is_some_and(|thread| std::mem::take(&mut thread.is_new))
    }

    /// Whether a thread works on the heap that the log is about, and not on a fork's copy.
    pub fn is_logged(&self, thread: Pid) -> bool {
        self.space_of(thread) == FIRST_SPACE
    }

    pub fn ledger(&self, thread: Pid) -> &Ledger {
        &self.spaces[self.space_of(thread)]
    }

    pub fn ledger_mut(&mut self, thread: Pid) -> &mut Ledger {
        let space = self.space_of(thread);
        &mut self.spaces[space]
    }

    pub fn first_ledger(&self) -> &Ledger {
        &self.spaces[FIRST_SPACE]
    }

    /// A fork counts in full, since it can make its own copy of every page.
    pub fn held(&self) -> Size {
        self.spaces.iter().map(|ledger| ledger.size).fold(Size::default(), Size::plus)
    }

    pub fn set_pending(&mut self, thread: Pid, pending: Pending) {
        if let Some(thread) = self.threads.get_mut(&thread) {
            thread.pending = Some(pending);
        }
    }

    pub fn take_pending(&mut self, thread: Pid) -> Option<Pending> {
        self.threads.get_mut(&thread)?.pending.take()
    }

    pub fn has_one_thread(&self) -> bool {
        self.threads.len() == 1
    }

    pub fn all_wait_endlessly(&self) -> bool {
        self.threads.values().all(|thread| matches!(thread.pending, Some(Pending::EndlessWait)))
    }

    fn space_of(&self, thread: Pid) -> usize {
        self.threads.get(&thread).map_or(FIRST_SPACE, |thread| thread.space)
    }
}
