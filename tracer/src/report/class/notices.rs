//! What staff should know about some of a class, which no score shows.

use super::{decisions, review};
use crate::base::text::{self, printable};
use crate::report::summary;
use crate::results::{BetterFit, Inclusion, Lateness, Review, Row};
use indexmap::IndexMap;
use serde::Serialize;

#[derive(Serialize)]
pub(super) struct Notice {
    pub title: String,
    /// A line for each student whom it concerns.
    pub students: Vec<String>,
}

pub(super) fn notices(rows: &[Row], review: &Review) -> Vec<Notice> {
    let mut by_subject = IndexMap::<String, Vec<String>>::new();
    for row in rows {
        for (subject, details) in about(row) {
            let line = format!("{}: {}", row.student, details.join("; "));
            by_subject.entry(subject).or_default().push(printable(&line).into_owned());
        }
    }
    let notice = |(subject, students): (String, Vec<String>)| Notice {
        title: printable(&format!("{subject} ({})", text::count(students.len(), "submission"))).into_owned(),
        students,
    };
    by_subject.into_iter().map(notice).chain(review::notices(review)).collect()
}

/// Each subject that concerns a student, with the details.
fn about(row: &Row) -> IndexMap<String, Vec<String>> {
    let mut subjects = IndexMap::<String, Vec<String>>::new();
    let mut add = |subject: &str, detail| subjects.entry(subject.into()).or_default().push(detail);
    if let Some(late) = decisions::late(&row.decisions) {
        let subject = match row.decisions.lateness {
            Some(Lateness::Marked) => "Late, but Canvas does not say by how much; no points were taken",
            Some(Lateness::Unclear { .. }) => {
                "Perhaps late, but the worksheet does not say by how much; no points were taken"
            }
            _ => "Late",
        };
        add(subject, late);
    }
    for adjustment in &row.decisions.adjustments {
        add("Adjusted", decisions::adjustment(adjustment));
    }
    if !row.memory_bug_penalty.is_zero() {
        add("Penalised for a memory bug that no test charged for", summary::points(row.memory_bug_penalty));
    }
    for part in row.parts.iter().filter(|part| part.credited) {
        let subject =
            format!("Given {} unchecked for {}, which is shown in class", summary::points(part.score), part.file);
        add(&subject, "not handed in".into());
    }
    for Inclusion { file, included } in &row.inclusions {
        let subject = "A part includes another file, which the handout forbids; no points were taken";
        add(subject, format!("{file} includes {included}"));
    }
    for BetterFit { checked_as, checked_score, checked_max_score, spec, score, max_score, option } in &row.better_fits {
        add(
            &format!("Work that fits {option} far better"),
            format!("{score} of {max_score} as {spec}, and {checked_score} of {checked_max_score} as {checked_as}"),
        );
    }
    subjects
}
