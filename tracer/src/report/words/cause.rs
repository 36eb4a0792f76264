//! A cause in words.

use super::{Words, mistake, suspect};
use crate::base::text::{self, printable};
use crate::results::{Cause, CheckResult, Kind, Severity, Suspect, TestedEdit};
use serde::{Deserialize, Serialize};

const MOST_LETTERS_OF_SOURCE: usize = 160;

/// Serialised, this is a cause in the JSON format.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct WordedCause {
    /// The sentence of the finding that shows it best.
    pub summary: String,
    pub kind: Kind,
    pub severity: Severity,
    /// That finding's name for the mistake.
    pub mistake: String,
    pub charged: bool,
    pub tests: Vec<String>,
    pub calls: Vec<String>,
    pub suspects: Vec<WordedSuspect>,
    /// A unified diff that was tested.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub edit: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct WordedSuspect {
    pub file: String,
    pub line: usize,
    pub function: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub text: Option<String>,
    pub why: String,
    /// What kind of reason that is.
    #[serde(default)]
    pub evidence: String,
}

impl WordedCause {
    pub fn all_of(result: &CheckResult) -> Vec<Self> {
        result.causes().iter().map(Self::of).collect()
    }

    pub fn of(cause: &Cause) -> Self {
        let finding = cause.lead().finding;
        Self {
            summary: Words::of(finding).message,
            kind: finding.kind(),
            severity: finding.severity,
            mistake: mistake(&finding.mistake()),
            charged: cause.is_charged,
            tests: cause.tests().iter().map(|test| test.name.clone()).collect(),
            calls: cause.calls(),
            suspects: cause.suspects().iter().map(WordedSuspect::of).collect(),
            edit: cause.edit().map(diff),
        }
    }
}

impl WordedSuspect {
    pub fn of(suspect: &Suspect) -> Self {
        let shown = |source: &String| text::shorten(&printable(source.trim()), MOST_LETTERS_OF_SOURCE);
        Self {
            file: suspect.file.clone(),
            line: suspect.line,
            function: suspect.function.clone(),
            text: suspect.text.as_ref().map(shown),
            why: suspect::reason(&suspect.why),
            evidence: suspect::evidence(&suspect.why).into(),
        }
    }
}

/// A unified diff without context.
fn diff(TestedEdit { file, line, removed, added }: &TestedEdit) -> String {
    // An empty range is named by the line before it.
    let range = |lines: &[String]| format!("{},{}", line - usize::from(lines.is_empty()), lines.len());
    let mut diff = format!("--- {file}\n+++ {file}\n@@ -{} +{} @@\n", range(removed), range(added));
    for (sign, lines) in [('-', removed), ('+', added)] {
        for line in lines {
            diff += &format!("{sign}{line}\n");
        }
    }
    diff
}
