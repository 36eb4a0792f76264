//! The seccomp filter: it only decides which syscalls stop for the tracer.
//!
//! Written out because `seccompiler` kills a process of another architecture,
//! which `brkcheck trace` must let through.

use super::arch::AUDIT_ARCHITECTURE;
use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_K, BPF_LD, BPF_RET, BPF_W, sock_filter};
use libc::{SECCOMP_RET_ALLOW, SECCOMP_RET_KILL_PROCESS, SECCOMP_RET_TRACE};

pub struct Filter {
    program: Vec<sock_filter>,
    listed: Vec<i64>,
    stops_listed: bool,
}

impl Filter {
    /// Stops every syscall but these, and kills a process that uses another ABI.
    pub fn stop_all_but(listed: &[i64]) -> Self {
        Self::new(listed, false, [SECCOMP_RET_KILL_PROCESS, SECCOMP_RET_TRACE, SECCOMP_RET_ALLOW])
    }

    pub fn stop_only(listed: &[i64]) -> Self {
        Self::new(listed, true, [SECCOMP_RET_ALLOW, SECCOMP_RET_ALLOW, SECCOMP_RET_TRACE])
    }

    fn new(listed: &[i64], stops_listed: bool, [foreign, other, matched]: [u32; 3]) -> Self {
        let instruction = |code: u32, k: u32, jt: usize| sock_filter { code: code as u16, jt: jt as u8, jf: 0, k };
        let load = |offset| instruction(BPF_LD | BPF_W | BPF_ABS, offset, 0);
        let skip_if = |value, skip| instruction(BPF_JMP | BPF_JEQ | BPF_K, value, skip);
        let answer = |action| instruction(BPF_RET | BPF_K, action, 0);

        let mut program = vec![load(4), skip_if(AUDIT_ARCHITECTURE, 1), answer(foreign), load(0)];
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
