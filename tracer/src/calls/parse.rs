//! Reads a log's text.

use super::log::{FLAG_NAMES, PROTECTION_NAMES};
use super::{End, Entry, Line, Log, STATISTIC_ROLES, Signatures, Statistics, Sys, Value};
use crate::base::error::{Error, Result};
use crate::base::text;
use std::collections::{HashMap, HashSet};

/// A problem with one line, and what such a line should look like.
type Parsed<T> = std::result::Result<T, (String, &'static str)>;

const CALL_FORM: &str = "a line reads  name (['argument', ...]) = result; `brkcheck bless` writes logs";
const VALUE_FORM: &str = "a value is a number, HeapStart + 0x20, <mapped-addr1> + 0x20, or <void>";
const END_FORM: &str = "a log ends with one line such as  +++ exited (status 0) +++";

/// The name, the arguments and the result in `name ([arguments]) = result`.
/// A regular expression would take most of a failing check's time in the build that `make check` runs.
fn call_parts(line: &str) -> Option<[&str; 3]> {
    const BLANKS: [char; 2] = [' ', '\t'];
    let (name, rest) = line.split_once("([")?;
    let (list, rest) = rest.rsplit_once("])")?;
    let name = name.trim_end_matches(' ');
    let result = rest.trim_start_matches(BLANKS).strip_prefix('=')?.trim_start_matches(BLANKS);
    let is_printable = |text: &str| text.bytes().all(|byte| matches!(byte, b' '..=b'~'));
    let is_well_formed = is_word(name) && is_printable(list) && is_printable(result) && !result.is_empty();
    is_well_formed.then_some([name, list, result])
}

fn end(line: &str) -> Option<End> {
    let inside = line.strip_prefix("+++ ")?.strip_suffix(" +++")?;
    if let Some(signal) = inside.strip_prefix("killed by ") {
        let is_signal = is_word(signal) && signal == signal.to_ascii_uppercase();
        return is_signal.then(|| End::Killed(signal.into()));
    }
    let status = inside.strip_prefix("exited (status ")?.strip_suffix(')')?;
    if status.len() > 3 || !is_word(status) {
        return None;
    }
    status.parse().ok().map(End::Exited)
}

fn is_word(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
}

struct Parser<'a> {
    signatures: &'a Signatures,
    log: Log,
    ended: bool,
    /// Our number for each number in the text. Older logs reuse a label when
    /// the kernel reuses an address, so each `mmap` is numbered anew.
    numbers: HashMap<u32, u32>,
    mappings: u32,
    returned: HashSet<Value>,
}

/// `file` is only for messages.
pub fn parse_log(text: &str, file: &str, signatures: &Signatures) -> Result<Log> {
    let log = Log { opening: None, entries: Vec::new(), end: End::Exited(0) };
    let mut parser =
        Parser { signatures, log, ended: false, numbers: HashMap::new(), mappings: 0, returned: HashSet::new() };
    let lines = text.lines().map(str::trim).zip(1..).filter(|(line, _)| !line.is_empty());
    let mut last = 1;
    for (line, number) in lines {
        parser.line(line).map_err(|(problem, form)| Error::at_line(file, number, problem, form))?;
        last = number;
    }
    if !parser.ended {
        return Err(Error::at_line(file, last, "the log stops before its last line; it may have been cut", END_FORM));
    }
    Ok(parser.log)
}

fn quoted(piece: &str) -> String {
    format!("`{}`", text::shorten(&text::printable(piece), 60))
}

fn bits(text: &str, names: &[(i32, &str)]) -> Option<u64> {
    let bit = |name: &str| names.iter().find(|(_, known)| *known == name.trim()).map(|(bit, _)| *bit as u64);
    text.split_terminator('|').try_fold(0, |bits, name| Some(bits | bit(name)?))
}

fn value(text: &str) -> Option<Value> {
    let (base, offset) = match text.split_once(" + 0x") {
        Some((base, digits)) => (base, Some(u64::from_str_radix(digits, 16).ok()?)),
        None => (text, None),
    };
    match (base.strip_prefix("<mapped-addr"), offset) {
        (Some(number), _) => Some(Value::Mapped(number.strip_suffix('>')?.parse().ok()?, offset.unwrap_or(0))),
        (None, Some(offset)) => (base == "HeapStart").then_some(Value::Heap(offset)),
        _ if text == "<void>" => Some(Value::Void),
        _ => text.parse().map(Value::Number).or_else(|_| text.parse().map(Value::signed)).ok(),
    }
}

fn statistics(text: &str) -> Option<Statistics> {
    let mut pairs = text.split_whitespace();
    let mut values = [None; 6];
    for (role, value) in STATISTIC_ROLES.iter().zip(&mut values) {
        let number = pairs.next()?.strip_prefix(&role.key())?.strip_prefix('=')?;
        *value = if number == "*" { None } else { Some(number.parse().ok()?) };
    }
    pairs.next().is_none().then_some(values)
}

impl Parser<'_> {
    fn line(&mut self, line: &str) -> Parsed<()> {
        if self.ended {
            return Err((format!("{} comes after the end of the log", quoted(line)), END_FORM));
        }
        let malformed = |form| (format!("{} is not a line of a log", quoted(line)), form);
        if line.starts_with("+++") {
            self.log.end = end(line).ok_or_else(|| malformed(END_FORM))?;
            self.ended = true;
        } else if let Some(pairs) = line.strip_prefix('#') {
            let values = statistics(pairs)
                .ok_or_else(|| malformed("a line with # lists the six statistics; logs have no comments"))?;
            match self.log.entries.last_mut() {
                Some(entry) => entry.statistics = Some(values),
                None => self.log.opening = Some(values),
            }
        } else if let Some(string) = line.strip_prefix('>') {
            let form = "a line with > follows a call, and holds one quoted line of its output";
            let piece: String = serde_json::from_str(string).map_err(|_| malformed(form))?;
            let entry = self.log.entries.last_mut().ok_or_else(|| malformed(form))?;
            entry.printed.get_or_insert_default().push_str(&piece);
        } else {
            let [name, list, result] = call_parts(line).ok_or_else(|| malformed(CALL_FORM))?;
            let unquote = |argument| str::trim(argument).strip_prefix('\'').and_then(|rest| rest.strip_suffix('\''));
            let arguments: Option<Vec<_>> = list.split_terminator(',').map(unquote).collect();
            let arguments = arguments.ok_or_else(|| malformed(CALL_FORM))?;
            match Sys::from_name(name) {
                Some(sys) => self.syscall(sys, &arguments, result)?,
                None => self.call(name, &arguments, result)?,
            }
        }
        Ok(())
    }

    fn call(&mut self, name: &str, arguments: &[&str], result: &str) -> Parsed<()> {
        let role = self.signatures.role(name).ok_or_else(|| {
            (format!("{} is not a function of this spec", quoted(name)), "name the log's spec with --spec")
        })?;
        if let Some(previous) = self.log.entries.last() {
            self.returned.insert(previous.result);
        }
        expect_arity(name, arguments, self.signatures.arity(role) - role.unlogged_arguments())?;
        let arguments = arguments.iter().map(|text| self.value(text)).collect::<Parsed<Vec<_>>>()?;
        for (index, &argument) in arguments.iter().enumerate() {
            let is_block = index == 0 && role.names_block();
            if is_block && argument != Value::NULL && !(argument.is_address() && self.returned.contains(&argument)) {
                return Err((
                    format!("no earlier call returned {argument}"),
                    "a log can free or resize only its own blocks",
                ));
            }
            if !is_block && !matches!(argument, Value::Number(_) | Value::Negative(_)) {
                return Err((format!("{argument} is not a size"), CALL_FORM));
            }
        }
        // If this call makes the mapping, `syscall` corrects the number.
        let result = value(result).ok_or_else(|| (format!("{} is not a result", quoted(result)), VALUE_FORM))?;
        let printed = role.prints().then(String::new);
        self.log.entries.push(Entry {
            role,
            arguments,
            result: self.renumber(result),
            syscalls: Vec::new(),
            statistics: None,
            printed,
        });
        Ok(())
    }

    fn syscall(&mut self, sys: Sys, arguments: &[&str], result: &str) -> Parsed<()> {
        let arity = match sys {
            Sys::Brk => 1,
            Sys::Munmap => 2,
            Sys::Madvise | Sys::Mprotect => 3,
            Sys::Mremap => 4,
            Sys::Mmap => 6,
        };
        expect_arity(sys.name(), arguments, arity)?;
        let argument = |(index, text): (usize, &&str)| {
            let parsed = match (sys, index) {
                (Sys::Mmap | Sys::Mprotect, 2) => bits(text, PROTECTION_NAMES).map(Value::Protection),
                (Sys::Mmap, 3) => bits(text, FLAG_NAMES).map(Value::Flags),
                _ => return self.value(text),
            };
            parsed.ok_or_else(|| {
                (format!("{} has an unknown flag", quoted(text)), "flags read like MAP_PRIVATE | MAP_ANON")
            })
        };
        let arguments = arguments.iter().enumerate().map(argument).collect::<Parsed<_>>()?;
        let mut renamed = None;
        if let (Sys::Mmap | Sys::Mremap, Some(Value::Mapped(written, _))) = (sys, value(result)) {
            self.mappings += 1;
            renamed = Some(self.numbers.insert(written, self.mappings).unwrap_or(written));
        }
        let line = Line { sys, arguments, result: self.value(result)? };
        let entry =
            self.log.entries.last_mut().ok_or_else(|| (format!("{} comes before any call", sys.name()), CALL_FORM))?;
        if let Value::Mapped(number, _) = &mut entry.result
            && renamed == Some(*number)
        {
            *number = self.mappings;
        }
        entry.syscalls.push(line);
        Ok(())
    }

    fn value(&self, text: &str) -> Parsed<Value> {
        value(text)
            .map(|value| self.renumber(value))
            .ok_or_else(|| (format!("{} is not a value", quoted(text)), VALUE_FORM))
    }

    fn renumber(&self, value: Value) -> Value {
        match value {
            Value::Mapped(written, offset) => {
                Value::Mapped(self.numbers.get(&written).copied().unwrap_or(written), offset)
            }
            other => other,
        }
    }
}

fn expect_arity(name: &str, arguments: &[&str], arity: usize) -> Parsed<()> {
    if arguments.len() == arity {
        return Ok(());
    }
    Err((format!("{name} takes {}, not {}", text::count(arity, "argument"), arguments.len()), CALL_FORM))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::calls::Role;
    use crate::spec::Spec;
    use crate::testing::{model_log, seeded};
    use proptest::prelude::*;

    fn parse(text: &str) -> Result<Log> {
        let names = [(Role::Malloc, "malloc".into()), (Role::Free, "free".into())].into();
        parse_log(text, "x.ref", &Signatures { names, ..Signatures::default() })
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn a_printed_log_parses_to_itself(spec in prop::sample::select(Spec::names()), number: u64) {
            let spec = Spec::named(spec).unwrap();
            let log = model_log(&spec, number);
            prop_assert_eq!(parse_log(&log.text(&spec.signatures), "x.ref", &spec.signatures).unwrap(), log);
        }

        #[test]
        fn a_damaged_log_parses_or_names_its_line(
            number: u64,
            at: prop::sample::Index,
            cut in 0..40usize,
            junk in "[ -~\né#>]{0,8}",
        ) {
            let spec = Spec::named("osmem").unwrap();
            let mut text = model_log(&spec, number).text(&spec.signatures);
            let start = at.index(text.len());
            text.replace_range(start..(start + cut).min(text.len()), &junk);
            match parse_log(&text, "x.ref", &spec.signatures) {
                Ok(log) => prop_assert!(log.entries.len() < text.lines().count()),
                Err(error) => prop_assert!(error.problem().starts_with("x.ref:")),
            }
        }
    }

    #[test]
    fn a_reused_label_is_numbered_anew() {
        let round = "malloc (['200000']) = <mapped-addr1> + 0x18\nmmap (['0', '200024', 'PROT_READ | PROT_WRITE', \
                     'MAP_PRIVATE | MAP_ANON', '-1', '0']) = <mapped-addr1>\nfree (['<mapped-addr1> + 0x18']) = \
                     <void>\nmunmap (['<mapped-addr1>', '200024']) = 0\n";
        let log = parse(&format!("{round}{round}+++ exited (status 0) +++\n")).unwrap();
        assert_eq!(log.entries[2].result, Value::Mapped(2, 24));
        assert_eq!(log.entries[3].arguments, [Value::Mapped(2, 24)]);
        assert_eq!(log.entries[3].syscalls[0].arguments[0], Value::Mapped(2, 0));
    }

    #[test]
    fn each_fault_is_given_its_line() {
        for (text, message) in [
            ("", "x.ref:1: the log stops"),
            ("\nbrk (['0']) = HeapStart + 0x0", "x.ref:2: brk comes before any call"),
            ("free (['HeapStart + 0x20']) = <void>", "x.ref:1: no earlier call returned"),
            ("malloc (['1', '2']) = 0", "x.ref:1: malloc takes 1 argument, not 2"),
            ("malloc (['99999999999999999999']) = 0", "x.ref:1: `99999999999999999999` is not a value"),
            ("+++ exited (status 0) +++\nfree (['0']) = <void>", "x.ref:2: `free"),
        ] {
            let error = parse(text).unwrap_err();
            assert!(error.problem().starts_with(message), "{error}");
        }
    }
}
