//! What hidden tests showed stays out of `reports/`. Staff get a second page, in a folder of its own.

use super::record::in_brief;
use crate::report::words::WordedCause;
use crate::results::{CheckResult, Severity, Withheld};
use crate::submission::file_name;

pub const STAFF_ONLY: &str = "staff-only";

pub fn staff_report_path(report: &str) -> String {
    format!("{STAFF_ONLY}/{}", file_name(report))
}

/// Gives `None` if the student's page, `report`, can show everything.
pub fn withheld(result: &CheckResult, report: &str) -> Option<Withheld> {
    if !result.has_secrets() {
        return None;
    }
    let visible_causes = WordedCause::all_of(&result.for_students());
    let first_error = visible_causes.iter().find(|cause| cause.severity == Severity::Error);
    Some(Withheld { staff_report: staff_report_path(report), first_visible_error: first_error.map(in_brief) })
}
