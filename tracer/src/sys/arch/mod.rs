//! All that depends on the processor: registers, opcodes and syscall numbers. No other folder knows one.

mod x86_64;
