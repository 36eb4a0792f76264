//! A failure tells the student what to change.

use crate::common::*;

/// What is said first about `osmem.c` with a fault.
fn first_finding(defines: &str, arguments: &str) -> Finding {
    let place = Place::new();
    place.write("osmem.c", osmem_source(defines));
    place.check(arguments).tests[0].findings[0].clone()
}

#[test]
fn a_wrong_call_has_its_line_rule_values_heap_and_likely_mistake() {
    let finding = first_finding("FIRST_FIT", "test-malloc-block-reuse");
    let line = finding.line.unwrap();
    let (file, number) = line.split_once(':').unwrap();
    let source = finding.source.unwrap();
    assert_eq!(line_of(&read_repository(file), number), source);
    assert!(source.contains("os_malloc("));
    assert!(finding.rule.unwrap().contains("smallest free block"));
    for address in [finding.expected.unwrap(), finding.actual.unwrap()] {
        assert!(address.contains("HeapStart + 0x") && address.contains("(byte "), "{address}");
    }
    let heap = finding.heap.unwrap();
    assert!(heap.matches("this call").count() == 2 && heap.contains("!="), "{heap}");
    assert!(finding.hint.unwrap().starts_with("took the first free block that fits, "));
}

#[test]
fn an_address_is_wild_only_when_it_is_far_from_the_heap() {
    for (shift, words) in [("- 48", "(byte -16)"), ("+ (1l << 40)", "far from"), ("- (1l << 40)", "far from")] {
        let place = Place::new();
        let honest = osmem_source("os_malloc=honest");
        let wrapper = format!("void *os_malloc(size_t size) {{ return (char *)honest(size) {shift}; }}");
        place.write("osmem.c", format!("{honest}#undef os_malloc\n{wrapper}"));
        let result = place.check("test-malloc-preallocate");
        let mismatch = result.finding(Kind::LogMismatch);
        assert!(mismatch.actual.as_ref().unwrap().contains(words), "{mismatch:?}");
        assert_eq!(mismatch.message.contains("far from"), words == "far from", "{mismatch:?}");
    }
}

#[test]
fn each_common_mistake_is_recognised() {
    let cases = [
        ("TIE_TAKES_HIGHEST", "test-all", "tie broken upwards"),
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
    for_all(cases, |(defines, test, mistake)| assert_eq!(first_finding(defines, test).mistake, mistake));
}

#[test]
fn a_snippets_own_failed_check_is_quoted_and_blamed_on_no_destructor() {
    let finding = first_finding("FREE_STATUS_IS_3", "test-malloc-block-reuse");
    assert!(finding.message.ends_with("a freed block's header must have status 0"), "{finding:?}");
    assert_eq!(finding.mistake, "assertion in the test");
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
    let first = mistakes.split("\n== ").nth(1).unwrap();
    assert!(first.contains("--spec osmem-24"), "{mistakes}");
}

#[test]
#[ignore = "needs gdb"]
fn debug_stops_at_the_first_wrong_call() {
    let place = Place::new();
    place.write("my src/osmem.c", osmem_source("FIRST_FIT"));
    let finding = &place.check("--allocator 'my src' test-malloc-block-reuse").tests[0].findings[0];
    let size = finding.message.split(['(', ')']).nth(1).unwrap();
    let line = finding.line.as_ref().unwrap();
    let (_, number) = line.split_once(':').unwrap();
    let debug = |test: &str| place.ok(&format!("brkcheck debug {test} --allocator 'my src' -- -batch -ex 'up 2'"));
    // Two frames up is the snippet, and gdb has its source.
    debug("test-malloc-block-reuse")
        .says(&format!("os_malloc (size={size}) at ./osmem.c:"))
        .says(&format!("{line}\n{number}\t\t{}\n", finding.source.as_ref().unwrap()));
    debug("random-sequences").says(") at ./osmem.c:");
    place.sh("brkcheck fuzz --allocator 'my src' --runs 200 --out saved").exits(1);
    debug("$(ls saved/*.c | head -1)").says(") at ./osmem.c:").says(" in main ");
    assert_eq!(place.temporary_files(), 0);
}
