//! Submissions as students hand them in, and as their tools build and save them.

use crate::common::*;

/// Uses the header of the course's tests, which was not handed in.
const LEFT_OVER_TEST: &str = r#"#include "../tests/snippets/test-utils.h"
int main(void)
{
	mock_preallocate();
	for (int i = 0; i < NUM_SZ_SM; i++)
		taint(os_malloc_checked(inc_sz_sm[i] + MULT_KB), 1);
	_putchar('.');
}
"#;

/// Paths and contents.
type Files = Vec<(&'static str, Vec<u8>)>;

/// The source, handed in with each layout that real submissions have.
pub fn layouts(source: &str) -> Vec<Files> {
    let with = |start: &str| format!("{start}\n{source}").into_bytes();
    let plain = || source.as_bytes().to_vec();
    let text = |text: &str| text.as_bytes().to_vec();
    vec![
        vec![("src/osmem.c", with("#include \"osmem.h\"\nvoid show(void) { printf(\"%d\", 1); }"))],
        vec![
            ("osmem.c", with("#include \"../utils/osmem.h\"\n#include \"osmem.h\"")),
            ("Makefile", text("all:\n\ttouch ran\n")),
        ],
        vec![("osmem.c", plain()), ("main.c", text(LEFT_OVER_TEST)), ("Makefile", text("SRCS = osmem.c main.c\n"))],
        vec![("notes/osmem.c", text(&"int of_another_assignment;\n".repeat(40))), ("lab/4/osmem.c", plain())],
        vec![("hw1/main.c", text("int main(void) {")), ("hw2/allocator/osmem.c", plain())],
        vec![
            (
                "src/osmem.c",
                with("int helper(void);\n__attribute__((constructor)) static void use(void) { helper(); }"),
            ),
            ("src/more.c", text("int helper(void) { return 1; }\nint main(void) { return 0; }")),
        ],
        vec![
            ("src/osmem.c", with("#include \"osmem.h\"\n#include \"printf.h\"\nint x = THEIRS;")),
            ("utils/osmem.h", text("#define THEIRS 1\n")),
        ],
        vec![
            ("src/osmem.c", plain()),
            ("src/printf.c", text("int printf_(void) { return 0; }")),
            ("utils/printf.c", text("int printf_(void) { return 1; }")),
        ],
        vec![
            ("src/osmem.c", plain()),
            ("src/libosmem.so", text("stale")),
            ("src/osmem.o", text("stale")),
            ("src.zip", text("stale")),
            ("src/._osmem.c", text("\0")),
            ("__MACOSX/osmem.c", text("\0")),
        ],
        vec![
            ("osmem.c", with("#include \"shared.h\"\nlong *pointer(int *p) { return p; }")),
            ("two.c", text("#include \"shared.h\"")),
            ("shared.h", text("int global;")),
        ],
        vec![
            ("osmem.c", plain()),
            (
                "slow.c",
                text(
                    "void *memcpy(void *to, const void *from, unsigned long n) { while (n--) ((volatile char *)to)[n] \
                     = ((const char *)from)[n]; return to; }",
                ),
            ),
        ],
        vec![
            ("src/osmem.c", plain()),
            ("tests/ref/test-all.ref", text("+++ exited (status 0) +++\n")),
            ("tests/snippets/test-all.c", text("int main(void) { return 1; }")),
        ],
        vec![("osmem.c", plain()), ("osmem_old.c", plain()), ("Makefile", text("SRCS = osmem.c\n"))],
        vec![("osmem.c", text("#include \"body.c\"\n")), ("body.c", plain())],
        vec![("my folder: é/osmem.c", utf16(&source.replace('\n', "\r\n")))],
        vec![("osmem.c", [text("\u{feff}"), source.replace('\n', "\r\n").into_bytes()].concat())],
        vec![("solution.c", plain())],
        vec![("osmem.c", with("double log2(double), (*used)(double) = log2;"))],
        vec![("osmem.c", with("unsigned long header_size = 5, functions, in_call; int record(void) { return 1; }"))],
    ]
}

#[test]
fn every_layout_gets_full_marks_and_nothing_is_written_into_it() {
    for_all(layouts(&osmem_source("")), |files| {
        let place = Place::new();
        for (path, contents) in files {
            place.write(&format!("hw/{path}"), contents);
        }
        let listing = || place.ok("find . -printf '%p %s %T@\n' | sort").says("./hw/").out;
        let before = listing();
        let result = place.check("-d --allocator hw");
        assert_eq!(result.score, 90.0, "{before}{:#?}", result.complaints());
        assert_eq!(listing(), before);
        assert_eq!(place.temporary_files(), 0);
    });
}

#[test]
fn the_allocator_is_found_from_any_folder_of_a_checkout_and_in_archives() {
    let place = Place::new();
    place.write("hw/src/osmem.c", osmem_source("FIRST_FIT"));
    place.ok("mkdir hw/tests && tar czf hw.tar.gz hw && tar cf nested.tar hw.tar.gz");
    let expected = place.check("-d --allocator hw/src/osmem.c").score;
    // Neither the reference's score, nor that of a build that failed.
    assert!(0.0 < expected && expected < 90.0, "{expected}");
    for start in
        ["cd hw &&", "cd hw/src &&", "cd hw/tests &&", "SRC_PATH=hw/src", "SRC_PATH=hw.tar.gz", "SRC_PATH=nested.tar"]
    {
        let result: Check = place.sh(&format!("{start} brkcheck check -d --format json")).exits(1).json();
        assert_eq!(result.score, expected, "{start}");
    }
}

fn every_build_passes(compiler: &str) {
    let flags = [
        "-O0",
        "-O1",
        "-O2",
        "-O3",
        "-Os -s",
        "-O2 -Wl,-z,now",
        "-O2 -fno-plt",
        "-O2 -fcf-protection",
        "-O2 -flto -fstack-protector-all",
    ];
    for_all(flags, |flags| {
        let place = Place::new();
        place.ok(&format!("{compiler} -shared -fPIC {flags} \"$REPO/tests/allocators/osmem.c\" -o 'lib: é.so'"));
        place.write("osmem.c", osmem_source(""));
        place.ok(&format!("CC={compiler} CFLAGS='{flags}' brkcheck check -d")).says("90/100");
        place.check("-d --allocator 'lib: é.so'").assert_score(90.0);
    });
}

#[test]
#[ignore = "slow: builds with each set of flags"]
fn any_way_of_building_with_gcc_gives_the_same_logs() {
    every_build_passes("gcc");
}

#[test]
#[ignore = "needs clang"]
fn any_way_of_building_with_clang_gives_the_same_logs() {
    every_build_passes("clang");
}

#[test]
#[ignore = "slow: a full check, and two searches for races"]
fn an_indirect_function_is_judged_by_what_it_resolves_to() {
    let place = Place::new();
    place.library("a.so", "indirect.c", "");
    place.ok("brkcheck check --allocator a.so").says("90/100");
    let threads = "brkcheck check --allocator a.so --spec mymalloc-threads test-thread-safety";
    place.library("a.so", "indirect.c", "SPEC_THREADS");
    place.ok(threads);
    place.library("a.so", "indirect.c", "SPEC_THREADS NO_LOCK");
    place.sh(threads).exits(1).says("mymalloc(8) was paused");
}

#[test]
fn the_cache_is_shared_and_survives_damage() {
    let place = Place::with_own_cache();
    place.write("osmem.c", osmem_source(""));
    place.ok("brkcheck check -d & other=$!; brkcheck check -d && wait $other");
    let entries = || place.ok("cksum ../cache/*").out;
    let before = entries();
    place.ok("for entry in ../cache/*; do printf damage | dd of=$entry bs=1 seek=900 conv=notrunc; done");
    assert_ne!(entries(), before);
    place.ok("brkcheck check -d");
    assert_eq!(entries(), before);
    place.ok("BRKCHECK_CACHE=/proc/none brkcheck check -d");
    place.write("osmem.c", osmem_source("FIRST_FIT"));
    place.sh("brkcheck check -d").exits(1);
}
