//! One cause for each mistake in the allocator, however many symptoms it has.

use super::{CheckResult, Finding, MistakeGroup, Origin, Suspect, TestResult, TestedEdit};
use crate::calls::Sequence;

/// A finding that takes more calls than this gives the lead to a shorter one.
const MOST_CALLS_TO_LEAD: usize = 12;

/// A finding, and its test unless `fuzz` found it.
#[derive(Clone, Copy)]
pub struct Symptom<'a> {
    pub finding: &'a Finding,
    pub test: Option<&'a TestResult>,
}

pub struct Cause<'a> {
    /// Never empty. The first is the one to explain the cause by.
    pub symptoms: Vec<Symptom<'a>>,
    /// Whether it cost points, or failed a test that was asked for.
    pub is_charged: bool,
}

impl Symptom<'_> {
    /// How many calls show it, if calls do.
    fn length(&self) -> Option<usize> {
        if !self.finding.calls.is_empty() {
            return Some(self.finding.calls.len());
        }
        self.test?.evidence.as_ref()?;
        Some(self.finding.call? + 1)
    }

    /// The calls that show it, as C. A snippet's end at the wrong one.
    pub fn calls(&self) -> Vec<String> {
        let evidence = self.test.and_then(|test| test.evidence.as_ref());
        let (Some(evidence), Some(wrong), []) = (evidence, self.finding.call, &self.finding.calls[..]) else {
            return self.finding.calls.clone();
        };
        let mut sequence = Sequence::from_log(&evidence.actual);
        if sequence.0.len() <= wrong {
            return Vec::new();
        }
        sequence.0.truncate(wrong + 1);
        sequence.spelled(&evidence.signatures)
    }
}

impl<'a> Cause<'a> {
    /// The causes of findings that belong to no test, in the findings' order.
    pub fn of_findings(findings: &'a [Finding]) -> Vec<Self> {
        let alone = |finding| Self { symptoms: vec![Symptom { finding, test: None }], is_charged: true };
        merged(findings.iter().map(alone).collect())
    }

    fn of_group(group: &MistakeGroup<'a>, is_charged: bool) -> Self {
        let mistake = group.finding.mistake();
        let mut symptoms = vec![Symptom { finding: group.finding, test: Some(group.tests[0]) }];
        for &test in &group.tests[1..] {
            let same = test.findings.iter().find(|finding| finding.mistake() == mistake);
            if let Some(finding) = same.or(test.findings.first()) {
                symptoms.push(Symptom { finding, test: Some(test) });
            }
        }
        Self { symptoms, is_charged }
    }

    /// The symptom to explain it by.
    pub fn lead(&self) -> Symptom<'a> {
        self.symptoms[0]
    }

    /// Every test that shows it, the lead's first.
    pub fn tests(&self) -> Vec<&'a TestResult> {
        let mut tests: Vec<&TestResult> = Vec::new();
        for test in self.symptoms.iter().filter_map(|symptom| symptom.test) {
            if !tests.iter().any(|known| known.name == test.name) {
                tests.push(test);
            }
        }
        tests
    }

    pub fn origin(&self) -> Option<&'a Origin> {
        self.symptoms.iter().find_map(|symptom| symptom.finding.origin())
    }

    pub fn suspects(&self) -> &'a [Suspect] {
        self.origin().map_or(&[], |origin| &origin.suspects)
    }

    pub fn edit(&self) -> Option<&'a TestedEdit> {
        self.origin()?.edit.as_ref()
    }

    /// Whether it has symptoms of several kinds, and no edit has shown that they go away together.
    pub fn is_in_doubt(&self) -> bool {
        let kind = self.lead().finding.kind();
        self.edit().is_none() && self.symptoms.iter().any(|symptom| symptom.finding.kind() != kind)
    }

    /// The calls that its suspects' reasons count, or else the fewest that show it.
    pub fn calls(&self) -> Vec<String> {
        match self.origin() {
            Some(origin) if !origin.calls.is_empty() => origin.calls.clone(),
            _ => self.symptoms[self.shortest()].calls(),
        }
    }

    /// The place of the first symptom that takes the fewest calls, among those as severe as the lead.
    fn shortest(&self) -> usize {
        let severity = self.lead().finding.severity;
        let rank = |symptom: &Symptom| (symptom.finding.severity > severity, symptom.length().unwrap_or(usize::MAX));
        (0..self.symptoms.len()).min_by_key(|&place| rank(&self.symptoms[place])).unwrap_or(0)
    }

    /// A short snippet can be read and debugged, so it keeps the lead. Else that goes with the calls that are shown.
    fn best_lead(&self) -> usize {
        let is_short = |symptom: &Symptom| symptom.length().is_none_or(|length| length <= MOST_CALLS_TO_LEAD);
        let lead = self.lead();
        if lead.finding.calls.is_empty() && is_short(&lead) {
            return 0;
        }
        let calls = self.calls();
        let shows_them = |symptom: &Symptom| symptom.length() == Some(calls.len()) && symptom.calls() == calls;
        match self.symptoms.iter().position(shows_them) {
            Some(place) if self.symptoms[place].finding.severity == lead.finding.severity => place,
            _ => 0,
        }
    }

    fn has_origin_of(&self, other: &Self) -> bool {
        let part = |cause: &Self| cause.lead().test.and_then(TestResult::part);
        !self.suspects().is_empty() && self.origin() == other.origin() && part(self) == part(other)
    }
}

/// Joins those with one origin. The earlier keeps its place.
fn merged(candidates: Vec<Cause>) -> Vec<Cause> {
    let mut causes: Vec<Cause> = Vec::new();
    for candidate in candidates {
        match causes.iter_mut().find(|cause| cause.has_origin_of(&candidate)) {
            Some(cause) => cause.symptoms.extend(candidate.symptoms),
            None => causes.push(candidate),
        }
    }
    for cause in &mut causes {
        let lead = cause.best_lead();
        cause.symptoms[..=lead].rotate_right(1);
    }
    causes
}

impl CheckResult {
    /// The one to fix first comes first, and those that cost nothing last.
    pub fn causes(&self) -> Vec<Cause<'_>> {
        let mistakes = self.mistakes_by_cost();
        let charged = mistakes.charged.iter().map(|group| Cause::of_group(group, true));
        let uncharged = mistakes.uncharged.iter().map(|group| Cause::of_group(group, false));
        merged(charged.chain(uncharged).collect())
    }
}
