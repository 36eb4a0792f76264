//! Processes, ptrace, seccomp and Landlock. All of the binary's `unsafe` is in here.

pub mod arch;
mod child;
mod deadline;
mod filter;
mod landlock;
mod memory;
mod memory_map;
pub mod parallel;
mod process;
mod spawn;
pub mod syscall;
mod tool;
mod tracee;
mod wait;

pub use arch::Registers;
pub use child::Confinement;
pub use deadline::{Allowance, Deadline, start_watchdog};
pub use filter::Filter;
pub use landlock::FileRules;
pub use memory::{MemoryFile, SharedWords};
pub use memory_map::MemoryMap;
pub use process::{Pin, are_asleep, catch_interrupts, check_interrupt, cpu_time, ignore_terminal_signals, raise};
pub use spawn::{Command, Session};
pub use tool::{Tool, find_program};
pub use tracee::{Stop, Stopped, Wait};

pub use nix::unistd::Pid;
