//! A score is the same with every compiler, wherever that is installed.

use crate::common::*;

const TEST: &str = "test-malloc-no-preallocate";

/// Each has a name, its Makefile's flags, and a function `holds` that gives 1 when gcc 12 builds it on x86-64.
const C_HABITS: [(&str, &str, &str); 10] = [
    ("old-c", "-Werror", "static count; int other(typo); holds() { return later(1); } int later(n) { return n; }"),
    ("returns", "", "void a(void) { return NULL; } int b(void) { return; } int holds(void) { a(); b(); return 1; }"),
    (
        "pointers",
        "",
        "int one(char *p) { return !p; } int holds(void) { long n = NULL; int *p = n; char *q = p; \
         int (*f)(void *) = one; return f(q); }",
    ),
    (
        "keywords",
        "",
        "int same(); int holds(void) { return same(1); } int same(int nullptr) { int constexpr = nullptr; return constexpr; }",
    ),
    ("signed", "", "int holds(void) { volatile char mark = -1; return mark < 0; }"),
    (
        "unions",
        "",
        "void soil(void) { volatile long junk[32]; for (int i = 0; i < 32; i++) junk[i] = -1; } \
         int is_clear(void) { union { char first; long all[4]; } u = {0}; return !u.all[0] && !u.all[3]; } \
         int holds(void) { soil(); return is_clear(); }",
    ),
    (
        "aliases",
        "-O2",
        "__attribute__((noinline)) static int both(int *a, short *b) { *a = 0; *b = 1; return *a; } \
         int holds(void) { int word; void *volatile at = &word; return both(at, at); }",
    ),
    (
        "wraps",
        "-O2",
        "int holds(void) { char *volatile start = (char *)64; volatile size_t huge = -8; char *at = start; \
         return at + huge < at; }",
    ),
    ("last-call", "", "int one(void) { return 1; } int holds(void) { one(); }"),
    ("nested", "", "int holds(void) { int inner(void) { return 1; } return inner(); }"),
];

const CPP_HABITS: [(&str, &str, &str); 7] = [
    ("no-return", "", "int n; void *count() { n++; } int holds() { count(); return n; }"),
    ("no-return-optimised", "-O2", "int n; bool count() { n++; } int holds() { count(); return n; }"),
    (
        "stream",
        "",
        "#include <iostream>\nint holds() { try { throw uintptr_t(1); } catch (uintptr_t n) { return n; } }",
    ),
    ("no-header", "", "int holds() { return std::min<uint8_t>(1, std::numeric_limits<char>::max()); }"),
    ("keywords", "", "int holds() { register int concept = 1, requires = concept; return requires; }"),
    ("void-arithmetic", "", "int holds() { void *at = &at; return (char *)(at + 1) - (char *)at; }"),
    (
        "past-the-end",
        "",
        "#include <array>\nstd::array<int, 2> lists; int holds() { return &lists[2] == lists.end(); }",
    ),
];

/// The habits for which clang hands over to gcc.
const ONLY_FOR_GCC: [&str; 7] =
    ["old-c", "returns", "last-call", "nested", "no-return", "no-return-optimised", "void-arithmetic"];

/// A correct allocator that also has the habit, and dies as it loads unless that works.
fn write_habit(place: &Place, file: &str, allocator: &str, (name, flags, habit): (&str, &str, &str)) {
    let start = "__attribute__((constructor)) static void start(void) { if (holds() != 1) __builtin_trap(); }";
    place.write(&format!("{name}/{file}"), format!("{allocator}\n{habit}\n{start}\n"));
    place.write(&format!("{name}/Makefile"), format!("all:\n\tcc {flags} -shared {file} -o lib.so\n"));
}

fn habits_cost_nothing(setting: &str) {
    let passes = |place: &Place, name: &str, arguments: &str| {
        let ran = place.ok(&format!("{setting} brkcheck check --allocator {name} {arguments}"));
        if !setting.contains("=clang") || !ONLY_FOR_GCC.contains(&name) {
            ran.never_says("built with gcc");
        }
    };
    for_all(C_HABITS, |habit| {
        let place = Place::new();
        write_habit(&place, "osmem.c", &osmem_source(""), habit);
        passes(&place, habit.0, TEST);
    });
    for_all(CPP_HABITS, |habit| {
        let place = Place::new();
        write_habit(&place, "malloc_1.cpp", NAIVE, habit);
        passes(&place, habit.0, "-d --spec smalloc-naive");
    });
}

fn write_script(place: &Place, path: &str, body: &str) {
    place.write(path, format!("#!/bin/sh\n{body}\n"));
    place.ok(&format!("chmod +x '{path}'"));
}

#[test]
fn a_wrapper_reads_what_it_needs_and_nothing_beside_it() {
    let place = Place::with_own_cache();
    let site = place.path("my site").display().to_string();
    write_script(&place, "my site/bin/cc", ". \"$SITE/settings\"\nexec \"$SITE/real/cc\" \"$@\"");
    write_script(&place, "my site/real/cc", "exec $REAL \"$@\"");
    place.write("my site/settings", "export REAL=gcc\n");
    let check = format!("SITE='{site}' CC='{site}/bin/cc' brkcheck check --allocator hw {TEST}");
    place.write("hw/osmem.c", osmem_source(""));
    place.ok(&check);

    for other in ["share/osmem.c", "real/osmem.c"] {
        place.write(&format!("my site/{other}"), osmem_source(""));
        place.write("hw/osmem.c", format!("#include \"{site}/{other}\"\n"));
        place.sh(&check).exits(1).says("Permission denied");
    }

    // What was learnt and built through the wrapper lasts only while its files do.
    place.write("hw/osmem.c", osmem_source(""));
    place.write("my site/settings", "export REAL=false\n");
    place.sh(&check).exits(3).says("cannot build even an empty library");
}

#[test]
fn a_wrapper_that_the_sandbox_stops_is_the_machines_fault() {
    let place = Place::new();
    write_script(&place, "../cc", &format!("echo >>'{}' || exit 1\nexec gcc \"$@\"", place.path("../log").display()));
    place.write("osmem.c", osmem_source(""));
    place.sh(&format!("CC=../cc brkcheck check {TEST}")).exits(3).says("works by itself, but not in the sandbox");
}

#[test]
fn a_library_that_the_machine_lacks_is_no_build_error() {
    let place = Place::new();
    place.write("osmem.c", osmem_source(""));
    place.ok(
        "gcc -shared -xc /dev/null -o libgone.so && gcc -shared -fPIC osmem.c -Wl,--no-as-needed -L. -lgone -o a.so",
    );
    place.sh(&format!("brkcheck check --allocator a.so {TEST}")).exits(3).says("lacks a library").says("libgone.so");
}

#[test]
fn a_standard_too_new_for_the_compiler_is_no_zero() {
    let place = Place::new();
    place.write("osmem.c", "newer syntax\n");
    place.write("Makefile", "all:\n\tcc -std=c2z -shared osmem.c -o libosmem.so\n");
    place.sh(&format!("brkcheck check {TEST}")).exits(3).says("refuses the Makefile's -std=c2z");
}

#[test]
fn the_optimiser_does_not_make_calloc_call_itself() {
    let place = Place::new();
    let body = "void *block = malloc(count * size); if (block) memset(block, 0, count * size); return block;";
    let malloc = "__attribute__((noinline)) void *malloc(size_t size) { return sbrk((size + 15) & -16ul); }";
    let headers = "#include <string.h>\n#include <unistd.h>\n";
    place.write("malloc.c", format!("{headers}{malloc}\nvoid *calloc(size_t count, size_t size) {{ {body} }}\n"));
    place.write("Makefile", "all:\n\tcc -O2 -shared malloc.c -o libmalloc.so\n");
    place.write("one.rep", "0\n1\n1\n1\nc 0 4 8\n");
    place.ok("brkcheck replay one.rep --spec malloc --allocator .");
}

#[test]
#[ignore = "slow: builds each habit"]
fn old_habits_cost_nothing() {
    habits_cost_nothing("");
    // As on a distribution or a processor with other defaults.
    let place = Place::new();
    for (name, real) in [("cc", "gcc"), ("c++", "g++")] {
        let defaults = "-funsigned-char -fno-common -std=c++20 -D_GLIBCXX_ASSERTIONS -Werror=int-conversion";
        write_script(&place, name, &format!("exec {real} {defaults} \"$@\""));
    }
    habits_cost_nothing(&format!("CC={0}/cc CXX={0}/c++", place.path("").display()));
}

/// `scripts/test-compilers.sh` installs the new gcc, and runs these.
mod other_compilers {
    use super::*;

    fn settings() -> [String; 2] {
        let named = |variable| std::env::var(variable).expect("NEW_GCC and NEW_GXX name gcc 15 or later");
        [format!("CC='{}' CXX='{}'", named("NEW_GCC"), named("NEW_GXX")), "CC=clang CXX=clang++".into()]
    }

    #[test]
    #[ignore = "needs a new gcc, and clang"]
    fn take_old_habits() {
        for setting in settings() {
            habits_cost_nothing(&setting);
            Place::new().ok(&format!("{setting} brkcheck doctor")).never_says("lacking C++");
        }
    }

    #[test]
    #[ignore = "needs a new gcc, and clang"]
    fn give_correct_and_faulty_allocators_the_same_verdicts() {
        let cases = [
            ("osmem", "osmem.c", "osmem.c", ""),
            ("osmem", "osmem.c", "osmem.c", "-DFIRST_FIT"),
            ("osmem", "osmem.c", "osmem.c", "-DPREALLOCATE_PLUS_HEADER -O2"),
            ("smalloc-buddy", "smalloc.cpp", "malloc_3.cpp", ""),
            ("smalloc-best-fit", "smalloc.cpp", "malloc_3.cpp", "-O2"),
            ("mymalloc-buddy", "mymalloc.c", "ex3.c", ""),
            ("mymalloc-threads", "mymalloc.c", "ex5.c", ""),
            ("malloc", "malloc.c", "malloc.c", "-O2"),
        ];
        for_all(cases, |(spec, source, name, flags)| {
            let place = Place::new();
            place
                .ok(&format!("cp -r \"$REPO/tests/allocators/\"*/ . && cp \"$REPO/tests/allocators/{source}\" {name}"));
            let define = if spec.contains('-') { format!("-D{}", spec_macro(spec)) } else { String::new() };
            let verdicts = |setting: &str| {
                let check = format!("brkcheck check -d --format json --spec {spec} --allocator {name}");
                let result: Check = place.sh(&format!("{setting} CFLAGS='{define} {flags}' {check}")).json();
                (result.score, result.failed().join(" "))
            };
            let expected = verdicts("");
            assert!(expected.0 > 0.0 || flags.contains("-D"));
            assert_eq!(expected.1.is_empty(), !flags.contains("-D"));
            for setting in settings() {
                assert_eq!(verdicts(&setting), expected, "{setting}");
            }
        });
    }
}
