//! The syscalls that manage memory, one by one and as counts.

use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    Serialize,
    Deserialize,
    strum::IntoStaticStr,
    strum::EnumString,
)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum Sys {
    Brk,
    Mmap,
    Munmap,
    Mremap,
    Madvise,
    Mprotect,
}

impl Sys {
    pub const ALL: [Self; 6] = [Self::Brk, Self::Mmap, Self::Munmap, Self::Mremap, Self::Madvise, Self::Mprotect];

    pub fn name(self) -> &'static str {
        self.into()
    }

    pub fn from_name(name: &str) -> Option<Self> {
        name.parse().ok()
    }

    /// Whether the courses' logs have lines for it.
    pub fn is_in_course_logs(self) -> bool {
        matches!(self, Self::Brk | Self::Mmap | Self::Munmap)
    }
}

/// How often each syscall was made.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Counts(pub BTreeMap<Sys, u64>);

impl Counts {
    /// Zero for each of the first `kinds` syscalls, so that those are always listed.
    pub fn zeroes(kinds: usize) -> Self {
        Self(Sys::ALL[..kinds].iter().map(|&sys| (sys, 0)).collect())
    }

    pub fn of(syscalls: impl IntoIterator<Item = Sys>) -> Self {
        let mut counts = Self::zeroes(4);
        for sys in syscalls {
            counts.add(sys, 1);
        }
        counts
    }

    pub fn add(&mut self, sys: Sys, times: u64) {
        *self.0.entry(sys).or_default() += times;
    }

    pub fn get(&self, sys: Sys) -> u64 {
        self.0.get(&sys).copied().unwrap_or(0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Syscall {
    pub sys: Sys,
    pub arguments: [u64; 6],
    pub result: u64,
    /// The tracer made it fail.
    pub refused: bool,
}

impl Syscall {
    pub fn brk(to: u64, result: u64) -> Self {
        Self { sys: Sys::Brk, arguments: [to, 0, 0, 0, 0, 0], result, refused: false }
    }

    /// A private, anonymous, read-write mapping.
    pub fn mmap(length: u64, huge: bool, result: u64) -> Self {
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | if huge { libc::MAP_HUGETLB } else { 0 };
        let arguments = [0, length, (libc::PROT_READ | libc::PROT_WRITE) as u64, flags as u64, u64::MAX, 0];
        Self { sys: Sys::Mmap, arguments, result, refused: false }
    }

    pub fn munmap(at: u64, length: u64) -> Self {
        Self { sys: Sys::Munmap, arguments: [at, length, 0, 0, 0, 0], result: 0, refused: false }
    }

    /// A failed `brk` gives the old break, not an error.
    pub fn failed(&self) -> bool {
        match self.sys {
            Sys::Brk => self.arguments[0] != 0 && self.result != self.arguments[0],
            _ => self.result > -4096i64 as u64,
        }
    }

    /// Whether it is a `brk` that set the break, as opposed to reading it or failing.
    pub fn sets_break(&self) -> bool {
        self.sys == Sys::Brk && self.arguments[0] != 0 && !self.failed()
    }

    pub fn has_flag(&self, flag: i32) -> bool {
        self.sys == Sys::Mmap && self.arguments[3] & flag as u64 != 0
    }

    /// The size of the pages that an `mmap` asks for.
    pub fn page(&self) -> u64 {
        if self.has_flag(libc::MAP_HUGETLB) { osmem::HUGE_PAGE } else { osmem::PAGE }
    }
}

/// A length in whole pages.
pub fn in_pages(length: u64, page: u64) -> u64 {
    length.checked_next_multiple_of(page).unwrap_or(u64::MAX)
}
