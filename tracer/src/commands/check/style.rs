//! The handout's style points, from the compiler's warnings and the course's linters.

use crate::base::error::Result;
use crate::base::points::Points;
use crate::base::{files, text};
use crate::compile::{Built, Compiler};
use crate::results::StyleResult;
use crate::spec::Spec;
use crate::submission::file_name;
use crate::sys::Tool;
use std::path::Path;

/// Style counts only above this score.
const QUALIFYING: Points = Points::whole(60);
/// The counts from which 2, 4, 6 and 10 points are taken.
const WARNING_STEPS: [u64; 4] = [1, 5, 10, 15];
const FINDING_STEPS: [u64; 4] = [1, 7, 15, 25];
const EXCUSED: [&str; 3] = ["unused parameter", "unused variable", "discards 'const'"];
const LINES_SHOWN: usize = 30;

struct Linter {
    name: &'static str,
    arguments: &'static [&'static str],
    endings: &'static [&'static str],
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
        is_finding: |line| line.contains(": ERROR:") || line.contains(": WARNING:"),
        has_run: |output, succeeded| succeeded || output.contains("total: "),
    },
    Linter {
        name: "shellcheck",
        arguments: &["--format=gcc"],
        endings: &[".sh"],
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

pub(super) fn grade(spec: &Spec, built: &Built, score: Points, compiler: &Compiler) -> Result<StyleResult> {
    let mut style = StyleResult {
        score: Points::ZERO,
        max_score: spec.style_points,
        warnings: 0,
        linters: Default::default(),
        summary: Vec::new(),
    };
    let Some(stage) = built.stage.as_ref().filter(|_| built.library.is_ok()) else {
        style.summary.push("Style was not graded: it needs sources that build.".into());
        return Ok(style);
    };
    let mut remarks: Vec<_> = built.diagnostics.lines().filter(is_counted_warning).map(str::to_owned).collect();
    style.warnings = remarks.len() as u64;
    let root = files::temporary_folder()?;
    let home = stage.write(root.path())?;
    let own: Vec<_> =
        stage.own_files().filter(|path| !path.starts_with("../") && !file_name(path).starts_with("printf.")).collect();
    let mut lines = Vec::new();
    for linter in &LINTERS {
        let targets: Vec<_> = own
            .iter()
            .map(String::as_str)
            .filter(|path| linter.endings.iter().any(|ending| path.ends_with(ending)))
            .collect();
        if !targets.is_empty() {
            let found = lint(linter, &targets, root.path(), &home, compiler)?;
            lines.push(match &found {
                Ok(found) => format!("{}: {}", linter.name, text::count(found.len(), "finding")),
                Err(why) => format!("{}: NOT CHECKED, {why}", linter.name),
            });
            style.linters.insert(linter.name.into(), found.as_ref().ok().map(|found| found.len() as u64));
            remarks.extend(found.into_iter().flatten());
        }
    }

    // As in the course's script, only these two cost points.
    let findings = LINTERS[..2].iter().filter_map(|linter| *style.linters.get(linter.name)?).sum();
    let lost = [deduction(style.warnings, WARNING_STEPS), deduction(findings, FINDING_STEPS)];
    style.score =
        Points(if score > QUALIFYING { spec.style_points.0 * 10u64.saturating_sub(lost[0] + lost[1]) / 10 } else { 0 });
    style.summary.push(format!("compiler: {} (-{})", text::count(style.warnings, "warning"), lost[0]));
    style.summary.append(&mut lines);
    style.summary.push(format!("linters: {} (-{})", text::count(findings, "counted finding"), lost[1]));
    if style.linters.values().any(Option::is_none) {
        style.summary.push("The style score is an upper bound: a linter that did not run may find more.".into());
    }
    style.summary.extend(
        (score <= QUALIFYING).then(|| format!("Style counts only when the checker's score is above {QUALIFYING}.")),
    );
    style
        .summary
        .extend(text::excerpt(remarks.join("\n").as_bytes(), LINES_SHOWN).lines().map(|line| format!("  {line}")));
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
    if finished.exceeded.is_some() || !(linter.has_run)(&finished.output, finished.succeeded) {
        return Ok(Err(format!("it failed: {}", text::excerpt(finished.output.as_bytes(), 1))));
    }
    Ok(Ok(finished.output.lines().filter(|line| (linter.is_finding)(line)).map(str::to_owned).collect()))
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
