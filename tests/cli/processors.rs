//! A source means the same on every processor, or else gets no score.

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
