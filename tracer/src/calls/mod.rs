//! What an allocator did: as raw calls, as a labelled log, and as a sequence to replay. Pure.

mod budget;
mod label;
mod log;
mod observation;
mod parse;
pub mod protocol;
mod sequence;

pub use budget::Budget;
pub use label::Labels;
pub use log::{End, Entry, Line, Log, Value};
pub use observation::{Attempt, Crash, Denial, Exit, Halt, Observation, signal_name};
pub use parse::parse_log;
pub use protocol::{Damage, Forbidden, Role};
pub use sequence::{Action, Sequence};

use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// The syscalls that manage memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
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
        ["brk", "mmap", "munmap", "mremap", "madvise", "mprotect"][self as usize]
    }

    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|sys| sys.name() == name)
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
        syscalls.into_iter().for_each(|sys| counts.add(sys, 1));
        counts
    }

    pub fn add(&mut self, sys: Sys, times: u64) {
        *self.0.entry(sys).or_default() += times;
    }

    pub fn get(&self, sys: Sys) -> u64 {
        self.0.get(&sys).copied().unwrap_or(0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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

/// The six statistics, in the order of their roles. `None` is one that is not compared.
pub type Statistics = [Option<u64>; 6];
pub const STATISTIC_ROLES: [Role; 6] = [
    Role::FreeBlocks,
    Role::FreeBytes,
    Role::AllocatedBlocks,
    Role::AllocatedBytes,
    Role::HeaderBytes,
    Role::HeaderSize,
];

/// A payload that the recorder found wrong.
#[derive(Clone, Copy, Debug)]
pub struct Harm {
    pub damage: Damage,
    pub block: u64,
    pub first_wrong_byte: Option<u64>,
}

/// One outermost call, in the program's own addresses.
#[derive(Clone, Debug)]
pub struct Call {
    pub role: Role,
    pub arguments: [u64; 3],
    /// `None` if it never returned.
    pub result: Option<u64>,
    pub syscalls: Vec<Syscall>,
    pub statistics: Option<Statistics>,
    /// What it wrote to standard output, for the calls whose job that is.
    pub printed: Option<String>,
    /// The heap's contents when a call was to print them.
    pub snapshot: Vec<u8>,
    /// Where the program had moved the break to, since the call before.
    pub foreign_break: Option<u64>,
    /// The return addresses of the call and of its caller.
    pub sites: [u64; 2],
    pub harms: Vec<Harm>,
    pub forbidden: Option<Forbidden>,
}

impl Call {
    pub fn new(role: Role, arguments: [u64; 3]) -> Self {
        Self {
            role,
            arguments,
            result: None,
            syscalls: Vec::new(),
            statistics: None,
            printed: None,
            snapshot: Vec::new(),
            foreign_break: None,
            sites: [0; 2],
            harms: Vec::new(),
            forbidden: None,
        }
    }

    pub fn was_refused_memory(&self) -> bool {
        self.syscalls.iter().any(|syscall| syscall.refused)
    }
}

impl Role {
    /// Whether its first argument is a block, which it may free.
    pub fn takes_block(self) -> bool {
        matches!(self, Self::Free | Self::Realloc)
    }

    pub fn gives_block(self) -> bool {
        matches!(self, Self::Malloc | Self::Calloc | Self::Realloc | Self::Memalign | Self::PosixMemalign)
    }

    pub fn prints(self) -> bool {
        matches!(self, Self::PrintLayout | Self::PrintStatistics | Self::PrintHeap)
    }

    /// The bytes that a call asks for, or `None` if their count overflows.
    pub fn request(self, [first, second, third]: [u64; 3]) -> Option<u64> {
        match self {
            Self::Malloc => Some(first),
            Self::Calloc => first.checked_mul(second),
            Self::Realloc | Self::Memalign => Some(second),
            Self::PosixMemalign => Some(third),
            _ => Some(0),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Trace {
    /// The break at the first call.
    pub heap_start: u64,
    /// The statistics before the first call.
    pub opening: Option<Statistics>,
    pub calls: Vec<Call>,
}

/// The names and shapes of an allocator's functions.
#[derive(Clone, Debug, Default)]
pub struct Signatures {
    pub names: BTreeMap<Role, String>,
    /// Sizes are `int`, not `size_t`.
    pub int_arguments: bool,
    /// `free` also takes the block's size.
    pub sized_free: bool,
    /// The setup call also takes a smallest and a largest block size.
    pub bounded: bool,
}

impl Signatures {
    pub fn name(&self, role: Role) -> &str {
        self.names.get(&role).map_or("?", String::as_str)
    }

    pub fn has(&self, role: Role) -> bool {
        self.names.contains_key(&role)
    }

    pub fn role(&self, name: &str) -> Option<Role> {
        self.names.iter().find(|(_, known)| *known == name).map(|(role, _)| *role)
    }

    /// A function's symbols: as C++ mangles it, then plain.
    pub fn symbols(&self, role: Role) -> [String; 2] {
        let name = self.name(role);
        let parameter = |index| match index {
            0 if role.takes_block() => "Pv",
            _ if self.int_arguments => "i",
            _ => "m",
        };
        let parameters: String = (0..self.arity(role)).map(parameter).collect();
        [format!("_Z{}{name}{}", name.len(), if parameters.is_empty() { "v" } else { &parameters }), name.into()]
    }

    pub fn arity(&self, role: Role) -> usize {
        match role {
            Role::Setup if self.bounded => 3,
            Role::Free if self.sized_free => 2,
            Role::PosixMemalign => 3,
            Role::Calloc | Role::Realloc | Role::Memalign => 2,
            Role::Malloc | Role::Free | Role::Setup => 1,
            _ => 0,
        }
    }
}
