//! `tester`: the mymalloc lab's testers, with their arguments, and their input and output on the way through.

use crate::backend::in_process::InProcess;
use crate::backend::ptrace::Tracing;
use crate::backend::{self, Subject};
use crate::base::error::{Error, Result};
use crate::base::limits::Limits;
use crate::base::text;
use crate::elf::Library;
use crate::judge::{Baseline, Observed};
use crate::results::{BackendKind, Finding};
use crate::spec::Spec;
use crate::sys::{self, parallel};
use crate::trial::driver_settings;
use osmem::Locking;
use std::ffi::OsString;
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

pub struct Tester<'a> {
    spec: &'a Spec,
    mode: Mode,
    /// The driver's arguments for the lab's.
    settings: Vec<OsString>,
}

pub enum Tested {
    /// The tester ran to its end, with this status.
    Status(i32),
    CutShort(Finding),
}

impl<'a> Tester<'a> {
    pub fn new(spec: &'a Spec, mode: Mode, arguments: &[String]) -> Result<Self> {
        let is_threaded = spec.locking() != Locking::None;
        if !spec.contract.has_region() || (is_threaded && mode == Mode::Manual) {
            let next = if is_threaded { "use auto or debug" } else { "name one of the mymalloc specs with --spec" };
            return Err(Error::input(format!("{} has no such tester", spec.name), next));
        }
        let mut settings = Vec::new();
        for (name, is_on) in [
            ("debug", mode == Mode::Debug),
            ("manual", mode == Mode::Manual),
            ("threaded", is_threaded),
            ("overlap_fails", spec.locking() == Locking::Global),
        ] {
            settings.push(format!("{name}={}", u8::from(is_on)).into());
        }
        let names = parameters(spec, mode);
        let usage = |problem| {
            Error::input(problem, format!("usage: brkcheck tester MODE -- {}", names.join(" ").to_uppercase()))
        };
        if arguments.len() != names.len() {
            let wanted = text::count(names.len(), "argument");
            return Err(usage(format!("this tester takes {wanted}, not {}", arguments.len())));
        }
        for (&name, argument) in names.iter().zip(arguments) {
            let (least, most) = if name == "threads" { (1, MOST_THREADS) } else { (i32::MIN, i32::MAX) };
            let Some(number) = argument.parse::<i32>().ok().filter(|number| (least..=most).contains(number)) else {
                let name = name.to_uppercase();
                return Err(usage(format!("{name} is `{argument}`, not a whole number from {least} to {most}")));
            };
            settings.push(format!("{name}={}", number as u32).into());
        }
        Ok(Self { spec, mode, settings })
    }

    /// `show` gets the output piece by piece, and gives whether to go on.
    pub fn run(self, library: &Library, limits: Limits, show: impl Fn(&str) -> bool + Sync) -> Result<Tested> {
        let kind = backend::chosen()?;
        let subject = Subject {
            library,
            limits,
            settings: driver_settings(self.spec, library, None),
            watched: Vec::new(),
            overcommits: false,
        };
        let pipe = || io::pipe().map_err(|cause| Error::system("make a pipe", cause));
        let (input, mut to_tester) = pipe()?;
        let (from_tester, output) = pipe()?;
        let is_manual = self.mode == Mode::Manual;
        let bad_input = Arc::new(Mutex::new(None));
        if is_manual {
            let bad_input = bad_input.clone();
            // Never joined: it may wait for a line that nobody is going to type.
            std::thread::spawn(move || *parallel::locked(&bad_input) = feed(io::stdin(), &mut to_tester).err());
        }
        let run = std::thread::scope(|scope| {
            scope.spawn(|| pass_on(from_tester, &show));
            let streams = [input.as_fd(), output.as_fd()];
            let run = if kind == BackendKind::InProcess {
                InProcess::new(subject).and_then(|backend| backend.run_tester(self.settings, streams, is_manual))
            } else {
                Tracing::new(subject).and_then(|backend| backend.run_tester(self.settings, streams, is_manual))
            };
            drop(output);
            run
        })?;
        sys::check_interrupt()?;
        if let Some(error) = parallel::locked(&bad_input).take() {
            return Err(error);
        }
        if let (Some(status), None) = (run.done, run.halt) {
            return Ok(Tested::Status(status));
        }
        let findings = Observed::new(self.spec, &limits, &run).judge(Baseline::None).findings;
        Ok(findings.into_iter().next().map_or(Tested::Status(1), Tested::CutShort))
    }
}

/// The names of the lab's arguments, in order.
fn parameters(spec: &Spec, mode: Mode) -> Vec<&'static str> {
    let mut names = if mode == Mode::Manual { vec!["heap"] } else { vec!["seed", "heap"] };
    if spec.signatures.bounded {
        names.extend(["min", "max"]);
    }
    names.push(if mode == Mode::Manual { "slots" } else { "requests" });
    if spec.locking() != Locking::None {
        names.push("threads");
    }
    names
}

fn pass_on(mut output: impl Read, show: &impl Fn(&str) -> bool) {
    let mut piece = vec![0; 1 << 16];
    while let Ok(length @ 1..) = output.read(&mut piece) {
        if !show(&text::printable(&String::from_utf8_lossy(&piece[..length]))) {
            break;
        }
    }
}

/// Passes on whole numbers as soon as each line is typed, and stops at anything else.
fn feed(input: impl Read, mut tester: impl Write) -> Result<()> {
    let mut input = BufReader::new(input);
    let mut decoder = encoding_rs::UTF_8.new_decoder();
    for number in 1.. {
        let fault = |problem: String| {
            Error::at_line(
                "standard input",
                number,
                problem,
                "the manual tester reads whole numbers between white space",
            )
        };
        let mut bytes = Vec::new();
        let Ok(length @ 1..) = input.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut bytes) else { break };
        if length as u64 == LONGEST_LINE {
            return Err(fault(format!("the line is over the limit of {}", text::bytes(LONGEST_LINE))));
        }
        let mut line = String::with_capacity(decoder.max_utf8_buffer_length(length).unwrap_or(0));
        // With that capacity it reads all of the bytes.
        let _ = decoder.decode_to_string(&bytes, &mut line, false);
        for word in line.trim_end_matches(text::END_OF_FILE).split_whitespace() {
            let Ok(value) = word.parse::<i32>() else {
                return Err(fault(format!("`{}` is not a whole number", text::shorten(&text::printable(word), 30))));
            };
            if writeln!(tester, "{value}").is_err() {
                return Ok(());
            }
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_passed_on_however_they_were_saved() {
        let utf16 = |order: fn(u16) -> [u8; 2]| "\u{feff}1 10\r\n3\r\n".encode_utf16().flat_map(order).collect();
        for saved in
            [b"1 10\n3".to_vec(), b"1\t10\r\n3\r\n\x1a".to_vec(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)]
        {
            let mut passed = Vec::new();
            feed(&saved[..], &mut passed).unwrap();
            assert_eq!(passed, b"1\n10\n3\n");
        }
        assert_eq!(
            feed(&b"1\nten"[..], io::sink()).unwrap_err().problem(),
            "standard input:2: `ten` is not a whole number"
        );
    }
}
