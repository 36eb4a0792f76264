//! Audits real builds of the test allocators.

use super::*;
use crate::calls::{Action, Sequence};
use crate::diagnose::rerun::tests::Fixture;
use crate::report::words;
use crate::results::FieldValue;
use crate::trial::Trial;

fn variant(spec: &str, defines: &str) -> Fixture {
    let (source, part) = match spec.split_once('-') {
        Some(("smalloc", part)) => ("smalloc.cpp", part),
        Some(("mymalloc", part)) => ("mymalloc.c", part),
        _ => ("osmem.c", ""),
    };
    let mut flags = vec![format!("-DSPEC_{}", part.to_uppercase().replace('-', "_"))];
    flags.extend(defines.split_whitespace().map(|define| format!("-D{define}")));
    Fixture::new(spec, source.as_ref(), &flags)
}

fn audited(fixture: &Fixture, actions: &[Action]) -> (Audit, String) {
    let rerunner = fixture.rerunner();
    let sequence = Sequence(actions.to_vec());
    let rerun = rerunner.rerun(&[Job::quick(&sequence)], Detail::Loads).unwrap().remove(0);
    let trial = Trial::of_run(&rerunner.harness, rerun.run.clone(), Baseline::Model);
    let audit = Auditor::learn(&rerunner).unwrap().audit(&rerun, &trial.run, trial.first_error().expect("it fails"));
    let best = audit.leads.first().expect("there is a lead");
    let told = format!("{}\n  {}\n", fixture.text(&rerunner.code, best.line), words::fact(&best.fact));
    (audit, told)
}

#[test]
#[ignore = "runs the compiler"]
fn each_kind_of_damage_leads_to_its_line() {
    let (malloc, calloc, setup) = (Action::malloc, Action::calloc, Action::small_setup());
    let free = |block| Action::free(Some(block));
    let realloc = |block, size| Action::realloc(Some(block), size);
    let cases: [(&str, &str, &[Action]); _] = [
        ("osmem", "FIRST_FREE_TOO_LARGE", &[malloc(64), malloc(130_976)]),
        ("osmem", "MERGE_FORGETS_HEADER", &[malloc(64), malloc(64), malloc(8), free(0), free(1), malloc(160)]),
        ("osmem", "CALLOC_EXTEND_STAYS_FREE", &[malloc(130_900), calloc(1, 800), malloc(8)]),
        ("osmem", "FREE_WRITES_BEFORE_HEADER", &[malloc(64), malloc(64), free(1)]),
        ("osmem", "MOVE_COPIES_HALF", &[malloc(200), malloc(8), realloc(0, 400)]),
        ("osmem", "CALLOC_ONE_ELEMENT", &[malloc(200), free(0), calloc(10, 20)]),
        ("osmem", "COPIES_NEW_SIZE", &[calloc(1, 5000), realloc(0, 100_000)]),
        ("smalloc-first-fit", "MERGE_LOSES_HEADER", &[malloc(64), malloc(64), malloc(8), free(0), free(1)]),
        ("smalloc-buddy", "MERGES_ONCE", &[malloc(8), free(0)]),
        ("mymalloc-first-fit", "SHORT_REGION", &[setup]),
        ("mymalloc-first-fit", "FREE_SCRIBBLES", &[setup, malloc(8), malloc(8), free(1)]),
    ];
    let mut told = String::new();
    for (spec, defines, actions) in cases {
        told += &format!("{defines}: {}", audited(&variant(spec, defines), actions).1);
    }
    insta::assert_snapshot!(told);
}

#[test]
#[ignore = "runs the compiler"]
fn the_own_heap_has_the_blocks_as_recorded_and_marks_the_broken_field() {
    let (audit, _) = audited(&variant("osmem", "FIRST_FREE_TOO_LARGE"), &[Action::malloc(64), Action::malloc(130_976)]);
    assert_eq!(audit.broken_at, Some(0));
    let heap = audit.heap.unwrap();
    let blocks = &heap.after(0).unwrap().blocks;
    let places: Vec<_> = blocks.iter().map(|block| (block.start, block.payload, block.end, block.is_free)).collect();
    assert_eq!(places, [(0, 32, 96, Some(false)), (96, 128, 131_104, Some(true))]);
    let fields = |block: usize| {
        Vec::from_iter(blocks[block].fields.iter().map(|field| (field.name.as_str(), field.value, field.is_broken)))
    };
    let number = FieldValue::Number;
    assert_eq!(
        fields(0),
        [("size", number(64), false), ("status", number(1), false), ("next", FieldValue::Heap(96), false)]
    );
    assert_eq!(fields(1)[0], ("size", number(130_976), true));
}

#[test]
#[ignore = "needs gcc-multilib"]
fn boundary_tags_are_read_with_no_struct_in_64_and_32_bits() {
    let flags = ["-include", "engine.h", "-DMERGES_WITHOUT_UNLISTING"].map(String::from);
    let (malloc, free) = (Action::malloc, |block| Action::free(Some(block)));
    let actions = [malloc(64), malloc(64), malloc(8), free(1), free(0), malloc(128), malloc(64)];
    for is_narrow in [false, true] {
        let mut spec = Spec::named("malloclab").unwrap();
        spec.is_narrow = is_narrow;
        let (audit, told) = audited(&Fixture::of_spec(spec, "tags/classic.c".as_ref(), &flags), &actions);
        assert_eq!(audit.broken_at, Some(5), "{told}");
        assert!(told.ends_with("`first_free` points into the middle of a block\n"), "{told}");
        let heap = audit.heap.unwrap();
        let marks: Vec<_> = heap.after(3).unwrap().blocks.iter().map(|block| block.is_free).collect();
        assert_eq!(marks, [Some(false), Some(true), Some(false)]);
    }
}

#[test]
#[ignore = "builds every correct test allocator"]
fn no_correct_allocator_breaks_its_blocks() {
    let mut accused = Vec::new();
    for family in ["osmem", "smalloc", "mymalloc"] {
        let manifest = std::fs::read_to_string(format!("tests/allocators/{family}.toml")).unwrap();
        for correct in manifest.parse::<toml::Table>().unwrap()["correct"].as_array().unwrap() {
            let [spec, defines] = ["spec", "defines"].map(|key| correct[key].as_str().unwrap());
            let fixture = variant(spec, defines);
            let rerunner = fixture.rerunner();
            let auditor = Auditor::learn(&rerunner).unwrap();
            let sequences: Vec<_> = (0..8).map(|number| generate(&fixture.spec, None, SEED + 1, number)).collect();
            let jobs: Vec<_> = sequences.iter().map(Job::quick).collect();
            for rerun in rerunner.rerun(&jobs, Detail::Loads).unwrap() {
                let audit = auditor.audit_up_to(
                    &rerun,
                    &rerun.run,
                    &Failure { call: rerun.calls.len() - 1, ..Failure::default() },
                );
                let lead = audit.leads.first();
                if lead.is_some() || audit.broken_at.is_some() {
                    accused.push(format!("{spec} {defines}: {:?}", lead.map(|lead| words::fact(&lead.fact))));
                    break;
                }
            }
            if auditor.known.is_none() && spec != "smalloc-naive" {
                accused.push(format!("{spec} {defines}: its layout was not understood"));
            }
        }
    }
    assert!(accused.is_empty(), "{accused:#?}");
}
