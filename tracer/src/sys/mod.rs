//! Processes, ptrace, seccomp and Landlock. All of the binary's `unsafe` is in here.

mod child;
mod filter;
mod landlock;
mod memory;
mod process;
mod spawn;
mod tracee;
mod wait;

pub use child::Confinement;
pub use filter::Filter;
pub use landlock::Fence;
pub use memory::{MemoryFile, SharedWords};
pub use process::{
    Pin, are_asleep, catch_interrupts, check_interrupt, cpu_time, ignore_terminal_signals, raise, signal_name,
};
pub use spawn::{Command, Session};
pub use tracee::{Exit, Registers, Stop, Stopped, Wait};

pub use nix::unistd::Pid;
