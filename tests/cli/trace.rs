//! `trace`, on programs that know nothing of brkcheck.

use crate::common::*;
use serde_json::Value;

fn counts(place: &Place, arguments: &str) -> Value {
    place
        .ok(&format!("brkcheck trace --count --format json -o counts.json {arguments} >/dev/null && cat counts.json"))
        .json()
}

fn with_workload() -> Place {
    let place = Place::new();
    place.program("workload", "");
    place
}

#[test]
fn a_snippet_linked_in_any_way_gives_its_reference_log() {
    let place = Place::new();
    place.ok("brkcheck export --for library --out .");
    let log = std::fs::read_to_string(repository("ref/osmem/test-all.ref")).unwrap();
    for flags in ["-O0", "-O3 -s", "-no-pie -fno-pie", "-Wl,-z,now -fno-plt", "-fcf-protection"] {
        place.ok(&format!("gcc {flags} \"$REPO/snippets/osmem/test-all.c\" -o test -L. -losmem -Wl,-rpath,$PWD"));
        assert_eq!(place.ok("brkcheck trace -- ./test").err, log, "{flags}");
    }
    place.library("'other: one.so'", "osmem.c", "NO_PREALLOCATE");
    assert_ne!(place.ok("brkcheck trace --allocator 'other: one.so' -- ./test").says("os_malloc").err, log);
    // Sources are built, however much their folder's name looks like a library's.
    place.write("my.solution/osmem.c", osmem_source("NO_PREALLOCATE"));
    let traced =
        |allocator| place.ok(&format!("brkcheck trace -o log --allocator {allocator} -- ./test && cat log")).out;
    assert_eq!(traced("my.solution"), traced("'other: one.so'"));
}

#[test]
fn input_output_signals_and_status_pass_through() {
    let place = Place::new();
    let ran = place.sh("echo in | brkcheck trace -o log -- sh -c 'cat; echo err >&2; exit 7'").exits(7);
    assert_eq!((&ran.out[..], &ran.err[..]), ("in\n", "err\n"));
    assert!(place.read("log").ends_with("+++ exited (status 7) +++\n"));
    place
        .ok("brkcheck trace -o log -- sh -c 'trap \"echo caught\" USR1 40; kill -USR1 $$; kill -40 $$'")
        .says("caught\ncaught\n");
    place.ok("brkcheck trace -o log -- sh -c 'kill -TERM $$'; echo status $?").says("status 143");
    assert!(place.read("log").ends_with("+++ killed by SIGTERM +++\n"));
    assert_eq!(place.ok("brkcheck trace -o log -- env | sort").out, place.ok("env | sort").out);
    place.sh("brkcheck trace -- no-such-program").exits(2);
    place.sh("brkcheck trace -o log --timeout 0.2 -- sleep 100").exits(1).says("time limit");
}

#[test]
fn no_call_is_lost_across_the_ring_forks_or_an_empty_environment() {
    let place = with_workload();
    assert_eq!(
        counts(&place, "-- ./workload calls 10000000")["calls"],
        serde_json::json!({"malloc": 5_000_000, "free": 5_000_000})
    );
    assert_eq!(counts(&place, "-- ./workload forks 300")["calls"]["malloc"], 300 * 50);
    assert!(counts(&place, "-- env -i ./workload calls 20000")["calls"]["malloc"].as_u64() >= Some(10_000));
}

#[test]
fn each_syscall_goes_to_its_own_threads_call() {
    let place = with_workload();
    place.ok("brkcheck trace -o log -- ./workload threads 300");
    let log = place.read("log");
    let lines: Vec<_> = log.lines().collect();
    let number = |line: &str, place: usize| line.split('\'').nth(2 * place + 1).unwrap().parse::<u64>().unwrap();
    let mallocs: Vec<_> = (0..lines.len()).filter(|&index| lines[index].contains("malloc (")).collect();
    assert_eq!(mallocs.len(), 8 * 300);
    for index in mallocs {
        assert_eq!(number(lines[index + 1], 1), number(lines[index], 0) + 4096, "{}", lines[index]);
        assert!(!lines[index + 2].contains("  m"));
    }
}

#[test]
fn the_table_has_bytes_and_causes_and_a_budget_shows_who_broke_it() {
    let place = with_workload();
    let result = counts(&place, "-- ./workload calls 14");
    let asked: u64 = (0..7).map(|index| 16 + index * 24).sum();
    assert_eq!(
        [
            &result["requested_bytes"],
            &result["peak_live_bytes"],
            &result["peak_kernel_bytes"],
            &result["syscalls"]["brk"]
        ],
        [asked, asked, 0x21000, 2]
    );
    place
        .ok("brkcheck trace --count --expect 'brk<=2,mmap=0' -- ./workload calls 14")
        .says("malloc(16)")
        .says("1 call: 2 brk");
    place
        .sh("brkcheck trace --count --expect 'mmap<=10' -- ./workload threads 5")
        .exits(1)
        .says("40 mmap calls, and the budget is mmap<=10")
        .says("  mmap (['0', '");
    place.sh("brkcheck trace --expect 'brk<=2;mmap=0' -- true").exits(2).says("brk<=2;mmap=0\n          ^");
}

#[test]
fn calls_that_cannot_be_seen_are_named_and_their_syscalls_still_counted() {
    let place = Place::new();
    place.program("workload", "-static");
    place.ok("brkcheck trace --count -- ./workload calls 10").says("linked statically");
    assert!(counts(&place, "-- ./workload syscalls 20")["outside"]["munmap"] == 10);
    place
        .ok("gcc \"$REPO/snippets/osmem/test-all.c\" \"$REPO/tests/allocators/osmem.c\" -o inside && brkcheck trace \
             -- ./inside")
        .says("compiled into inside");
    place.library("libindirect.so", "indirect.c", "");
    place.ok("gcc \"$REPO/snippets/osmem/test-all.c\" -o indirect -L. -lindirect -Wl,-rpath,$PWD");
    place.ok("brkcheck trace -- ./indirect").says("calls to os_malloc, which libindirect.so picks at run time");
}

#[test]
#[ignore = "needs strace, python3, jemalloc and mimalloc"]
fn inside_and_outside_add_up_to_straces_counts() {
    let place = with_workload();
    place.ok("brkcheck export --for library --out . && seq 200000 | rev >lines");
    place.ok("for source in \"$REPO\"/snippets/osmem/*.c; do gcc $source -o $(basename $source .c) -L. -losmem \
              -Wl,-rpath,$PWD; done");
    let programs = [
        "sort --parallel=1 lines",
        "/usr/bin/python3 -c 'print(len(list(range(10**6))))'",
        "gcc -O2 -c \"$REPO/tests/allocators/osmem.c\"",
        "./workload threads 200",
        "./workload forks 20",
    ];
    let snippets = place.ok("ls ./test-*").out;
    let plain = programs.into_iter().chain(snippets.lines()).map(|program| (None, program));
    let preloaded = ["libjemalloc.so.2", "libmimalloc.so.2"]
        .map(|name| (Some(format!("/usr/lib/x86_64-linux-gnu/{name}")), "./workload mixed 3000"));
    for (library, program) in plain.chain(preloaded) {
        // Where the kernel puts things changes some programs' own counts.
        let ours = place
            .ok(&format!(
                "setarch -R brkcheck trace --count --format json -o counts.json {} -- {program} >/dev/null && cat \
                 counts.json",
                library.as_ref().map_or(String::new(), |path| format!("--allocator {path}"))
            ))
            .json();
        let theirs = place
            .ok(&format!(
                "setarch -R strace -f -c -U name,calls -o table {} {program} >/dev/null && cat table",
                library.as_ref().map_or(String::new(), |path| format!("-E LD_PRELOAD={path}"))
            ))
            .out;
        assert!(!ours["calls"].as_object().unwrap().is_empty(), "{program}");
        for name in ["brk", "mmap", "munmap", "mremap", "madvise", "mprotect"] {
            let counted =
                theirs.lines().find_map(|line| line.trim().strip_prefix(name)?.trim().parse().ok()).unwrap_or(0);
            assert_eq!(
                ours["syscalls"][name].as_u64().unwrap() + ours["outside"][name].as_u64().unwrap(),
                counted,
                "{name} in {program} with {library:?}"
            );
        }
    }
}
