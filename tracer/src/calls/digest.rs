//! One number for all that a run shows, wherever its heap and its mappings lie.
//!
//! The model's own calls draw no finding. So a run that has their digest is spared the judge.

use super::{Role, Statistics, Sys, Syscall, Trace};
use rustc_hash::FxHasher;
use std::hash::{Hash, Hasher};
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Digest(pub u64);

/// What a run is made of, in the order in which the recorder tells it.
#[derive(Clone, Copy)]
pub enum Moment<'a> {
    Call(Role, [u64; 3]),
    Syscall(&'a Syscall),
    Return(u64),
    Statistics(&'a Statistics),
    /// The test has come to its end, with this status.
    Done(u64),
}

pub struct Digester {
    hasher: FxHasher,
    heap_start: u64,
    mappings: Vec<Range<u64>>,
    /// The latest call's.
    role: Role,
    is_plain: bool,
}

impl Digest {
    /// Of a run that makes a model's calls and then ends.
    pub fn of_model(trace: &Trace) -> Option<Self> {
        let mut digester = Digester::new(trace.heap_start);
        if let Some(opening) = &trace.opening {
            digester.take(Moment::Statistics(opening));
        }
        for call in &trace.calls {
            digester.take(Moment::Call(call.role, call.arguments));
            for syscall in &call.syscalls {
                digester.take(Moment::Syscall(syscall));
            }
            digester.take(Moment::Return(call.result?));
            if let Some(statistics) = &call.statistics {
                digester.take(Moment::Statistics(statistics));
            }
        }
        digester.take(Moment::Done(0));
        digester.finish()
    }
}

impl Digester {
    pub fn new(heap_start: u64) -> Self {
        let is_plain = heap_start.is_multiple_of(osmem::PAGE);
        Self { hasher: FxHasher::default(), heap_start, mappings: Vec::new(), role: Role::Free, is_plain }
    }

    #[inline]
    pub fn take(&mut self, moment: Moment) {
        std::mem::discriminant(&moment).hash(&mut self.hasher);
        match moment {
            Moment::Call(role, [first, second, third]) => {
                self.role = role;
                self.is_plain &= role.gives_block() || role == Role::Free;
                self.words([role as u64, second, third]);
                if role.takes_block() { self.address(first) } else { self.words([first]) }
            }
            Moment::Syscall(syscall) => self.syscall(syscall),
            Moment::Return(block) if self.role.gives_block() => self.address(block),
            Moment::Return(_) => {}
            Moment::Statistics(statistics) => statistics.hash(&mut self.hasher),
            Moment::Done(status) => self.words([status]),
        }
    }

    /// Gives `None` for a run with anything in it that always needs judging.
    pub fn finish(&self) -> Option<Digest> {
        self.is_plain.then(|| Digest(self.hasher.finish()))
    }

    fn words<const N: usize>(&mut self, words: [u64; N]) {
        for word in words {
            self.hasher.write_u64(word);
        }
    }

    /// As what it lies in, and its offset there.
    fn address(&mut self, address: u64) {
        match self.mappings.iter().rposition(|mapping| mapping.contains(&address)) {
            Some(index) => self.words([2 + index as u64, address - self.mappings[index].start]),
            None if address == 0 => self.words([0, 0]),
            None => self.words([1, address.wrapping_sub(self.heap_start)]),
        }
    }

    fn syscall(&mut self, syscall: &Syscall) {
        let [address, length, protection, flags, fd, offset] = syscall.arguments;
        self.is_plain &= !syscall.refused && !syscall.failed();
        self.words([syscall.sys as u64]);
        self.address(address);
        match syscall.sys {
            Sys::Brk => self.address(syscall.result),
            Sys::Munmap => self.words([length, syscall.result]),
            Sys::Mmap => {
                self.words([length, protection, flags, (fd as u32).into(), offset]);
                self.mappings.push(syscall.result..syscall.result.saturating_add(length));
            }
            Sys::Mremap | Sys::Madvise | Sys::Mprotect => self.is_plain = false,
        }
    }
}
