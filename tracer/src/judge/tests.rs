use super::*;
use crate::base::limits::Limit;
use crate::calls::{Action, Attempt, Denial, Exit, Halt, Role, Syscall};
use crate::report::{Paint, explain, words};
use crate::testing::stored::{self, Stored};
use crate::testing::{any_placement, flawless_run, seeded};
use crate::trial::generate;
use proptest::prelude::*;

const MAPPING: u64 = 7 << 40;

fn judge(spec: &Spec, run: &Observation) -> Vec<Finding> {
    Observed::new(spec, &Limits::default(), run).judge(Baseline::Model).findings
}

fn kinds(spec: &Spec, run: &Observation) -> Vec<Kind> {
    judge(spec, run).iter().map(Finding::kind).collect()
}

#[test]
fn each_stored_observation_gets_its_finding() {
    let mut explained = String::new();
    for stored @ Stored(spec, switch, kind) in stored::ALL {
        let (findings, _) = stored.judged();
        assert!(findings.iter().any(|finding| finding.kind() == *kind), "{switch}: {findings:?}");
        explained += &format!("== {spec} {switch}\n");
        explained.extend(findings.iter().map(|finding| explain(finding, Paint::PLAIN)));
    }
    insta::assert_snapshot!(explained);
}

#[test]
fn without_a_placement_model_only_the_contract_is_judged() {
    let spec = any_placement("keeps_mappings = false");
    for stored in stored::ALL.iter().filter(|stored| stored.0 == "osmem") {
        let found = kinds(&spec, &stored.observation());
        if stored.2.is_memory_bug() {
            assert!(found.contains(&stored.2), "{}: {found:?}", stored.1);
        } else if stored.2 == Kind::LogMismatch {
            assert_eq!(found, [], "{}", stored.1);
        }
    }
}

#[test]
fn a_contract_may_let_mappings_be_kept_and_made_by_a_constructor() {
    let (keeping, strict) = (any_placement(""), any_placement("keeps_mappings = false"));
    assert_eq!(kinds(&keeping, &Stored::named("NEVER_UNMAPS").observation()), []);

    let mut run = flawless_run(&keeping, &[Action::malloc(100)]);
    run.trace.early = vec![Syscall::mmap(8192, false, MAPPING)];
    run.trace.calls[0].result = Some(MAPPING + 4096);
    assert_eq!(kinds(&keeping, &run), []);
    assert_eq!(kinds(&strict, &run), [Kind::OutOfBounds]);
    run.trace.early.push(Syscall::munmap(MAPPING + 4096, 4096));
    assert_eq!(kinds(&keeping, &run), [Kind::OutOfBounds]);
}

#[test]
fn the_contract_says_when_null_is_an_answer() {
    let refused = |spec: &Spec, sizes: &[u64]| {
        let mut run = flawless_run(spec, &Vec::from_iter(sizes.iter().copied().map(Action::malloc)));
        run.trace.calls.last_mut().unwrap().result = Some(0);
        let findings = Observed::new(spec, &Limits::default(), &run).judge(Baseline::None).findings;
        findings.iter().any(|finding| finding.kind() == Kind::NullOnValid)
    };
    let limited = any_placement("max_request = 1000");
    assert_eq!([0, 1000, 1001].map(|size| refused(&limited, &[size])), [false, true, false]);
    // An arena that holds a block may be full, but a mapping can always be had.
    let buddy = Spec::named("smalloc-buddy").unwrap();
    assert_eq!([&[8][..], &[8, 8], &[8, 200_000]].map(|sizes| refused(&buddy, sizes)), [true, false, true]);
}

#[test]
fn each_way_of_ending_is_told_apart() {
    type Change = fn(&mut Observation);
    let spec = Spec::named("osmem").unwrap();
    let changes: [(Kind, Change); 9] = [
        (Kind::Timeout, |run| run.halt = Some(Halt::Timeout)),
        (Kind::Limit, |run| run.halt = Some(Halt::Limit(Limit::Memory))),
        (Kind::OutOfBounds, |run| run.halt = Some(Halt::RingDamaged)),
        (Kind::MissingSymbol, |run| run.missing = Some(Role::Free)),
        (Kind::EarlyExit, |run| run.exit = Exit::Status(3)),
        (Kind::Crash, |run| run.exit = Exit::Signal(libc::SIGABRT)),
        (Kind::Assertion, |run| {
            run.exit = Exit::Signal(libc::SIGABRT);
            run.stderr = b"brkcheck-test: a.c:3: f: Assertion `p' failed.\n".into();
        }),
        (Kind::MissingSymbol, |run| {
            run.exit = Exit::Status(127);
            run.stderr = b"symbol lookup error: a.so: undefined symbol: helper\n".into();
        }),
        (Kind::ForbiddenCall, |run| {
            run.exit = Exit::Status(1);
            run.denials.push(Denial { attempt: Attempt::OpenSocket, call: Some(0) });
        }),
    ];
    let mut messages = Vec::new();
    for (kind, change) in changes {
        let mut run = flawless_run(&spec, &[Action::malloc(8)]);
        run.done = None;
        run.trace.calls[0].result = None;
        change(&mut run);
        let first = judge(&spec, &run).remove(0);
        assert_eq!(first.kind(), kind);
        messages.push(format!("{}: {}", words::mistake(&first.mistake()), words::message(&first)));
    }
    insta::assert_snapshot!(messages.join("\n"));
}

#[test]
fn a_footer_moves_every_payload_alike() {
    let calls = [Action::malloc(400), Action::malloc(200_000), Action::malloc(400), Action::free(Some(0))];
    for name in ["smalloc-basic", "smalloc-best-fit", "smalloc-buddy"] {
        let spec = Spec::named(name).unwrap();
        let mut run = flawless_run(&spec, &calls);
        for call in &mut run.trace.calls[..3] {
            call.result = call.result.map(|payload| payload - 8);
        }
        run.trace.calls[3].arguments[0] -= 8;
        assert_eq!(kinds(&spec, &run), [], "{name}");
        run.trace.calls[2].result = run.trace.calls[2].result.map(|payload| payload + 8);
        assert!(kinds(&spec, &run).contains(&Kind::LogMismatch), "{name}");
    }
}

#[test]
fn a_buddy_in_another_top_block_is_charged_only_for_the_tie() {
    let spec = Spec::named("smalloc-buddy").unwrap();
    let mut run = flawless_run(&spec, &[Action::malloc(90); 3]);
    for call in &mut run.trace.calls {
        call.result = call.result.map(|payload| payload + (31 << 17));
    }
    let limits = Limits::default();
    let fails = |rule: Rule| {
        let verdict = Observed::new(&spec, &limits, &run).checking(rule.into(), false).judge(Baseline::Model);
        verdict.findings.iter().any(Finding::is_error)
    };
    assert_eq!([Rule::Tie, Rule::Split, Rule::Preallocate, Rule::Statistics].map(fails), [true, false, false, false]);
}

#[test]
fn a_crash_is_only_a_warning_where_the_handout_promises_no_test() {
    for (name, is_error) in [("smalloc-first-fit", false), ("smalloc-basic", true)] {
        let spec = Spec::named(name).unwrap();
        let mut run = flawless_run(&spec, &[Action::malloc(400), Action::realloc(Some(0), 129_000)]);
        run.trace.calls[1].result = None;
        run.done = None;
        run.exit = Exit::Signal(libc::SIGSEGV);
        let found: Vec<_> = judge(&spec, &run).iter().map(|finding| (finding.kind(), finding.is_error())).collect();
        assert_eq!(found, [(Kind::Crash, is_error)], "{name}");
    }
}

#[test]
fn a_partition_list_must_tile_the_region_and_match_the_live_blocks() {
    let spec = Spec::named("mymalloc-threads").unwrap();
    let calls = [Action::new(Role::Setup, [64, 1, 64]), Action::malloc(16), Action::new(Role::PrintLayout, [0; 3])];
    let outcome = |printed: &str| {
        let mut run = flawless_run(&spec, &calls);
        run.trace.calls[2].printed = Some(printed.into());
        format!("{:?}", race_outcome(&Observed::new(&spec, &Limits::default(), &run), true))
    };
    assert_eq!(outcome("[+ 0 | 16 bytes | 1]\n[+ 16 | 48 bytes | 0]\n"), "None");
    assert_eq!(
        outcome("[+ 0 | 16 bytes | 1]\n[+ 20 | 44 bytes | 0]\n"),
        "Some(Misplaced { start: 20, previous_end: 16 })"
    );
    assert_eq!(outcome("[+ 0 | 16 bytes | 1]\n"), "Some(Incomplete { covered: 16, total: 64 })");
    assert_eq!(outcome("[+ 0 | 16 bytes | 0]\n[+ 16 | 48 bytes | 0]\n"), "Some(WrongAboutBlock(0))");
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_block_moved_onto_a_live_one_is_an_overlap_at_that_call(number: u64, pick: prop::sample::Index) {
        let spec = any_placement("");
        let mut actions = generate(&spec, None, 1, number).0;
        actions.retain(|action| action.role == Role::Malloc && action.request() > 0);
        actions.extend([Action::malloc(8), Action::malloc(8)]);
        let mut run = flawless_run(&spec, &actions);
        prop_assert_eq!(kinds(&spec, &run), []);
        let last = actions.len() - 1;
        run.trace.calls[last].result = run.trace.calls[pick.index(last)].result;
        let found: Vec<_> = judge(&spec, &run).iter().map(|finding| (finding.kind(), finding.call)).collect();
        prop_assert_eq!(found, [(Kind::Overlap, Some(last))]);
    }
}

/// What osmem's judge makes of a flawless run under other rules.
fn judge_departure(spec: &Spec, rules: &str, checks: Rules, number: u64) -> Vec<Finding> {
    let text = format!("version = 1\nextends = 'osmem'\n[rules]\n{rules}");
    let other = Spec::from_text(&text, "other.toml".as_ref()).unwrap();
    let run = flawless_run(&other, &generate(spec, None, 1, number).0);
    Observed::new(spec, &Limits::default(), &run).checking(checks, false).judge(Baseline::Model).findings
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_waived_rule_is_never_charged(number in 0..100_000u64, case in 0..4usize) {
        let (rules, waived) = [
            ("fit = 'first'", "fit"),
            ("fit = 'worst'", "fit"),
            ("grow_top = false", "grow-top"),
            ("preallocate = 0", "preallocate"),
        ][case];
        let mut spec = Spec::named("osmem").unwrap();
        spec.waive(waived).unwrap();
        let findings = judge_departure(&spec, rules, Rules::NONE, number);
        prop_assert!(findings.is_empty(), "{rules}: {findings:?}");
    }

    #[test]
    fn the_model_follows_any_heap_without_blaming_another_rule(number in 0..100_000u64, case in 0..4usize) {
        let rules = ["fit = 'first'", "fit = 'worst'", "grow_top = false", "preallocate = 0"][case];
        let findings = judge_departure(&Spec::named("osmem").unwrap(), rules, Rule::Mapping.into(), number);
        let is_own = |finding: &Finding| matches!(finding.charge, Some(Charge::Own(rules)) if rules.has(Rule::Mapping));
        prop_assert!(!findings.iter().any(is_own), "{rules}: {findings:?}");
    }

    #[test]
    fn a_block_or_a_break_in_any_wrong_place_is_shown(
        number in 0..100_000u64,
        name in prop::sample::select(&["osmem", "smalloc-basic", "smalloc-best-fit-huge", "smalloc-buddy", "mymalloc-buddy"][..]),
        shifts in crate::testing::shifts(),
    ) {
        let spec = Spec::named(name).unwrap();
        let run = crate::testing::shifted_run(&spec, number, &shifts);
        let limits = Limits::default();
        let observed = || Observed::new(&spec, &limits, &run);
        let plain = observed().judge(Baseline::Model).findings;
        let by_rule = observed().checking(Rule::Reuse.into(), false).judge(Baseline::Model).findings;
        prop_assert_eq!(plain.is_empty(), by_rule.is_empty(), "{:?} {:?}", plain, by_rule);
    }
}
