//! The handout's style points, from the compiler's warnings and the course's linters.

use super::Section;
use crate::base::error::Result;
use crate::base::points::Points;
use crate::base::{files, text};
use crate::compile::{Built, Compiler};
use crate::results::StyleResult;
use crate::submission::file_name;
use crate::sys::Tool;
use std::path::Path;

/// The counts from which 2, 4, 6 and 10 points are taken.
const WARNING_STEPS: [u64; 4] = [1, 5, 10, 15];
const FINDING_STEPS: [u64; 4] = [1, 7, 15, 25];
const EXCUSED: [&str; 3] = ["unused parameter", "unused variable", "discards 'const'"];
const LINES_SHOWN: usize = 30;

struct Linter {
    name: &'static str,
    arguments: &'static [&'static str],
    endings: &'static [&'static str],
    /// In the course's script, its findings cost points.
    is_counted: bool,
    is_finding: fn(&str) -> bool,
    /// Shows that it got as far as reading the files.
    has_run: fn(&str, bool) -> bool,
}

const LINTERS: [Linter; 3] = [
    Linter {
        name: "cpplint",
        // The checks that the course turns off.
        arguments: &[
            "--linelength=120",
            "--filter=-whitespace/tab,-whitespace/braces,-whitespace/semicolon,-whitespace/comments,-legal/copyright,\
             -build/header_guard,-build/include_subdir,-build/include_what_you_use,-runtime/int,-runtime/printf,\
             -readability/multiline_comment,-readability/casting,-readability/todo",
        ],
        endings: &[".c", ".h", ".cpp"],
        is_counted: true,
        is_finding: |line| line.ends_with(']') && line.contains("] ["),
        has_run: |output, _| output.contains("Done processing"),
    },
    Linter {
        name: "checkpatch.pl",
        arguments: &[
            "--no-tree",
            "--terse",
            "--show-types",
            "--max-line-length=120",
            "--ignore=SPLIT_STRING,SSCANF_TO_KSTRTO,NEW_TYPEDEFS,VOLATILE,INLINE,USE_FUNC,AVOID_EXTERNS,CONST_STRUCT",
            "-f",
        ],
        endings: &[".c"],
        is_counted: true,
        is_finding: |line| line.contains(": ERROR:") || line.contains(": WARNING:"),
        has_run: |output, succeeded| succeeded || output.contains("total: "),
    },
    Linter {
        name: "shellcheck",
        arguments: &["--format=gcc"],
        endings: &[".sh"],
        is_counted: false,
        is_finding: |line| line.contains("[SC"),
        has_run: |output, succeeded| succeeded || output.contains("[SC"),
    },
];

fn deduction(count: u64, steps: [u64; 4]) -> u64 {
    [0, 2, 4, 6, 10][steps.iter().filter(|&&step| count >= step).count()]
}

fn is_counted_warning(line: &&str) -> bool {
    let located = |place: &str| place.rsplit(':').take(2).filter(|part| part.parse::<u32>().is_ok()).count() == 2;
    line.split_once(": warning:")
        .is_some_and(|(place, what)| located(place) && !EXCUSED.iter().any(|excused| what.contains(excused)))
}

pub(super) fn grade(section: &Section, built: &Built, score: Points, compiler: &Compiler) -> Result<StyleResult> {
    let spec = &section.spec;
    let mut style = StyleResult {
        score: Points::ZERO,
        max_score: spec.style_points,
        warnings: 0,
        linters: Default::default(),
        summary: Vec::new(),
    };
    let (Some(stage), Ok(_)) = (&built.stage, &built.library) else {
        style.summary.push("Style was not graded: it needs sources that build.".into());
        return Ok(style);
    };
    let mut remarks: Vec<_> = built.diagnostics.lines().filter(is_counted_warning).map(str::to_owned).collect();
    style.warnings = remarks.len() as u64;
    let lost_to_warnings = deduction(style.warnings, WARNING_STEPS);
    style.summary.push(format!("compiler: {} (-{lost_to_warnings})", text::count(style.warnings, "warning")));

    let root = files::temporary_folder()?;
    let home = stage.write(root.path())?;
    let is_handed_out = |path: &str| spec.interface.support_files.iter().any(|name| name == file_name(path));
    let own: Vec<_> = stage.own_files().filter(|path| !path.starts_with("../") && !is_handed_out(path)).collect();
    let mut counted = 0;
    for linter in &LINTERS {
        let is_target = |path: &&str| linter.endings.iter().any(|ending| path.ends_with(ending));
        let targets: Vec<_> = own.iter().map(String::as_str).filter(is_target).collect();
        if targets.is_empty() {
            continue;
        }
        match lint(linter, &targets, root.path(), &home, compiler)? {
            Ok(found) => {
                let count = found.len() as u64;
                style.summary.push(format!("{}: {}", linter.name, text::count(count, "finding")));
                style.linters.insert(linter.name.into(), Some(count));
                counted += if linter.is_counted { count } else { 0 };
                remarks.extend(found);
            }
            Err(why) => {
                style.summary.push(format!("{}: NOT CHECKED, {why}", linter.name));
                style.linters.insert(linter.name.into(), None);
            }
        }
    }
    let lost_to_linters = deduction(counted, FINDING_STEPS);
    style.summary.push(format!("linters: {} (-{lost_to_linters})", text::count(counted, "counted finding")));
    if style.linters.values().any(Option::is_none) {
        style.summary.push("The style score is an upper bound: a linter that did not run may find more.".into());
    }

    let threshold = spec.interface.style_threshold.map_or(Points::ZERO, |threshold| threshold.of(section.suite_points));
    if score > threshold {
        style.score = Points(spec.style_points.0 * 10u64.saturating_sub(lost_to_warnings + lost_to_linters) / 10);
    } else {
        style.summary.push(format!("Style counts only when the checker's score is above {threshold}."));
    }
    for line in text::excerpt(remarks.join("\n").as_bytes(), LINES_SHOWN).lines() {
        style.summary.push(format!("  {line}"));
    }
    Ok(style)
}

/// A linter's findings, or why there is no answer from it.
fn lint(
    linter: &Linter,
    targets: &[&str],
    root: &Path,
    home: &Path,
    compiler: &Compiler,
) -> Result<std::result::Result<Vec<String>, String>> {
    let Some(tool) = Tool::find(linter.name) else { return Ok(Err("it is not installed".into())) };
    let tool = Tool { reads_anywhere: true, ..tool };
    let finished = match tool.run(linter.arguments.iter().chain(targets), root, home, &compiler.limits) {
        Err(error @ crate::base::error::Error::Host { .. }) => return Ok(Err(error.problem().into())),
        other => other?,
    };
    if finished.exceeded.is_some() || !(linter.has_run)(&finished.output(), finished.succeeded) {
        return Ok(Err(format!("it failed: {}", text::excerpt(finished.output().as_bytes(), 1))));
    }
    Ok(Ok(finished.output().lines().filter(|line| (linter.is_finding)(line)).map(str::to_owned).collect()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn deductions_follow_the_table() {
        assert_eq!([0, 1, 4, 5, 9, 10, 14, 15].map(|count| deduction(count, WARNING_STEPS)), [0, 2, 2, 4, 4, 6, 6, 10]);
        assert_eq!([0, 6, 7, 14, 15, 24, 25].map(|count| deduction(count, FINDING_STEPS)), [0, 2, 4, 4, 6, 6, 10]);
        assert!(is_counted_warning(&"osmem.c:3:9: warning: comparison of integers"));
        assert!(
            !is_counted_warning(&"osmem.c:3:9: warning: unused variable 'x'")
                && !is_counted_warning(&"cc1: warning: x")
        );
    }
}
