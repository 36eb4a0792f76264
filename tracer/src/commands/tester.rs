//! The mymalloc lab's testers: their arguments, and their input and output on the way through.

use crate::backend::{Subject, ptrace::Tracing};
use crate::base::error::{Error, Result};
use crate::base::text;
use crate::judge::{Baseline, Observed};
use crate::results::Finding;
use crate::spec::Spec;
use crate::sys::parallel;
use crate::trial::Harness;
use osmem::Locking;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::fd::AsFd;
use std::sync::{Arc, Mutex};

const MOST_THREADS: i32 = 64;
const LONGEST_LINE: u64 = 1 << 20;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Mode {
    /// Random requests, with only the final heap printed
    Auto,
    /// The same requests, with the heap printed after each
    Debug,
    /// Requests from a menu on standard input
    Manual,
}

pub enum Ending {
    /// The tester ran to its end, with this status.
    Status(i32),
    CutShort(Finding),
}

/// The driver's settings for the lab's arguments.
pub fn settings(spec: &Spec, mode: Mode, arguments: &[String]) -> Result<Vec<std::ffi::OsString>> {
    let threaded = spec.policy.locking != Locking::None;
    if !spec.policy.has_region() || (threaded && mode == Mode::Manual) {
        let next = if threaded { "use auto or debug" } else { "name one of the mymalloc specs with --spec" };
        return Err(Error::input(format!("{} has no such tester", spec.name), next));
    }
    let (by_hand, bounded) = (mode == Mode::Manual, spec.policy.bounded);
    let all = [
        ("seed", !by_hand),
        ("heap", true),
        ("min", bounded),
        ("max", bounded),
        ("requests", !by_hand),
        ("slots", by_hand),
        ("threads", threaded),
    ];
    let names: Vec<_> = all.into_iter().filter(|(_, wanted)| *wanted).map(|(name, _)| name).collect();
    let usage = |problem: String| {
        Error::input(problem, format!("usage: brkcheck tester MODE -- {}", names.join(" ").to_uppercase()))
    };
    if arguments.len() != names.len() {
        return Err(usage(format!(
            "this tester takes {}, not {}",
            text::count(names.len(), "argument"),
            arguments.len()
        )));
    }
    let mut settings =
        vec![("debug", (mode == Mode::Debug).into()), ("manual", by_hand.into()), ("threaded", threaded.into())];
    settings.push(("overlap_fails", (spec.policy.locking == Locking::Global).into()));
    for (&name, argument) in names.iter().zip(arguments) {
        let range = if name == "threads" { 1..=MOST_THREADS } else { i32::MIN..=i32::MAX };
        let number = argument.parse().ok().filter(|number| range.contains(number));
        settings.push((
            name,
            number.ok_or_else(|| {
                usage(format!(
                    "{} is `{argument}`, not a whole number from {} to {}",
                    name.to_uppercase(),
                    range.start(),
                    range.end()
                ))
            })?,
        ));
    }
    Ok(settings.into_iter().map(|(name, number): (_, i32)| format!("{name}={}", number as u32).into()).collect())
}

/// Passes on whole numbers, however the file was saved, and stops at anything else.
fn feed(input: impl Read, mut tester: impl Write) -> Result<()> {
    let (mut input, mut line) = (BufReader::new(input), Vec::new());
    for number in 1.. {
        line.clear();
        if !matches!(input.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut line), Ok(1..)) {
            break;
        }
        let fault = |problem: String| {
            Error::at_line(
                "standard input",
                number,
                problem,
                "the manual tester reads whole numbers between white space",
            )
        };
        if line.len() as u64 == LONGEST_LINE {
            return Err(fault(format!("the line is over the limit of {}", text::bytes(LONGEST_LINE))));
        }
        // Without its zero bytes and its byte-order mark, UTF-16 of digits is ASCII.
        line.retain(|byte| ![0, 0x1a, 0xfe, 0xff].contains(byte));
        let text = text::decode(&line);
        for word in text.split_whitespace() {
            let value: i32 = word
                .parse()
                .map_err(|_| fault(format!("`{}` is not a whole number", text::shorten(&text::printable(word), 30))))?;
            if writeln!(tester, "{value}").is_err() {
                return Ok(());
            }
        }
    }
    Ok(())
}

/// `show` gets the output piece by piece, and gives whether to go on.
pub fn run(
    harness: &Harness,
    mode: Mode,
    settings: Vec<std::ffi::OsString>,
    show: impl Fn(&str) -> bool + Sync,
) -> Result<Ending> {
    let (library, limits) = (harness.library, harness.limits);
    let tracing =
        Tracing::new(Subject { library, limits, settings: crate::trial::driver_settings(harness.spec, library) })?;
    let pipe = || io::pipe().map_err(|cause| Error::system("make a pipe", cause));
    let ((input, to_tester), (mut from_tester, output)) = (pipe()?, pipe()?);
    let bad_input = Arc::new(Mutex::new(None));
    if mode == Mode::Manual {
        let bad_input = bad_input.clone();
        // Never joined: it may wait for a line that nobody is going to type.
        std::thread::spawn(move || {
            let mut to_tester = to_tester;
            let outcome = feed(io::stdin(), &mut to_tester);
            *parallel::locked(&bad_input) = outcome.err();
        });
    }
    let run = std::thread::scope(|scope| {
        scope.spawn(|| {
            let mut piece = vec![0; 1 << 16];
            while let Ok(length @ 1..) = from_tester.read(&mut piece) {
                if !show(&text::printable(&String::from_utf8_lossy(&piece[..length]))) {
                    break;
                }
            }
            drop(from_tester);
        });
        let run = tracing.run_tester(settings, [input.as_fd(), output.as_fd()], mode == Mode::Manual);
        drop(output);
        run
    })?;
    crate::sys::check_interrupt()?;
    parallel::locked(&bad_input).take().map_or(Ok(()), Err)?;
    if let (Some(status), None) = (run.done, run.halt) {
        return Ok(Ending::Status(status));
    }
    let finding = Observed::new(harness.spec, &harness.limits, &run).judge(Baseline::None).findings.into_iter().next();
    Ok(finding.map_or(Ending::Status(1), Ending::CutShort))
}
