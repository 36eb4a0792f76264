//! `grades.csv`, safe to open in a spreadsheet.

use crate::base::text::printable;
use crate::results::Row;

/// Quotes what could start a new cell, and disarms what could run as a formula.
/// The `csv` crate would leave a semicolon bare, which some spreadsheets split at.
fn cell(text: &str) -> String {
    let text = printable(text);
    let is_formula = text.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠', '\t', '\n']);
    if is_formula || text.contains([',', ';', '"', '\n', '\t']) {
        return format!("\"{}{}\"", if is_formula { "'" } else { "" }, text.replace('"', "\"\""));
    }
    text.into()
}

pub fn grades(rows: &[Row]) -> String {
    let line = |row: &Row| {
        let cells = [
            cell(&row.student),
            row.score.to_string(),
            row.max_score.to_string(),
            row.status.name().into(),
            if row.memory_bug { "yes" } else { "no" }.into(),
            cell(row.id.as_deref().unwrap_or("")),
            cell(row.mistakes.first().map_or("", String::as_str)),
            cell(&row.report),
            row.overlap.map_or(String::new(), |share| share.to_string()),
        ];
        cells.join(",") + "\n"
    };
    ["student,score,max_score,status,memory_bug,id,first_mistake,report,overlap\n".into()]
        .into_iter()
        .chain(rows.iter().map(line))
        .collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn names_stay_text() {
        let cells = ["Ana Pop", "=1+1", "＠x", "a;b", "say \"hi\""].map(super::cell);
        assert_eq!(cells, ["Ana Pop", "\"'=1+1\"", "\"'＠x\"", "\"a;b\"", "\"say \"\"hi\"\"\""]);
    }
}
