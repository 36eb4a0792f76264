//! How late each submission is, as far as the platform says so.
//!
//! Moodle's status is parts joined by ` - `, as in `Submitted for grading - 2 days 3 hours late - Graded`. The time
//! counts from a student's extension, if they have one, and has only its two largest units.

use super::whom::People;
use crate::base::points::Points;
use crate::results::{Lateness, Row};

const DAY: u64 = 24 * 60 * 60;
/// Beside a submission, each shows that the worksheet and the download are of different times.
const NOT_HANDED_IN: [&str; 3] = ["No submission", "New submission", "Reopened"];
const EXTENSION: &str = "Extension granted";

/// Gives a warning if there was nothing to read.
pub(super) fn mark(rows: &mut [Row], people: &People, percent: Points) -> Option<String> {
    let mut has_source = people.gradebook.is_some_and(|gradebook| gradebook.is_from_canvas());
    for (row, uploaders) in rows.iter_mut().zip(&people.uploaders) {
        let statuses: Vec<_> =
            uploaders.iter().filter_map(|&person| people.gradebook?.status(&people.all[person])).collect();
        has_source |= row.marked_late || !statuses.is_empty();
        row.decisions.lateness = if row.marked_late { Some(Lateness::Marked) } else { of_team(&statuses, percent) };
    }
    if has_source {
        return None;
    }
    let next = "for Moodle, give the grading worksheet with its column `Status` as --gradebook";
    Some(format!("--late-penalty took nothing, since nothing here says who is late; {next}"))
}

/// Members differ when only some have an extension, and whether that covers the team is for staff to say.
fn of_team(statuses: &[&str], percent: Points) -> Option<Lateness> {
    let first = statuses.first()?;
    let lateness = read(first, percent);
    match statuses.iter().find(|status| read(status, percent) != lateness) {
        Some(other) => Some(Lateness::Unclear { status: format!("{first}` and `{other}") }),
        None => lateness,
    }
}

/// Gives `None` for work that is on time.
pub(super) fn read(status: &str, percent: Points) -> Option<Lateness> {
    let mut is_unclear = false;
    for part in status.split(" - ").map(|part| part.trim_matches([' ', '-'])) {
        if let Some(by) = part.strip_suffix(" late")
            && let Some(seconds) = seconds(by)
        {
            return Some(Lateness::Stated { by: by.into(), days: seconds.div_ceil(DAY), percent });
        }
        // In any language, a time has a number.
        let may_be_time = part.contains(char::is_numeric) && !part.starts_with(EXTENSION);
        let says_late =
            part.split(|letter: char| !letter.is_alphabetic()).any(|word| word.eq_ignore_ascii_case("late"));
        is_unclear |= may_be_time || says_late || NOT_HANDED_IN.contains(&part);
    }
    is_unclear.then(|| Lateness::Unclear { status: status.into() })
}

/// Of a time such as `1 day 2 hours`.
fn seconds(time: &str) -> Option<u64> {
    let words: Vec<_> = time.split_whitespace().collect();
    let mut seconds = 0;
    for pair in words.chunks(2) {
        let [count, unit] = pair else { return None };
        let length = match unit.trim_end_matches('s') {
            "year" => 365 * DAY,
            "day" => DAY,
            "hour" => 60 * 60,
            "min" | "minute" => 60,
            "sec" | "second" => 1,
            _ => return None,
        };
        seconds += u64::from(count.parse::<u16>().ok()?) * length;
    }
    (seconds > 0).then_some(seconds)
}
