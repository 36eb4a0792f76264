//! The malloc lab, and the example specs that have no placement rules, on the allocators in `tests/allocators/tags`.

use crate::common::*;

/// One assignment's allocator as a single file, with these macros defined.
fn source(assignment: &str, defines: &str) -> String {
    let mut source = String::new();
    for define in defines.split_whitespace() {
        source += &format!("#define {}\n", define.replace('=', " "));
    }
    let file = |name: &str| read_repository(&format!("tests/allocators/tags/{name}"));
    source + &file("engine.h") + &file(&format!("{assignment}.c"))
}

/// A classic handout's folder, with a driver, its memlib and a rival that would each break the build.
fn write_handout(place: &Place, flags: &str, defines: &str) {
    place.write("mm.c", source("classic", defines));
    place.write("Makefile", format!("CFLAGS = {flags} # -m32\nmdriver: mdriver.o mm.o memlib.o\n\t$(CC) -o $@ $^\n"));
    place.write("mdriver.c", "int main(void) { return no_such_variable; }");
    place.write("memlib.c", "void *mem_sbrk(int bytes) { return 0; }");
    place.write("mm-naive.c", "int mm_init(void) { return 0; }\nvoid *mm_malloc(unsigned long size) { return 0; }");
}

/// Checks one assignment's allocator, which lies alone in a folder.
fn checked(assignment: &str, defines: &str, tests: &str) -> Check {
    let place = Place::new();
    let (file, spec) = match assignment {
        "cs107" => ("explicit.c", "--spec cs107"),
        "cs162" => ("mm_alloc.c", "--spec cs162"),
        _ => ("mm.c", ""),
    };
    place.write(file, source(assignment, defines));
    place.check(&format!("--hints rule --allocator {file} {spec} {tests}"))
}

#[track_caller]
fn assert_noted(result: &Check, text: &str) {
    assert!(result.notes.iter().any(|note| note.contains(text)), "{text}: {:#?}", result.notes);
}

#[test]
fn a_lone_file_is_checked_in_its_own_edition() {
    for (edition, constants) in [("middle", "64 bits, aligned to 8"), ("current", "64 bits, aligned to 16")] {
        let result = checked(edition, "", "basic-calls calloc-zeroes init-again");
        result.assert_flawless();
        assert_eq!(result.spec, "malloclab");
        assert_noted(&result, &format!("the {edition} edition, with the handout's constants: {constants}"));
    }
}

#[test]
fn a_handouts_folder_gives_its_constants_and_none_of_its_other_sources() {
    let place = Place::new();
    write_handout(&place, "-O1", "GRAIN=8");
    place.write("config.h", "#if 0\n#define ALIGNMENT 4\n#else\n#define ALIGNMENT (sizeof(size_t))\n#endif\n");
    place.check("basic-calls").assert_flawless();

    place.write("config.h", "#define ALIGNMENT 16\r\n#define MAX_HEAP (3 * (1 << 20)) /* 3 MB */\r\n");
    let result = place.check("--hints rule basic-calls");
    assert_noted(
        &result,
        "the classic edition, with the constants of config.h: 64 bits, aligned to 16, a heap of 3 MiB",
    );
    assert!(result.has(Kind::Misaligned));

    place.write("config.h", "#define ALIGNMENT 12\n");
    place.sh("brkcheck check").exits(2).says("config.h does not suit the lab: `alignment` is a power of two");
}

#[test]
fn a_source_that_the_solution_needs_is_built_with_it() {
    let place = Place::new();
    write_handout(&place, "", "");
    place.write("mm.c", source("classic", "").replace("start() ? 0", "start() ? helper()"));
    place.write("list.c", "int helper(void) { return 0; }");
    let result = place.check("basic-calls");
    result.assert_flawless();
    assert_noted(&result, "also compiled list.c");
}

#[test]
fn a_failed_assertion_is_not_taken_for_a_mapping() {
    let result = checked("middle", "ASSERTS_SMALL", "--strict large-blocks");
    assert!(result.has(Kind::Assertion) && !result.has(Kind::ForbiddenCall), "{:#?}", result.complaints());
}

#[test]
#[ignore = "slow: three full checks"]
fn a_class_is_graded_in_each_students_own_edition() {
    let place = Place::new();
    place.write("class/ann/mm.c", source("middle", "GRAIN=8"));
    place.write("class/bob/mm.c", source("current", "GRAIN=8"));
    place.write(
        "few.toml",
        "version = 1\nextends = 'malloclab'\nchecks.sequences = 10\ntests.traces = false\ntotal = 10\n",
    );
    place.ok("brkcheck grade class --spec few.toml --hints rule --out out");
    let class = place.graded("out");
    assert_eq!(class.student("ann").score, Some(10.0));
    assert!(class.student("bob").tests[0].findings.iter().any(|finding| finding.kind == Kind::Misaligned));
}

#[test]
fn a_new_assignment_is_one_spec_file() {
    let place = Place::new();
    let spec = "version = 1\nsize_type = 'u32'\nfunctions = { malloc = 'get', free = 'put' }\n\
                memory = { source = 'grow', limit = 65536, page = 1024 }\nsupplies = { more = 'grow_page', end = 'end' }\n";
    place.write("pool.toml", spec);
    let allocator = |page: u32| {
        format!(
            "char *more(void), *end(void);\nvoid put(void *block) {{}}\nvoid *get(unsigned size) {{\n\
             char *block = end();\nfor (long got = 0; got < size; got += {page}) if (!more()) return 0;\nreturn block;\n}}\n"
        )
    };
    place.write("right.c", allocator(1024));
    place.check("--spec pool.toml --allocator right.c reused-blocks large-blocks extreme-sizes").assert_flawless();
    place.check("--spec pool.toml reused-blocks").assert_flawless();
    place.write("wrong.c", allocator(4096));
    assert!(place.check("--spec pool.toml --allocator wrong.c --hints rule reused-blocks").has(Kind::OutOfBounds));

    place.write("pool.toml", spec.replace("'grow',", "'region',"));
    place.sh("brkcheck check --spec pool.toml").exits(2).says("pool.toml:4: `source` is \"region\" exactly when");
}

#[test]
fn of_a_fast_build_and_a_debugging_one_the_fast_one_is_checked() {
    let place = Place::new();
    place.write("mm.c", source("middle", "").replace("#ifdef ASSERTS_SMALL", "#ifndef FAST"));
    let rule = |name: &str, flags: &str| {
        format!("{name}: mm.c\n\t$(CC) {flags} -c mm.c -o {name}.o\n\t$(CC) {name}.o -o {name}\n")
    };
    place.write("Makefile", format!("all: debug fast\n{}{}", rule("debug", ""), rule("fast", "-O2 -DFAST")));
    place.check("large-blocks").assert_flawless();
}

#[test]
fn a_specs_traces_go_into_its_kit() {
    let place = Place::new();
    place.write("course/traces/a.rep", "a 0 8\nf 0\n");
    place.write("course/ours.toml", "version = 1\nextends = 'cs107'\ntraces = ['traces/a.rep']\n");
    place.ok("brkcheck export --spec course/ours.toml --out kit");
    place.ok("brkcheck check --spec kit/spec.toml traces").says("a.rep");
}

#[test]
fn cs162s_allocator_is_not_taken_for_the_labs() {
    let place = Place::new();
    place.write("mm_alloc.c", source("cs162", ""));
    place.sh("brkcheck check --allocator .").exits(2).says("use --spec cs162");
    place.check("--allocator . --spec cs162 basic-calls realloc-grow promises").assert_flawless();
}

#[test]
#[cfg(not(target_arch = "x86_64"))]
fn a_32_bit_build_gets_no_score_on_another_processor() {
    let place = Place::new();
    write_handout(&place, "-m32", "");
    place.sh("brkcheck check").exits(3).says("only on x86-64");
    place.ok("rm Makefile && brkcheck check basic-calls").says("only x86-64 can run 32-bit code");
}

#[test]
#[cfg(target_arch = "x86_64")]
fn a_compiler_that_cannot_make_32_bit_code_is_the_machines_lack() {
    let place = Place::with_own_cache();
    write_handout(&place, "-m32", "");
    place.write("../cc", "#!/bin/sh\ncase \"$*\" in *-m32*) echo 'stdio.h:27:10: fatal error: no file' >&2; exit 1;; esac\nexec gcc \"$@\"\n");
    place.sh("chmod +x ../cc && CC=$PWD/../cc brkcheck check").exits(3).says("install gcc-multilib");
    // With no Makefile to ask for 32 bits, a solution that works as 64-bit code is checked as that.
    place.ok("rm Makefile && CC=$PWD/../cc brkcheck check basic-calls").says("cannot build 32-bit code");
}

fn faults_are_found(faults: &[(&str, &str, &str, Kind)]) {
    for &(assignment, fault, test, kind) in faults {
        let result = checked(assignment, fault, test);
        assert_eq!(result.failed(), [test], "{assignment} {fault}");
        assert!(result.has(kind), "{assignment} {fault}: {:#?}", result.complaints());
    }
}

#[test]
fn init_and_the_heap_checker_are_held_to_their_results() {
    faults_are_found(&[
        ("middle", "KEEPS_OLD_LIST", "init-again", Kind::OutOfBounds),
        ("current", "SUCCEEDS_WITH_ZERO", "basic-calls", Kind::NullOnValid),
        ("cs107", "CHECKER_REFUSES_HOLES", "heap-checker", Kind::Assertion),
    ]);
}

#[test]
#[cfg(target_arch = "x86_64")]
#[ignore = "slow, and needs gcc-multilib"]
fn each_fault_fails_its_test() {
    faults_are_found(&[
        ("classic", "OFF_GRAIN=4", "basic-calls", Kind::Misaligned),
        ("classic", "CALLS_SBRK", "basic-calls", Kind::ForbiddenCall),
        ("classic", "RESIZES_NO_NULL", "realloc-edges", Kind::Crash),
        ("classic", "COPIES_HALF", "realloc-grow", Kind::ReallocDataLoss),
        ("cs162", "IGNORES_FAILURE", "failure-handling", Kind::UncheckedFailure),
        ("classic", "KEEPS_OLD_LIST", "init-again", Kind::Crash),
        ("middle", "FOUR_BYTE_LINKS", "reused-blocks", Kind::Crash),
        ("middle", "FREES_NO_NULL", "basic-calls", Kind::Crash),
        ("middle", "TRUSTS_NEW_MEMORY", "calloc-zeroes", Kind::DirtyCalloc),
        ("current", "GRAIN=8", "basic-calls", Kind::Misaligned),
        ("current", "COPIES_OLD_SIZE", "realloc-shrink", Kind::Crash),
        ("cs107", "IGNORES_THE_END", "full-heap", Kind::Crash),
        ("cs107", "MERGES_WITHOUT_UNLISTING", "reused-blocks", Kind::CorruptPayload),
        ("cs162", "MAPS_LARGE_BLOCKS", "large-blocks", Kind::ForbiddenCall),
        ("cs162", "NEVER_CLEARS", "promises", Kind::DirtyCalloc),
    ]);
}

#[test]
#[cfg(target_arch = "x86_64")]
#[ignore = "slow, and needs gcc-multilib"]
fn correct_allocators_pass_everything() {
    for (assignment, reading) in [
        ("classic", "FREES_NO_NULL FREES_BEFORE_LOOKING GRAIN=8"),
        ("classic", "FOUR_BYTE_LINKS"),
        ("classic", "ONLY_64_BITS"),
        ("middle", "GRAIN=8"),
        ("current", ""),
        ("cs107", "GRAIN=8"),
        ("cs162", ""),
    ] {
        checked(assignment, reading, "").assert_flawless();
    }
    checked("classic", "FOUR_BYTE_LINKS", "--backend in-process").assert_flawless();
    checked("cs107", "", "--backend in-process").assert_flawless();
}

#[test]
#[cfg(target_arch = "x86_64")]
#[ignore = "slow, and needs gcc-multilib"]
fn huge_requests_a_full_heap_and_the_labs_checker_give_only_warnings() {
    for (edition, fault, test) in [
        ("classic", "OVERFLOWS", "extreme-sizes"),
        ("middle", "OVERFLOWS", "extreme-sizes"),
        ("classic", "IGNORES_FAILURE", "failure-handling"),
        ("current", "CHECKER_REFUSES_HOLES", "heap-checker"),
    ] {
        let result = checked(edition, fault, test);
        assert!(result.failed().is_empty() && !result.findings().is_empty(), "{edition}: {:#?}", result.complaints());
    }
}

#[test]
#[cfg(target_arch = "x86_64")]
#[ignore = "slow, and needs gcc-multilib"]
fn a_saved_failure_shows_without_brkcheck_and_with_it() {
    for (assignment, spec, fault, complaint) in [
        ("classic", "malloclab-classic", "COPIES_HALF FOUR_BYTE_LINKS", "realloc lost data"),
        ("current", "malloclab-current", "TRUSTS_NEW_MEMORY", "calloc's memory is not zero"),
        ("cs107", "cs107", "COPIES_HALF", "realloc lost data"),
    ] {
        let place = Place::new();
        place.ok(&format!("brkcheck export --spec {spec} --out kit"));
        place.write("a.c", source(assignment, fault));
        place.write("right.c", source(assignment, ""));
        let options = format!("--spec {spec} --hints rule");
        let found: Fuzz =
            place.sh(&format!("brkcheck fuzz {options} --allocator a.c --runs 2000 --format json")).exits(1).json();
        let saved = found.findings[0].snippet.as_ref().unwrap();
        let build = place.read(saved).lines().find(|line| line.contains("./a.out")).unwrap().replace('*', "");
        let with = |source: &str| {
            build.replace("gcc", "gcc -Ikit/utils").replace(" mm.c", source).replace(" explicit.c", source)
        };
        place.ok(&format!("cp {saved} ."));
        place.sh(&with(" a.c")).exits(1).says(complaint);
        place.ok(&with(" right.c"));
        place.sh(&format!("brkcheck check {options} --allocator a.c {saved}")).exits(1);
        place.ok(&format!("brkcheck check {options} --allocator right.c {saved}"));
    }
}

#[test]
#[ignore = "slow: builds a kit for each"]
fn a_starter_kit_builds_cleanly_and_passes_once_it_is_solved() {
    for (spec, file, assignment) in [
        ("malloclab", "mm.c", "classic"),
        ("malloclab-current", "mm.c", "current"),
        ("cs107", "explicit.c", "cs107"),
        ("cs162", "mm_alloc.c", "cs162"),
    ] {
        let place = Place::new();
        place.ok(&format!("brkcheck export --spec {spec} --out ."));
        assert_eq!(place.ok("make").err, "", "{spec}");
        place.sh("make check TEST=basic-calls").exits(2).says("returns NULL, though there is room");
        place.write(&format!("src/{file}"), source(assignment, ""));
        place.ok("make check TEST=basic-calls");
    }
}
