//! The student's page, as far as it can be read without a browser: what it says, and that its commands work.

use crate::common::*;
use regex::Regex;

fn unescaped(html: &str) -> String {
    let entities = [("&#x27;", "'"), ("&#x2f;", "/"), ("&quot;", "\""), ("&lt;", "<"), ("&gt;", ">"), ("&amp;", "&")];
    entities.iter().fold(html.into(), |text, (entity, letter)| text.replace(entity, letter))
}

/// Each sequence's command, with the sentence of the finding above it.
fn replays(page: &str) -> Vec<(String, String)> {
    let parts =
        Regex::new(r#"<p class="said"><span[^>]*>[^<]*</span> ([^<]*)</p>|<pre class="command">([^<]*)<"#).unwrap();
    let mut message = String::new();
    let mut replays = Vec::new();
    for part in parts.captures_iter(page) {
        match part.get(1) {
            Some(said) => message = unescaped(said.as_str()),
            None => replays.push((unescaped(&part[2]), message.clone())),
        }
    }
    replays
}

/// Runs every command of a page, and gives them.
#[track_caller]
fn assert_replayed(place: &Place, page: &str) -> Vec<String> {
    let replays = replays(&place.read(page));
    assert!(!replays.is_empty());
    for (command, message) in &replays {
        let again: Check = place.sh(&format!("{command} --format json")).json();
        assert!(again.findings().iter().any(|finding| finding.message == *message), "{command}\n{message}\n{again:?}");
    }
    replays.into_iter().map(|(command, _)| command).collect()
}

#[test]
fn the_commands_on_a_page_replay_its_failures() {
    let place = Place::new();
    place.library("it's mine.so", "osmem.c", "FIRST_FIT UNCHECKED_MMAP");
    let allocator = r#"--allocator "it's mine.so""#;
    place.sh(&format!("brkcheck check malloc-block-reuse failure-handling {allocator} --html a.html")).exits(1);
    let commands = assert_replayed(&place, "a.html");
    assert!(commands.iter().any(|command| command.starts_with("brkcheck check failure-handling ")), "{commands:?}");

    place.sh(&format!("brkcheck fuzz --runs 40 {allocator} --html a.html")).exits(1);
    let commands = assert_replayed(&place, "a.html");
    assert!(commands.iter().all(|command| command.starts_with("brkcheck check 'a = os_")), "{commands:?}");

    // Neither typed calls nor a saved failure are in a suite.
    place.sh(&format!("{} --html a.html", commands[0])).exits(1);
    assert_eq!(assert_replayed(&place, "a.html"), commands[..1]);
    place.sh(&format!("brkcheck check brkcheck-failures/*.c {allocator} --html a.html")).exits(1);
    assert_replayed(&place, "a.html");
}

#[test]
#[ignore = "grades a handout of several parts"]
fn the_commands_in_a_report_work_in_the_students_own_folder() {
    let place = Place::new();
    place.write_parts("smalloc.cpp", &[("class/ana/malloc_2.cpp", "SPEC_BASIC NO_CLEARING")]);
    place.ok("brkcheck grade class --edition buddy --out out");
    place.ok("mv class/ana/* . && rm -r class");
    let commands = assert_replayed(&place, "out/reports/ana.html");
    assert!(commands.iter().any(|command| command.contains("'smalloc-basic/a = ")), "{commands:?}");
}

#[test]
fn typed_calls_are_a_test_and_a_slip_in_them_is_named() {
    let place = Place::new();
    place.ok("brkcheck check -v 'a = os_malloc(100); os_free(a)'").says("os_free (['HeapStart + 0x20'])");
    place.sh("brkcheck check 'a = os_malloc(100); os_free(b)'").exits(2).says("no earlier call sets b");
    place.sh("brkcheck check 'os_malloc(1)' 'os_malloc(2)'").exits(2).says("only one list of calls");
}

#[test]
fn fuzz_keeps_a_file_that_is_not_its_page() {
    let place = Place::new();
    place.write("notes.html", "mine");
    place.sh("brkcheck fuzz --runs 1 --html notes.html").exits(2).says("notes.html is in the way");
    place.ok("brkcheck fuzz --runs 5 --html page.html");
    assert!(place.read("page.html").contains("no failure in 5 sequences"));
}

#[test]
fn a_page_gives_away_no_more_than_its_hints() {
    let place = Place::new();
    place.write("osmem.c", osmem_source("FREE_NULL_CRASHES"));
    for (hints, has_source, has_heap) in [("full", true, true), ("rule", false, true), ("none", false, false)] {
        place.sh(&format!("brkcheck check -d 'os_malloc(8); os_free(NULL)' --hints {hints} --html page.html")).exits(1);
        let page = place.read("page.html");
        assert_eq!(page.contains("unmap_block(block);"), has_source, "{hints}");
        assert_eq!(page.contains(r#"id="pictures""#), has_heap, "{hints}");
        assert!(page.contains(r#"<li data-call="2" class="wrong">os_free(NULL)</li>"#), "{hints}");
    }
}
