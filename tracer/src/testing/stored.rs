//! What the backend saw of faulty test allocators, kept in `tests/observations` so that judging them needs no process.

use crate::base::limits::Limits;
use crate::calls::{Observation, Value};
use crate::diagnose::Scene;
use crate::elf::Library;
use crate::judge::{Baseline, Observed};
use crate::results::{Clue, Evidence, Finding, Kind};
use crate::spec::Spec;
use crate::trial::{Campaign, Harness};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

/// A spec, the switch of its test allocator, and the kind of finding that the run must get first.
#[derive(Clone, Copy)]
pub struct Stored(pub &'static str, pub &'static str, pub Kind);

pub const ALL: &[Stored] = &[
    Stored("osmem", "UNSPLIT_STAYS_FREE", Kind::Overlap),
    Stored("osmem", "FREE_WRITES_BEFORE_HEADER", Kind::CorruptPayload),
    Stored("osmem", "MOVE_COPIES_HALF", Kind::ReallocDataLoss),
    Stored("osmem", "CALLOC_NEVER_ZEROES", Kind::DirtyCalloc),
    Stored("osmem", "NO_ROUNDING", Kind::Misaligned),
    Stored("osmem", "APPEND_TOO_SHORT", Kind::OutOfBounds),
    Stored("osmem", "HEAP_NEVER_GROWS", Kind::NullOnValid),
    Stored("osmem", "UNMAP_AT_PAYLOAD", Kind::BadMunmap),
    Stored("osmem", "NEVER_UNMAPS", Kind::Leak),
    Stored("osmem", "USES_LIBC_MALLOC", Kind::ForbiddenCall),
    Stored("osmem", "USES_MREMAP", Kind::ForbiddenCall),
    Stored("osmem", "FREE_NULL_CRASHES", Kind::Crash),
    Stored("osmem", "COPIES_NEW_SIZE", Kind::Crash),
    Stored("osmem", "FIRST_FIT", Kind::LogMismatch),
    Stored("osmem", "NO_MERGE", Kind::LogMismatch),
    Stored("osmem", "MAP_RUNNABLE", Kind::LogMismatch),
    Stored("osmem", "PREALLOCATE_PLUS_HEADER", Kind::LogMismatch),
    Stored("smalloc-basic", "ALSO_MERGES", Kind::WrongStats),
    Stored("mymalloc-first-fit", "MERGES_HOLES", Kind::LogMismatch),
];

fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

impl Stored {
    pub fn named(switch: &str) -> Self {
        *ALL.iter().find(|stored| stored.1 == switch).unwrap()
    }

    pub fn spec(self) -> Spec {
        Spec::named(self.0).unwrap()
    }

    pub fn observation(self) -> Observation {
        serde_json::from_slice(&std::fs::read(self.path()).unwrap()).unwrap()
    }

    /// The findings, the first with its picture of the heap, and the logs.
    pub fn judged(self) -> (Vec<Finding>, Evidence) {
        let (spec, limits, run) = (self.spec(), Limits::default(), self.observation());
        let observed = Observed::new(&spec, &limits, &run);
        let mut verdict = observed.judge(Baseline::Model);
        let scene = Scene { spec: &spec, run: &run, log: &observed.log, sequence: None };
        let picture = scene.picture(verdict.findings.first());
        verdict.findings[0].clues = Vec::from_iter(picture.map(Clue::Heap));
        let evidence = Evidence {
            signatures: spec.signatures.clone(),
            header: spec.reference_policy().header,
            actual: observed.log,
            expected: verdict.expected,
            picture: None,
            sequence: None,
            is_searched: false,
            output: String::new(),
            snippet: None,
        };
        (verdict.findings, evidence)
    }

    fn path(self) -> PathBuf {
        repository(&format!("tests/observations/{}-{}.json", self.0, self.1.to_lowercase().replace('_', "-")))
    }

    /// Builds the allocator, and gives its shortest random sequence with this kind of finding.
    fn observe(self) -> Observation {
        let Self(_, switch, kind) = self;
        let spec = self.spec();
        let library = test_allocator(&spec, None, switch);
        let harness = Harness::new(&spec, &library, Limits::default(), 1).unwrap();
        let campaign = Campaign { seed: 1, runs: 100, most_failures: 4, allowed: Duration::MAX };
        let failures = campaign.run(&harness, &|| ()).unwrap().failures;
        let found = failures.into_iter().find(|trial| trial.verdict.findings[0].kind() == kind);
        found.unwrap_or_else(|| panic!("{switch} shows no {kind:?}")).run
    }
}

/// Compiles a source of `tests/allocators`, by default the spec's own, with macros that spaces separate.
pub fn test_allocator(spec: &Spec, source: Option<&str>, defines: &str) -> Library {
    let (compiler, ending) = if spec.source.ends_with(".cpp") { ("g++", "cpp") } else { ("gcc", "c") };
    let own_source = format!("{}.{ending}", spec.interface.name);
    let part = spec.name.split_once('-').map_or("", |(_, part)| part).to_uppercase().replace('-', "_");
    let built = tempfile::NamedTempFile::new().unwrap();
    let mut command = Command::new(compiler);
    command.args(["-shared", "-fPIC", "-pthread", &format!("-DSPEC_{part}")]);
    command.args(defines.split_whitespace().map(|define| format!("-D{define}")));
    command.arg("-o").arg(built.path()).arg(repository(&format!("tests/allocators/{}", source.unwrap_or(&own_source))));
    assert!(command.status().unwrap().success());
    Library::new(std::fs::read(built.path()).unwrap(), &spec.signatures, defines).unwrap()
}

/// With `BRKCHECK_RECORD` set, it writes the files anew.
#[test]
#[ignore = "compiles and fuzzes each allocator"]
fn the_backend_still_sees_what_is_stored() {
    for stored in ALL {
        let fresh = stored.observe();
        if std::env::var_os("BRKCHECK_RECORD").is_some() {
            crate::base::files::write(&stored.path(), serde_json::to_string(&fresh).unwrap() + "\n").unwrap();
        }
        let log = |run: &Observation| {
            let mut log = Observed::new(&stored.spec(), &Limits::default(), run).log;
            // How far below the heap a block of libc's lies depends on the driver's size.
            for entry in &mut log.entries {
                if matches!(entry.result, Value::Heap(offset) if offset.cast_signed() < 0) {
                    entry.result = Value::Heap(u64::MAX);
                }
            }
            log
        };
        assert_eq!(log(&fresh), log(&stored.observation()), "{}", stored.1);
    }
}
