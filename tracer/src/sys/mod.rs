//! All that talks to the kernel about other processes, and all of the binary's `unsafe`.
//!
//! `spawn` and `child` start a traced, confined program; `tracee`, `stepping` and `inspect` look at it; `deadline` ends
//! it. `syscall` says what its syscalls mean, `machine` knows this machine's own limits, `probe` tries its ptrace, and
//! `parallel` runs workers. Without ptrace, `untraced` starts the program, `cage` holds it in and `futex` waits for it.

pub mod arch;
mod cage;
mod child;
mod deadline;
mod filter;
pub mod futex;
mod headroom;
pub mod inspect;
mod landlock;
pub mod machine;
mod memory;
mod memory_map;
pub mod parallel;
mod pin;
mod probe;
mod process;
mod refusal;
mod spawn;
mod stepping;
mod supervisor;
pub mod syscall;
mod tool;
mod tracee;
mod untraced;
mod wait;

pub use arch::Registers;
pub use cage::{Cage, Liberties};
pub use child::{Confinement, OPEN_FILES, STACK_BYTES, StartFailure, Step};
pub use deadline::{Allowance, Deadline, Overrun, Stall, Standing, start_watchdog};
pub use filter::Filter;
pub use landlock::FileRules;
pub use memory::{MemoryFile, SharedWords};
pub use memory_map::MemoryMap;
pub use pin::Pin;
pub use probe::{PtraceSupport, can_step, ptrace_support};
pub use process::{catch_interrupts, check_interrupt, ignore_terminal_signals, raise};
pub use refusal::check_ptrace;
pub use spawn::{Command, Session};
pub use supervisor::Supervisor;
pub use tool::{Excess, Finished, Tool, find_program, tighter_machine_limit};
pub use tracee::{Stop, Stopped, Wait};
pub use untraced::Untraced;

pub use nix::unistd::Pid;
