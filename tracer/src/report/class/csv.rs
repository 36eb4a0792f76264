//! `grades.csv`, safe to open in a spreadsheet.

use crate::base::text::printable;
use crate::results::{Decisions, Lateness, Row};

const HEADERS: &str = "student,score,max_score,status,memory_bug,id,first_mistake,report,overlap,memory_bug_penalty,\
    earned_score,days_late,late_penalty,adjustment,adjustment_reasons,kept_grade\n";

/// Quotes what could start a new cell, and disarms what could run as a formula.
/// A CSV library would leave a semicolon bare, which some spreadsheets split at.
fn cell(text: &str) -> String {
    let text = printable(text);
    let is_formula = text.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠', '\t', '\n']);
    if is_formula || text.contains([',', ';', '"', '\n', '\t']) {
        return format!("\"{}{}\"", if is_formula { "'" } else { "" }, text.replace('"', "\"\""));
    }
    text.into()
}

fn number(value: Option<impl ToString>) -> String {
    value.map_or(String::new(), |value| value.to_string())
}

fn days_late(decisions: &Decisions) -> String {
    match decisions.lateness {
        None => String::new(),
        Some(Lateness::Stated { days, .. }) => days.to_string(),
        Some(Lateness::Marked) => "late".into(),
        Some(Lateness::Unclear { .. }) => "unclear".into(),
    }
}

fn reasons(decisions: &Decisions) -> String {
    decisions.adjustments.iter().map(super::decisions::reason).collect::<Vec<_>>().join("; ")
}

fn kept_grades(decisions: &Decisions) -> String {
    decisions.kept.iter().map(|kept| kept.grade.as_str()).collect::<Vec<_>>().join("; ")
}

pub fn grades(rows: &[Row]) -> String {
    let mut table = String::from(HEADERS);
    for row in rows {
        let cells = [
            cell(&row.student),
            number(row.score),
            row.max_score.to_string(),
            row.status.name().into(),
            super::memory_bug(row).into(),
            cell(row.id.as_deref().unwrap_or("")),
            cell(row.first_mistake()),
            cell(&row.report),
            number(row.overlap),
            row.memory_bug_penalty.to_string(),
            number(row.earned()),
            days_late(&row.decisions),
            row.decisions.late_penalty.to_string(),
            row.decisions.adjusted_by().to_number().to_string(),
            cell(&reasons(&row.decisions)),
            cell(&kept_grades(&row.decisions)),
        ];
        table += &cells.join(",");
        table.push('\n');
    }
    table
}

#[cfg(test)]
mod tests {
    #[test]
    fn names_stay_text() {
        let cells = ["Ana Pop", "=1+1", "＠x", "a;b", "say \"hi\""].map(super::cell);
        assert_eq!(cells, ["Ana Pop", "\"'=1+1\"", "\"'＠x\"", "\"a;b\"", "\"say \"\"hi\"\"\""]);
    }
}
