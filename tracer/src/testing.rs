//! What the unit tests share.

use crate::calls::Log;
use crate::oracle::Model;
use crate::spec::Spec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

/// The same few cases on every run. Set `BRKCHECK_CASES` to try many more.
pub fn seeded() -> Config {
    let cases = std::env::var("BRKCHECK_CASES").ok().and_then(|cases| cases.parse().ok()).unwrap_or(200);
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// The model's log for one random sequence.
pub fn model_log(spec: &Spec, number: u64) -> Log {
    Model::run(spec, spec.policy, &crate::trial::generate(spec, spec.policy, 1, number).0, None).finish().log
}

/// Some bytes with a few of them overwritten.
pub fn damaged(original: Vec<u8>) -> impl Strategy<Value = Vec<u8>> {
    prop::collection::vec((0..original.len(), prop_oneof![Just(0xff), Just(0), any::<u8>()]), 1..8).prop_map(
        move |changes| {
            let mut bytes = original.clone();
            changes.into_iter().for_each(|(place, byte)| bytes[place] = byte);
            bytes
        },
    )
}
