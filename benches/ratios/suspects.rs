//! How often `check` names the line of a one-line fault, and what that costs.

use crate::bench::Bench;
use crate::faults::{self, Fault, KINDS, Random};
use crate::table::Table;
use crate::table::Target::AtMost;
use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;
use serde_json::Value;
use std::path::Path;
use std::process::{Command, Output};

const SEED: u64 = 1;
const FAULTS_OF_A_KIND: usize = 4;
const PAIRS: usize = 3;
/// Those in `benches/allocators`, with their specs. Diagnosis was not tuned on the last.
const ALLOCATORS: [(&str, &str); 4] = [
    ("list.c", "osmem"),
    ("buddy.cpp", "smalloc-buddy"),
    ("out_of_band.c", "mymalloc-buddy"),
    ("first_fit.cpp", "smalloc-first-fit"),
];

struct Subject<'a> {
    bench: &'a Bench,
    file: &'a str,
    spec: &'a str,
    source: String,
    folder: tempfile::TempDir,
}

/// What `check` made of one fault.
struct Outcome {
    fault: Fault,
    names_line: bool,
    names_function: bool,
    causes: usize,
    /// An edit mended the first cause, and it was shown as a diff.
    is_mended: bool,
    has_diff: bool,
    /// Processor seconds.
    diagnosis: f64,
    compile: f64,
}

/// With the processor seconds that it took.
fn run(command: &mut Command) -> (Output, f64) {
    let used = || {
        let usage = getrusage(UsageWho::RUSAGE_CHILDREN).expect("the usage can be read");
        (usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6
    };
    let before = used();
    let output = command.output().expect("the command starts");
    (output, used() - before)
}

impl Subject<'_> {
    fn check(&self, source: &str, hints: &str) -> (Output, f64) {
        let path = self.folder.path().join(self.file);
        std::fs::write(&path, source).expect("the folder can be written to");
        let mut check =
            self.bench.command(&format!("brkcheck check -j1 --timeout 0.3 --format json --spec {}", self.spec));
        // With a cache each, both kinds of run build the library.
        run(check
            .args(["--hints", hints, "--allocator"])
            .arg(path)
            .env("BRKCHECK_CACHE", self.folder.path().join(hints)))
    }

    /// As a course's Makefile would. Gives `None` if it does not compile cleanly, since a student would have seen that.
    fn compile(&self, source: &str) -> Option<f64> {
        let path = self.folder.path().join(self.file);
        std::fs::write(&path, source).expect("the folder can be written to");
        let compiler = if self.file.ends_with(".c") { "gcc" } else { "g++" };
        let mut compile = self.bench.command(&format!("{compiler} -fPIC -Wall -Wextra -g -shared -o fault.so -I"));
        let (output, seconds) = run(compile.arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("support/osmem")).arg(path));
        let said = String::from_utf8_lossy(&output.stderr);
        let mixes_types = ["int-conversion", "pointer-types", "between pointer and integer"]
            .iter()
            .any(|warning| said.contains(warning));
        (output.status.success() && !mixes_types).then_some(seconds)
    }

    /// Gives `None` unless the fault compiles and fails the check.
    fn try_fault(&self, fault: &Fault) -> Option<Outcome> {
        let source = fault.applied(&self.source);
        let compile = self.compile(&source)?;
        let (plain, without_diagnosis) = self.check(&source, "rule");
        if plain.status.code() != Some(1) {
            return None;
        }
        let (output, with_diagnosis) = self.check(&source, "full");
        let causes = causes(&output);
        let suspects = causes[0]["suspects"].as_array().expect("a cause has a list of suspects");
        let is_near =
            |suspect: &Value| suspect["line"].as_u64().is_some_and(|line| line.abs_diff(fault.line as u64) <= 2);
        Some(Outcome {
            fault: fault.clone(),
            names_line: suspects.iter().any(is_near),
            names_function: suspects.iter().any(|suspect| match &fault.function {
                Some(function) => suspect["function"] == function.as_str(),
                None => is_near(suspect),
            }),
            causes: causes.len(),
            is_mended: suspects.iter().any(|suspect| suspect["evidence"] == "edit"),
            has_diff: causes[0]["edit"].is_string(),
            diagnosis: with_diagnosis - without_diagnosis,
            compile,
        })
    }

    fn outcomes(&self, random: &mut Random) -> Vec<Outcome> {
        assert!(self.check(&self.source, "rule").0.status.success(), "{} is not correct", self.file);
        let mut outcomes = Vec::new();
        for kind in KINDS {
            let mut places = faults::places(&self.source, kind);
            let enough = outcomes.len() + FAULTS_OF_A_KIND;
            while outcomes.len() < enough && !places.is_empty() {
                let ways = places.swap_remove(random.below(places.len()));
                outcomes.extend(self.try_fault(&ways[random.below(ways.len())]));
            }
        }
        outcomes
    }

    /// For some pairs of faults in different functions, how many causes each gives.
    fn causes_of_pairs(&self, outcomes: &[Outcome], random: &mut Random) -> Vec<usize> {
        let mut counts = Vec::new();
        while counts.len() < PAIRS {
            let [upper, lower] = [0, 1].map(|_| &outcomes[random.below(outcomes.len())].fault);
            if upper.line < lower.line && upper.function != lower.function {
                counts.push(causes(&self.check(&upper.applied(&lower.applied(&self.source)), "full").0).len());
            }
        }
        counts
    }
}

fn causes(output: &Output) -> Vec<Value> {
    let result: Value = serde_json::from_slice(&output.stdout).expect("check prints JSON");
    result["causes"].as_array().expect("a result has causes").clone()
}

fn count(outcomes: &[&Outcome], holds: fn(&Outcome) -> bool) -> usize {
    outcomes.iter().filter(|outcome| holds(outcome)).count()
}

fn note_on(table: &Table, file: &str, outcomes: &[Outcome]) {
    let lines = |holds: fn(&Outcome) -> bool| {
        Vec::from_iter(outcomes.iter().filter(|each| holds(each)).map(|each| each.fault.line))
    };
    let compiles =
        outcomes.iter().map(|each| each.diagnosis).sum::<f64>() / outcomes.iter().map(|each| each.compile).sum::<f64>();
    table.note(&format!(
        "{file}: {} faults, {compiles:.1} compiles each; not named on lines {:?}; several causes on lines {:?}",
        outcomes.len(),
        lines(|each| !each.names_line),
        lines(|each| each.causes > 1),
    ));
}

fn report(table: &mut Table, name: &str, outcomes: &[&Outcome]) {
    let all = outcomes.len();
    table.share(
        &format!("{name}: the line is a suspect, within two"),
        count(outcomes, |each| each.names_line),
        all,
        70,
    );
    table.share(&format!("{name}: its function is"), count(outcomes, |each| each.names_function), all, 85);
    table.share(&format!("{name}: there is exactly one cause"), count(outcomes, |each| each.causes == 1), all, 85);
    let mean = |seconds: fn(&Outcome) -> f64| outcomes.iter().map(|outcome| seconds(outcome)).sum::<f64>() / all as f64;
    let compile = mean(|each| each.compile);
    table.row(&format!("{name}: diagnosis, against a compile"), mean(|each| each.diagnosis), compile, AtMost(10.0));
    let unmended = Vec::from_iter(outcomes.iter().copied().filter(|each| !each.is_mended));
    table.note(&format!(
        "{} have a diff; no edit mends {}, and of those the line is named for {}; the slowest takes {:.1} compiles",
        count(outcomes, |each| each.has_diff),
        unmended.len(),
        count(&unmended, |each| each.names_line),
        outcomes.iter().map(|each| each.diagnosis / compile).fold(0.0, f64::max),
    ));
}

pub fn suspects(bench: &Bench, table: &mut Table) {
    let mut random = Random(SEED);
    let mut subjects = Vec::new();
    let mut by_allocator = Vec::new();
    for (file, spec) in ALLOCATORS {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/allocators").join(file);
        let source = std::fs::read_to_string(path).expect("the allocator is there");
        let folder = tempfile::tempdir().expect("there is a temporary folder");
        let subject = Subject { bench, file, spec, source, folder };
        let outcomes = subject.outcomes(&mut random);
        note_on(table, file, &outcomes);
        by_allocator.push(outcomes);
        subjects.push(subject);
    }
    let (unseen, tuned) = by_allocator.split_last().expect("there are allocators");
    report(table, "faults in three allocators", &Vec::from_iter(tuned.iter().flatten()));
    report(table, "faults in one kept out of tuning", &Vec::from_iter(unseen));
    let mut by_kind = Vec::new();
    for kind in KINDS {
        let outcomes = Vec::from_iter(by_allocator.iter().flatten().filter(|each| each.fault.kind == kind));
        by_kind.push(format!("{kind:?} {}/{}", count(&outcomes, |each| each.names_line), outcomes.len()));
    }
    table.note(&format!("lines named, by kind of fault: {}", by_kind.join(", ")));
    let mut pairs = Vec::new();
    for (subject, outcomes) in subjects.iter().zip(&by_allocator) {
        pairs.extend(subject.causes_of_pairs(outcomes, &mut random));
    }
    let apart = pairs.iter().filter(|&&causes| causes >= 2).count();
    table.note(&format!("of {} allocators with two faults, {apart} have two causes or more", pairs.len()));
}
