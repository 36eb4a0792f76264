//! From arguments to jobs, and from their results to the terminal. There is a file for each command.
//! `arguments` has the command line, `options` adds those of a file, `choose` has the defaults, and `terminal` is
//! the only place that prints.

mod arguments;
mod bless;
mod check;
mod choose;
mod debug;
mod doctor;
mod export;
mod fuzz;
mod grade;
mod manual;
mod options;
mod page;
mod replay;
mod selfcheck;
mod specs;
mod terminal;
mod tester;
mod trace;
mod usage;
mod watch;

pub use terminal::complain;

use crate::backend::{self, Preference};
use crate::base::error::Result;
use crate::sys;
use arguments::Command;
use std::process::ExitCode;
use terminal::Terminal;

/// 0 if everything asked for passed, else 1.
fn status(passed: bool) -> ExitCode {
    ExitCode::from(u8::from(!passed))
}

/// The backend that a command's options ask for.
fn preference(command: &Command) -> Preference {
    match command {
        Command::Check(arguments) => arguments.resources.backend,
        Command::Fuzz(arguments) => arguments.resources.backend,
        Command::Replay(arguments) => arguments.resources.backend,
        Command::Grade(arguments) => arguments.resources.backend,
        Command::Debug(arguments) => arguments.resources.backend,
        Command::Bless(arguments) => arguments.resources.backend,
        Command::Selfcheck(arguments) => arguments.resources.backend,
        Command::Tester(arguments) => arguments.resources.backend,
        Command::Doctor { backend, .. } => *backend,
        // An export passes the option on to another machine.
        Command::Export(_) => Preference::Auto,
        Command::Trace(_) | Command::Specs { .. } | Command::Completions { .. } | Command::Man { .. } => {
            Preference::Auto
        }
    }
}

pub fn run() -> Result<ExitCode> {
    let cli = usage::parse()?;
    let terminal = &Terminal::new(cli.color);
    // A traced program inherits our signal handling, so `trace` sees to its own.
    if !matches!(cli.command, Command::Trace(_)) {
        sys::catch_interrupts();
    }
    backend::prefer(preference(&cli.command));
    let outcome = match cli.command {
        Command::Check(arguments) if arguments.watch => watch::run(&arguments, terminal),
        Command::Check(arguments) => check::run(&arguments, terminal),
        Command::Fuzz(arguments) => fuzz::run(&arguments, terminal),
        Command::Trace(arguments) => trace::run(arguments),
        Command::Replay(arguments) => replay::run(&arguments, terminal),
        Command::Grade(arguments) => grade::run(&arguments, terminal),
        Command::Debug(arguments) => debug::run(&arguments, terminal),
        Command::Bless(arguments) => bless::run(&arguments, terminal),
        Command::Export(arguments) => export::run(&arguments, terminal),
        Command::Selfcheck(arguments) => selfcheck::run(&arguments, terminal),
        Command::Tester(arguments) => tester::run(&arguments, terminal),
        Command::Specs { name, format } => specs::run(name.as_deref(), format, terminal),
        Command::Doctor { allocator, format, .. } => doctor::run(allocator.as_deref(), format, terminal),
        Command::Completions { shell } => manual::completions(shell, terminal),
        Command::Man { out } => manual::man(&out),
    };
    sys::check_interrupt()?;
    outcome
}
