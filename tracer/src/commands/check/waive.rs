//! `--waive`: finds the tests and rules that staff name, in one spec or in each part of an edition.

use super::{Plan, Section};
use crate::base::error::{Error, Result};
use crate::base::text;
use crate::results::Rule;
use crate::spec::{Suite, glob};

/// There is a suite for each section. A name has to fit in only one of them.
pub(super) fn apply(names: &[String], sections: &mut [Section], suites: &mut [Suite]) -> Result<()> {
    for name in names {
        let mut is_known = false;
        for (section, suite) in sections.iter_mut().zip(suites.iter_mut()) {
            is_known |= waive_in(section, suite, name)?;
        }
        if !is_known {
            return Err(unknown(name, sections, suites));
        }
    }
    Ok(())
}

/// Gives whether the name fits anything. Unlike a test to run, it is no regular expression, since a slip would then
/// give away other tests' points.
fn waive_in(section: &mut Section, suite: &mut Suite, name: &str) -> Result<bool> {
    let Some(name) = own_share(section, name) else { return Ok(false) };
    if name.parse::<Rule>().is_ok() {
        section.spec.waive(name)?;
        return Ok(true);
    }
    let Some(pattern) = glob(name) else { return Ok(false) };
    let mut is_known = false;
    for test in suite.tests.iter_mut().filter(|test| pattern.is_match(&test.name)) {
        test.waived = true;
        is_known = true;
    }
    Ok(is_known)
}

/// A name without its part's, or `None` if it is meant for another part.
fn own_share<'a>(section: &Section, name: &'a str) -> Option<&'a str> {
    match name.split_once('/') {
        Some((part, rest)) if glob(part).is_some_and(|part| part.is_match(&section.spec.name)) => Some(rest),
        Some(_) => None,
        None => Some(name),
    }
}

impl Plan {
    /// Whether a waiver fits nothing but hidden tests, so that a student's `check` would refuse it.
    pub fn is_hidden_waiver(&self, name: &str) -> bool {
        let mut fits_hidden = false;
        for (section, prepared) in self.tests() {
            let Some(name) = own_share(section, name) else { continue };
            if name.parse::<Rule>().is_ok() {
                return false;
            }
            if glob(name).is_some_and(|pattern| pattern.is_match(&prepared.test.name)) {
                if !prepared.test.hidden {
                    return false;
                }
                fits_hidden = true;
            }
        }
        fits_hidden
    }
}

fn unknown(name: &str, sections: &[Section], suites: &[Suite]) -> Error {
    let mut known = Vec::new();
    for (section, suite) in sections.iter().zip(suites) {
        let start = if name.contains('/') { format!("{}/", section.spec.name) } else { String::new() };
        known.extend(suite.tests.iter().map(|test| format!("{start}{}", test.name)));
        known.extend(Rule::names().map(|rule| format!("{start}{rule}")));
        if section.part.is_some() {
            known.push(format!("{}/*", section.spec.name));
        }
    }
    let nearest = text::nearest(name, known.iter().map(String::as_str)).unwrap_or("");
    Error::input(
        format!("there is no test or rule `{name}` to waive"),
        format!("did you mean `{nearest}`? `brkcheck check --list` lists the tests, and the rules that each checks"),
    )
}
