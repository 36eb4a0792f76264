//! What a diagnosis may cost. It is counted in work and never read from a clock, so one input gives one output.
//!
//! The unit is about a microsecond of the machine on which the costs were measured. Only their ratios matter.

use super::sample::Specimen;
use crate::calls::Sequence;
use crate::diagnose::source::Program;
use crate::spec::Spec;
use osmem::Engine;

const COMPILES: i64 = 10;
const COMPILES_WHEN_ASKED: i64 = 200;

const LINK: i64 = 22_000;
const SOURCE: i64 = 32_000;
const TOKEN: i64 = 9;
/// For each source of a program that includes C++'s own library.
const CPP_LIBRARY: i64 = 150_000;

/// To think of an edit, and to compile one more copy of a site.
pub const COPY: i64 = 190;
/// To run and judge a sequence in a batch. An arena takes longer, since its pages are cleared each time.
const BATCHED_RUN: i64 = 75;
const IN_ARENA: i64 = 170;
const CALL: i64 = 3;
const BYTES_IN_A_UNIT: u64 = 8000;
const PASSES_IN_A_UNIT: u64 = 1500;
pub const OWN_PROCESS: i64 = 800;
/// To start a library's processes.
pub const START: i64 = 6_000;

/// To rerun the failures and the crowd, and to learn the allocator's rules from them.
pub const SAMPLE: i64 = 80_000;
pub const EXAMINATION: i64 = 12_000;
pub const SHRINKING: i64 = 30_000;

/// For one of the random sequences, or as short a one.
pub fn usual_run(spec: &Spec) -> i64 {
    if spec.placement.is_some_and(|placement| placement.policy.engine == Engine::Arena) {
        IN_ARENA
    } else {
        BATCHED_RUN
    }
}

pub fn batched_run(spec: &Spec, sequence: &Sequence) -> i64 {
    let bytes: u64 = sequence.0.iter().map(|action| action.request().min(4 << 20)).sum();
    usual_run(spec) + CALL * sequence.0.len() as i64 + (bytes / BYTES_IN_A_UNIT) as i64
}

/// What a run takes beyond that because of the allocator's own loops, such as one that copies byte by byte.
pub fn looping(specimen: &Specimen) -> i64 {
    (specimen.passes().unwrap_or(0) / PASSES_IN_A_UNIT) as i64
}

pub struct Effort {
    pub compile: i64,
    left: i64,
}

impl Effort {
    /// `sources` is how many of the program's files are compiled.
    pub fn new(program: &Program, sources: usize, is_asked_for: bool) -> Self {
        let tokens = &program.tokens;
        let mut includes_library = false;
        for directive in tokens.files.iter().flat_map(|file| &file.directives) {
            let name = tokens.at(directive.start + 2);
            let is_cpp = tokens.at(directive.start + 1) == "<" && tokens.at(directive.start + 3) == ">";
            includes_library |= is_cpp && (!name.starts_with('c') || matches!(name, "cmath" | "complex" | "chrono"));
        }
        let each_source = SOURCE + if includes_library { CPP_LIBRARY } else { 0 };
        let compile = LINK + sources as i64 * each_source + tokens.all.len() as i64 * TOKEN;
        Self { compile, left: compile * if is_asked_for { COMPILES_WHEN_ASKED } else { COMPILES } }
    }

    pub fn left(&self) -> i64 {
        self.left
    }

    pub fn spend(&mut self, cost: i64) {
        self.left -= cost;
    }
}
