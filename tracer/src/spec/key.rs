//! Finds the line of a spec file that is at fault.

use toml::de::{DeTable, DeValue};

pub(super) const DEEPEST: usize = 16;

/// A key at fault, as a path from the top of the file, and what is allowed there.
pub(super) struct BadKey {
    pub path: Vec<String>,
    pub problem: String,
}

impl BadKey {
    pub fn new(path: &[&str], problem: impl Into<String>) -> Self {
        Self { path: path.iter().map(|key| key.to_string()).collect(), problem: problem.into() }
    }
}

pub(super) fn line_at(text: &str, offset: usize) -> usize {
    text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1
}

/// The line of a key, or else of the nearest table around it that the file has. An array's keys are numbers.
pub(super) fn line_of(text: &str, path: &[String]) -> usize {
    let Ok(top) = DeTable::parse(text) else { return 1 };
    let mut value = &DeValue::Table(top.into_inner());
    let mut offset = 0;
    for key in path {
        let Some(inner) = key.parse::<usize>().ok().and_then(|index| value.get(index)).or(value.get(key.as_str()))
        else {
            break;
        };
        offset = inner.span().start;
        value = inner.get_ref();
    }
    line_at(text, offset)
}

/// The first line on which brackets or dotted keys go deeper than any spec needs.
pub(super) fn line_too_deep(text: &str) -> Option<usize> {
    let mut depth = 0usize;
    for (line, number) in text.lines().zip(1..) {
        let bare = line.split(['#', '"', '\'']).next().unwrap_or("");
        for byte in bare.bytes() {
            match byte {
                b'[' | b'{' => depth += 1,
                b']' | b'}' => depth = depth.saturating_sub(1),
                _ => {}
            }
            if depth > DEEPEST {
                return Some(number);
            }
        }
        if bare.matches('.').count() > DEEPEST {
            return Some(number);
        }
        // What follows a string on the line may close what was opened before it.
        depth = depth.saturating_sub(line[bare.len()..].matches([']', '}']).count());
    }
    None
}
