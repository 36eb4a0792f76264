//! What goes into one person's row, and what stays there.

use super::cells::{Cells, essence, is_blank};
use super::roster::{Person, Roster};
use super::sheet::Change;
use super::{Filled, Filling, Grade, Gradebook, Participant};
use crate::base::points::Points;
use crate::report::class::decisions::{self, COMMENT_START};
use crate::results::KeptGrade;

pub(super) struct Filler<'a> {
    pub book: &'a Gradebook,
    pub filling: Filling,
    pub roster: &'a Roster,
    pub rounds_to: Option<usize>,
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
        if self.book.is_participant(person) && self.is_by_participant(grade) {
            let participant = Participant { number: person.number.clone(), label: label.clone(), submission };
            self.filled.participants.push(participant);
        }
        let decisions = grade.decisions.for_member(Some(label));
        let score = decisions.applied_to(earned);
        let ours = self.fitted(score, grade.max_score, person);
        let text = self.book.written(ours);
        if self.is_foreign_grade(person, present) && essence(present) != essence(&text) {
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

    /// Where students submit in groups, Moodle numbers the groups instead, in a download and in feedback files.
    fn is_by_participant(&self, grade: &Grade) -> bool {
        let has_own_number = |uploader: usize| grade.id == Some(&self.roster.people[uploader].number);
        !self.roster.has_teams || matches!(self.roster.uploaders(grade)[..], [uploader] if has_own_number(uploader))
    }

    fn is_foreign_grade(&self, person: &Person, grade: &str) -> bool {
        let is_rounded = self.rounds_to.is_some_and(|decimals| self.cells.is_ours_rounded(person, grade, decimals));
        self.cells.is_foreign(person, grade) && !is_rounded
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
    /// How many decimals a Moodle shows that is set to fewer than two. The maximum and every grade then have so many.
    pub(super) fn rounds_to(&self, people: &[Person]) -> Option<usize> {
        let decimals = |cell: &str| cell.split_once(['.', ',']).map_or(0, |(_, decimals)| decimals.len());
        let shown = decimals(&self.maximum_cell);
        let mut grades = people.iter().map(|person| self.sheet.lines[person.line].cell(self.columns.grade));
        let is_moodle = self.maximum().is_some() && self.is_participant(people.first()?);
        (is_moodle && shown < 2 && grades.all(|grade| is_blank(grade) || decimals(grade) == shown)).then_some(shown)
    }

    /// With the decimal mark that the platform used for the maximum, so that it and a spreadsheet read a number.
    fn written(&self, grade: Points) -> String {
        if self.maximum_cell.contains(',') { grade.to_string().replace('.', ",") } else { grade.to_string() }
    }

    fn is_locked(&self, person: &Person) -> bool {
        let column = self.sheet.lines[self.columns.headers].find("Grade can be changed");
        column.is_some_and(|column| self.sheet.lines[person.line].cell(column) == "No")
    }
}
