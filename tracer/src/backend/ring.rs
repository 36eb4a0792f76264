//! The tracer's side of the ring. The program can write anything to it, so
//! nothing read here is trusted until its stamp matches.

use crate::calls::Syscall;
use crate::calls::protocol::{Record, SLOT_WORDS, SLOTS, STAMP_FACTOR, WORD_HEAD, WORD_SALT, WORD_SLOTS, WORD_TAIL};
use std::collections::VecDeque;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slot {
    pub record: Record,
    /// A role, and for `trace` a hook's number above it.
    pub detail: u64,
    pub words: [u64; 6],
}

#[derive(Debug, PartialEq, Eq)]
pub enum Event {
    Record(Slot),
    /// With the thread that made it.
    Syscall(u64, Syscall),
}

/// Merges the recorder's records with the tracer's syscalls, in the order in which they happened.
pub struct Reader {
    tail: u64,
    salt: u64,
    /// Each with the ring's head when it stopped. Another thread may have
    /// reserved an earlier slot and not yet filled it.
    syscalls: VecDeque<(u64, u64, Syscall)>,
}

fn stamp(words: &[u64; 7], index: u64, salt: u64) -> u64 {
    let mut sum = 0u64;
    for (word, weight) in words.iter().zip([1, 3, 5, 7, 9, 11, 13]) {
        sum = sum.wrapping_add(word.wrapping_mul(weight));
    }
    sum.wrapping_add(index.wrapping_add(salt).wrapping_mul(STAMP_FACTOR))
}

impl Reader {
    /// Empties the ring. Each use of one ring needs a new `round`.
    pub fn new(ring: &[AtomicU64], round: u64) -> Self {
        let reader = Self::of_round(round);
        for (word, value) in [(WORD_HEAD, 0), (WORD_TAIL, 0), (WORD_SALT, reader.salt)] {
            ring[word as usize].store(value, Relaxed);
        }
        reader
    }

    /// For a ring that was emptied for this round, and has not been read since.
    pub fn of_round(round: u64) -> Self {
        Self { tail: 0, salt: round << 40 | 1, syscalls: VecDeque::new() }
    }

    /// Whether all that was written has been read.
    pub fn is_through(&self, ring: &[AtomicU64]) -> bool {
        ring[WORD_HEAD as usize].load(Acquire) == self.tail && ring[WORD_SALT as usize].load(Relaxed) == self.salt
    }

    pub fn add_syscall(&mut self, ring: &[AtomicU64], thread: u64, syscall: Syscall) {
        self.syscalls.push_back((ring[WORD_HEAD as usize].load(Acquire), thread, syscall));
    }

    /// Passes on all that is ready, and gives how many records that was.
    #[inline]
    pub fn drain(&mut self, ring: &[AtomicU64], mut take: impl FnMut(Event)) -> u64 {
        let before = self.tail;
        loop {
            while let Some((_, thread, syscall)) = self.syscalls.pop_front_if(|(head, ..)| *head <= self.tail) {
                take(Event::Syscall(thread, syscall));
            }
            // An honest writer is never more than one turn of the ring ahead.
            if self.tail == before + SLOTS {
                break;
            }
            let Some(slot) = self.committed(ring) else { break };
            take(Event::Record(slot));
            self.tail += 1;
        }
        ring[WORD_TAIL as usize].store(self.tail, Release);
        self.tail - before
    }

    /// Drains a ring whose writers are gone, passing over slots that they never
    /// filled. Gives whether everything was in order.
    pub fn finish(&mut self, ring: &[AtomicU64], mut take: impl FnMut(Event)) -> bool {
        self.drain(ring, &mut take);
        let head = ring[WORD_HEAD as usize].load(Acquire);
        let whole = self.is_through(ring);
        let end = head.min(self.tail + SLOTS);
        while self.tail < end {
            self.tail += 1;
            self.drain(ring, &mut take);
        }
        for (_, thread, syscall) in self.syscalls.drain(..) {
            take(Event::Syscall(thread, syscall));
        }
        whole
    }

    #[inline]
    fn committed(&self, ring: &[AtomicU64]) -> Option<Slot> {
        let start = (WORD_SLOTS + self.tail % SLOTS * SLOT_WORDS) as usize;
        let slot = &ring[start..start + SLOT_WORDS as usize];
        let found = slot[7].load(Acquire);
        let read: [u64; 7] = std::array::from_fn(|index| slot[index].load(Relaxed));
        let [tag, words @ ..] = read;
        if found != stamp(&read, self.tail, self.salt) {
            return None;
        }
        Some(Slot { record: Record::from_word(tag & 0xff)?, detail: tag >> 8, words })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::calls::protocol::WORD_STEPS;
    use proptest::prelude::*;

    fn ring() -> Vec<AtomicU64> {
        (0..WORD_STEPS).map(|_| AtomicU64::new(0)).collect()
    }

    fn commit(ring: &[AtomicU64], index: u64) {
        let words = [Record::Enter as u64, index, 0, 0, 0, 0, 0];
        let sealed = words.into_iter().chain([stamp(&words, index, ring[WORD_SALT as usize].load(Relaxed))]);
        let slot = &ring[(WORD_SLOTS + index % SLOTS * SLOT_WORDS) as usize..];
        for (word, value) in slot.iter().zip(sealed) {
            word.store(value, Relaxed);
        }
    }

    fn number(event: Event) -> u64 {
        match event {
            Event::Record(slot) => slot.words[0],
            Event::Syscall(thread, _) => thread,
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded())]

        #[test]
        fn events_keep_their_order_however_late_slots_are_filled(
            moves in prop::collection::vec((0..4, 0..8usize), 0..200),
            start in 0..SLOTS,
        ) {
            let ring = ring();
            let mut reader = Reader { tail: start, ..Reader::new(&ring, 1) };
            ring[WORD_HEAD as usize].store(start, Relaxed);
            let (mut reserved, mut expected, mut seen) = (Vec::new(), Vec::new(), Vec::new());
            for (step, (kind, pick)) in moves.into_iter().enumerate() {
                match kind {
                    0 => {
                        reserved.push(ring[WORD_HEAD as usize].fetch_add(1, Relaxed));
                        expected.extend(reserved.last());
                    }
                    1 if !reserved.is_empty() => commit(&ring, reserved.remove(pick % reserved.len())),
                    2 => {
                        expected.push(!step as u64);
                        reader.add_syscall(&ring, !step as u64, Syscall::brk(0, 0));
                    }
                    _ => {
                        reader.drain(&ring, |event| seen.push(number(event)));
                    }
                }
            }
            prop_assert_eq!(reader.finish(&ring, |event| seen.push(number(event))), reserved.is_empty());
            expected.retain(|index| !reserved.contains(index));
            prop_assert_eq!(seen, expected);
        }

        #[test]
        fn a_changed_or_stale_slot_is_never_read(word in 0..SLOT_WORDS, flip in 1..u64::MAX) {
            let ring = ring();
            let mut reader = Reader::new(&ring, 1);
            commit(&ring, 0);
            ring[(WORD_SLOTS + word) as usize].fetch_xor(flip, Relaxed);
            prop_assert_eq!(reader.drain(&ring, drop), 0);
            commit(&ring, 0);
            prop_assert_eq!(Reader::new(&ring, 2).drain(&ring, drop), 0);
        }
    }
}
