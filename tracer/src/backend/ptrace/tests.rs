//! A snippet gives the same observation in a rewound process as in a fresh one.

use super::Tracing;
use crate::backend::{Job, Launcher, Program};
use crate::calls::protocol::FLAG_REWINDS;
use crate::spec::{Spec, Suite};
use crate::sys::parallel;
use crate::testing::gist::{for_each_test_allocator, gist, subject};
use crate::testing::stored::test_allocator;

/// Gives how many of the spec's snippets ran in a rewound process.
fn compare(spec: &str, defines: &str) -> usize {
    let spec = Spec::named(spec).unwrap();
    let library = test_allocator(&spec, None, defines);
    let tracing = Tracing::new(subject(&spec, &library)).unwrap();
    let tests = Suite::of_spec(&spec).unwrap().tests;
    let snippets: Vec<_> = tests.iter().filter_map(|test| test.source()?.builtin).collect();
    let [fresh, offered] = [0, FLAG_REWINDS].map(|flags| {
        let job = |number| Job { flags, ..Job::new(Program::Builtin(number)) };
        parallel::map(1, &snippets, || tracing.backend(), |backend, &number| backend.run(&job(number))).unwrap()
    });
    assert!(fresh.iter().all(|run| !run.was_rewound));
    let pairs = Vec::from_iter(fresh.iter().zip(&offered).filter(|(_, run)| run.was_rewound));
    for (fresh, rewound) in &pairs {
        assert_eq!(gist(&spec, rewound), gist(&spec, fresh), "{} with {defines}", spec.name);
    }
    pairs.len()
}

#[test]
#[ignore = "starts processes"]
fn most_snippets_need_no_fork_unless_the_last_left_a_mapping() {
    assert!(compare("osmem", "") >= 35);
    assert!(compare("osmem", "NEVER_UNMAPS") < 35);
}

#[test]
#[ignore = "compiles every test allocator"]
fn every_test_allocator_is_seen_alike_when_rewound() {
    for_each_test_allocator(|spec, defines| _ = compare(spec, defines));
}
