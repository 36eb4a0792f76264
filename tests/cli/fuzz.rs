//! `fuzz`, and the files that it saves.

use crate::common::*;

#[test]
fn a_seed_gives_the_same_result_at_any_parallelism() {
    let place = Place::new();
    place.library("a.so", "osmem.c", "END_MOVE_FREES_TWICE");
    let run = |options: &str| -> Fuzz {
        place.sh(&format!("brkcheck fuzz --allocator a.so --runs 200 --format json {options}")).exits(1).json()
    };
    let first = run("--seed 7 -j1");
    assert_eq!([first.seed, first.runs], [7, 200]);
    assert_eq!(first, run("--seed 7 -j5"));
    assert_ne!(first.findings, run("--seed 8").findings);
}

/// The saved file must fail on the wrong allocator and pass on the right one, both alone and under `check`.
fn saved_failure_shows_the_fault(source: &str, spec: &str, defines: &str, kind: Kind) {
    let place = Place::new();
    place.library("libwrong.so", source, &format!("{} {defines}", spec_macro(spec)));
    place.library("libright.so", source, &spec_macro(spec));
    let fuzz = format!("brkcheck fuzz --allocator libwrong.so --spec {spec} --runs 1000 --format json");
    let result: Fuzz = place.sh(&fuzz).exits(1).json();
    let Some(finding) = result.findings.iter().find(|finding| finding.kind == kind) else {
        panic!("no {kind:?} among {:#?}", result.findings);
    };
    assert!(finding.calls.as_ref().unwrap().len() <= 10, "{finding:?}");

    let file = finding.snippet.as_ref().unwrap();
    let alone = |library: &str| {
        place.ok(&format!("gcc -Wall -Wextra -Werror {file} -o alone -L. -l{library} -Wl,-rpath,$PWD"));
        place.sh("./alone")
    };
    assert_ne!(alone("wrong").status, 0);
    alone("right").exits(0);
    let checked = |library: &str| place.check(&format!("{file} --allocator lib{library}.so --spec {spec}"));
    assert!(checked("wrong").has(kind));
    checked("right").assert_flawless();
}

#[test]
fn a_saved_failure_shows_the_fault_without_brkcheck_and_with_it() {
    saved_failure_shows_the_fault("osmem.c", "osmem", "CALLOC_ONE_ELEMENT", Kind::DirtyCalloc);
}

#[test]
#[ignore = "slow: fuzzes an allocator for each kind of finding"]
fn a_saved_failure_of_any_kind_shows_the_fault() {
    let osmem = [
        ("CALLOC_EXTEND_STAYS_FREE", Kind::Overlap),
        ("FREE_WRITES_BEFORE_HEADER", Kind::CorruptPayload),
        ("PADDING_GROWTH_FORGOTTEN", Kind::ReallocDataLoss),
        ("CALLOC_ONE_ELEMENT", Kind::DirtyCalloc),
        ("NO_ROUNDING", Kind::Misaligned),
        ("FIRST_FREE_TOO_LARGE", Kind::OutOfBounds),
        ("HEAP_NEVER_GROWS", Kind::NullOnValid),
        ("UNMAP_AT_PAYLOAD", Kind::BadMunmap),
        ("NEVER_UNMAPS", Kind::Leak),
        ("USES_MREMAP", Kind::ForbiddenCall),
        ("USES_LIBC_MALLOC", Kind::ForbiddenCall),
        ("COPIES_NEW_SIZE", Kind::Crash),
        ("FIRST_FIT", Kind::LogMismatch),
    ];
    let others = [
        ("smalloc.cpp", "smalloc-best-fit", "HIGHEST_ON_TIE", Kind::LogMismatch),
        ("smalloc.cpp", "smalloc-buddy", "HIGHEST_ON_TIE", Kind::LogMismatch),
        ("smalloc.cpp", "smalloc-basic", "FREE_BYTES_WITH_HEADERS", Kind::WrongStats),
        ("mymalloc.c", "mymalloc-buddy", "WASTE_NEVER_FALLS", Kind::WrongStats),
    ];
    for_all(osmem, |(defines, kind)| saved_failure_shows_the_fault("osmem.c", "osmem", defines, kind));
    for_all(others, |(source, spec, defines, kind)| saved_failure_shows_the_fault(source, spec, defines, kind));
}

#[test]
#[ignore = "takes minutes"]
fn no_reference_fails_a_long_run() {
    for_all(spec_names(), |spec| {
        let runs = if spec == "osmem" { 100_000 } else { 10_000 };
        let fuzz = format!("brkcheck fuzz --spec {spec} --seed 3 --runs {runs} -j1 --format json");
        let result: Fuzz = Place::new().ok(&fuzz).json();
        assert_eq!(result.runs, runs);
        assert_eq!(result.findings, []);
    });
}
