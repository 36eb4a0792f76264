//! Bundles on images that lack something. `scripts/test-dist.sh` runs them on a real old one.

use crate::common::*;
use libc::{EM_AARCH64, Elf64_Ehdr};
use serde_json::Value;
use std::mem::offset_of;

/// A small program that passes for brkcheck, and fails as the loader does on an old image.
fn write_program_that_cannot_start(place: &Place) {
    let source = r#"#include <stdio.h>
        int main(void) { fputs("BRKCHECK_CACHE: version `GLIBC_2.99' not found\n", stderr); return 1; }"#;
    place.write("new.c", source);
    place.ok("gcc new.c -o new && chmod 755 .. ../tmp");
}

#[test]
fn on_gradescope_a_binary_that_cannot_start_fails_the_set_up_and_gives_no_score() {
    let place = Place::new();
    write_program_that_cannot_start(&place);
    place.ok("brkcheck export --for gradescope --binary new --out source");
    place.sh("source/setup.sh").exits(3).says("GLIBC_2.99").says("--binary");

    place.write("submission/osmem.c", osmem_source(""));
    place.sh("source/run_autograder").exits(3).says("GLIBC_2.99");
    let result: Value = place.read_json("results/results.json");
    assert_eq!(result.get("score"), None);
    assert!(result["output"].as_str().unwrap().contains("no fault of this submission"));
}

#[test]
fn on_autolab_a_failed_run_gives_its_cause_and_says_that_the_zero_is_no_grade() {
    let place = Place::new();
    write_program_that_cannot_start(&place);
    place.ok("brkcheck export --for autolab --binary new --out job").says("Autolab records 0");
    let run = || place.sh("make -C job -f autograde-Makefile").exits(2).says("That 0 is not a grade");
    run().says("GLIBC_2.99").never_says("scores");
    place.write("job/autograde.tar", "cut short");
    run().says("tar: ");
}

#[test]
fn export_names_a_binary_that_will_not_do() {
    let place = Place::new();
    write_program_that_cannot_start(&place);
    let mut bytes = std::fs::read(place.path("new")).unwrap();
    bytes[offset_of!(Elf64_Ehdr, e_machine)..][..2].copy_from_slice(&EM_AARCH64.to_le_bytes());
    place.write("arm", bytes);
    place.ok("brkcheck export --for autolab --binary arm --out a").says("warning: the bundled brkcheck is for aarch64");
    for other in ["new.c", "/bin/sh"] {
        place.sh(&format!("brkcheck export --for autolab --binary {other} --out b")).exits(2).says("not a brkcheck");
    }
    place.sh("brkcheck export --binary new --out b").exits(2).says("--for gradescope");
}

#[test]
fn set_up_asks_apt_or_dnf_for_the_compilers_and_fails_if_none_come() {
    let place = Place::new();
    write_program_that_cannot_start(&place);
    place.ok("brkcheck export --for gradescope --binary new --out source");
    for (manager, compiler) in [("apt-get", " g++"), ("dnf", " gcc-c++"), ("yum", " gcc-c++")] {
        place.write(&format!("{manager}/{manager}"), "#!/bin/sh\necho \"asked: $*\"\n");
        let ran = place.sh(&format!("chmod +x {manager}/* && PATH=$PWD/{manager} /bin/bash source/setup.sh"));
        ran.exits(3).says("asked: install -y").says(&format!(" gcc{compiler} make")).says("this image lacks gcc");
    }
}

#[test]
#[ignore = "slow: packs the binary"]
fn a_style_bundle_is_not_set_up_without_its_linters() {
    let place = Place::new();
    place.ok("brkcheck export --for autolab -d --style --out job && tar -xf job/autograde.tar").says("the linters");
    for program in ["apt-get", "python3", "cpplint"] {
        place.write(&format!("bin/{program}"), "#!/bin/sh\necho \"$0 $*\"\nexit 1\n");
    }
    let ran = place.sh("chmod +x bin/* && PATH=$PWD/bin:$PATH ./setup.sh").exits(3);
    ran.says("--no-install-recommends cpplint").says("pip install cpplint").says("this image lacks cpplint");
}

#[test]
#[ignore = "slow: packs the binary"]
fn set_up_fails_where_the_reference_does_unless_it_failed_at_export_too() {
    let place = Place::new();
    let set_up = |options: &str| {
        let exported = place.ok(&format!("rm -rf job && brkcheck export --for autolab -d {options} --out job"));
        (exported, place.sh("cd job && tar -xf autograde.tar && ./setup.sh"))
    };
    set_up("").1.exits(0).says(r#"{"scores":{"osmem":90}}"#);
    set_up("--limit log=5").1.exits(3).says("the reference allocator does not pass");

    place.ok("mkdir suite && cp -R \"$REPO/ref/osmem\" suite/ref");
    place.ok("sed -i s/131104/131112/ suite/ref/test-malloc-no-preallocate.ref");
    let (exported, ran) = set_up("--suite suite");
    exported.says("warning: the reference allocator fails some of these tests");
    ran.exits(0);
}
