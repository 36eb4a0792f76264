//! The reports as Moodle's "Upload multiple feedback files in a zip" takes them.
//!
//! Moodle splits a folder's name at underscores, and takes the second part for the number of a participant, or of a
//! group where students submit in groups. Before version 4.1 the name had to end in an underscore, and it still may.

use super::pages;
use crate::base::error::{Error, Result};
use crate::base::files;
use crate::commands::grade::gradebook::{Filled, Grade};
use crate::commands::grade::store::{FILE_LIMIT, Store};
use crate::results::Row;
use std::collections::BTreeMap;
use std::io::{self, Cursor, Write};

const NAME_LETTERS: usize = 60;

struct Recipient<'a> {
    name: &'a str,
    row: &'a Row,
    /// As the gradebook labels them, if it is one person.
    member: Option<&'a str>,
}

/// By their numbers.
fn recipients<'a>(rows: &'a [Row], filled: Option<&'a Filled>) -> BTreeMap<&'a str, Recipient<'a>> {
    let mut recipients = BTreeMap::new();
    for row in rows.iter().filter(|row| row.from_moodle && row.score.is_some()) {
        if let Some(id) = &row.id {
            recipients.insert(id.as_str(), Recipient { name: Grade::of(row).bare_name(), row, member: None });
        }
    }
    // A partner, and anyone whose work did not come from Moodle, has a number only in the worksheet.
    for participant in filled.map_or(&[][..], |filled| &filled.participants) {
        let label = participant.label.as_str();
        let name = label.rsplit_once('(').map_or(label, |(name, _)| name);
        let recipient = Recipient { name, row: &rows[participant.submission], member: Some(label) };
        recipients.insert(&participant.number, recipient);
    }
    recipients
}

fn folder(name: &str, number: &str) -> String {
    let safe = |letter: char| if letter.is_alphanumeric() || letter == '-' { letter } else { ' ' };
    let name: String = name.chars().take(NAME_LETTERS).map(safe).collect();
    let name = if name.trim().is_empty() { "Participant" } else { name.trim() };
    format!("{name}_{number}_assignsubmission_file_")
}

pub(super) fn zip(rows: &[Row], filled: Option<&Filled>, store: &Store) -> Result<Option<Vec<u8>>> {
    let recipients = recipients(rows, filled);
    if recipients.is_empty() {
        return Ok(None);
    }
    let failed = |cause: io::Error| Error::system("pack the reports", cause);
    let options = zip::write::SimpleFileOptions::default().compression_level(Some(1));
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (number, Recipient { name, row, member }) in recipients {
        let mut page = files::read(&store.folder().join(&row.report), "report", FILE_LIMIT)?;
        if row.decisions.adjustments.iter().any(|adjustment| adjustment.member.is_some()) {
            page = pages::amended(&page, row, &row.decisions.for_member(member));
        }
        zip.start_file(format!("{}/report.html", folder(name, number)), options)
            .map_err(|cause| failed(cause.into()))?;
        zip.write_all(&page).map_err(failed)?;
    }
    Ok(Some(zip.finish().map_err(|cause| failed(cause.into()))?.into_inner()))
}
