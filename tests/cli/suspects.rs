//! A failure gets its lines, one mistake gets one cause, and an edit that is shown does mend it.

use crate::common::*;
use serde::Deserialize;

/// A correct allocator of the benchmark's, and its spec.
type Allocator = (&'static str, &'static str);
const LIST: Allocator = ("list.c", "osmem");
const BUDDY: Allocator = ("buddy.cpp", "smalloc-buddy");
const OUT_OF_BAND: Allocator = ("out_of_band.c", "mymalloc-buddy");

const WORST_FIT: [&str; 2] = ["block->size < best->size", "block->size > best->size"];
const NEVER_ZEROES: [&str; 2] = ["memset(ptr, 0, total);", "memset(ptr, 0, total / 2);"];

#[derive(Debug, PartialEq, Deserialize)]
struct Diagnosed {
    causes: Vec<Cause>,
}

#[derive(Debug, PartialEq, Deserialize)]
struct Cause {
    kind: String,
    calls: Vec<String>,
    suspects: Vec<Suspect>,
    edit: Option<String>,
}

#[derive(Debug, PartialEq, Deserialize)]
struct Suspect {
    file: String,
    line: usize,
    text: String,
    why: String,
}

/// Writes the allocator into `work/` with some of its text replaced, and gives the arguments that name it.
fn write_faulty(place: &Place, (file, spec): Allocator, faults: &[[&str; 2]]) -> String {
    let mut source = read_repository(&format!("benches/allocators/{file}"));
    for [right, wrong] in faults {
        assert!(source.contains(right), "{right}");
        source = source.replacen(right, wrong, 1);
    }
    place.write(&format!("work/{file}"), source);
    format!("--spec {spec} --allocator work/{file}")
}

fn causes(place: &Place, command: &str) -> Vec<Cause> {
    place.sh(&format!("{command} --format json")).exits(1).json::<Diagnosed>().causes
}

#[track_caller]
fn assert_names(cause: &Cause, text: &str, why: &str) {
    let is_named = cause.suspects.iter().any(|suspect| suspect.text.contains(text) && suspect.why.contains(why));
    assert!(is_named && cause.suspects.len() <= 3, "no `{text}` for `{why}` in {cause:#?}");
}

#[test]
fn a_tested_edit_names_the_line_and_mends_it_and_nothing_else_changes() {
    let place = Place::new();
    let target = write_faulty(&place, OUT_OF_BAND, &[["if (buddy < offset)", "if (buddy > offset)"]]);
    let before = place.read("work/out_of_band.c");
    let [cause] = &causes(&place, &format!("brkcheck check {target}"))[..] else { panic!("not one cause") };
    assert_eq!(cause.suspects[0].file, "out_of_band.c");
    assert_eq!(before.lines().nth(cause.suspects[0].line - 1).unwrap().trim(), "if (buddy > offset) {");
    assert!(cause.calls.len() <= 5, "{cause:#?}");
    assert_eq!(place.read("work/out_of_band.c"), before);

    let mut after = before;
    let diff = cause.edit.as_ref().unwrap();
    let [removed, added] = ["- ", "+ "].map(|sign| &diff.lines().find(|line| line.starts_with(sign)).unwrap()[1..]);
    after = after.replace(removed, added);
    place.write("work/out_of_band.c", after);
    place.ok(&format!("brkcheck check {target}"));
}

#[test]
fn two_mistakes_stay_two_causes_and_get_no_diff() {
    let place = Place::new();
    let found = causes(&place, &format!("brkcheck check {}", write_faulty(&place, LIST, &[WORST_FIT, NEVER_ZEROES])));
    let named = |[_, wrong]: [&str; 2]| found.iter().position(|cause| cause.suspects[0].text.contains(wrong));
    let mut places = [named(WORST_FIT), named(NEVER_ZEROES)];
    places.sort();
    assert_eq!((found.len(), places), (2, [Some(0), Some(1)]), "{found:#?}");
    assert!(found.iter().all(|cause| cause.edit.is_none()), "{found:#?}");
}

#[test]
#[ignore = "builds each allocator several times"]
fn each_kind_of_failure_gets_its_line() {
    let cases = [
        (LIST, ["\t\telse\n\t\t\tblock = block->next;", ""], "while (block && block->next)", "did not stop"),
        (LIST, ["DIE(block == MAP_FAILED, \"mmap\");", ""], "= mmap(", "got a failure from mmap"),
        (LIST, ["size_t total =", "free(malloc(1)); size_t total ="], "free(malloc(1))", "uses malloc"),
        (LIST, ["= munmap(block, block->size + META_SIZE)", "= 0"], "result ", ""),
        (LIST, ["(128 * 1024)", "(64 * 1024)"], "#define MMAP_THRESHOLD", "edit"),
        (BUDDY, ["block->size = size;", "block->size = *new size_t(size);"], "new size_t", "uses new"),
        (BUDDY, ["return heap.free_bytes;", "return heap.all_bytes;"], "return heap.all_bytes", ""),
        (OUT_OF_BAND, ["Total Free Size", "Total Free size"], "Total Free size", "first wrong line"),
    ];
    for_all(cases, |(allocator, fault, text, why)| {
        let place = Place::new();
        let found = causes(&place, &format!("brkcheck check {}", write_faulty(&place, allocator, &[fault])));
        assert_eq!(found.len(), 1, "{found:#?}");
        assert_names(&found[0], text, why);
    });
}

#[test]
#[ignore = "builds the allocator several times"]
fn a_missing_function_gets_no_line() {
    let place = Place::new();
    place.write_parts("malloc.c", &[("work/malloc.c", "NO_CALLOC COPIES_HALF")]);
    let found = causes(&place, "brkcheck check test-calloc-zeroes test-realloc-grow --spec malloc --allocator work");
    let has_lines = |kind| found.iter().find(|cause| cause.kind == kind).map(|cause| !cause.suspects.is_empty());
    assert_eq!(["missing-symbol", "realloc-data-loss"].map(has_lines), [Some(false), Some(true)], "{found:#?}");
}

#[test]
#[ignore = "forces schedules"]
fn a_race_a_kept_lock_and_a_banned_lock_get_their_lines() {
    let cases = [
        ("UNLOCKED_FREE", "test-thread-safety", "part->used = false;", "myfree writes here while it holds no lock"),
        ("LOCK_KEPT_ON_NULL", "test-call-after-null", "return block;", "with a lock that it had taken"),
        ("PTHREAD_MUTEX", "test-allowed-calls", "pthread_mutex_lock", "not allowed"),
    ];
    for_all(cases, |(switch, test, text, why)| {
        let place = Place::new();
        let flags = format!("CFLAGS='-D{} -D{switch}'", spec_macro("mymalloc-threads"));
        let source = repository("tests/allocators/mymalloc.c");
        let check = format!("{flags} brkcheck check {test} --spec mymalloc-threads --allocator '{}'", source.display());
        assert_names(&causes(&place, &check)[0], text, why);
    });
}

#[test]
#[ignore = "builds each allocator several times"]
fn fuzz_grade_and_one_test_name_the_line_with_any_jobs_and_the_score_stays() {
    let place = Place::new();
    let target = write_faulty(&place, LIST, &[WORST_FIT]);
    for command in ["fuzz --runs 300 --out saved", "check test-malloc-block-reuse", "check --backend in-process"] {
        let found = causes(&place, &format!("brkcheck {command} {target} -j1"));
        assert!(found.len() == 1 && found[0].edit.is_some() && found[0].calls.len() <= 8, "{command}: {found:#?}");
        assert_names(&found[0], WORST_FIT[1], "edit");
        assert_eq!(found, causes(&place, &format!("brkcheck {command} {target} -j3")), "{command}");
    }
    let [full, rule] = ["full", "rule"].map(|hints| place.check(&format!("{target} --hints {hints}")));
    assert_eq!(full.score, rule.score);
    assert!(causes(&place, &format!("brkcheck check -d {target}"))[0].suspects.is_empty());

    place.write("class/ana/osmem.c", place.read("work/list.c"));
    place.ok("brkcheck grade class --out graded");
    place.ok("cat graded/results.json").says(WORST_FIT[1]);
}

#[test]
#[ignore = "builds each allocator several times"]
fn a_source_gives_the_same_lines_however_it_was_saved() {
    let place = Place::new();
    let target = write_faulty(&place, LIST, &[WORST_FIT]);
    let check = format!("brkcheck check test-malloc-block-reuse {target}");
    let clean = causes(&place, &check);
    let windows = format!("\u{feff}{}", place.read("work/list.c").replace('\n', "\r\n"));
    let utf_16 = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let latin_1 = [place.read("work/list.c").as_bytes(), b"/* caf\xe9 */"].concat();
    for saved in [windows.into_bytes(), utf_16, latin_1] {
        place.write("work/list.c", saved);
        assert_eq!(causes(&place, &check), clean);
    }
}
