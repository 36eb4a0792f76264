//! Grades a class: the same check as for one submission, for each, with every result kept as it is made.

mod gradebook;
mod intake;
mod names;
mod record;
mod store;
#[cfg(test)]
mod tests;

use crate::results::{Row, SubmissionStatus};
pub use gradebook::{Grade, Gradebook};
pub use intake::Class;
pub use record::Record;
pub use store::{Heading, Store};

use crate::base::error::{Error, Result};
use crate::base::points::Points;
use crate::base::text;
use crate::commands::check;
use crate::commands::check::{Options, Plan, Request};
use crate::compile::{Cache, Compiler};
use crate::results::CheckResult;
use crate::submission::Submission;
use crate::sys::{find_program, parallel};
use intake::Student;

/// How many submissions are looked at to tell the class's spec.
const SAMPLE: usize = 25;

/// Makes a student's page, from the result or from why there is none.
pub type Page<'a> = &'a (dyn Fn(&str, std::result::Result<&CheckResult, &str>) -> String + Sync);

pub struct Grader<'a> {
    pub plan: &'a Plan,
    pub compiler: &'a Compiler,
    pub options: Options,
    pub store: &'a Store,
    pub page: Page<'a>,
}

/// The plan that most of the first submissions call for, unless the request names one.
pub fn plan(request: &Request, class: &Class, compiler: &Compiler) -> Result<Plan> {
    let is_named = request.spec.is_some() || request.edition.is_some();
    let mut votes = indexmap::IndexMap::<_, (usize, Submission)>::new();
    for submission in class.students.iter().filter(|_| !is_named).filter_map(|student| student.open().ok()).take(SAMPLE)
    {
        let choice = match request.edition(&submission) {
            Ok(None) => submission.candidate_specs()?.into_iter().map(|spec| spec.name).collect(),
            edition => vec![format!("{:?}", edition.ok().flatten().map(|edition| &edition.name))],
        };
        if !choice.is_empty() {
            votes.entry(choice).or_insert((0, submission)).0 += 1;
        }
    }
    let typical = votes.into_values().rev().max_by_key(|(count, _)| *count);
    Plan::new(request, &typical.map_or_else(Submission::reference, |(_, submission)| submission), compiler)
}

impl Grader<'_> {
    /// Gives each student's row, and whether it had to be graded anew.
    pub fn grade(&self, students: &[&Student], progress: &(dyn Fn() + Sync)) -> Result<Vec<(Row, bool)>> {
        let program = std::fs::metadata("/proc/self/exe").map(|about| (about.len(), about.modified().ok())).ok();
        let linters = ["cpplint", "checkpatch.pl", "shellcheck"]
            .map(|name| find_program(name.as_ref()).filter(|_| self.options.style));
        let setup = format!(
            "{program:?} {} {:?} {:?} {linters:?} {}",
            self.plan.fingerprint(),
            self.options,
            self.compiler.limits,
            self.compiler.identity()
        );
        // The threads go to the students, which keeps each one's tests on one processor.
        let alone = self.compiler.with_threads(if students.len() == 1 { self.compiler.threads } else { 1 });
        parallel::map(
            self.compiler.threads,
            students,
            || (),
            |(), student| self.grade_one(student, &setup, &alone).inspect(|_| progress()),
        )
    }

    fn grade_one(&self, student: &Student, setup: &str, compiler: &Compiler) -> Result<(Row, bool)> {
        let submission = own_trouble(student.open().and_then(|submission| {
            student.check_is_alone(&submission, &self.plan.sections[0].spec)?;
            Ok(submission)
        }))?;
        let contents = submission.as_ref().map_or_else(String::clone, Submission::fingerprint);
        let key = Cache::key([setup, &contents, &student.name, student.id.as_deref().unwrap_or("")]).to_hex();
        let report = Store::report_path(&student.name);
        if let Some(record) = self.store.reusable(&report, &key) {
            return Ok((record.row(), false));
        }
        let style = self
            .plan
            .sections
            .iter()
            .filter(|section| self.options.style && section.part.is_none())
            .map(|section| section.spec.style_points);
        let mut record = Record::new(student, report, style.chain([self.plan.max_score()]).sum::<Points>());
        let checked = match submission {
            Ok(submission) if submission.is_empty() => {
                Err((SubmissionStatus::Empty, "the submission holds no files".into()))
            }
            Ok(submission) => own_trouble(check::check(self.plan, &submission, compiler, self.options))?
                .map_err(|problem| (SubmissionStatus::Unreadable, problem)),
            Err(problem) => Err((SubmissionStatus::Unreadable, problem)),
        };
        let page = (self.page)(&student.name, checked.as_ref().map_err(|(_, problem)| problem.as_str()));
        match checked {
            Ok(result) => record.take(result),
            Err((status, problem)) => (record.status, record.problem) = (status, Some(problem)),
        }
        self.store.keep(&record, &key, &page).map(|()| (record.row(), true))
    }
}

/// What is wrong with one student's files is their status. Any other error stops the run.
fn own_trouble<T>(outcome: Result<T>) -> Result<std::result::Result<T, String>> {
    match outcome {
        Err(Error::Input { problem, .. }) => Ok(Err(text::printable(&problem).into())),
        other => other.map(Ok),
    }
}
