//! A crash is traced back to the allocator's line, wherever the thread was.

use crate::common::*;

const WAYS: [&str; 8] =
    ["MEMCPY", "MEMSET", "SNPRINTF", "ABORT", "NULL_CALL", "DATA_CALL", "HANDLER", "STACK_OVERFLOW"];

fn each_crash_names_its_line(flags: &str) {
    let source = read_repository("tests/allocators/crashes.c");
    for_all(WAYS, |way| {
        let place = Place::new();
        place.write("crashes.c", &source);
        place.ok(&format!("gcc -shared -fPIC -g -Wall -Wextra -Werror {flags} -D{way} crashes.c -o crashes.so"));
        let result = place.check("--spec osmem --allocator crashes.so -d test-malloc-preallocate");
        let line = 1 + source.lines().position(|line| line.ends_with(&format!("/* {way} */"))).unwrap();
        let function = if way == "STACK_OVERFLOW" { "deeper" } else { "os_malloc" };
        let finding = &result.tests[0].findings[0];
        let location = finding.location.as_deref().unwrap_or("");
        assert!(location.ends_with(&format!("crashes.c:{line}, in {function}")), "{finding:?}");
    });
}

#[test]
fn a_crash_in_libc_or_in_no_code_at_all_names_the_allocators_line() {
    each_crash_names_its_line("-O0");
}

#[test]
#[ignore = "slow: the same again, built in two more ways"]
fn a_crash_names_its_line_in_optimised_code_and_without_the_allocators_own_tables() {
    each_crash_names_its_line("-O2 -U_FORTIFY_SOURCE");
    each_crash_names_its_line("-O1 -U_FORTIFY_SOURCE -fno-asynchronous-unwind-tables");
}
