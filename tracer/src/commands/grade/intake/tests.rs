//! Classes of each shape, as folders and as archives.

use super::Class;
use crate::commands::grade::tests::{allocator, write_class, zipped};
use crate::spec::Spec;

/// Each student with their number, and then each unused entry. A `?` marks one who cannot be graded.
fn describe(class: &Class) -> String {
    let spec = Spec::named("osmem").unwrap();
    let mut parts = Vec::new();
    for student in &class.students {
        let is_clear = student.open().and_then(|submission| student.check_is_alone(&submission, &spec, &[])).is_ok();
        let id = student.id.as_ref().map_or(String::new(), |id| format!("={id}"));
        parts.push(format!("{}{id}{}", student.name, if is_clear { "" } else { "?" }));
    }
    parts.extend(class.unused.iter().map(|name| format!("-{name}")));
    parts.join("|")
}

/// `paths` are separated by `|`. Every source and archive among them holds an allocator.
fn read(paths: &str, is_zipped: bool) -> String {
    let contents = |path: &str| match path.rsplit('.').next() {
        Some("zip") => zipped(&[(b"osmem.c".to_vec(), allocator(0))]),
        Some("c") => allocator(0),
        _ => b"text".to_vec(),
    };
    let files: Vec<_> = paths.split('|').map(|path| (path.as_bytes().to_vec(), contents(path))).collect();
    let (folder, path) = write_class(&files, is_zipped);
    match Class::read(&path, &folder.path().join("out")) {
        Ok(class) => describe(&class),
        Err(error) => format!("stops: {}", error.problem().replace(path.to_str().unwrap(), "it")),
    }
}

#[track_caller]
fn check(cases: &[(&str, &str)]) {
    for (paths, expected) in cases {
        assert_eq!(read(paths, false), *expected, "{paths} in a folder");
        assert_eq!(read(paths, true), *expected, "{paths} in an archive");
    }
}

#[test]
fn numbers_in_a_name_do_not_make_a_download() {
    check(&[
        ("al_2024_11_03.zip|bo_2024_11_04.zip", "al_2024_11_03|bo_2024_11_04"),
        ("al_3_11_2024.zip", "al_3_11_2024"),
        ("al_4_1_final.zip|bo_4_1_final.zip", "al_4_1_final|bo_4_1_final"),
        ("al.zip|bo.zip|cy_12_345_final.zip", "al|bo|cy_12_345_final"),
        ("123_456.zip|789_012.zip", "123_456|789_012"),
        (
            "al_31_901_osmem.c|al_31_902_mine.h|bo_31_903_osmem.c",
            "stops: some files are named as in a Canvas download, but al and bo have the same number, 31",
        ),
    ]);
}

#[test]
fn a_download_is_sorted_by_name_and_number_together() {
    check(&[
        ("al_31_901_osmem.c|al_31_902_mine.h|al_LATE_32_903_1_2.zip|bo_33_link.html", "al (31)=31|al (32)=32|bo=33"),
        ("LATE_anon_a1B2c_901_osmem.c|anon_Zz999_902_osmem.c|late.zip", "anon_Zz999=Zz999|anon_a1B2c=a1B2c|late"),
        ("Al_7_assignsubmission_file/osmem.c|Red_7_assignsubmission_file_osmem.c|sheet.csv", "Al=7|Red=7|-sheet.csv"),
        ("Al_7_assignsubmission_file_/osmem.c|Al_7_assignsubmission_onlinetext/text.html", "Al=7"),
        ("Al_7_assignsubmission_file/osmem.c|Al_7_assignsubmission_file_/osmem.c", "Al=7?"),
        ("Al_7_assignsubmission_file/a/osmem.c|Al_7_assignsubmission_file/b/osmem.c", "Al=7"),
        (".NET_7_assignsubmission_file/osmem.c|Default group_assignsubmission_file/osmem.c", ".NET=7|Default group"),
    ]);
}

#[test]
fn a_class_is_found_beside_other_things_and_inside_wrappers() {
    check(&[
        ("class/al/src/osmem.c|class/bo/src/osmem.c|class/clone.sh", "al|bo|-clone.sh"),
        ("README|term/class/al.zip|term/class/bo.zip", "al|bo|-README"),
        ("class/al/osmem.c|class/bo.zip|class/tests/one.ref|class/Makefile", "al|bo|-Makefile|-tests"),
        ("al.c|al.h|bo.c|shared.h|.hidden/osmem.c", "al|bo|-.hidden|-shared.h"),
        ("al/osmem.c|al.zip|graded/.brkcheck/lock", "al|al.zip|-graded"),
        ("al/src/osmem.c|al/old/osmem.c|al/utils/x.h", "al"),
        ("al/code/osmem.c|al/docs/notes.txt", "al"),
    ]);
}

#[test]
fn what_could_be_read_in_two_ways_gets_no_score() {
    let one = "stops: it looks like one submission, not a class";
    check(&[
        ("a/al/osmem.c|a/bo/osmem.c|b/cy.zip|b/di.zip|c/ed.c|c/flo.c", "a?|b?|c?"),
        ("al/osmem.c|late/bo/src/osmem.c|late/cy/osmem.c", "al|late?"),
        ("a/al_31_901_osmem.c|a/bo_32_902_osmem.c|b/cy/osmem.c|b/backup/osmem.c", "a?|b"),
        ("osmem.c|helpers.c|Makefile", one),
        ("alloc.c|alloc.h", one),
        ("src/osmem.c|old/osmem.c|backup.zip", one),
        ("ex1/a.c|ex2/a.c", one),
        ("notes.txt", "stops: it holds no submissions"),
    ]);
}

#[test]
fn a_file_that_does_not_come_out_of_a_download_is_named() {
    let files = [
        (b"al/osmem.c".to_vec(), allocator(0)),
        (b"al/osmem.c/x.h".to_vec(), Vec::new()),
        (b"bo/osmem.c".to_vec(), allocator(0)),
    ];
    let (folder, path) = write_class(&files, true);
    let class = Class::read(&path, folder.path().join("out").as_ref()).unwrap();
    assert_eq!(describe(&class), "al?|bo|-al/osmem.c/x.h (its path names both a file and a folder)");
    assert!(class.students[0].open().err().unwrap().problem().starts_with("cannot unpack al/osmem.c/x.h"));
}
