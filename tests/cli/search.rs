//! The search in batches reports what a fresh process for each sequence would, and the backend beneath it copes.

use crate::common::*;
use crate::hosts::place_with_launcher;
use libc::{ENOSPC, ENOSYS, EPERM, SYS_pkey_alloc, SYS_ptrace, SYS_seccomp};

const ANY_PLACEMENT: &str = "version = 1\ninterface = 'osmem'\n[functions]\n\
    malloc = 'os_malloc'\ncalloc = 'os_calloc'\nrealloc = 'os_realloc'\nfree = 'os_free'\n[contract]";

/// A place whose `a.so` is the correct C allocator, with this code run before each `os_malloc`.
fn with_prelude(place: Place, prelude: &str) -> Place {
    let wrapper = format!("#undef os_malloc\nvoid *os_malloc(size_t size) {{ {prelude} return own_malloc(size); }}\n");
    place.write("a.c", format!("#define os_malloc own_malloc\n{}{}{wrapper}", osmem_source(""), raw_syscalls()));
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
    let read = |offset: u32| format!("(void)((volatile char *)p)[{offset}];");
    let reads = [
        (format!("{mapped} {} munmap(p, 5000);", read(8192)), "past"),
        (format!("{mapped} munmap(p, 5000); {}", read(4500)), "unmapped"),
        (format!("{mapped} munmap(p + 4096, 904); {} munmap(p, 4096);", read(4500)), "unmapped"),
        (format!("{mapped} raw_syscall6(SYS_munmap, (long)p, 5000, 0, 0, 0, 0); {}", read(4500)), "unmapped"),
        (format!("char *p = sbrk(0); {}", read(4096)), "past the break"),
    ];
    for_all(reads, |(read, words)| {
        // Earlier sequences have used those pages by the time that a size meets the condition.
        let place = with_prelude(place_with_launcher(), &format!("if (size % 97 == 5) {{ {read} }}"));
        // With no placement rules, nothing but the read is wrong.
        place.write("any.toml", ANY_PLACEMENT);
        for launcher in [String::new(), format!("./without {SYS_pkey_alloc} {ENOSPC}")] {
            let fuzz = format!("{launcher} brkcheck fuzz --spec any.toml --allocator a.so --runs 200 -j1");
            place.sh(&fuzz).exits(1).says("SIGSEGV").says(words);
        }
    });
}

#[test]
fn no_snippet_finds_what_another_left_in_its_process() {
    // The first snippet asks for 0 bytes and the third for 1001, which is fatal unless the first has left its mark.
    let marks = [
        ("static int mark;", "mark = 1", "mark"),
        ("static __thread int mark;", "mark = 1", "mark"),
        ("static char table[4 << 20];", "table[2 << 20] = 1", "table[2 << 20]"),
        ("", "srand(2)", "rand() != 1804289383"),
        ("extern void *signal(int, long);", "signal(10, 1)", "signal(10, 0)"),
    ];
    for_all(marks, |(declaration, leave, find)| {
        let prelude = format!("{declaration} if (!size) {leave}; if (size == 1001 && !({find})) __builtin_trap();");
        let result = with_prelude(Place::new(), &prelude).check("-d -j1 --allocator a.so");
        assert!(result.failed().contains(&"test-malloc-arrays"), "{:#?}", result.complaints());
    });
}

#[test]
fn sequences_from_the_cache_find_what_new_ones_do() {
    let place = Place::with_own_cache();
    place.library("a.so", "osmem.c", "FIRST_SPLIT_PAST_BREAK");
    let [made, kept] = [(); 2].map(|()| place.check("--allocator a.so random-sequences"));
    assert_eq!(made.failed(), ["random-sequences"]);
    assert_eq!(made, kept);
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
