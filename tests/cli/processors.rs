//! A source gets the same score on every processor, or else none.

use crate::common::*;

const TEST: &str = "test-malloc-preallocate";

/// A correct allocator whose `os_malloc` first runs this statement, on line 3.
fn with_statement(statement: &str) -> Place {
    let place = Place::new();
    let start = format!("void *honest(unsigned long size);\nvoid *os_malloc(unsigned long size) {{\n{statement}\n");
    place.write("osmem.c", start + "return honest(size);\n}\n#define os_malloc honest\n" + &osmem_source(""));
    place
}

#[test]
fn char_is_signed_and_a_division_by_zero_is_fatal() {
    let place = with_statement("char minus = -1; size /= minus > 0;");
    let result = place.check(&format!("-d {TEST}"));
    let message = &result.finding(Kind::Crash).message;
    assert!(message.contains("SIGFPE, at osmem.c:3"), "{message}");
}

#[test]
#[cfg_attr(target_arch = "x86_64", ignore = "x86-64 runs all of these")]
fn what_only_x86_64_can_build_gets_no_score_elsewhere() {
    let status = if cfg!(target_arch = "x86_64") { 0 } else { 3 };
    for statement in ["__asm__(\"pause\");", "__builtin_ia32_pause();", "__asm__(\"\" : \"+D\"(size));"] {
        with_statement(statement).sh(&format!("brkcheck check -d {TEST}")).exits(status);
    }
    with_statement("__asm__(\"\"); size = ;").sh(&format!("brkcheck check -d {TEST}")).exits(1);
}

/// Each header would otherwise be judged by the wrong size that this allocator reports.
#[test]
fn a_slow_processor_changes_no_score() {
    let place = Place::new();
    place.write(
        "slow.cpp",
        "#define smalloc prompt_smalloc\n#include \"smalloc.cpp\"\n#undef smalloc\n#include <time.h>\n\
         __attribute__((constructor)) static void dawdle() { for (long end = clock() + 50000; clock() < end;) {} }\n\
         void *smalloc(size_t size) { dawdle(); return prompt_smalloc(size); }\n",
    );
    place.ok("g++ -shared -fPIC -DSPEC_BASIC -DMISREPORTS_HEADER -I\"$REPO/tests/allocators\" slow.cpp -o slow.so");
    for backend in ["ptrace", "in-process"] {
        place.ok(&format!("brkcheck check --backend {backend} --spec smalloc-basic --allocator slow.so test-reuse"));
    }
}
