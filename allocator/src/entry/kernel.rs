//! Real memory, through libc's syscall wrappers.

use super::Global;
use super::header::HeaderFormat;
use crate::heap::SPARE_WORDS;
use crate::{Header, Memory, Policy, Table};
use core::cell::Cell;
use core::ffi::{c_int, c_long, c_void};
use core::ptr;

#[link(name = "c")]
unsafe extern "C" {
    pub safe fn abort() -> !;
    safe fn sbrk(increment: isize) -> *mut c_void;
    fn mmap(at: *mut c_void, length: usize, protection: c_int, flags: c_int, fd: c_int, offset: c_long) -> *mut c_void;
    fn munmap(at: *mut c_void, length: usize) -> c_int;
}

const READ_WRITE: c_int = 0x3;
const PRIVATE_ANONYMOUS: c_int = 0x22;
const HUGETLB: c_int = 0x4_0000;
const CACHE_LINE: i64 = 64;

/// Moves the break up and gives the old one.
pub fn grow_break(by: u64) -> Option<u64> {
    let old = sbrk(isize::try_from(by).ok()?) as isize;
    (old != -1).then_some(old as u64)
}

pub fn map_pages(length: u64, huge: bool) -> Option<u64> {
    let flags = PRIVATE_ANONYMOUS | if huge { HUGETLB } else { 0 };
    // SAFETY: a new anonymous mapping at an address of the kernel's choice harms nothing.
    let at = unsafe { mmap(ptr::null_mut(), length as usize, READ_WRITE, flags, -1, 0) } as isize;
    (at != -1).then_some(at as u64)
}

pub fn unmap_pages(at: u64, length: u64) -> bool {
    // SAFETY: an engine unmaps only what `map_pages` gave it, once its owner has freed it.
    unsafe { munmap(at as *mut c_void, length as usize) == 0 }
}

/// Starts to load an address into the processor's cache. It is only a hint, which other processors do without.
#[inline(always)]
fn prefetch(_address: u64) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, whatever the address.
    unsafe {
        use core::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(_address as *const i8);
    }
}

pub struct Kernel {
    format: HeaderFormat,
}

impl Kernel {
    pub fn new(policy: &Policy) -> Self {
        Self { format: HeaderFormat::new(policy) }
    }
}

impl Memory for Kernel {
    fn sbrk(&mut self, by: u64) -> Option<u64> {
        let end = grow_break(0)?;
        self.format.note_break(end);
        if by == 0 {
            return Some(end);
        }
        if !self.format.reaches(end.checked_add(by)?) {
            return None;
        }
        grow_break(by)
    }

    fn map(&mut self, length: u64, huge: bool) -> Option<u64> {
        map_pages(length, huge)
    }

    fn unmap(&mut self, at: u64, length: u64) -> bool {
        unmap_pages(at, length)
    }

    #[inline(always)]
    fn header(&self, at: u64) -> Header {
        // SAFETY: the engine names only its own headers.
        unsafe { self.format.read(at) }
    }

    #[inline(always)]
    fn set_header(&mut self, at: u64, header: Header) {
        // SAFETY: the engine puts headers only in memory that it has taken.
        unsafe { self.format.write(at, header) }
    }

    /// In a large heap, fetching a header and then each neighbour's is most of a call's time.
    #[inline(always)]
    fn expect_near(&self, at: u64) {
        for line in -4..=7 {
            prefetch(at.wrapping_add_signed(line * CACHE_LINE));
        }
    }

    fn keeps_links(&self) -> bool {
        self.format.keeps_links()
    }

    fn spare_words(&self) -> &[Cell<u64>] {
        static WORDS: Global<[Cell<u64>; SPARE_WORDS]> = Global::new([const { Cell::new(0) }; SPARE_WORDS]);
        // SAFETY: only the one heap of a process asks for them, and its calls do not overlap.
        unsafe { &*WORDS.get() }
    }

    fn copy(&mut self, from: u64, to: u64, length: u64) {
        // SAFETY: both ranges lie in payloads that the call in progress owns.
        unsafe { ptr::copy(from as *const u8, to as *mut u8, length as usize) }
    }

    fn zero(&mut self, at: u64, length: u64) {
        // SAFETY: the range lies in the payload just allocated.
        unsafe { ptr::write_bytes(at as *mut u8, 0, length as usize) }
    }
}

/// A table in the library's own zeroed data, which costs only the pages it touches.
pub struct StaticTable {
    items: &'static mut [u64],
    length: usize,
}

impl StaticTable {
    /// # Safety
    /// No other `StaticTable` may be in use.
    pub unsafe fn new() -> Self {
        const ITEMS: usize = 1 << 20;
        static STORE: Global<[u64; ITEMS]> = Global::new([0; ITEMS]);
        // SAFETY: by the caller's promise this is the only reference.
        Self { items: unsafe { &mut *STORE.get() }, length: 0 }
    }
}

impl Table for StaticTable {
    fn items(&self) -> &[u64] {
        &self.items[..self.length]
    }

    fn insert(&mut self, index: usize, item: u64) {
        self.items.copy_within(index..self.length, index + 1);
        self.items[index] = item;
        self.length += 1;
    }

    fn remove(&mut self, index: usize) {
        self.items.copy_within(index + 1..self.length, index);
        self.length -= 1;
    }

    fn room(&self) -> usize {
        self.items.len() - self.length
    }
}
