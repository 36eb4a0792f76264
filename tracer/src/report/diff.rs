//! Unified diffs from the actual log to the expected one, as in the course's checker.

use super::Paint;
use crate::base::text;
use crate::results::{Evidence, TestResult};
use colored::Colorize;
use similar::{Algorithm, ChangeTag, DiffOp};

const CONTEXT: usize = 3;
/// Only this many lines after the first difference are compared, so that no log can stall a report.
const WINDOW: usize = 400;
const LINES_FOR_A_TEST: usize = 20;
const LINES_ON_A_PAGE: usize = 100;

/// Takes two texts, each after its name. Cut after `most` lines. Gives `None` if the texts are equal.
pub fn unified(from: (&str, &str), to: (&str, &str), most: usize, paint: Paint) -> Option<String> {
    let old: Vec<_> = from.1.lines().collect();
    let new: Vec<_> = to.1.lines().collect();
    if old == new {
        return None;
    }
    let same = old.iter().zip(&new).take_while(|(one, other)| one == other).count();
    let skipped = same.saturating_sub(CONTEXT);
    let call = line_of_call(&old, &new, same);
    let mut to_mark = Some(if call >= skipped { call - skipped } else { same - skipped });
    let [old, new] = [&old, &new].map(|lines| &lines[skipped..lines.len().min(skipped + WINDOW)]);
    let steps = similar::capture_diff_slices(Algorithm::Myers, old, new);

    let mut lines = vec![
        paint.with(&format!("--- {}", from.0), Colorize::bold),
        paint.with(&format!("+++ {}", to.0), Colorize::bold),
    ];
    for hunk in similar::group_diff_ops(steps, CONTEXT) {
        lines.push(paint.with(&heading(&hunk, skipped), Colorize::cyan));
        for change in hunk.iter().flat_map(|op| op.iter_changes(old, new)) {
            let text = text::shorten(change.value(), 200);
            let mut line = match change.tag() {
                ChangeTag::Equal => paint.with(&format!(" {text}"), Colorize::normal),
                ChangeTag::Delete => paint.with(&format!("-{text}"), Colorize::red),
                ChangeTag::Insert => paint.with(&format!("+{text}"), Colorize::green),
            };
            let index = change.old_index().or(change.new_index()).unwrap_or(0);
            if to_mark.is_some_and(|first| index >= first) {
                line += &paint.with("  <-- first difference", Colorize::yellow);
                to_mark = None;
            }
            lines.push(line);
        }
    }
    if lines.len() > most {
        lines.truncate(most);
        lines.push("[...]".into());
    }
    Some(lines.join("\n") + "\n")
}

/// The line of the call that the first difference belongs to. That line may be the same, with the difference beneath it.
fn line_of_call(old: &[&str], new: &[&str], difference: usize) -> usize {
    let is_beneath = |lines: &[&str], index: usize| lines.get(index).is_some_and(|line| line.starts_with(' '));
    if is_beneath(old, difference) || is_beneath(new, difference) {
        return (0..difference).rfind(|&index| !is_beneath(old, index)).unwrap_or(difference);
    }
    difference
}

fn heading(hunk: &[DiffOp], skipped: usize) -> String {
    let (Some(first), Some(last)) = (hunk.first(), hunk.last()) else { return String::new() };
    let span = |start: usize, end: usize| format!("{},{}", skipped + start + 1, end - start);
    let old = span(first.old_range().start, last.old_range().end);
    let new = span(first.new_range().start, last.new_range().end);
    format!("@@ -{old} +{new} @@")
}

pub(super) fn of_test(test: &TestResult, paint: Paint) -> Option<String> {
    of_logs(test.evidence.as_ref()?, LINES_FOR_A_TEST, paint)
}

pub(super) fn for_page(test: &TestResult) -> Option<String> {
    of_logs(test.evidence.as_ref()?, LINES_ON_A_PAGE, Paint::PLAIN)
}

/// A call that never returned has a line here, though a log has none. It is never expected, even where the spec leaves
/// the call open.
fn of_logs(evidence: &Evidence, most: usize, paint: Paint) -> Option<String> {
    let expected = evidence.expected.as_ref()?.text(&evidence.signatures);
    let actual = evidence.actual.whole_text(&evidence.signatures);
    unified(("actual", &actual), ("expected", &expected), most, paint)
}
