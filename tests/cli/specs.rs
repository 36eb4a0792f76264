//! The built-in specs, spec files, editions, and the lab's testers.

use crate::common::*;

fn export_library(place: &Place, spec: &str) -> String {
    place.ok(&format!("brkcheck export --for library --spec {spec} --out {spec}"));
    format!("{spec}/lib{spec}.so")
}

#[test]
fn each_reference_gets_full_marks_and_fails_the_specs_that_it_does_not_follow() {
    let specs = spec_names();
    assert_eq!(specs.len(), 14);
    // With one thread these are first fit, and unbounded use of the bounded buddy is the plain one.
    let follows = [("mymalloc-threads", "mymalloc-concurrent"), ("mymalloc-bounded-buddy", "mymalloc-buddy")];
    for_all(&specs, |spec| {
        let place = Place::new();
        let library = export_library(&place, spec);
        let own = place.check(&format!("--allocator {library} -j1"));
        let kin =
            specs.iter().filter(|other| *other != spec && other[..5] == spec[..5] && !follows.contains(&(spec, other)));
        let passed: Vec<_> = kin
            .filter(|other| {
                place.sh(&format!("brkcheck check -d --allocator {library} --spec {other} --timeout 0.5")).status != 1
            })
            .collect();
        let perfect = own["spec"] == **spec && own["score"] == own["max_score"] && findings(&own).is_empty();
        (!perfect || !passed.is_empty()).then(|| format!("{spec}: {:?}, and passes {passed:?}", findings(&own)))
    });
}

#[test]
fn the_reference_library_serves_a_real_program_without_libcs_allocator() {
    let place = Place::new();
    let library = export_library(&place, "osmem");
    place.program("reference", &format!("./{library}"));
    place.ok("./reference");
    let imports = place.ok(&format!("nm -D --undefined-only {library}")).says("sbrk").out;
    assert!(!imports.contains("alloc") && !imports.contains("mremap"), "{imports}");
}

#[test]
fn a_spec_file_changes_names_numbers_and_points() {
    let rules = [
        "header = 16",
        "header = 48\nalignment = 16",
        "fit = \"first\"",
        "fit = \"worst\"",
        "mmap_threshold = 65536\npreallocate = 65536",
        "calloc_threshold = 8192",
        "merge = \"never\"",
    ];
    for_all(rules, |rules| {
        let place = Place::new();
        let spec = format!(
            "version = 1\nextends = \"osmem\"\n[functions]\nmalloc = \"get\"\nfree = \
             \"put\"\n[rules]\n{rules}\n[checks]\nsequences = 300\n[tests]\ntest-all = 15\n"
        );
        place.write("ours.toml", spec);
        place.ok("brkcheck export --for library --spec ours.toml --out . && nm -D libours.so").says(" T get");
        let own = place.check("--spec ours.toml --allocator libours.so");
        place.write("stock.c", format!("#define os_malloc get\n#define os_free put\n{}", osmem_source("")));
        let stock = place.check("-d --spec ours.toml --allocator stock.c");
        (own["score"] != 100 || !findings(&own).is_empty() || !has_kind(&stock, "log-mismatch"))
            .then(|| format!("{rules}: {:?}", findings(&own).first()))
    });
}

#[test]
fn a_changed_spec_is_fair_to_an_allocator_written_for_it() {
    let place = Place::new();
    for (rules, defines) in [("header = 40", "HEADER=40"), ("fit = \"first\"", "FIRST_FIT")] {
        place.write("ours.toml", format!("version = 1\nextends = \"osmem\"\n[rules]\n{rules}\n"));
        place.write("osmem.c", osmem_source(defines));
        place.ok("brkcheck check --spec ours.toml");
    }
    place.write("ours.toml", "version = 2\nnew_key = 1\n");
    place.sh("brkcheck check --spec ours.toml").exits(2).says("upgrade brkcheck");
}

/// Writes the parts of a handout, each as one file with the test allocator's headers beside it.
pub fn write_parts(place: &Place, source: &str, parts: &[(&str, &str)]) {
    let family = source.split('.').next().unwrap();
    for (path, defines) in parts {
        let flags: String = defines.split_whitespace().map(|define| format!(" -D{define}")).collect();
        let compiler = if family == "smalloc" { "g++" } else { "gcc" };
        place.ok(&format!(
            "mkdir -p $(dirname {path}) && {compiler} -E -P{flags} \"$REPO/tests/allocators/{source}\" -o {path}"
        ));
    }
}

#[test]
fn an_edition_scores_each_part_alone_with_its_bonus() {
    let place = Place::new();
    write_parts(
        &place,
        "smalloc.cpp",
        &[("hw/malloc_1.cpp", "SPEC_NAIVE"), ("hw/malloc_2.cpp", "SPEC_BASIC"), ("hw/malloc_3.cpp", "SPEC_BUDDY")],
    );
    place.sh("brkcheck check --allocator hw").exits(2).says("--edition buddy, best-fit or first-fit");
    place.sh("brkcheck check --allocator hw/malloc_3.cpp").exits(2).says("smalloc-buddy");
    place.ok("brkcheck check -d --allocator hw --edition buddy").says("100/105").says("(not handed in)");
    write_parts(&place, "smalloc.cpp", &[("hw/malloc_4.cpp", "SPEC_BUDDY_HUGE")]);
    place.write("hw/malloc_2.cpp", "this does not compile");
    let result = place.check("-d --allocator hw --edition buddy");
    assert_eq!(items(&result["parts"]).iter().map(|part| &part["score"]).collect::<Vec<_>>(), [10, 0, 60, 5]);
    assert_eq!(items(&place.check("--allocator hw --edition buddy smalloc-buddy/test-one-byte")["tests"]).len(), 1);
}

#[test]
fn the_labs_exercises_are_checked_in_one_run() {
    let place = Place::new();
    let parts = [
        ("ex1/ex1.c", "SPEC_FIRST_FIT"),
        ("ex2/ex2.c", "SPEC_FIRST_FIT"),
        ("ex3/ex3.c", "SPEC_BUDDY"),
        ("ex4/ex4.c", "SPEC_BOUNDED_BUDDY"),
        ("ex5/ex5.c", "SPEC_THREADS"),
        ("ex5/ex5_impress.c", "SPEC_CONCURRENT"),
    ];
    write_parts(&place, "mymalloc.c", &parts);
    let result = place.check("-d");
    assert_eq!((&result["spec"], &result["max_score"]), (&"mymalloc".into(), &10.into()));
    assert!(!failed(&result).is_empty() && failed(&result).iter().all(|test| test.starts_with("mymalloc-best-fit/")));
    assert!(items(&result["tests"]).iter().any(|test| test["overlap"].as_u64() > Some(50)));
}

fn race_verdicts(runs: usize) {
    let cases =
        [("NO_LOCK", true), ("UNLOCKED_FREE", true), ("TWO_LOCKS", true), ("EARLY_UNLOCK_ON_NULL", true), ("", false)];
    let one_processor = "taskset -c $(taskset -cp $$ | sed 's/.*[ ,-]//')";
    for_all(cases, |(defines, racy)| {
        let place = Place::new();
        place.library("a.so", "mymalloc.c", &format!("SPEC_THREADS {defines}"));
        let is_right = |run: &usize| {
            let start = if run.is_multiple_of(2) { "" } else { one_processor };
            let result = place
                .sh(&format!(
                    "{start} brkcheck check --format json --allocator a.so --spec mymalloc-threads test-thread-safety"
                ))
                .json();
            let names_both = |finding: &serde_json::Value| {
                finding["kind"] == "race"
                    && finding["message"].as_str().unwrap().contains("while another thread called my")
            };
            findings(&result).first().map(|finding| names_both(finding)) == racy.then_some(true)
        };
        Some((0..runs).filter(is_right).count())
            .filter(|right| *right < runs)
            .map(|right| format!("{defines}: {right} of {runs}"))
    });
}

#[test]
fn a_race_is_reported_with_its_two_calls() {
    race_verdicts(2);
}

#[test]
#[ignore = "takes minutes"]
fn a_race_is_caught_in_every_run_and_a_lock_accused_in_none() {
    race_verdicts(100);
}

#[test]
fn the_testers_run_any_allocator_and_read_input_however_it_was_saved() {
    let place = Place::new();
    place.library("a.so", "mymalloc.c", "SPEC_BEST_FIT");
    let run = |line: &str| {
        place.ok(&format!("brkcheck tester {line} --spec mymalloc-best-fit | sed 's/0x[0-9a-f]*/ADDRESS/'")).out
    };
    assert_eq!(run("debug 7 4096 200"), run("debug 7 4096 200 --allocator a.so"));
    place.write("plain", "1 10\n1 20\n2 0\n4\n");
    place.write("windows", crate::layouts::utf16("1 10 \r\n\r\n1\t20\r\n2 0\r\n4"));
    let manual = run("manual 1024 1 <plain");
    assert!(
        manual.contains("Total Occupied Size: 80 bytes") && manual.ends_with("Total Hole Size: 944 bytes\n"),
        "{manual}"
    );
    assert_eq!(manual, run("manual 1024 1 <windows"));
    place.sh("printf '1 10\\n1 ten\\n' | brkcheck tester manual -- 1024 5").exits(2).says("standard input:2: `ten`");
    place.sh("brkcheck tester auto --spec mymalloc-bounded-buddy -- 1 2 3").exits(2).says("SEED HEAP MIN MAX REQUESTS");
    place
        .ok("brkcheck tester auto --spec mymalloc-threads -- 1 4096 300 5")
        .says("** Memory operation is thread-safe\n");
}

#[test]
fn selfcheck_tells_what_is_wrong_with_an_archive() {
    let place = Place::new();
    write_parts(
        &place,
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
    let result = place.sh("brkcheck selfcheck homework.zip --format json").exits(1).json();
    assert!(result["ready"] == false && result["checks"][0]["subject"] == "name", "{result}");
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
    write_parts(&place, "mymalloc.c", &parts);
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
