//! The search in batches reports what a fresh process for each sequence would, and the backend beneath it copes.

use crate::common::*;
use crate::hosts::place_with_launcher;
use libc::{ENOSYS, EPERM, SYS_ptrace, SYS_seccomp};

/// A place whose `a.so` is the correct C allocator, with this code run before each `os_malloc`.
fn with_prelude(place: Place, prelude: &str) -> Place {
    let wrapper = format!("#undef os_malloc\nvoid *os_malloc(size_t size) {{ {prelude} return own_malloc(size); }}\n");
    place.write("a.c", format!("#define os_malloc own_malloc\n{}{wrapper}", osmem_source("")));
    place.ok("gcc -shared -fPIC -g a.c -o a.so");
    place
}

#[test]
fn no_sequence_finds_what_another_left_in_globals_or_in_libc() {
    let prelude = "static int calls, table[1 << 20]; static __thread int own_calls; extern int rand(void); \
        if (calls++ == 0 && (own_calls || table[size % (1 << 20)] || rand() != 1804289383)) __builtin_trap(); \
        own_calls++; table[size % (1 << 20)]++; if (calls > 50) __builtin_trap();";
    with_prelude(Place::new(), prelude).ok("brkcheck fuzz --allocator a.so --runs 300").says("No failure in 300");
}

#[test]
fn a_failure_that_shows_only_in_a_batch_is_not_reported() {
    // A batch's standard output does not start at 0 for each sequence.
    let prelude =
        "static int calls; if (calls++ == 0 && (lseek(1, 0, SEEK_CUR) || write(1, \"x\", 1) < 0)) __builtin_trap();";
    with_prelude(Place::new(), prelude).ok("brkcheck fuzz --allocator a.so --runs 40").says("No failure in 40");
}

#[test]
fn a_stray_read_faults_in_a_batch_as_it_does_alone() {
    let mapped = "char *p = mmap(0, 5000, 3, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0); if (p == MAP_FAILED) return 0;";
    let reads = [
        (format!("{mapped} (void)((volatile char *)p)[8192]; munmap(p, 5000);"), "past"),
        (format!("{mapped} munmap(p, 5000); (void)((volatile char *)p)[4500];"), "unmapped"),
        ("(void)((volatile char *)sbrk(0))[4096];".into(), "past the break"),
    ];
    for_all(reads, |(read, words)| {
        // Earlier sequences have used those pages by the time that a size meets the condition.
        let place = with_prelude(Place::new(), &format!("if (size % 97 == 5) {{ {read} }}"));
        place.sh("brkcheck fuzz --allocator a.so --runs 200 -j1").exits(1).says("SIGSEGV").says(words);
    });
}

/// C that defines `raw_syscall6` for this processor.
fn raw_syscalls() -> String {
    let header = read_repository(&format!("tracer/recorder/arch/{}.h", std::env::consts::ARCH));
    header.replace("#pragma once", "#include <sys/syscall.h>")
}

#[test]
fn a_syscall_without_libc_is_seen_or_else_gets_no_verdict() {
    let place = place_with_launcher();
    let raw = raw_syscalls() + "#define raw(to) raw_syscall6(SYS_brk, to, 0, 0, 0, 0, 0)";
    let body = "if (size == 0 || size > 100000000) return 0; long old = raw(0); \
        return raw(old + size) == old ? 0 : (void *)old;";
    place.write("malloc_1.cpp", format!("#include <stddef.h>\n{raw}\nvoid *smalloc(size_t size) {{ {body} }}\n"));
    let no_ptrace = format!("./without {SYS_ptrace} {EPERM}");
    place.ok(&format!("{no_ptrace} brkcheck check --allocator malloc_1.cpp")).says("10 of 10 points");
    let unseen = format!("{no_ptrace} ./without {SYS_seccomp} {ENOSYS} brkcheck check --allocator malloc_1.cpp");
    place.sh(&unseen).exits(3).says("without libc").never_says("failed");
}

#[test]
fn a_munmap_that_cannot_be_seen_is_no_leak() {
    let place = place_with_launcher();
    let raw = "#include <sys/mman.h>
#define munmap(at, length) raw_syscall6(SYS_munmap, (long)(at), length, 0, 0, 0, 0)
";
    place.write("osmem.c", raw_syscalls() + raw + &osmem_source(""));
    let check = "brkcheck check --allocator osmem.c test-malloc-no-preallocate";
    place.ok(check);
    let unseen = format!("./without {SYS_ptrace} {EPERM} ./without {SYS_seccomp} {ENOSYS} {check}");
    place.sh(&unseen).exits(3).says("without libc").never_says("failed");
}

#[test]
fn a_fork_that_keeps_asking_or_dies_asking_holds_up_nobody() {
    let forks = [
        "if (fork() == 0) for (;;) brk(0);",
        "if (fork() == 0) { if (fork() == 0) for (;;) brk(0); usleep(5000); _exit(0); }",
    ];
    for_all(forks, |fork| {
        let place =
            with_prelude(Place::new(), &format!("static int calls; if (calls++ == 0) {{ {fork} usleep(30000); }}"));
        place.check("--backend in-process --allocator a.so test-malloc-preallocate").assert_flawless();
    });
}
