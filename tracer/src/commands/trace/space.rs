//! One address space: its ring, and the calls in progress on its threads.

use super::inject::Probe;
use super::meter::Heap;
use super::{Functions, ring};
use crate::backend::{Event, Reader, Slot};
use crate::calls::protocol::Record;
use crate::calls::{Budget, Call, End, Labels, Sys, Syscall, Value, in_pages};
use crate::results::Usage;
use crate::sys::SharedWords;
use std::collections::BTreeMap;
use std::io::{self, Write};

const FLUSH_AT: usize = 1 << 16;

/// Where finished calls go.
pub struct Sink<'a> {
    functions: &'a Functions,
    budget: &'a Budget,
    log: Option<&'a mut dyn Write>,
    text: String,
    write_error: Option<io::Error>,
    usage: Usage,
    threads_seen: u64,
}

/// A thread, as the recorder names it.
struct Lane {
    thread: u64,
    /// Its number in the log, from 1.
    number: u64,
    /// Calls that the allocator makes to itself are not shown.
    depth: u32,
    function: usize,
    /// The size of the block that the call was given.
    given: Option<u64>,
    call: Call,
}

#[derive(Clone, Default)]
struct AddressSpace {
    labels: Labels,
    program_break: u64,
    has_called: bool,
    /// Mappings made outside any call, by start. One gets a label if a block ever lies in it.
    outside: BTreeMap<u64, u64>,
    heap: Heap,
}

pub struct Space {
    pub ring: Option<usize>,
    pub probe: Option<Probe>,
    pub threads: usize,
    reader: Reader,
    lanes: Vec<Lane>,
    memory: AddressSpace,
}

impl<'a> Sink<'a> {
    pub fn new(functions: &'a Functions, budget: &'a Budget, log: Option<&'a mut dyn Write>) -> Self {
        Self {
            functions,
            budget,
            log,
            text: String::new(),
            write_error: None,
            usage: Usage::new(functions, budget),
            threads_seen: 0,
        }
    }

    fn flush(&mut self) {
        if let Some(log) = self.log.as_mut().filter(|_| self.write_error.is_none() && !self.text.is_empty()) {
            self.write_error = log.write_all(self.text.as_bytes()).err();
        }
        self.text.clear();
    }

    pub fn finish(mut self, end: &End) -> (Usage, Option<io::Error>) {
        self.text += &format!("{end}\n");
        self.flush();
        (self.usage, self.write_error)
    }
}

impl Space {
    /// `number` is new for each space.
    pub fn new(number: u64, own_ring: Option<usize>, rings: &SharedWords) -> Self {
        Self {
            ring: own_ring,
            probe: None,
            threads: 1,
            reader: Reader::new(ring(rings, own_ring), number),
            lanes: Vec::new(),
            memory: AddressSpace::default(),
        }
    }

    pub fn fork(&self, number: u64, own_ring: Option<usize>, rings: &SharedWords) -> Self {
        Self { probe: self.probe.clone(), memory: self.memory.clone(), ..Self::new(number, own_ring, rings) }
    }

    pub fn stamp(&mut self, rings: &SharedWords, thread: u64, syscall: Syscall) {
        self.reader.add_syscall(ring(rings, self.ring), thread, syscall);
    }

    pub fn drain(&mut self, rings: &SharedWords, sink: &mut Sink) {
        self.reader.drain(ring(rings, self.ring), |event| self.memory.take(event, &mut self.lanes, sink));
        sink.flush();
    }

    pub fn finish(mut self, rings: &SharedWords, sink: &mut Sink) {
        self.reader.finish(ring(rings, self.ring), |event| self.memory.take(event, &mut self.lanes, sink));
        // A call that never returned has no line, but it and its syscalls count.
        self.lanes.iter_mut().filter(|lane| lane.depth > 0).for_each(|lane| self.memory.complete(lane, sink));
        sink.flush();
    }
}

impl AddressSpace {
    #[inline]
    fn take(&mut self, event: Event, lanes: &mut Vec<Lane>, sink: &mut Sink) {
        let thread = match event {
            Event::Record(slot) => slot.words[0],
            Event::Syscall(thread, _) => thread,
        };
        let place = lanes.iter().position(|lane| lane.thread == thread);
        match (event, place) {
            (Event::Syscall(_, syscall), place) => {
                self.syscall(syscall, place.map(|place| &mut lanes[place]).filter(|lane| lane.depth > 0), sink)
            }
            (Event::Record(slot), Some(place)) => self.record(&slot, &mut lanes[place], sink),
            (Event::Record(slot), None) => {
                sink.threads_seen += 1;
                let mut lane = Lane {
                    thread,
                    number: sink.threads_seen,
                    depth: 0,
                    function: 0,
                    given: None,
                    call: Call::new(crate::calls::Role::Malloc, [0; 3]),
                };
                self.record(&slot, &mut lane, sink);
                lanes.push(lane);
            }
        }
    }

    #[inline]
    fn record(&mut self, slot: &Slot, lane: &mut Lane, sink: &mut Sink) {
        let number = (slot.detail >> 8) as usize;
        match (slot.record, lane.depth, sink.functions.all.get(number)) {
            (Record::Enter, 0, Some(function)) => {
                if !std::mem::replace(&mut self.has_called, true) {
                    self.labels.heap_start = self.program_break;
                }
                let narrow = |word: u64| if function.signatures.int_arguments { word as i32 as u64 } else { word };
                let first = if function.role.takes_block() { slot.words[1] } else { narrow(slot.words[1]) };
                (lane.depth, lane.function) = (1, number);
                (lane.call.role, lane.call.arguments, lane.call.result) =
                    (function.role, [first, slot.words[2], slot.words[3]], None);
                // Another thread may be given the address before this call returns.
                lane.given =
                    if function.role.takes_block() && sink.log.is_none() { self.heap.remove(first) } else { None };
            }
            (Record::Enter, 1.., _) => lane.depth += 1,
            (Record::Return, 1, _) => {
                (lane.depth, lane.call.result) = (0, Some(slot.words[1]));
                self.complete(lane, sink);
            }
            (Record::Return, 2.., _) => lane.depth -= 1,
            _ => {}
        }
    }

    fn syscall(&mut self, syscall: Syscall, lane: Option<&mut Lane>, sink: &mut Sink) {
        let before = self.program_break;
        if syscall.sys == Sys::Brk {
            self.program_break = syscall.result;
        }
        let [address, length, ..] = syscall.arguments;
        match (lane, syscall.sys) {
            (Some(lane), _) => {
                lane.call.syscalls.push(syscall);
                return sink.usage.inside(&mut self.heap, &syscall, before);
            }
            (None, Sys::Mmap) if syscall.has_flag(libc::MAP_ANONYMOUS) && !syscall.failed() => {
                self.outside.insert(syscall.result, in_pages(length, osmem::PAGE));
            }
            (None, Sys::Munmap) => _ = self.outside.remove(&address),
            (None, _) => {}
        }
        sink.usage.outside.add(syscall.sys, 1);
    }

    #[inline]
    fn complete(&mut self, lane: &mut Lane, sink: &mut Sink) {
        let (function, call) = (&sink.functions.all[lane.function], &mut lane.call);
        sink.usage.call(lane.function, call, lane.given, sink.log.is_none().then_some(&mut self.heap));
        if sink.log.is_none() && call.syscalls.is_empty() {
            return;
        }
        if let Some(block) = call
            .result
            .filter(|&block| block > self.program_break && call.syscalls.is_empty() && call.role.gives_block())
        {
            self.label_outside_mapping(block);
        }
        let entry = self.labels.call(call, &function.signatures);
        let start = sink.text.len();
        entry.write(&mut sink.text, function.name());
        if lane.number > 1 {
            let lines = sink.text.split_off(start);
            lines.split_inclusive('\n').for_each(|line| sink.text.extend(["[", &lane.number.to_string(), "] ", line]));
        }
        if !call.syscalls.is_empty() {
            sink.usage.blame(function, call, lane.given, sink.budget, &sink.text[start..]);
            call.syscalls.clear();
        }
        if sink.log.is_none() || call.result.is_none() {
            sink.text.truncate(start);
        } else if sink.text.len() > FLUSH_AT {
            sink.flush();
        }
    }

    /// Some allocators map their first memory in a constructor.
    fn label_outside_mapping(&mut self, block: u64) {
        let holder = || self.outside.range(..=block).next_back().map(|(&start, &length)| (start, length));
        if let Some((start, length)) = matches!(self.labels.address(block), Value::Heap(_))
            .then(holder)
            .flatten()
            .filter(|(start, length)| block - start < *length)
        {
            self.labels.map(start, length);
        }
    }
}
