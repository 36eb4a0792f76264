//! `trace`, on programs that know nothing of brkcheck.

use crate::common::*;

#[track_caller]
fn counts(place: &Place, arguments: &str) -> Trace {
    place.ok(&format!("brkcheck trace --count --format json -o counts.json {arguments}"));
    place.read_json("counts.json")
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
    let log = read_repository("ref/osmem/test-all.ref");
    for flags in ["-O0", "-O3 -s", "-no-pie -fno-pie", "-Wl,-z,now -fno-plt", "-fcf-protection"] {
        place.ok(&format!("gcc {flags} \"$REPO/snippets/osmem/test-all.c\" -o test -L. -losmem -Wl,-rpath,$PWD"));
        assert_eq!(place.ok("brkcheck trace -- ./test").err, log, "{flags}");
    }
    place.library("other: one.so", "osmem.c", "NO_PREALLOCATE");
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
    assert_eq!([ran.out, ran.err], ["in\n", "err\n"]);
    assert!(place.read("log").ends_with("+++ exited (status 7) +++\n"));
    place
        .ok("brkcheck trace -o log -- sh -c 'trap \"echo caught\" USR1 40; kill -USR1 $$; kill -40 $$'")
        .says("caught\ncaught\n");
    place.ok("brkcheck trace -o log -- sh -c 'kill -TERM $$'; echo status $?").says("status 143");
    assert!(place.read("log").ends_with("+++ killed by SIGTERM +++\n"));
    assert_eq!(place.ok("brkcheck trace -o log -- env | sort").says("PATH=").out, place.ok("env | sort").out);
    place.sh("brkcheck trace -- no-such-program").exits(2);
    place.sh("brkcheck trace -o log --timeout 0.2 -- sleep 100").exits(1).says("time limit");
}

fn no_call_is_lost(pairs: u64, forks: u64) {
    let place = with_workload();
    let calls = counts(&place, &format!("-- ./workload calls {}", 2 * pairs)).calls;
    assert_eq!(calls, Counts::from([("malloc".into(), pairs), ("free".into(), pairs)]));
    assert_eq!(counts(&place, &format!("-- ./workload forks {forks}")).calls["malloc"], forks * 50);
    assert!(counts(&place, "-- env -i ./workload calls 20000").calls["malloc"] >= 10_000);
}

#[test]
fn no_call_is_lost_across_the_ring_forks_or_an_empty_environment() {
    no_call_is_lost(200_000, 30);
}

#[test]
#[ignore = "slow: follows ten million calls"]
fn no_call_is_lost_in_a_long_run() {
    no_call_is_lost(5_000_000, 300);
}

#[test]
fn each_syscall_goes_to_its_own_threads_call() {
    let place = with_workload();
    place.ok("brkcheck trace -o log -- ./workload threads 300");
    let log = place.read("log");
    let lines: Vec<_> = log.lines().collect();
    let argument = |line: &str, index: usize| line.split('\'').nth(2 * index + 1).unwrap().parse::<u64>().unwrap();
    let mallocs: Vec<_> = (0..lines.len()).filter(|&index| lines[index].contains("malloc (")).collect();
    assert_eq!(mallocs.len(), 8 * 300);
    for index in mallocs {
        assert_eq!(argument(lines[index + 1], 1), argument(lines[index], 0) + 4096, "{}", lines[index]);
        assert!(!lines[index + 2].contains("  m"));
    }
}

#[test]
fn the_table_has_bytes_and_causes_and_a_budget_shows_who_broke_it() {
    let place = with_workload();
    let result = counts(&place, "-- ./workload calls 14");
    let asked: u64 = (0..7).map(|index| 16 + index * 24).sum();
    assert_eq!(result.requested_bytes, asked);
    assert_eq!(result.peak_live_bytes, asked);
    assert_eq!(result.peak_kernel_bytes, 0x21000);
    assert_eq!(result.syscalls["brk"], 2);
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
    assert_eq!(counts(&place, "-- ./workload syscalls 20").outside["munmap"], 10);
    place.ok("gcc \"$REPO/snippets/osmem/test-all.c\" \"$REPO/tests/allocators/osmem.c\" -o inside");
    place.ok("brkcheck trace -- ./inside").says("compiled into inside");
    place.library("libindirect.so", "indirect.c", "");
    place.ok("gcc \"$REPO/snippets/osmem/test-all.c\" -o indirect -L. -lindirect -Wl,-rpath,$PWD");
    place.ok("brkcheck trace -- ./indirect").says("calls to os_malloc, which libindirect.so picks at run time");
}

/// Compares the counts of a program, with the library preloaded if one is given.
fn assert_same_counts_as_strace(place: &Place, program: &str, library: Option<&str>) {
    let our_option = library.map_or(String::new(), |path| format!("--allocator {path}"));
    let their_option = library.map_or(String::new(), |path| format!("-E LD_PRELOAD={path}"));
    // Some programs' own counts depend on where the kernel puts things, and on timers that give memory back.
    let steady = "MALLOC_CONF=dirty_decay_ms:-1 MIMALLOC_ALLOW_DECOMMIT=0 setarch -R";
    place.ok(&format!("{steady} brkcheck trace --count --format json -o ours {our_option} -- {program} >/dev/null"));
    place.ok(&format!("{steady} strace -f -c -U name,calls -o theirs {their_option} {program} >/dev/null"));
    let ours: Trace = place.read_json("ours");
    let theirs = place.read("theirs");
    assert!(!ours.calls.is_empty(), "{program}");
    for name in ["brk", "mmap", "munmap", "mremap", "madvise", "mprotect"] {
        // strace has no row for a syscall that was never made.
        let counted = theirs.lines().find_map(|row| row.trim().strip_prefix(name)?.trim().parse().ok()).unwrap_or(0);
        assert_eq!(ours.syscalls[name] + ours.outside[name], counted, "{name} in {program} with {library:?}");
    }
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
    for program in programs.into_iter().chain(snippets.lines()) {
        assert_same_counts_as_strace(&place, program, None);
    }
    for name in ["libjemalloc.so.2", "libmimalloc.so.2"] {
        let library = system_library(name);
        assert_same_counts_as_strace(&place, "./workload mixed 3000", Some(&library));
    }
}
