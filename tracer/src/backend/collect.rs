//! Builds an [`Observation`] from the events of one test. Any record may be forged, so none can make it grow unbounded.

use super::relay::Relay;
use super::{Event, Slot};
use crate::base::limits::Limits;
use crate::calls::protocol::Record;
use crate::calls::{Attempt, Call, Damage, Denial, Forbidden, Harm, Observation, Role, Sys, Syscall};
use std::ops::Range;

/// The most that is copied of the heap for one call, and for a whole run.
const LARGEST_SNAPSHOT: u64 = 1 << 20;
const ALL_SNAPSHOTS: u64 = 64 << 20;
/// Far more calls than a test has threads to be in at once.
const MOST_OPEN: usize = 1024;
const MOST_DENIALS: usize = 8;

#[derive(Clone)]
pub struct Collector {
    pub run: Observation,
    pub library_base: u64,
    /// Takes the syscalls, once a replay has begun.
    pub relay: Option<Relay>,
    limits: Limits,
    program_break: u64,
    /// Calls and syscalls so far.
    length: u64,
    harms: u64,
    /// The most syscalls in any one call.
    longest_call: u64,
    snapshot_bytes: u64,
    /// The call in progress on each thread.
    open: Vec<OpenCall>,
    /// The call that returned last, which the recorder's checks are about.
    latest: Option<usize>,
    moved_break: Option<u64>,
    /// The library replaces libc's allocator, and may take memory at any time: as a thread ends, or on one of its own.
    is_drop_in: bool,
    /// The driver supplies the heap, whose end then stands for the break.
    has_supplied_heap: bool,
    /// What each call that prints has written to standard output, in order.
    printed: Vec<(usize, Range<usize>)>,
}

#[derive(Clone, Copy)]
struct OpenCall {
    thread: u64,
    index: usize,
}

impl Collector {
    pub fn new(limits: Limits) -> Self {
        Self {
            run: Observation::new(),
            library_base: 0,
            relay: None,
            limits,
            program_break: 0,
            length: 0,
            harms: 0,
            longest_call: 0,
            snapshot_bytes: 0,
            open: Vec::new(),
            latest: None,
            moved_break: None,
            is_drop_in: false,
            has_supplied_heap: false,
            printed: Vec::new(),
        }
    }

    /// What the loader did counts against no test.
    pub fn note_loaded(&mut self, reports_header: bool) {
        self.run.loaded = true;
        self.length = 0;
        if !reports_header {
            self.run.header = None;
        }
    }

    /// Whether the log has passed its limit.
    pub fn is_over(&self) -> bool {
        self.length.max(self.harms) > self.limits.log
            || self.longest_call > self.limits.syscalls_in_a_call()
            || self.open.len() > MOST_OPEN
    }

    pub fn call_of(&self, thread: u64) -> Option<usize> {
        self.open.iter().find(|open| open.thread == thread).map(|open| open.index)
    }

    pub fn take(&mut self, event: Event) {
        match event {
            Event::Record(slot) => match &mut self.relay {
                Some(relay) if matches!(slot.record, Record::Sample | Record::Lap | Record::Flaw) => {
                    relay.take_record(slot)
                }
                _ => self.record(slot),
            },
            Event::Syscall(thread, syscall) => self.syscall(thread, syscall),
        }
    }

    /// Notes what the sandbox has refused a thread, once for each attempt.
    pub fn deny(&mut self, thread: u64, attempt: Attempt) {
        let call = self.call_of(thread);
        let denials = &mut self.run.denials;
        let has_room = attempt.is_hostile() || denials.len() < MOST_DENIALS;
        if has_room && denials.iter().all(|known| known.attempt != attempt) {
            denials.push(Denial { attempt, call });
        }
    }

    /// Keeps the heap's contents with a thread's call. `read` takes an address and a length.
    pub fn take_snapshot(&mut self, thread: u64, read: impl FnOnce(u64, usize) -> Vec<u8>) {
        let Some(index) = self.call_of(thread) else { return };
        let start = self.run.trace.heap_start;
        let length = self.program_break.saturating_sub(start).min(LARGEST_SNAPSHOT);
        self.snapshot_bytes += length;
        if self.snapshot_bytes <= ALL_SNAPSHOTS {
            self.run.trace.calls[index].snapshot = read(start, length as usize);
        }
    }

    pub fn finish(mut self, stdout: Vec<u8>, stderr: Vec<u8>) -> Observation {
        for (index, range) in self.printed {
            let printed = stdout.get(range).unwrap_or_default();
            self.run.trace.calls[index].printed = Some(String::from_utf8_lossy(printed).into_owned());
        }
        Observation { stdout, stderr, course: self.relay.map(|relay| Box::new(relay.finish())), ..self.run }
    }

    fn syscall(&mut self, thread: u64, syscall: Syscall) {
        if let Some(relay) = &mut self.relay {
            return relay.take_syscall(&syscall);
        }
        self.length += 1;
        if self.has_supplied_heap && syscall.sys == Sys::Brk {
            if syscall.arguments[0] != 0 {
                self.forbid(Some(Forbidden::Sbrk));
            }
            return;
        }
        let moves_break = syscall.sys == Sys::Brk && syscall.result != self.program_break;
        if moves_break {
            self.program_break = syscall.result;
        }
        if let Some(index) = self.call_of(thread) {
            let syscalls = &mut self.run.trace.calls[index].syscalls;
            syscalls.push(syscall);
            self.longest_call = self.longest_call.max(syscalls.len() as u64);
        } else if self.is_drop_in && syscall.sys == Sys::Mmap {
            self.run.trace.early.push(syscall);
        } else if self.run.trace.calls.is_empty() {
            // An init function may map /dev/zero. The loader's first mapping of a file cannot be written to.
            let [address, _, protection, ..] = syscall.arguments;
            let is_zeroes = syscall.sys == Sys::Mmap && address == 0 && protection & libc::PROT_WRITE as u64 != 0;
            let is_memory = is_zeroes || syscall.has_flag(libc::MAP_ANONYMOUS);
            if !self.has_supplied_heap && (moves_break || is_memory || matches!(syscall.sys, Sys::Munmap | Sys::Mremap))
            {
                self.run.trace.early.push(syscall);
            }
        } else if moves_break {
            self.moved_break = Some(syscall.result);
        }
    }

    fn record(&mut self, Slot { record, detail, words }: Slot) {
        let role = Role::from_word(detail);
        match record {
            Record::Ready if self.run.loaded => {}
            Record::Ready => {
                self.library_base = words[0];
                self.run.snippet_base = words[1];
                self.run.header = Some(words[2]);
            }
            Record::Loaded => self.run.snippet_base = words[0],
            Record::Enter => self.enter(role, words),
            Record::Return => self.leave(words),
            Record::Statistics => match self.latest {
                Some(index) => self.run.trace.calls[index].statistics = Some(words.map(Some)),
                None => self.run.trace.opening = Some(words.map(Some)),
            },
            Record::Damage => self.damage(words),
            Record::Forbidden => self.forbid(Forbidden::from_word(words[0])),
            Record::Heap => self.move_supplied_heap(words),
            Record::SemaphoreTaken => self.run.semaphore_was_taken = true,
            Record::Statics if self.run.loaded => {}
            Record::Statics => {
                self.is_drop_in = true;
                self.syscall(0, Syscall::mmap(words[1].saturating_sub(words[0]), false, words[0]));
            }
            Record::Missing => self.run.missing = role,
            Record::Done => self.run.done = Some(words[0] as i32),
            Record::Edge => self.run.coverage.add_edge(words),
            Record::Comparison => self.run.coverage.add_comparison(words, self.open.last().map(|open| open.index)),
            Record::Notes => {
                self.run.coverage.add_notes(detail, words, self.open.last().map(|open| open.index).or(self.latest));
            }
            Record::Crash | Record::Served | Record::SequenceEnded | Record::Sample | Record::Lap | Record::Flaw => {}
        }
    }

    fn forbid(&mut self, function: Option<Forbidden>) {
        let first_called = match self.open.last() {
            Some(open) => &mut self.run.trace.calls[open.index].forbidden,
            None => &mut self.run.forbidden,
        };
        *first_called = first_called.or(function);
    }

    /// Logs it as a `brk`. The first such record gives the heap's start.
    fn move_supplied_heap(&mut self, [thread, wanted, end, refused, ..]: [u64; 6]) {
        self.program_break = end;
        if !self.has_supplied_heap {
            self.has_supplied_heap = true;
            self.run.trace.heap_start = end;
            self.run.trace.early.clear();
        }
        let Some(index) = self.call_of(thread) else {
            self.moved_break = Some(end);
            return;
        };
        let syscall = Syscall { refused: refused != 0, ..Syscall::brk(wanted, end) };
        let syscalls = &mut self.run.trace.calls[index].syscalls;
        // Growing in small steps costs nothing, so a run of them is one move.
        match syscalls.last_mut() {
            Some(last) if last.sys == Sys::Brk && last.refused == syscall.refused => *last = syscall,
            _ => {
                syscalls.push(syscall);
                self.length += 1;
            }
        }
    }

    fn enter(&mut self, role: Option<Role>, [thread, first, second, third, site, outer_site]: [u64; 6]) {
        let Some(role) = role else { return };
        let trace = &mut self.run.trace;
        if trace.calls.is_empty() && !self.has_supplied_heap {
            trace.heap_start = self.program_break;
        }
        trace.is_concurrent |= !self.open.is_empty();
        self.open.push(OpenCall { thread, index: trace.calls.len() });
        let call = Call::new(role, [first, second, third]);
        trace.calls.push(Call { sites: [site, outer_site], foreign_break: self.moved_break.take(), ..call });
        self.length += 1;
    }

    fn leave(&mut self, [thread, result, printed_from, printed_to, status, _]: [u64; 6]) {
        let Some(place) = self.open.iter().position(|open| open.thread == thread) else { return };
        let mut index = self.open.swap_remove(place).index;
        let calls = &mut self.run.trace.calls;
        let role = calls[index].role;
        calls[index].result = Some(result);
        calls[index].status = status as i32;
        // Between threads, a block is given up when `free` starts and gained when `malloc` returns.
        if role.gives_block() && index + 1 < calls.len() {
            calls[index].overtaken = (calls.len() - 1 - index) as u32;
            calls[index..].rotate_left(1);
            for later in self.open.iter_mut().filter(|open| open.index > index) {
                later.index -= 1;
            }
            index = calls.len() - 1;
        }
        if role.prints() || role == Role::Setup {
            let printed_so_far = self.printed.last().map_or(0, |(_, range)| range.end);
            let start = printed_so_far.max(printed_from as usize);
            self.printed.push((index, start..start.max(printed_to as usize)));
        }
        self.latest = Some(index);
    }

    fn damage(&mut self, [damage, block, offset, ..]: [u64; 6]) {
        let (Some(damage), Some(index)) = (Damage::from_word(damage), self.latest) else { return };
        let first_wrong_byte = (offset != u64::MAX).then_some(offset);
        self.run.trace.calls[index].harms.push(Harm { damage, block, first_wrong_byte });
        self.harms += 1;
    }
}
