//! What an assignment's own driver does for an allocator: it calls an init function and a heap checker, and supplies
//! memory and functions.

use crate::calls::Sys;
use crate::calls::protocol::Success;
use crate::results::Severity;
use serde::Deserialize;

/// More addresses than this are not set aside for a heap, whatever its limit.
const LARGEST_HEAP: u64 = 1 << 38;
/// 32-bit code has the upper half of its addresses for the heap.
const LARGEST_NARROW_HEAP: u64 = (1 << 31) - (1 << 20);

/// `[init]`.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Init {
    pub arguments: InitArguments,
    pub success: Success,
    /// It may be called again on a used heap, which is then empty.
    pub again: bool,
}

/// In the order of their number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub enum InitArguments {
    #[serde(rename = "()")]
    Nothing,
    #[serde(rename = "(size)")]
    Size,
    #[serde(rename = "(start, size)")]
    StartAndSize,
}

/// `[checker]`: the allocator's own check of its heap.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Checker {
    pub success: Success,
    /// Its declaration has an `int`, for the caller's line.
    pub takes_line: bool,
    /// How grave it is if the checker complains, crashes or hangs.
    pub severity: Severity,
}

/// `[memory]`.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Memory {
    pub source: Supplier,
    /// In bytes, or 0 for none.
    pub limit: u64,
    /// The bytes of a page, to the functions that are supplied.
    pub page: u32,
    /// The only ones by which the kernel may be asked for memory.
    pub syscalls: Option<Vec<Sys>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Supplier {
    Kernel,
    /// A function of the driver's, which moves the end of one heap.
    Grow,
    /// The init function is given all of it.
    Region,
}

/// What a function in `[supplies]` does. Each is in `recorder/linked/supplied.c`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, strum::IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Service {
    Grow,
    GrowInt,
    GrowPage,
    Reset,
    Start,
    End,
    LastByte,
    Size,
    PageSize,
    Copy,
    Fill,
    Map,
    Unmap,
}

impl Default for Init {
    fn default() -> Self {
        Self { arguments: InitArguments::Nothing, success: Success::Any, again: false }
    }
}

impl Default for Checker {
    fn default() -> Self {
        Self { success: Success::True, takes_line: false, severity: Severity::Error }
    }
}

impl Default for Memory {
    fn default() -> Self {
        Self { source: Supplier::Kernel, limit: 0, page: 4096, syscalls: None }
    }
}

impl Memory {
    pub fn is_supplied(&self) -> bool {
        self.source != Supplier::Kernel
    }

    /// The bytes that an allocator can really have, if there is a limit.
    pub(super) fn capacity(&self, is_narrow: bool) -> Option<u64> {
        let largest = if is_narrow { LARGEST_NARROW_HEAP } else { LARGEST_HEAP };
        (self.limit > 0).then_some(self.limit.min(largest))
    }

    /// A supplied heap's moves are logged as `brk`. The real one is then caught as a call of libc's.
    pub(super) fn forbidden_syscalls(&self) -> Vec<Sys> {
        match &self.syscalls {
            _ if self.is_supplied() => vec![Sys::Mmap],
            Some(allowed) => {
                [Sys::Brk, Sys::Mmap, Sys::Mremap].into_iter().filter(|sys| !allowed.contains(sys)).collect()
            }
            None => Vec::new(),
        }
    }
}

impl Service {
    pub fn grows(self) -> bool {
        matches!(self, Self::Grow | Self::GrowInt | Self::GrowPage)
    }
}

impl Success {
    /// `result` is a C `int` or `bool`.
    pub fn is_shown_by(self, result: u64) -> bool {
        let result = result as i32;
        match self {
            Self::Any => true,
            Self::True => result != 0,
            Self::Zero => result == 0,
            Self::NonNegative => result >= 0,
        }
    }
}
