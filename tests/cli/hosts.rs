//! Machines that lack something. A launcher makes one syscall fail, as containers and emulators do.

use crate::common::*;
use libc::{
    EM_RISCV, ENOSYS, EPERM, Elf64_Ehdr, SYS_landlock_create_ruleset, SYS_personality, SYS_process_vm_readv,
    SYS_seccomp,
};
use std::mem::offset_of;

pub fn place_with_launcher() -> Place {
    // What the machine lacks concerns the compiler too, so it has to run.
    let place = Place::with_own_cache();
    place.program("without", "");
    place.write("osmem.c", osmem_source(""));
    place
}

#[test]
#[ignore = "slow: a full check for each layer"]
fn a_missing_layer_is_named_once_and_worked_around() {
    let place = place_with_launcher();
    place.library("socket.so", "hostile.c", "ON_MALLOC=open_a_socket");
    place.library(
        "writer.so",
        "hostile.c",
        &format!("ON_MALLOC=write_outside VICTIM_FILE='\"{}\"'", place.path("osmem.c").display()),
    );
    let threaded = place.reference_library("mymalloc-concurrent");
    for (syscall, layer) in [(SYS_seccomp, "no seccomp"), (SYS_landlock_create_ruleset, "no Landlock")] {
        let run = |command: &str| place.sh(&format!("./without {syscall} {ENOSYS} brkcheck {command}"));
        assert_eq!(run("check").exits(0).says("90/100").err.matches(layer).count(), 1);
        run("doctor").exits(0).says(layer);
        run("check test-all --allocator socket.so").exits(1).says("open a socket");
        run("check test-all --allocator writer.so").exits(0).says("write to ");
        run(&format!("check -d --spec mymalloc-concurrent --allocator {threaded}")).exits(0);
        run("trace --count -- ls").exits(0).says("malloc");
    }
}

#[test]
fn logs_are_the_same_with_address_randomisation_on() {
    let place = place_with_launcher();
    place.ok("mkdir elsewhere");
    for syscall in [SYS_personality, SYS_process_vm_readv] {
        assert_eq!(
            place.ok(&format!("./without {syscall} {EPERM} brkcheck check -v")).out,
            place.ok("brkcheck check -v").out
        );
        for spec in ["smalloc-buddy", "mymalloc-buddy"] {
            place.ok(&format!("cd elsewhere && ../without {syscall} {EPERM} brkcheck check -d --spec {spec}"));
        }
    }
}

#[test]
fn a_driver_that_cannot_lay_out_its_memory_gives_no_score() {
    let place = place_with_launcher();
    // The lower half of the address at which the driver seals its ring.
    let sealing = format!("./without {}:{} {EPERM}", libc::SYS_mprotect, 0x90000);
    for backend in ["ptrace", "in-process"] {
        let ran = place.sh(&format!("{sealing} brkcheck check -d --backend {backend}"));
        ran.exits(3).says("could not lay out its memory").never_says("failed");
    }
}

#[test]
fn a_limit_of_the_machine_is_named_and_is_no_finding() {
    let cases = [
        ("-v 200000", ""),
        ("-d 100000", ""),
        ("-n 12", ""),
        ("-f 1000", ""),
        // These let the driver start, and are met in a test.
        ("-v 800000", "ON_MALLOC=hog_memory"),
        ("-d 800000", "ON_MALLOC=hog_memory"),
        ("-s 1024", "ON_MALLOC=use_half_the_stack"),
    ];
    for_all(cases, |(limit, defines)| {
        let place = Place::new();
        place.library("a.so", "hostile.c", defines);
        let ran = place.sh(&format!("ulimit {limit}; brkcheck check -d --allocator a.so")).exits(3);
        ran.says(&format!("raise ulimit {}", &limit[..2])).never_says("failed");
    });
}

#[test]
fn tight_limits_mean_fewer_workers() {
    let place = Place::new();
    place.library("a.so", "hostile.c", "");
    for limit in ["-n 40", "-v 500000"] {
        place.ok(&format!("ulimit {limit}; brkcheck check -d -j16 --allocator a.so")).says("90/100");
    }
}

#[test]
#[ignore = "needs root, since the limit counts all of a user's processes"]
fn a_limit_on_processes_means_fewer_workers_or_is_named() {
    let place = Place::new();
    place.library("a.so", "hostile.c", "ON_LOAD=start_one_thread");
    place.ok("cp \"$BRKCHECK\" . && chown -R 61235 ..");
    let with = |processes: u32| {
        let launcher = format!("prlimit --nproc={processes} setpriv --reuid=61235 --regid=61235 --clear-groups");
        place.sh(&format!("{launcher} ./brkcheck check -d -j16 --allocator a.so"))
    };
    for processes in 1..5 {
        with(processes).exits(3).says("ulimit -u").never_says("failed");
    }
    with(12).exits(0);
}

#[test]
fn without_a_compiler_sources_are_the_machines_fault_and_libraries_still_run() {
    let place = place_with_launcher();
    place.library("a.so", "osmem.c", "");
    for command in ["check", "doctor"] {
        place.sh(&format!("PATH=/none \"$BRKCHECK\" {command}")).exits(3).says("apt install gcc");
        place.sh(&format!("CC=false brkcheck {command}")).exits(3).says("cannot build even an empty library");
    }
    place.ok("PATH=/none \"$BRKCHECK\" check -d --allocator a.so");
}

#[test]
fn a_library_for_another_architecture_is_the_machines_fault() {
    let place = Place::new();
    place.library("a.so", "osmem.c", "");
    let mut bytes = std::fs::read(place.path("a.so")).unwrap();
    bytes[offset_of!(Elf64_Ehdr, e_machine)..][..2].copy_from_slice(&EM_RISCV.to_le_bytes());
    place.write("a.so", bytes);
    for command in ["check", "doctor"] {
        place.sh(&format!("brkcheck {command} --allocator a.so")).exits(3).says("another architecture (Riscv64)");
    }
}

#[test]
#[ignore = "needs user namespaces, to mount a folder"]
fn a_noexec_temporary_folder_is_worked_around_and_a_full_one_is_named() {
    let place = place_with_launcher();
    let with_mount = |options: &str, command: &str| {
        place.sh(&format!("unshare -Urm sh -c 'mount -t tmpfs -o {options} none $TMPDIR && {command}'"))
    };
    with_mount("noexec", "brkcheck doctor && BRKCHECK_CACHE=$TMPDIR brkcheck check -d")
        .exits(0)
        .says("noexec")
        .says("90/100");
    for size in ["4k", "28k"] {
        with_mount(&format!("size={size}"), "brkcheck check -d").exits(3).says("the disk is full");
    }
    place.library("logger.so", "hostile.c", "ON_MALLOC=keep_a_log");
    with_mount("size=4k", "brkcheck check -d --allocator logger.so").exits(3).says("the disk is full");
    // Neither TMPDIR nor /tmp can be written to. Only a test that wants a file needs them.
    place.library("quiet.so", "hostile.c", "");
    let without_folder = |library: &str| {
        let check = format!("/proc/self/fd/3 check -d --allocator {library}");
        let inside = format!("mount -t tmpfs -o ro none /tmp && TMPDIR=/none {check}");
        place.sh(&format!("unshare -Urm sh -c '{inside}' 3<\"$BRKCHECK\""))
    };
    without_folder("quiet.so").exits(0);
    without_folder("logger.so").exits(3).says("cannot make a temporary folder");
    place.sh("brkcheck check -d --html /dev/full").exits(3).says("the disk is full");
}

#[test]
#[ignore = "slow: a full check"]
fn it_works_for_an_ordinary_user() {
    let place = place_with_launcher();
    let become_nobody =
        "[ $(id -u) != 0 ] || { chown -R 65534 ..; as='setpriv --reuid=65534 --regid=65534 --clear-groups'; }";
    place
        .ok(&format!("cp \"$BRKCHECK\" .; {become_nobody}; $as ./brkcheck check && $as ./brkcheck trace --count -- ls"))
        .says("90/100")
        .says("malloc");
}
