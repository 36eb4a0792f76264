//! Text on its way in from users' files, and on its way out to a terminal.

use std::borrow::Cow;

/// DOS ends a file with Ctrl-Z.
pub const END_OF_FILE: char = '\x1a';

/// Decodes UTF-8, or UTF-16 after its byte-order mark, with any line ends.
pub fn decode(bytes: &[u8]) -> String {
    let (text, _, _) = encoding_rs::UTF_8.decode(bytes);
    text.trim_end_matches(END_OF_FILE).replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}

/// Spells out every character that could steer a terminal or is illegal in XML.
pub fn printable(text: &str) -> Cow<'_, str> {
    let is_unsafe = |letter: char| {
        (letter.is_control() && letter != '\n' && letter != '\t')
            || matches!(letter, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
    };
    if !text.contains(is_unsafe) {
        return text.into();
    }
    let spell = |letter: char| if is_unsafe(letter) { letter.escape_default().to_string() } else { letter.to_string() };
    text.chars().map(spell).collect::<String>().into()
}

/// The last lines of some untrusted output, fit to show.
pub fn tail<'a>(lines: impl Iterator<Item = &'a str>, count: usize) -> String {
    let lines: Vec<_> = lines.collect();
    excerpt(lines[lines.len().saturating_sub(count)..].join("\n").as_bytes(), count)
}

/// The start of some untrusted output, fit to show.
pub fn excerpt(bytes: &[u8], lines: usize) -> String {
    const WIDTH: usize = 300;
    let text = String::from_utf8_lossy(&bytes[..bytes.len().min(lines * WIDTH * 4)]);
    let mut shown: Vec<_> = text.lines().take(lines).map(|line| shorten(&printable(line), WIDTH)).collect();
    if text.lines().nth(lines).is_some() {
        shown.push("[...]".into());
    }
    shown.join("\n")
}

pub fn shorten(text: &str, letters: usize) -> String {
    match text.char_indices().nth(letters) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.into(),
    }
}

/// As one word for a shell.
pub fn quoted(text: &str) -> String {
    if text.chars().all(|letter| letter.is_alphanumeric() || "/._-+".contains(letter)) {
        return text.into();
    }
    format!("'{}'", text.replace('\'', r"'\''"))
}

/// "1 block", "2 blocks".
pub fn count(number: impl TryInto<u64>, noun: &str) -> String {
    match number.try_into().unwrap_or(u64::MAX) {
        1 => format!("1 {noun}"),
        number => format!("{number} {noun}s"),
    }
}

/// "a, b and c".
pub fn listing<T: AsRef<str>>(items: impl IntoIterator<Item = T>, conjunction: &str) -> String {
    let items: Vec<_> = items.into_iter().map(|item| item.as_ref().to_owned()).collect();
    match items.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} {conjunction} {last}", rest.join(", ")),
        _ => items.concat(),
    }
}

/// "16 MiB", in the largest unit that divides the size.
pub fn bytes(size: u64) -> String {
    for (bits, unit) in [(30, "GiB"), (20, "MiB"), (10, "KiB")] {
        if size > 0 && size.trailing_zeros() >= bits {
            return format!("{} {unit}", size >> bits);
        }
    }
    count(size, "byte")
}

/// The name that `wrong` was most likely meant to be.
pub fn nearest<'a>(wrong: &str, names: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let wrong = shorten(wrong, 100);
    names.into_iter().min_by_key(|name| (!name.contains(&wrong), strsim::damerau_levenshtein(&wrong, name)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_decodes_alike() {
        let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<_>>();
        for saved in [
            "caf\u{e9}\r\nb\r\n".into(),
            "\u{feff}caf\u{e9}\rb\r".into(),
            utf16("\u{feff}caf\u{e9}\r\nb\r\n", u16::to_le_bytes),
            utf16("\u{feff}caf\u{e9}\nb\n", u16::to_be_bytes),
        ] {
            assert_eq!(decode(&saved), "caf\u{e9}\nb\n");
        }
    }

    #[test]
    fn the_nearest_name_is_one_that_holds_the_text_or_else_the_least_edited() {
        let nearest = |wrong| nearest(wrong, ["osmem-24", "smalloc-naive", "mymalloc-buddy"]);
        assert_eq!(["smalloc", "osmen"].map(nearest), [Some("smalloc-naive"), Some("osmem-24")]);
    }

    #[test]
    fn control_characters_are_spelled_out() {
        assert_eq!(printable("\x1b[2J\r\u{9b}\0é\n"), "\\u{1b}[2J\\r\\u{9b}\\u{0}é\n");
    }
}
