//! Brings the students' reports up to date with the decisions, without grading anything.

use crate::base::error::Result;
use crate::base::files;
use crate::commands::grade::ownership::{self, Writer};
use crate::commands::grade::store::{FILE_LIMIT, Store};
use crate::report::class::decisions;
use crate::results::{Decisions, Row};
use std::path::Path;

pub(super) fn amend_reports(rows: &[Row], store: &Store, note: &dyn Fn(&str)) -> Result<()> {
    for row in rows {
        amend(&store.folder().join(&row.report), row, note)?;
        if let Some(withheld) = &row.withheld {
            amend(&store.folder().join(&withheld.staff_report), row, note)?;
        }
    }
    Ok(())
}

fn amend(path: &Path, row: &Row, note: &dyn Fn(&str)) -> Result<()> {
    ownership::is_taken(path)?;
    let present = files::read(path, "report", FILE_LIMIT)?;
    let page = amended(&present, row, &row.decisions);
    if page == present {
        return Ok(());
    }
    if ownership::writer_of_page(&present) != Some(Writer::Brkcheck) {
        note(&ownership::set_aside(path)?);
    }
    files::write(path, page)
}

/// What a user wrote into the page stays, and the seal still shows that they did.
pub(super) fn amended(page: &[u8], row: &Row, decisions: &Decisions) -> Vec<u8> {
    let Ok(text) = str::from_utf8(page) else { return page.into() };
    match ownership::under_seal(text) {
        Some(body) => ownership::sealed(&decisions::amended(body, row, decisions)).into(),
        None => decisions::amended(text, row, decisions).into(),
    }
}

/// The page as it was graded.
pub fn restored(page: &[u8], row: &Row) -> Vec<u8> {
    amended(page, row, &Decisions::default())
}
