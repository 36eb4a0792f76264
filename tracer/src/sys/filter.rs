//! The seccomp filter: it only decides which syscalls stop for the tracer.
//!
//! Written out because `seccompiler` kills a process of another architecture,
//! which `brkcheck trace` must let through.

use super::arch::AUDIT_ARCHITECTURE;
use super::syscall::{memory_number, memory_numbers};
use crate::calls::Sys;
use crate::calls::protocol::{DOORBELL, POPULATE_WRITE};
use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_K, BPF_LD, BPF_RET, BPF_W, sock_filter};
use libc::{SECCOMP_RET_ALLOW, SECCOMP_RET_KILL_PROCESS, SECCOMP_RET_TRACE};

/// Offsets in `seccomp_data`. Those of arguments are of their low halves.
const NUMBER: u32 = 0;
const ARCHITECTURE: u32 = 4;
const FIRST_ARGUMENT: u32 = 16;
const THIRD_ARGUMENT: u32 = 32;
const FOURTH_ARGUMENT: u32 = 40;
/// The place in a program at which the tests of the number begin.
const NUMBER_IS_LOADED: usize = 4;

pub struct Filter {
    program: Vec<sock_filter>,
    listed: Vec<i64>,
    stops_listed: bool,
}

impl Filter {
    /// Stops every syscall but these and the recorder's prefaulting, and kills a process that uses another ABI.
    pub fn stop_all_but(listed: &[i64]) -> Self {
        let mut filter = Self::new(listed, false, [SECCOMP_RET_KILL_PROCESS, SECCOMP_RET_TRACE, SECCOMP_RET_ALLOW]);
        filter.program.splice(NUMBER_IS_LOADED..NUMBER_IS_LOADED, allow_prefaulting());
        filter
    }

    /// The same, but that the memory syscalls pass too. Only the recorder's bell, which is a `munmap`, stops.
    pub fn stop_all_but_memory_and(listed: &[i64]) -> Self {
        let munmap = memory_number(Sys::Munmap);
        let mut listed = [listed, &memory_numbers()].concat();
        listed.retain(|&number| number != munmap);
        let mut filter = Self::stop_all_but(&listed);
        let unless_bell = [
            skip_unless(munmap as u32, 4),
            load(FIRST_ARGUMENT),
            skip_if(DOORBELL as u32, 1),
            answer(SECCOMP_RET_ALLOW),
            load(NUMBER),
        ];
        filter.program.splice(NUMBER_IS_LOADED..NUMBER_IS_LOADED, unless_bell);
        filter
    }

    pub fn stop_only(listed: &[i64]) -> Self {
        Self::new(listed, true, [SECCOMP_RET_ALLOW, SECCOMP_RET_ALLOW, SECCOMP_RET_TRACE])
    }

    fn new(listed: &[i64], stops_listed: bool, [foreign, other, matched]: [u32; 3]) -> Self {
        let mut program = vec![load(ARCHITECTURE), skip_if(AUDIT_ARCHITECTURE, 1), answer(foreign), load(NUMBER)];
        program.extend(listed.iter().enumerate().map(|(index, &number)| skip_if(number as u32, listed.len() - index)));
        program.extend([answer(other), answer(matched)]);
        Self { program, listed: listed.to_vec(), stops_listed }
    }

    /// The filter's decision, for a kernel that has no seccomp.
    pub(super) fn stops(&self, number: i64) -> bool {
        self.listed.contains(&number) == self.stops_listed
    }

    pub(super) fn program(&self) -> libc::sock_fprog {
        libc::sock_fprog { len: self.program.len() as u16, filter: self.program.as_ptr().cast_mut() }
    }
}

/// Any other syscall goes on from its end, with the number loaded.
fn allow_prefaulting() -> [sock_filter; 7] {
    [
        skip_unless(memory_number(Sys::Madvise) as u32, 6),
        load(THIRD_ARGUMENT),
        skip_unless(POPULATE_WRITE as u32, 3),
        load(FOURTH_ARGUMENT),
        skip_unless(DOORBELL as u32, 1),
        answer(SECCOMP_RET_ALLOW),
        load(NUMBER),
    ]
}

fn instruction(code: u32, k: u32) -> sock_filter {
    sock_filter { code: code as u16, jt: 0, jf: 0, k }
}

fn load(offset: u32) -> sock_filter {
    instruction(BPF_LD | BPF_W | BPF_ABS, offset)
}

fn skip_if(value: u32, count: usize) -> sock_filter {
    sock_filter { jt: count as u8, ..instruction(BPF_JMP | BPF_JEQ | BPF_K, value) }
}

fn skip_unless(value: u32, count: u8) -> sock_filter {
    sock_filter { jf: count, ..instruction(BPF_JMP | BPF_JEQ | BPF_K, value) }
}

fn answer(action: u32) -> sock_filter {
    instruction(BPF_RET | BPF_K, action)
}
