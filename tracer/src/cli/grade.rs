//! `brkcheck grade`.

use super::arguments::{Grade, Plain};
use super::terminal::{Progress, Terminal, complain, warn_of_missing_layers};
use crate::base::error::{Error, Result};
use crate::base::text::{self, printable};
use crate::commands::check::Request;
use crate::commands::doctor;
use crate::commands::grade::{self, Adjustments, Class, Decided, Decider, Filled, Filling, Gradebook, Grader};
use crate::commands::grade::{Heading, Output, Setup, Shards, Standings, Starter, Store, own_sources};
use crate::report::class;
use crate::results::{KeptGrade, Review, Row, SubmissionStatus};
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

/// How many unused entries the console names. `results.json` has them all.
const UNUSED_SHOWN: usize = 40;

/// A class with every result in the store.
struct Stored {
    store: Store,
    heading: Heading,
    rows: Vec<Row>,
    /// What it took, for the console.
    summary: String,
}

fn note(message: &str) {
    complain("note", message);
}

pub(super) fn run(arguments: &Grade, terminal: &Terminal) -> Result<ExitCode> {
    let decider = decider(arguments)?;
    let starter = match &arguments.starter {
        Some(path) => Starter::read(path)?,
        None => Starter::default(),
    };
    let mut stored = match &arguments.path {
        Some(path) => grade_class(arguments, path, &decider)?,
        None => merge(arguments)?,
    };
    let decided = decider.decide(&mut stored.rows, &stored.store, &note)?;
    let Stored { store, heading, rows, summary } = &stored;
    let mut standings = Standings::open(store)?;
    let review = grade::review(heading, rows, decider.gradebook.as_ref(), &starter, &mut standings)?;
    stored.publish(Output::Grades, |out| out.write_all(class::grades(rows).as_bytes()))?;
    stored.publish(Output::Results, |out| store.write_results(heading, &review, rows, out))?;
    stored.publish(Output::Page, |out| out.write_all(class::page(&heading.spec, rows, &review).as_bytes()))?;
    let mut summary = summary.clone() + &class::overview(&heading.spec, rows, &review);

    if let Some(filled) = &decided.filled {
        stored.publish(Output::Gradebook, |out| out.write_all(&filled.csv))?;
        summary += &describe(filled, &Output::Gradebook.path(&arguments.out));
    }
    if let Some(feedback) = &decided.feedback {
        stored.publish(Output::Feedback, |out| out.write_all(feedback))?;
        let path = Output::Feedback.path(&arguments.out);
        summary += &format!("The reports, as Moodle's feedback files: upload {}\n", path.display());
    }
    if arguments.sources {
        summary += &describe_sources(&own_sources::write(store, rows, &starter)?);
    }
    match arguments.format {
        Plain::Json => stored.print_results(&review)?,
        Plain::Text => {
            let page = Output::Page.path(&arguments.out);
            terminal.print(&printable(&format!("{summary}Open {}\n", page.display())))?;
        }
    }
    standings.settle()?;
    report_what_is_left(rows, &decided)
}

/// Reads staff's files first, so that a mistake in one costs no grading.
fn decider(arguments: &Grade) -> Result<Decider> {
    let filling = Filling { scale: arguments.scale, replace: arguments.replace_grades };
    let mut decider = Decider { gradebook: None, filling, adjustments: None, late_penalty: arguments.late_penalty };
    if let Some(path) = &arguments.gradebook {
        let gradebook = Gradebook::read(path, arguments.column.as_deref())?;
        if filling.scale {
            gradebook.ensure_maximum()?;
        }
        decider.gradebook = Some(gradebook);
    }
    if let Some(path) = &arguments.adjust {
        decider.adjustments = Some(Adjustments::read(path)?);
    }
    Ok(decider)
}

fn grade_class(arguments: &Grade, path: &Path, decider: &Decider) -> Result<Stored> {
    if !arguments.allow_unsandboxed {
        doctor::ensure_sandbox()?;
    }
    let class = Class::read(path, &arguments.out)?;
    Store::check_reports_differ(class.students.iter().map(|student| student.name.as_str()))?;
    decider.check_names(&class)?;
    note_unused(&class.unused);
    let request = Request {
        spec: arguments.spec.clone(),
        edition: arguments.tests.edition.clone(),
        suite: arguments.tests.suite.clone(),
        tests: Vec::new(),
        traces: Vec::new(),
        waive: arguments.scoring.waive.clone(),
        quick: arguments.scoring.diff,
    };
    let compiler = arguments.resources.compiler();
    let options = arguments.scoring.options();
    let plan = grade::plan(&request, &class, &compiler)?;
    let store = Store::open(&arguments.out, arguments.gradebook.is_some())?;
    let setup = Setup::new(&request, &plan, options, &compiler);
    let graded_with = setup.described(&plan, [arguments.scoring.spelled(), arguments.resources.spelled()].concat());
    let heading = Heading::new(&plan, setup, &class, arguments.shard, compiler.threads)?;
    warn_of_missing_layers();

    let (part, parts) = arguments.shard.unwrap_or((1, 1));
    let students: Vec<_> = class.students.iter().skip(part - 1).step_by(parts).collect();
    let progress = Progress::new(students.len() as u64, "submissions");
    let same_options = &super::page::options_for_students(arguments, &plan);
    let grader =
        Grader { plan: &plan, compiler: &compiler, options, same_options, graded_with, store: &store, note: &note };
    let graded = grader.grade(&students, &|| progress.step())?;

    let reused = graded.iter().filter(|graded| graded.is_reused).count();
    let scored = graded.iter().filter(|graded| graded.row.score.is_some()).count();
    let summary = format!("Graded {}; {reused} had not changed.\n", scored - reused);
    Ok(Stored { store, heading, rows: graded.into_iter().map(|graded| graded.row).collect(), summary })
}

fn merge(arguments: &Grade) -> Result<Stored> {
    let shards = Shards::read(&arguments.merge)?;
    if !shards.are_recorded() {
        note("not every shard says how it was graded, so only their tests and points were compared");
    }
    let store = Store::open(&arguments.out, arguments.gradebook.is_some())?;
    let (heading, rows) = shards.merge_into(&store, &note)?;
    note_unused(&heading.unused);
    Ok(Stored { store, heading, rows, summary: String::new() })
}

impl Stored {
    fn publish(&self, output: Output, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        if let Some(set_aside) = self.store.publish(output, write)? {
            note(&set_aside);
        }
        Ok(())
    }

    fn print_results(&self, review: &Review) -> Result<()> {
        match self.store.write_results(&self.heading, review, &self.rows, &mut io::stdout().lock()) {
            Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
                Err(Error::writing("standard output".as_ref(), &cause))
            }
            _ => Ok(()),
        }
    }
}

fn note_unused(unused: &[String]) {
    if unused.is_empty() {
        return;
    }
    let mut shown: Vec<_> = unused.iter().take(UNUSED_SHOWN).map(|entry| text::shorten(entry, 300)).collect();
    if unused.len() > UNUSED_SHOWN {
        shown.push(format!("and {} more, which results.json lists", unused.len() - UNUSED_SHOWN));
    }
    note(&format!("not taken for submissions: {}", shown.join(", ")));
}

fn describe(filled: &Filled, path: &Path) -> String {
    let grades = text::count(filled.count, "grade");
    let mut text = format!("Filled in {grades} under `{}`: upload {}\n", filled.column, path.display());
    let mut kept = Vec::new();
    for (_, KeptGrade { student, grade, ours }) in &filled.kept {
        kept.push(format!("{student}: {grade} is kept; ours is {ours}"));
    }
    let lists = [
        ("Grades that brkcheck did not write, which only --replace-grades replaces", &kept),
        ("Grades that brkcheck did not write, and has replaced", &filled.replaced),
        ("Comments that brkcheck did not write are kept for", &filled.kept_comments),
        ("Not in the gradebook", &filled.without_row),
        ("In the gradebook, with no submission", &filled.without_submission),
    ];
    for (title, names) in lists {
        if !names.is_empty() {
            text += &format!("{title}:\n  {}\n", names.join("\n  "));
        }
    }
    text
}

fn describe_sources(written: &own_sources::Written) -> String {
    if !written.not_kept.is_empty() {
        let students = text::shorten(&text::listing(&written.not_kept, "and"), 300);
        complain(
            "warning",
            &format!("no sources were kept for {students}; grade their shard again, and merge all of its folder"),
        );
    }
    let count = text::count(written.count, "submission");
    let submissions = written.submissions.display();
    format!("For JPlag or MOSS: {count} in {submissions}, and the starter code in {}\n", written.starter.display())
}

/// Comes last, where it is seen. Anyone without a score makes the run an error, though all its files are written.
fn report_what_is_left(rows: &[Row], decided: &Decided) -> Result<ExitCode> {
    let filled = decided.filled.as_ref();
    for warning in filled.map_or(&[][..], |filled| &filled.warnings).iter().chain(&decided.warnings) {
        complain("warning", warning);
    }
    let without_score: Vec<_> = rows.iter().filter(|row| row.score.is_none()).collect();
    for row in &without_score {
        let next = row.next.as_ref().map_or(String::new(), |next| format!("\n  next: {next}"));
        complain("error", &format!("{} has no score: {}{next}", row.student, row.first_mistake()));
    }

    let problem = format!("no score for {} of {}", without_score.len(), text::count(rows.len(), "submission"));
    let next = "see to the causes above and run the command again; the others' results are written and kept";
    if without_score.iter().any(|row| row.status == SubmissionStatus::NotGraded) {
        return Err(Error::host(problem, next));
    }
    if !without_score.is_empty() {
        return Err(Error::input(problem, next));
    }
    if filled.is_some_and(|filled| !filled.matches_any) {
        let next = "give this assignment's own gradebook; folders and archives must be named after logins";
        return Err(Error::input("no submission belongs to anyone in the gradebook", next));
    }
    Ok(ExitCode::SUCCESS)
}
