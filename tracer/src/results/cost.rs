//! Which of a result's mistakes cost points, and the penalty for a memory bug that did not.

use super::{Charge, CheckResult, Demand, Finding, MistakeGroup, Rules, TestResult};
use crate::base::points::Points;

/// A result's mistakes, each list with the one to fix first coming first.
pub struct Mistakes<'a> {
    pub charged: Vec<MistakeGroup<'a>>,
    pub uncharged: Vec<MistakeGroup<'a>>,
    /// Other syscalls than the expected ones, with the right outcome. They are no bugs.
    pub harmless: Vec<MistakeGroup<'a>>,
}

impl<'a> Mistakes<'a> {
    /// Without the harmless ones.
    pub fn all(&self) -> impl Iterator<Item = &MistakeGroup<'a>> {
        self.charged.iter().chain(&self.uncharged)
    }
}

/// What `memory_bug` and the penalty are about.
fn is_ordinary_memory_bug(finding: &Finding) -> bool {
    finding.is_error() && finding.is_memory_bug() && finding.demand == Demand::Ordinary
}

fn broken(finding: &Finding) -> Rules {
    match finding.charge {
        Some(Charge::Own(broken) | Charge::Elsewhere(broken) | Charge::Obstacle { broken, .. }) => broken,
        Some(Charge::SameEffect) | None => Rules::NONE,
    }
}

impl TestResult {
    pub fn shows_memory_bug(&self) -> bool {
        self.findings.iter().any(is_ordinary_memory_bug)
    }
}

impl CheckResult {
    /// What one test is charged for is not listed again for the tests that only show it.
    pub fn mistakes_by_cost(&self) -> Mistakes<'_> {
        let (charged, others) = self.mistakes().into_iter().partition(|group| self.is_charged(group));
        let mut mistakes = Mistakes { charged, uncharged: Vec::new(), harmless: Vec::new() };
        for group in others {
            if group.finding.charge == Some(Charge::SameEffect) {
                mistakes.harmless.push(group);
            } else if !self.is_charged_elsewhere(&group) {
                mistakes.uncharged.push(group);
            } else if group.tests[0].failed() {
                mistakes.charged.push(group);
            }
        }
        mistakes
    }

    /// Whether a test of the same part lost points for this mistake, or for a rule that it breaks.
    fn is_charged_elsewhere(&self, group: &MistakeGroup) -> bool {
        let lost = self.tests.iter().filter(|test| test.lost_points() && test.part() == group.tests[0].part());
        let mut charged = lost.filter_map(|test| test.findings.first());
        charged.any(|other| other.mistake() == group.finding.mistake() || broken(other).has(broken(group.finding)))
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
        let own_part = self.parts.iter().find(|part| test.part() == Some(&part.spec));
        let earned_points = own_part.is_none_or(|part| part.counted && !part.score.is_zero());
        let has_paid =
            |other: &TestResult| other.part() == test.part() && other.lost_points() && other.shows_memory_bug();
        test.shows_memory_bug() && !test.waived && earned_points && !self.tests.iter().any(has_paid)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::Status::{Failed, Passed};
    use crate::results::{Rule, Severity};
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
    fn a_difference_is_listed_once_and_by_what_it_cost() {
        let with = |charge, switch, status, points| {
            let mut test = showing(switch, test_result("test", status, points));
            test.findings.truncate(1);
            test.findings[0].charge = Some(charge);
            test.findings[0].severity = if status == Failed { Severity::Error } else { Severity::Warning };
            test
        };
        let charged = with(Charge::Own(Rule::Fit.into()), "FIRST_FIT", Failed, 3);
        let shown = with(Charge::Elsewhere(Rule::Fit | Rule::Merge), "NO_MERGE", Passed, 3);
        let harmless = with(Charge::SameEffect, "MAP_RUNNABLE", Passed, 3);
        let lengths = |tests: &[&TestResult]| {
            let result = CheckResult { tests: tests.iter().copied().cloned().collect(), ..CheckResult::default() };
            let Mistakes { charged, uncharged, harmless } = result.mistakes_by_cost();
            [charged.len(), uncharged.len(), harmless.len()]
        };
        assert_eq!(lengths(&[&charged, &shown, &harmless]), [1, 0, 1]);
        assert_eq!(lengths(&[&shown]), [0, 1, 0]);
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
