//! The student's files as text, and how their lines relate to the code that ran and to the sites that can be edited.

use crate::base::text;
use crate::compile::{Stage, is_handed_out};
use crate::diagnose::rerun::{Code, LineId};
use crate::diagnose::source::{File, Form, Program, Site};
use crate::results::{Suspect, Why};
use crate::spec::Spec;
use std::collections::BTreeMap;

/// In bytes. Larger files are no student's own work, and are not read.
const LARGEST_FILE: usize = 256 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Line {
    /// Among the program's files.
    pub file: usize,
    /// From 1.
    pub number: usize,
}

/// A stage's files as text: each with its path and whether it is the student's own.
pub struct Texts(Vec<(String, String, bool)>);

pub struct Listing<'a> {
    pub program: Program<'a>,
    code: &'a Code,
    /// For each line of the code.
    lines: Vec<Option<Line>>,
    ids: BTreeMap<Line, LineId>,
}

impl Line {
    /// Whether a reader of one sees the other.
    pub fn is_near(self, other: Self) -> bool {
        self.file == other.file && self.number.abs_diff(other.number) <= 2
    }
}

impl Texts {
    pub fn of(stage: &Stage, spec: &Spec) -> Self {
        let mut texts = Vec::new();
        for (path, file) in &stage.files {
            let is_script = path.extension().is_some_and(|ending| ending == "sh");
            if !is_handed_out(spec, path) && !is_script && file.contents.len() <= LARGEST_FILE {
                texts.push((path.display().to_string(), text::decode(&file.contents), file.is_own()));
            }
        }
        // A header's constants are known before the files that use them are read.
        texts.sort_by_key(|(path, ..)| !stage.included.contains(std::path::Path::new(path)));
        Self(texts)
    }
}

impl<'a> Listing<'a> {
    pub fn new(texts: &'a Texts, code: &'a Code) -> Self {
        let files = texts.0.iter().map(|(path, text, is_own)| File { path, text, is_own: *is_own }).collect();
        let mut listing = Self { program: Program::read(files), code, lines: Vec::new(), ids: BTreeMap::new() };
        for (id, source) in code.lines.iter().enumerate() {
            let line = listing.find(&source.file, source.line);
            listing.lines.push(line);
            if let Some(line) = line {
                listing.ids.insert(line, LineId(id as u32));
            }
        }
        listing
    }

    pub fn find(&self, path: &str, number: usize) -> Option<Line> {
        Some(Line { file: self.program.files.iter().position(|file| file.path == path && file.is_own)?, number })
    }

    pub fn line(&self, id: LineId) -> Option<Line> {
        self.lines[id.0 as usize]
    }

    pub fn id(&self, line: Line) -> Option<LineId> {
        self.ids.get(&line).copied()
    }

    pub fn line_of_token(&self, place: usize) -> Line {
        let token = self.program.tokens.all[place];
        Line { file: token.file, number: token.line }
    }

    pub fn text(&self, line: Line) -> &'a str {
        self.program.files[line.file].text.lines().nth(line.number.saturating_sub(1)).unwrap_or("")
    }

    /// Whether a line does more than open or close a function or a block.
    pub fn has_substance(&self, line: Line) -> bool {
        let is_head = |at: usize| self.line_of_token(at) == line && !self.text(line).contains(';');
        self.text(line).contains(char::is_alphanumeric)
            && !self.program.functions.iter().any(|function| is_head(function.at))
    }

    /// The lines of code of which one runs whenever a site is reached.
    pub fn anchors(&self, site: &Site) -> Vec<LineId> {
        let tokens = &self.program.tokens;
        let places = match site.form {
            Form::Gap { previous } => {
                let next = Some(site.span.start).filter(|&next| tokens.at(next) != "}");
                // An empty block has only its head to tell.
                let head = (previous.is_none() && next.is_none()).then(|| site.block.saturating_sub(1));
                [previous, next, head].into_iter().flatten().collect()
            }
            Form::Compound => vec![site.span.start],
            Form::Statement if site.span.len() == 1 => vec![site.span.start.saturating_sub(1)],
            _ => Vec::from_iter(site.span.start.saturating_sub(usize::from(site.form == Form::Value))..site.span.end),
        };
        let mut ids =
            Vec::from_iter(places.iter().filter_map(|&place| self.ids.get(&self.line_of_token(place)).copied()));
        ids.dedup();
        ids
    }

    fn function(&self, line: Line) -> Option<String> {
        if let Some(&id) = self.ids.get(&line) {
            return Some(self.code.line(id).function.clone());
        }
        let tokens = &self.program.tokens;
        for function in &self.program.functions {
            let Some(body) = function.body else { continue };
            if (self.line_of_token(function.at)..=self.line_of_token(tokens.after(body) - 1)).contains(&line) {
                return Some(function.name.into());
            }
        }
        None
    }

    pub fn suspect(&self, line: Line, why: Why) -> Suspect {
        let file = self.program.files[line.file].path.into();
        Suspect { file, line: line.number, function: self.function(line), text: Some(self.text(line).into()), why }
    }
}
