//! What students may see of a result that has hidden tests. The rest is taken out, so no format can show it.

use super::{CheckResult, Fault, TestResult};
use crate::base::points::Points;
use crate::calls::Counts;
use serde::{Deserialize, Serialize};
use std::borrow::Cow;

/// Of a student whose page leaves out what hidden tests showed.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Withheld {
    /// The page that leaves out nothing, from the output folder.
    pub staff_report: String,
    /// The first error on the student's page.
    pub first_visible_error: Option<String>,
}

impl TestResult {
    /// Only what is named here stays, so a new field has to be decided on. A failed build ran no test.
    fn outline(&self) -> Self {
        Self {
            name: self.name.clone(),
            status: self.status,
            score: self.score,
            max_score: self.max_score,
            waived: self.waived,
            hidden: true,
            findings: self.findings.iter().filter(|found| matches!(*found.fault, Fault::Build(_))).cloned().collect(),
            syscalls: Counts::of([]),
            expected_syscalls: None,
            about: None,
            overlap: None,
            evidence: None,
        }
    }

    /// Whether a report would say more of it than students may know.
    pub fn has_secrets(&self) -> bool {
        self.hidden && (self.evidence.is_some() || self.findings.len() > self.outline().findings.len())
    }
}

impl CheckResult {
    /// Whether a report of it is for staff alone.
    pub fn has_secrets(&self) -> bool {
        self.tests.iter().any(TestResult::has_secrets) || (self.hides_traces && self.performance.is_some())
    }

    /// Of each hidden test, only its name, its status and its points.
    pub fn for_students(&self) -> Cow<'_, Self> {
        if !self.tests.iter().any(|test| test.hidden) {
            return Cow::Borrowed(self);
        }
        let mut shown = Self { withholds_hidden: true, ..self.clone() };
        for test in shown.tests.iter_mut().filter(|test| test.hidden) {
            *test = test.outline();
        }
        if self.hides_traces {
            shown.performance = None;
        }
        Cow::Owned(shown)
    }

    /// For a platform that keeps even the hidden tests' points from students.
    pub fn of_visible_tests(&self) -> Cow<'_, Self> {
        let mut shown = self.for_students();
        if !shown.withholds_hidden {
            return shown;
        }
        let hidden = Vec::from_iter(self.tests.iter().filter(|test| test.hidden && test.is_counted(&self.parts)));
        let visible = shown.to_mut();
        visible.score = self.score.saturating_sub(hidden.iter().map(|test| test.score).sum::<Points>());
        visible.max_score = self.max_score.saturating_sub(hidden.iter().map(|test| test.max_score).sum::<Points>());
        visible.tests.retain(|test| !test.hidden || !test.findings.is_empty());
        // These quote the whole score.
        visible.better_fits.clear();
        shown
    }
}
