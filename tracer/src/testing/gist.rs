//! For comparing two ways of running one job.

use crate::backend::Subject;
use crate::base::limits::Limits;
use crate::calls::Observation;
use crate::elf::Library;
use crate::judge::{Baseline, Observed};
use crate::spec::Spec;
use crate::trial::driver_settings;
use regex::Regex;
use std::sync::LazyLock;
use std::time::Duration;

/// With the padding that its length changes.
static WILD_ADDRESS: LazyLock<Regex> = LazyLock::new(|| Regex::new("HeapStart . 0x[0-9a-f]{10,}| {2,}").unwrap());

/// All that a verdict can rest on, but for addresses.
pub fn gist(spec: &Spec, run: &Observation) -> String {
    let limits = Limits::default();
    let observed = Observed::new(spec, &limits, run);
    let findings = observed.judge(Baseline::Model).findings;
    let kinds: Vec<_> = findings.iter().map(|finding| (finding.kind(), finding.call)).collect();
    let crash = run.crash.as_ref().map(|crash| (crash.address.is_some(), crash.stack_overflow, &crash.frames));
    let rest = (run.exit, run.done, run.halt, run.requests, run.query, run.forbidden, &run.denials);
    let log = observed.log.text(&spec.signatures);
    format!("{kinds:?}\n{crash:?}\n{rest:?}\n{}", WILD_ADDRESS.replace_all(&log, " ~ "))
}

/// With little patience for a hang.
pub fn subject<'a>(spec: &Spec, library: &'a Library) -> Subject<'a> {
    let limits = Limits { time: Duration::from_millis(200), ..Limits::default() };
    Subject { library, limits, settings: driver_settings(spec, library, None), watched: vec![], overcommits: false }
}

/// Calls `compare` with the spec and the switches of every test allocator.
pub fn for_each_test_allocator(compare: impl Fn(&str, &str) + Sync) {
    if !std::process::Command::new("setarch").args(["-R", "true"]).status().is_ok_and(|status| status.success()) {
        return eprintln!("skipped: some bugs depend on where the heap lies, and this machine moves it at random");
    }
    let manifests = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/allocators");
    let compare_family = |family: &str| {
        let text = std::fs::read_to_string(manifests.join(format!("{family}.toml"))).unwrap();
        let manifest: toml::Table = text.parse().unwrap();
        for variant in ["correct", "faulty"].iter().flat_map(|list| manifest[*list].as_array().unwrap()) {
            let [spec, defines] = ["spec", "defines"].map(|key| variant[key].as_str().unwrap());
            compare(spec, defines);
        }
    };
    std::thread::scope(|scope| {
        for family in ["osmem", "smalloc", "mymalloc"] {
            scope.spawn(move || compare_family(family));
        }
    });
}
