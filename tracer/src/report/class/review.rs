//! The notices about teams, moved scores and copies.

use super::notices::Notice;
use crate::base::points::Points;
use crate::base::text::{self, printable};
use crate::results::{Aspect, Contest, Copies, Doubt, Move, Review, SetupChange, Unsure};

/// How many files or tests one line names.
const NAMED: usize = 3;

pub(super) fn notices(review: &Review) -> Vec<Notice> {
    let mut notices = Vec::new();
    let mut add = |title: &str, noun: &str, lines: Vec<String>| {
        if !lines.is_empty() {
            let title = format!("{title} ({})", text::count(lines.len(), noun));
            notices.push(Notice { title, students: lines.iter().map(|line| printable(line).into_owned()).collect() });
        }
    };
    let teams = review.teams.iter().map(|team| format!("{}: {}", team.student, text::listing(&team.members, "and")));
    let contests = |same_work: bool| {
        review.claimed_twice.iter().filter(|contest| contest.same_work == same_work).map(contest).collect()
    };
    add("Pairs and teams", "submission", teams.collect());
    add("Handed in more than once by one team, with the same code", "student", contests(true));
    add("Claimed by more than one submission, and given no grade in a gradebook", "student", contests(false));
    add("Named by a submission, but not given its grade", "name", review.doubts.iter().map(doubt).collect());
    add("Scores that moved since the last run", "submission", review.moved.iter().map(moved).collect());
    add("New since the last run", "submission", review.new.clone());
    add("In the last run, and not in this one", "submission", review.gone.clone());
    let title = "Copies: equal apart from spacing and comments; no points were taken";
    add(title, "group", review.copies.iter().map(copies).collect());
    notices
}

fn contest(Contest { person, students, .. }: &Contest) -> String {
    format!("{person}: by {}", text::listing(students, "and"))
}

fn doubt(Doubt { student, submitter, named_in, reason }: &Doubt) -> String {
    let reason = match reason {
        Unsure::NotInGradebook => "is not in the gradebook",
        Unsure::NoNumber => "has neither a number nor an email address",
        Unsure::Ambiguous => "could be more than one person",
        Unsure::Contradicted => "is in doubt, since submitters.txt and the archive's name disagree",
    };
    format!("{student}: {submitter}, in {named_in}, {reason}")
}

fn copies(Copies { students, files }: &Copies) -> String {
    format!("{}: {}", text::listing(students, "and"), text::listing(files, "and"))
}

fn some_of(names: &[String], noun: &str) -> String {
    if names.len() <= NAMED + 1 {
        return text::listing(names, "and");
    }
    format!("{} and {}", names[..NAMED].join(", "), text::count(names.len() - NAMED, &format!("other {noun}")))
}

fn moved(change: &Move) -> String {
    let score = |score: Option<Points>| score.map_or("no score".into(), |score| score.to_string());
    let mut clauses = vec![format!("{} to {}", score(change.from), score(change.to))];
    match change.work_changed {
        Some(true) if change.files.is_empty() => clauses.push("their submission changed".into()),
        Some(true) => clauses.push(format!("their work changed ({})", some_of(&change.files, "file"))),
        Some(false) => clauses.push("same work".into()),
        None => clauses.push("their earlier work was not recorded".into()),
    }
    if !change.setup_changed.is_empty() {
        let changes: Vec<_> = change.setup_changed.iter().map(setup_change).collect();
        clauses.push(format!("the set-up changed ({})", changes.join(", ")));
    }
    if change.decisions_changed {
        clauses.push("an adjustment or the late penalty changed".into());
    }
    let has_no_cause =
        change.work_changed == Some(false) && change.setup_changed.is_empty() && !change.decisions_changed;
    if has_no_cause && change.from.is_some() && change.to.is_some() {
        clauses.push("same set-up, so either this machine differs or the result varies between runs".into());
    }
    for (verb, tests) in [("now passes", &change.now_passes), ("now fails", &change.now_fails)] {
        if !tests.is_empty() {
            clauses.push(format!("{verb} {}", some_of(tests, "test")));
        }
    }
    format!("{}: {}", change.student, clauses.join("; "))
}

fn setup_change(SetupChange { what, from, to }: &SetupChange) -> String {
    match what {
        Aspect::Options if from.is_empty() => format!("options: now with {to}"),
        Aspect::Options if to.is_empty() => format!("options: no longer with {from}"),
        _ if from.is_empty() => format!("{what}: an earlier one to {to}"),
        _ => format!("{what}: {from} to {to}"),
    }
}
