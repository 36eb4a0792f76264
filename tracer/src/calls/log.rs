//! The log, and its text form. Two logs are equal exactly when their texts are.

use super::{STATISTIC_ROLES, Signatures, Statistics, Sys};
use crate::calls::Role;
use std::fmt::{self, Display, Write};

/// The column at which `= result` starts.
const RESULT_COLUMN: usize = 90;

pub(super) const PROTECTION_NAMES: &[(i32, &str)] =
    &[(libc::PROT_READ, "PROT_READ"), (libc::PROT_WRITE, "PROT_WRITE"), (libc::PROT_EXEC, "PROT_EXEC")];
pub(super) const FLAG_NAMES: &[(i32, &str)] = &[
    (libc::MAP_SHARED, "MAP_SHARED"),
    (libc::MAP_PRIVATE, "MAP_PRIVATE"),
    (libc::MAP_FIXED, "MAP_FIXED"),
    (libc::MAP_ANON, "MAP_ANON"),
    (libc::MAP_HUGETLB, "MAP_HUGETLB"),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    /// A size, or with 0 a null pointer.
    Number(u64),
    Negative(i64),
    /// An offset from the start of the heap.
    Heap(u64),
    /// A mapping's number and an offset in it.
    Mapped(u32, u64),
    Protection(u64),
    Flags(u64),
    Void,
    /// The result of a call that never returned.
    Unfinished,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Line {
    pub sys: Sys,
    pub arguments: Vec<Value>,
    pub result: Value,
}

/// A call and all that the log shows beneath it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    pub role: Role,
    pub arguments: Vec<Value>,
    pub result: Value,
    pub syscalls: Vec<Line>,
    pub statistics: Option<Statistics>,
    pub printed: Option<String>,
}

/// A call without its outcome. It prints as C would spell it: `malloc(40)`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Invocation {
    pub function: String,
    pub role: Role,
    pub arguments: Vec<Value>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum End {
    Exited(i32),
    /// With the signal's name.
    Killed(String),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Log {
    pub opening: Option<Statistics>,
    pub entries: Vec<Entry>,
    pub end: End,
}

impl Value {
    pub const NULL: Self = Self::Number(0);

    pub fn signed(number: i64) -> Self {
        u64::try_from(number).map_or(Self::Negative(number), Self::Number)
    }

    /// The value as a register would hold it; 0 for an address.
    pub fn word(self) -> u64 {
        match self {
            Self::Number(word) | Self::Protection(word) | Self::Flags(word) => word,
            Self::Negative(number) => number as u64,
            _ => 0,
        }
    }

    pub fn is_address(self) -> bool {
        matches!(self, Self::Heap(_) | Self::Mapped(..))
    }

    /// Whether it is an address in no mapping, and so far from the heap that its label may differ from run to run.
    pub fn is_wild(self) -> bool {
        matches!(self, Self::Heap(offset) if !(-1 << 16..1 << 32).contains(&(offset as i64)))
    }
}

fn write_bits(out: &mut fmt::Formatter, bits: u64, names: &[(i32, &str)]) -> fmt::Result {
    let set: Vec<_> = names.iter().filter(|(bit, _)| bits & *bit as u64 != 0).map(|(_, name)| *name).collect();
    out.write_str(&set.join(" | "))
}

impl Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::Number(number) => write!(out, "{number}"),
            Self::Negative(number) => write!(out, "{number}"),
            Self::Heap(offset) => write!(out, "HeapStart + {offset:#x}"),
            Self::Mapped(number, 0) => write!(out, "<mapped-addr{number}>"),
            Self::Mapped(number, offset) => write!(out, "<mapped-addr{number}> + {offset:#x}"),
            Self::Protection(bits) => write_bits(out, bits, PROTECTION_NAMES),
            Self::Flags(bits) => write_bits(out, bits, FLAG_NAMES),
            Self::Void => out.write_str("<void>"),
            Self::Unfinished => out.write_str("<never returned>"),
        }
    }
}

impl Display for Invocation {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut arguments: Vec<_> = self.arguments.iter().map(Value::to_string).collect();
        if self.role.names_block() && self.arguments.first() == Some(&Value::NULL) {
            arguments[0] = "NULL".into();
        }
        if self.role == Role::PosixMemalign {
            arguments.insert(0, "&block".into());
        }
        write!(out, "{}({})", self.function, arguments.join(", "))
    }
}

impl Display for End {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Exited(status) => write!(out, "+++ exited (status {status}) +++"),
            Self::Killed(signal) => write!(out, "+++ killed by {signal} +++"),
        }
    }
}

fn write_line(out: &mut String, indent: &str, name: &str, arguments: &[Value], result: Value) {
    const SPACES: &str = "                                                                                          ";
    let start = out.len();
    out.extend([indent, name, " (["]);
    for (index, argument) in arguments.iter().enumerate() {
        out.push_str(if index == 0 { "'" } else { ", '" });
        // Writing to a `String` cannot fail.
        let _ = write!(out, "{argument}'");
    }
    out.push_str("]) ");
    out.push_str(&SPACES[..RESULT_COLUMN.saturating_sub(out.len() - start)]);
    let _ = writeln!(out, "= {result}");
}

fn write_statistics(out: &mut String, statistics: &Statistics) {
    out.push_str("  #");
    for (role, value) in STATISTIC_ROLES.iter().zip(statistics) {
        out.push_str(&format!(" {}={}", role.key(), value.map_or("*".into(), |value| value.to_string())));
    }
    out.push('\n');
}

impl Role {
    /// The first argument of `posix_memalign` is only where its result goes.
    pub(super) fn unlogged_arguments(self) -> usize {
        usize::from(self == Self::PosixMemalign)
    }
}

impl Entry {
    pub fn write(&self, out: &mut String, name: &str) {
        write_line(out, "", name, &self.arguments, self.result);
        for line in &self.syscalls {
            write_line(out, "  ", line.sys.name(), &line.arguments, line.result);
        }
        // Quoted, so that tabs and trailing blanks survive an editor.
        for line in self.printed.iter().flat_map(|text| text.split_inclusive('\n')) {
            out.push_str(&format!("  > {}\n", serde_json::Value::from(line)));
        }
        if let Some(statistics) = &self.statistics {
            write_statistics(out, statistics);
        }
    }

    pub fn invocation(&self, signatures: &Signatures) -> Invocation {
        Invocation { function: signatures.name(self.role).into(), role: self.role, arguments: self.arguments.clone() }
    }

    /// The bytes that it asks for, or `None` if their count overflows.
    pub fn request(&self) -> Option<u64> {
        self.role.request(self.words())
    }

    /// The arguments that are numbers, in their places.
    pub fn words(&self) -> [u64; 3] {
        let mut words = [0; 3];
        for (word, argument) in words[self.role.unlogged_arguments()..].iter_mut().zip(&self.arguments) {
            *word = argument.word();
        }
        words
    }

    pub fn lines_of(&self, sys: Sys) -> impl DoubleEndedIterator<Item = &Line> {
        self.syscalls.iter().filter(move |line| line.sys == sys)
    }

    /// Its syscalls but for `brk`.
    pub fn mappings(&self) -> impl Iterator<Item = &Line> {
        self.syscalls.iter().filter(|line| line.sys != Sys::Brk)
    }

    /// Whether both make the same call to the same end, however they move the break from `program_break`.
    pub fn has_effect_of(&self, other: &Self, program_break: u64) -> bool {
        self.role == other.role
            && self.arguments == other.arguments
            && self.result == other.result
            && self.printed == other.printed
            && self.mappings().eq(other.mappings())
            && self.new_break().unwrap_or(program_break) == other.new_break().unwrap_or(program_break)
    }

    /// Where the call left the break, if it asked for a move.
    pub fn new_break(&self) -> Option<u64> {
        match self.lines_of(Sys::Brk).rfind(|line| line.arguments.first() != Some(&Value::NULL))?.result {
            Value::Heap(offset) => Some(offset),
            _ => None,
        }
    }
}

impl Log {
    /// The log's text. As in the course's, a call that never returned has no line.
    pub fn text(&self, signatures: &Signatures) -> String {
        self.text_of(self.entries.iter().filter(|entry| entry.result != Value::Unfinished), signatures)
    }

    /// The text with a line for a call that never returned, too.
    pub fn whole_text(&self, signatures: &Signatures) -> String {
        self.text_of(self.entries.iter(), signatures)
    }

    fn text_of<'a>(&self, entries: impl Iterator<Item = &'a Entry>, signatures: &Signatures) -> String {
        let mut text = String::with_capacity(2 * RESULT_COLUMN * (self.entries.len() + 1));
        if let Some(statistics) = &self.opening {
            write_statistics(&mut text, statistics);
        }
        for entry in entries {
            entry.write(&mut text, signatures.name(entry.role));
        }
        text + &format!("{}\n", self.end)
    }

    /// The break's offset just before an entry.
    pub fn break_before(&self, index: usize) -> u64 {
        self.entries.iter().take(index).rev().find_map(Entry::new_break).unwrap_or(0)
    }
}
