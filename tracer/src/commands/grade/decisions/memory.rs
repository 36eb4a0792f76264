//! What the output folder remembers of earlier runs. No score comes from it: it tells our grades from those of staff,
//! and names each decision that a run lacks, until staff restore or withdraw it.

use super::Decider;
use crate::base::error::{Error, Result};
use crate::base::files;
use crate::base::points::Points;
use crate::commands::grade::gradebook::{Cells, Filling, Grade, Gradebook};
use crate::commands::grade::store::{self, FILE_LIMIT, Output, Store};
use crate::commands::grade::{merge, ownership};
use crate::report::class::decisions;
use crate::results::Row;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Memory {
    pub cells: Cells,
    adjustments: Applied,
    late_penalty: Applied,
    pub has_amended_reports: bool,
}

/// An option as it was last given, and a line for each score that it changed.
#[derive(Default, Serialize, Deserialize)]
struct Applied {
    option: String,
    changes: Vec<String>,
}

fn path_in(folder: &Path) -> PathBuf {
    folder.join(store::STATE).join("decisions.json")
}

impl Applied {
    fn forgotten(&self, to_withdraw: &str) -> Option<String> {
        if self.changes.is_empty() {
            return None;
        }
        let changes = self.changes.join("\n  ");
        Some(format!(
            "an earlier run had {} and this one has not, so its scores LACK these decisions:\n  {changes}\n  \
             next: give the option again before you upload, best in brkcheck.toml; to withdraw them, give {to_withdraw}",
            self.option
        ))
    }
}

impl Memory {
    pub fn recall(store: &Store, gradebook: Option<&Gradebook>) -> Result<Self> {
        let folder = store.folder();
        let mut memory = Self::of_folder(folder, gradebook)?;
        let Some(gradebook) = gradebook else { return Ok(memory) };
        let origin = files::folder_of(&gradebook.path);
        if store::holds_results(origin) && !store::is_same_file(origin, folder) {
            memory.cells.add_written(Self::of_folder(origin, Some(gradebook))?.cells);
        }
        if store.is_edited(Output::Gradebook)?
            && let Ok(edited) = Gradebook::read(&Output::Gradebook.path(folder), Some(gradebook.column()))
        {
            edited.note_grades_of_staff(&mut memory.cells);
        }
        Ok(memory)
    }

    fn of_folder(folder: &Path, gradebook: Option<&Gradebook>) -> Result<Self> {
        let path = path_in(folder);
        if ownership::is_taken(&path)? {
            let text = files::read_text(&path, "record of decisions", FILE_LIMIT)?;
            let next = "remove it; the grades that brkcheck wrote are then kept like any others";
            return serde_json::from_str(&text).map_err(|cause| Error::at_line(path.display(), 1, cause, next));
        }
        // Release 0.1.0 remembered nothing, but it wrote just the scores of its results.
        let mut memory = Self::default();
        if let Some(gradebook) = gradebook
            && Output::Gradebook.path(folder).is_file()
            && let Ok(rows) = merge::read_rows(folder)
        {
            let grades: Vec<_> = rows.iter().map(Grade::of).collect();
            gradebook.fill(&grades, Filling { replace: true, scale: false }, &mut memory.cells);
        }
        Ok(memory)
    }

    /// Takes note of this run's decisions. Gives a warning for each option that it lacks.
    pub fn replace_decisions(&mut self, decider: &Decider, rows: &[Row]) -> Vec<String> {
        let mut adjusted = Vec::new();
        let mut penalised = Vec::new();
        for row in rows {
            self.has_amended_reports |= row.decisions.concern_student();
            for adjustment in &row.decisions.adjustments {
                adjusted.push(format!("{}: {}", row.student, decisions::adjustment(adjustment)));
            }
            if let Some(late) = decisions::late(&row.decisions)
                && row.decisions.late_penalty > Points::ZERO
            {
                penalised.push(format!("{}: {late}", row.student));
            }
        }
        let mut warnings = Vec::new();
        match &decider.adjustments {
            Some(file) => {
                self.adjustments = Applied { option: format!("--adjust {}", file.path.display()), changes: adjusted };
            }
            None => warnings.extend(self.adjustments.forgotten("a file without their lines")),
        }
        match decider.late_penalty {
            Some(percent) => {
                self.late_penalty = Applied { option: format!("--late-penalty {percent}"), changes: penalised };
            }
            None => warnings.extend(self.late_penalty.forgotten("--late-penalty 0")),
        }
        warnings
    }

    /// A folder in which nothing was ever decided needs no file.
    pub fn save(&self, store: &Store) -> Result<()> {
        if self.cells.is_empty() && !self.has_amended_reports {
            return Ok(());
        }
        let json = serde_json::to_string(self).map_err(|cause| Error::system("write the decisions", cause))?;
        ownership::write_own(&path_in(store.folder()), json)
    }
}
