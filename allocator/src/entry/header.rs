//! A block's header, as bytes in real memory.
//!
//! ```text
//! 0        8        12                                  header
//! | size   | status | flags and below | left | right |  | payload ...
//!   u64      u32      u64               u48    u48        from 32 bytes
//!   u64      u32      u32               u32    u32        from 24 bytes
//!   u64      u32      u32                                 from 16 bytes
//! ```
//!
//! Snippets read `size` and `status`. The rest is ours, and its widths follow the
//! header's size. Links count alignment units from the start of the heap.

use crate::{Header, Policy, Status};

const STATUS: u64 = 8;
const FLAGS_AND_BELOW: u64 = 12;
const NARROW_LEFT: u64 = 16;
const NARROW_RIGHT: u64 = 20;
const WIDE_LEFT: u64 = 20;
const WIDE_RIGHT: u64 = 26;

const PENDING: u64 = 1;
const SEALED: u64 = 2;
const HUGE: u64 = 4;
const BY_CALLOC: u64 = 8;
const FLAG_BITS: u32 = 4;

pub struct HeaderFormat {
    length: u64,
    /// A link counts units of 2^`shift` bytes.
    shift: u32,
    /// The address that link 0 would have, or 0 before there is a heap.
    origin: u64,
}

impl HeaderFormat {
    pub fn new(policy: &Policy) -> Self {
        Self { length: policy.header, shift: policy.alignment.trailing_zeros(), origin: 0 }
    }

    /// The first break that it is told of is where links count from.
    pub fn note_break(&mut self, program_break: u64) {
        if self.origin == 0 {
            self.origin = ((program_break >> self.shift) - 1) << self.shift;
        }
    }

    /// Whether a link has the bits to name a block that lies this high.
    pub fn reaches(&self, at: u64) -> bool {
        self.is_wide() || self.length == 0 || self.link(at) < 1 << (u32::BITS - FLAG_BITS)
    }

    /// Whether there is room for `left` and `right`.
    pub fn keeps_links(&self) -> bool {
        self.length >= 24
    }

    /// # Safety
    /// `at` must be the address of a header in memory that the allocator owns.
    #[inline(always)]
    pub unsafe fn read(&self, at: u64) -> Header {
        // SAFETY: by the caller's promise, since every field lies within `self.length` bytes.
        unsafe {
            let mut header = Header { size: read(at), status: status(read(at + STATUS)), ..Header::default() };
            let flags_and_below: u64 =
                if self.is_wide() { read(at + FLAGS_AND_BELOW) } else { read::<u32>(at + FLAGS_AND_BELOW).into() };
            header.pending = flags_and_below & PENDING != 0;
            header.sealed = flags_and_below & SEALED != 0;
            header.huge = flags_and_below & HUGE != 0;
            header.by_calloc = flags_and_below & BY_CALLOC != 0;
            header.below = self.address(flags_and_below >> FLAG_BITS);
            if self.is_wide() {
                header.left = self.address(read_u48(at + WIDE_LEFT));
                header.right = self.address(read_u48(at + WIDE_RIGHT));
            } else if self.keeps_links() {
                header.left = self.address(read::<u32>(at + NARROW_LEFT).into());
                header.right = self.address(read::<u32>(at + NARROW_RIGHT).into());
            }
            header
        }
    }

    /// # Safety
    /// `at` must be the address of room for a header in memory that the allocator owns.
    #[inline(always)]
    pub unsafe fn write(&self, at: u64, header: Header) {
        let flags_and_below = self.link(header.below) << FLAG_BITS | flags(header);
        let left = self.link(header.left);
        let right = self.link(header.right);
        // SAFETY: by the caller's promise, since every field lies within `self.length` bytes.
        unsafe {
            write(at, header.size);
            write(at + STATUS, header.status as u32);
            if self.is_wide() {
                write(at + FLAGS_AND_BELOW, flags_and_below);
                write_u48(at + WIDE_LEFT, left);
                write_u48(at + WIDE_RIGHT, right);
            } else {
                write(at + FLAGS_AND_BELOW, flags_and_below as u32);
                if self.keeps_links() {
                    write(at + NARROW_LEFT, left as u32);
                    write(at + NARROW_RIGHT, right as u32);
                }
            }
        }
    }

    fn is_wide(&self) -> bool {
        self.length >= 32
    }

    fn link(&self, at: u64) -> u64 {
        at.saturating_sub(self.origin) >> self.shift
    }

    fn address(&self, link: u64) -> u64 {
        if link == 0 { 0 } else { self.origin + (link << self.shift) }
    }
}

fn status(stored: u32) -> Status {
    match stored {
        1 => Status::Heap,
        2 => Status::Mapped,
        _ => Status::Free,
    }
}

fn flags(header: Header) -> u64 {
    let flag = |set: bool, bit: u64| if set { bit } else { 0 };
    flag(header.pending, PENDING)
        | flag(header.sealed, SEALED)
        | flag(header.huge, HUGE)
        | flag(header.by_calloc, BY_CALLOC)
}

/// # Safety
/// `at` must point to a `T`. It need not be aligned, since some specs align nothing.
unsafe fn read<T>(at: u64) -> T {
    // SAFETY: the caller's promise.
    unsafe { (at as *const T).read_unaligned() }
}

/// # Safety
/// `at` must point to room for a `T`.
unsafe fn write<T>(at: u64, value: T) {
    // SAFETY: the caller's promise.
    unsafe { (at as *mut T).write_unaligned(value) }
}

/// # Safety
/// `at` must point to six bytes.
unsafe fn read_u48(at: u64) -> u64 {
    // SAFETY: the caller's promise.
    unsafe { u64::from(read::<u32>(at)) | u64::from(read::<u16>(at + 4)) << 32 }
}

/// # Safety
/// `at` must point to room for six bytes.
unsafe fn write_u48(at: u64, value: u64) {
    // SAFETY: the caller's promise.
    unsafe {
        write(at, value as u32);
        write(at + 4, (value >> 32) as u16);
    }
}
