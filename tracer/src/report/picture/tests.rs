//! Pictures of stored observations, and of the model's own runs with faults put in.

use super::*;
use crate::base::limits::Limits;
use crate::calls::{Action, Exit, Observation};
use crate::diagnose::Scene;
use crate::judge::{Baseline, Observed};
use crate::report::words::Explanation;
use crate::results::{Fault, OwnBlock, OwnField};
use crate::spec::Spec;
use crate::testing::stored::Stored;
use crate::testing::{any_placement, flawless_run, seeded};
use crate::trial::generate;
use proptest::prelude::*;

/// The run's first finding, or else a made-up one at its last call, with its picture.
fn pictured(spec: &Spec, run: &Observation) -> Finding {
    let limits = Limits::default();
    let observed = Observed::new(spec, &limits, run);
    let first = observed.judge(Baseline::Model).findings.into_iter().next();
    let mut finding = first.unwrap_or_else(|| Finding::new(Fault::NoCalls).at(run.trace.calls.len() - 1));
    let picture = Scene { spec, run, log: &observed.log, sequence: None }.picture(Some(&finding));
    finding.clues.push(Clue::Heap(picture.unwrap()));
    finding
}

fn text(finding: &Finding) -> String {
    Explanation::of(finding).heap.unwrap()
}

#[test]
fn each_kind_of_fault_is_drawn_where_it_is() {
    let mut all = String::new();
    for switch in
        ["FIRST_FIT", "UNSPLIT_STAYS_FREE", "APPEND_TOO_SHORT", "NEVER_UNMAPS", "MOVE_COPIES_HALF", "MERGES_HOLES"]
    {
        all += &format!("{switch}\n{}\n\n", text(&Stored::named(switch).judged().0[0]));
    }
    let arena = Spec::named("smalloc-buddy").unwrap();
    all += &text(&pictured(&arena, &flawless_run(&arena, &[Action::malloc(20_000)])));
    insta::assert_snapshot!(all);
}

#[test]
fn own_blocks_show_a_missing_merge_and_their_broken_field() {
    let spec = Spec::named("smalloc-first-fit").unwrap();
    let calls =
        [Action::malloc(200), Action::malloc(200), Action::malloc(8), Action::free(Some(0)), Action::free(Some(1))];
    let mut finding = pictured(&spec, &flawless_run(&spec, &calls));
    let header = spec.reference_policy().header;
    let block = |start: u64, size, is_free, fields| OwnBlock {
        start,
        payload: start + header,
        end: start + header + size,
        is_free: Some(is_free),
        fields,
    };
    let size = OwnField { name: "size".into(), value: FieldValue::Number(40), is_broken: true };
    let blocks = vec![
        block(0, 200, true, Vec::new()),
        block(header + 200, 200, true, Vec::new()),
        block(2 * (header + 200), 40, false, vec![size]),
    ];
    finding.clues.push(Clue::OwnHeap(OwnHeap { states: vec![OwnBlocks { call: 4, blocks }], lists_only_free: false }));
    insta::assert_snapshot!(text(&finding));
}

#[test]
fn a_crash_after_an_open_call_is_not_expected() {
    let spec = Spec::named("osmem").unwrap();
    let mut run = flawless_run(&spec, &[Action::calloc(1, 4070), Action::malloc(8)]);
    run.trace.calls[1].result = None;
    run.exit = Exit::Signal(libc::SIGSEGV);
    let finding = pictured(&spec, &run);
    let drawing = Drawing::of(&finding).unwrap();
    let frame = drawing.focus();
    assert_eq!(frame.actual.entry.result, Value::Unfinished);
    assert!(frame.expected.as_ref().unwrap().entry.result.is_address());
    assert!(text(&finding).contains("leaves call 1 open") && !text(&finding).contains("!="));
}

#[test]
fn a_long_run_is_drawn_round_its_wrong_call() {
    let spec = Spec::named("osmem").unwrap();
    let mut run = flawless_run(&spec, &vec![Action::malloc(8); 1500]);
    run.trace.calls[1200].result = run.trace.calls[3].result;
    let finding = pictured(&spec, &run);
    let drawing = Drawing::of(&finding).unwrap();
    assert_eq!((drawing.focus().call, drawing.picture.calls), (1200, 1500));
    assert!(drawing.picture.frames.len() < 50);
    let text = text(&finding);
    assert_eq!(text.matches("shares 8 bytes").count(), 2, "{text}");
    assert!(text.lines().count() < 25, "{text}");
}

#[test]
fn a_spec_with_no_model_has_one_side_and_no_free_block() {
    let spec = any_placement("");
    let finding =
        pictured(&spec, &flawless_run(&spec, &[Action::malloc(100), Action::malloc(8), Action::free(Some(0))]));
    let text = text(&finding);
    assert!(text.contains("not known") && text.contains("live 8"), "{text}");
    assert!(!text.contains("expected") && !text.contains("free"), "{text}");
}

fn any_spec() -> impl Strategy<Value = &'static str> {
    let names =
        ["osmem", "smalloc-naive", "smalloc-best-fit-huge", "smalloc-buddy", "mymalloc-first-fit", "mymalloc-buddy"];
    prop::sample::select(names.to_vec())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: seeded().cases / 4, ..seeded() })]

    #[test]
    fn a_flawless_run_has_no_flaw_and_no_difference(name in any_spec(), number in 0..100_000u64) {
        let spec = Spec::named(name).unwrap();
        let finding = pictured(&spec, &flawless_run(&spec, &generate(&spec, None, 1, number).0));
        let drawing = Drawing::of(&finding).unwrap();
        for frame in &drawing.picture.frames {
            for row in drawing.rows(frame, usize::MAX) {
                prop_assert!(!row.differs && !row.actual.is_flawed() && !row.expected.is_flawed(), "{:?}", row);
            }
        }
    }

    #[test]
    fn every_live_block_is_drawn_wherever_it_and_the_break_are(
        name in any_spec(),
        number in 0..100_000u64,
        shifts in crate::testing::shifts(),
    ) {
        let spec = Spec::named(name).unwrap();
        let run = crate::testing::shifted_run(&spec, number, &shifts);
        let finding = pictured(&spec, &run);
        let drawing = Drawing::of(&finding).unwrap();
        for frame in &drawing.picture.frames {
            let live: usize = frame.actual.areas.iter().map(|area| area.spans.len()).sum();
            let rows = drawing.rows(frame, usize::MAX);
            prop_assert_eq!(rows.iter().filter(|row| row.actual.starts(Fill::Live)).count(), live);
            prop_assert!(rows.iter().all(|row| row.actual.fill != Fill::Free));
        }
    }
}
