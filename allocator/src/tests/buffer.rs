//! Memory in plain buffers. Headers lie in it as they do in the libraries, so a stray write damages something.

use crate::entry::header::HeaderFormat;
use crate::heap::SPARE_WORDS;
use crate::{Header, Memory, Policy};
use core::cell::Cell;
use core::ops::Range;
use std::collections::BTreeMap;
use std::vec;
use std::vec::Vec;

pub struct Buffer {
    heap: Vec<u8>,
    pub program_break: u64,
    /// By address.
    pub mappings: BTreeMap<u64, Vec<u8>>,
    format: HeaderFormat,
    header_length: u64,
    spare_words: Vec<Cell<u64>>,
}

impl Buffer {
    /// The break starts on an odd address, and below it lie bytes that are not zero.
    pub fn new(policy: &Policy, length: usize) -> Self {
        let heap = vec![0xee; length];
        let program_break = heap.as_ptr() as u64 + 3;
        let mut format = HeaderFormat::new(policy);
        format.note_break(program_break);
        Self {
            heap,
            program_break,
            mappings: BTreeMap::new(),
            format,
            header_length: policy.header,
            spare_words: vec![Cell::new(0); SPARE_WORDS],
        }
    }

    /// The break cannot pass this.
    pub fn limit(&self) -> u64 {
        self.heap.as_ptr_range().end as u64
    }

    /// Fails the test unless the bytes lie below the break or in one mapping.
    pub fn bytes(&self, at: u64, length: u64) -> &[u8] {
        let (mapping, place) = self.locate(at, length);
        match mapping {
            Some(start) => &self.mappings[&start][place],
            None => &self.heap[place],
        }
    }

    pub fn bytes_mut(&mut self, at: u64, length: u64) -> &mut [u8] {
        let (mapping, place) = self.locate(at, length);
        match mapping {
            Some(start) => &mut self.mappings.get_mut(&start).unwrap()[place],
            None => &mut self.heap[place],
        }
    }

    /// The mapping that holds some bytes, if one does, and their place in it or in the heap.
    fn locate(&self, at: u64, length: u64) -> (Option<u64>, Range<usize>) {
        let from = |start: u64| (at - start) as usize..(at - start + length) as usize;
        let heap_start = self.heap.as_ptr() as u64;
        if at >= heap_start && at + length <= self.program_break {
            return (None, from(heap_start));
        }
        let (&start, _) = self.mappings.range(..=at).next_back().expect("the memory was never granted");
        (Some(start), from(start))
    }
}

impl Memory for Buffer {
    fn sbrk(&mut self, by: u64) -> Option<u64> {
        let old = self.program_break;
        if old + by > self.limit() {
            return None;
        }
        self.program_break += by;
        Some(old)
    }

    fn map(&mut self, length: u64, _huge: bool) -> Option<u64> {
        let mapping = vec![0; length as usize];
        let at = mapping.as_ptr() as u64;
        self.mappings.insert(at, mapping);
        Some(at)
    }

    fn unmap(&mut self, at: u64, length: u64) -> bool {
        let mapping = self.mappings.remove(&at).expect("only a mapping is unmapped");
        assert_eq!(mapping.len() as u64, length, "a mapping is unmapped whole");
        true
    }

    fn header(&self, at: u64) -> Header {
        let bytes = self.bytes(at, self.header_length);
        // SAFETY: the slice is as long as a header.
        unsafe { self.format.read(bytes.as_ptr() as u64) }
    }

    fn set_header(&mut self, at: u64, header: Header) {
        let start = self.bytes_mut(at, self.header_length).as_mut_ptr() as u64;
        // SAFETY: the slice is as long as a header.
        unsafe { self.format.write(start, header) }
    }

    fn keeps_links(&self) -> bool {
        self.format.keeps_links()
    }

    fn spare_words(&self) -> &[Cell<u64>] {
        &self.spare_words
    }

    fn copy(&mut self, from: u64, to: u64, length: u64) {
        let bytes = self.bytes(from, length).to_vec();
        self.bytes_mut(to, length).copy_from_slice(&bytes);
    }

    fn zero(&mut self, at: u64, length: u64) {
        self.bytes_mut(at, length).fill(0);
    }
}
