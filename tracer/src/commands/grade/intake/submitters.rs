//! Whom a submission names as its authors, in `submitters.txt` and in the name of its archive.
//!
//! The handouts ask for `NAME EMAIL ID` on each line, and for `ID_ID.zip`. People change the order and the
//! punctuation, so a word is told by its shape. Only a gradebook can say whether a number is anybody's.

use super::entry::Form;
use super::student::Student;
use crate::base::text;
use crate::commands::grade::names::{SURE_DIGITS, digits, is_number};
use crate::results::{GradedFile, NamedIn, Submitter};
use crate::submission::tree::{folder_of, name_of};
use crate::submission::{Tree, archive};
use indexmap::IndexSet;
use std::cmp::Reverse;
use std::ops::RangeInclusive;
use std::path::Path;
use unicode_normalization::UnicodeNormalization;

const LIST_NAMES: [&str; 3] = ["submitters", "submiters", "submitter"];
const SEPARATORS: &str = ",;:|=/\\<>()[]{}\"&";
/// How much of a list is read, and how many people it may name.
const LIST_LETTERS: usize = 8192;
const MOST_SUBMITTERS: usize = 32;
const WORDS_IN_NAME: RangeInclusive<usize> = 2..=5;

impl Student {
    /// `graded` are the files that were built, which tell this assignment's list from another's.
    pub fn submitters(&self, tree: &Tree, graded: &[GradedFile]) -> Vec<Submitter> {
        let source = Path::new(graded.first().map_or("", |file| &file.name));
        let mut submitters = list_near(tree, source).map_or(Vec::new(), |list| in_list(&list));

        let mut names = self.archive_names();
        // An archive that was opened has become a folder of its name.
        let folders = folder_of(source).iter().filter(|name| archive::has_archive_name(name));
        names.extend(folders.map(|name| name.to_string_lossy().into_owned()));
        let numbers: IndexSet<_> = names.iter().flat_map(|name| in_archive_name(name)).collect();
        for number in numbers {
            let number = Some(number.into());
            submitters.push(Submitter { number, email: None, name: String::new(), named_in: NamedIn::Archive });
        }
        submitters.truncate(MOST_SUBMITTERS);
        submitters
    }

    /// Those that no tree shows: of a lone archive, and of a folder that staff unpacked one into.
    fn archive_names(&self) -> Vec<String> {
        match &self.items[..] {
            [only] if !self.is_vouched_for || (only.upload.is_none() && only.entry.form == Form::Archive) => {
                vec![only.name.clone()]
            }
            _ => Vec::new(),
        }
    }
}

/// Also as Windows and browsers rename it: `Submitters.txt.txt`, `submitters (1).txt`.
fn is_list(path: &Path) -> bool {
    let name = name_of(path).to_string_lossy().to_ascii_lowercase();
    let word = name.split(|letter: char| !letter.is_ascii_alphabetic()).next().unwrap_or("");
    LIST_NAMES.contains(&word) && (name.ends_with(".txt") || name == word)
}

fn list_near(tree: &Tree, source: &Path) -> Option<String> {
    let shared = |path: &Path| path.iter().zip(source).take_while(|(one, other)| one == other).count();
    let lists = tree.paths().filter(|path| is_list(path));
    tree.text(lists.min_by_key(|path| (Reverse(shared(path)), path.iter().count()))?)
}

fn in_list(list: &str) -> Vec<Submitter> {
    // UTF-16 without its mark has a NUL beside each letter.
    let list: String = list.chars().take(LIST_LETTERS).filter(|&letter| letter != '\0').nfkc().collect();
    list.lines().flat_map(in_line).collect()
}

fn in_line(line: &str) -> Vec<Submitter> {
    let mut numbers = Vec::new();
    let mut emails = Vec::new();
    let mut name = Vec::new();
    for word in line.split(|letter: char| letter.is_whitespace() || SEPARATORS.contains(letter)) {
        let word = word.trim_matches(|letter: char| !letter.is_alphanumeric());
        let pieces: Vec<_> = word.split(['_', '-', '+']).collect();
        let has_name = pieces.iter().any(|piece| piece.len() > 1 && digits(piece) == 0);
        let has_several = pieces.iter().filter(|piece| digits(piece) >= SURE_DIGITS).count() > 1;
        if word.contains('@') {
            emails.push(word);
        } else if is_number(word) && !has_name && !has_several {
            numbers.push(word);
        } else {
            // A number may hang on a name or on another number.
            for piece in pieces.into_iter().filter(|piece| !piece.is_empty()) {
                if is_number(piece) && digits(piece) >= SURE_DIGITS { numbers.push(piece) } else { name.push(piece) }
            }
        }
    }
    // A short number beside a longer one counts the lines or the groups.
    let longest = numbers.iter().map(|number| digits(number)).max().unwrap_or(0);
    numbers.retain(|number| digits(number) >= longest.min(SURE_DIGITS));

    let submitter = |number: Option<&&str>, email: Option<&&str>, name: &str| Submitter {
        number: number.map(|number| text::shorten(number, 40)),
        email: email.map(|email| text::shorten(email, 100)),
        name: text::shorten(name, 100),
        named_in: NamedIn::List,
    };
    if numbers.is_empty() && emails.is_empty() && !WORDS_IN_NAME.contains(&name.len()) {
        return Vec::new();
    }
    if numbers.len() < 2 && emails.len() < 2 {
        return vec![submitter(numbers.first(), emails.first(), &name.join(" "))];
    }
    // Several people are on one line, and nothing says which name or address goes with which number.
    let by_number = numbers.iter().map(|number| submitter(Some(number), None, ""));
    by_number.chain(emails.iter().map(|email| submitter(None, Some(email), ""))).collect()
}

/// Short numbers count only in a name that has nothing but numbers.
fn in_archive_name(name: &str) -> Vec<&str> {
    let stem = name.split('.').next().unwrap_or(name);
    let words: Vec<_> = stem.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let has_only_short_numbers = words.iter().all(|word| digits(word) == word.len() && word.len() < SURE_DIGITS);
    let fewest_digits = if has_only_short_numbers && words.len() > 1 { 2 } else { SURE_DIGITS };
    words.into_iter().filter(|word| is_number(word) && digits(word) >= fewest_digits).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_gives_its_numbers_however_it_is_typed() {
        for list in [
            "Ana Pop ana@x.org 111111111\nBo Li bo@x.org 222222222",
            "\n1. Ana Pop, <ana@x.org>, ID:111111111.\n\n2) 222222222\tBo Li\tbo@x.org  \n",
            "Ana Pop ana@x.org 111111111 Bo Li bo@x.org 222222222",
            "Name: Ana Pop\nEmail: ana@x.org\nID: 111111111\nName: Bo Li\nID: 222222222",
            "\u{200f}אנה פופ\u{a0}\u{202b}111111111\u{202c}\n\"Li, Bo\";２２２２２２２２２",
            "Ana-111111111\nBo_Li_222222222",
            "111111111_222222222",
        ] {
            let numbers: Vec<_> = in_list(list).into_iter().filter_map(|submitter| submitter.number).collect();
            assert_eq!(numbers, ["111111111", "222222222"], "{list}");
        }
        let [ana] = &in_list("A0123456X Ana Pop (ana2@x.org)")[..] else { panic!("there is one submitter") };
        assert_eq!((ana.label(), ana.email.as_deref(), &*ana.name), ("A0123456X", Some("ana2@x.org"), "Ana Pop"));
    }

    #[test]
    fn an_archive_s_name_gives_only_what_could_be_a_student_s_number() {
        for (name, expected) in [
            ("111111111_222222222.zip", "111111111 222222222"),
            ("hw4 111111111-222222222 (1).tar.gz", "111111111 222222222"),
            ("A0123456X.zip", "A0123456X"),
            ("31_32-1.zip", "31 32"),
            ("os_hw_4_2024.zip", ""),
            ("12.zip", ""),
        ] {
            assert_eq!(in_archive_name(name).join(" "), expected, "{name}");
        }
    }

    #[test]
    fn the_list_nearest_to_the_graded_source_counts() {
        let folder = tempfile::tempdir().unwrap();
        for (place, name) in [("hw1", "submitters.txt"), ("hw4", "Submitters.txt.txt")] {
            crate::base::files::write(&folder.path().join(place).join(name), place).unwrap();
        }
        let tree = Tree::of_folder(folder.path()).unwrap();
        assert_eq!(list_near(&tree, "hw4/src/osmem.c".as_ref()).as_deref(), Some("hw4"));
    }
}
