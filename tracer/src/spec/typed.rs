//! Calls that are typed where a test's name would be: `a = malloc(8); free(a)`. It reads what
//! [`Sequence::spelled`] writes, so a sequence in a report can be run again.

use crate::base::error::{Error, Result};
use crate::base::text;
use crate::calls::{Action, Role, Sequence, Signatures};
use std::collections::BTreeMap;

/// The name of the test that such calls make.
pub const NAME: &str = "calls";

/// One statement, in its parts.
struct Statement<'a> {
    variable: Option<&'a str>,
    function: &'a str,
    arguments: Vec<&'a str>,
}

impl<'a> Statement<'a> {
    fn of(text: &'a str) -> Option<Self> {
        let (variable, call) = match text.split_once('=') {
            Some((variable, call)) => (Some(variable.trim()), call),
            None => (None, text),
        };
        let (function, arguments) = call.trim().strip_suffix(')')?.split_once('(')?;
        let arguments = arguments.split_terminator(',').map(str::trim).collect();
        Some(Self { variable, function: function.trim(), arguments })
    }
}

/// Gives `None` unless the text starts with a call of one of the spec's functions, as no name or pattern does.
pub(super) fn sequence(typed: &str, signatures: &Signatures) -> Option<Result<Sequence>> {
    let (before_bracket, _) = typed.split_once('(')?;
    signatures.role(before_bracket.rsplit('=').next()?.trim())?;
    Some(parse(typed, signatures))
}

fn parse(typed: &str, signatures: &Signatures) -> Result<Sequence> {
    let mut sequence = Sequence::default();
    let mut makers = BTreeMap::new();
    for written in typed.split([';', '\n']).map(str::trim).filter(|written| !written.is_empty()) {
        let wrong = |problem: String| {
            let names = text::listing(signatures.names.values(), "and");
            Error::input(
                format!("in `{}`, {problem}", text::shorten(written, 60)),
                format!("write calls of {names} as in C, with numbers and variables, and `;` between them"),
            )
        };
        let statement = Statement::of(written).ok_or_else(|| wrong("there is not one whole call".into()))?;
        let Statement { mut variable, function, arguments } = statement;
        let role = signatures.role(function).filter(|role| !role.is_statistic());
        let role = role.ok_or_else(|| wrong(format!("{function} is no function that a test can call")))?;
        if arguments.len() != signatures.arity(role) {
            return Err(wrong(format!("{function} takes {}", text::count(signatures.arity(role), "argument"))));
        }
        let mut action = Action::new(role, [0; 3]);
        for (place, argument) in arguments.into_iter().enumerate() {
            if place == 0 && role == Role::PosixMemalign {
                variable = argument.strip_prefix('&');
            } else if place == 0 && role.names_block() {
                let (name, offset) = pointer(argument);
                action.numbers[2] = offset;
                if !matches!(name, "NULL" | "not_the_heap") {
                    action.block =
                        Some(*makers.get(name).ok_or_else(|| wrong(format!("no earlier call sets {name}")))?);
                }
            } else {
                action.numbers[place] = number(argument).ok_or_else(|| wrong(format!("{argument} is no number")))?;
            }
        }
        if action.numbers[2] > 0 && role.names_block() && role != Role::Free {
            return Err(wrong(format!("{function} takes a whole block")));
        }
        if let Some(variable) = variable {
            if !role.gives_block() {
                return Err(wrong(format!("{function} returns no block")));
            }
            makers.insert(variable, sequence.0.len());
        }
        sequence.0.push(action);
    }
    Ok(sequence)
}

/// A variable, and the offset that a stray `free` adds to it.
fn pointer(text: &str) -> (&str, u64) {
    let Some((name, offset)) = text.trim_start_matches("(char *)").split_once('+') else { return (text, 0) };
    number(offset.trim()).map_or((text, 0), |offset| (name.trim(), offset))
}

fn number(text: &str) -> Option<u64> {
    if let Some(rest) = text.strip_prefix("SIZE_MAX") {
        let less = if rest.is_empty() { 0 } else { rest.trim().strip_prefix('-')?.trim().parse().ok()? };
        return Some(u64::MAX - less);
    }
    if let Some(digits) = text.strip_prefix("0x") {
        return u64::from_str_radix(digits, 16).ok();
    }
    text.parse().ok().or_else(|| text.parse().ok().map(i64::cast_unsigned))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::spec::Spec;
    use crate::trial::generate;

    #[test]
    fn what_is_spelled_reads_back() {
        for name in Spec::names() {
            let spec = Spec::named(name).unwrap();
            for number in 0..10 {
                let spelled = generate(&spec, None, 1, number).spelled(&spec.signatures);
                let read = sequence(&spelled.join("; "), &spec.signatures).unwrap().unwrap();
                assert_eq!(read.spelled(&spec.signatures), spelled, "{name}");
            }
        }
    }

    #[test]
    fn aligned_calls_and_stray_frees_read_back() {
        let names = [(Role::PosixMemalign, "posix_memalign"), (Role::UsableSize, "usable"), (Role::Free, "free")];
        let signatures =
            Signatures { names: names.map(|(role, name)| (role, name.into())).into(), ..Signatures::default() };
        let calls = Sequence(vec![
            Action::aligned(Role::PosixMemalign, 64, 100),
            Action::usable_size(Some(0)),
            Action::stray_free(Some(0), 8),
            Action::stray_free(None, 16),
        ]);
        assert_eq!(sequence(&calls.spelled(&signatures).join("; "), &signatures).unwrap().unwrap(), calls);
    }

    #[test]
    fn patterns_are_left_alone_and_mistakes_are_named() {
        let signatures = Spec::named("osmem").unwrap().signatures;
        assert!(sequence("test-(malloc|calloc)-.*", &signatures).is_none());
        let huge = sequence("p=os_malloc(SIZE_MAX - 7)\n os_calloc( 0x10,SIZE_MAX );", &signatures).unwrap().unwrap();
        assert_eq!(huge.0, [Action::malloc(u64::MAX - 7), Action::calloc(16, u64::MAX)]);
        for (typed, problem) in [
            ("os_malloc(8", "not one whole call"),
            ("os_malloc()", "takes 1 argument"),
            ("os_malloc(big)", "big is no number"),
            ("os_free(a)", "no earlier call sets a"),
            ("a = os_free(NULL)", "returns no block"),
            ("os_malloc(8); malloc(8)", "malloc is no function"),
        ] {
            let error = sequence(typed, &signatures).unwrap().unwrap_err().to_string();
            assert!(error.contains(problem), "{error}");
        }
    }
}
