//! Limits on syscall counts: `brk<=2,mmap=0`.

use crate::base::text;
use crate::calls::{Counts, Sys};
use serde::Deserialize;
use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::fmt;
use std::str::FromStr;

/// Longer spellings first, with the orderings of count to number that satisfy each.
const RELATIONS: [(&str, &[Ordering]); 6] = [
    ("<=", &[Less, Equal]),
    (">=", &[Greater, Equal]),
    ("==", &[Equal]),
    ("<", &[Less]),
    (">", &[Greater]),
    ("=", &[Equal]),
];

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bound {
    pub sys: Sys,
    relation: (&'static str, &'static [Ordering]),
    number: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Budget(pub Vec<Bound>);

impl Bound {
    pub fn allows(&self, count: u64) -> bool {
        self.relation.1.contains(&count.cmp(&self.number))
    }

    /// Whether this count, and so every higher one, breaks the rule.
    pub fn is_exceeded_by(&self, count: u64) -> bool {
        count >= self.number && !self.relation.1.contains(&Greater) && !self.allows(count)
    }
}

impl Budget {
    /// Each rule that the counts break, with its count.
    pub fn broken(&self, counts: &Counts) -> impl Iterator<Item = (&Bound, u64)> {
        self.0.iter().map(|rule| (rule, counts.get(rule.sys))).filter(|(rule, made)| !rule.allows(*made))
    }
}

impl fmt::Display for Bound {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}{}{}", self.sys.name(), self.relation.0, self.number)
    }
}

impl FromStr for Budget {
    type Err = String;

    /// The error shows the text, with a caret under the fault.
    fn from_str(whole: &str) -> Result<Self, String> {
        let fault = |rest: &str, expected: &str| {
            let column = text::printable(&whole[..whole.len() - rest.len()]).chars().count();
            format!("expected {expected}\n    {}\n    {:column$}^", text::printable(whole), "")
        };
        let mut rules = Vec::new();
        let mut rest = whole;
        loop {
            rest = rest.trim_start();
            let after = rest.trim_start_matches(|letter: char| letter.is_ascii_alphanumeric());
            let sys = Sys::from_name(&rest[..rest.len() - after.len()]);
            let sys = sys.ok_or_else(|| fault(rest, &text::listing(Sys::ALL.map(Sys::name), "or")))?;
            rest = after.trim_start();
            let relation = RELATIONS.into_iter().find(|(spelling, _)| rest.starts_with(spelling));
            let relation = relation.ok_or_else(|| fault(rest, "<=, <, =, >= or >"))?;
            rest = rest[relation.0.len()..].trim_start();
            let after = rest.trim_start_matches(|letter: char| letter.is_ascii_digit());
            let number = rest[..rest.len() - after.len()].parse().map_err(|_| fault(rest, "a whole number"))?;
            rules.push(Bound { sys, relation, number });
            rest = after.trim_start();
            if rest.is_empty() {
                return Ok(Self(rules));
            }
            rest = rest.strip_prefix(',').ok_or_else(|| fault(rest, "a comma before the next rule"))?;
        }
    }
}

impl TryFrom<String> for Budget {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    #[test]
    fn rules_are_judged_and_faults_are_pointed_at() {
        let budget: Budget = "brk<=2, mmap = 0,munmap>1".parse().unwrap();
        let broken: Vec<_> =
            budget.broken(&Counts::of([Sys::Brk; 3])).map(|(rule, made)| format!("{rule}: {made}")).collect();
        assert_eq!(broken, ["brk<=2: 3", "munmap>1: 0"]);
        assert_eq!(
            "brk<=2,mmap=x".parse::<Budget>().unwrap_err(),
            "expected a whole number\n    brk<=2,mmap=x\n                ^"
        );
    }

    proptest! {
        #![proptest_config(crate::testing::seeded())]

        #[test]
        fn any_text_is_a_budget_or_has_a_caret(text in "(brk|mmap|<|=|>|,| |[0-9]{1,21}|é){0,8}") {
            match text.parse::<Budget>() {
                Ok(budget) => prop_assert_eq!(budget.0.len(), text.split(',').count()),
                Err(error) => prop_assert!(error.ends_with('^')),
            }
        }
    }
}
