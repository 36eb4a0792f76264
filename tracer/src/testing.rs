//! What the unit tests share.

use crate::model::Model;
use crate::spec::Spec;
use crate::trace::Log;
use proptest::test_runner::{Config, RngSeed};

/// The same few cases on every run.
pub fn seeded() -> Config {
    Config { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// The model's log for one random sequence.
pub fn model_log(spec: &Spec, number: u64) -> Log {
    Model::run(spec, spec.policy, &crate::fuzz::generate(spec, spec.policy, 1, number).0, None).finish().log
}
