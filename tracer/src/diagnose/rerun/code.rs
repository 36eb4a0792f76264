//! The submission's own lines, and which of them each place in its instrumented library stands for.

use crate::compile::Stage;
use crate::elf::{Library, Lines};
use crate::spec::Spec;
use crate::submission::tree::name_of;
use rustc_hash::FxHashMap;
use std::ops::Range;

/// A position in [`Code::lines`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LineId(pub u32);

#[derive(Clone, Debug)]
pub struct SourceLine {
    /// From the top of the submission.
    pub file: String,
    /// From 1.
    pub line: usize,
    pub function: String,
}

/// Where something was done: the innermost of the submission's own lines, and then those of its callers.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Site {
    pub lines: Vec<LineId>,
}

#[derive(Default)]
pub struct Code {
    /// Those that have instructions. The handout's files and the system's headers are left out.
    pub lines: Vec<SourceLine>,
    /// The notes count their places from this offset.
    pub(super) first_offset: u64,
    /// By rising offset.
    rows: Vec<(Range<u64>, LineId)>,
    /// For the offset at which straight code starts, its lines in order, each with its own offset.
    stretches: FxHashMap<u64, Vec<(u64, LineId)>>,
}

impl Site {
    pub fn line(&self) -> Option<LineId> {
        self.lines.first().copied()
    }
}

impl Code {
    pub(super) fn new(spec: &Spec, library: &Library, stage: &Stage) -> Option<Self> {
        let table = Lines::new(&library.bytes)?;
        let mut code = Self { first_offset: table.first_offset(), ..Self::default() };
        let mut own_paths = FxHashMap::default();
        let mut known = FxHashMap::default();
        for function in table.hooked_functions()? {
            let mut ids = Vec::new();
            for row in &function.rows {
                let Some(file) = own_paths.entry(row.file).or_insert_with(|| own_path(spec, stage, row.file)) else {
                    ids.push(None);
                    continue;
                };
                let id = *known.entry((file.clone(), row.line)).or_insert(LineId(code.lines.len() as u32));
                if id.0 as usize == code.lines.len() {
                    code.lines.push(SourceLine { file: file.clone(), line: row.line, function: function.name.clone() });
                }
                code.rows.push((row.code.clone(), id));
                ids.push(Some(id));
            }
            for stretch in &function.stretches {
                let mut lines = Vec::new();
                for &row in &stretch.rows {
                    if let Some(id) = ids[row] {
                        lines.push((function.rows[row].code.start, id));
                    }
                }
                lines.dedup_by_key(|(_, id)| *id);
                code.stretches.insert(stretch.start, lines);
            }
        }
        (!code.lines.is_empty()).then_some(code)
    }

    pub fn line(&self, id: LineId) -> &SourceLine {
        &self.lines[id.0 as usize]
    }

    /// `offsets` lie within instructions, the innermost frame's first.
    pub(super) fn site(&self, offsets: &[u64]) -> Site {
        let mut lines = Vec::new();
        for offset in offsets {
            let next = self.rows.partition_point(|(code, _)| code.end <= *offset);
            if let Some((code, id)) = self.rows.get(next)
                && code.contains(offset)
            {
                lines.push(*id);
            }
        }
        Site { lines }
    }

    pub(super) fn stretch(&self, start: u64) -> &[(u64, LineId)] {
        self.stretches.get(&start).map_or(&[], Vec::as_slice)
    }
}

fn own_path(spec: &Spec, stage: &Stage, compilers_name: &str) -> Option<String> {
    let path = stage.path_of(compilers_name.as_ref());
    let is_handed_out = spec.interface.support_sources().any(|name| name_of(&path) == name);
    (stage.files.get(&path)?.is_own() && !is_handed_out).then(|| path.display().to_string())
}
