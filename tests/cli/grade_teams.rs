//! `grade`: pairs, and submissions that are copies.

use crate::common::*;
use serde_json::{Value, json};

fn listing(place: &Place, folder: &str) -> String {
    place.ok(&format!("cd {folder} && find . -type f | sort | tr '\\n' ' '")).out
}

#[test]
fn partners_get_the_grade_of_an_edition_also_from_shards() {
    let place = Place::new();
    let archive = |source: &str, list: &[u8]| zip([("malloc_1.cpp", source.into()), ("submitters.txt", list.into())]);
    let list = utf16("Ana Pop ana@x.org 111111111\r\nBo Li bo@x.org 222222222\r\n");
    place.write("class/Ana Pop_1_assignsubmission_file/hw4.zip", archive(NAIVE, &list));
    place.write("class/Cy Ray_3_assignsubmission_file/333333333_444444444.zip", archive("int broken", b""));
    place.write(
        "class/Ed Orr_5_assignsubmission_file/555555555_444444444.zip",
        archive(&format!("// Ed\n{NAIVE}"), b""),
    );
    let sheet = |grades: [&str; 5]| {
        let mut text = String::from("Identifier,Full name,ID number,Grade\n");
        for ((name, grade), id) in ["Ana Pop", "Bo Li", "Cy Ray", "Di Fox", "Ed Orr"].iter().zip(grades).zip(1..) {
            text += &format!("Participant {id},{name},{},{grade}\n", 111_111_111 * id);
        }
        text
    };
    place.write("sheet.csv", sheet([""; 5]));
    let lines = [
        "Ana Pop: Ana Pop (1) and Bo Li (2)",
        "Di Fox (4): by Cy Ray and Ed Orr",
        "Ana Pop and Ed Orr: hw4.zip/malloc_1.cpp",
    ];
    let mut ran = place.ok("brkcheck grade class --out whole -d --edition buddy --gradebook sheet.csv --sources");
    for line in lines {
        ran = ran.says(line);
        assert!(place.read("whole/index.html").replace("&#x2f;", "/").contains(line), "{line}");
    }
    assert_eq!(place.read("whole/gradebook.csv"), sheet(["10", "10", "0", "", "10"]));
    let results: Value = place.read_json("whole/results.json");
    let contest = json!({"person": "Di Fox (4)", "students": ["Cy Ray", "Ed Orr"], "same_work": false});
    assert_eq!(results["claimed_twice"], json!([contest]));

    for shard in 1..=3 {
        place.ok(&format!("brkcheck grade class --out part{shard} -d --edition buddy --shard {shard}/3"));
    }
    place.ok("brkcheck grade --merge part1 part2 part3 --out merged --gradebook sheet.csv --sources");
    place.ok("diff -r -x .brkcheck whole merged");
}

#[test]
fn copies_are_listed_and_own_sources_are_written_apart_from_the_starter_code() {
    let place = Place::new();
    let good = osmem_source("");
    place.write("class/ana/osmem.c", &good);
    place.write("class/ana/notes.h", "int never_included;");
    place.write("class/bo li/src/osmem.c", format!("/* Mine. */\n{}", good.replace(";\n", " ; // and then\r\n\r\n")));
    place.write("class/cy/osmem.c", format!("{good}int student_1;\n"));
    place.ok("brkcheck export --out kit && cp -r kit class/kit1 && cp -r kit class/kit2");
    for student in ["class/given1", "class/given2", "handout"] {
        place.write(&format!("{student}/osmem.c"), "#include <unistd.h>\nvoid *os_malloc(size_t n) { return sbrk(n) }");
    }
    place.write("class/blank1/osmem.c", "// Sorry.");
    place.write("class/blank2/osmem.c", "");
    let groups = |options: &str| {
        let results: Value = place.ok(&format!("brkcheck grade class --out out -d --format json {options}")).json();
        Value::from_iter(results["copies"].as_array().unwrap().iter().map(|group| group["students"].clone()))
    };
    assert_eq!(groups("--sources"), json!([["ana", "bo li"], ["given1", "given2"]]));
    assert_eq!(groups("--sources --starter handout"), json!([["ana", "bo li"]]));
    assert_eq!(place.graded("out").student("bo li").score, Some(90.0));
    assert_eq!(listing(&place, "out/sources/submissions"), "./ana/osmem.c ./bo_li/osmem.c ./cy/osmem.c ");
    assert_eq!(place.read("out/sources/submissions/ana/osmem.c"), good);
    assert_eq!(place.read("out/sources/starter/osmem.c"), place.read("handout/osmem.c"));
    assert_eq!(place.read("out/sources/starter/2_osmem.c"), place.read("kit/src/osmem.c"));

    place.write("out/sources/submissions/ana/mine.txt", "mine");
    place.sh("brkcheck grade class --out out -d --sources").exits(2).says("mine.txt is in the way");
    assert_eq!(place.read("out/sources/submissions/ana/mine.txt"), "mine");
    place.sh("mkdir none && brkcheck grade class --out out -d --starter none").exits(2).says("holds no sources");
}
