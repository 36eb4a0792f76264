//! The console report. Its score lines are the course's.

use super::{Paint, diff, explain};
use crate::base::points::Points;
use crate::base::text;
use crate::base::text::printable;
use crate::calls::{Counts, Sys};
use crate::results::{CheckResult, TestResult};
use colored::Colorize;

const MOST_NAMED: usize = 6;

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
}

/// A test's name without its part's.
fn short_name(test: &TestResult) -> &str {
    test.name.split_once('/').map_or(&test.name, |(_, name)| name)
}

impl Console {
    /// The report, in the order in which to write it.
    pub fn render(&self, result: &CheckResult) -> Vec<(Stream, String)> {
        let mut pieces = vec![(Stream::Out, format!("Checking {} as {}\n", result.allocator, printable(&result.spec)))];
        pieces.extend(result.notes.iter().map(|note| (Stream::Out, format!("note: {}\n", printable(note)))));
        let mistakes = result.mistakes();
        let mut part = None;
        for test in &result.tests {
            let own_part = test.name.split_once('/').map(|(part, _)| part);
            if std::mem::replace(&mut part, own_part) != own_part {
                pieces.push((Stream::Out, self.out.with(&format!("\n{}\n", own_part.unwrap_or("")), Colorize::bold)));
            }
            pieces.push((Stream::Out, self.score_line(test)));
            let leads = mistakes.iter().take(2).any(|mistake| std::ptr::eq(mistake.tests[0], test));
            let shows_diff = !self.verbose && !test.passed() && (self.all_diffs || leads);
            let diff =
                test.evidence.as_ref().filter(|_| shows_diff).and_then(|evidence| diff::of_test(evidence, self.err));
            pieces.extend(diff.map(|diff| (Stream::Err, diff)));
        }
        let mut summary = if self.verbose { String::new() } else { totals(result) };
        summary.extend(self.counts.then(|| counts_table(result)));
        summary.extend(result.style.as_ref().map(|_| grade_block(result)));
        summary += &explain::mistakes(result, self.out);
        summary.extend((!self.verbose).then(|| self.verdict(result)));
        pieces.push((Stream::Out, summary));
        pieces
    }

    fn score_line(&self, test: &TestResult) -> String {
        let start = format!("{:33}{:.<24}", printable(short_name(test)), "");
        if self.verbose {
            let Some(evidence) = &test.evidence else { return format!("{start} debug\n") };
            let output = if evidence.output.is_empty() { String::new() } else { format!("\n{}\n", evidence.output) };
            return format!("{start} debug\n{}{output}", printable(&evidence.actual.text(&evidence.signatures)));
        }
        let status = if test.passed() {
            self.out.with("passed", Colorize::green)
        } else {
            self.out.with("failed", Colorize::red)
        };
        let counts = explain::count_difference(test).filter(|_| !test.passed()).map(|line| format!("    {line}\n"));
        let overlap =
            test.overlap.map(|share| format!("    calls overlapped safely in {share}% of the forced schedules\n"));
        format!("{start} {status} ...   {}\n{}", test.score, counts.or(overlap).unwrap_or_default())
    }

    fn verdict(&self, result: &CheckResult) -> String {
        let failed = result.tests.iter().filter(|test| !test.passed()).count();
        let points = format!("{} of {} points", result.score, result.max_score);
        if failed == 0 {
            let rest = (result.style_points > Points::ZERO && result.style.is_none())
                .then(|| format!(" The other {} are for style (--style).", result.style_points));
            let all = if result.tests.len() == 1 { "No failure" } else { "No test failed" };
            return format!(
                "\n{}{}\n",
                self.out.with(&format!("{all}: {points}."), Colorize::green),
                rest.unwrap_or_default()
            );
        }
        let mut out = format!(
            "\n{}\n",
            self.out.with(
                &format!("{failed} of {} did not pass: {points}.", text::count(result.tests.len(), "test")),
                Colorize::red
            )
        );
        if result.score == result.max_score && result.max_score > Points::ZERO {
            out += "What failed costs no points, but it is a real fault.\n";
        }
        let mistakes = result.mistakes();
        let first =
            mistakes.iter().find(|mistake| mistake.finding.explanation.call.is_some()).map(|mistake| mistake.tests[0]);
        if let Some(test) = first.filter(|test| {
            test.max_score > Points::ZERO || test.about.is_some() || short_name(test) == "random-sequences"
        }) {
            out += &format!(
                "To stop at the wrong call in gdb: brkcheck debug {}{}\n",
                printable(&test.name),
                printable(&self.same_options)
            );
        }
        out
    }
}

fn totals(result: &CheckResult) -> String {
    let mut out = String::from(if result.parts.is_empty() { "" } else { "\n" });
    for part in &result.parts {
        let remark = match (part.handed_in, part.counted) {
            (false, _) => "  (not handed in)",
            (true, false) => "  (a bonus by rank; not in the total)",
            (true, true) => "",
        };
        out += &format!("{:26}{:40}{}/{}{remark}\n", part.spec, printable(&part.file), part.score, part.max_score);
    }
    if result.tests.len() > 1 {
        out += &format!("\nTotal:{:60}{}/{}\n", "", result.score, Points(result.max_score.0 + result.style_points.0));
    }
    out
}

fn grade_block(result: &CheckResult) -> String {
    let Some(style) = &result.style else { return String::new() };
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
        let cell = |sys| {
            format!(
                "{:>6} / {:<5}",
                made.get(sys),
                expected.map_or("-".into(), |expected| expected.get(sys).to_string())
            )
        };
        format!("{}\n", format!("{:40}{}", printable(name), SHOWN.map(cell).concat()).trim_end())
    };
    let mut out = format!(
        "\n{:40}{}\n",
        "Syscalls, actual / expected",
        SHOWN.map(|sys| format!("{:>9}     ", sys.name())).concat().trim_end()
    );
    let (mut made, mut expected) = (Counts::of([]), Counts::of([]));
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
    let turned = |to: bool| {
        let was_other = |test: &&TestResult| before.tests.iter().any(|old| old.name == test.name && old.passed() != to);
        let names: Vec<_> = now
            .tests
            .iter()
            .filter(|test| test.passed() == to)
            .filter(was_other)
            .map(|test| test.name.clone())
            .collect();
        let more = (names.len() > MOST_NAMED).then(|| format!("{} more", names.len() - MOST_NAMED));
        Some(text::listing(names.into_iter().take(MOST_NAMED).chain(more), "and")).filter(|names| !names.is_empty())
    };
    let fixed = turned(true).map(|names| paint.with(&format!("now passing: {names}\n"), Colorize::green));
    let broken = turned(false).map(|names| paint.with(&format!("now failing: {names}\n"), Colorize::red));
    Some(fixed.into_iter().chain(broken).collect::<String>())
        .filter(|lines| !lines.is_empty())
        .unwrap_or("no test changed\n".into())
}
