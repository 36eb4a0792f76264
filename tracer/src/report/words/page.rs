//! What only a page has to say.

use crate::base::text::{self, printable};
use crate::results::{CheckResult, Kind, TestResult};

/// Why each failure that left the score as it is did so.
pub fn free_failures(result: &CheckResult) -> Vec<String> {
    let names = |is_wanted: &dyn Fn(&TestResult) -> bool| {
        let wanted = result.tests.iter().filter(|test| is_wanted(test));
        text::shorten(&text::listing(wanted.map(|test| printable(&test.name)), "and"), 300)
    };
    let was_built = |test: &TestResult| test.findings.iter().all(|finding| finding.kind() != Kind::BuildError);
    let mut sentences = Vec::new();
    for (tests, reason) in [
        (names(&|test| test.failed() && !test.lost_points() && was_built(test)), "with no points to lose"),
        (names(&|test| test.lost_points() && !test.is_counted(&result.parts)), "in a part that is not in the total"),
        (names(&|test| test.waived && test.shows_memory_bug()), "but waived for everyone"),
    ] {
        if !tests.is_empty() {
            sentences.push(format!("Failed, {reason}: {tests}."));
        }
    }
    if !sentences.is_empty() && result.score == result.max_score && !result.max_score.is_zero() {
        sentences
            .insert(0, "You have full marks, and your allocator still has a real fault that is worth fixing.".into());
    }
    sentences
}
