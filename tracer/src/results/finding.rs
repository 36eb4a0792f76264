//! One fault in one test, with all that is known about it.

use super::{Clue, Fault, Hints, Kind, Place, Rules, Severity};

/// What the calls that led to a finding asked of the allocator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Demand {
    Ordinary,
    /// A size that overflows, or that the allocator may refuse.
    ExtremeSize,
    FailedSyscall,
    /// What the handout promises not to test.
    NeverTested,
}

#[derive(Clone, Debug)]
pub struct Finding {
    pub fault: Box<Fault>,
    pub severity: Severity,
    /// The wrong call's place in its test, from 0.
    pub call: Option<usize>,
    pub demand: Demand,
    /// For a difference whose rules are known.
    pub charge: Option<Charge>,
    /// The calls that show the fault, as C, if brkcheck made them up.
    pub calls: Vec<String>,
    /// The file that those calls were saved as.
    pub saved_as: Option<String>,
    /// Added after the verdict, which never reads them.
    pub clues: Vec<Clue>,
    /// How much its words may give away.
    pub hints: Hints,
}

/// Why a difference costs its test's points, or does not. Each set holds the rules that it may break.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Charge {
    Own(Rules),
    /// Other tests are about these.
    Elsewhere(Rules),
    /// It kept the test from reaching its own rules.
    Obstacle {
        broken: Rules,
        own: Rules,
    },
    /// Other syscalls, with the same outcome.
    SameEffect,
}

impl Finding {
    pub fn new(fault: Fault) -> Self {
        Self {
            fault: Box::new(fault),
            severity: Severity::Error,
            call: None,
            demand: Demand::Ordinary,
            charge: None,
            calls: Vec::new(),
            saved_as: None,
            clues: Vec::new(),
            hints: Hints::Full,
        }
    }

    pub fn at(self, call: impl Into<Option<usize>>) -> Self {
        Self { call: call.into(), ..self }
    }

    pub fn warning(self) -> Self {
        Self { severity: Severity::Warning, ..self }
    }

    pub fn kind(&self) -> Kind {
        self.fault.kind()
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    /// A compiler that runs out of time says nothing about memory.
    pub fn is_memory_bug(&self) -> bool {
        self.kind().is_memory_bug() && !matches!(*self.fault, Fault::Build(_))
    }

    /// Where in the allocator it crashed or was paused.
    pub fn site(&self) -> Option<&Place> {
        self.clues.iter().find_map(|clue| match clue {
            Clue::Site(place) => Some(place),
            _ => None,
        })
    }
}
