//! A result's causes as text, the one to fix first coming first.

use super::explain::{details, field, headline, numbered, one_line};
use super::words::{WordedCause, WordedSuspect};
use super::{Paint, summary};
use crate::base::text::{self, printable};
use crate::results::{Cause, CheckResult, Symptom, TestResult, Unsearched};
use colored::Colorize;
use std::path::Path;

const CAUSES_IN_FULL: usize = 4;
const MOST_TESTS_NAMED: usize = 6;
const MOST_OTHER_SYMPTOMS: usize = 4;
/// A snippet's calls are listed up to this many. The snippet itself has the others.
const MOST_CALLS_LISTED: usize = 12;
const HARMLESS: &str = "Differences whose outcome is right, and which cost nothing";
pub(super) const TESTED: &str = "Tested on a copy: with this edit, these failures are gone.";

/// Writes causes for one reader.
#[derive(Clone, Copy)]
pub struct CauseWriter<'a> {
    pub paint: Paint,
    /// The way from the reader's folder to the submission's, so that an editor finds each `file:line`.
    pub folder: &'a Path,
}

impl CauseWriter<'_> {
    /// For a reader who has the submission, and not this machine.
    pub fn plain() -> Self {
        Self { paint: Paint::PLAIN, folder: Path::new("") }
    }

    /// Each cause once. Those that cost nothing are listed apart.
    pub fn of_result(self, result: &CheckResult) -> String {
        let (charged, uncharged): (Vec<_>, Vec<_>) = result.causes().into_iter().partition(|cause| cause.is_charged);
        let mut out = self.listed(&charged, CAUSES_IN_FULL);
        if !uncharged.is_empty() {
            let heading = summary::uncharged_heading(result);
            out += &self.paint.with(&format!("\n{heading}:\n"), |text| text.yellow().bold());
            out += &self.listed(&uncharged, CAUSES_IN_FULL.saturating_sub(charged.len()).max(1));
        }
        let harmless = result.mistakes_by_cost().harmless;
        if !harmless.is_empty() {
            out += &self.paint.with(&format!("\n{HARMLESS}:\n"), Colorize::bold);
        }
        for group in &harmless {
            out += &format!("  {}: {}\n", printable(&group.tests[0].name), one_line(group.finding));
        }
        if charged.iter().chain(&uncharged).any(has_lines_to_name) {
            out += &unsearched(result.unsearched);
        }
        out
    }

    /// Causes that belong to no test, each in full.
    pub fn of_findings(self, causes: &[Cause], why_unsearched: Option<Unsearched>) -> String {
        let mut out: String = causes.iter().map(|cause| format!("\n{}", self.body(cause))).collect();
        if causes.iter().any(has_lines_to_name) {
            out += &unsearched(why_unsearched);
        }
        out
    }

    /// Where to look for each cause that a test shows, for the formats that explain test by test.
    pub(super) fn of_test(self, test: &TestResult, causes: &[WordedCause]) -> String {
        let mut out = String::new();
        for cause in causes.iter().filter(|cause| !cause.suspects.is_empty() && cause.tests.contains(&test.name)) {
            out += &format!("Where to look:\n{}", self.where_to_look(cause));
            out += &field("shortest:", &numbered(&cause.calls, None), self.paint);
        }
        out
    }

    fn listed(self, causes: &[Cause], most_in_full: usize) -> String {
        let (first, rest) = causes.split_at(causes.len().min(most_in_full));
        let mut out: String = first.iter().map(|cause| self.heading(cause) + &self.body(cause)).collect();
        if !rest.is_empty() {
            out += &self.paint.with("\nAlso, perhaps from the same causes:\n", Colorize::bold);
        }
        for cause in rest {
            out += &format!("  {}\n", in_its_test(cause.lead()));
            if let Some(best) = cause.suspects().first() {
                out += &self.suspects(&[WordedSuspect::of(best)]);
            }
        }
        out
    }

    fn heading(self, cause: &Cause) -> String {
        let Symptom { finding, test: Some(test) } = cause.lead() else { return String::new() };
        let heading = match cause.tests().len() {
            1 => test.name.clone(),
            count if test.failed() && finding.call.is_none() && finding.calls.is_empty() => {
                format!("{count} tests fail for one reason")
            }
            count if cause.is_in_doubt() => format!("{count} tests may show one mistake. Start with {}", test.name),
            count => format!("{count} tests show one mistake. Start with {}", test.name),
        };
        let mut out = format!("\n{}\n", self.paint.with(&format!("== {heading} =="), Colorize::bold));
        if let (Some(about), Some(_)) = (&test.about, finding.call) {
            out += &format!("{}\n", printable(about));
        }
        out
    }

    /// What went wrong, where to look, and then all else that is known.
    pub fn body(self, cause: &Cause) -> String {
        let finding = cause.lead().finding;
        let worded = WordedCause::of(cause);
        let mut out = headline(finding, self.paint);
        out += &self.where_to_look(&worded);
        out += &self.shortest(cause, &worded.calls);
        out += &details(finding, self.paint);
        out += &self.other_symptoms(cause);
        if worded.tests.len() > 1 && finding.call.is_some() {
            out += &field("tests:", &some_names(cause.tests()), self.paint);
        }
        out
    }

    /// The suspects and the tested edit.
    fn where_to_look(self, cause: &WordedCause) -> String {
        let mut out = self.suspects(&cause.suspects);
        let Some(diff) = &cause.edit else { return out };
        out += &self.paint.with(&format!("{TESTED}\n"), Colorize::bold);
        for (index, line) in diff.lines().enumerate() {
            let style = match (index, line.chars().next()) {
                (0 | 1, _) => Colorize::bold,
                (_, Some('-')) => Colorize::red,
                (_, Some('+')) => Colorize::green,
                _ => Colorize::cyan,
            };
            out += &format!("{}\n", self.paint.with(line, style));
        }
        out
    }

    /// Each starts its line with `file:line`, where editors look for one.
    fn suspects(self, suspects: &[WordedSuspect]) -> String {
        let mut out = String::new();
        for suspect in suspects {
            let place = format!("{}:{}", self.folder.join(&suspect.file).display(), suspect.line).replace('\n', " ");
            let in_function = suspect.function.as_ref().map(|function| format!("in {function}"));
            let source = suspect.text.clone().or(in_function).unwrap_or_default();
            let indent = place.chars().count().min(24);
            out += &format!("{}  {}\n", self.paint.with(&place, |text| text.cyan().bold()), printable(&source));
            out += &format!("{:indent$}  {}\n", "", printable(&suspect.why));
        }
        out
    }

    /// The cause's calls, unless the lead's details have them.
    fn shortest(self, cause: &Cause, calls: &[String]) -> String {
        let lead = cause.lead();
        let is_counted = cause.origin().is_some_and(|origin| !origin.calls.is_empty());
        if calls == lead.finding.calls || (calls.len() > MOST_CALLS_LISTED && !is_counted) {
            return String::new();
        }
        let owner = cause.symptoms.iter().find(|symptom| symptom.calls() == calls);
        let mut lines = numbered(calls, owner.and_then(|owner| owner.finding.call));
        if owner.is_some_and(|owner| std::ptr::eq(owner.finding, lead.finding)) {
            return field("shortest:", &lines, self.paint);
        }
        if let Some(owner) = owner {
            lines += &one_line(owner.finding);
        }
        // The details that follow count other calls than these.
        let lead_run = lead.test.map_or("the failure as it was found".into(), |test| printable(&test.name));
        field("shortest:", &lines, self.paint) + &format!("  In {lead_run}:\n")
    }

    /// What else the lead's test found, and how else the cause shows.
    fn other_symptoms(self, cause: &Cause) -> String {
        let lead = cause.lead();
        let mut out = String::new();
        if let Some(test) = lead.test.filter(|test| std::ptr::eq(lead.finding, &test.findings[0])) {
            for later in test.findings[1..].iter().filter(|later| later.calls.is_empty()) {
                let cost = if later.is_error() || !test.failed() { "" } else { " (not charged here)" };
                out += &field("also:", &(one_line(later) + cost), self.paint);
            }
        }
        let mut seen = vec![lead.finding.mistake()];
        for &symptom in &cause.symptoms {
            let mistake = symptom.finding.mistake();
            if seen.len() <= MOST_OTHER_SYMPTOMS && !seen.contains(&mistake) {
                seen.push(mistake);
                out += &field("also:", &in_its_test(symptom), self.paint);
            }
        }
        out
    }
}

/// "test-all: crash: os_free(…) was killed by …"
fn in_its_test(Symptom { finding, test }: Symptom) -> String {
    match (test, &finding.saved_as) {
        (Some(test), _) => format!("{}: {}", printable(&test.name), one_line(finding)),
        (None, Some(file)) => format!("{} (saved as {})", one_line(finding), printable(file)),
        (None, None) => one_line(finding),
    }
}

/// The first few of the tests' names.
pub(super) fn some_names(tests: Vec<&TestResult>) -> String {
    let mut names: Vec<_> = tests.iter().map(|test| test.name.clone()).collect();
    if names.len() > MOST_TESTS_NAMED {
        let more = names.split_off(MOST_TESTS_NAMED).len();
        names.push(format!("{more} more"));
    }
    text::listing(names, "and")
}

/// What does not build, or lacks a function, has no run to search.
pub(super) fn has_lines_to_name(cause: &Cause) -> bool {
    let finding = cause.lead().finding;
    finding.call.is_some() || !finding.calls.is_empty()
}

pub(super) fn unsearched(why: Option<Unsearched>) -> String {
    let sentence = match why {
        Some(Unsearched::Quick) => "Without -d and -v, brkcheck also searches for the lines to fix.",
        Some(Unsearched::NoSources) => {
            "Give --allocator the sources in place of the library, and brkcheck also names the lines to fix, with their \
             text, and tests small edits."
        }
        None => return String::new(),
    };
    format!("\n{sentence}\n")
}
