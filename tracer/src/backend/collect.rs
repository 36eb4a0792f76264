//! Builds a [`Run`] from the events of one test.

use super::{Event, Slot};
use crate::base::limits::Limits;
use crate::calls::Observation;
use crate::calls::protocol::Record;
use crate::calls::{Call, Damage, Forbidden, Harm, Role, Sys};
use std::ops::Range;

pub struct Collector {
    pub run: Observation,
    pub program_break: u64,
    pub library_base: u64,
    /// Calls and syscalls so far.
    length: u64,
    /// The most syscalls in any one call.
    longest_call: u64,
    /// The call in progress on each thread.
    open: Vec<(u64, usize)>,
    /// The call that returned last, which the recorder's checks are about.
    latest: Option<usize>,
    moved_break: Option<u64>,
    printed: Vec<(usize, Range<usize>)>,
}

impl Collector {
    /// Starts from what was learnt while the library loaded.
    pub fn new(run: Observation, program_break: u64, library_base: u64) -> Self {
        Self {
            run,
            program_break,
            library_base,
            length: 0,
            longest_call: 0,
            open: Vec::new(),
            latest: None,
            moved_break: None,
            printed: Vec::new(),
        }
    }

    pub fn is_over(&self, limits: &Limits) -> bool {
        self.length > limits.log || self.longest_call > limits.syscalls_in_a_call()
    }

    pub fn call_of(&self, thread: u64) -> Option<usize> {
        self.open.iter().find(|(owner, _)| *owner == thread).map(|(_, index)| *index)
    }

    pub fn take(&mut self, event: Event) {
        match event {
            Event::Record(slot) => self.record(slot),
            Event::Syscall(thread, syscall) => {
                let moves = syscall.sys == Sys::Brk && syscall.result != self.program_break;
                if moves {
                    self.program_break = syscall.result;
                }
                match self.call_of(thread) {
                    Some(index) => {
                        self.run.trace.calls[index].syscalls.push(syscall);
                        self.longest_call = self.longest_call.max(self.run.trace.calls[index].syscalls.len() as u64);
                    }
                    None if moves && !self.run.trace.calls.is_empty() => self.moved_break = Some(syscall.result),
                    None if self.run.trace.calls.is_empty() && is_about_anonymous_memory(&syscall) => {
                        self.run.trace.early.push(syscall);
                    }
                    None => {}
                }
                self.length += 1;
            }
        }
    }

    pub fn finish(mut self, stdout: Vec<u8>, stderr: Vec<u8>) -> Observation {
        for (index, range) in self.printed {
            self.run.trace.calls[index].printed =
                Some(String::from_utf8_lossy(stdout.get(range).unwrap_or(b"")).into_owned());
        }
        Observation { stdout, stderr, ..self.run }
    }

    fn record(&mut self, Slot { record, detail, words }: Slot) {
        let role = Role::from_word(detail);
        let calls = &mut self.run.trace.calls;
        match record {
            Record::Ready => {
                self.library_base = words[0];
                (self.run.snippet_base, self.run.header) = (words[1], Some(words[2]));
            }
            Record::Loaded => self.run.snippet_base = words[0],
            Record::Enter => {
                let Some(role) = role else { return };
                if calls.is_empty() {
                    self.run.trace.heap_start = self.program_break;
                }
                self.open.push((words[0], calls.len()));
                let call = Call::new(role, [words[1], words[2], words[3]]);
                calls.push(Call { sites: [words[4], words[5]], foreign_break: self.moved_break.take(), ..call });
                self.length += 1;
            }
            Record::Return => self.close(words),
            Record::Statistics => {
                *self.latest.map_or(&mut self.run.trace.opening, |index| &mut calls[index].statistics) =
                    Some(words.map(Some));
            }
            Record::Damage => {
                let harm = |damage| Harm {
                    damage,
                    block: words[1],
                    first_wrong_byte: Some(words[2]).filter(|&at| at != u64::MAX),
                };
                if let Some((damage, index)) = Damage::from_word(words[0]).zip(self.latest) {
                    calls[index].harms.push(harm(damage));
                }
                self.length += 1;
            }
            Record::Forbidden => {
                let caller =
                    self.open.last().map_or(&mut self.run.forbidden, |&(_, index)| &mut calls[index].forbidden);
                *caller = caller.or(Forbidden::from_word(words[0]));
            }
            Record::Missing => self.run.missing = role,
            Record::Done => self.run.done = Some(words[0] as i32),
        }
    }

    fn close(&mut self, [thread, result, printed_from, printed_to, ..]: [u64; 6]) {
        let Some(place) = self.open.iter().position(|(owner, _)| *owner == thread) else { return };
        let (_, mut index) = self.open.swap_remove(place);
        let calls = &mut self.run.trace.calls;
        calls[index].result = Some(result);
        // Between threads, a block is given up when `free` starts and gained when `malloc` returns.
        if calls[index].role.gives_block() && index + 1 < calls.len() {
            calls[index..].rotate_left(1);
            self.open.iter_mut().filter(|(_, other)| *other > index).for_each(|(_, other)| *other -= 1);
            index = calls.len() - 1;
        }
        if calls[index].role.prints() || calls[index].role == Role::Setup {
            self.printed.push((index, printed_from as usize..printed_to as usize));
        }
        self.latest = Some(index);
    }
}

fn is_about_anonymous_memory(syscall: &crate::calls::Syscall) -> bool {
    syscall.has_flag(libc::MAP_ANONYMOUS) || matches!(syscall.sys, Sys::Munmap | Sys::Mremap)
}
