//! What `trace` counted in a program.

use crate::calls::{Counts, Exit};
use rustc_hash::FxHashMap;

/// Calls of one function and size that made syscalls.
#[derive(Clone)]
pub struct Cause {
    pub calls: u64,
    pub syscalls: Counts,
}

pub struct Usage {
    /// By function, with its name.
    pub calls: Vec<(String, u64)>,
    pub inside: Counts,
    pub outside: Counts,
    pub requested_bytes: u128,
    /// The highest of any one process.
    pub peak_live_bytes: u64,
    pub peak_kernel_bytes: u64,
    pub causes: FxHashMap<String, Cause>,
    /// For each rule of the budget, the first calls that went over it, as the log has them.
    pub offenders: Vec<Vec<String>>,
    /// Of the calls that have ended.
    pub blamed: Counts,
}

pub struct Followed {
    pub exit: Exit,
    pub timed_out: bool,
    pub usage: Usage,
    /// What could not be seen, and why.
    pub missing: Vec<String>,
    pub write_error: Option<std::io::Error>,
}
