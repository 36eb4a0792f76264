//! The checker's side of a replay: it feeds the driver the trace, and tells it of each change to the allocator's
//! memory. Nothing is kept for each call or syscall, so a trace may have any length.

use super::collect::Collector;
use super::driver::Channels;
use super::{Job, Program, Slot};
use crate::base::error::Result;
use crate::base::limits::Limits;
use crate::calls::protocol::{CHANGES_KEPT, CHUNK_STEPS, Change, Flaw, Record, SAMPLES, Term};
use crate::calls::protocol::{WORD_CHANGES, WORD_CHUNK, WORD_REPLAY_BLOCK, WORD_REPLAY_PROGRESS, WORD_STEPS};
use crate::calls::rep::{Course, Rep, Sample, SeenFlaw};
use crate::calls::{Counts, MemoryEvent, Sys, Syscall, in_pages};
use crate::sys::SharedWords;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, Release};
use std::time::Duration;

/// A larger mapping is taken for addresses that are kept in reserve.
const LARGEST_GRANT: u64 = 8 << 20;
/// A replay gets the time of this many tests, and that of one more for each [`STEPS_FOR_A_TEST`].
const TESTS_FOR_A_TRACE: u64 = 10;
const STEPS_FOR_A_TEST: u64 = 10_000;

/// A trace, with what the driver has to know of the allocator.
#[derive(Clone, Copy)]
pub struct Replay<'a> {
    pub rep: &'a Rep,
    pub alignment: u64,
    pub aligns_by_size: bool,
    pub has_free: bool,
    pub has_region: bool,
    /// What a setup call is to ask for, or 0.
    pub region_bytes: u64,
    /// Its heap can be emptied, and the trace timed again.
    pub restarts: bool,
}

#[derive(Clone)]
pub struct Relay {
    ring: Arc<SharedWords>,
    changes: u64,
    course: Course,
}

impl Replay<'_> {
    /// For the whole run. No single call may take longer than a test.
    pub fn time_allowed(&self, limits: &Limits) -> Duration {
        limits.time.saturating_mul((TESTS_FOR_A_TRACE + self.rep.length / STEPS_FOR_A_TEST) as u32)
    }

    pub(super) fn store_terms(&self, store: &mut impl FnMut(u64, u64)) {
        for (term, value) in [
            (Term::Steps, self.rep.length),
            (Term::Slots, self.rep.slots.into()),
            (Term::Alignment, self.alignment),
            (Term::AlignsBySize, self.aligns_by_size.into()),
            (Term::HasFree, self.has_free.into()),
            (Term::HasRegion, self.has_region.into()),
            (Term::RegionBytes, self.region_bytes),
            (Term::Restarts, self.restarts.into()),
            (Term::Changes, 0),
        ] {
            store(WORD_STEPS + term as u64, value);
        }
        store(WORD_REPLAY_PROGRESS, 0);
    }
}

/// Answers the driver's request for the steps from `first` on. The first request begins the replay.
pub(super) fn feed(job: &Job, channels: &Channels, collector: &mut Collector, first: u64) -> Result<()> {
    let Program::Replay(replay) = job.program else { return Ok(()) };
    if collector.relay.is_none() {
        collector.relay = Some(Relay::new(channels.ring.clone(), collector));
    }
    channels.ring.file.write_at(&replay.rep.encoded(first, CHUNK_STEPS)?, WORD_CHUNK * 8)
}

impl Relay {
    fn new(ring: Arc<SharedWords>, collector: &Collector) -> Self {
        let trace = &collector.run.trace;
        let (samples, syscalls, heap_start) = (Vec::new(), Counts::zeroes(Sys::ALL.len()), trace.first_break());
        let course =
            Course { step: 0, is_unfinished: false, passed: 0, flaw: None, samples, lap: None, syscalls, heap_start };
        let mut relay = Self { ring, changes: 0, course };
        for syscall in &trace.early {
            relay.pass_on(syscall, true);
        }
        for syscall in trace.calls.iter().flat_map(|setup| &setup.syscalls) {
            relay.take_syscall(syscall);
        }
        relay
    }

    pub fn take_syscall(&mut self, syscall: &Syscall) {
        self.course.syscalls.add(syscall.sys, 1);
        self.pass_on(syscall, false);
    }

    pub fn take_record(&mut self, Slot { record, detail, words }: Slot) {
        let course = &mut self.course;
        let [first, second, third, other @ ..] = words;
        match (record, Flaw::from_word(detail)) {
            (Record::Sample, _) if course.samples.len() as u64 <= 2 * SAMPLES => {
                course.samples.push(Sample { step: first, live_bytes: second, heap_bytes: third });
            }
            (Record::Lap, _) => {
                let lap = Duration::from_nanos(first.max(1));
                course.lap = Some(course.lap.unwrap_or(lap).min(lap));
            }
            (Record::Flaw, Some(flaw)) => {
                course.step = first;
                course.flaw = Some(SeenFlaw { flaw, block: second, detail: third, other });
            }
            _ => {}
        }
    }

    pub fn finish(self) -> Course {
        let word = |position: u64| self.ring[position as usize].load(Relaxed);
        let (progress, passed) = (word(WORD_REPLAY_PROGRESS), word(WORD_REPLAY_BLOCK));
        if self.course.flaw.is_some() {
            return Course { passed, ..self.course };
        }
        Course { step: progress / 2, is_unfinished: progress % 2 == 1, passed, ..self.course }
    }

    fn pass_on(&mut self, syscall: &Syscall, is_early: bool) {
        let [address, length, protection, ..] = syscall.arguments;
        let released = address..address.saturating_add(in_pages(length, osmem::PAGE));
        let granted = match syscall.memory_event() {
            Some(MemoryEvent::HeapEnd(end)) => return self.publish(Change::Break, self.course.heap_start..end),
            Some(MemoryEvent::Release { accepted: true, .. }) => return self.publish(Change::Release, released),
            Some(MemoryEvent::Grant { range, .. }) => range,
            Some(MemoryEvent::Move { to, .. }) => {
                self.publish(Change::Release, released);
                to
            }
            _ => return,
        };
        let is_unusable = syscall.sys == Sys::Mmap && protection == libc::PROT_NONE as u64;
        let is_reserve = is_early || is_unusable || granted.end - granted.start > LARGEST_GRANT;
        self.publish(if is_reserve { Change::Reserve } else { Change::Grant }, granted);
    }

    fn publish(&mut self, change: Change, place: Range<u64>) {
        if place.is_empty() && change != Change::Break {
            return;
        }
        let words = [change as u64, place.start, place.end.max(place.start)];
        let position = (WORD_CHANGES + self.changes % CHANGES_KEPT * words.len() as u64) as usize;
        for (shared, word) in self.ring[position..].iter().zip(words) {
            shared.store(word, Relaxed);
        }
        self.changes += 1;
        self.ring[(WORD_STEPS + Term::Changes as u64) as usize].store(self.changes, Release);
    }
}
