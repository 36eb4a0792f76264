//! Standard output and standard error.

use crate::base::error::{Error, Result};
use crate::base::text::printable;
use crate::commands::doctor;
use crate::report::Paint;
use clap::ColorChoice;
use indicatif::{ProgressBar, ProgressStyle};
use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;
use std::sync::Mutex;
use std::time::{Duration, Instant};

/// Where no bar can be drawn, a long run writes a line this often.
const PROGRESS_INTERVAL: Duration = Duration::from_secs(3);

pub struct Terminal {
    pub out: Paint,
    pub err: Paint,
}

pub struct Progress {
    bar: ProgressBar,
    noun: &'static str,
    last_line: Mutex<Instant>,
}

/// With standard error closed there is nobody left to tell.
pub fn write_error(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

pub fn complain(level: &str, message: &str) {
    write_error(&format!("{level}: {}\n", printable(message)));
}

/// Says what is weaker on this machine. Each command that runs submitted code calls it once.
pub fn warn_of_missing_layers() {
    for weakness in doctor::weaknesses() {
        complain("warning", &weakness);
    }
}

impl Terminal {
    pub fn new(choice: ColorChoice) -> Self {
        let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty());
        let wanted = |is_terminal: bool| match choice {
            ColorChoice::Auto if variable("NO_COLOR").is_some() => false,
            ColorChoice::Auto => is_terminal || variable("CLICOLOR_FORCE").is_some_and(|value| value != "0"),
            _ => choice == ColorChoice::Always,
        };
        colored::control::set_override(true);
        Self { out: Paint(wanted(io::stdout().is_terminal())), err: Paint(wanted(io::stderr().is_terminal())) }
    }

    /// Gives whether anyone is still reading. A closed pipe is no error.
    pub fn try_print(&self, text: &str) -> Result<bool> {
        let mut out = io::stdout().lock();
        match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
            Ok(()) => Ok(true),
            Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => Ok(false),
            Err(cause) => Err(Error::writing("standard output".as_ref(), &cause)),
        }
    }

    pub fn print(&self, text: &str) -> Result<()> {
        self.try_print(text)?;
        Ok(())
    }

    /// Prints a command's last words, and gives its exit status.
    pub fn conclude(&self, text: &str, passed: bool) -> Result<ExitCode> {
        self.print(text)?;
        Ok(ExitCode::from(u8::from(!passed)))
    }
}

impl Progress {
    pub fn new(length: u64, noun: &'static str) -> Self {
        let style = ProgressStyle::with_template(&format!("{{bar:40}} {{pos}}/{{len}} {noun}, {{eta}} left"))
            .expect("the template is valid");
        Self { bar: ProgressBar::new(length).with_style(style), noun, last_line: Mutex::new(Instant::now()) }
    }

    pub fn step(&self) {
        self.bar.inc(1);
        if self.bar.is_hidden()
            && let Ok(mut last) = self.last_line.try_lock()
            && last.elapsed() > PROGRESS_INTERVAL
        {
            *last = Instant::now();
            write_error(&format!("{} of {} {}\n", self.bar.position(), self.bar.length().unwrap_or(0), self.noun));
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
