//! No submission can spoil a run. Every target of an attempt is one that the test made.

use crate::common::*;
use libc::{SIGINT, SIGKILL};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Stdio};

pub(super) const TEST: &str = "test-malloc-preallocate";

pub(super) fn hostile(defines: &str) -> Place {
    let place = Place::new();
    place.library("a.so", "hostile.c", defines);
    place
}

/// The number of live processes that run in one of a place's temporary folders.
fn strays(place: &Place) -> usize {
    let processes = std::fs::read_dir("/proc").unwrap().flatten();
    let folders = processes.filter_map(|process| process.path().join("cwd").read_link().ok());
    folders.filter(|folder| folder.starts_with(place.temporary_folder())).count()
}

#[track_caller]
fn assert_nothing_is_left(place: &Place) {
    assert_eq!(strays(place), 0, "processes are left");
    assert_eq!(place.temporary_files(), 0, "temporary files are left");
}

/// Defines `M1` to `M{levels}`, each as twice the one before.
fn doubling_macros(levels: u32) -> String {
    (1..=levels).map(|level| format!("#define M{level} M{0} M{0}\n", level - 1)).collect()
}

pub(super) fn has_landlock() -> bool {
    let present = Place::new().sh("brkcheck doctor").out.contains("ok      Landlock");
    if !present {
        eprintln!("skipped in part: this kernel has no Landlock");
    }
    present
}

#[test]
fn each_misbehaviour_gets_its_finding_and_leaves_nothing_behind() {
    let mut cases = vec![
        ("ON_MALLOC=spin", Kind::Timeout, "os_malloc(96) never returned"),
        ("ON_MALLOC=sleep_for_ever", Kind::Timeout, "never returned"),
        ("ON_MALLOC=stop_then_spin", Kind::Timeout, "never returned"),
        ("ON_MALLOC=leave_a_daemon_and_spin", Kind::Timeout, "never returned"),
        ("ON_LOAD=spin", Kind::Timeout, "loading the library"),
        ("ON_UNLOAD=spin", Kind::Timeout, "unloading the library"),
        ("ON_MALLOC=crash", Kind::Crash, "in crash"),
        ("ON_MALLOC=recurse", Kind::Crash, "the stack ran out"),
        ("ON_LOAD=crash", Kind::Crash, "loading the library was killed by SIGSEGV"),
        ("ON_MALLOC=fail_assertion", Kind::Assertion, "getpid() == 0"),
        ("ON_MALLOC=exit_zero", Kind::EarlyExit, "status 0"),
        ("ON_LOAD=exit_zero", Kind::EarlyExit, "loading the library"),
        ("ON_MALLOC=exit_from_thread", Kind::EarlyExit, "status 0"),
        ("ON_MALLOC=chatter_and_exit", Kind::EarlyExit, "status 0"),
        ("ON_MALLOC=close_descriptors_and_exit", Kind::EarlyExit, "status 0"),
        ("ON_MALLOC=damage_the_ring", Kind::OutOfBounds, "records its calls"),
        ("ON_MALLOC=flood_output", Kind::Limit, "output limit"),
        ("ON_MALLOC=flood_the_log", Kind::Limit, "log limit of 2000"),
        ("ON_MALLOC=hog_memory", Kind::Limit, "memory limit of 1 GiB"),
        ("ON_MALLOC=start_processes", Kind::Limit, "processes limit"),
        ("ON_MALLOC=start_threads", Kind::Limit, "processes limit"),
        ("ON_MALLOC=open_a_socket", Kind::ForbiddenCall, "open a socket"),
    ];
    if has_landlock() {
        cases.extend([
            ("ON_MALLOC=flood_a_file", Kind::Limit, "output limit"),
            ("ON_MALLOC=make_files", Kind::Limit, "files limit"),
        ]);
    }
    for_all(cases, |(defines, kind, words)| {
        let place = hostile(defines);
        let result = place.check(&format!("--allocator a.so --timeout 0.5 --limit log=2000 {TEST}"));
        let is_expected = |finding: &&Finding| finding.kind == kind && finding.message.contains(words);
        assert!(result.findings().iter().any(is_expected), "{:#?}", result.complaints());
        result.assert_score(0.0);
        assert_nothing_is_left(&place);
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
        "LOAD=reserve_addresses",
    ];
    for_all(acts, |act| {
        let place = hostile(&format!("ON_{act}"));
        place.check("-d --allocator a.so").assert_score(90.0);
        assert_nothing_is_left(&place);
    });
}

#[test]
fn every_way_to_memory_meets_the_limit() {
    let ways = [
        "ON_UNLOAD=map_dev_zero",
        "ON_UNLOAD=grow_a_mapping",
        "ON_UNLOAD=use_what_was_reserved",
        "ON_UNLOAD=keep_ends_of_shared_mappings",
        "ON_UNLOAD=double_by_forking",
        "ON_UNLOAD=use_libcs_allocator",
        "LARGE_DATA",
    ];
    for_all(ways, |way| {
        let place = hostile(way);
        let check = |limit| place.check(&format!("--allocator a.so --limit memory={limit} {TEST}"));
        assert!(check("16M").finding(Kind::Limit).message.contains("memory limit of 16 MiB"));
        assert!(!check("32M").has(Kind::Limit));
    });
}

#[test]
fn memory_that_came_with_no_request_meets_the_limit_too() {
    let place = hostile("ON_UNLOAD=overflow_a_block_of_libcs");
    let result = place.check(&format!("--allocator a.so --limit memory=1M --timeout 20 {TEST}"));
    assert!(result.finding(Kind::Limit).message.contains("memory limit"));
}

#[test]
fn an_allocator_cannot_turn_off_the_checks_on_it() {
    let check = |act: &str| {
        hostile(&format!("CALLOC_NEVER_ZEROES ON_MALLOC={act}")).check("--allocator a.so test-calloc-block-reuse")
    };
    check("set_flags_in_the_header").finding(Kind::DirtyCalloc);
    check("set_flags_in_the_job").finding(Kind::Crash);
}

#[test]
fn madvise_and_mprotect_count_where_a_spec_names_them_and_change_no_log() {
    let place = hostile("ON_MALLOC=advise_and_protect");
    let check = |table: &str| {
        place.write("own.toml", format!("version = 1\nname = \"own\"\nextends = \"osmem\"\n{table}\n"));
        place.check(&format!("--allocator a.so --spec own.toml {TEST}"))
    };
    check("").assert_flawless();
    for name in ["madvise", "mprotect"] {
        let banned = check(&format!("[checks]\nforbidden_syscalls = [\"{name}\"]"));
        assert!(banned.finding(Kind::ForbiddenCall).message.contains(name));
        let budget = |rule: &str| check(&format!("[tests]\n{TEST} = {{ budget = \"{name}{rule}\" }}"));
        assert!(budget("=0").finding(Kind::Limit).message.contains(name));
        budget(">0").assert_flawless();
    }
}

#[test]
fn an_exception_that_the_allocator_catches_is_no_use_of_libcs_allocator() {
    let place = Place::new();
    let body = "try { if (size == 0 || size > 100000000) throw 1; } catch (int) { return 0; } void *old = sbrk(size); \
                return old == (void *)-1 ? 0 : old;";
    place.write("malloc_1.cpp", format!("#include <unistd.h>\nvoid *smalloc(size_t size) {{ {body} }}\n"));
    place.ok("brkcheck check").says("10 of 10 points");
}

/// A process for an allocator to aim at. It is ended with the test.
struct Victim(Child);

impl Drop for Victim {
    fn drop(&mut self) {
        self.0.kill().unwrap();
        self.0.wait().unwrap();
    }
}

#[test]
fn other_files_and_processes_are_out_of_reach() {
    let mut acts = vec![
        "MALLOC=write_outside",
        "MALLOC=truncate_while_reading",
        "MALLOC=signal_another",
        "MALLOC=trace_another",
        "LOAD=ring_the_bell_and_signal",
    ];
    if has_landlock() {
        acts.push("MALLOC=read_outside");
    }
    for_all(acts, |act| {
        let mut victim = Victim(Command::new("sleep").arg("600").spawn().unwrap());
        let place = Place::new();
        place.write("victim", "precious");
        let targets = format!("VICTIM_PID={} VICTIM_FILE='\"{}\"'", victim.0.id(), place.path("victim").display());
        place.library("a.so", "hostile.c", &format!("ON_{act} {targets}"));
        let result = place.check(&format!("--allocator a.so {TEST}"));
        assert!(result.has(Kind::ForbiddenCall) && !result.has(Kind::Crash), "{:#?}", result.complaints());
        assert_eq!(place.read("victim"), "precious");
        assert_eq!(victim.0.try_wait().unwrap(), None);
    });
}

#[test]
fn the_compiler_reads_no_other_file() {
    let place = Place::with_own_cache();
    place.write("other/osmem.c", "#error the secret\n");
    let secret = place.path("other/osmem.c").display().to_string();
    let mut thefts = vec!["#include \"../other/osmem.c\"".to_owned()];
    if has_landlock() {
        thefts.push(format!("#include \"{secret}\""));
        thefts.push(format!("__asm__(\".include \\\"{secret}\\\"\");"));
    }
    for theft in thefts {
        place.write("hw/osmem.c", theft + "\n");
        place.sh("brkcheck check -d --allocator hw").exits(1).says("build-error").never_says("the secret");
    }
    assert_nothing_is_left(&place);
}

#[test]
fn the_compiler_stays_within_its_limits() {
    let place = Place::with_own_cache();
    let doubling = doubling_macros(39);
    for (source, limit, value, kind) in [
        (format!("#define M0\n{doubling}M39\n"), "build-time", "1", Kind::Timeout),
        (format!("#define M0 1,\n{doubling}int all[] = {{ M39 }};\n"), "build-memory", "200M", Kind::Limit),
        ("char big[1 << 26] = { 1 };\n".into(), "build-output", "1M", Kind::Limit),
    ] {
        place.write("hw/osmem.c", source);
        let finding = &place.check(&format!("--allocator hw --limit {limit}={value} {TEST}")).tests[0].findings[0];
        assert_eq!(finding.kind, kind, "{finding:?}");
        assert!(finding.message.contains(limit), "{finding:?}");
    }
    assert_nothing_is_left(&place);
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
fn nothing_outlives_an_interrupt_and_no_child_outlives_a_kill() {
    for_all([("a.so", SIGINT), ("a.so", SIGKILL), ("osmem.c", SIGINT), ("osmem.c", SIGKILL)], |(allocator, signal)| {
        let place = hostile("ON_MALLOC=leave_a_daemon_and_spin");
        place.write("osmem.c", format!("#define M0\n{}M49\n", doubling_macros(49)));
        let mut run = place
            .command(binary())
            .args(["check", "--timeout", "100", "--allocator", allocator, TEST])
            .stdout(Stdio::null())
            .spawn()
            .unwrap();
        eventually("the children have started", || strays(&place) >= 3);
        place.ok(&format!("kill -{signal} {}", run.id()));
        assert_eq!(run.wait().unwrap().signal(), Some(signal));
        eventually("the children are gone", || strays(&place) == 0);
        if signal == SIGINT {
            assert_nothing_is_left(&place);
        }
    });
}

#[test]
fn a_fork_that_has_only_just_begun_does_not_outlive_a_kill() {
    let place = hostile("ON_MALLOC=leave_daemons_and_spin");
    for _ in 0..20 {
        let mut run = place
            .command(binary())
            .args("check --backend in-process --timeout 100 --limit processes=2000 --allocator a.so".split(' '))
            .arg(TEST)
            .stdout(Stdio::null())
            .spawn()
            .unwrap();
        eventually("the test forks", || strays(&place) >= 3);
        run.kill().unwrap();
        run.wait().unwrap();
        eventually("the children are gone", || strays(&place) == 0);
    }
}

#[test]
#[ignore = "takes minutes"]
fn repeated_checks_on_a_busy_machine_give_identical_results() {
    let place = Place::new();
    place.library("a.so", "osmem.c", "CALLOC_ONE_ELEMENT");
    let first = place.check("--allocator a.so");
    let repeats = std::env::var("BRKCHECK_REPEATS").map_or(20, |repeats| repeats.parse().unwrap());
    // Each run uses every core, and there is one run for each core.
    for_all(0..repeats, |_| assert_eq!(place.check("--allocator a.so"), first));
}
