//! The names that Moodle and Canvas give to the entries of a download.

use regex::bytes::{Captures, Regex};
use std::sync::LazyLock;

/// `Ana Pop_123_assignsubmission_file`, and then `_osmem.c` in a flat download. The default team has no number.
static MOODLE: LazyLock<Regex> = LazyLock::new(|| {
    pattern(r"^(?<name>.*?) (?:_(?<id>[0-9]+))? _+assignsubmission_(?<plugin>[a-z]+) _? (?<file>.*)$")
});
/// `popana_LATE_31_9002_osmem.c`, `anon_a1B2c_9002_osmem.c` or `popana_31_text.html`.
static CANVAS: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"^(?: (?<late_first>LATE_)? (?<anonymous>anon_(?<code>[0-9A-Za-z]+)) | (?<name>.*?) (?<late>_LATE|_late)? _(?<id>[1-9][0-9]*) )
          _(?: (?<upload>[1-9][0-9]*)_(?<file>.+) | (?:text|link)\.html )$",
    )
});
/// A day, which people put in a file's name just where Canvas puts its numbers.
static DATE: LazyLock<Regex> = LazyLock::new(|| {
    pattern(r"^(?: (?:19|20)[0-9]{2}_[0-9]{1,2}_[0-9]{1,2} | [0-9]{1,2}_[0-9]{1,2}_(?:19|20)?[0-9]{2} ) (?:[^0-9]|$)")
});

/// A pattern over bytes, in which spaces do not count.
fn pattern(source: &str) -> Regex {
    Regex::new(&format!("(?sx-u){source}")).expect("the pattern is valid")
}

/// Whose an entry is. Entries are one student's only if both the name and the number are the same.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Owner {
    pub name: Vec<u8>,
    pub id: Option<String>,
}

/// What an entry's name says.
pub struct Label {
    pub owner: Owner,
    /// As the student named it; empty for a folder.
    pub file: Vec<u8>,
    /// Canvas's number for the file. Later uploads have higher ones.
    pub upload: Option<u64>,
    /// Moodle also makes entries for text typed into its page, and for comments.
    pub holds_files: bool,
    pub is_late: bool,
}

fn text(parts: &Captures, group: &str) -> Option<String> {
    parts.name(group).map(|found| String::from_utf8_lossy(found.as_bytes()).into_owned())
}

pub fn moodle(entry: &[u8]) -> Option<Label> {
    let parts = MOODLE.captures(entry)?;
    Some(Label {
        owner: Owner { name: parts["name"].to_vec(), id: text(&parts, "id") },
        file: parts["file"].to_vec(),
        upload: None,
        holds_files: &parts["plugin"] == b"file",
        is_late: false,
    })
}

/// People name files in this way too, so only the whole download can tell that it is Canvas's.
pub fn canvas(entry: &[u8]) -> Option<Label> {
    let parts = CANVAS.captures(entry)?;
    if parts.name("id").is_some_and(|id| DATE.is_match(&entry[id.start()..])) {
        return None;
    }
    let name = parts.name("name").or(parts.name("anonymous"))?;
    Some(Label {
        owner: Owner { name: name.as_bytes().to_vec(), id: text(&parts, "id").or(text(&parts, "code")) },
        file: parts.name("file").map_or(entry, |file| file.as_bytes()).to_vec(),
        upload: text(&parts, "upload").and_then(|number| number.parse().ok()),
        holds_files: true,
        is_late: parts.name("late").or(parts.name("late_first")).is_some(),
    })
}
