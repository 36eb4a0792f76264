//! What staff decided, in words: for tables, for Moodle's feedback column, and for a page that is already written.

use crate::base::points::Points;
use crate::base::template;
use crate::base::text::{self, printable};
use crate::results::{Adjustment, Decisions, Lateness, Row};
use serde_json::json;

/// How each of our comments in a worksheet starts.
pub const COMMENT_START: &str = "brkcheck: ";
const BLOCK_START: &str = "<!-- decisions -->";
const BLOCK_END: &str = "<!-- end of decisions -->";
const FIGURE: &str = r#"<div class="figure">"#;
const HEADER_END: &str = "</header>";

fn late_label(lateness: &Lateness) -> String {
    match lateness {
        Lateness::Stated { by, days, percent } => {
            format!("{by} late, at {percent}% for each day begun ({})", text::count(*days, "day"))
        }
        Lateness::Marked => "marked late by Canvas".into(),
        Lateness::Unclear { status } => format!("the status is `{status}`"),
    }
}

pub(super) fn reason(adjustment: &Adjustment) -> String {
    match &adjustment.member {
        Some(member) => format!("{}, for {member} only", adjustment.reason),
        None => adjustment.reason.clone(),
    }
}

fn taken(penalty: Points) -> String {
    if penalty.is_zero() { "0".into() } else { format!("-{penalty}") }
}

pub fn late(decisions: &Decisions) -> Option<String> {
    let lateness = decisions.lateness.as_ref()?;
    Some(match lateness {
        Lateness::Stated { .. } => format!("{} for being {}", taken(decisions.late_penalty), late_label(lateness)),
        Lateness::Marked | Lateness::Unclear { .. } => late_label(lateness),
    })
}

pub fn adjustment(adjustment: &Adjustment) -> String {
    format!("{} ({})", adjustment.points, reason(adjustment))
}

/// The steps from the score earned to the final one, as far as a student is told of them.
pub fn summary(decisions: &Decisions) -> Vec<String> {
    let Some(earned) = decisions.earned.filter(|_| decisions.concern_student()) else { return Vec::new() };
    let mut steps = vec![format!("{earned} earned")];
    if !matches!(decisions.lateness, Some(Lateness::Unclear { .. })) {
        steps.extend(late(decisions));
    }
    steps.extend(decisions.adjustments.iter().map(adjustment));
    steps
}

/// One line of plain text. `scaled` is the grade and its maximum, where the gradebook has another.
pub fn comment(
    (score, max_score): (Points, Points),
    scaled: Option<(Points, Points)>,
    decisions: &Decisions,
    first_cause: Option<&str>,
) -> String {
    let mut comment = format!("{COMMENT_START}{score} of {max_score} points");
    if let Some((grade, maximum)) = scaled {
        comment += &format!(", scaled to {grade} of {maximum}");
    }
    if decisions.concern_student() {
        comment += &format!(": {}", summary(decisions).join("; "));
    }
    comment.push('.');
    if let Some(cause) = first_cause {
        comment += &format!(" First cause: {cause}");
    }
    printable(&comment).split_whitespace().collect::<Vec<_>>().join(" ")
}

/// A student's page with these decisions in place of any that it had. With none, it is again as it was graded.
pub fn amended(page: &str, row: &Row, decisions: &Decisions) -> String {
    let Some((header, body)) = page.split_once(HEADER_END) else { return page.into() };
    let body = match body.split_once(BLOCK_END) {
        Some((block, rest)) if block.starts_with(BLOCK_START) => rest,
        _ => body,
    };
    let Some(earned) = row.earned() else { return page.into() };
    let score = decisions.applied_to(earned);
    let mut block = String::new();
    if decisions.concern_student() {
        block = format!("{BLOCK_START}{}{BLOCK_END}", table(earned, score, row.max_score, decisions));
    }
    format!("{}{HEADER_END}{block}{body}", with_figure(header, score))
}

fn with_figure(header: &str, score: Points) -> String {
    let Some((before, figure)) = header.split_once(FIGURE) else { return header.into() };
    let after = figure.trim_start_matches(|letter: char| letter.is_ascii_digit() || letter == '.');
    format!("{before}{FIGURE}{score}{after}")
}

fn table(earned: Points, score: Points, max_score: Points, decisions: &Decisions) -> String {
    let mut steps = Vec::new();
    if let Some(lateness @ (Lateness::Stated { .. } | Lateness::Marked)) = &decisions.lateness {
        steps.push([format!("Handed in: {}", late_label(lateness)), taken(decisions.late_penalty)]);
    }
    for adjustment in &decisions.adjustments {
        let label = format!("Adjusted by staff: {}", printable(&reason(adjustment)));
        steps.push([label, adjustment.points.to_string()]);
    }
    let is_shared = decisions.adjustments.iter().any(|adjustment| adjustment.member.is_some());
    let member = decisions.member.as_deref().filter(|_| is_shared).map(printable);
    let values = json!({"earned": earned, "steps": steps, "score": score, "max_score": max_score, "member": member});
    template::render("decisions.html", values)
}
