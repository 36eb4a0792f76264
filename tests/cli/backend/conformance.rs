//! Both backends give the same logs and the same verdicts, on every allocator of `tests/allocators/*.toml`.

use crate::common::*;
use serde::Deserialize;

const FAMILIES: [&str; 3] = ["osmem", "smalloc", "mymalloc"];
/// Thousands of random sequences, which are run only for a fault that needs them.
const SEARCH: &str = "test-memory-safety";

/// What is needed of the tables that `tests/variants.rs` explains.
#[derive(Deserialize)]
struct Manifest {
    source: String,
    correct: Vec<Variant>,
    faulty: Vec<Variant>,
}

#[derive(Debug, Deserialize)]
struct Variant {
    spec: String,
    defines: String,
    fails: Option<String>,
    kind: Option<Kind>,
    #[serde(default)]
    quick: bool,
    #[serde(skip)]
    source: String,
}

/// Only ptrace can run such a test.
fn forces_schedules(spec: &str, test: &str) -> bool {
    ["mymalloc-threads", "mymalloc-concurrent"].contains(&spec)
        && ["test-thread-safety", "test-allowed-calls"].contains(&test)
}

fn variants() -> Vec<Variant> {
    let mut variants = Vec::new();
    for family in FAMILIES {
        let manifest: Manifest = toml::from_str(&read_repository(&format!("tests/allocators/{family}.toml"))).unwrap();
        for variant in manifest.correct.into_iter().chain(manifest.faulty) {
            variants.push(Variant { source: manifest.source.clone(), ..variant });
        }
    }
    variants.retain(|variant| !variant.fails.as_ref().is_some_and(|test| forces_schedules(&variant.spec, test)));
    variants
}

/// Holds the in-process backend, started by `launcher`, to ptrace's results for `check ARGUMENTS`.
#[track_caller]
fn assert_same_verdicts(place: &Place, launcher: &str, arguments: &str) {
    let verdicts = |launcher: &str, backend: &str| -> Check {
        let check = format!("{launcher} brkcheck check --format json --backend {backend} {arguments}");
        place.sh(&check).without_addresses().json()
    };
    let traced = verdicts("", "ptrace");
    let inside = verdicts(launcher, "in-process");
    assert_eq!(traced.rest["backend"], "ptrace");
    assert_eq!(inside.rest["backend"], "in-process");
    assert_eq!(traced.tests.len(), inside.tests.len());
    for (traced, inside) in traced.tests.iter().zip(&inside.tests) {
        assert_eq!(traced, inside);
    }
}

#[track_caller]
fn assert_same_logs(place: &Place, launcher: &str, arguments: &str) {
    let logs = |launcher: &str, backend: &str| {
        place.sh(&format!("{launcher} brkcheck check -v --backend {backend} {arguments}")).without_addresses().out
    };
    let traced = logs("", "ptrace");
    let inside = logs(launcher, "in-process");
    assert!(traced.contains("\n+++ "), "there is no log in {traced}");
    for (traced, inside) in traced.lines().zip(inside.lines()) {
        // The padding follows from the length of an address.
        assert!(traced.split_whitespace().eq(inside.split_whitespace()), "\n{traced}\n{inside}");
    }
    assert_eq!(traced.lines().count(), inside.lines().count());
}

/// The names of a spec's quick tests that both backends can run.
fn quick_tests(place: &Place, spec: &str) -> String {
    let listing = place.ok(&format!("brkcheck check --list --spec {spec} --allocator a.so")).out;
    let names = listing.lines().filter_map(|line| line.split(' ').next());
    names
        .filter(|name| name.starts_with("test-") && *name != SEARCH && !forces_schedules(spec, name))
        .collect::<Vec<_>>()
        .join(" ")
}

impl Variant {
    fn conforms(&self, launcher: &str) {
        let place = Place::new();
        place.library("a.so", &self.source, &format!("{} {}", spec_macro(&self.spec), self.defines));
        let options = format!("--allocator a.so --spec {} -j1 --timeout 1", self.spec);
        let tests = quick_tests(&place, &self.spec);
        // Without single steps, a hang costs the whole limit in each test.
        if self.kind != Some(Kind::Timeout) {
            assert_same_logs(&place, launcher, &format!("{options} {tests}"));
            assert_same_verdicts(&place, launcher, &format!("{options} -m {tests}"));
        }
        let slower = self.fails.as_deref().unwrap_or("failure-handling extreme-sizes");
        if self.kind == Some(Kind::Timeout) || !tests.split(' ').any(|name| name == slower) {
            assert_same_verdicts(&place, launcher, &format!("{options} {slower}"));
        }
    }
}

/// Every fifth of those that `make test` builds anyway.
fn sample() -> impl Iterator<Item = Variant> {
    variants().into_iter().filter(|variant| variant.quick && variant.kind != Some(Kind::Timeout)).step_by(5)
}

#[test]
fn a_lock_that_cannot_be_looked_for_is_not_passed() {
    let place = Place::new();
    place.library("a.so", "mymalloc.c", &format!("{} SPIN_LOCK", spec_macro("mymalloc-threads")));
    let check = "brkcheck check --allocator a.so --spec mymalloc-threads test-allowed-calls --backend";
    place.sh(&format!("{check} ptrace")).exits(1);
    place.sh(&format!("{check} in-process")).exits(3);
}

#[test]
fn a_sample_of_the_test_allocators_conforms() {
    for_all(sample(), |variant| variant.conforms(""));
}

#[test]
#[ignore = "takes minutes"]
fn every_test_allocator_conforms() {
    for_all(variants(), |variant| variant.conforms(""));
}

#[test]
#[ignore = "needs qemu-user"]
fn a_driver_under_qemu_conforms() {
    let emulated = "BRKCHECK_EMULATOR=qemu-$(uname -m)";
    // qemu moves a mapping that Linux would grow in place.
    for_all(sample().filter(|variant| !variant.defines.contains("MREMAP")), |variant| variant.conforms(emulated));
    for_all(["osmem", "smalloc-buddy", "mymalloc-buddy"], |spec| {
        assert_same_verdicts(&Place::new(), emulated, &format!("--spec {spec} --timeout 60"));
    });
}
