//! `fuzz` on sources is steered by coverage.

use crate::common::*;

const RARE_BUGS: [(&str, Kind, &str); 2] =
    [("ONE_SIZE_LOSES", Kind::ReallocDataLoss, ", 77773)"), ("ONE_SHAPE_DIRTY", Kind::DirtyCalloc, "(53, 61)")];

/// Holds the same allocator as `src/osmem.c` and as `a.so`.
fn rare(defines: &str) -> Place {
    let place = Place::new();
    let rare = read_repository("tests/allocators/rare.c");
    place.write("src/osmem.c", rare.replace("#include \"osmem.c\"", &osmem_source(defines)));
    place.library("a.so", "rare.c", defines);
    place
}

fn steering_finds_what_blind_fuzzing_misses(compiler: &str, runs: u64, (defines, kind, call): (&str, Kind, &str)) {
    let place = rare(defines);
    let fuzz = format!("CC={compiler} brkcheck fuzz --runs {runs} --format json --allocator");
    let blind: Fuzz = place.ok(&format!("{fuzz} a.so")).json();
    assert_eq!(blind.rest["steered"], false);

    let steered: Fuzz = place.sh(&format!("{fuzz} src -j1")).exits(1).json();
    assert_eq!(steered.rest["steered"], true);
    assert_eq!(steered.runs, runs);
    let [finding] = &steered.findings[..] else { panic!("{:#?}", steered.findings) };
    assert_eq!(finding.kind, kind);
    let calls = finding.calls.as_ref().unwrap();
    assert!(calls.len() <= 2 && calls.last().unwrap().ends_with(call), "{calls:?}");
    assert_eq!(steered, place.sh(&format!("{fuzz} src -j3")).json());
}

#[test]
fn a_bug_at_one_size_is_found_with_any_jobs() {
    steering_finds_what_blind_fuzzing_misses("gcc", 1000, RARE_BUGS[0]);
}

#[test]
#[ignore = "needs clang"]
fn rare_bugs_are_found_with_either_compiler() {
    for compiler in ["gcc", "clang"] {
        for_all(RARE_BUGS, |bug| steering_finds_what_blind_fuzzing_misses(compiler, 2000, bug));
    }
}

#[test]
fn a_compiler_without_coverage_means_blind_fuzzing_and_a_note() {
    let place = rare("");
    place.write("bin/cc", "#!/bin/sh\ncase \"$*\" in *coverage=*) exit 1 ;; esac\nexec gcc \"$@\"\n");
    let ran = place.ok("chmod +x bin/cc && CC=$PWD/bin/cc brkcheck fuzz --allocator src --runs 20 --format json");
    assert_eq!(ran.says("not steered").json::<Fuzz>().rest["steered"], false);
}

#[test]
#[ignore = "slow: steers a run on a correct allocator of each spec"]
fn steering_accuses_no_correct_allocator() {
    for_all(spec_names(), |spec| {
        let (source, file) = match spec.split('-').next() {
            Some("osmem") => ("osmem.c", "a.c"),
            Some("smalloc") => ("smalloc.cpp", "a.cpp"),
            _ => ("mymalloc.c", "a.c"),
        };
        let place = Place::new();
        place.write_parts(source, &[(file, &spec_macro(&spec))]);
        let fuzz = format!("brkcheck fuzz --allocator {file} --spec {spec} --runs 4000 -j1 --format json");
        assert_eq!(place.ok(&fuzz).json::<Fuzz>().rest["steered"], true);
    });
}
