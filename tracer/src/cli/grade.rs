//! `brkcheck grade`.

use super::arguments::{Grade, Plain};
use super::terminal::{Progress, Terminal, complain, warn_of_missing_layers};
use crate::base::error::{Error, Result};
use crate::base::text;
use crate::base::text::printable;
use crate::commands::check::Request;
use crate::commands::grade;
use crate::commands::grade::{Class, Gradebook, Grader, Heading, Store};
use crate::report::{csv, html};
use crate::results::{Row, VERSION};
use std::collections::BTreeMap;
use std::path::Path;
use std::process::ExitCode;

const OUTPUTS: [&str; 4] = ["grades.csv", "results.json", "index.html", "gradebook.csv"];

pub(super) fn run(arguments: &Grade, terminal: &Terminal) -> Result<ExitCode> {
    let gradebook =
        arguments.gradebook.as_ref().map(|path| Gradebook::read(path, arguments.column.as_deref())).transpose()?;
    let open_store = || Store::open(&arguments.out, &OUTPUTS[..3 + usize::from(gradebook.is_some())], html::MARK);
    let mut summary = String::new();
    let (store, (heading, rows)) = match &arguments.path {
        Some(path) => grade_class(arguments, path, open_store, &mut summary)?,
        None => open_store().and_then(|store| store.merge(&arguments.merge).map(|merged| (store, merged)))?,
    };
    let mut changed = vec![
        store.publish(OUTPUTS[0], |out| out.write_all(csv::grades(&rows).as_bytes()))?,
        store.publish(OUTPUTS[1], |out| store.write_results(&heading, &rows, out))?,
        store.publish(OUTPUTS[2], |out| out.write_all(html::class(&heading.spec, &rows).as_bytes()))?,
    ];
    summary += &overview(&heading, &rows);
    let grades: Vec<_> = rows
        .iter()
        .map(|row| grade::Grade {
            student: &row.student,
            id: row.id.as_deref(),
            score: Some(row.score),
            max_score: row.max_score,
        })
        .collect();
    if let Some(filled) = gradebook.map(|gradebook| gradebook.fill(&grades)) {
        if !filled.matches_any {
            complain("warning", "no submission is anybody's in the gradebook");
        }
        changed.push(store.publish(OUTPUTS[3], |out| out.write_all(&filled.csv))?);
        summary += &format!(
            "Filled in {} under `{}`: upload {}\n",
            text::count(filled.count, "grade"),
            filled.column,
            store.folder.join(OUTPUTS[3]).display()
        );
        for (title, names) in [
            ("Not in the gradebook", filled.without_row),
            ("In the gradebook, with no submission", filled.without_submission),
        ] {
            summary.extend((!names.is_empty()).then(|| format!("{title}:\n  {}\n", names.join("\n  "))));
        }
        filled.warnings.iter().for_each(|warning| complain("warning", warning));
    }
    changed.iter().flatten().for_each(|note| complain("note", note));
    if arguments.format == Plain::Json {
        let written = store.write_results(&heading, &rows, &mut std::io::stdout().lock());
        written.or_else(|cause| {
            if cause.kind() == std::io::ErrorKind::BrokenPipe {
                Ok(())
            } else {
                Err(Error::writing("standard output".as_ref(), &cause))
            }
        })?;
    } else {
        terminal.print(&printable(&format!("{summary}Open {}\n", store.folder.join(OUTPUTS[2]).display())))?;
    }
    Ok(ExitCode::SUCCESS)
}

fn grade_class(
    arguments: &Grade,
    path: &Path,
    open_store: impl Fn() -> Result<Store>,
    summary: &mut String,
) -> Result<(Store, (Heading, Vec<Row>))> {
    let (class, compiler) = (Class::read(path, &arguments.out)?, arguments.resources.compiler());
    if !class.unused.is_empty() {
        complain("note", &format!("not taken for submissions: {}", class.unused.join(", ")));
    }
    let tests = arguments.tests.clone();
    let request = Request {
        spec: arguments.spec.clone(),
        edition: tests.edition,
        suite: tests.suite,
        tests: Vec::new(),
        quick: arguments.scoring.diff,
    };
    let (plan, store) = (grade::plan(&request, &class, &compiler)?, open_store()?);
    warn_of_missing_layers();

    let (part, parts) = arguments.shard.unwrap_or((1, 1));
    let students: Vec<_> = class.students.iter().skip(part - 1).step_by(parts).collect();
    let page: grade::Page = &|student, result| {
        result.map_or_else(|problem| html::problem(student, problem), |result| html::student(student, result))
    };
    let progress = Progress::new(students.len() as u64, "submissions");
    let grader = Grader { plan: &plan, compiler: &compiler, options: arguments.scoring.options(), store: &store, page };
    let (rows, anew): (Vec<_>, Vec<_>) = grader.grade(&students, &|| progress.step())?.into_iter().unzip();
    let graded = anew.into_iter().filter(|anew| *anew).count();
    *summary += &format!("Graded {graded}; {} had not changed.\n", rows.len() - graded);
    Ok((store, (Heading { version: VERSION, spec: plan.name, shard: arguments.shard }, rows)))
}

fn overview(heading: &Heading, rows: &[Row]) -> String {
    let mut statuses = BTreeMap::<_, usize>::new();
    rows.iter().for_each(|row| *statuses.entry(row.status).or_default() += 1);
    let statuses: Vec<_> = statuses.into_iter().map(|(status, count)| format!("{count} {}", status.name())).collect();
    let full: Vec<_> = rows.iter().filter(|row| row.full_marks).collect();
    format!(
        "{} for {}: {}.\nFull marks: {}, of which {} with a memory bug.\n",
        text::count(rows.len(), "submission"),
        heading.spec,
        statuses.join(", "),
        full.len(),
        full.iter().filter(|row| row.memory_bug).count()
    )
}
