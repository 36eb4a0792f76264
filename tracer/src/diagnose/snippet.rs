//! The snippet's line that made the wrong call.

use super::{Case, Diagnoser};
use crate::elf::Lines;
use crate::results::{Clue, Finding};
use crate::spec::Source;

pub struct Snippet<'a> {
    pub source: &'a Source,
    /// The ELF file that holds its code.
    pub compiled: &'a [u8],
}

pub(super) struct CallingLine;

impl Diagnoser for CallingLine {
    fn examine(&self, case: &Case, finding: &Finding) -> Option<Clue> {
        let Snippet { source, compiled } = case.snippet.as_ref()?;
        let run = &case.trial.run;
        let call = run.trace.calls.get(finding.call?)?;
        let lines = Lines::new(compiled)?;
        // A return address may already belong to the next line.
        let mut places = call.sites.iter().filter_map(|site| lines.line(site.wrapping_sub(run.snippet_base + 1)));
        let (_, line) = places.find(|(file, _)| file.ends_with(".c"))?;
        let text = source.text.lines().nth(line.saturating_sub(1)).map(|text| text.trim().into());
        Some(Clue::SnippetLine { file: source.path.clone(), line, text })
    }
}
