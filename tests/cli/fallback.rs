//! Machines whose ptrace is missing or falls short, and the backend that they get.

use crate::common::*;
use crate::hosts::place_with_launcher;
use libc::{
    EIO, ENOSYS, EPERM, PTRACE_CONT, PTRACE_GETEVENTMSG, PTRACE_GETSIGINFO, PTRACE_PEEKDATA, PTRACE_POKEDATA,
    PTRACE_SINGLESTEP, PTRACE_SYSCALL, SYS_ptrace, SYS_seccomp,
};
#[cfg(target_arch = "x86_64")]
use libc::{PTRACE_GETREGS, PTRACE_SETREGS};
#[cfg(not(target_arch = "x86_64"))]
use libc::{PTRACE_GETREGSET as PTRACE_GETREGS, PTRACE_SETREGSET as PTRACE_SETREGS};

const FALLBACK: &str = "the in-process backend is used";
/// An errno with which a request is taken, and nothing is done.
const IGNORED: i32 = 0;

fn no_ptrace() -> String {
    format!("./without {SYS_ptrace} {EPERM}")
}

fn no_sandbox() -> String {
    format!("{} ./without {SYS_seccomp} {ENOSYS}", no_ptrace())
}

fn no_request(request: u32, errno: i32) -> String {
    format!("./without {SYS_ptrace}:{request} {errno}")
}

/// `check ARGUMENTS` must give ptrace's result under each launcher, and say once that it fell back.
fn assert_same_result(place: &Place, launchers: &[String], arguments: &str) {
    let check = format!("brkcheck check --format json {arguments}");
    let usual = place.sh(&check).never_says(FALLBACK);
    let mut expected: Check = usual.json();
    assert_eq!(expected.rest.insert("backend".into(), "in-process".into()).unwrap(), "ptrace");
    for launcher in launchers {
        let ran = place.sh(&format!("{launcher} {check}")).exits(usual.status);
        assert_eq!(ran.err.matches(FALLBACK).count(), 1, "{launcher}: {}", ran.err);
        assert_eq!(ran.json::<Check>(), expected, "{launcher}");
    }
}

fn weaker_machines() -> [String; 3] {
    [no_ptrace(), no_sandbox(), no_request(PTRACE_GETREGS, EIO)]
}

#[test]
fn check_gives_the_same_result_without_ptrace_seccomp_or_registers() {
    let place = place_with_launcher();
    place.library("wrong.so", "osmem.c", "COPIES_NEW_SIZE");
    assert_same_result(&place, &weaker_machines(), "-d --allocator osmem.c");
    assert_same_result(&place, &weaker_machines(), "-d --allocator wrong.so");
}

#[test]
#[ignore = "slow: full checks on three machines"]
fn so_does_a_full_check() {
    for_all(
        ["", "COPIES_NEW_SIZE", "PADDING_GROWTH_FORGOTTEN", "FIRST_SPLIT_PAST_BREAK", "UNCHECKED_MMAP"],
        |defines| {
            let place = place_with_launcher();
            place.write("osmem.c", osmem_source(defines));
            assert_same_result(&place, &weaker_machines(), "--allocator osmem.c");
        },
    );
    for spec in ["osmem", "smalloc-buddy", "mymalloc-buddy"] {
        let place = place_with_launcher();
        let library = place.reference_library(spec);
        assert_same_result(&place, &weaker_machines(), &format!("--spec {spec} --allocator {library}"));
    }
}

#[test]
#[ignore = "needs qemu-user"]
fn so_does_brkcheck_under_qemu() {
    let place = place_with_launcher();
    place.write("bin/brkcheck", "#!/bin/sh\nexec qemu-$(uname -m) \"$BRKCHECK\" \"$@\"\n");
    place.ok("chmod +x bin/brkcheck");
    assert_same_result(&place, &["PATH=$PWD/bin:$PATH".into()], "-d --allocator osmem.c");
}

#[test]
fn each_request_that_is_refused_or_ignored_means_the_fallback_or_else_exit_3() {
    let place = place_with_launcher();
    place.library("a.so", "osmem.c", "");
    let needed = [
        PTRACE_CONT,
        PTRACE_SYSCALL,
        PTRACE_GETREGS,
        PTRACE_SETREGS,
        PTRACE_GETEVENTMSG,
        PTRACE_GETSIGINFO,
        PTRACE_PEEKDATA,
        PTRACE_POKEDATA,
    ];
    let mut machines = needed.map(|request| (no_request(request, EIO), "ptrace cannot")).to_vec();
    machines.push((no_request(PTRACE_SETREGS, IGNORED), "does not obey"));
    for (launcher, reason) in machines {
        let check = format!("{launcher} brkcheck check --allocator a.so test-all");
        place.ok(&check).says(FALLBACK).says(reason);
        place.sh(&format!("{check} --backend ptrace")).exits(3).says(reason).never_says("failed");
    }
}

#[test]
#[ignore = "slow: waits out the probe's time limit"]
fn a_ptrace_that_never_answers_means_the_fallback() {
    let launcher = no_request(PTRACE_CONT, IGNORED);
    place_with_launcher()
        .ok(&format!("timeout 100 {launcher} brkcheck check -d"))
        .says("does not answer")
        .says("90/100");
}

#[test]
fn a_ptrace_that_was_asked_for_and_is_missing_gives_nobody_a_zero() {
    let place = place_with_launcher();
    place.write("class/a/osmem.c", osmem_source(""));
    for (errno, advice) in [(EPERM, "SYS_PTRACE"), (ENOSYS, "emulator")] {
        let run = |command: &str| place.sh(&format!("./without {SYS_ptrace} {errno} brkcheck {command}"));
        for command in ["doctor", "check", "fuzz", "grade class --out graded"] {
            run(&format!("{command} --backend ptrace")).exits(3).says(advice).never_says("failed");
        }
        run("trace -- true").exits(3).says(advice);
    }
    assert!(!place.path("graded").exists());
    place
        .sh(&format!("{} brkcheck trace -- true", no_request(PTRACE_POKEDATA, EIO)))
        .exits(3)
        .says("cannot write memory");
}

#[test]
fn forced_schedules_are_not_run_without_single_steps() {
    let place = place_with_launcher();
    let threaded = place.reference_library("mymalloc-threads");
    let check =
        format!("brkcheck check --format json --spec mymalloc-threads --allocator {threaded} test-thread-safety");
    for (launcher, backend) in [(no_request(PTRACE_SINGLESTEP, EIO), "ptrace"), (no_ptrace(), "in-process")] {
        let result: Check = place.sh(&format!("{launcher} {check}")).exits(3).json();
        assert_eq!(result.rest["backend"], backend);
        assert_eq!(result.tests[0].status, Status::NotRun);
        place.ok(&format!("{launcher} brkcheck doctor")).says("lacking single steps");
    }
    place.library("spin.so", "hostile.c", "ON_MALLOC=spin");
    let hang = "brkcheck check --allocator spin.so --timeout 0.1 test-all";
    place.sh(&format!("{} {hang}", no_request(PTRACE_SINGLESTEP, EIO))).exits(1).says("never returned");
}

#[test]
fn with_no_sandbox_check_heeds_the_makefile_and_grade_needs_consent() {
    let place = place_with_launcher();
    place.write("class/a/osmem.c", format!("#ifndef FROM_MAKEFILE\n#error\n#endif\n{}", osmem_source("")));
    place.write("class/a/Makefile", "libosmem.so: osmem.c\n\t$(CC) -DFROM_MAKEFILE -shared -fPIC -o $@ $^\n");
    let run = |command: &str| place.sh(&format!("{} brkcheck {command}", no_sandbox()));
    run("check -d --allocator class/a").exits(0).says("no sandbox");
    run("grade class -d --out graded").exits(3).says("--allow-unsandboxed");
    assert!(!place.path("graded").exists());
    run("grade class -d --out graded --allow-unsandboxed").exits(0).says("Graded 1");
    // A result is not taken over by a better guarded run.
    place.ok(&format!("{} brkcheck grade class -d --out graded", no_ptrace())).says("Graded 1");
    place.ok("brkcheck grade class -d --out graded").says("Graded 1");
    assert_eq!(place.graded("graded").student("a").score, Some(90.0));
}

#[test]
fn doctor_says_which_backend_and_why() {
    let place = place_with_launcher();
    place.ok("brkcheck doctor").says("ok      backend: ptrace").says("ok      single steps");
    let ran = place.ok(&format!("{} brkcheck doctor --format json", no_ptrace())).says("SYS_PTRACE");
    assert_eq!(ran.says(FALLBACK).json::<serde_json::Value>()["backend"], "in-process");
}

#[test]
fn every_command_that_runs_an_allocator_runs_it_in_process() {
    let place = place_with_launcher();
    place.write("suite/snippets/own.c", "#include \"osmem.h\"\nint main(void) { os_free(os_malloc(8)); return 0; }\n");
    let run = |command: &str| place.ok(&format!("mkdir -p empty; cd empty; ../{} brkcheck {command}", no_ptrace()));
    assert_eq!(run("fuzz --runs 50 --format json").json::<Fuzz>().rest["backend"], "in-process");
    run("bless --suite ../suite --spec osmem --backend in-process").never_says(FALLBACK);
    place.check("-d --suite suite --spec osmem --backend ptrace").assert_flawless();
    let tester = "tester auto --spec mymalloc-buddy -- 1234 1024 10";
    assert_eq!(
        run(tester).without_addresses().out,
        place.ok(&format!("cd empty; brkcheck {tester}")).without_addresses().out
    );
}

#[test]
fn a_bundle_keeps_the_backend_that_it_was_exported_with() {
    let place = Place::new();
    place.ok("brkcheck export --for autolab --backend in-process --out bundle");
    assert!(place.read("bundle/autograde-Makefile").contains("--backend in-process"));
}
