//! Every suite is fair and strict. Each line of `tests/allocators/*.toml` is an allocator with one reading
//! of an open rule, one broken rule or one bug, and is a test of its own here.
//!
//! `cargo test` runs those marked `quick`, and `cargo test -- --ignored` runs the others.

#[path = "cli/common/mod.rs"]
mod common;

use common::*;
use libtest_mimic::{Arguments, Trial};
use regex::Regex;
use serde::Deserialize;
use std::process::ExitCode;

const FAMILIES: [&str; 4] = ["osmem", "smalloc", "mymalloc", "malloc"];
/// Set this to fuzz each correct variant for that many sequences, too.
const SOAK: &str = "BRKCHECK_SOAK_RUNS";
const MOST_CALLS_AFTER_SHRINKING: usize = 10;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Manifest {
    source: String,
    correct: Vec<Correct>,
    faulty: Vec<Faulty>,
    #[serde(default)]
    lacking: Vec<Lacking>,
}

/// Must get full marks and no finding.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Correct {
    spec: String,
    /// Macros to compile the source with, separated by spaces.
    defines: String,
    #[serde(default)]
    quick: bool,
}

/// Must fail one test with one kind of finding.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
struct Faulty {
    spec: String,
    defines: String,
    /// The test about its fault.
    fails: String,
    kind: Kind,
    /// The finding is a warning, so the test fails only under `--strict`.
    #[serde(default)]
    warning: bool,
    /// Random sequences must find the same kind of fault, and shrink it.
    #[serde(default)]
    fuzzed: bool,
    #[serde(default)]
    quick: bool,
}

/// A row of the matrix. It lacks one feature, and must fail the tests of that feature and no others.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Lacking {
    spec: String,
    defines: String,
    /// Patterns for the names of the tests with points that fail, without `test-`. Each must match one.
    fails: Vec<String>,
    /// The most that it may lose.
    cap: Option<f64>,
    #[serde(default)]
    quick: bool,
}

/// A place that holds the variant, and the options that check it there.
fn build(source: &str, spec: &str, defines: &str) -> (Place, String) {
    let place = Place::new();
    place.library("a.so", source, &format!("{} {defines}", spec_macro(spec)));
    (place, format!("--allocator a.so --spec {spec} -j1"))
}

impl Correct {
    fn gets_full_marks(&self, source: &str) {
        let (place, options) = build(source, &self.spec, &self.defines);
        place.check(&options).assert_flawless();
        if let Ok(runs) = std::env::var(SOAK) {
            place.ok(&format!("brkcheck fuzz {options} --seed 2 --runs {runs}"));
        }
    }
}

impl Faulty {
    fn gets_its_finding(&self, source: &str) {
        let (place, mut options) = build(source, &self.spec, &self.defines);
        if self.kind == Kind::Timeout {
            options += " --timeout 1";
        }
        let result = place.check(&format!("{options} {}", self.fails));
        assert_eq!(result.tests.len(), 1);
        let test = result.test(&self.fails);

        let finding = result.finding(self.kind);
        if self.warning {
            assert_eq!(finding.severity, Severity::Warning);
            assert_eq!(test.status, Status::Passed);
        } else {
            assert_eq!(finding.severity, Severity::Error);
            assert_eq!(test.status, Status::Failed);
            assert_eq!(test.score, 0.0);
        }
        if self.fails.starts_with("test-") && !self.warning {
            assert!(test.max_score > 0.0, "failing {} costs nothing", test.name);
        }
        for calls in test.findings.iter().filter_map(|finding| finding.calls.as_ref()) {
            assert!(calls.len() <= MOST_CALLS_AFTER_SHRINKING, "not shrunk: {calls:#?}");
        }
    }
}

impl Lacking {
    fn fails_only_its_tests(&self, source: &str) {
        let (place, options) = build(source, &self.spec, &self.defines);
        // A mistake that costs nothing must still fail one of the slower tests.
        let tests = if self.fails.is_empty() { "" } else { "'test-*'" };
        let result = place.check(&format!("{options} {tests}"));
        let lost = result.tests.iter().filter(|test| test.score < test.max_score);
        let lost: Vec<_> = lost.map(|test| test.name.trim_start_matches("test-")).collect();
        let patterns: Vec<_> =
            self.fails.iter().map(|pattern| Regex::new(&format!("^({pattern})$")).unwrap()).collect();
        for name in &lost {
            assert!(patterns.iter().any(|pattern| pattern.is_match(name)), "{name} charges for it too: {lost:?}");
        }
        for pattern in &patterns {
            assert!(lost.iter().any(|name| pattern.is_match(name)), "{pattern} does not charge for it: {lost:?}");
        }
        assert!(!result.failed().is_empty(), "no test shows it");
        if let Some(cap) = self.cap {
            assert!(result.max_score - result.score <= cap, "it keeps {} of {}", result.score, result.max_score);
        }
    }
}

fn trial(name: String, quick: bool, test: impl FnOnce() + Send + 'static) -> Trial {
    let run = || {
        test();
        Ok(())
    };
    Trial::test(name, run).with_ignored_flag(!quick)
}

/// Such as `osmem-24::HEADER=24+NO_SPLIT`.
fn variant_name(spec: &str, defines: &str) -> String {
    let switches = if defines.is_empty() { "plain".into() } else { defines.replace(' ', "+") };
    format!("{spec}::{switches}")
}

/// The variants, and each that is `fuzzed` again, as one that fails `random-sequences`.
fn with_fuzzed(variants: Vec<Faulty>) -> Vec<Faulty> {
    let mut all = variants.clone();
    for variant in variants {
        if variant.fuzzed {
            all.push(Faulty { fails: "random-sequences".into(), quick: false, ..variant });
        }
    }
    all
}

fn main() -> ExitCode {
    let mut trials = Vec::new();
    for family in FAMILIES {
        let manifest: Manifest = toml::from_str(&read_repository(&format!("tests/allocators/{family}.toml"))).unwrap();
        for variant in manifest.correct {
            let name = format!("correct::{}", variant_name(&variant.spec, &variant.defines));
            let source = manifest.source.clone();
            trials.push(trial(name, variant.quick, move || variant.gets_full_marks(&source)));
        }
        for variant in with_fuzzed(manifest.faulty) {
            let name = format!("faulty::{}::{}", variant_name(&variant.spec, &variant.defines), variant.fails);
            let source = manifest.source.clone();
            trials.push(trial(name, variant.quick, move || variant.gets_its_finding(&source)));
        }
        for variant in manifest.lacking {
            let name = format!("lacking::{}", variant_name(&variant.spec, &variant.defines));
            let source = manifest.source.clone();
            trials.push(trial(name, variant.quick, move || variant.fails_only_its_tests(&source)));
        }
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}
