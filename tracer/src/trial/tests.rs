//! Trials on a backend that runs no code: it gives the model's calls, with a fault written into them.

use super::*;
use crate::backend::{Backend, Capabilities, Job, Launcher, Program};
use crate::base::error::Result;
use crate::base::limits::Limits;
use crate::calls::{Observation, Role};
use crate::compile;
use crate::results::Kind;
use crate::spec::{Procedure, Spec};
use crate::testing::{any_placement, flawless_run};
use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::AtomicU64;
use std::time::Duration;

type Fault = fn(&mut Observation);

#[derive(Clone, Copy)]
struct Simulation<'a> {
    spec: &'a Spec,
    fault: Fault,
}

impl Launcher for Simulation<'_> {
    fn backend(&self) -> Box<dyn Backend + '_> {
        Box::new(*self)
    }
}

impl Backend for Simulation<'_> {
    fn capabilities(&self) -> Result<Capabilities> {
        Ok(Capabilities { schedules: false })
    }

    fn run(&mut self, job: &Job) -> Result<Observation> {
        let Program::Sequence(sequence) = job.program else { panic!("a simulation runs only sequences") };
        let mut run = flawless_run(self.spec, &sequence.0);
        (self.fault)(&mut run);
        Ok(run)
    }
}

fn simulate<R>(spec: &Spec, fault: Fault, threads: usize, work: impl FnOnce(&Harness) -> R) -> R {
    let library = compile::reference(spec).unwrap();
    work(&Harness::with_launcher(spec, &library, Limits::default(), threads, Box::new(Simulation { spec, fault })))
}

/// The calls of each failure in 60 sequences.
fn fuzz(spec: &Spec, fault: Fault, threads: usize) -> Vec<(Kind, Vec<String>)> {
    let campaign = Campaign { seed: SEED, runs: 60, most_failures: 8, allowed: Duration::MAX };
    let found = simulate(spec, fault, threads, |harness| campaign.run(harness, &|| ()).unwrap());
    assert_eq!(found.runs, 60);
    let calls = |trial: &Trial| trial.sequence.as_ref().unwrap().spelled(&spec.signatures);
    found.failures.iter().map(|trial| (trial.verdict.findings[0].kind(), calls(trial))).collect()
}

/// A `calloc` that comes right after a `free` gives NULL.
fn refuses_after_free(run: &mut Observation) {
    let calls = &mut run.trace.calls;
    let is_hit = |index: &usize| calls[index - 1].passed_block().is_some() && calls[index - 1].role == Role::Free;
    if let Some(index) = (1..calls.len()).filter(is_hit).find(|&index| calls[index].role == Role::Calloc) {
        calls[index].result = Some(0);
        calls.truncate(index + 1);
    }
}

#[test]
fn a_failure_is_found_and_shrunk_with_no_placement_model() {
    let spec = any_placement("");
    assert_eq!(fuzz(&spec, |_| {}, 1), []);
    let failures = fuzz(&spec, refuses_after_free, 1);
    let [(Kind::NullOnValid, calls)] = &failures[..] else { panic!("{failures:?}") };
    assert_eq!(calls[..2], ["a = os_malloc(8)", "os_free(a)"]);
    assert!(calls.len() == 3 && calls[2].starts_with("b = os_calloc("), "{calls:?}");
    assert_eq!(fuzz(&spec, refuses_after_free, 4), failures);
}

#[test]
fn a_test_that_the_backend_cannot_run_is_neither_passed_nor_failed() {
    let spec = Spec::named("mymalloc-threads").unwrap();
    let outcome = simulate(&spec, |_| {}, 1, |harness| Procedures::new(harness).run(Procedure::Races).unwrap());
    assert!(outcome.not_run);
    assert_eq!(outcome.findings().count(), 0);
}

#[test]
fn an_allocator_that_does_nothing_passes_no_procedure() {
    let spec = Spec::named("smalloc-basic").unwrap();
    let gives_null = |run: &mut Observation| run.trace.calls[0].result = Some(0);
    for procedure in [Procedure::Imports, Procedure::FailureHandling, Procedure::ExtremeSizes] {
        let outcome = simulate(&spec, gives_null, 1, |harness| Procedures::new(harness).run(procedure).unwrap());
        assert_eq!(Vec::from_iter(outcome.findings().map(|finding| finding.kind())), [Kind::NullOnValid]);
    }
}

/// A seed names its sequences for good: users quote seeds.
#[test]
fn a_seed_gives_the_same_sequences() {
    let mut listed = String::new();
    for name in ["osmem", "smalloc-buddy", "mymalloc-bounded-buddy"] {
        let spec = Spec::named(name).unwrap();
        listed += &format!("{}\n", generate(&spec, None, SEED, 0).spelled(&spec.signatures).join("; "));
    }
    insta::assert_snapshot!(listed);
}

#[test]
fn work_that_is_too_slow_ends_with_a_whole_round_at_any_number_of_threads() {
    let spec = Spec::named("osmem").unwrap();
    for (threads, share) in [(1, 1), (1, 16), (5, 1), (5, 16)] {
        let end = AtomicU64::new(2000);
        let done = Mutex::new(BTreeSet::new());
        let a_second_each = |worker: &mut Worker, numbers: Range<u64>| {
            worker.spent = Duration::from_secs(numbers.end - numbers.start);
            done.lock().unwrap().extend(numbers);
            Ok(())
        };
        let allowed = Duration::from_secs(200);
        let finished = simulate(&spec, |_| (), threads, |it| it.each_share(&end, allowed, share, &a_second_each));
        assert_eq!((finished.unwrap(), end.into_inner()), (false, 128));
        assert_eq!(done.into_inner().unwrap().range(..128).count(), 128);
    }
}
