//! A sequence gives the same observation under ptrace, under this backend and in a batch.

use super::{Batches, InProcess};
use crate::backend::ptrace::Tracing;
use crate::backend::{Job, Launcher};
use crate::calls::{Digest, Observation, Sequence};
use crate::spec::Spec;
use crate::sys::parallel;
use crate::testing::flawless_run;
use crate::testing::gist::{for_each_test_allocator, gist, subject};
use crate::testing::stored::test_allocator;
use crate::trial::generate;

fn in_batches(batches: &Batches, jobs: &[Job]) -> Vec<Option<Observation>> {
    let mut runs = Vec::new();
    while runs.len() < jobs.len() {
        runs.extend(batches.batcher().run(&jobs[runs.len()..]));
    }
    runs
}

/// Gives how many of 100 sequences were spared the judge, which would have had nothing against those.
fn foreseen(defines: &str) -> usize {
    let spec = Spec::named("osmem").unwrap();
    let library = test_allocator(&spec, None, defines);
    let batches = InProcess::new(subject(&spec, &library)).unwrap().batches();
    let sequences: Vec<Sequence> = (0..100).map(|number| generate(&spec, None, 1, number)).collect();
    let models: Vec<_> = sequences.iter().map(|sequence| flawless_run(&spec, &sequence.0)).collect();
    let mut jobs: Vec<_> = sequences.iter().map(Job::quick).collect();
    let told = in_batches(&batches, &jobs);
    for (job, model) in jobs.iter_mut().zip(&models) {
        job.foreseen = Digest::of_model(&model.trace);
    }
    let mut spared = 0;
    for (number, run) in in_batches(&batches, &jobs).iter().enumerate() {
        if run.as_ref().is_some_and(|run| run.was_foreseen) {
            assert!(gist(&spec, told[number].as_ref().unwrap()).starts_with("[]"), "{defines}, sequence {number}");
            spared += 1;
        }
    }
    spared
}

/// Gives how many of the sequences ran in a batch. Every fourth is refused one of its requests.
fn compare(spec: &str, source: Option<&str>, defines: &str, count: u64) -> usize {
    let spec = Spec::named(spec).unwrap();
    let library = test_allocator(&spec, source, defines);
    let subject = subject(&spec, &library);
    let sequences: Vec<Sequence> = (0..count).map(|number| generate(&spec, None, 1, number)).collect();
    let mut jobs: Vec<_> = sequences.iter().map(Job::quick).collect();
    for (place, job) in jobs.iter_mut().step_by(4).enumerate() {
        job.fail_request = Some(place % 3);
    }
    let gists_under = |launcher: &dyn Launcher| {
        parallel::map(1, &jobs, || launcher.backend(), |backend, job| Ok(gist(&spec, &backend.run(job)?))).unwrap()
    };
    let traced = gists_under(&Tracing::new(subject.clone()).unwrap());
    let interposed = gists_under(&InProcess::new(subject.clone()).unwrap());

    let batches = InProcess::new(subject).unwrap().batches();
    let batched = in_batches(&batches, &jobs);
    for (number, traced) in traced.iter().enumerate() {
        let name = format!("{} with {defines}, sequence {number}", spec.name);
        assert!(interposed[number] == *traced, "{name}, alone:\n{}\ntraced:\n{traced}", interposed[number]);
        if let Some(batched) = batched[number].as_ref().map(|run| gist(&spec, run)) {
            assert!(batched == *traced, "{name}, in a batch:\n{batched}\ntraced:\n{traced}");
        }
    }
    batched.iter().flatten().count()
}

#[test]
fn a_batch_starts_each_sequence_afresh_even_after_a_crash_or_an_exit() {
    for defines in ["DIE_ON_FAILURE CALLOC_NEVER_ZEROES", "FREE_NULL_CRASHES COPIES_NEW_SIZE"] {
        assert!(compare("osmem", None, defines, 40) >= 30, "{defines}");
    }
}

#[test]
#[ignore = "compiles an allocator for each fault"]
fn only_a_run_that_is_the_models_is_spared_the_judge() {
    let spared = foreseen("");
    assert!(spared >= 80);
    for fault in ["CALLOC_NEVER_ZEROES", "MOVE_COPIES_HALF", "NO_SPLIT", "NEVER_UNMAPS", "FREE_NULL_CRASHES"] {
        assert!((1..spared).contains(&foreseen(fault)), "{fault}");
    }
}

#[test]
#[ignore = "starts processes"]
fn a_nap_does_not_end_a_batch() {
    assert!(compare("mymalloc-threads", None, "NAPS", 4) >= 3);
}

#[test]
#[ignore = "compiles C++"]
fn what_a_constructor_took_of_the_heap_is_restored_too() {
    assert_eq!(compare("smalloc-basic", None, "SBRK_AT_LOAD", 40), 40);
}

#[test]
#[ignore = "compiles an allocator for each act"]
fn what_cannot_be_undone_gets_a_process_of_its_own() {
    let batched = |defines: &str| compare("osmem", Some("hostile.c"), defines, 3);
    for act in ["chatter", "crash", "recurse", "fail_assertion", "exit_zero", "spin", "use_half_the_stack"] {
        assert_eq!(batched(&format!("ON_MALLOC={act}")), 3, "{act}");
    }
    for act in ["keep_a_log", "close_descriptors", "advise_and_protect", "open_a_socket", "hog_memory"] {
        assert_eq!(batched(&format!("ON_MALLOC={act}")), 0, "{act}");
    }
    for act in ["start_one_thread", "leave_a_daemon", "reserve_addresses", "crash"] {
        assert_eq!(batched(&format!("ON_LOAD={act}")), 0, "{act}");
    }
}

#[test]
#[ignore = "compiles every test allocator"]
fn every_test_allocator_is_seen_alike() {
    for_each_test_allocator(|spec, defines| _ = compare(spec, None, defines, 20));
}
