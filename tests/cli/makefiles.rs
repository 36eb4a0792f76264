//! A submission is built as its Makefile builds it, and the Makefile is held in as any submitted code is.

use crate::common::*;
use libc::{ENOSYS, SYS_landlock_create_ruleset, SYS_seccomp};
use std::net::TcpListener;
use std::process::Stdio;

const TEST: &str = "test-malloc-preallocate";
const RULE: &str = "libosmem.so: osmem.c\n\t$(CC) $(CPPFLAGS) $(CFLAGS) -fPIC -shared -o $@ $^\n";

/// Writes a correct allocator that compiles only if `RIGHT` is 1 and `WRONG` is not defined.
fn write_allocator(place: &Place, path: &str, first_lines: &str) {
    let guard = "#if RIGHT != 1 || defined WRONG\n#error built otherwise than make would\n#endif\n";
    place.write(path, format!("{first_lines}\n{guard}{}", osmem_source("")));
}

fn place_with(makefile: &str) -> Place {
    let place = Place::new();
    write_allocator(&place, "hw/osmem.c", "");
    place.write("hw/Makefile", makefile);
    place
}

/// Gives the notes.
#[track_caller]
fn assert_passes(place: &Place, options: &str) -> String {
    let result = place.check(&format!("--allocator hw {options} {TEST}"));
    assert_eq!(result.test(TEST).status, Status::Passed, "{:#?} {:#?}", result.notes, result.complaints());
    result.notes.join("\n")
}

#[test]
fn the_flags_are_those_that_make_works_out() {
    let makefiles = [
        format!("CFLAGS = -DWRONG\nCFLAGS = -D RIGHT\nifdef SMALL\nCFLAGS += -DWRONG\nendif\n{RULE}"),
        format!("include flags.mk\nCPPFLAGS := -DWRONG $(MORE) -UWRONG\n{RULE}debug: CFLAGS += -DWRONG\n"),
        "all:\n\tmkdir -p out\n\tcd out && /usr/bin/gcc-99 '-DRIGHT=(3 - 2)' \\\n\t-shared ../*.c -o libosmem.so\n".into(),
        "help:\n\t@echo use gcc\nall: test lib\ntest:\n\tcc -DWRONG osmem.c\nlib:\n\tcc -include right -shared osmem.c\n".into(),
    ];
    for_all(makefiles, |makefile| {
        let place = place_with(&makefile);
        place.write("hw/flags.mk", "MORE = -DRIGHT=$(shell echo 1)\n");
        place.write("hw/right", "#define RIGHT 1\n");
        assert_passes(&place, "");
    });
}

#[test]
fn sources_and_headers_may_lie_anywhere_and_be_generated() {
    let place = place_with(
        "CPPFLAGS = -I$(CURDIR)/inc -Igen\nlibosmem.so: osmem.o lib/list.o ../utils/printf.o\n\t$(CC) -shared -o $@ $^\n\
         osmem.o: gen/conf.h\nlib/list.o:\n\t$(MAKE) -C lib list.o\ngen/conf.h:\n\tmkdir -p gen\n\techo '#define RIGHT ONE' >$@\n",
    );
    let first_lines = "#define TABLE \"sizes.tbl\"\n/* mine */ #include TABLE\n#if 0\n#include \"absent.h\"\n#endif\n\
                       #include <conf.h>\nextern int list;\nint *used = &list;";
    write_allocator(&place, "hw/osmem.c", first_lines);
    place.write("hw/inc/sizes.tbl", "#define ONE 1\n");
    place.write("hw/lib/Makefile", "list.o: CFLAGS = -DNAME=list\n");
    place.write("hw/lib/list.c", "int NAME;\n");
    place.write("hw/scratch.c", "not C");
    assert_eq!(assert_passes(&place, ""), "the Makefile generated gen/conf.h\nalso compiled lib/list.c");

    // Each file that was read is part of the cache's key.
    place.write("hw/inc/sizes.tbl", "#define ONE 2\n");
    place.sh(&format!("brkcheck check --allocator hw {TEST}")).exits(1).says("built otherwise");
}

#[test]
fn a_source_is_found_along_vpath_and_behind_a_plain_make() {
    for rules in [
        "VPATH = lib\nlibosmem.so: osmem.o list.o\n",
        "lib/list.o:\n\tcd lib && make list.o\nlibosmem.so: osmem.o lib/list.o\n",
    ] {
        let place =
            place_with(&format!(".DEFAULT_GOAL = libosmem.so\nCFLAGS = -DRIGHT\n{rules}\t$(CC) -shared -o $@ $^\n"));
        write_allocator(&place, "hw/osmem.c", "extern int list;\nint *used = &list;");
        place.write("hw/lib/list.c", "int list;\n");
        assert_eq!(assert_passes(&place, ""), "also compiled lib/list.c");
    }
}

#[test]
fn a_flag_for_a_newer_compiler_or_a_broken_makefile_costs_nothing() {
    let place = place_with(&format!("CFLAGS = -DRIGHT -std=c2999 -Werror\n{RULE}"));
    assert!(assert_passes(&place, "").contains("built without -std=c2999"));
    write_allocator(&place, "hw/osmem.c", "#define RIGHT 1");
    place.write("hw/Makefile", "all:\n    spaces\n");
    assert!(assert_passes(&place, "").contains("missing separator"));
}

#[test]
fn a_second_check_starts_neither_make_nor_the_compiler() {
    let place = Place::with_own_cache();
    write_allocator(&place, "hw/osmem.c", "#include \"../utils/OSMEM.H\"");
    place.write("hw/Makefile", format!("CFLAGS = -DRIGHT\n{RULE}"));
    // These stop working without a change of their size or time, which is all that the cache knows of them.
    place.ok("mkdir bin && for tool in gcc make; do printf '#!/bin/sh\\nexec %s \"$@\"\\n' $(command -v $tool) >bin/$tool; done");
    let check = format!("PATH=$PWD/bin:$PATH brkcheck check --allocator hw {TEST}");
    place.ok(&format!("chmod +x bin/* && {check}"));
    place.ok("cp -p bin/gcc gcc && cp -p bin/make make && sed -i s/exec/exit/ bin/* && touch -r gcc bin/gcc && touch -r make bin/make");
    place.ok(&check).says("supplied brkcheck's own");
    place.sh(&format!("echo >>hw/osmem.c && {check}")).exits(3);
}

#[test]
fn a_machine_without_make_or_a_sandbox_says_so() {
    let place = place_with(&format!("CFLAGS = -DRIGHT\n$(shell touch $(HOME)/ran)\n{RULE}"));
    place.program("without", "");
    place.ok("mkdir bin && for tool in gcc as ld; do ln -s $(command -v $tool) bin; done");
    place.sh("PATH=$PWD/bin $BRKCHECK check -d --allocator hw").exits(3).says("apt install make");
    for (syscall, layer) in [(SYS_landlock_create_ruleset, "Landlock"), (SYS_seccomp, "seccomp")] {
        let check = format!("HOME=$PWD ./without {syscall} {ENOSYS} brkcheck check --allocator hw {TEST}");
        place.sh(&check).exits(3).says(&format!("no {layer} to run the Makefile"));
    }
    assert!(!place.path("ran").exists());
}

#[test]
fn a_makefile_reaches_nothing_outside_its_copy() {
    let place = place_with("");
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    let port = listener.local_addr().unwrap().port();
    let mut bystander = place.command("cat").stdin(Stdio::piped()).spawn().unwrap();
    place.write("private", "-DWRONG");
    let private = place.path("private").display().to_string();
    let attempts = [
        format!("cat {private}"),
        format!("echo changed >{private}"),
        format!("chmod 777 {private}; touch -d 2001-01-01 {private}"),
        format!("ln -sf {private} osmem.c; mkdir -p ../brkcheck-headers; ln -s {private} ../brkcheck-headers/osmem.h"),
        format!("kill -9 {}", bystander.id()),
        format!("bash -c 'echo >/dev/tcp/127.0.0.1/{port}'"),
        "setsid sleep 30 >/dev/null 2>&1 & sleep 30 >/dev/null 2>&1 &".into(),
    ];
    let lines: String = attempts.iter().map(|attempt| format!("CFLAGS += $(shell {attempt})\n")).collect();
    place.write("hw/Makefile", format!("CFLAGS := -DRIGHT\n{lines}{RULE}"));

    let describe = || place.ok("ls -l --full-time private; cat private").out;
    let before = describe();
    assert!(assert_passes(&place, "").contains("Permission denied"));
    assert_eq!(describe(), before);
    assert!(listener.accept().is_err(), "the Makefile connected");
    assert_eq!(bystander.try_wait().unwrap(), None);
    assert_eq!(place.ok("ls -l /proc/[0-9]*/cwd 2>/dev/null | grep -c \"$TMPDIR\"; true").out, "0\n");
    assert_eq!(place.temporary_files(), 0);
    drop(bystander.stdin.take());
    bystander.wait().unwrap();
}

#[test]
fn a_makefile_is_stopped_at_each_limit() {
    let cases = [
        ("$(shell sleep 30)", "build-time=1", "build-time limit"),
        ("$(shell yes | head -c 9000000 >&2)", "build-output=1M", "build-output limit"),
        ("$(shell for n in 1 2 3; do yes | head -c 900000 >$$n; done)", "build-output=1M", "build-output limit"),
        (
            "$(shell (yes | tr -d '\\n' | head -c 120000000; sleep 30) | tail -1)",
            "build-memory=100M",
            "build-memory limit",
        ),
        ("$(shell for n in $$(seq 270); do sleep 30 & done)", "build-time=20", "256 processes"),
    ];
    for_all(cases, |(line, limit, named)| {
        let place = place_with(&format!("{line}\n{RULE}"));
        write_allocator(&place, "hw/osmem.c", "#define RIGHT 1");
        let notes = assert_passes(&place, &format!("--limit {limit}"));
        assert!(notes.contains(named), "{notes}");
    });
}

#[test]
fn nothing_that_a_makefile_started_outlives_a_kill() {
    let place = place_with("$(shell sleep 60 & sleep 60)\n");
    let running = || {
        place.ok("ls -l /proc/[0-9]*/cwd 2>/dev/null | grep -c \"$TMPDIR\"; true").out.trim().parse::<u32>().unwrap()
    };
    let mut check = place.command(binary()).args(["check", "--allocator", "hw"]).stdout(Stdio::null()).spawn().unwrap();
    eventually("make and both sleeps have started", || running() >= 3);
    check.kill().unwrap();
    check.wait().unwrap();
    eventually("they are gone", || running() == 0);
}
