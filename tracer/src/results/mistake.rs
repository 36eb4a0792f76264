//! Tells which findings come from one mistake, and groups a result's tests by it.

use super::{BuildFailure, CheckResult, Culprit, Difference, Fault, Finding, GuessKind, Kind, Place};
use super::{TestResult, Violation};
use crate::calls::{Attempt, Forbidden, Sys};
use indexmap::IndexMap;
use std::cmp::Reverse;

/// A snippet that takes more calls than this to go wrong is harder to start with than a short sequence.
const MOST_CALLS_TO_FOLLOW: usize = 12;

/// What is the same in every test that one mistake fails. Strings are the names of functions.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Mistake {
    /// Nothing more is known than the kind.
    Of(Kind),
    In(Kind, Culprit),
    CrashAt(Place),
    NoSource,
    Missing(String),
    Attempt(Attempt),
    OtherAllocator(Forbidden),
    BannedImport,
    OtherLock,
    HugeReleaseNotRounded,
    OverBudget,
    VerySlow,
    HugeRequest,
    UncheckedFailure(Sys),
    HeaderNotAllowed,
    OtherCalls,
    DiffersFromLog(String),
    Guessed(GuessKind),
    WrongStatistics(Vec<String>),
    Miscount,
    WrongPrintout(String),
}

/// Every test that shows one mistake, the simplest first, and that test's finding.
pub struct MistakeGroup<'a> {
    pub finding: &'a Finding,
    pub tests: Vec<&'a TestResult>,
}

struct Member<'a> {
    test: &'a TestResult,
    /// The test's place in the suite.
    place: usize,
    finding: &'a Finding,
}

impl Finding {
    pub fn mistake(&self) -> Mistake {
        let kind = self.kind();
        if let (Kind::Crash, Some(site)) = (kind, self.site()) {
            return Mistake::CrashAt(site.clone());
        }
        match &*self.fault {
            Fault::Build(BuildFailure::NoSource(_)) => Mistake::NoSource,
            Fault::Build(_) | Fault::NoCalls | Fault::BadFree { .. } | Fault::Race { .. } => Mistake::Of(kind),
            Fault::MissingFunction(name) | Fault::MissingOptional(name) => Mistake::Missing(name.clone()),
            Fault::Ended { during, .. } => Mistake::In(kind, during.culprit()),
            Fault::Denied { attempt, .. } => Mistake::Attempt(attempt.clone()),
            Fault::OtherAllocator { function, .. } => Mistake::OtherAllocator(*function),
            Fault::BannedImports { .. } => Mistake::BannedImport,
            Fault::OtherLock(_) => Mistake::OtherLock,
            Fault::Unsafe { violation: Violation::HugeReleaseNotRounded { .. }, .. } => Mistake::HugeReleaseNotRounded,
            Fault::Unsafe { call, .. } | Fault::BannedSyscall { call, .. } => {
                Mistake::In(kind, Culprit::Function(call.function.clone()))
            }
            Fault::Differs(difference) => difference.mistake(),
            Fault::OverBudget { .. } => Mistake::OverBudget,
            Fault::TooSlow { .. } => Mistake::VerySlow,
            Fault::HugeRequest { .. } => Mistake::HugeRequest,
            Fault::UncheckedFailure(failure) => Mistake::UncheckedFailure(failure.sys),
        }
    }
}

impl Difference {
    fn mistake(&self) -> Mistake {
        match self {
            Self::HeaderNotAllowed { .. } => Mistake::HeaderNotAllowed,
            Self::Length { .. } => Mistake::Of(self.kind()),
            Self::OtherCall { .. } => Mistake::OtherCalls,
            Self::Outcome(outcome) => match &outcome.guess {
                Some(guess) => Mistake::Guessed(guess.into()),
                None => Mistake::DiffersFromLog(outcome.call.function.clone()),
            },
            Self::Statistics { wrong, .. } => {
                Mistake::WrongStatistics(wrong.iter().map(|statistic| statistic.function.clone()).collect())
            }
            Self::Miscount { .. } => Mistake::Miscount,
            Self::Printout { call, .. } => Mistake::WrongPrintout(call.function.clone()),
        }
    }
}

impl MistakeGroup<'_> {
    /// Whether the finding is the first in the simplest test.
    pub fn leads_its_test(&self) -> bool {
        std::ptr::eq(self.finding, &self.tests[0].findings[0])
    }
}

impl Member<'_> {
    /// A snippet can be read and debugged, so it beats a random sequence.
    /// Suites begin with their simpler tests, and an early call has less before it. A waived test comes last.
    fn difficulty(&self) -> (bool, bool, usize) {
        let calls = self.finding.call.map_or(0, |index| index + 1);
        (self.test.waived, !self.finding.calls.is_empty(), 2 * self.place + calls)
    }

    fn is_scored_sequence(&self) -> bool {
        (1..=MOST_CALLS_TO_FOLLOW).contains(&self.finding.calls.len()) && !self.test.max_score.is_zero()
    }
}

impl CheckResult {
    /// Groups the tests by their first finding, since later ones tend to follow from it.
    /// Each finding with a sequence of its own counts as a first one. One symptom of two origins makes two groups.
    pub fn mistakes(&self) -> Vec<MistakeGroup<'_>> {
        let mut by_mistake = IndexMap::<_, Vec<Member>>::new();
        for (place, test) in self.tests.iter().enumerate() {
            for (index, finding) in test.findings.iter().enumerate() {
                if index == 0 || !finding.calls.is_empty() {
                    let best = finding.origin().and_then(|origin| origin.suspects.first());
                    let key =
                        (test.part(), finding.severity, finding.mistake(), best.map(|best| (&best.file, best.line)));
                    by_mistake.entry(key).or_default().push(Member { test, place, finding });
                }
            }
        }
        let mut groups = Vec::new();
        for mut members in by_mistake.into_values() {
            members.sort_by_key(Member::difficulty);
            members.dedup_by_key(|member| member.place);
            if members[0].finding.call.is_some_and(|call| call >= MOST_CALLS_TO_FOLLOW)
                && let Some(shorter) = members.iter().position(Member::is_scored_sequence)
            {
                members[..=shorter].rotate_right(1);
            }
            let tests = members.iter().map(|member| member.test).collect();
            groups.push(MistakeGroup { finding: members[0].finding, tests });
        }
        groups.sort_by_key(|group| {
            // The wrong spec would explain all the other mistakes.
            let may_be_wrong_spec = group.finding.mistake() == Mistake::Guessed(GuessKind::OtherHeader);
            (group.finding.severity, !may_be_wrong_spec, Reverse(group.tests.len()))
        });
        groups
    }
}
