//! A class in a few lines for the console: its scores, and apart from them the bugs that cost nothing.

use super::groups::{RANKED, has_full_marks, ranking};
use super::median;
use super::notices::notices;
use crate::base::text;
use crate::results::{MemoryBug, Review, Row, SubmissionStatus};
use strum::{EnumIter, IntoEnumIterator};

const STUDENTS_SHOWN: usize = 10;

#[derive(Clone, Copy, PartialEq, Eq, EnumIter, strum::Display)]
enum Band {
    #[strum(to_string = "full marks")]
    Full,
    #[strum(to_string = "80% or more")]
    High,
    #[strum(to_string = "50% to 80%")]
    Middle,
    #[strum(to_string = "under 50%")]
    Low,
    #[strum(to_string = "zero")]
    Zero,
    #[strum(to_string = "no score")]
    NoScore,
}

impl Band {
    fn of(row: &Row) -> Self {
        let Some(score) = row.score else { return Self::NoScore };
        match score.0 * 100 / row.max_score.0.max(1) {
            _ if has_full_marks(row) => Self::Full,
            _ if score.is_zero() => Self::Zero,
            80.. => Self::High,
            50.. => Self::Middle,
            _ => Self::Low,
        }
    }
}

pub fn overview(spec: &str, rows: &[Row], review: &Review) -> String {
    let mut out = format!("{} for {spec}", text::count(rows.len(), "submission"));
    if let Some(median) = median(rows) {
        out += &format!(", with a median of {median} of {} points", rows[0].max_score);
    }
    out += ":\n";
    for band in Band::iter() {
        let members: Vec<_> = rows.iter().filter(|row| Band::of(row) == band).collect();
        let remark = if band == Band::Full { memory_bugs(&members) } else { not_run(&members) };
        if !members.is_empty() {
            out += &format!("{:>5}  {band}{remark}\n", members.len());
        }
    }
    let uncharged = ranking(rows, |row| &row.uncharged);
    if !uncharged.is_empty() {
        out += "Bugs that cost nothing, and how many submissions have each:\n";
    }
    for (mistake, members) in uncharged.iter().take(RANKED) {
        out += &format!("{:>5}  {mistake}\n", members.len());
    }
    for notice in notices(rows, review) {
        out += &format!("{}:\n", notice.title);
        for student in notice.students.iter().take(STUDENTS_SHOWN) {
            out += &format!("  {student}\n");
        }
        if notice.students.len() > STUDENTS_SHOWN {
            out += &format!("  and {} more, which the class page lists\n", notice.students.len() - STUDENTS_SHOWN);
        }
    }
    out
}

fn memory_bugs(rows: &[&Row]) -> String {
    let count = |state| rows.iter().filter(|row| row.memory_bug == state).count();
    let with_bug = count(MemoryBug::Found);
    let not_checked = count(MemoryBug::NotChecked);
    match (with_bug, not_checked) {
        (_, 0) => format!(", of which {with_bug} with a memory bug"),
        (0, _) => format!(", of which {not_checked} not checked for memory bugs"),
        _ => format!(", of which {with_bug} with a memory bug and {not_checked} not checked for one"),
    }
}

fn not_run(rows: &[&Row]) -> String {
    let mut counts = Vec::new();
    for status in SubmissionStatus::iter().filter(|status| !status.was_run()) {
        let count = rows.iter().filter(|row| row.status == status).count();
        if count > 0 {
            counts.push(format!("{count} {}", status.name()));
        }
    }
    if counts.is_empty() { String::new() } else { format!(", of which {}", text::listing(counts, "and")) }
}
