//! Undoes Canvas's renaming of a file whose name was uploaded before.

use crate::submission::{archive, locate};
use regex::Regex;
use std::sync::LazyLock;

/// Canvas adds a number before the last ending or before all of them, and from the ninth upload a UUID.
static SUFFIX: LazyLock<Regex> = LazyLock::new(|| {
    let uuid = "[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}";
    Regex::new(&format!(r"(?s)^(?<stem>.+?)-(?:(?<uuid>{uuid})|[0-9]+)(?<endings>(?:\.[A-Za-z0-9]+)*)$"))
        .expect("the pattern is valid")
});

fn first_name(name: &str) -> Option<String> {
    SUFFIX.captures(name).map(|parts| format!("{}{}", &parts["stem"], &parts["endings"]))
}

/// The name that the student gave an upload, among all of their `uploads`. `sources` is the text of those.
pub fn original_name(name: &str, uploads: &[&str], sources: &str) -> String {
    let Some(first) = first_name(name) else { return name.into() };
    let has_uuid = SUFFIX.captures(name).is_some_and(|parts| parts.name("uuid").is_some());
    if has_uuid || locate::is_handout_name(&first) || archive::has_archive_name(&first) {
        return first;
    }
    // A student may have chosen names such as `part-1.c` and `part-2.c`.
    let is_used_as_it_is = sources.contains(name);
    let is_expected = uploads.contains(&first.as_str()) || sources.contains(&first);
    let alike = uploads.iter().filter(|upload| first_name(upload).as_ref() == Some(&first)).count();
    if !is_used_as_it_is && (is_expected || alike == 1) { first } else { name.into() }
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_what_canvas_added_is_taken_off() {
        let cases: [(&[&str], &str, &str); 9] = [
            (&["osmem-1.c", "osmem-2.c"], "", "osmem.c"),
            (&["malloc_1-0a1b2c3d-4e5f-4a6b-8c7d-901234567890.cpp"], "", "malloc_1.cpp"),
            (&["hw-1.tar.gz"], "", "hw.tar.gz"),
            (&["hw.tar-1.gz"], "", "hw.tar.gz"),
            (&["Makefile-3"], "", "Makefile"),
            (&["list-2-1.h"], "#include \"list-2.h\"", "list-2.h"),
            (&["mine-1.h", "mine-2.h"], "#include \"mine.h\"", "mine.h"),
            (&["list-2.h"], "#include \"list-2.h\"", "list-2.h"),
            (&["part-1.c", "part-2.c"], "", "part-1.c"),
        ];
        for (uploads, sources, expected) in cases {
            assert_eq!(super::original_name(uploads[0], uploads, sources), expected);
        }
    }
}
