//! What staff decide, laid over the graded results afresh on every run, so that no decision needs a regrade.
//!
//! `adjustments` reads their file and `whom` finds the student of each line. `late` reads what the platforms say.
//! The `memory` knows which grades are ours, and what an earlier run had that this one lacks. `pages` brings the
//! reports up to date, and `feedback` packs them for Moodle.

mod adjustments;
mod feedback;
mod late;
mod memory;
mod pages;
#[cfg(test)]
mod tests;
mod whom;

pub use adjustments::Adjustments;
pub(super) use pages::restored;

use super::gradebook::{Filled, Filling, Grade, Gradebook};
use super::intake::Class;
use super::record::Record;
use super::store::Store;
use crate::base::error::Result;
use crate::base::points::Points;
use crate::results::Row;
use memory::Memory;
use whom::People;

/// The options by which staff decide.
pub struct Decider {
    pub gradebook: Option<Gradebook>,
    pub filling: Filling,
    pub adjustments: Option<Adjustments>,
    /// In percent.
    pub late_penalty: Option<Points>,
}

pub struct Decided {
    pub filled: Option<Filled>,
    /// The zip of reports, if Moodle can take one.
    pub feedback: Option<Vec<u8>>,
    pub warnings: Vec<String>,
}

impl Decider {
    /// Finds a wrong name before anybody is graded.
    pub fn check_names(&self, class: &Class) -> Result<()> {
        let Some(adjustments) = &self.adjustments else { return Ok(()) };
        let rows: Vec<_> =
            class.students.iter().map(|student| Record::new(student, Points::ZERO, None).row()).collect();
        let people = People::new(self.gradebook.as_ref(), &rows);
        for line in &adjustments.lines {
            people.find(&rows, adjustments, line)?;
        }
        Ok(())
    }

    /// Gives each row its final score, and its report the reasons. `note` gets what the user should know.
    pub fn decide(&self, rows: &mut [Row], store: &Store, note: &dyn Fn(&str)) -> Result<Decided> {
        let mut warnings = self.apply(rows)?;
        let mut memory = Memory::recall(store, self.gradebook.as_ref())?;
        warnings.extend(memory.replace_decisions(self, rows));
        let mut filled = None;
        if let Some(gradebook) = &self.gradebook {
            let grades: Vec<_> = rows.iter().map(Grade::of).collect();
            filled = Some(gradebook.fill(&grades, self.filling, &mut memory.cells));
        }
        for (place, kept) in filled.iter().flat_map(|filled| &filled.kept) {
            rows[*place].decisions.kept.push(kept.clone());
        }

        // Whatever a kill leaves of the outputs, the memory has it already.
        memory.save(store)?;
        if memory.has_amended_reports {
            pages::amend_reports(rows, store, note)?;
        }
        let feedback = feedback::zip(rows, filled.as_ref(), store)?;
        Ok(Decided { filled, feedback, warnings })
    }

    /// Gives warnings.
    fn apply(&self, rows: &mut [Row]) -> Result<Vec<String>> {
        let mut warnings = Vec::new();
        if self.adjustments.is_some() || self.late_penalty.is_some() {
            let people = People::new(self.gradebook.as_ref(), rows);
            if let Some(percent) = self.late_penalty {
                warnings.extend(late::mark(rows, &people, percent));
            }
            if let Some(adjustments) = &self.adjustments {
                warnings.extend(people.adjust(rows, adjustments)?);
            }
        }
        for row in rows {
            let Some(earned) = row.score else { continue };
            row.decisions.earned = Some(earned);
            if let Some(lateness) = &row.decisions.lateness {
                row.decisions.late_penalty = lateness.penalty(earned);
            }
            row.score = Some(row.decisions.applied_to(earned));
        }
        Ok(warnings)
    }
}
