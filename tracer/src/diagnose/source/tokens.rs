//! The tokens of some C and C++ files, as they were written: no macro is expanded and no `#if` is decided.

use std::collections::HashSet;
use std::ops::Range;

/// Places among the tokens.
pub type Span = Range<usize>;

#[rustfmt::skip]
const LONG_MARKS: [&str; 23] = [
    "<<=", ">>=", "...", "->", "++", "--", "<<", ">>", "<=", ">=", "==", "!=", "&&", "||", "+=", "-=", "*=", "/=", "%=",
    "&=", "|=", "^=", "::",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Word,
    Number,
    /// A string or a character, with its quotes.
    Quoted,
    Mark,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub file: usize,
    pub offset: usize,
    /// From 1.
    pub line: usize,
    pub follows_directive: bool,
    /// The place of the bracket that closes it, or else its own.
    pub closer: usize,
}

#[derive(Default)]
pub struct Tokens<'a> {
    pub all: Vec<Token<'a>>,
    pub files: Vec<Lexed<'a>>,
}

pub struct Lexed<'a> {
    pub text: &'a str,
    pub code: Span,
    pub words: HashSet<&'a str>,
    /// Each without its `#`. They lie after the code.
    pub directives: Vec<Span>,
}

/// The length of the blank or comment that `rest` starts with, if it does.
fn blank(rest: &str) -> Option<usize> {
    if let Some(comment) = rest.strip_prefix("/*") {
        return Some(comment.find("*/").map_or(rest.len(), |end| end + 4));
    }
    if rest.starts_with("//") {
        let mut ends = rest.match_indices('\n').map(|(end, _)| end);
        return Some(ends.find(|&end| !rest[..end].ends_with('\\')).unwrap_or(rest.len()));
    }
    if rest.starts_with("\\\n") {
        return Some(2);
    }
    rest.as_bytes()[0].is_ascii_whitespace().then_some(1)
}

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'$' || !byte.is_ascii()
}

/// The kind and length of the token that `rest` starts with.
fn token(rest: &str) -> (Kind, usize) {
    let bytes = rest.as_bytes();
    let first = bytes[0];
    if first.is_ascii_digit() {
        return (Kind::Number, bytes.iter().take_while(|&&byte| is_in_word(byte) || b".'".contains(&byte)).count());
    }
    if is_in_word(first) {
        return (Kind::Word, bytes.iter().take_while(|&&byte| is_in_word(byte)).count());
    }
    if first != b'"' && first != b'\'' {
        return (Kind::Mark, LONG_MARKS.iter().find(|mark| rest.starts_with(**mark)).map_or(1, |mark| mark.len()));
    }
    let mut is_escaped = false;
    for (place, &byte) in bytes.iter().enumerate().skip(1) {
        if !is_escaped && (byte == first || byte == b'\n') {
            return (Kind::Quoted, place + usize::from(byte == first));
        }
        is_escaped = !is_escaped && byte == b'\\';
    }
    (Kind::Quoted, bytes.len())
}

impl<'a> Tokens<'a> {
    pub fn add_file(&mut self, source: &'a str) {
        let file = self.files.len();
        let mut code = Vec::new();
        let mut directives: Vec<Vec<Token>> = Vec::new();
        let mut is_in_directive = false;
        let mut follows_directive = false;
        let mut offset = 0;
        let mut line = 1;
        while offset < source.len() {
            let rest = &source[offset..];
            let blank = blank(rest);
            let (kind, length) = blank.map_or_else(|| token(rest), |length| (Kind::Mark, length));
            let text = &rest[..length];
            let token = Token { kind, text, file, offset, line, follows_directive, closer: 0 };
            if blank.is_some() {
                is_in_directive &= text != "\n";
            } else if let Some(directive) = directives.last_mut().filter(|_| is_in_directive) {
                directive.push(token);
            } else if text == "#" {
                directives.push(Vec::new());
                is_in_directive = true;
                follows_directive = true;
            } else {
                code.push(token);
                follows_directive = false;
            }
            offset += length;
            line += text.bytes().filter(|&byte| byte == b'\n').count();
        }
        let words = code.iter().map(|token| token.text).collect();
        let code = self.append(code);
        let mut lexed = Lexed { text: source, code, words, directives: Vec::new() };
        for directive in directives {
            lexed.directives.push(self.append(directive));
        }
        self.files.push(lexed);
    }

    /// Pairs their brackets too.
    fn append(&mut self, tokens: Vec<Token<'a>>) -> Span {
        let start = self.all.len();
        let mut open: Vec<usize> = Vec::new();
        for token in tokens {
            let at = self.all.len();
            self.all.push(Token { closer: at, ..token });
            if matches!(token.text, "(" | "[" | "{") {
                open.push(at);
            } else if matches!(token.text, ")" | "]" | "}")
                && let Some(opener) = open.pop()
            {
                self.all[opener].closer = at;
            }
        }
        start..self.all.len()
    }

    /// Empty past the last token.
    pub fn at(&self, place: usize) -> &'a str {
        self.all.get(place).map_or("", |token| token.text)
    }

    pub fn is(&self, place: usize, kind: Kind) -> bool {
        self.all.get(place).is_some_and(|token| token.kind == kind)
    }

    /// The place after a token, and after all that it encloses.
    pub fn after(&self, place: usize) -> usize {
        self.all.get(place).map_or(place, |token| token.closer) + 1
    }

    /// What a bracket encloses.
    pub fn inside(&self, opener: usize) -> Span {
        opener + 1..(self.after(opener) - 1).max(opener + 1)
    }

    /// The first of these tokens that no bracket in the span encloses.
    pub fn find(&self, span: &Span, wanted: &[&str]) -> Option<usize> {
        let mut place = span.start;
        while place < span.end {
            if wanted.contains(&self.at(place)) {
                return Some(place);
            }
            place = self.after(place);
        }
        None
    }

    /// Whether any token is one of these, at whatever depth.
    pub fn has(&self, span: &Span, wanted: &[&str]) -> bool {
        span.clone().any(|place| wanted.contains(&self.at(place)))
    }

    pub fn split(&self, span: &Span, mark: &str) -> Vec<Span> {
        let mut parts = Vec::new();
        let mut start = span.start;
        while let Some(end) = self.find(&(start..span.end), &[mark]) {
            parts.push(start..end);
            start = end + 1;
        }
        parts.push(start..span.end);
        parts
    }

    /// Where a span lies in its file. An empty one lies just before the token that follows it.
    pub fn bytes(&self, span: &Span) -> Range<usize> {
        let start = self.all[span.start].offset;
        if span.is_empty() {
            return start..start;
        }
        let last = self.all[span.end - 1];
        start..last.offset + last.text.len()
    }

    pub fn text(&self, span: &Span) -> &'a str {
        &self.files[self.all[span.start].file].text[self.bytes(span)]
    }
}
