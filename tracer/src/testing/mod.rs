//! What the unit tests share.

pub mod gist;
pub mod stored;

use crate::base::limits::Limits;
use crate::base::points::Points;
use crate::calls::{Action, Counts, Exit, Log, Observation};
use crate::judge::{Baseline, Observed};
use crate::oracle::Model;
use crate::results::{Finding, Status, TestResult};
use crate::spec::{Compare, Placement, Spec};
use crate::trial::generate;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

/// The same few cases on every run. Set `BRKCHECK_CASES` to try many more.
pub fn seeded() -> Config {
    let cases = std::env::var("BRKCHECK_CASES").ok().and_then(|cases| cases.parse().ok()).unwrap_or(200);
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// A spec with osmem's functions and no placement model. `contract` is the body of that table.
pub fn any_placement(contract: &str) -> Spec {
    let functions = "malloc = 'os_malloc'\ncalloc = 'os_calloc'\nrealloc = 'os_realloc'\nfree = 'os_free'";
    let text = format!("version = 1\ninterface = 'osmem'\n[functions]\n{functions}\n[contract]\n{contract}");
    Spec::from_text(&text, "any.toml".as_ref()).unwrap()
}

/// What a backend would see of the spec's reference, with no process.
pub fn flawless_run(spec: &Spec, actions: &[Action]) -> Observation {
    let policy = spec.reference_policy();
    let any = Placement { policy, compare: Compare::Exact, open_calloc: None, open_realloc: None };
    Observation {
        trace: Model::run(spec, spec.placement.unwrap_or(any), actions, None).into_trace(),
        exit: Exit::Status(0),
        done: Some(0),
        loaded: true,
        ..Observation::new()
    }
}

/// The model's log for one random sequence.
pub fn model_log(spec: &Spec, number: u64) -> Log {
    let run = flawless_run(spec, &generate(spec, None, 1, number).0);
    Observed::new(spec, &Limits::default(), &run).log
}

/// What the contract has against the model, in one random sequence.
pub fn judge_model(spec: &Spec, number: u64) -> Vec<Finding> {
    let run = flawless_run(spec, &generate(spec, None, 1, number).0);
    Observed::new(spec, &Limits::default(), &run).judge(Baseline::None).findings
}

/// A call's place, whether its last syscall's result is off and not its own, and by how much.
type Shift = (usize, bool, i64);

pub fn shifts() -> impl Strategy<Value = Vec<Shift>> {
    prop::collection::vec((0..12usize, any::<bool>(), prop_oneof![-300..300i64, any::<i64>()]), 1..4)
}

/// The model's run of one random sequence, with some blocks and breaks in wrong places.
pub fn shifted_run(spec: &Spec, number: u64, shifts: &[Shift]) -> Observation {
    let mut run = flawless_run(spec, &generate(spec, None, 1, number).0);
    for &(place, moves_break, shift) in shifts {
        let Some(call) = run.trace.calls.get_mut(place) else { continue };
        match call.syscalls.last_mut() {
            Some(syscall) if moves_break => syscall.result = syscall.result.wrapping_add_signed(shift),
            _ => call.result = call.result.map(|result| result.wrapping_add_signed(shift)),
        }
    }
    run
}

/// Some bytes with a few of them overwritten.
pub fn damaged(original: Vec<u8>) -> impl Strategy<Value = Vec<u8>> {
    let change = (0..original.len(), prop_oneof![Just(0xff), Just(0), any::<u8>()]);
    prop::collection::vec(change, 1..8).prop_map(move |changes| {
        let mut bytes = original.clone();
        for (place, byte) in changes {
            bytes[place] = byte;
        }
        bytes
    })
}

/// A test with no findings.
pub fn test_result(name: &str, status: Status, points: u64) -> TestResult {
    TestResult {
        name: name.into(),
        status,
        score: if status == Status::Passed { Points::whole(points) } else { Points::ZERO },
        max_score: Points::whole(points),
        waived: false,
        hidden: false,
        findings: Vec::new(),
        syscalls: Counts::of([]),
        expected_syscalls: None,
        about: None,
        overlap: None,
        evidence: None,
    }
}
