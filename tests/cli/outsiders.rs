//! What others make of brkcheck: readers of its formats, and kernels that refuse a part of what it asks.

use crate::common::*;
use libc::{EINVAL, EPERM, SYS_landlock_restrict_self, SYS_seccomp};

const TEST: &str = "test-malloc-no-preallocate";

#[test]
#[ignore = "needs prove"]
fn prove_reads_the_tap() {
    let place = Place::new();
    place.write("osmem.c", osmem_source("FIRST_FIT"));
    let failed = place.check("-d").failed().len();
    place.sh("brkcheck check -d --format tap >first-fit.tap").exits(1);
    place.sh("prove -e cat first-fit.tap").exits(1).says(&format!("Failed: {failed})")).never_says("Parse error");
}

#[test]
fn a_seccomp_flag_or_filter_that_the_kernel_refuses_is_done_without() {
    let place = Place::new();
    place.program("picky", "");
    for backend in ["ptrace", "in-process"] {
        place.ok(&format!("./picky flags brkcheck check --backend {backend} {TEST}")).never_says("seccomp");
    }
    place.ok(&format!("./picky filters brkcheck check {TEST}")).says("no seccomp");
    let refused = place.sh(&format!("./picky filters brkcheck check --backend in-process {TEST}"));
    refused.exits(3).says("the kernel refuses its seccomp filter: EINVAL").never_says("/proc");
}

#[test]
fn doctor_names_the_step_that_the_kernel_refuses() {
    let place = Place::new();
    place.program("without", "");
    let refused = place.sh(&format!("./without {SYS_landlock_restrict_self} {EPERM} brkcheck doctor"));
    refused.exits(3).says("the kernel refuses Landlock's rules").never_says("memfd_noexec");
    place.ok(&format!("./without {SYS_seccomp} {EINVAL} brkcheck doctor")).says("no seccomp");
}
