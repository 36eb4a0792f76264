//! What goes into one person's row, and what stays there.

use super::cells::{Cells, essence};
use super::roster::Person;
use super::sheet::Change;
use super::{Filled, Filling, Grade, Gradebook, Participant};
use crate::base::points::Points;
use crate::report::class::decisions::{self, COMMENT_START};
use crate::results::KeptGrade;

pub(super) struct Filler<'a> {
    pub book: &'a Gradebook,
    pub filling: Filling,
    /// Moodle then takes feedback files for each group, and not for each person.
    pub has_groups: bool,
    pub cells: &'a mut Cells,
    pub filled: Filled,
    pub changes: Vec<Change>,
}

impl Filler<'_> {
    /// `submission` is the place of the grade among all.
    pub fn give(&mut self, person: &Person, submission: usize, grade: &Grade) {
        let line = &self.book.sheet.lines[person.line];
        let present = line.cell(self.book.columns.grade);
        let label = &person.label;
        if present.eq_ignore_ascii_case("EX") {
            self.filled.warnings.push(format!("{label} is excused, and stays so"));
            return;
        }
        let Some(earned) = grade.score else { return };
        if self.book.is_participant(person) && !self.has_groups {
            let participant = Participant { number: person.number.clone(), label: label.clone(), submission };
            self.filled.participants.push(participant);
        }
        let decisions = grade.decisions.for_member(Some(label));
        let score = decisions.applied_to(earned);
        let ours = self.fitted(score, grade.max_score, person);
        let text = self.book.written(ours);
        if self.cells.is_foreign(person, present) && essence(present) != essence(&text) {
            if !self.filling.replace {
                self.cells.note_grade_of_staff(person, present);
                self.filled.kept.push((submission, KeptGrade { student: label.clone(), grade: present.into(), ours }));
                return;
            }
            self.filled.replaced.push(format!("{label}: {present} is now {ours}"));
        }
        self.settle_grade_of_staff(person, &text, !decisions.adjustments.is_empty());
        if self.book.is_locked(person) && essence(present) != essence(&text) {
            self.filled.warnings.push(format!("Moodle has locked {label}'s grade, and will not take {ours}"));
        }
        self.filled.count += 1;
        self.write(person, self.book.columns.grade, text);

        let maximum = self.book.maximum().filter(|&maximum| self.filling.scale && maximum != grade.max_score);
        let scaled = maximum.map(|maximum| (ours, maximum));
        self.comment(person, &decisions::comment((score, grade.max_score), scaled, &decisions, grade.first_cause));
    }

    /// A score as the gradebook takes it.
    fn fitted(&mut self, score: Points, max_score: Points, person: &Person) -> Points {
        let Some(maximum) = self.book.maximum() else { return score };
        let grade = if self.filling.scale { score.scaled(maximum, max_score) } else { score };
        let is_on_our_scale = self.filling.scale || max_score <= maximum;
        if grade > maximum && is_on_our_scale && self.book.is_participant(person) {
            let label = &person.label;
            self.filled.warnings.push(format!("{label} gets {maximum}, not {grade}: Moodle takes no grade over that"));
            return maximum;
        }
        grade
    }

    /// An old download lacks what staff have set since, and uploading it would undo that.
    fn settle_grade_of_staff(&mut self, person: &Person, ours: &str, is_adjusted: bool) {
        let Some(theirs) = self.cells.grade_of_staff(person) else { return };
        if self.filling.replace || is_adjusted || essence(theirs) == essence(ours) {
            self.cells.forget_grade_of_staff(person);
            return;
        }
        self.filled.warnings.push(format!(
            "{} gets {ours}, though staff had set {theirs} in an earlier gradebook\n  \
             next: to keep that, give a gradebook that has it, or use --adjust; to drop it, give --replace-grades once",
            person.label
        ));
    }

    /// Moodle takes a comment as HTML. One by staff is never replaced.
    fn comment(&mut self, person: &Person, comment: &str) {
        let Some(column) = self.book.columns.feedback else { return };
        let present = self.book.sheet.lines[person.line].cell(column);
        let mut html = String::new();
        for letter in comment.chars() {
            match letter {
                '&' => html += "&amp;",
                '<' => html += "&lt;",
                _ if letter.is_ascii() || self.book.is_in_utf8 => html.push(letter),
                _ => html += &format!("&#{};", u32::from(letter)),
            }
        }
        let is_replaceable =
            essence(present) == essence(&html) || (self.filling.replace && present.starts_with(COMMENT_START));
        if self.cells.is_foreign(person, present) && !is_replaceable {
            self.filled.kept_comments.push(person.label.clone());
            return;
        }
        self.write(person, column, html);
    }

    fn write(&mut self, person: &Person, column: usize, text: String) {
        self.cells.note_written(person, &text);
        self.changes.push(Change { line: person.line, column, text });
    }
}

impl Gradebook {
    /// With the decimal mark that the platform used for the maximum, so that it and a spreadsheet read a number.
    fn written(&self, grade: Points) -> String {
        if self.maximum_cell.contains(',') { grade.to_string().replace('.', ",") } else { grade.to_string() }
    }

    fn is_locked(&self, person: &Person) -> bool {
        let column = self.sheet.lines[self.columns.headers].find("Grade can be changed");
        column.is_some_and(|column| self.sheet.lines[person.line].cell(column) == "No")
    }
}
