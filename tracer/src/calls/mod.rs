//! What an allocator did, in three forms, none of which knows where it came from:
//!
//! - a [`Trace`] of [`Call`]s in the program's own addresses, which an [`Observation`] holds;
//! - a [`Log`], in which addresses are labels, and which is printed and parsed;
//! - a [`Sequence`], which has no addresses and can be run again.

mod budget;
mod call;
pub mod coverage;
mod digest;
mod label;
mod log;
mod memory;
mod observation;
mod parse;
pub mod protocol;
pub mod rep;
mod sequence;
mod signatures;
mod syscall;
#[cfg(test)]
mod tests;

pub use budget::{Bound, Budget};
pub use call::{ALIGNED_ROLES, Call, Harm, STATISTIC_ROLES, Statistics, Trace};
pub use digest::{Digest, Digester, Moment};
pub use label::Labels;
pub use log::{End, Entry, Invocation, Line, Log, Value};
pub use memory::MemoryEvent;
pub use observation::{Attempt, Crash, Denial, Exit, Halt, Observation, signal_name};
pub use parse::parse_log;
pub use protocol::{Damage, Forbidden, Role};
pub use sequence::{Action, Sequence};
pub use signatures::Signatures;
pub use syscall::{Counts, Sys, Syscall, in_pages};
