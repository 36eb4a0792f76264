//! The numbers and terms that a program already uses, which are the likeliest to be missing somewhere.

use crate::diagnose::source::{Kind, Program, Shape, Type};
use indexmap::IndexMap;
use std::cmp::Reverse;

const MOST_TERMS: usize = 4;
const MOST_NUMBERS: usize = 6;

pub(super) struct Vocabulary<'a> {
    /// The constants that are added or subtracted most often, such as a header's size.
    pub terms: Vec<&'a str>,
    pub numbers: Vec<&'a str>,
    /// How often each word occurs.
    uses: IndexMap<&'a str, usize>,
}

fn commonest(counts: IndexMap<&str, usize>, most: usize) -> Vec<&str> {
    let mut counts = Vec::from_iter(counts);
    counts.sort_by_key(|&(_, count)| Reverse(count));
    counts.into_iter().take(most).map(|(text, _)| text).collect()
}

impl<'a> Vocabulary<'a> {
    pub fn of(program: &Program<'a>) -> Self {
        let tokens = &program.tokens;
        let mut terms = IndexMap::new();
        for site in &program.sites {
            let parts = program.scope(site).parse(&program.expression(site));
            for part in &parts {
                let Shape::Binary { operator, left, right } = part.shape else { continue };
                if !matches!(tokens.at(operator), "+" | "-" | "+=" | "-=") {
                    continue;
                }
                for operand in [&parts[left], &parts[right]] {
                    let text = tokens.text(&operand.span);
                    let is_constant = match &operand.shape {
                        Shape::SizeOf => !text.contains("(*"),
                        Shape::Number => text != "1",
                        Shape::Name => program.definition(text).is_some(),
                        Shape::Call { callee, arguments } => arguments.is_empty() && parts[*callee].span.len() == 1,
                        _ => false,
                    };
                    if is_constant && operand.ty == Some(Type::INTEGER) {
                        *terms.entry(text).or_default() += 1;
                    }
                }
            }
        }
        let mut numbers = IndexMap::new();
        let mut uses = IndexMap::new();
        for token in tokens.all.iter().filter(|token| program.files[token.file].is_own) {
            match token.kind {
                Kind::Number if token.text.len() > 1 && !token.text.contains('.') => {
                    *numbers.entry(token.text).or_default() += 1;
                }
                Kind::Word => *uses.entry(token.text).or_default() += 1,
                _ => {}
            }
        }
        Self { terms: commonest(terms, MOST_TERMS), numbers: commonest(numbers, MOST_NUMBERS), uses }
    }

    pub fn uses(&self, word: &str) -> usize {
        self.uses.get(word).copied().unwrap_or(0)
    }
}
