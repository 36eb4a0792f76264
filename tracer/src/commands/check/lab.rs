//! Fits the spec `malloclab` to one solution: its edition, the constants of its `config.h`, and 32 or 64 bits.

use crate::backend::Job;
use crate::base::error::{Error, Result};
use crate::base::limits::Limits;
use crate::base::{files, text};
use crate::calls::{Action, Sequence};
use crate::compile::{Compiler, Constants};
use crate::judge::Baseline;
use crate::spec::Spec;
use crate::submission::{Contents, LabEdition, Solution, Submission, locate};
use crate::sys::arch;
use crate::trial::{Harness, Trial};
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

const HEAP_LIMITS: [&str; 3] = ["MAX_HEAP", "MAX_DENSE_HEAP", "MAX_HEAP_SIZE"];
#[rustfmt::skip]
const NUMBERS: [&str; 12] = [
    "ALIGNMENT", "MAX_HEAP", "MAX_DENSE_HEAP", "MAX_HEAP_SIZE", "UTIL_WEIGHT", "AVG_LIBC_THRUPUT",
    "MIN_SPACE", "MAX_SPACE", "MIN_SPEED", "MAX_SPEED", "MIN_SPEED_RATIO", "MAX_SPEED_RATIO",
];
const LISTS: [&str; 2] = ["TRACEDIR", "DEFAULT_TRACEFILES"];
const WITHOUT_REALLOC: &str =
    "functions.realloc = ''\ntests.realloc-grow = false\ntests.realloc-shrink = false\ntests.realloc-edges = false\n";
const MAPPING_PAGES: &str = "memory.source = 'kernel'\ninit.again = false\ntests.init-again = false\n\
                             supplies.mem_map = 'map'\nsupplies.mem_unmap = 'unmap'\n";

struct Fitting<'a> {
    spec: &'a Spec,
    submission: &'a Submission,
    solution: Solution<'a>,
    compiler: Compiler,
}

/// Any other spec comes back as it is.
pub(super) fn fitted(spec: Spec, submission: &Submission) -> Result<Spec> {
    let Contents::Sources(tree) = &submission.contents else { return Ok(spec) };
    if !spec.fits_submissions() {
        return Ok(spec);
    }
    let Some(main) = locate::main_source(tree, &spec, false, &mut Vec::new()) else { return Ok(spec) };
    let solution = Solution::new(tree, main);
    let fitting = Fitting { spec: &spec, submission, solution, compiler: Compiler::new(Limits::default(), 1) };
    match fitting.solution.is_built_narrow() {
        Some(is_narrow) => fitting.spec(is_narrow),
        None if fitting.solution.edition() != LabEdition::Classic || fitting.solution.maps_pages() => {
            fitting.spec(false)
        }
        None => fitting.by_trying(),
    }
}

impl Fitting<'_> {
    /// The classic handout builds 32-bit code, and many courses have taken that out. With no Makefile to say which,
    /// a solution gets the handout's way unless it works only the other.
    fn by_trying(&self) -> Result<Spec> {
        let narrow = self.spec(true)?;
        let works_narrow = self.works(&narrow);
        let reason = match works_narrow {
            Ok(true) => return Ok(narrow),
            Ok(false) => "it fails as 32-bit code",
            Err(Error::Host { .. }) if arch::NARROW.is_none() => "only x86-64 can run 32-bit code",
            Err(Error::Host { .. }) => "this machine cannot build 32-bit code (install gcc-multilib)",
            Err(error) => return Err(error),
        };
        let mut wide = self.spec(false)?;
        if !self.works(&wide)? {
            return works_narrow.map(|_| narrow);
        }
        wide.notes.push(format!("there is no Makefile, and {reason}"));
        Ok(wide)
    }

    /// Whether it gets through a few hundred calls of `malloc` and `free`.
    fn works(&self, spec: &Spec) -> Result<bool> {
        let Ok(library) = self.submission.build(spec, &self.compiler, false)?.library else { return Ok(false) };
        let mut sequence = Sequence::default();
        let mut live = [None; 23];
        for number in 0..200 {
            let place = number * number % live.len();
            if live[place].is_some() {
                sequence.push(Action::free(live[place]));
            }
            live[place] = sequence.push(Action::malloc(1 + (number * 97 % (8 << (number % 8))) as u64));
        }
        let harness = Harness::new(spec, &library, self.compiler.limits, 1)?;
        harness.one(|worker| Ok(Trial::of_job(worker, &Job::quick(&sequence), Baseline::None)?.is_free_of_errors()))
    }

    fn spec(&self, is_narrow: bool) -> Result<Spec> {
        let solution = &self.solution;
        let edition = solution.edition();
        let config = solution.beside("config.h");
        let mut notes = Vec::new();
        let mut constants = Constants::default();
        let mut origin = "the handout's constants".to_owned();
        if solution.tree.text(&config).is_some() {
            match self.compiler.constants(solution.tree, &config, [&NUMBERS, &LISTS], is_narrow)? {
                Some(own) => {
                    constants = own;
                    origin = format!("the constants of {}", config.display());
                }
                None => notes.push(format!("{} does not compile, and is not used", config.display())),
            }
        }
        let traces = self.traces(&constants, &mut notes);
        let bits = if is_narrow { 32 } else { 64 };
        let mut keys = format!("bits = {bits}\n{}", keys_of(&constants));
        if let Some(by_int) = solution.grows_by_int() {
            keys += if by_int { "supplies.mem_sbrk = 'grow_int'\n" } else { "supplies.mem_sbrk = 'grow'\n" };
        }
        if solution.maps_pages() {
            keys += MAPPING_PAGES;
        }
        let is_unused = || !traces.is_empty() && !traces.iter().any(|trace| reallocates(trace));
        if solution.lacks_realloc() || (solution.has_stub_for_realloc() && is_unused()) {
            keys += WITHOUT_REALLOC;
            notes.push("mm_realloc is not checked, since this handout does not use it".into());
        }
        let mut spec = self.spec.laid_over(&format!("malloclab-{edition}"), &keys, &config.display().to_string())?;
        if spec.traces.is_empty() {
            spec.traces = traces;
        }
        let heap = spec.contract.capacity.map_or(String::new(), |bytes| format!(", a heap of {}", text::bytes(bytes)));
        let (bits, alignment) = (if spec.is_narrow { 32 } else { 64 }, spec.contract.alignment);
        spec.notes = vec![format!("the {edition} edition, with {origin}: {bits} bits, aligned to {alignment}{heap}")];
        spec.notes.extend(notes);
        Ok(spec)
    }

    /// Those that its driver runs by default, as far as they are there.
    fn traces(&self, constants: &Constants, notes: &mut Vec<String>) -> Vec<PathBuf> {
        let folder = constants.texts("TRACEDIR").concat();
        let mut traces = Vec::new();
        let mut absent = Vec::new();
        for name in constants.texts("DEFAULT_TRACEFILES") {
            match self.solution.trace(&name, &folder) {
                Some(path) => traces.push(path),
                None => absent.push(name),
            }
        }
        if !traces.is_empty() && !absent.is_empty() {
            notes.push(format!("config.h names traces that are not there: {}", text::listing(absent, "and")));
        }
        traces
    }
}

/// Lines of a spec file.
fn keys_of(constants: &Constants) -> String {
    let number = |name| constants.number(name).filter(|number| number.is_finite());
    let pair = |low, high| Some(format!("[{:?}, {:?}]", number(low)?, number(high)?));
    let speed = number("AVG_LIBC_THRUPUT").map(|most| format!("[0, {most:?}]")).or(pair("MIN_SPEED", "MAX_SPEED"));
    let relative_speed = pair("MIN_SPEED_RATIO", "MAX_SPEED_RATIO");
    let is_relative = (speed.is_some() || relative_speed.is_some()).then(|| relative_speed.is_some().to_string());
    let mut keys = String::new();
    for (key, value) in [
        ("contract.alignment", number("ALIGNMENT").map(|bytes| (bytes as i64).to_string())),
        ("memory.limit", HEAP_LIMITS.into_iter().find_map(number).map(|bytes| (bytes as i64).to_string())),
        ("score.utilisation_weight", number("UTIL_WEIGHT").map(|weight| format!("{weight:?}"))),
        ("score.utilisation", pair("MIN_SPACE", "MAX_SPACE")),
        ("score.speed", relative_speed.or(speed)),
        ("score.speed_is_relative", is_relative),
    ] {
        if let Some(value) = value {
            keys += &format!("{key} = {value}\n");
        }
    }
    keys
}

fn reallocates(trace: &Path) -> bool {
    let Ok(file) = files::open(trace) else { return true };
    BufReader::new(file).split(b'\n').map_while(std::io::Result::ok).any(|line| line.starts_with(b"r"))
}
