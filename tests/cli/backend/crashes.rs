//! A call that never ends normally is still named.

use crate::common::*;

#[test]
fn a_crash_names_the_call_and_the_students_line_even_from_inside_libc() {
    let place = Place::new();
    let source = osmem_source("COPIES_NEW_SIZE");
    place.write("osmem.c", &source);
    let finding = &place.check("random-sequences").tests[0].findings[0];
    assert!(finding.message.starts_with("os_realloc("), "{finding:?}");
    assert!(finding.message.contains("just past the end of <mapped-addr1>"), "{finding:?}");
    let location = finding.location.as_ref().unwrap();
    let number = location.strip_prefix("osmem.c:").unwrap().split(',').next().unwrap();
    assert!(line_of(&source, number).contains("mem"), "{finding:?}");
}

#[test]
fn a_hang_names_the_call_that_never_returned() {
    let place = Place::new();
    place.write("osmem.c", osmem_source("REALLOC_FREED_LOOPS"));
    let finding = &place.check("--timeout 0.3 test-realloc-arrays").tests[0].findings[0];
    assert!(finding.message.starts_with("os_realloc(HeapStart + "), "{finding:?}");
    assert!(finding.message.contains("never returned"), "{finding:?}");
}
