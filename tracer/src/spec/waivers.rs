//! The tests and named rules that staff give to everyone.

use super::{Procedure, Spec};
use crate::base::error::{Error, Result};
use crate::base::text;
use crate::results::{Rule, Rules};
use std::collections::BTreeSet;

#[derive(Clone, Debug, Default)]
pub struct Waivers {
    pub rules: Rules,
    pub tests: BTreeSet<String>,
}

impl Spec {
    /// Takes the name of a rule, or else of a test, with or without its `test-`.
    pub fn waive(&mut self, name: &str) -> Result<()> {
        if let Ok(rule) = name.parse::<Rule>() {
            self.waived.rules |= rule;
            return Ok(());
        }
        let listed = self.tests.iter().map(|test| test.name.as_str());
        let tests = Vec::from_iter(listed.chain(Procedure::EXTRAS.map(Procedure::name)));
        let Some(&test) = tests.iter().find(|&&test| test == name || test.strip_prefix("test-") == Some(name)) else {
            let nearest = text::nearest(name, Vec::from_iter(Rule::names()).into_iter().chain(tests)).unwrap_or("");
            return Err(Error::input(
                format!("`{name}` is neither a rule nor a test of {}; the nearest is `{nearest}`", self.name),
                "`brkcheck check --list` lists the tests, and the rules that each checks",
            ));
        };
        self.waived.tests.insert(test.into());
        Ok(())
    }
}
