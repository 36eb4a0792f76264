//! A hint or a rule agrees with the spec, the part and what was seen, or is left out.

use crate::common::*;

#[test]
fn what_is_said_of_each_fault_is_true() {
    let cases = [
        (
            "osmem",
            "GROWTH_UNSPLIT",
            "test-realloc-split-middle",
            "), should have split off the free block for it",
            "an earlier call",
        ),
        (
            "osmem",
            "GROWTH_UNSPLIT",
            "test-realloc-split-middle",
            "When a block has more room than its new size needs",
            "smallest free block",
        ),
        (
            "osmem",
            "CALLOC_MAPS_TOO_LATE",
            "test-calloc-no-preallocate",
            "4096 bytes or more with its 32-byte header",
            "block of 4096",
        ),
        (
            "osmem",
            "CALLOC_MAPS_TOO_EARLY",
            "test-calloc-arrays",
            "Only a request that takes 4096 bytes",
            "smallest free block",
        ),
        ("osmem", "SMALL_MAPPING_STAYS", "test-realloc-arrays", "kept the block where it is", "threshold"),
        (
            "osmem",
            "REALLOC_ZERO_GIVES_POINTER",
            "test-realloc-block-reuse",
            "Resizing a block to 0 frees it",
            "only marked free",
        ),
        ("osmem", "UNSPLIT_STAYS_FREE", "test-malloc-no-split", "returned this very address", "did not use"),
        ("osmem", "UNMAP_AT_PAYLOAD", "test-malloc-no-preallocate", "that is the payload's address", "call munmap"),
        (
            "smalloc-basic",
            "BLOCKS_OMIT_FREE",
            "test-statistics",
            "_num_allocated_blocks() is 3, not 4",
            "a split or a merge",
        ),
        (
            "smalloc-basic",
            "ALSO_SPLITS",
            "test-hole-used-whole",
            "that the rules leave to the live",
            "too small to be split",
        ),
        (
            "smalloc-buddy",
            "REALLOC_MERGES_ONCE",
            "test-buddy-realloc-levels",
            "did not grow into the free space below",
            "marked free",
        ),
        (
            "smalloc-buddy",
            "NO_ARENA_IF_REFUSED",
            "test-arena-first-refused",
            "makes the arena of 4194304 bytes, even if it is refused",
            "changes the heap",
        ),
        (
            "smalloc-buddy",
            "TAKES_UPPER_HALF",
            "test-buddy-halving",
            "returns HeapStart + 0xa0, not HeapStart + 0x20",
            "header seems",
        ),
        ("smalloc-buddy", "MERGES_ONCE", "test-buddy-merge-chain", "_num_free_blocks() is", "took the higher"),
        ("mymalloc-first-fit", "LABELS_IN_BYTES", "test-setup-print-heap", "printHeap() prints", "wrong list"),
        ("mymalloc-first-fit", "FAILS_SILENTLY", "failure-handling", "only the message is missing", "(void *)-1"),
        ("mymalloc-buddy", "SKIPS_LEVEL_0", "test-stats-free-blocks", "Total Free Partitions: 9", "likely:"),
        ("mymalloc-buddy", "SHORT_REGION", "test-alloc-whole-heap", "512 bytes past the break", "header"),
    ];
    for_all(cases, |(spec, defines, test, truth, falsehood)| {
        let place = Place::new();
        let source = match spec.split('-').next().unwrap() {
            "smalloc" => "smalloc.cpp".to_owned(),
            family => format!("{family}.c"),
        };
        place.library("a.so", &source, &format!("{} {defines}", spec_macro(spec)));
        // TAP has every finding of a test in full.
        let ran = place.sh(&format!("brkcheck check --allocator a.so --spec {spec} -j1 --format tap {test}"));
        ran.exits(1).says(truth).never_says(falsehood);
    });
}

/// `osmem.c`, with its `os_realloc` behind one that starts with these statements.
fn with_realloc(start: &str) -> Place {
    let place = Place::new();
    let wrapper = format!("void *os_realloc(void *old, size_t size) {{ {start} return honest(old, size); }}");
    place.write("osmem.c", format!("{}#undef os_realloc\n{wrapper}", osmem_source("os_realloc=honest")));
    place
}

#[test]
fn a_fault_that_only_the_probes_meet_is_no_unchecked_failure() {
    let place = with_realloc("if (old && size > 200000 && ((size_t *)old)[-4] == size) return NULL;");
    let result = place.check("failure-handling");
    assert!(result.has(Kind::NullOnValid) && !result.has(Kind::UncheckedFailure), "{:?}", result.findings());
}

#[test]
fn a_read_past_the_old_block_is_not_blamed_on_a_header() {
    let place = with_realloc("if (old) (void)((volatile char *)old)[size - 1];");
    place.write("far.c", "#include \"osmem.h\"\nint main(void) { os_realloc(os_malloc(8), 50000000); return 0; }\n");
    let result = place.check("far.c");
    let crash = result.finding(Kind::Crash);
    assert!(crash.message.contains("far from the heap"), "{crash:?}");
    assert!(crash.hint.as_ref().unwrap().contains("past the old block's 8 bytes"), "{crash:?}");
}

#[test]
fn a_mapping_is_called_unmapped_only_if_it_was() {
    let crash = |start: &str| {
        let place = with_realloc(start);
        let calls = "void *a = os_malloc(200000); os_realloc(a, 300000); os_realloc(0, 8);";
        place.write("twice.c", format!("#include \"osmem.h\"\nint main(void) {{ {calls} return 0; }}\n"));
        place.check("twice.c").finding(Kind::Crash).clone()
    };
    let kept = crash("static volatile char *kept; if (kept) (void)*kept; kept = old;");
    assert!(kept.hint.unwrap().starts_with("call 2 unmapped it"));
    let read_only = crash("*(char *)mmap(0, 4096, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) = 1;");
    assert!(read_only.message.contains("which does not allow that access"), "{read_only:?}");
}
