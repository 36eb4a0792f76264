//! One address space: turns the records in its ring, and its syscalls, into calls.

use super::functions::number_in;
use super::meter::Holdings;
use super::probe::Probe;
use super::recording::Blocks;
use super::rings::Ring;
use super::sink::{Sink, ThreadCall};
use super::unseen::Image;
use crate::backend::{Event, Reader, Slot};
use crate::calls::protocol::Record;
use crate::calls::{Call, Labels, Role, Sys, Syscall, Value, in_pages};
use crate::sys::arch;
use std::collections::BTreeMap;

pub struct Space<'a> {
    pub ring: Ring<'a>,
    pub probe: Option<Probe>,
    pub image: Image,
    /// How many share it.
    pub threads: usize,
    reader: Reader,
    callers: Vec<Caller>,
    memory: Memory,
}

/// A thread that has called the allocator.
struct Caller {
    /// As the probe names it.
    thread: u64,
    /// How many calls it is in. Those that the allocator makes to itself are not shown.
    depth: u32,
    /// Used again for each call, which saves its allocations.
    latest: ThreadCall,
}

/// What a fork inherits.
#[derive(Clone, Default)]
struct Memory {
    labels: Labels,
    /// 0 until the first `brk`.
    program_break: u64,
    has_called: bool,
    moved_break_outside_calls: bool,
    /// The lengths of mappings made outside any call, by start. One gets a label if a block ever lies in it.
    outside_mappings: BTreeMap<u64, u64>,
    holdings: Holdings,
    /// Only those of its own process.
    recorded: Blocks,
}

impl<'a> Space<'a> {
    /// `number` is new for each space.
    pub fn new(number: u64, ring: Ring<'a>) -> Self {
        Self {
            ring,
            probe: None,
            image: Image::default(),
            threads: 1,
            reader: Reader::new(ring.words, number),
            callers: Vec::new(),
            memory: Memory::default(),
        }
    }

    pub fn fork(&self, number: u64, ring: Ring<'a>) -> Self {
        Self {
            probe: self.probe.clone(),
            image: self.image.clone(),
            memory: Memory { recorded: Blocks::default(), ..self.memory.clone() },
            ..Self::new(number, ring)
        }
    }

    /// Places a syscall among the records.
    pub fn stamp(&mut self, thread: u64, syscall: Syscall) {
        self.reader.add_syscall(self.ring.words, thread, syscall);
    }

    pub fn drain(&mut self, sink: &mut Sink) {
        self.reader.drain(self.ring.words, |event| self.memory.take(event, &mut self.callers, sink));
        sink.flush();
    }

    /// Once its last thread is gone.
    pub fn finish(&mut self, sink: &mut Sink) {
        self.reader.finish(self.ring.words, |event| self.memory.take(event, &mut self.callers, sink));
        for caller in &mut self.callers {
            if caller.depth > 0 {
                self.memory.end_call(&mut caller.latest, sink);
            }
        }
        if let Some(recording) = &mut sink.recording {
            recording.abandon(&mut self.memory.recorded);
        }
        sink.flush();
    }

    pub fn moved_break_outside_calls(&self) -> bool {
        self.memory.moved_break_outside_calls
    }
}

impl Caller {
    fn new(thread: u64, thread_number: u64) -> Self {
        let call = Call::new(Role::Malloc, [0; 3]);
        Self {
            thread,
            depth: 0,
            latest: ThreadCall { thread_number, function: 0, call, given_bytes: None, recorded_block: None },
        }
    }
}

impl Memory {
    #[inline]
    fn take(&mut self, event: Event, callers: &mut Vec<Caller>, sink: &mut Sink) {
        match event {
            Event::Record(slot) => {
                let thread = slot.words[0];
                let index = callers.iter().position(|caller| caller.thread == thread).unwrap_or(callers.len());
                if index == callers.len() {
                    callers.push(Caller::new(thread, sink.number_new_thread()));
                }
                self.record(&slot, &mut callers[index], sink);
            }
            Event::Syscall(thread, syscall) => {
                match callers.iter_mut().find(|caller| caller.thread == thread && caller.depth > 0) {
                    Some(caller) => {
                        caller.latest.call.syscalls.push(syscall);
                        sink.meter.count_inside(&syscall, self.program_break, &mut self.holdings);
                    }
                    None => {
                        self.note_outside(&syscall);
                        sink.meter.count_outside(&syscall);
                    }
                }
                if syscall.sys == Sys::Brk {
                    self.program_break = syscall.result;
                }
            }
        }
    }

    #[inline]
    fn record(&mut self, slot: &Slot, caller: &mut Caller, sink: &mut Sink) {
        match (slot.record, caller.depth) {
            (Record::Enter, 0) if number_in(slot.detail) < sink.functions.all.len() => {
                caller.depth = 1;
                self.begin_call(slot, &mut caller.latest, sink);
            }
            (Record::Enter, 1..) => caller.depth += 1,
            (Record::Return, 1) => {
                caller.depth = 0;
                caller.latest.call.result = Some(slot.words[1]);
                self.end_call(&mut caller.latest, sink);
            }
            (Record::Return, 2..) => caller.depth -= 1,
            _ => {}
        }
    }

    #[inline]
    fn begin_call(&mut self, slot: &Slot, begun: &mut ThreadCall, sink: &mut Sink) {
        if !self.has_called {
            self.has_called = true;
            self.labels.heap_start = self.program_break;
        }
        begun.function = number_in(slot.detail);
        let function = &sink.functions.all[begun.function];
        let [_, mut first, second, third, ..] = slot.words;
        let takes_block = function.role.takes_block();
        if function.signatures.int_arguments && !takes_block {
            first = first as i32 as u64;
        }
        begun.call.role = function.role;
        begun.call.arguments = [first, second, third];
        begun.call.result = None;
        // Another thread may be given the address before this call returns.
        begun.given_bytes = if takes_block && !sink.keeps_log() { self.holdings.remove_block(first) } else { None };
        if let Some(recording) = &mut sink.recording {
            recording.begin_call(begun, &mut self.recorded);
        }
    }

    #[inline]
    fn end_call(&mut self, ended: &mut ThreadCall, sink: &mut Sink) {
        sink.meter.count_call(ended);
        if let Some(recording) = &mut sink.recording {
            recording.end_call(ended, &mut self.recorded);
        }
        let made_syscalls = !ended.call.syscalls.is_empty();
        // A log shows no sizes of live blocks, and counts show no lines but those with syscalls.
        if !sink.keeps_log() {
            sink.meter.track_block(ended, &mut self.holdings);
            if !made_syscalls {
                return;
            }
        }
        if let Some(block) = ended.call.result
            && ended.call.role.gives_block()
            && !made_syscalls
            && block > self.program_break
        {
            self.label_outside_mapping(block);
        }
        sink.describe(ended, &mut self.labels);
        ended.call.syscalls.clear();
    }

    fn note_outside(&mut self, syscall: &Syscall) {
        let [address, length, ..] = syscall.arguments;
        match syscall.sys {
            Sys::Brk if address != 0 && syscall.result != self.program_break => self.moved_break_outside_calls = true,
            Sys::Mmap if syscall.has_flag(libc::MAP_ANONYMOUS) && !syscall.failed() => {
                self.outside_mappings.insert(syscall.result, in_pages(length, arch::host_page()));
            }
            Sys::Munmap => {
                self.outside_mappings.remove(&address);
            }
            _ => {}
        }
    }

    /// Some allocators map their first memory in a constructor.
    fn label_outside_mapping(&mut self, block: u64) {
        let has_no_label = matches!(self.labels.address(block), Value::Heap(_));
        if has_no_label
            && let Some((&start, &length)) = self.outside_mappings.range(..=block).next_back()
            && block - start < length
        {
            self.labels.map(start, length);
        }
    }
}
