//! `replay`, `trace --record`, and the traces of `check`.

use crate::common::*;
use serde_json::{Value, json};

/// The classic edition as 64-bit code, which needs no gcc-multilib.
const WIDE_LAB: &str = "version = 1\nextends = 'malloclab-classic'\nbits = 64\n";

/// The results of `brkcheck replay ARGUMENTS`, which has to exit with this status.
#[track_caller]
fn replay(place: &Place, arguments: &str, status: i32) -> Vec<Value> {
    let document: Value = place.sh(&format!("brkcheck replay --format json {arguments}")).exits(status).json();
    document["results"].as_array().unwrap().clone()
}

/// Two calls for each round, of sizes that no fault of `bump.c` heeds.
fn filler(rounds: usize) -> String {
    (10..rounds + 10).map(|id| format!("a {id} 24\nf {id}\n")).collect()
}

fn lab_solution(defines: &str) -> String {
    format!("#define LAB\n{defines}\n{}", read_repository("tests/allocators/bump.c"))
}

#[test]
fn allocators_are_measured_side_by_side_and_to_the_byte() {
    let place = Place::new();
    place.write("lab.toml", WIDE_LAB);
    place.library("break.so", "bump.c", "");
    place.library("reserve.so", "bump.c", "RESERVES");
    place.write("lab/mm.c", lab_solution(""));
    place.write("one.rep", "20000\n2\n4\n1\na 0 48\nc 1 4 4\nr 0 112\nf 1\n");
    place.write("two.rep", "m 0 16 1008\n");
    for backend in ["ptrace", "in-process"] {
        let allocators = "--allocator break.so --spec malloc --allocator reserve.so --spec malloc \
                          --allocator lab --spec lab.toml";
        let results = replay(&place, &format!("one.rep two.rep {allocators} --backend {backend} --html page.html"), 0);
        let figures = ["allocator", "trace", "operations", "peak_live_bytes", "peak_heap_bytes"];
        let found = Vec::from_iter(results.iter().map(|result| json!(figures.map(|name| &result[name]))));
        let mut expected = Vec::new();
        for allocator in ["break.so", "reserve.so", "lab"] {
            expected.extend([json!([allocator, "one.rep", 4, 128, 224]), json!([allocator, "two.rep", 1, 1008, 1024])]);
        }
        assert_eq!(found, expected, "{backend}");
        assert_eq!(results[1]["utilisation"], 1008.0 / 1024.0);
        assert!(results[0]["operations_per_second"].as_f64().unwrap() > 0.0);
        // The first `sbrk` also reads the break.
        assert_eq!([&results[0]["syscalls"]["brk"], &results[2]["syscalls"]["mmap"]], [4, 1]);
        assert_eq!(results[1]["notes"], json!(["there is no aligned function, so malloc serves those calls"]));
    }
    assert_eq!(place.read("page.html").matches("<svg").count(), 6);
}

#[test]
fn each_fault_deep_in_a_trace_is_shrunk_to_a_few_calls() {
    let cases = [
        ("OVERLAPS", "a 1 5000\na 2 4242", "overlap"),
        ("ENCLOSES", "a 1 8\na 2 4242", "overlap"),
        ("MISALIGNS", "a 1 8\na 2 4242", "misaligned"),
        ("OVERRUNS", "a 1 8\na 2 4242", "out-of-bounds"),
        ("REFUSES", "a 1 8\na 2 4242", "null-on-valid"),
        ("SCRIBBLES", "a 1 8\na 2 4242\nf 1", "corrupt-payload"),
        ("LOSES_DATA", "a 1 99\nr 1 4242", "realloc-data-loss"),
        ("DIRTIES", "c 1 2 2121", "dirty-calloc"),
        ("CRASHES", "a 1 8\na 2 4242", "crash"),
        ("HANGS", "a 1 8\na 2 4242", "timeout"),
    ];
    for_all(cases, |(fault, calls, kind)| {
        let place = Place::new();
        place.library("faulty.so", "bump.c", fault);
        place.write("long.rep", format!("{}{calls}\n{}", filler(20_000), filler(100)));
        let results = replay(&place, "long.rep --allocator faulty.so --timeout 0.2", 1);
        let (status, finding) = (&results[0]["status"], &results[0]["findings"][0]);
        assert_eq!([status, &finding["kind"]], ["failed", kind], "{finding}");
        assert_eq!(finding["line"], format!("long.rep:{}", 40_000 + calls.lines().count()));
        assert!((3..=5).contains(&finding["calls"].as_array().unwrap().len()), "{finding}");
        assert!(results[0]["utilisation"].is_null());
    });
}

#[test]
fn a_timed_run_is_held_to_the_sandbox_and_its_limits() {
    let place = Place::new();
    place.write("one.rep", "a 0 8\nf 0\n");
    // Only a run without checks leaves a block as it was.
    let unchecked = |deed: &str| {
        let source = read_repository("tests/allocators/bump.c");
        let source = source.replace("\thas_freed |=", &format!("\tif (!*(char *)block) {{ {deed} }}\n\thas_freed |="));
        format!("#include <fcntl.h>\n{source}")
    };
    let hoard = "for (;;) memset(mmap(0, 1 << 20, 3, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), 1, 1 << 20);";
    let write = format!("creat({:?}, 0600);", place.path("escaped"));
    for (deed, status) in [(hoard, 1), (&write, 0)] {
        place.write("timed.c", unchecked(deed));
        place.ok("gcc -shared -fPIC timed.c -o timed.so");
        for backend in ["ptrace", "in-process"] {
            let results =
                replay(&place, &format!("one.rep --allocator timed.so --limit memory=16M --backend {backend}"), status);
            assert!(status == 0 || results[0]["findings"][0]["kind"] == "limit", "{}", results[0]);
        }
    }
    assert!(!place.path("escaped").exists());
}

#[test]
fn a_trace_that_an_allocator_need_not_serve_is_not_run() {
    let place = Place::new();
    place.write("huge.rep", "a 0 5000000000\n");
    place.write("pool.rep", (0..100).map(|id| format!("a {id} 100000\n")).collect::<String>());
    place.sh("brkcheck replay huge.rep").exits(3).says("too much for the memory limit of 1 GiB");
    place.write("sparse.rep", "a 0 1000000000\na 1 1000000000\n");
    place.ok("brkcheck replay sparse.rep --spec cs107");
    place.sh("brkcheck replay pool.rep --spec smalloc-buddy").exits(3).says("line 33 gave NULL, as the spec allows");
}

#[test]
fn a_malformed_trace_stops_the_run_with_its_line() {
    let place = Place::new();
    place.write("good.rep", "1\n1\n1\n0\na 0 8\nf 0\n");
    place.write("bad.rep", "a 0 8\n\nf 1\n");
    place.sh("brkcheck replay good.rep bad.rep").exits(2).says("bad.rep:3: block 1 is freed").never_says("passed");
    place.ok("cat good.rep | brkcheck replay /dev/stdin").says("/dev/stdin:6: the header counts 1 call,");
}

#[test]
#[ignore = "slow"]
fn every_specs_reference_replays_the_generated_traces() {
    for_all(spec_names(), |spec| {
        let ran = Place::new().sh(&format!("brkcheck replay --generated --spec {spec}"));
        // A pool or a region may be full.
        assert!([0, 3].contains(&ran.status), "{}", ran.out);
        ran.says("passed");
    });
}

#[test]
fn check_gives_the_labs_index_and_fails_what_its_driver_would() {
    let place = Place::new();
    place.write("lab.toml", WIDE_LAB);
    place.write("half.rep", "a 0 16\nf 0\n");
    place.write("wasteful.rep", (0..30).map(|id| format!("a {id} {}\nf {id}\n", 1_000_000 + id)).collect::<String>());
    place.write("good/mm.c", lab_solution(""));
    let checked: Value =
        place.ok("brkcheck check traces --spec lab.toml --allocator good --traces half.rep --format json").json();
    assert_eq!([&checked["performance"]["utilisation"], &checked["performance"]["index"]["utilisation"]], [0.5, 30.0]);
    place
        .ok("brkcheck check traces --spec lab.toml --allocator good --traces half.rep")
        .says("Perf index = 30 (util) + ");
    place
        .sh("brkcheck check traces --spec lab.toml --allocator good --traces wasteful.rep")
        .exits(1)
        .says("the heap can grow no further");

    place.write("stale/mm.c", lab_solution("#define REMEMBERS_OLD_HEAP\n#define CRASHES"));
    place.write("again.rep", "a 0 8\na 1 4242\nf 1\n");
    place
        .sh("brkcheck replay again.rep --allocator stale --spec lab.toml")
        .exits(1)
        .says("crash: mm_malloc(4242)")
        .says("stale/mm.c:");
}

#[test]
fn a_recording_has_each_kind_of_call_and_replaces_only_a_recording() {
    let place = Place::new();
    place.program("recorded", "-fno-builtin -Wno-use-after-free");
    let calls = "a 0 10\nc 1 3 7\nm 2 64 128\nm 3 4096 5\na 4 9\nm 5 32 40\nr 1 500\nf 1\nf 2\n";
    for options in ["-o log", "--count"] {
        place.ok(&format!("brkcheck trace {options} --record calls.rep -- ./recorded"));
        assert_eq!(place.read("calls.rep"), format!("01\n6\n9\n692\n{calls}"));
    }
    assert_eq!(replay(&place, "calls.rep", 0)[0]["notes"], json!([]));

    place.write("mine.rep", "1\n1\n1\n0\na 0 8\n");
    place.sh("brkcheck trace --record mine.rep -- touch ran").exits(2).says("mine.rep is in the way");
    place.sh("brkcheck trace --record no/such.rep -- touch ran").exits(2).says("cannot write no/such.rep");
    assert!(!place.path("ran").exists());
}

#[test]
fn threads_and_forks_go_into_one_sound_trace() {
    let place = Place::new();
    place.program("recorded", "-fno-builtin -Wno-use-after-free");
    place.ok("brkcheck trace --count --record forks.rep -- ./recorded forks");
    assert_eq!(place.read("forks.rep"), "01\n2\n4\n300\na 0 100\na 1 200\nf 1\nf 0\n");
    place.ok("brkcheck trace --count --record threads.rep -- ./recorded threads");
    assert_eq!(place.read("threads.rep").matches("\nr ").count(), 20_000);
    assert!(replay(&place, "threads.rep", 0)[0]["peak_live_bytes"].as_u64().unwrap() < 10_000);
}

#[test]
#[ignore = "needs git, python3, jemalloc and mimalloc"]
fn real_programs_replay_on_real_allocators() {
    let libraries = ["libc.so.6", "libjemalloc.so.2", "libmimalloc.so.2"];
    let allocators = libraries.map(|name| format!("--allocator {}", system_library(name))).join(" ");
    let place = Place::new();
    for program in ["git init -q new", "python3 -c 'import json'", "gcc -O2 -c \"$REPO/tests/programs/workload.c\""] {
        place.ok(&format!("brkcheck trace --count --record real.rep -- {program}"));
        for result in replay(&place, &format!("real.rep {allocators}"), 0) {
            assert!(result["operations"].as_u64().unwrap() > 100, "{result}");
            assert!((0.001..1.0).contains(&result["utilisation"].as_f64().unwrap()), "{result}");
        }
    }
}
