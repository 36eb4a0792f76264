//! What any way of watching an allocator must get right: logs, crashes, forced races, limits and the sandbox.
//!
//! Nothing here is about one command's options or about a spec's rules, and nothing assumes ptrace.
//! `cargo test backend::` runs them.

mod conformance;
mod crashes;
mod isolation;
mod logs;
mod misbehaviour;
mod races;
mod unwinding;
