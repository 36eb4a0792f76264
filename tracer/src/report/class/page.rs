//! The class page. Each figure on it links to the students whom it counts. Whoever has no score is in its table, and
//! in none of its figures.

use super::groups::{FULL_BAR, RANKED, bar, has_full_marks, left_out, members, ranking};
use super::notices::notices;
use super::{decisions, median};
use crate::base::template;
use crate::base::text::{self, printable};
use crate::report::summary;
use crate::results::{Kind, MemoryBug, Review, Row};
use serde_json::{Value, json};
use std::collections::HashMap;

/// `key` stands for it in the page's address, and `title` heads the table while that lists it.
fn group(key: &str, title: &str, members: &[usize]) -> Value {
    let places = Vec::from_iter(members.iter().map(usize::to_string)).join(" ");
    json!({"key": printable(key), "title": printable(title), "count": members.len(), "members": places})
}

/// A group for each test or mistake. The search finds its members by its `name`.
fn ranked_groups(rows: &[Row], kind: &str, title: &str, names: fn(&Row) -> &[String]) -> Vec<Value> {
    let mut groups = Vec::new();
    for (name, members) in ranking(rows, names) {
        let mut group = group(&format!("{kind}:{name}"), &format!("{title} {name}"), &members);
        group["name"] = printable(name).into();
        groups.push(group);
    }
    groups
}

fn histogram(rows: &[Row]) -> Vec<Value> {
    let mut bars = Vec::new();
    for place in 0..FULL_BAR {
        let from = 10 * place;
        let title = format!("Scored from {from}% to under {}%", from + 10);
        bars.push(group(&format!("percent:{from}"), &title, &members(rows, &|row| bar(row) == Some(place))));
    }
    bars.push(group("full", "Full marks", &members(rows, &has_full_marks)));
    bars
}

fn tiles(rows: &[Row]) -> Value {
    let tile = |key, title, has_it: &dyn Fn(&Row) -> bool| group(key, title, &members(rows, has_it));
    let has_unbuilt_part =
        |row: &Row| row.status.was_run() && row.mistakes.iter().any(|name| name == Kind::BuildError.name());
    json!({
        "flawed": tile("flawed", "Full marks on the tests, with a memory bug", &|row| {
            row.full_marks && row.memory_bug == MemoryBug::Found
        }),
        "unsearched": members(rows, &|row| row.full_marks && row.memory_bug == MemoryBug::NotChecked).len(),
        "full_on_tests": members(rows, &|row| row.full_marks).len(),
        "are_the_same": rows.iter().all(|row| row.full_marks == has_full_marks(row)),
        "unbuilt": tile("unbuilt", "Could not be built", &|row| row.score.is_some() && !row.status.was_run()),
        "partly_built": tile("partly-built", "A part could not be built", &has_unbuilt_part),
        "unscored": tile("unscored", "No score", &|row| row.score.is_none()),
    })
}

/// What the score does not say by itself.
fn remarks(row: &Row) -> Vec<String> {
    let mut remarks = Vec::new();
    if row.decisions.concern_student() {
        remarks.push(printable(&decisions::summary(&row.decisions).join("; ")).into_owned());
    }
    for kept in &row.decisions.kept {
        remarks.push(printable(&format!("the gradebook keeps {} for {}", kept.grade, kept.student)).into_owned());
    }
    if row.status.was_run() && !left_out(row).is_zero() {
        remarks.push(format!("without the optional {}", summary::points(left_out(row))));
    }
    remarks
}

fn table_row(row: &Row, members: Option<&[String]>) -> Value {
    json!({
        "student": printable(&row.student), "id": row.id.as_deref().map(printable), "report": row.report,
        "members": members.map(|members| printable(&members.join(", ")).into_owned()),
        "staff_report": row.withheld.as_ref().map(|withheld| &withheld.staff_report),
        "score": row.score, "status": row.status, "was_run": row.status.was_run(),
        "full_marks": has_full_marks(row), "full_on_tests": row.full_marks, "remarks": remarks(row),
        "memory_bug": super::memory_bug(row), "penalty": row.memory_bug_penalty, "first_mistake": row.first_mistake(),
    })
}

pub fn page(spec: &str, rows: &[Row], review: &Review) -> String {
    let teams: HashMap<_, _> = review.teams.iter().map(|team| (&team.student, &team.members[..])).collect();
    template::render(
        "class.html",
        json!({
            "spec": spec,
            "submissions": text::count(rows.len(), "submission"),
            "rows": rows.iter().map(|row| table_row(row, teams.get(&row.student).copied())).collect::<Vec<_>>(),
            "median": median(rows),
            "max_score": rows.first().map(|row| row.max_score),
            "has_secrets": rows.iter().any(|row| row.withheld.is_some()),
            "tiles": tiles(rows),
            "histogram": histogram(rows),
            "ranked": RANKED,
            "failed_tests": ranked_groups(rows, "test", "Lost points in", |row| &row.failed_tests),
            "mistakes": ranked_groups(rows, "mistake", "Lost points for:", |row| &row.mistakes),
            "free_failures": ranked_groups(rows, "free-test", "Failed, at no cost,", |row| &row.free_failures),
            "notices": notices(rows, review),
            "uncharged": ranked_groups(rows, "free-mistake", "At no cost:", |row| &row.uncharged),
        }),
    )
}
