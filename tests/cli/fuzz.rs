//! `fuzz`, and the files that it saves.

use crate::common::*;
use crate::variants::spec_macro;

#[test]
fn a_seed_gives_the_same_result_at_any_parallelism() {
    let place = Place::new();
    place.library("a.so", "osmem.c", "END_MOVE_FREES_TWICE");
    let run = |options: &str| {
        place.sh(&format!("brkcheck fuzz --allocator a.so --runs 500 --format json {options}")).exits(1).json()
    };
    let first = run("--seed 7 -j1");
    assert_eq!((&first["version"], &first["seed"], &first["runs"]), (&1.into(), &7.into(), &500.into()));
    assert_eq!(first, run("--seed 7 -j5"));
    assert_ne!(first["findings"], run("--seed 8")["findings"]);
}

/// Each saved file must fail on the wrong allocator and pass on the right one, both alone and under `check`.
fn complaint((source, spec, defines, kind): (&str, &str, &str, &str)) -> Option<String> {
    let place = Place::new();
    place.library("libwrong.so", source, &format!("{} {defines}", spec_macro(spec)));
    place.library("libright.so", source, &spec_macro(spec));
    let result = place
        .sh(&format!("brkcheck fuzz --allocator libwrong.so --spec {spec} --runs 1000 --format json"))
        .exits(1)
        .json();
    let Some(finding) = items(&result["findings"]).iter().find(|finding| finding["kind"] == kind) else {
        return Some(format!("{defines}: no {kind}"));
    };
    let file = finding["snippet"].as_str().unwrap();
    let alone = |library: &str| {
        place.ok(&format!("gcc -Wall -Wextra -Werror {file} -o alone -L. -l{library} -Wl,-rpath,$PWD"));
        place.sh("./alone")
    };
    let checked = |library: &str| place.check(&format!("{file} --allocator lib{library}.so --spec {spec}"));
    let outcomes = [
        alone("wrong").status != 0,
        alone("right").status == 0,
        has_kind(&checked("wrong"), kind),
        failed(&checked("right")).is_empty(),
    ];
    (outcomes != [true; 4] || items(&finding["calls"]).len() > 10)
        .then(|| format!("{defines}: {outcomes:?} {} {}", finding["calls"], alone("right").err))
}

#[test]
fn a_saved_failure_shows_the_fault_without_brkcheck_and_with_it() {
    let osmem = [
        ("CALLOC_EXTEND_STAYS_FREE", "overlap"),
        ("FREE_WRITES_BEFORE_HEADER", "corrupt-payload"),
        ("PADDING_GROWTH_FORGOTTEN", "realloc-data-loss"),
        ("CALLOC_ONE_ELEMENT", "dirty-calloc"),
        ("NO_ROUNDING", "misaligned"),
        ("FIRST_FREE_TOO_LARGE", "out-of-bounds"),
        ("HEAP_NEVER_GROWS", "null-on-valid"),
        ("UNMAP_AT_PAYLOAD", "bad-munmap"),
        ("NEVER_UNMAPS", "leak"),
        ("USES_MREMAP", "forbidden-call"),
        ("USES_LIBC_MALLOC", "forbidden-call"),
        ("COPIES_NEW_SIZE", "crash"),
        ("FIRST_FIT", "log-mismatch"),
    ];
    let others = [
        ("smalloc.cpp", "smalloc-best-fit", "HIGHEST_ON_TIE", "log-mismatch"),
        ("smalloc.cpp", "smalloc-buddy", "HIGHEST_ON_TIE", "log-mismatch"),
        ("smalloc.cpp", "smalloc-basic", "FREE_BYTES_WITH_HEADERS", "wrong-stats"),
        ("mymalloc.c", "mymalloc-buddy", "WASTE_NEVER_FALLS", "wrong-stats"),
    ];
    for_all(osmem.map(|(defines, kind)| ("osmem.c", "osmem", defines, kind)).into_iter().chain(others), complaint);
}

#[test]
#[ignore = "takes minutes"]
fn no_reference_fails_a_long_run() {
    for_all(spec_names(), |spec| {
        let runs = if spec == "osmem" { 100_000 } else { 10_000 };
        let result =
            Place::new().sh(&format!("brkcheck fuzz --spec {spec} --seed 3 --runs {runs} -j1 --format json")).json();
        (result["runs"] != runs || !items(&result["findings"]).is_empty()).then(|| result.to_string())
    });
}
