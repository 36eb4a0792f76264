//! Both backends give the same logs and the same verdicts, on every allocator of `tests/allocators/*.toml`.

use crate::common::*;
use serde::Deserialize;

const FAMILIES: [&str; 3] = ["osmem", "smalloc", "mymalloc"];
/// Only ptrace can run it.
const FORCED_SCHEDULES: &str = "test-thread-safety";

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

fn variants() -> Vec<Variant> {
    let mut variants = Vec::new();
    for family in FAMILIES {
        let manifest: Manifest = toml::from_str(&read_repository(&format!("tests/allocators/{family}.toml"))).unwrap();
        for variant in manifest.correct.into_iter().chain(manifest.faulty) {
            variants.push(Variant { source: manifest.source.clone(), ..variant });
        }
    }
    variants.retain(|variant| variant.fails.as_deref() != Some(FORCED_SCHEDULES));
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
        if traced.name == FORCED_SCHEDULES && inside.status == Status::NotRun {
            continue;
        }
        assert_eq!(traced, inside);
    }
}

#[track_caller]
fn assert_same_logs(place: &Place, launcher: &str, arguments: &str) {
    let logs = |launcher: &str, backend: &str| {
        let shown =
            place.sh(&format!("{launcher} brkcheck check -v --backend {backend} {arguments}")).without_addresses().out;
        let logged = shown.lines().filter(|line| !line.contains(FORCED_SCHEDULES));
        logged.map(String::from).collect::<Vec<_>>()
    };
    let traced = logs("", "ptrace");
    let inside = logs(launcher, "in-process");
    assert!(traced.iter().any(|line| line.starts_with("+++")), "there is no log in {traced:#?}");
    for (traced, inside) in traced.iter().zip(&inside) {
        assert_eq!(traced, inside);
    }
    assert_eq!(traced.len(), inside.len());
}

impl Variant {
    fn conforms(&self, launcher: &str) {
        let place = Place::new();
        place.library("a.so", &self.source, &format!("{} {}", spec_macro(&self.spec), self.defines));
        let options = format!("--allocator a.so --spec {} -j1 --timeout 1", self.spec);
        // Without single steps, a hang costs the whole limit in each test.
        if self.kind != Some(Kind::Timeout) {
            assert_same_logs(&place, launcher, &options);
            assert_same_verdicts(&place, launcher, &format!("{options} -d -m"));
        }
        let slower = self.fails.as_deref().unwrap_or("failure-handling extreme-sizes");
        if self.kind == Some(Kind::Timeout) || !slower.starts_with("test-") {
            assert_same_verdicts(&place, launcher, &format!("{options} {slower}"));
        }
    }
}

/// Every fifth of those that `make test` builds anyway.
fn sample() -> impl Iterator<Item = Variant> {
    variants().into_iter().filter(|variant| variant.quick && variant.kind != Some(Kind::Timeout)).step_by(5)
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
    let emulated = "BRKCHECK_EMULATOR=qemu-x86_64";
    for_all(sample(), |variant| variant.conforms(emulated));
    for_all(["osmem", "smalloc-buddy", "mymalloc-buddy"], |spec| {
        assert_same_verdicts(&Place::new(), emulated, &format!("--spec {spec}"));
    });
}
