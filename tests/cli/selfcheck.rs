//! `selfcheck`: whether an archive is ready to hand in.

use crate::common::*;

#[test]
fn selfcheck_tells_what_is_wrong_with_an_archive() {
    let place = Place::new();
    place.write_parts(
        "smalloc.cpp",
        &[("malloc_1.cpp", "SPEC_NAIVE"), ("malloc_2.cpp", "SPEC_BASIC"), ("malloc_3.cpp", "SPEC_BUDDY")],
    );
    let mut files: Vec<_> =
        ["malloc_1.cpp", "malloc_2.cpp", "malloc_3.cpp"].map(|name| (name, place.read(name).into_bytes())).into();
    files.push((
        "submitters.txt",
        "\u{feff}First Student first@example.com 11\r\nSecond Student second@example.com 22\r\n".into(),
    ));
    place.write("11_22.zip", zip(files.clone()));
    place.ok("brkcheck selfcheck 11_22.zip").says("malloc_3.cpp: Success");
    files[0].0 = "hw/malloc_1.cpp";
    files[1].1 = "int broken".into();
    place.write("homework.zip", zip(files));
    let ran = place.sh("brkcheck selfcheck homework.zip").exits(1).says("should look like 123456789_987654321.zip");
    ran.says("malloc_1.cpp is missing; there is hw/malloc_1.cpp")
        .says("malloc_2.cpp: Failed")
        .says("malloc_3.cpp: Success");
    let result: Checklist = place.sh("brkcheck selfcheck homework.zip --format json").exits(1).json();
    assert!(!result.ready);
    assert_eq!(result.checks[0].subject, "name");
}

#[test]
fn selfcheck_names_what_would_stop_the_lab_from_linking() {
    let place = Place::new();
    let parts = [
        ("ex2/ex2.c", "SPEC_BEST_FIT"),
        ("ex3/ex3.c", "SPEC_BUDDY"),
        ("ex4/ex4.c", "SPEC_BOUNDED_BUDDY"),
        ("ex5/ex5.c", "SPEC_THREADS"),
    ];
    place.write_parts("mymalloc.c", &parts);
    let selfcheck = |added: &str| {
        let sources = parts.map(|(path, _)| (path, (place.read(path) + added).into_bytes()));
        let headers = ["ex3/mmalloc.h", "ex4/mmalloc.h"].map(|path| (path, Vec::new()));
        place.write("A0123456X.zip", zip(sources.into_iter().chain(headers)));
        place.sh("brkcheck selfcheck A0123456X.zip")
    };
    selfcheck("").exits(0).says("ex2: Success\nex3: Success\nex4: Success\nex5: Success\n");
    selfcheck("double log2(double); int level(int n) { return log2(n); }").exits(1).says("without -lm");
    selfcheck("int helper(void); int use(void) { return helper(); }").exits(1).says("uses helper, which is defined");
}
