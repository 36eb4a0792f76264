//! People's and teams' names: how one is shown, and whether two spellings are of one name.
//!
//! A platform changes a name on its way into a file name, and so may a spreadsheet. Moodle drops punctuation, Canvas
//! runs the words together, macOS takes accents apart, and a code page replaces the letters that it lacks.

use regex::Regex;
use std::collections::BTreeSet;
use std::fmt::Write;
use std::sync::LazyLock;
use unicode_normalization::UnicodeNormalization;

/// A byte that `shown` spelled out, or what a code page puts for a letter that it lacks.
static LOST_LETTER: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"\\x[0-9a-f]{2}|[?\x{fffd}]").expect("the pattern is valid"));
/// What Moodle leaves out of a file name.
const DROPPED_BY_MOODLE: &str = "&<>\"`|':\\/";
/// A number with this many digits is no count of anything, and no year.
pub const SURE_DIGITS: usize = 5;

/// Spells out each byte that is not UTF-8, so that names which differ still do.
pub fn shown(name: &[u8]) -> String {
    let mut text = String::new();
    for chunk in name.utf8_chunks() {
        text += chunk.valid();
        for byte in chunk.invalid() {
            write!(text, "\\x{byte:02x}").expect("writing to memory cannot fail");
        }
    }
    text
}

/// A name, ready to be compared.
pub struct Name {
    words: Vec<String>,
    /// The words with a question mark for every letter outside ASCII.
    masked: Vec<String>,
    /// It was saved in a code page, so only its ASCII letters are known.
    pub has_lost_letters: bool,
}

/// In lower case, without punctuation. A question mark stands for a letter.
fn words(name: &str) -> Vec<String> {
    let lower = name.nfc().collect::<String>().to_lowercase();
    let letters = |word: &str| word.chars().filter(|&letter| letter.is_alphanumeric() || letter == '?').collect();
    let words = lower.split(|letter: char| letter.is_whitespace() || "_,-".contains(letter)).map(letters);
    words.filter(|word: &String| !word.is_empty()).collect()
}

impl Name {
    pub fn new(shown: &str) -> Self {
        let mask = |word: &String| word.chars().map(|letter| if letter.is_ascii() { letter } else { '?' }).collect();
        let masked = words(&LOST_LETTER.replace_all(shown, "?")).iter().map(mask).collect();
        Self { words: words(shown), masked, has_lost_letters: LOST_LETTER.is_match(shown) }
    }

    pub fn is_empty(&self) -> bool {
        self.words.is_empty()
    }

    /// The same for the same words in any order.
    pub fn key(&self) -> String {
        let mut words = self.words.clone();
        words.sort();
        words.join(" ")
    }

    /// The same letters, whether the family name comes first or last.
    pub fn equals(&self, other: &Self) -> bool {
        same_letters(&self.words, &other.words)
    }

    /// One has only some of the other's words, or they are alike as far as a code page lets one see.
    pub fn resembles(&self, other: &Self) -> bool {
        if self.has_lost_letters || other.has_lost_letters {
            let has_known_letters = self.masked.concat().contains(|letter| letter != '?');
            return has_known_letters && same_letters(&self.masked, &other.masked);
        }
        let ours: BTreeSet<_> = self.words.iter().collect();
        let theirs: BTreeSet<_> = other.words.iter().collect();
        !ours.is_disjoint(&theirs) && (ours.is_subset(&theirs) || theirs.is_subset(&ours))
    }
}

fn same_letters(one: &[String], other: &[String]) -> bool {
    let is_turn_of = |letters: String, words: &[String]| {
        (0..words.len()).any(|first| letters == words[first..].concat() + &words[..first].concat())
    };
    is_turn_of(one.concat(), other) || is_turn_of(other.concat(), one)
}

/// A team's name as Moodle puts it in a download. No number vouches for a team, so case and punctuation count.
pub fn team_key(shown: &str) -> String {
    // Moodle escapes an ampersand for HTML before it drops it.
    let plain = shown.replace("amp;", "").replace('_', " ");
    let kept: String = plain.nfc().filter(|letter| !DROPPED_BY_MOODLE.contains(*letter)).collect();
    kept.split_whitespace().collect::<Vec<_>>().join(" ")
}

pub fn digits(word: &str) -> usize {
    word.bytes().filter(u8::is_ascii_digit).count()
}

/// Whether a word has the shape of a student's number, as `123456789`, `12345678-9` and `A0123456X` do.
pub fn is_number(word: &str) -> bool {
    let letters = word.chars().filter(|letter| letter.is_alphabetic()).count();
    let is_plain = word.chars().all(|letter| letter.is_ascii_alphanumeric() || "-.".contains(letter));
    is_plain && digits(word) > letters
}

/// A number, a login or an address, without what people and spreadsheets add or drop.
pub fn number_key(word: &str) -> String {
    let key = word.trim_start_matches('\'').to_lowercase();
    if !is_number(&key) {
        return key;
    }
    let whole = key.strip_suffix(".00").or(key.strip_suffix(".0")).unwrap_or(&key);
    whole.replace(['-', '.'], "").trim_start_matches('0').into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_equal_alike_or_different() {
        for (download, roster, expected) in [
            ("popana", "Pop, Ana", "equal"),
            ("Pop Ana Maria", "Ana Maria Pop", "equal"),
            ("Sean OBrien", "Sean O'Brien", "equal"),
            ("Jose\u{301} Paz", "Jos\u{e9} Paz", "equal"),
            ("ИВАН Лев", "Иван Лев", "equal"),
            (r"\x88\xa2", r"\x88\xa2", "equal"),
            ("apop Ana Pop", "Ana Pop", "alike"),
            ("Ștefan Lup", r"\xaatefan Lup", "alike"),
            ("lupștefan", "Lup, ?tefan", "alike"),
            ("Ana Pop", "Ana Popescu", "different"),
            ("Ștefan Lup", "Štefan Lup", "different"),
            ("Student 12", "Student 21", "different"),
            ("Иван", r"\xce\xeb\xe5\xe3", "different"),
            ("Ana", "", "different"),
            ("-", "+", "different"),
        ] {
            let one = Name::new(download);
            let other = Name::new(roster);
            let found = match (one.equals(&other), one.resembles(&other)) {
                (true, _) => "equal",
                (false, true) => "alike",
                (false, false) => "different",
            };
            assert_eq!(found, expected, "{download} and {roster}");
        }
    }

    #[test]
    fn a_team_is_known_by_what_moodle_leaves_of_its_name() {
        assert_eq!(team_key("R&D: team_one"), team_key("Ramp;D team one"));
        assert_ne!(team_key("C++"), team_key("C"));
    }
}
