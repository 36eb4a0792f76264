//! Small edits that might mend an allocator, and one source that holds them all, each behind a switch.
//!
//! `rewrite` changes an expression and `borrow` adds a statement or a condition of a kind that the file has elsewhere.
//! `switches` puts the chosen edits into the source. Nothing here runs anything.

mod borrow;
mod operators;
mod rewrite;
mod switches;
#[cfg(test)]
mod tests;
mod vocabulary;

pub use switches::{Switches, refused};

use super::source::{Form, Program, Site, Span};
use std::ops::Range;
use vocabulary::Vocabulary;

/// Taking one of these out, or changing when it fires, would only hide a failure.
const ALARMS: [&str; 6] = ["assert", "abort", "exit", "_exit", "perror", "DIE"];

#[derive(Clone, Debug)]
pub struct Edit {
    pub target: Target,
    pub file: usize,
    /// From 1. For a new statement, the line of the one beside it.
    pub line: usize,
    pub bytes: Range<usize>,
    pub text: String,
    /// Roughly the chance that it is the right one, if the mistake lies in its target.
    pub chance: f64,
}

/// By its place among the program's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    Site(usize),
    Definition(usize),
}

/// The edits of one target.
struct Offers<'p, 'a> {
    program: &'p Program<'a>,
    target: Target,
    /// Edits with a smaller chance are not wanted.
    least: f64,
    edits: Vec<Edit>,
}

pub struct Editor<'p, 'a> {
    program: &'p Program<'a>,
    vocabulary: Vocabulary<'a>,
    patterns: Vec<borrow::Pattern<'a>>,
}

impl Offers<'_, '_> {
    fn offer(&mut self, span: &Span, text: impl Into<String>, chance: f64) {
        let tokens = &self.program.tokens;
        let text = text.into();
        let bytes = tokens.bytes(span);
        if chance < self.least || text == tokens.text(span) {
            return;
        }
        if let Some(known) = self.edits.iter_mut().find(|known| known.bytes == bytes && known.text == text) {
            known.chance = known.chance.max(chance);
            return;
        }
        let first = tokens.all[span.start];
        let beside = if span.is_empty() && first.text == "}" { tokens.all[span.start - 1] } else { first };
        self.edits.push(Edit { target: self.target, file: first.file, line: beside.line, bytes, text, chance });
    }

    /// The chance is that of all the texts together.
    fn offer_each(&mut self, span: &Span, texts: Vec<String>, chance: f64) {
        let share = chance / texts.len().max(1) as f64;
        for text in texts {
            self.offer(span, text, share);
        }
    }
}

impl<'p, 'a> Editor<'p, 'a> {
    pub fn new(program: &'p Program<'a>) -> Self {
        Self { program, vocabulary: Vocabulary::of(program), patterns: borrow::patterns(program) }
    }

    /// Those whose chance is at least `least`.
    pub fn edits(&self, target: Target, least: f64) -> Vec<Edit> {
        let program = self.program;
        let mut offers = Offers { program, target, least, edits: Vec::new() };
        match target {
            Target::Site(site) => self.edit_site(&program.sites[site], &mut offers),
            Target::Definition(definition) => {
                let definition = &program.definitions[definition];
                if let Some(body) = definition.body.as_ref().filter(|_| program.is_editable(definition)) {
                    let scope = program.outer_scope(definition.at);
                    rewrite::expression(&scope, &self.vocabulary, &scope.parse(body), &mut offers);
                }
            }
        }
        offers.edits
    }

    fn edit_site(&self, site: &Site<'a>, offers: &mut Offers<'_, 'a>) {
        let tokens = &self.program.tokens;
        let scope = self.program.scope(site);
        let parts = scope.parse(&self.program.expression(site));
        let first = site.span.start..site.span.start + 1;
        // A check may itself be wrong, so its comparison can change.
        rewrite::expression(&scope, &self.vocabulary, &parts, offers);
        let is_alarm = tokens.has(&site.span, &ALARMS);
        match site.form {
            Form::Statement if tokens.at(first.start) == ";" => borrow::statements(self, site, &scope, offers),
            Form::Statement if !is_alarm => {
                offers.offer(&site.span, ";", 0.08);
                operators::swap_jump(site, offers);
            }
            Form::Compound if !is_alarm && !tokens.has(&site.span, &["break", "continue", "return"]) => {
                offers.offer(&first, if tokens.at(first.start) == "if" { "while" } else { "if" }, 0.06);
            }
            Form::Condition { .. } => {
                operators::negate(site, &parts, offers);
                borrow::conditions(self, site, &scope, offers);
            }
            Form::Gap { .. } if !scope.is_const => borrow::statements(self, site, &scope, offers),
            _ => {}
        }
        offers.edits.retain(|edit| !self.assigns_to_itself(site, edit));
    }

    /// That only drops the statement, in a way that nobody would write.
    fn assigns_to_itself(&self, site: &Site, edit: &Edit) -> bool {
        let text = edit.within(self.program, self.program.tokens.bytes(&site.span));
        text.split_once('=').is_some_and(|(left, right)| left.trim() == right.trim_end_matches(';').trim())
    }
}

impl Edit {
    /// Some bytes of its file, which must hold its own, as it leaves them.
    fn within(&self, program: &Program, bytes: Range<usize>) -> String {
        let source = program.files[self.file].text;
        [&source[bytes.start..self.bytes.start], &self.text, &source[self.bytes.end..bytes.end]].concat()
    }
    /// The whole of its file, edited as a person would: a statement comes and goes with its own line.
    pub fn applied(&self, program: &Program) -> String {
        let source = program.files[self.file].text;
        let before = &source[..self.bytes.start];
        let after = &source[self.bytes.end..];
        let line_start = before.rfind('\n').map_or(0, |end| end + 1);
        let starts_line = before[line_start..].trim().is_empty();
        if starts_line && self.bytes.is_empty() {
            let mut indent = &before[line_start..];
            if after.starts_with('}') {
                let previous = before.trim_end().rsplit('\n').next().unwrap_or("");
                indent = &previous[..previous.len() - previous.trim_start().len()];
            }
            return format!("{}{indent}{}\n{}", &source[..line_start], self.text, &source[line_start..]);
        }
        let is_guarded = before.trim_end().ends_with(')') || before.trim_end().ends_with("else");
        if starts_line && self.text == ";" && after.starts_with('\n') && !is_guarded {
            return format!("{}{}", &source[..line_start], &after[1..]);
        }
        format!("{before}{}{after}", self.text)
    }
}
