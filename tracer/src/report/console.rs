//! The console report. Its score lines are the course's.

use super::causes::some_names;
use super::{CauseWriter, Paint, diff, explain, summary};
use crate::base::points::Points;
use crate::base::text::printable;
use crate::calls::{Counts, Sys};
use crate::results::{CheckResult, Kind, MistakeGroup, Mistakes, Status, StyleResult, TestResult};
use colored::Colorize;
use std::path::PathBuf;

/// Without `-d`, the first test of this many mistakes gets a diff.
const MISTAKES_WITH_DIFFS: usize = 2;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stream {
    Out,
    /// As in the course's checker, diffs go here.
    Err,
}

pub struct Console {
    pub out: Paint,
    pub err: Paint,
    /// Show each log and score nothing.
    pub verbose: bool,
    /// A diff for every failed test, and not just for the first of each mistake.
    pub all_diffs: bool,
    pub counts: bool,
    /// The options that chose the allocator and the tests, for suggesting a command.
    pub same_options: String,
    /// The way from the user's folder to the submission's.
    pub folder: PathBuf,
}

impl Console {
    /// The report, in the order in which to write it.
    pub fn render(&self, result: &CheckResult) -> Vec<(Stream, String)> {
        let mistakes = result.mistakes_by_cost();
        let mut pieces = Vec::new();
        let mut out = format!("Checking {} as {}\n", result.allocator, printable(&result.spec));
        for note in &result.notes {
            out += &format!("note: {}\n", printable(note));
        }
        let mut part = None;
        for test in &result.tests {
            if test.part() != part {
                part = test.part();
                out += &self.out.with(&format!("\n{}\n", part.unwrap_or("")), Colorize::bold);
            }
            out += &if self.verbose { log_lines(test) } else { self.score_line(test) };
            if self.shows_diff(test, &mistakes)
                && let Some(diff) = diff::of_test(test, self.err)
            {
                pieces.push((Stream::Out, std::mem::take(&mut out)));
                pieces.push((Stream::Err, diff));
            }
        }
        if let Some(performance) = &result.performance {
            out += &format!("\n{}", super::replay::figures(std::slice::from_ref(performance), self.out));
        }
        pieces.push((Stream::Out, out + &self.summary(result, &mistakes)));
        pieces
    }

    fn shows_diff(&self, test: &TestResult, mistakes: &Mistakes) -> bool {
        let leads = mistakes.all().take(MISTAKES_WITH_DIFFS).any(|group| group.tests[0].name == test.name);
        !self.verbose && test.failed() && (self.all_diffs || leads)
    }

    fn score_line(&self, test: &TestResult) -> String {
        let start = dotted(test);
        let (status, remark) = match test.status {
            Status::Passed if test.waived => (self.out.with("waived", Colorize::yellow), None),
            Status::Passed => (self.out.with("passed", Colorize::green), overlap(test)),
            Status::Failed => {
                (self.out.with("failed", Colorize::red), explain::count_difference(test).or(overlap(test)))
            }
            Status::NotRun => {
                return format!("{start} {}\n    {}\n", self.out.with("not run", Colorize::yellow), explain::NOT_RUN);
            }
        };
        let remark = remark.map_or(String::new(), |remark| format!("    {remark}\n"));
        format!("{start} {status} ...   {}\n{remark}", test.score)
    }

    fn summary(&self, result: &CheckResult, mistakes: &Mistakes) -> String {
        let mut out = if self.verbose { String::new() } else { totals(result) };
        if self.counts {
            out += &counts_table(result);
        }
        if let Some(style) = &result.style {
            out += &grade_block(result, style);
        }
        out += &CauseWriter { paint: self.out, folder: &self.folder }.of_result(result);
        if self.verbose {
            return out;
        }
        out += &self.verdict(result);
        out += &self.how_to_debug(mistakes).unwrap_or_default();
        for remark in result.inclusions.iter().map(|inclusion| summary::inclusion(inclusion) + ".") {
            out += &self.out.with(&format!("{remark}\n"), Colorize::yellow);
        }
        for remark in summary::remarks(result) {
            out += &self.out.with(&format!("{remark}\n"), Colorize::bold);
        }
        out
    }

    /// The score first, and then what failed without costing any of it.
    fn verdict(&self, result: &CheckResult) -> String {
        let score = format!("{} of {} points.", result.score, result.max_score);
        let mut line = match summary::losses(result) {
            Some(losses) => self.out.with(&format!("{losses}: {score}"), Colorize::red),
            None if result.passed() => {
                let all = if result.tests.len() == 1 { "No failure" } else { "No test failed" };
                self.out.with(&format!("{all}: {score}"), Colorize::green)
            }
            None if result.score == result.max_score && !result.max_score.is_zero() => {
                self.out.with(&format!("Full marks: {score}"), Colorize::yellow)
            }
            None => self.out.with(&format!("No test lost points: {score}"), Colorize::yellow),
        };
        if result.score == result.max_score && !result.style_points.is_zero() && result.style.is_none() {
            line += &format!(" The other {} are for style (--style).", result.style_points);
        }
        let was_built = |test: &TestResult| test.findings.iter().all(|finding| finding.kind() != Kind::BuildError);
        let unscored = result.tests.iter().filter(|test| test.failed() && !test.lost_points() && was_built(test));
        if let Some(names) = some_of(unscored) {
            line += &format!("\nFailed, with real faults but no points to lose: {}.", printable(&names));
        }
        format!("\n{line}\n")
    }

    fn how_to_debug(&self, mistakes: &Mistakes) -> Option<String> {
        let group = mistakes.all().find(|group| group.finding.call.is_some() && group.tests[0].failed())?;
        if !is_worth_debugging(group) {
            return None;
        }
        let command = format!("brkcheck debug {}{}", group.tests[0].name, self.same_options);
        Some(format!("To stop at the wrong call in gdb: {}\n", printable(&command)))
    }
}

/// Under gdb no request is refused, so a fault that needs a refusal would not show.
fn is_worth_debugging(group: &MistakeGroup) -> bool {
    group.tests[0].max_score > Points::ZERO || !group.finding.fault.needs_refusal()
}

fn dotted(test: &TestResult) -> String {
    format!("{:33}{:.<24}", printable(test.short_name()), "")
}

fn overlap(test: &TestResult) -> Option<String> {
    test.overlap.map(|share| format!("calls overlapped safely in {share}% of the forced schedules"))
}

fn log_lines(test: &TestResult) -> String {
    let mut out = format!("{} debug\n", dotted(test));
    if let Some(evidence) = &test.evidence {
        out += &printable(&evidence.actual.text(&evidence.signatures));
        if !evidence.output.is_empty() {
            out += &format!("\n{}\n", evidence.output);
        }
    }
    out
}

fn totals(result: &CheckResult) -> String {
    let mut out = String::from(if result.parts.is_empty() { "" } else { "\n" });
    for part in &result.parts {
        let remark = match (part.handed_in, part.counted) {
            (false, _) if part.credited => "  (shown in class; not checked)",
            (false, _) => "  (not handed in)",
            (true, false) => "  (a bonus by rank; not in the total)",
            (true, true) => "",
        };
        out += &format!("{:26}{:40}{}/{}{remark}\n", part.spec, printable(&part.file), part.score, part.max_score);
    }
    if !result.memory_bug_penalty.is_zero() {
        out += &format!("\n{:66}-{}\n", "Penalty for a memory bug:", result.memory_bug_penalty);
    }
    if result.tests.len() > 1 {
        out += &format!("\nTotal:{:60}{}/{}\n", "", result.score, result.max_score + result.style_points);
    }
    out
}

fn grade_block(result: &CheckResult, style: &StyleResult) -> String {
    let (total, most) = result.grand_total();
    let lines = format!(
        "Checker: {:>58}/{:>3}\nStyle: {:>60}/{:>3}\nTotal: {total:>60}/{most:>3}",
        result.score, result.max_score, style.score, style.max_score
    );
    format!("\n\n### GRADE\n\n\n{lines}\n\n\n### STYLE SUMMARY\n\n\n{}\n", printable(&style.summary.join("\n")))
}

/// Each test's syscalls, actual beside expected.
fn counts_table(result: &CheckResult) -> String {
    const SHOWN: [Sys; 3] = [Sys::Brk, Sys::Mmap, Sys::Munmap];
    let row = |name: &str, made: &Counts, expected: Option<&Counts>| {
        let due = |sys| expected.map_or("-".into(), |expected| expected.get(sys).to_string());
        let cells = SHOWN.map(|sys| format!("{:>6} / {:<5}", made.get(sys), due(sys)));
        format!("{:40}{}\n", printable(name), cells.concat().trim_end())
    };
    let headings = SHOWN.map(|sys| format!("{:>9}     ", sys.name()));
    let mut out = format!("\n{:40}{}\n", "Syscalls, actual / expected", headings.concat().trim_end());
    let mut made = Counts::of([]);
    let mut expected = Counts::of([]);
    for test in result.tests.iter().filter(|test| test.expected_syscalls.is_some() || test.syscalls != Counts::of([])) {
        out += &row(&test.name, &test.syscalls, test.expected_syscalls.as_ref());
        for sys in SHOWN {
            made.add(sys, test.syscalls.get(sys));
            expected.add(sys, test.expected_syscalls.as_ref().map_or(0, |counts| counts.get(sys)));
        }
    }
    out + &row("all tests", &made, Some(&expected))
}

/// What differs between two runs of the same tests, in a line or two.
pub fn changes(before: &CheckResult, now: &CheckResult, paint: Paint) -> String {
    let mut out = String::new();
    if let Some(names) = turned(Status::Passed, before, now) {
        out += &paint.with(&format!("now passing: {names}\n"), Colorize::green);
    }
    if let Some(names) = turned(Status::Failed, before, now) {
        out += &paint.with(&format!("now failing: {names}\n"), Colorize::red);
    }
    if out.is_empty() { "no test changed\n".into() } else { out }
}

/// The tests that have this status and had another.
fn turned(status: Status, before: &CheckResult, now: &CheckResult) -> Option<String> {
    let had_another = |name: &str| before.tests.iter().any(|old| old.name == name && old.status != status);
    some_of(now.tests.iter().filter(|test| test.status == status && had_another(&test.name)))
}

/// The first few names, if there are any.
fn some_of<'a>(tests: impl Iterator<Item = &'a TestResult>) -> Option<String> {
    let tests: Vec<_> = tests.collect();
    (!tests.is_empty()).then(|| some_names(tests))
}
