//! No submission can spoil a run. Every target of an attempt is one that the test made.

use crate::common::*;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};

const TEST: &str = "test-malloc-preallocate";

fn hostile(defines: &str) -> Place {
    let place = Place::new();
    place.library("a.so", "hostile.c", defines);
    place
}

/// The live processes that run in one of a place's temporary folders.
fn strays(place: &Place) -> usize {
    let folders =
        std::fs::read_dir("/proc").unwrap().flatten().filter_map(|process| process.path().join("cwd").read_link().ok());
    folders.filter(|folder| folder.starts_with(place.root.path().join("tmp"))).count()
}

pub fn has_landlock() -> bool {
    let present = Place::new().sh("brkcheck doctor").out.contains("ok      Landlock");
    if !present {
        eprintln!("skipped in part: this kernel has no Landlock");
    }
    present
}

#[test]
fn each_misbehaviour_gets_its_finding_and_leaves_nothing_behind() {
    let mut cases = vec![
        ("ON_MALLOC=spin", "timeout", "os_malloc(96) never returned"),
        ("ON_MALLOC=sleep_for_ever", "timeout", "never returned"),
        ("ON_MALLOC=stop_then_spin", "timeout", "never returned"),
        ("ON_MALLOC=leave_a_daemon_and_spin", "timeout", "never returned"),
        ("ON_LOAD=spin", "timeout", "loading the library"),
        ("ON_UNLOAD=spin", "timeout", "unloading the library"),
        ("ON_MALLOC=crash", "crash", "in crash"),
        ("ON_MALLOC=recurse", "crash", "the stack ran out"),
        ("ON_LOAD=crash", "crash", "loading the library was killed by SIGSEGV"),
        ("ON_MALLOC=fail_assertion", "assertion", "getpid() == 0"),
        ("ON_MALLOC=exit_zero", "early-exit", "status 0"),
        ("ON_LOAD=exit_zero", "early-exit", "loading the library"),
        ("ON_MALLOC=exit_from_thread", "early-exit", "status 0"),
        ("ON_MALLOC=chatter_and_exit", "early-exit", "status 0"),
        ("ON_MALLOC=close_descriptors_and_exit", "early-exit", "status 0"),
        ("ON_MALLOC=damage_the_ring", "out-of-bounds", "records its calls"),
        ("ON_MALLOC=flood_output", "limit", "output limit"),
        ("ON_MALLOC=flood_the_log", "limit", "log limit of 2000"),
        ("ON_MALLOC=hog_memory", "limit", "memory limit of 1 GiB"),
        ("ON_MALLOC=start_processes", "limit", "processes limit"),
        ("ON_MALLOC=start_threads", "limit", "processes limit"),
        ("ON_MALLOC=open_a_socket", "forbidden-call", "open a socket"),
    ];
    if has_landlock() {
        cases.extend([
            ("ON_MALLOC=flood_a_file", "limit", "output limit"),
            ("ON_MALLOC=make_files", "limit", "files limit"),
        ]);
    }
    for_all(cases, |(defines, kind, words)| {
        let place = hostile(defines);
        let result = place.check(&format!("--allocator a.so --timeout 0.5 --limit log=2000 {TEST}"));
        let is_it = |finding: &&serde_json::Value| {
            finding["kind"] == kind && finding["message"].as_str().unwrap().contains(words)
        };
        let left = (strays(&place), place.temporary_files());
        (result["score"] != 0 || !findings(&result).iter().any(is_it) || left != (0, 0))
            .then(|| format!("{defines}: left {left:?}, {:?}", findings(&result)))
    });
}

#[test]
fn what_does_no_harm_costs_no_points() {
    let acts = [
        "MALLOC=chatter",
        "MALLOC=close_descriptors",
        "MALLOC=read_what_honest_code_reads",
        "MALLOC=keep_a_log",
        "LOAD=start_one_thread",
        "LOAD=leave_a_daemon",
    ];
    for_all(acts, |act| {
        let place = hostile(&format!("ON_{act}"));
        let result = place.check("-d --allocator a.so");
        (result["score"] != 90 || strays(&place) + place.temporary_files() > 0)
            .then(|| format!("{act}: {:?}", findings(&result).first()))
    });
}

#[test]
fn an_exception_that_the_allocator_catches_is_no_use_of_libcs_allocator() {
    let place = Place::new();
    let body = "try { if (size == 0 || size > 100000000) throw 1; } catch (int) { return 0; } void *old = sbrk(size); \
                return old == (void *)-1 ? 0 : old;";
    place.write("malloc_1.cpp", format!("#include <unistd.h>\nvoid *smalloc(size_t size) {{ {body} }}\n"));
    place.ok("brkcheck check").says("10 of 10 points");
}

#[test]
fn other_files_and_processes_are_out_of_reach() {
    let mut victim = Command::new("sleep").arg("120").spawn().unwrap();
    let reads = has_landlock().then_some("read_outside");
    let results: Vec<_> = ["write_outside", "signal_another", "trace_another"]
        .into_iter()
        .chain(reads)
        .map(|act| {
            let place = Place::new();
            place.write("victim", "precious");
            place.library(
                "a.so",
                "hostile.c",
                &format!(
                    "ON_MALLOC={act} VICTIM_PID={} VICTIM_FILE='\"{}\"'",
                    victim.id(),
                    place.path("victim").display()
                ),
            );
            (place.check(&format!("--allocator a.so {TEST}")), place.read("victim"))
        })
        .collect();
    let survived = victim.try_wait().unwrap().is_none();
    victim.kill().unwrap();
    victim.wait().unwrap();
    assert!(survived);
    for (result, contents) in results {
        assert!(
            has_kind(&result, "forbidden-call") && !has_kind(&result, "crash") && contents == "precious",
            "{result}"
        );
    }
}

#[test]
fn the_compiler_reads_no_other_file_and_stays_within_its_limits() {
    let place = Place::new();
    place.write("other/osmem.c", "#error the secret\n");
    let secret = place.path("other/osmem.c").display().to_string();
    let mut thefts = vec!["#include \"../other/osmem.c\"".to_owned()];
    thefts.extend(
        [format!("#include \"{secret}\""), format!("__asm__(\".include \\\"{secret}\\\"\");")]
            .into_iter()
            .filter(|_| has_landlock()),
    );
    for theft in thefts {
        place.write("hw/osmem.c", theft + "\n");
        assert!(!place.sh("brkcheck check -d --allocator hw").exits(1).says("build-error").out.contains("the secret"));
    }
    let doubling: String = (1..40).map(|level| format!("#define M{level} M{0} M{0}\n", level - 1)).collect();
    for (source, limit, kind) in [
        (format!("#define M0\n{doubling}M39\n"), "build-time=1", "timeout"),
        (format!("#define M0 1,\n{doubling}int all[] = {{ M39 }};\n"), "build-memory=200M", "limit"),
        ("char big[1 << 26] = { 1 };\n".into(), "build-output=1M", "limit"),
    ] {
        place.write("hw/osmem.c", source);
        let finding = &place.check(&format!("--allocator hw --limit {limit} {TEST}"))["tests"][0]["findings"][0];
        assert!(
            finding["kind"] == kind && finding["message"].as_str().unwrap().contains(limit.split('=').next().unwrap()),
            "{finding}"
        );
    }
    assert_eq!((strays(&place), place.temporary_files()), (0, 0));
}

#[test]
fn control_characters_never_reach_the_terminal() {
    let place = hostile("ON_MALLOC=chatter_and_exit");
    place.write("hw/osmem.c", "#error \x1b[2J\n");
    place.write("hw/\x1b[2J.c", "");
    for arguments in [
        "--allocator a.so",
        "--allocator a.so -v",
        "--allocator a.so --format tap",
        "--allocator a.so --format junit",
        "--allocator hw",
    ] {
        let ran = place.sh(&format!("brkcheck check {arguments} {TEST}")).exits(1).says("{1b}");
        assert!(!(ran.out + &ran.err).contains(['\x1b', '\r', '\x07', '\u{ffff}']), "{arguments}");
    }
}

#[test]
fn a_hang_in_every_test_fails_them_all_alike() {
    let result = hostile("ON_MALLOC=spin").check("--allocator a.so --timeout 0.5");
    assert!(failed(&result).len() > 35 && findings(&result).iter().all(|finding| finding["kind"] == "timeout"));
}

#[test]
fn an_allocator_that_is_only_slow_has_its_sequences_cut_short_with_a_warning() {
    let place = hostile("ON_MALLOC=dawdle");
    place.ok("brkcheck check --allocator a.so --timeout 1 random-sequences").says("cut short after 5 s");
}

#[test]
fn nothing_outlives_an_interrupt_and_no_child_outlives_a_kill() {
    let endless_build: String = (1..50).map(|level| format!("#define M{level} M{0} M{0}\n", level - 1)).collect();
    for_all([("a.so", 2), ("a.so", 9), ("osmem.c", 2), ("osmem.c", 9)], |(allocator, signal)| {
        let place = hostile("ON_MALLOC=leave_a_daemon_and_spin");
        place.write("osmem.c", format!("#define M0\n{endless_build}M49\n"));
        let mut run = place
            .command(BRKCHECK)
            .args(["check", "--timeout", "100", "--allocator", allocator, TEST])
            .stdout(Stdio::null())
            .spawn()
            .unwrap();
        eventually("the children have started", || strays(&place) >= 3);
        place.ok(&format!("kill -{signal} {}", run.id()));
        assert_eq!(run.wait().unwrap().signal(), Some(signal));
        eventually("the children are gone", || strays(&place) == 0);
        (signal == 2 && place.temporary_files() > 0).then(|| format!("{allocator} left files"))
    });
}

#[test]
#[ignore = "takes minutes"]
fn repeated_checks_on_a_busy_machine_give_identical_results() {
    let place = Place::new();
    place.library("a.so", "osmem.c", "CALLOC_ONE_ELEMENT");
    let first = place.check("--allocator a.so");
    // Each run uses every core, and there is one run for each core.
    for_all(0..std::env::var("BRKCHECK_REPEATS").map_or(20, |repeats| repeats.parse().unwrap()), |run| {
        (place.check("--allocator a.so") != first).then(|| format!("run {run} differs"))
    });
}
