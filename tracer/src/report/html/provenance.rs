//! The last section of a graded page: which files were graded, and with what.

use crate::base::template;
use crate::base::text::printable;
use crate::results::HandIn;
use serde_json::json;

const END: &str = "</main>";

pub fn with_provenance(page: &str, hand_in: &HandIn) -> String {
    let Some((start, rest)) = page.rsplit_once(END) else { return page.into() };
    let files: Vec<_> = hand_in.files.iter().map(|file| json!([printable(&file.name), file.sha256])).collect();
    let section = template::render("provenance.html", json!({"files": files, "setup": hand_in.graded_with}));
    format!("{start}{section}{END}{rest}")
}
