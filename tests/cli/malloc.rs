//! The spec `malloc`, its reference, and the options of a contract. `tests/allocators/malloc.toml` has each rule.

use crate::common::*;

const CRATE: &str = r#"
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

#[repr(align(16))]
struct Heap([u8; 1 << 20]);
static mut HEAP: Heap = Heap([0; 1 << 20]);
static USED: AtomicUsize = AtomicUsize::new(0);

#[no_mangle]
pub unsafe extern "C" fn malloc(size: usize) -> *mut u8 {
    (&raw mut HEAP).cast::<u8>().add(USED.fetch_add(size.next_multiple_of(UNIT), Relaxed))
}

#[no_mangle]
pub extern "C" fn free(_: *mut u8) {}
"#;

fn system_library(place: &Place, name: &str) -> String {
    place.ok(&format!("gcc -print-file-name={name}")).out.trim().into()
}

fn write_spec(place: &Place, contract: &str) {
    place.write("ours.toml", format!("version = 1\nextends = 'malloc'\n[contract]\n{contract}\n"));
}

#[test]
fn glibc_is_recognised_and_passes_without_ptrace() {
    let place = Place::new();
    let result = place.check(&format!("--allocator {} --backend in-process", system_library(&place, "libc.so.6")));
    assert_eq!((result.spec.as_str(), result.score), ("malloc", 100.0));
    assert_eq!(result.test("forced-schedules").status, Status::NotRun);
}

#[test]
#[ignore = "needs Debian's jemalloc and mimalloc"]
fn production_allocators_pass_under_both_backends() {
    let place = Place::new();
    for name in ["libc.so.6", "libjemalloc.so.2", "libmimalloc.so.2"] {
        for backend in ["ptrace", "in-process"] {
            let result = place.check(&format!("--allocator {} --backend {backend}", system_library(&place, name)));
            assert!(result.failed().is_empty(), "{name} under {backend}");
        }
    }
}

#[test]
#[ignore = "needs git and python3"]
fn the_reference_runs_real_programs() {
    let place = Place::new();
    let library = place.reference_library("malloc");
    place.write("a.c", "#include <stdio.h>\nint main(void) { puts(\"built\"); }\n");
    place.write(
        "a.py",
        "import concurrent.futures as f, json, os\n\
         work = lambda n: len(json.loads(json.dumps([str(i) * 300 for i in range(n)])))\n\
         print(sum(f.ThreadPoolExecutor(4).map(work, [2000] * 8)), 'libmalloc' in open('/proc/self/maps').read())\n",
    );
    let git = "git -c user.name=a -c user.email=a@example.com";
    let programs = format!(
        "gcc -O2 a.c && ./a.out && python3 a.py && git init -q && git add a.c && {git} commit -qm first && git gc -q \
         && git log --format=%s"
    );
    let output = place.ok(&format!("export LD_PRELOAD=$PWD/{library}; {programs}"));
    assert_eq!((output.out.as_str(), output.err.as_str()), ("built\n16000 True\nfirst\n", ""));
}

#[test]
fn a_saved_failure_shows_under_ld_preload_and_only_with_the_fault() {
    let place = Place::new();
    place.library("good.so", "malloc.c", "");
    for fault in ["USABLE_TOO_SMALL", "IGNORES_ALIGNMENT", "UNCHECKED_PRODUCT"] {
        place.library("bad.so", "malloc.c", fault);
        place.ok(&format!("! brkcheck fuzz --allocator bad.so --runs 50 -j1 --out {fault}"));
        place.ok(&format!(
            "for saved in {fault}/*.c; do gcc -fno-builtin -Wall -Wextra -Werror -Wno-alloc-size-larger-than $saved && LD_PRELOAD=./good.so ./a.out \
             && brkcheck check --allocator good.so $saved && ! brkcheck check --allocator bad.so $saved || exit 1; done"
        ));
        // A block may be aligned by chance.
        if fault != "IGNORES_ALIGNMENT" {
            place.ok("! LD_PRELOAD=./bad.so ./a.out");
        }
    }
}

#[test]
fn misaligned_blocks_and_a_missing_calloc_hide_no_other_fault() {
    let place = Place::new();
    place.library("a.so", "malloc.c", "ALIGNS_TO_8 NO_CALLOC ONLY_FOUR UNCHECKED_SIZE NO_LOCK");
    let result = place.check("--allocator a.so extreme-sizes test-threads");
    assert!(result.has(Kind::SizeOverflow) && result.has(Kind::Race) && !result.has(Kind::Misaligned));
}

#[test]
fn each_option_of_a_contract_passes_the_reference_and_fails_an_allocator_without_it() {
    let place = Place::new();
    place.library("plain.so", "malloc.c", "");
    place.library("null.so", "malloc.c", "ZERO_IS_NULL");
    for (option, test, library) in [
        ("zero_size = 'null'", "promises", "plain.so"),
        ("zero_size = 'pointer'", "promises", "null.so"),
        ("zero_fill = true", "promises", "plain.so"),
        ("bad_free = 'ignored'", "bad-frees", "plain.so"),
        ("bad_free = 'error'", "bad-frees", "plain.so"),
        ("bad_free = 'abort'", "bad-frees", "plain.so"),
    ] {
        write_spec(&place, option);
        assert!(place.check(&format!("--spec ours.toml {test}")).failed().is_empty(), "{option}");
        assert_eq!(place.check(&format!("--spec ours.toml --allocator {library} {test}")).failed(), [test], "{option}");
    }
    write_spec(&place, "threads = false");
    assert!(!place.ok("brkcheck check --spec ours.toml --list").out.contains("threads"));
}

#[test]
#[ignore = "slow: it runs cargo"]
fn a_crate_is_built_in_a_copy() {
    let place = Place::new();
    place.write("mine/Cargo.toml", "[package]\nname = 'mine'\nversion = '0.1.0'\n[lib]\ncrate-type = ['cdylib']\n");
    place.write("mine/src/lib.rs", format!("const UNIT: usize = 16;{CRATE}"));
    place.check("--allocator mine test-malloc-small").assert_flawless();
    assert_eq!(place.ok("ls mine").out, "Cargo.toml\nsrc\n");

    place.write("mine/src/lib.rs", format!("const UNIT: usize = 8;{CRATE}"));
    assert!(place.check("--allocator mine/Cargo.toml test-malloc-small").has(Kind::Misaligned));
    place.write("mine/src/lib.rs", CRATE);
    assert!(place.check("--allocator mine test-malloc-small").has(Kind::BuildError));
}

#[test]
#[ignore = "slow: it checks a kit and grades two submissions"]
fn a_kit_starts_at_no_points_and_a_class_is_graded() {
    let place = Place::new();
    place.ok("brkcheck export --spec malloc --out kit && make -C kit all programs");
    assert_eq!(place.check("--allocator kit/src").score, 0.0);
    place.write_parts("malloc.c", &[("class/right/malloc.c", ""), ("class/wrong/malloc.c", "UNCHECKED_PRODUCT")]);
    let grades = place.ok("brkcheck grade class --out graded >&2 && cut -d, -f1,2 graded/grades.csv").out;
    assert_eq!(grades.split_whitespace().collect::<Vec<_>>(), ["student,score", "right,100", "wrong,94"]);
}

#[test]
fn sources_are_found_from_their_own_folder_among_test_programs() {
    let place = Place::new();
    place.write_parts("malloc.c", &[("src/heap.c", "NO_CALLOC")]);
    let front = "void *malloc(unsigned long), *memset(void *, int, unsigned long);\n\
                 static void *cleared(unsigned long n, unsigned long size) { return memset(malloc(n * size), 0, n * size); }\n\
                 void *calloc(unsigned long, unsigned long) __attribute__((alias(\"cleared\")));\n";
    place.write("src/core/front.c", front);
    for name in ["src/one.c", "src/two.c"] {
        place.write(name, "int main(void) { return 0; }\n");
    }
    let result = place.check("test-calloc-zeroes");
    assert_eq!(result.spec, "malloc");
    result.assert_flawless();
}

#[test]
fn a_failed_assertion_is_not_taken_for_a_call_that_allocates() {
    let place = Place::new();
    place.library("a.so", "malloc.c", "ASSERTS_SMALL");
    let result = place.check("--allocator a.so test-realloc-null");
    assert!(result.has(Kind::Assertion) && !result.has(Kind::ForbiddenCall));
}

#[test]
fn the_labs_reference_takes_its_memory_from_the_programs_memlib() {
    let place = Place::new();
    place.reference_library("malloclab");
    place.write(
        "driver.c",
        "int mm_init(); char *mm_malloc(long); static char heap[4096], *top = heap;\n\
         void *mem_sbrk(long by) { top += by; return top - by; }\n\
         int main(void) { mm_init(1L, 1L); char *block = mm_malloc(100); return !(block > heap && block + 100 <= top); }\n",
    );
    place.ok("gcc -std=gnu17 driver.c -Lmalloclab -lmalloclab && LD_LIBRARY_PATH=malloclab ./a.out");
}
