//! Checks each student whose work or set-up has changed since the last run.

use super::intake::{Class, Student};
use super::record::Record;
use super::sources::Sources;
use super::store::{KIT, Store};
use super::{ownership, proof};
use crate::backend;
use crate::base::error::Result;
use crate::base::files;
use crate::base::points::Points;
use crate::commands::check::{self, Options, Plan, Request};
use crate::commands::export;
use crate::compile::{Cache, Compiler};
use crate::report::html::{self, Reader};
use crate::results::{CheckResult, GradedWith, HandIn, Row, SubmissionStatus};
use crate::submission::{Language, Submission, Tree};
use crate::sys::{find_program, parallel};
use indexmap::IndexMap;
use std::sync::OnceLock;

/// How many submissions are looked at to tell the class's spec.
const SAMPLE: usize = 25;

pub struct Grader<'a> {
    pub plan: &'a Plan,
    pub compiler: &'a Compiler,
    pub options: Options,
    /// What makes a student's own `check` run a test as it is run here.
    pub same_options: &'a str,
    /// For each report to say, but for the compiler.
    pub graded_with: GradedWith,
    pub store: &'a Store,
    /// Gets what the user should know.
    pub note: &'a (dyn Fn(&str) + Sync),
}

pub struct Graded {
    pub row: Row,
    /// It is the result of an earlier run.
    pub is_reused: bool,
}

/// What the students of one run share.
#[derive(Default)]
struct Run {
    /// Changes when a result could, for the same work.
    setup: String,
    /// Made when the first student needs checking, so that a regrade with no change starts no process.
    proof: OnceLock<Result<()>>,
    /// The same goes for the names of the compilers.
    c_compiler: OnceLock<String>,
    cpp_compiler: OnceLock<String>,
}

/// What a submission seems to be written for.
#[derive(PartialEq, Eq, Hash)]
enum Vote {
    Edition(String),
    SomeEdition,
    Specs(Vec<String>),
}

/// The plan that most of the first submissions call for, unless the request names one.
pub fn plan(request: &Request, class: &Class, compiler: &Compiler) -> Result<Plan> {
    if request.spec.is_some() || request.edition.is_some() {
        return Plan::new(request, &Submission::reference(), compiler);
    }
    let mut votes = IndexMap::<Vote, (usize, Submission)>::new();
    for submission in class.students.iter().filter_map(|student| student.open().ok()).take(SAMPLE) {
        let vote = match request.edition(&submission) {
            Ok(Some(edition)) => Vote::Edition(edition.name),
            Err(_) => Vote::SomeEdition,
            Ok(None) => Vote::Specs(submission.candidate_specs()?.into_iter().map(|spec| spec.name).collect()),
        };
        if vote != Vote::Specs(Vec::new()) {
            let (count, _) = votes.entry(vote).or_insert((0, submission));
            *count += 1;
        }
    }
    // The earliest wins a tie.
    match votes.into_values().rev().max_by_key(|(count, _)| *count) {
        Some((_, typical)) => Plan::new(request, &typical, compiler),
        None => Plan::new(request, &Submission::reference(), compiler),
    }
}

/// Of the files, with the name that they were handed in under.
pub(super) fn source_hash(submission: &Submission) -> String {
    blake3::hash(submission.fingerprint().as_bytes()).to_string()
}

impl Grader<'_> {
    /// The results are in the order of the students. `progress` is called once for each.
    pub fn grade(&self, students: &[&Student], progress: &(dyn Fn() + Sync)) -> Result<Vec<Graded>> {
        let run = Run { setup: self.setup(), ..Run::default() };
        // The threads go to the students, which keeps each one's tests on one processor.
        let alone = self.compiler.with_threads(1);
        let compiler = if students.len() == 1 { self.compiler } else { &alone };
        let grade_one = |(): &mut (), student: &&Student| {
            let graded = self.grade_one(student, &run, compiler)?;
            progress();
            Ok(graded)
        };
        let mut class = parallel::map(self.compiler.threads, students, || (), grade_one)?;

        // The machine may have run short only because the others were running.
        for (student, graded) in students.iter().zip(&mut class) {
            if graded.row.status == SubmissionStatus::NotGraded && self.compiler.threads > 1 {
                *graded = self.grade_one(student, &run, &alone)?;
            }
        }
        Ok(class)
    }

    fn setup(&self) -> String {
        let program = files::own_stamp();
        let linters: &[&str] = if self.options.style { &["cpplint", "checkpatch.pl", "shellcheck"] } else { &[] };
        let linters: Vec<_> = linters.iter().map(|name| find_program(name.as_ref())).collect();
        let Self { plan, compiler, options, .. } = self;
        format!(
            "{program:?} {} {:?} {options:?} {:?} {linters:?} {} {:?}",
            plan.fingerprint(),
            self.graded_with.options,
            compiler.limits,
            compiler.identity(),
            (backend::chosen().ok(), backend::lacks_sandbox()),
        )
    }

    fn max_score(&self) -> Points {
        let whole_specs = self.plan.sections.iter().filter(|section| section.part.is_none());
        let style = whole_specs.map(|section| section.spec.style_points).sum();
        if self.options.style { self.plan.max_score() + style } else { self.plan.max_score() }
    }

    fn grade_one(&self, student: &Student, run: &Run, compiler: &Compiler) -> Result<Graded> {
        let submission = match student.open() {
            Ok(submission) => submission,
            Err(error) => {
                let mut record = Record::new(student, self.max_score(), None);
                record.hand_in = self.hand_in(student, &Tree::default(), Sources::default(), run);
                return self.keep_unchecked(record.with_trouble(error)?);
            }
        };
        let source = source_hash(&submission);
        let id = student.id.as_deref().unwrap_or("");
        let key = Cache::key([&run.setup, &source, &student.name, id]).to_hex();
        let mut record = Record::new(student, self.max_score(), Some(source));
        if let Some(earlier) = self.store.reusable(&record.report, &key) {
            return Ok(Graded { row: earlier.row(), is_reused: true });
        }
        let tree = submission.tree().expect("a student hands in sources");
        if submission.is_empty() {
            record.hand_in = self.hand_in(student, tree, Sources::default(), run);
            let record = record.with_no_files();
            return self.keep(&record, Some(&key), &page_of_problem(&record));
        }

        run.proof.get_or_init(|| self.prepare()).clone()?;
        match self.check(student, &submission, compiler) {
            Ok(result) => {
                let sources = Sources::read(tree, self.plan, &result.built_from)?;
                self.store.keep_sources(&record.report, &sources.texts)?;
                record.hand_in = self.hand_in(student, tree, sources, run);
                let source = |file: &str| submission.text(file);
                let reader = Reader { program: "brkcheck", options: self.same_options, wanted: &[], source: &source };
                let record = record.with_result(&result);
                if let Some(withheld) = &record.withheld {
                    let page = finished(&html::student(&student.name, &result, &reader), &record);
                    if let Some(set_aside) = self.store.write_page(&withheld.staff_report, page.as_bytes())? {
                        (self.note)(&set_aside);
                    }
                }
                self.keep(&record, Some(&key), &html::student(&student.name, &result.for_students(), &reader))
            }
            Err(error) => {
                record.hand_in = self.hand_in(student, tree, Sources::default(), run);
                self.keep_unchecked(record.with_trouble(error)?)
            }
        }
    }

    fn prepare(&self) -> Result<()> {
        proof::prove(self.plan, self.compiler, self.options, self.note)?;
        self.store.keep_sources(KIT, &export::starter_code(self.plan).into_iter().collect())
    }

    fn hand_in(&self, student: &Student, tree: &Tree, sources: Sources, run: &Run) -> HandIn {
        let main = sources.files.first().map_or(&self.plan.sections[0].spec.source, |file| &file.name);
        let compiler = match Language::of(main) {
            Some(Language::C) => run.c_compiler.get_or_init(|| self.compiler.description(Language::C)),
            Some(Language::Cpp) => run.cpp_compiler.get_or_init(|| self.compiler.description(Language::Cpp)),
            None => "cargo",
        };
        HandIn {
            submitters: student.submitters(tree, &sources.files),
            files: sources.files,
            may_be_starter: sources.may_be_starter,
            graded_with: Some(GradedWith { compiler: compiler.into(), ..self.graded_with.clone() }),
        }
    }

    /// Gives a result only if its score is the student's own.
    fn check(&self, student: &Student, submission: &Submission, compiler: &Compiler) -> Result<CheckResult> {
        let parts: Vec<_> = self.plan.sections.iter().map(|section| section.spec.source.as_str()).collect();
        for section in &self.plan.sections {
            student.check_is_alone(submission, &section.spec, &parts)?;
        }
        let fitted = self.plan.fitted_to(submission, compiler)?;
        let result = check::check(
            fitted.as_ref().unwrap_or(self.plan),
            submission,
            compiler,
            Options { for_page: true, ..self.options },
        )?;
        result.ensure_complete()?;
        Ok(result)
    }

    /// The next run tries again.
    fn keep_unchecked(&self, record: Record) -> Result<Graded> {
        self.keep(&record, None, &page_of_problem(&record))
    }

    fn keep(&self, record: &Record, key: Option<&str>, page: &str) -> Result<Graded> {
        if let Some(set_aside) = self.store.keep(record, key, finished(page, record).as_bytes())? {
            (self.note)(&set_aside);
        }
        Ok(Graded { row: record.row(), is_reused: false })
    }
}

fn finished(page: &str, record: &Record) -> String {
    ownership::sealed(&html::with_provenance(page, &record.hand_in))
}

fn page_of_problem(record: &Record) -> String {
    html::problem(&record.student, record.problem.as_deref().unwrap_or(""))
}
