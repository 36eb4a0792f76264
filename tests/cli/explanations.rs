//! A failure tells the student what to change.

use crate::common::*;
use serde_json::Value;

fn first_finding(defines: &str, test: &str) -> Value {
    let place = Place::new();
    place.write("osmem.c", osmem_source(defines));
    place.check(&format!("--timeout 0.3 {test}"))["tests"][0]["findings"][0].clone()
}

fn text<'a>(finding: &'a Value, field: &str) -> &'a str {
    finding[field].as_str().unwrap_or_else(|| panic!("no {field} in {finding}"))
}

#[test]
fn a_wrong_call_has_its_line_rule_values_heap_and_likely_mistake() {
    let finding = first_finding("FIRST_FIT", "test-malloc-block-reuse");
    let (file, line) = text(&finding, "line").split_once(':').unwrap();
    let source = std::fs::read_to_string(repository(file)).unwrap();
    assert_eq!(source.lines().nth(line.parse::<usize>().unwrap() - 1).unwrap().trim(), text(&finding, "source"));
    assert!(text(&finding, "source").contains("os_malloc(") && text(&finding, "rule").contains("smallest free block"));
    assert!(
        ["expected", "actual"]
            .iter()
            .all(|field| text(&finding, field).contains("HeapStart + 0x") && text(&finding, field).contains("(byte "))
    );
    assert!(text(&finding, "heap").contains("<- expected") && text(&finding, "heap").contains("<- returned"));
    assert!(text(&finding, "hint").starts_with("took the first free block that fits, "));
}

#[test]
fn an_address_is_wild_only_when_it_is_far_from_the_heap() {
    for (shift, words) in [("- 48", "(byte -16)"), ("+ (1l << 40)", "far from"), ("- (1l << 40)", "far from")] {
        let place = Place::new();
        let honest = osmem_source("os_malloc=honest");
        let wrapper = format!("void *os_malloc(size_t size) {{ return (char *)honest(size) {shift}; }}");
        place.write("osmem.c", format!("{honest}#undef os_malloc\n{wrapper}"));
        let result = place.check("test-malloc-preallocate");
        let mismatch = findings(&result).into_iter().find(|finding| finding["kind"] == "log-mismatch").unwrap();
        assert!(text(mismatch, "actual").contains(words), "{mismatch}");
        assert_eq!(text(mismatch, "message").contains("far from"), words == "far from", "{mismatch}");
    }
}

#[test]
fn each_common_mistake_is_recognised() {
    let cases = [
        ("TIE_TAKES_HIGHEST", "test-malloc-block-reuse", "tie broken upwards"),
        ("NO_SPLIT", "test-malloc-split-one-block", "block not split"),
        ("NO_MERGE", "test-malloc-coalesce", "free neighbours not merged"),
        ("NO_EXTEND", "test-malloc-expand-block", "free last block not extended"),
        ("EXTEND_PLUS_HEADER", "test-malloc-expand-block", "last block grown by the wrong amount"),
        ("PREALLOCATE_PLUS_HEADER", "test-malloc-preallocate", "wrong preallocation"),
        ("CALLOC_USES_MALLOC_THRESHOLD", "test-calloc-no-preallocate", "large block on the heap"),
        ("MAP_NOT_PRIVATE", "test-malloc-no-preallocate", "wrong argument to mmap or munmap"),
        ("NO_ABSORB", "test-realloc-coalesce", "free neighbour not absorbed"),
        ("LAST_ALWAYS_MOVES", "test-realloc-expand-block", "last block moved"),
    ];
    for_all(cases, |(defines, test, mistake)| {
        Some(first_finding(defines, test))
            .filter(|finding| finding["mistake"] != mistake)
            .map(|finding| format!("{defines}: {finding}"))
    });
}

#[test]
fn a_crash_names_the_call_and_the_students_line_even_from_inside_libc() {
    let finding = first_finding("COPIES_NEW_SIZE", "random-sequences");
    assert!(
        text(&finding, "message").starts_with("os_realloc(")
            && text(&finding, "message").contains("just past the end of <mapped-addr1>"),
        "{finding}"
    );
    let line: usize =
        text(&finding, "location").strip_prefix("osmem.c:").unwrap().split(',').next().unwrap().parse().unwrap();
    assert!(osmem_source("COPIES_NEW_SIZE").lines().nth(line - 1).unwrap().contains("mem"), "{finding}");
}

#[test]
fn a_hang_names_the_call_that_never_returned() {
    let finding = first_finding("REALLOC_FREED_LOOPS", "test-realloc-arrays");
    assert!(
        text(&finding, "message").starts_with("os_realloc(HeapStart + ")
            && text(&finding, "message").contains("never returned")
    );
}

#[test]
fn a_snippets_own_failed_check_is_quoted_and_blamed_on_no_destructor() {
    let finding = first_finding("FREE_STATUS_IS_3", "test-malloc-block-reuse");
    assert!(text(&finding, "message").ends_with("a freed block's header must have status 0"), "{finding}");
    assert_eq!(finding["mistake"], "assertion in the test");
}

#[test]
fn one_mistake_in_many_tests_is_explained_once() {
    let place = Place::new();
    place.write("osmem.c", osmem_source("HEADER=24"));
    let ran = place
        .sh("brkcheck check -d")
        .exits(1)
        .says("40 tests show one mistake. Start with test-malloc-")
        .says("check it with --spec osmem-24");
    assert_eq!(ran.out.matches("likely:").count(), 1);
}

#[test]
fn the_hint_of_another_edition_comes_before_commoner_mistakes() {
    let place = Place::new();
    let crashes_on_the_heap = "#include <unistd.h>\n#define sbrk(by) (abort(), sbrk(by))\n";
    place.write("osmem.c", crashes_on_the_heap.to_owned() + &osmem_source("HEADER=24"));
    let mistakes = place.sh("brkcheck check -d").exits(1).out;
    assert!(mistakes.split("\n== ").nth(1).unwrap().contains("--spec osmem-24"), "{mistakes}");
}

#[test]
#[ignore = "needs gdb"]
fn debug_stops_at_the_first_wrong_call() {
    let place = Place::new();
    place.write("my src/osmem.c", osmem_source("FIRST_FIT"));
    let finding = &place.check("--allocator 'my src' test-malloc-block-reuse")["tests"][0]["findings"][0];
    let size = text(finding, "message").split(['(', ')']).nth(1).unwrap();
    let debug = |test: &str| place.ok(&format!("brkcheck debug {test} --allocator 'my src' -- -batch"));
    debug("test-malloc-block-reuse")
        .says(&format!("os_malloc (size={size}) at ./osmem.c:"))
        .says(&format!("at {}\n", text(finding, "line")));
    debug("random-sequences").says(") at ./osmem.c:");
    place.sh("brkcheck fuzz --allocator 'my src' --runs 200 --out saved").exits(1);
    debug("$(ls saved/*.c | head -1)").says(") at ./osmem.c:").says(" in main ");
    assert_eq!(place.temporary_files(), 0);
}
