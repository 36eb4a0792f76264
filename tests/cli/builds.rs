//! A build that fails: the compiler's real errors for the student, and never a finding for the machine's fault.

use crate::common::*;

const TEST: &str = "test-malloc-preallocate";

#[test]
fn a_source_that_speaks_of_memory_gets_its_own_error() {
    let place = Place::new();
    place.write("osmem.c", "#include <stdio.h>\nvoid f(void) { perror(\"out of memory\") }\n");
    let result = place.check(TEST);
    assert!(result.finding(Kind::BuildError).message.contains("osmem.c:2:"), "{:?}", result.complaints());
}

#[test]
fn errors_are_shown_also_when_a_limit_stops_the_compiler() {
    let place = Place::new();
    let doubling: String = (1..40).map(|level| format!("#define M{level} M{0} M{0}\n", level - 1)).collect();
    place.write("osmem.c", format!("#error the real cause\n#define M0\n{doubling}M39\n"));
    let check = format!("brkcheck check --limit build-time=1 {TEST}");
    place.sh(&check).exits(1).says("error: #error the real cause").says("build-time limit");
}

#[test]
fn the_graders_flags_are_never_the_students_fault() {
    let place = Place::new();
    place.write("osmem.c", format!("static int unused;\n{}", osmem_source("")));
    for setting in ["CFLAGS=-Werror", "CFLAGS=-fbogus", "CFLAGS=-fsanitize=address", "CC='gcc -fvisibility=hidden'"] {
        let flag = setting.trim_end_matches('\'').rsplit([' ', '=']).next().unwrap();
        place.sh(&format!("{setting} brkcheck check {TEST}")).exits(3).says("from CFLAGS, CC or CXX").says(flag);
    }
    place.write("osmem.c", "not C\n");
    place.sh(&format!("CFLAGS=-Werror brkcheck check {TEST}")).exits(1).says("build-error");
}

#[test]
fn a_compiler_that_the_machine_starves_gives_no_verdict_and_nothing_is_cached() {
    let place = Place::with_own_cache();
    place.write("osmem.c", format!("char table[3 << 20] = {{ 1 }};\n{}", osmem_source("")));
    place.sh(&format!("ulimit -f 4096; brkcheck check {TEST}")).exits(3).says("ulimit -f");
    place.ok(&format!("brkcheck check {TEST}"));
}

#[test]
fn a_file_over_the_limit_is_an_error_only_if_the_build_needs_it() {
    let place = Place::new();
    place.write("hw/sizes.tbl", " ".repeat(5 << 20));
    place.write("hw/osmem.c", osmem_source(""));
    let check = format!("brkcheck check --allocator hw {TEST}");
    place.ok(&check).says("left out sizes.tbl");
    place.write("hw/osmem.c", format!("#include \"sizes.tbl\"\n{}", osmem_source("")));
    place.sh(&check).exits(2).says("sizes.tbl: it is over the limit of 4 MiB");
}

#[test]
fn an_upload_of_a_library_earns_nothing_on_a_platform() {
    let place = Place::new();
    place.ok("brkcheck export --for library --spec osmem --out upload && rm upload/*.h");
    place.ok(&format!("brkcheck check --allocator upload {TEST}"));
    for format in ["gradescope", "autolab"] {
        let check = format!("brkcheck check --spec osmem --allocator upload --format {format} {TEST}");
        place.sh(&check).exits(1).says("there is no osmem.c");
    }
}
