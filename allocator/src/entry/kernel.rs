//! Real memory, through libc's syscall wrappers.
//!
//! ```text
//! 0        8        12                                  header
//! | size   | status | flags and below | left | right |  | payload ...
//! ```
//!
//! Tests read `size` and `status`. The rest is ours, and its widths follow the
//! header's size. Links count alignment units from the start of the heap.

use super::Global;
use crate::{Header, Memory, Policy, Status, Table};
use core::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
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
const STATUS: u64 = 8;
const SPARE: u64 = 12;
const FLAG_BITS: u32 = 4;

/// Moves the break up and gives the old one.
pub fn grow_break(by: u64) -> Option<u64> {
    let old = sbrk(isize::try_from(by).ok()?) as isize;
    (old != -1).then_some(old as u64)
}

pub struct Kernel {
    header: u64,
    shift: u32,
    /// The address that link 0 would have.
    origin: u64,
}

/// # Safety
/// `at` must point to a `T` in a header that this allocator made.
unsafe fn read<T>(at: u64) -> T {
    // SAFETY: the caller's promise. Unaligned specs leave headers unaligned.
    unsafe { ptr::read_unaligned(at as *const T) }
}

/// # Safety
/// `at` must point to room for a `T` in a header of a block that this allocator owns.
unsafe fn write<T>(at: u64, value: T) {
    // SAFETY: the caller's promise.
    unsafe { ptr::write_unaligned(at as *mut T, value) }
}

impl Kernel {
    pub fn new(policy: &Policy) -> Self {
        Self { header: policy.header, shift: policy.alignment.trailing_zeros(), origin: 0 }
    }

    fn is_wide(&self) -> bool {
        self.header >= 32
    }

    fn encode(&self, at: u64) -> u64 {
        at.saturating_sub(self.origin) >> self.shift
    }

    fn decode(&self, link: u64) -> u64 {
        if link == 0 { 0 } else { self.origin + (link << self.shift) }
    }
}

impl Memory for Kernel {
    fn sbrk(&mut self, by: u64) -> Option<u64> {
        let end = grow_break(0)?;
        if self.origin == 0 {
            self.origin = ((end >> self.shift) - 1) << self.shift;
        }
        // A narrow header cannot link to a block beyond this.
        let reachable =
            self.is_wide() || self.header == 0 || self.encode(end.checked_add(by)?) >> (32 - FLAG_BITS) == 0;
        match by {
            0 => Some(end),
            _ if reachable => grow_break(by),
            _ => None,
        }
    }

    fn map(&mut self, length: u64, huge: bool) -> Option<u64> {
        let flags = PRIVATE_ANONYMOUS | if huge { HUGETLB } else { 0 };
        // SAFETY: a new anonymous mapping at an address of the kernel's choice harms nothing.
        let at = unsafe { mmap(ptr::null_mut(), length as usize, READ_WRITE, flags, -1, 0) } as isize;
        (at != -1).then_some(at as u64)
    }

    fn unmap(&mut self, at: u64, length: u64) -> bool {
        // SAFETY: the engine unmaps only what `map` gave it, once its owner has freed it.
        unsafe { munmap(at as *mut c_void, length as usize) == 0 }
    }

    #[inline(always)]
    fn header(&self, at: u64) -> Header {
        // SAFETY: the engine names only its own headers, and every field read
        // lies within `self.header` bytes.
        let (size, status, [packed, left, right]) = unsafe {
            let narrow = |offset| u64::from(read::<u32>(at + SPARE + offset));
            let spare = if self.is_wide() {
                [read(at + SPARE), read::<u64>(at + 18) >> 16, read::<u64>(at + 24) >> 16]
            } else if self.keeps_links() {
                [narrow(0), narrow(4), narrow(8)]
            } else {
                [narrow(0), 0, 0]
            };
            (read(at), read::<u32>(at + STATUS), spare)
        };
        Header {
            size,
            status: match status {
                1 => Status::Heap,
                2 => Status::Mapped,
                _ => Status::Free,
            },
            pending: packed & 1 != 0,
            sealed: packed & 2 != 0,
            huge: packed & 4 != 0,
            by_calloc: packed & 8 != 0,
            rounded: false,
            below: self.decode(packed >> FLAG_BITS),
            left: self.decode(left),
            right: self.decode(right),
        }
    }

    #[inline(always)]
    fn set_header(&mut self, at: u64, header: Header) {
        let flags = [header.by_calloc, header.huge, header.sealed, header.pending];
        let packed = flags.iter().fold(self.encode(header.below), |bits, &flag| bits << 1 | u64::from(flag));
        let (left, right) = (self.encode(header.left), self.encode(header.right));
        // SAFETY: as in `header`.
        unsafe {
            write(at, header.size);
            write(at + STATUS, header.status as u32);
            if self.is_wide() {
                write(at + SPARE, packed);
                write(at + 20, left as u32);
                write(at + 24, left >> 32 | right << 16);
            } else {
                write(at + SPARE, packed as u32);
                if self.keeps_links() {
                    write(at + 16, [left as u32, right as u32]);
                }
            }
        }
    }

    /// In a large heap, fetching a header and then each neighbour's is most of a call's time.
    #[inline(always)]
    fn expect_near(&self, at: u64) {
        for line in -4..=7 {
            // SAFETY: a prefetch never faults, whatever the address.
            unsafe { _mm_prefetch::<_MM_HINT_T0>(at.wrapping_add_signed(line * 64) as *const i8) };
        }
    }

    fn keeps_links(&self) -> bool {
        self.header >= 24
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
