//! The lines of each basic block, in an unoptimised library that calls a hook at the start of every one.

use super::Lines;
use super::lines::plain_name;
use crate::sys::arch;
use object::{Object, ObjectSection, ObjectSegment, ObjectSymbol, SymbolKind};
use std::collections::BTreeMap;
use std::ops::Range;

const HOOK: &str = "__sanitizer_cov_trace_pc";

pub struct Function<'a> {
    pub name: String,
    /// The line table's rows, by rising offset.
    pub rows: Vec<Row<'a>>,
    pub stretches: Vec<Stretch>,
}

pub struct Row<'a> {
    pub code: Range<u64>,
    /// As the compiler named it.
    pub file: &'a str,
    pub line: usize,
}

/// Code that runs straight through: from a call of the hook or of another function, up to the next such call.
pub struct Stretch {
    /// The return address of that first call.
    pub start: u64,
    /// Positions in the function's rows.
    pub rows: Vec<usize>,
}

/// A call that starts a stretch.
struct Boundary {
    code: Range<u64>,
    is_hook: bool,
}

impl Lines<'_> {
    /// The offset of the library's first byte. Only a 32-bit one has another than 0.
    pub fn first_offset(&self) -> u64 {
        self.file.segments().next().map_or(0, |segment| segment.address())
    }

    /// Those that call the hook.
    pub fn hooked_functions(&self) -> Option<Vec<Function<'_>>> {
        let text = self.file.section_by_name(".text")?;
        let code = |range: &Range<u64>| text.data_range(range.start, range.end - range.start).ok().flatten();
        let hook = self.file.symbol_by_name(HOOK)?.address();
        let mut hooked = BTreeMap::new();
        for symbol in self.file.symbols().filter(|symbol| symbol.kind() == SymbolKind::Text) {
            let range = symbol.address()..symbol.address().saturating_add(symbol.size());
            let calls = arch::direct_calls(code(&range).unwrap_or_default(), range.start);
            if calls.iter().any(|(_, target)| *target == hook) {
                hooked.insert(range.start, (plain_name(symbol.name().ok()?), range.end, calls));
            }
        }

        let mut functions = Vec::new();
        for (&start, (name, end, calls)) in &hooked {
            let mut boundaries = Vec::new();
            for (code, target) in calls {
                if *target == hook || hooked.contains_key(target) {
                    boundaries.push(Boundary { code: code.clone(), is_hook: *target == hook });
                }
            }
            let rows = self.rows(start..*end)?;
            let mut stretches = Vec::new();
            for (index, boundary) in boundaries.iter().enumerate() {
                let next = boundaries.get(index + 1);
                // A row that a call of the hook opens belongs to the next stretch.
                let limit = next.map_or(*end, |next| if next.is_hook { next.code.start } else { next.code.end });
                let mut inside = Vec::new();
                for (position, row) in rows.iter().enumerate() {
                    // gcc puts no hook before a bare `break`, which then seems part of whatever lies above it.
                    let is_stray = row.code.start > boundary.code.end && code(&row.code).is_some_and(arch::only_jumps);
                    if boundary.is_followed_by(row) && row.code.start < limit && !is_stray {
                        inside.push(position);
                    }
                }
                stretches.push(Stretch { start: boundary.code.end, rows: inside });
            }
            functions.push(Function { name: name.clone(), rows, stretches });
        }
        Some(functions)
    }

    fn rows(&self, code: Range<u64>) -> Option<Vec<Row<'_>>> {
        let mut rows = Vec::new();
        for (start, length, place) in self.context.as_ref()?.find_location_range(code.start, code.end).ok()? {
            if let (Some(file), Some(line)) = (place.file, place.line) {
                rows.push(Row { code: start..start.saturating_add(length), file, line: line as usize });
            }
        }
        Some(rows)
    }
}

impl Boundary {
    /// A hook that has no row of its own lies in that of the code above it, which need not have run.
    fn is_followed_by(&self, row: &Row) -> bool {
        if self.is_hook { row.code.start >= self.code.start } else { row.code.end > self.code.start }
    }
}
