//! The parts of smalloc and mymalloc: where their points lie, and that their snippets follow the rules.

use crate::common::*;

#[test]
#[ignore = "checks seven allocators"]
fn the_part_before_earns_at_most_a_quarter() {
    let cases = [
        ("smalloc.cpp", "SPEC_BASIC", "smalloc-first-fit"),
        ("smalloc.cpp", "SPEC_BASIC", "smalloc-best-fit"),
        ("smalloc.cpp", "SPEC_BASIC", "smalloc-buddy"),
        ("smalloc.cpp", "SPEC_BEST_FIT", "smalloc-best-fit-huge"),
        ("smalloc.cpp", "SPEC_BUDDY", "smalloc-buddy-huge"),
        ("mymalloc.c", "SPEC_FIRST_FIT", "mymalloc-best-fit"),
        ("mymalloc.c", "SPEC_THREADS NO_LOCK", "mymalloc-threads"),
    ];
    for_all(cases, |(source, defines, spec)| {
        let place = Place::new();
        place.library("a.so", source, defines);
        let result = place.check(&format!("-d --allocator a.so --spec {spec}"));
        assert!(result.score <= result.max_score / 4.0, "{} of {}", result.score, result.max_score);
    });
}

#[test]
#[ignore = "checks two allocators under a whole edition's rules"]
fn only_the_first_fit_edition_lets_a_block_of_equal_size_move() {
    let place = Place::new();
    place.write_parts("smalloc.cpp", &[("malloc_2.cpp", "SPEC_BASIC EQUAL_SIZE_MOVES")]);
    for (edition, score) in [("first-fit", 30.0), ("buddy", 29.5)] {
        place.check(&format!("--edition {edition} --allocator . 'smalloc-basic/*'")).assert_score(score);
    }
}

#[test]
#[ignore = "runs every snippet under other rules"]
fn the_snippets_reach_their_cases_under_other_constants() {
    let cases = [
        ("smalloc-basic", "max_request = 1_000_000"),
        ("smalloc-first-fit", "mmap_threshold = 65536\nsplit = 32"),
        ("smalloc-best-fit", "mmap_threshold = 262144\nsplit = 256\nalignment = 16"),
        ("smalloc-best-fit-huge", "mmap_threshold = 65536\nhuge_malloc = 8_000_000\nthreshold_cap = 16_777_216"),
        ("smalloc-buddy", "min_block = 256\nmax_block = 65536\narena_blocks = 16"),
        ("smalloc-buddy-huge", "huge_malloc = 8_388_608\nhuge_calloc = 4_194_305"),
        ("mymalloc-best-fit", "alignment = 8"),
    ];
    for_all(cases, |(spec, rules)| {
        let place = Place::new();
        place.write("other.toml", format!("version = 1\nextends = \"{spec}\"\n[rules]\n{rules}\n"));
        place.check("--spec other.toml 'test-*'").assert_flawless();
    });
}
