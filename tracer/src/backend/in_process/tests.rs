//! A sequence gives the same observation under ptrace, under this backend and in a batch.

use super::InProcess;
use crate::backend::ptrace::Tracing;
use crate::backend::{Job, Launcher, Subject};
use crate::base::limits::Limits;
use crate::calls::{Observation, Sequence};
use crate::judge::{Baseline, Observed};
use crate::spec::Spec;
use crate::sys::parallel;
use crate::testing::stored::test_allocator;
use crate::trial::{driver_settings, generate};
use regex::Regex;
use std::sync::LazyLock;
use std::time::Duration;

/// With the padding that its length changes.
static WILD_ADDRESS: LazyLock<Regex> = LazyLock::new(|| Regex::new("HeapStart . 0x[0-9a-f]{10,}| {2,}").unwrap());

/// All that a verdict can rest on, but for addresses.
fn gist(spec: &Spec, run: &Observation) -> String {
    let limits = Limits::default();
    let observed = Observed::new(spec, &limits, run);
    let findings = observed.judge(Baseline::Model).findings;
    let kinds: Vec<_> = findings.iter().map(|finding| (finding.kind(), finding.call)).collect();
    let crash = run.crash.as_ref().map(|crash| (crash.address.is_some(), crash.stack_overflow, &crash.frames));
    let rest = (run.exit, run.done, run.halt, run.requests, run.query, run.forbidden, &run.denials);
    let log = observed.log.text(&spec.signatures);
    format!("{kinds:?}\n{crash:?}\n{rest:?}\n{}", WILD_ADDRESS.replace_all(&log, " ~ "))
}

fn has_fixed_addresses() -> bool {
    std::process::Command::new("setarch").args(["-R", "true"]).status().is_ok_and(|status| status.success())
}

/// Gives how many of the sequences ran in a batch. Every fourth is refused one of its requests.
fn compare(spec: &str, source: Option<&str>, defines: &str, count: u64) -> usize {
    let spec = Spec::named(spec).unwrap();
    let library = test_allocator(&spec, source, defines);
    let limits = Limits { time: Duration::from_millis(200), ..Limits::default() };
    let subject = Subject {
        library: &library,
        limits,
        settings: driver_settings(&spec, &library, None),
        watched: vec![],
        overcommits: false,
    };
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
    let mut batched = Vec::new();
    while batched.len() < jobs.len() {
        batched.extend(batches.batcher().run(&jobs[batched.len()..]));
    }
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
    if !has_fixed_addresses() {
        return eprintln!("skipped: some bugs depend on where the heap lies, and this machine moves it at random");
    }
    let manifests = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/allocators");
    let compare_family = |family: &str| {
        let text = std::fs::read_to_string(manifests.join(format!("{family}.toml"))).unwrap();
        let manifest: toml::Table = text.parse().unwrap();
        for variant in ["correct", "faulty"].iter().flat_map(|list| manifest[*list].as_array().unwrap()) {
            let [spec, defines] = ["spec", "defines"].map(|key| variant[key].as_str().unwrap());
            compare(spec, None, defines, 20);
        }
    };
    std::thread::scope(|scope| {
        for family in ["osmem", "smalloc", "mymalloc"] {
            scope.spawn(move || compare_family(family));
        }
    });
}
