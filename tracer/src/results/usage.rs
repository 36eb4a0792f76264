//! What `trace` counted in a program, and what it could not see.

use crate::calls::{Bound, Counts, Exit};
use rustc_hash::FxHashMap;

/// A program that was followed to its end.
pub struct Followed {
    /// That of its first process.
    pub exit: Exit,
    pub cut_short: Option<CutShort>,
    pub usage: Usage,
    pub unseen: Vec<Unseen>,
    pub budget: BudgetVerdict,
    /// Why the log is not whole.
    pub write_error: Option<std::io::Error>,
}

/// Why brkcheck ended processes that were still running.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CutShort {
    Timeout,
    /// brkcheck got this signal.
    Signal(i32),
}

pub struct Usage {
    /// By function, with its name.
    pub calls: Vec<(String, u64)>,
    /// The syscalls made during an allocator call.
    pub inside: Counts,
    pub outside: Counts,
    pub requested_bytes: u128,
    /// The highest of any one process.
    pub peak_live_bytes: u64,
    pub peak_kernel_bytes: u64,
    /// The calls that made syscalls.
    pub costs: FxHashMap<CallKind, Cost>,
}

/// The calls of one function and size.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct CallKind {
    pub function: String,
    pub size: CallSize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CallSize {
    Requested(u64),
    /// The size of the block that was given back.
    Freed(u64),
    Unknown,
    /// All that came once there were too many kinds.
    Others,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cost {
    pub calls: u64,
    pub syscalls: Counts,
}

/// Calls that may have been made with nobody looking. Their syscalls count as outside.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Unseen {
    /// It is not a program for this `architecture`, or may be run but not read.
    Foreign {
        program: String,
        architecture: &'static str,
    },
    /// A program or a library that has no section headers, or that cannot be opened.
    NoSymbols {
        file: String,
    },
    Static {
        program: String,
    },
    /// The file calls its own definitions, with no loader in between.
    CompiledIn {
        functions: Vec<String>,
        file: String,
    },
    /// It has no symbols that would tell of a compiled-in allocator, and something unseen moved its break.
    StrippedMovesBreak {
        program: String,
    },
    /// They are exported as resolvers (`STT_GNU_IFUNC`).
    Indirect {
        functions: Vec<String>,
        library: String,
    },
    /// Another way into an allocator, such as its own `operator new`.
    Unfollowed {
        function: &'static str,
        library: String,
    },
    /// As under a loader that is itself the C library.
    NoAllocatorLoaded {
        program: String,
    },
    NoProbe,
    TooManyProcesses {
        most: usize,
    },
}

#[derive(Debug, PartialEq, Eq)]
pub enum BudgetVerdict {
    /// Also when there is no rule.
    Held,
    Broken(Vec<BrokenRule>),
    NotChecked(Blindness),
}

#[derive(Debug, PartialEq, Eq)]
pub struct BrokenRule {
    pub rule: Bound,
    pub made: u64,
    /// The first calls that went over it, as the log has them.
    pub offenders: Vec<String>,
}

/// Why the counts say nothing of a budget.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Blindness {
    /// See [`Followed::unseen`].
    SomeCallsUnseen,
    NoCallSeen,
    /// No call was seen to a function of the allocator that the user named.
    AllocatorUnused,
}
