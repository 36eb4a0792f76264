//! Calls as they were made, in the program's own addresses.

use super::protocol::Success;
use super::{Damage, Forbidden, MemoryEvent, Role, Sys, Syscall};
use osmem::PAGE;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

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

pub const ALIGNED_ROLES: [Role; 5] =
    [Role::PosixMemalign, Role::AlignedAlloc, Role::Memalign, Role::Valloc, Role::Pvalloc];

/// A payload that the recorder found wrong.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Harm {
    pub damage: Damage,
    pub block: u64,
    pub first_wrong_byte: Option<u64>,
}

/// One outermost call, in the program's own addresses.
#[derive(Clone, Debug, Serialize, Deserialize)]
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
    /// What a `posix_memalign` returned.
    #[serde(default)]
    pub status: i32,
    /// How many calls of other threads come before it in the trace, though they may have begun after it.
    #[serde(default)]
    pub overtaken: u32,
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
            status: 0,
            overtaken: 0,
        }
    }

    pub fn memory_events(&self) -> impl Iterator<Item = MemoryEvent> {
        self.syscalls.iter().filter_map(Syscall::memory_event)
    }

    pub fn was_refused_memory(&self) -> bool {
        self.memory_events().any(|event| event == MemoryEvent::Refused)
    }

    /// The block that it was given to free or resize, unless that is NULL.
    pub fn passed_block(&self) -> Option<u64> {
        let block = self.arguments[0];
        (self.role.takes_block() && block != 0).then_some(block)
    }
}

impl Role {
    /// Whether its first argument is a block, which it may free.
    pub fn takes_block(self) -> bool {
        matches!(self, Self::Free | Self::Realloc)
    }

    /// Whether its first argument is a block, which it may free or only ask about.
    pub fn names_block(self) -> bool {
        self.takes_block() || self == Self::UsableSize
    }

    pub fn gives_block(self) -> bool {
        matches!(self, Self::Malloc | Self::Calloc | Self::Realloc) || ALIGNED_ROLES.contains(&self)
    }

    /// The alignment that a call asks for, valid or not.
    pub fn alignment(self, [first, second, _]: [u64; 3]) -> Option<u64> {
        match self {
            Self::Memalign | Self::AlignedAlloc => Some(first),
            Self::PosixMemalign => Some(second),
            Self::Valloc | Self::Pvalloc => Some(PAGE),
            _ => None,
        }
    }

    pub fn is_statistic(self) -> bool {
        STATISTIC_ROLES.contains(&self)
    }

    pub fn prints(self) -> bool {
        matches!(self, Self::PrintLayout | Self::PrintStatistics | Self::PrintHeap)
    }

    /// The bytes that a call asks for, or `None` if their count overflows.
    pub fn request(self, [first, second, third]: [u64; 3]) -> Option<u64> {
        match self {
            Self::Malloc | Self::Valloc => Some(first),
            Self::Pvalloc => first.checked_next_multiple_of(PAGE),
            Self::Calloc => first.checked_mul(second),
            Self::Realloc | Self::Memalign | Self::AlignedAlloc => Some(second),
            Self::PosixMemalign => Some(third),
            _ => Some(0),
        }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Trace {
    /// The break at the first call.
    pub heap_start: u64,
    /// The statistics before the first call.
    pub opening: Option<Statistics>,
    /// What was done to the break and to anonymous mappings before the first call, as by a constructor.
    /// For a replacement of libc's allocator, also its static data, and whatever was mapped between calls.
    pub early: Vec<Syscall>,
    pub calls: Vec<Call>,
    /// Some calls ran at once, so the order of their syscalls is not known.
    pub is_concurrent: bool,
}

impl Trace {
    /// The break as the program started. The memory between there and `heap_start` was gained before the first call.
    pub fn first_break(&self) -> u64 {
        self.early.iter().find(|syscall| syscall.sys == Sys::Brk).map_or(self.heap_start, |brk| brk.result)
    }
}

/// `build.rs` reads the protocol too, and has no serde to derive these with.
macro_rules! serialise_by_key {
    ($($name:ident),+) => {$(
        impl Serialize for $name {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                self.key().serialize(serializer)
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let key = String::deserialize(deserializer)?;
                let found = Self::ALL.iter().find(|known| known.key() == key);
                let known = || Vec::from_iter(Self::ALL.iter().map(|known| known.key())).join(", ");
                found.copied().ok_or_else(|| de::Error::custom(format!("unknown name `{key}`, expected one of {}", known())))
            }
        }
    )+};
}

serialise_by_key!(Role, Damage, Forbidden, Success);
