//! Which of a result's mistakes cost points, and the penalty for a memory bug that did not.

use super::{CheckResult, Demand, Finding, MistakeGroup, TestResult};
use crate::base::points::Points;

/// A result's mistakes, each list with the one to fix first coming first.
pub struct Mistakes<'a> {
    pub charged: Vec<MistakeGroup<'a>>,
    pub uncharged: Vec<MistakeGroup<'a>>,
}

impl<'a> Mistakes<'a> {
    pub fn all(&self) -> impl Iterator<Item = &MistakeGroup<'a>> {
        self.charged.iter().chain(&self.uncharged)
    }
}

/// What `memory_bug` and the penalty are about.
fn is_ordinary_memory_bug(finding: &Finding) -> bool {
    finding.is_error() && finding.is_memory_bug() && finding.demand == Demand::Ordinary
}

impl TestResult {
    pub fn shows_memory_bug(&self) -> bool {
        self.findings.iter().any(is_ordinary_memory_bug)
    }
}

impl CheckResult {
    pub fn mistakes_by_cost(&self) -> Mistakes<'_> {
        let (charged, uncharged) = self.mistakes().into_iter().partition(|group| self.is_charged(group));
        Mistakes { charged, uncharged }
    }

    fn is_charged(&self, group: &MistakeGroup) -> bool {
        // Under `--strict` a warning fails a test that has no error.
        let can_fail = group.finding.is_error() || group.leads_its_test();
        let is_penalised = !self.memory_bug_penalty.is_zero()
            && is_ordinary_memory_bug(group.finding)
            && group.tests.iter().any(|test| self.has_free_memory_bug(test));
        is_penalised || (can_fail && group.tests.iter().any(|test| test.lost_points()))
    }

    /// Takes the penalty once, and at most the whole score.
    pub fn charge_for_memory_bug(&mut self, penalty: Points) {
        if self.tests.iter().any(|test| self.has_free_memory_bug(test)) {
            self.memory_bug_penalty = penalty.min(self.score);
            self.score = self.score.saturating_sub(penalty);
        }
    }

    /// One mistake often shows as several kinds of bug, so a part that lost points to any has paid for all.
    fn has_free_memory_bug(&self, test: &TestResult) -> bool {
        let is_counted = self.parts.iter().all(|part| part.counted || test.part() != Some(&part.spec));
        let has_paid =
            |other: &TestResult| other.part() == test.part() && other.lost_points() && other.shows_memory_bug();
        test.shows_memory_bug() && !test.waived && is_counted && !self.tests.iter().any(has_paid)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::Status::{Failed, Passed};
    use crate::testing::stored::Stored;
    use crate::testing::test_result;

    fn showing(switch: &str, test: TestResult) -> TestResult {
        TestResult { findings: Stored::named(switch).judged().0, ..test }
    }

    /// The score and what was taken, of 10 points that were earned besides these tests.
    fn after_penalty(penalty: u64, tests: &[&TestResult]) -> [Points; 2] {
        let tests = tests.iter().copied().cloned().collect();
        let mut result = CheckResult { score: Points::whole(10), tests, ..CheckResult::default() };
        result.charge_for_memory_bug(Points::whole(penalty));
        [result.score, result.memory_bug_penalty]
    }

    #[test]
    fn only_a_memory_bug_that_cost_nothing_is_penalised_and_only_once() {
        let free = showing("CALLOC_NEVER_ZEROES", test_result("a/random", Failed, 0));
        let also_free = showing("FREE_NULL_CRASHES", test_result("b/random", Failed, 0));
        let paid = showing("FREE_NULL_CRASHES", test_result("a/test", Failed, 3));
        let misplaced = showing("FIRST_FIT", test_result("a/test", Failed, 3));
        let waived = TestResult { waived: true, status: Passed, ..free.clone() };
        for (penalty, tests, expected) in [
            (4, &[&free, &also_free][..], [6, 4]),
            (25, &[&free], [0, 10]),
            (4, &[&free, &misplaced], [6, 4]),
            (4, &[&free, &paid], [10, 0]),
            (4, &[&also_free, &paid], [6, 4]),
            (4, &[&misplaced], [10, 0]),
            (4, &[&waived], [10, 0]),
        ] {
            assert_eq!(after_penalty(penalty, tests), expected.map(Points::whole));
        }
    }
}
