//! Unified diffs from the actual log to the expected one, as in the course's checker.

use super::Paint;
use crate::results::Evidence;
use colored::Colorize;
use similar::{ChangeTag, TextDiff};
use std::time::Duration;

const CONTEXT: usize = 3;
/// Only this many lines after the first difference are compared, so that no log can stall a report.
const WINDOW: usize = 400;

/// Cut after `most` lines. Gives `None` if the texts are equal.
pub fn unified(from: (&str, &str), to: (&str, &str), most: usize, paint: Paint) -> Option<String> {
    let (old, new): (Vec<_>, Vec<_>) = (from.1.lines().collect(), to.1.lines().collect());
    let same = old.iter().zip(&new).take_while(|(one, other)| one == other).count();
    if same == old.len().max(new.len()) {
        return None;
    }
    // The call's own line may be the same, with the difference beneath it.
    let is_beneath = |lines: &[&str], index: usize| lines.get(index).is_some_and(|line| line.starts_with(' '));
    let call = if is_beneath(&old, same) || is_beneath(&new, same) {
        (0..same).rfind(|&index| !is_beneath(&old, index)).unwrap_or(same)
    } else {
        same
    };
    let skipped = same.saturating_sub(CONTEXT);
    let [old, new] = [&old, &new].map(|lines| &lines[skipped..lines.len().min(skipped + WINDOW)]);
    let diff = TextDiff::configure().timeout(Duration::from_secs(1)).diff_slices(old, new);

    let mut lines = vec![
        paint.with(&format!("--- {}", from.0), Colorize::bold),
        paint.with(&format!("+++ {}", to.0), Colorize::bold),
    ];
    let mut unmarked = Some(call.checked_sub(skipped).unwrap_or(same - skipped));
    for hunk in diff.grouped_ops(CONTEXT) {
        let span = |range: fn(&similar::DiffOp) -> std::ops::Range<usize>| {
            let start = hunk.first().map_or(0, |op| range(op).start);
            format!("{},{}", skipped + start + 1, hunk.last().map_or(0, |op| range(op).end - start))
        };
        lines.push(paint.with(
            &format!("@@ -{} +{} @@", span(similar::DiffOp::old_range), span(similar::DiffOp::new_range)),
            Colorize::cyan,
        ));
        for change in hunk.iter().flat_map(|op| diff.iter_changes(op)) {
            let text = crate::base::text::shorten(change.value(), 200);
            let mut line = match change.tag() {
                ChangeTag::Equal => paint.with(&format!(" {text}"), Colorize::normal),
                ChangeTag::Delete => paint.with(&format!("-{text}"), Colorize::red),
                ChangeTag::Insert => paint.with(&format!("+{text}"), Colorize::green),
            };
            if unmarked.take_if(|first| change.old_index().or(change.new_index()) >= Some(*first)).is_some() {
                line += &paint.with("  <-- first difference", Colorize::yellow);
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

/// The call that never returned has a line here, though a log has none.
pub(super) fn of_test(evidence: &Evidence, paint: Paint) -> Option<String> {
    let text = |log: &crate::calls::Log| log.pieces(&evidence.signatures, true).concat();
    unified(("actual", &text(&evidence.actual)), ("expected", &text(evidence.expected.as_ref()?)), 20, paint)
}
