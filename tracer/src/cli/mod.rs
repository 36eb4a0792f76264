//! From arguments to jobs, and from their results to the terminal.

mod arguments;
mod check;
mod choose;
mod debug;
mod fuzz;
mod grade;
mod staff;
mod terminal;
mod tools;
mod trace;
mod watch;

pub use terminal::complain;

use crate::error::Result;
use crate::sys;
use arguments::{Cli, Command};
use clap::Parser;
use std::process::ExitCode;
use terminal::Terminal;

/// 0 if everything asked for passed, else 1.
fn status(passed: bool) -> ExitCode {
    ExitCode::from(u8::from(!passed))
}

pub fn run() -> Result<ExitCode> {
    let cli = Cli::parse();
    let terminal = &Terminal::new(cli.color);
    // A traced program inherits our signal handling, so `trace` sees to its own.
    if !matches!(cli.command, Command::Trace(_)) {
        sys::catch_interrupts();
    }
    let outcome = match cli.command {
        Command::Check(arguments) if arguments.watch => watch::run(&arguments, terminal),
        Command::Check(arguments) => check::run(&arguments, terminal),
        Command::Fuzz(arguments) => fuzz::run(&arguments, terminal),
        Command::Trace(arguments) => trace::run(arguments),
        Command::Grade(arguments) => grade::run(&arguments, terminal),
        Command::Debug(arguments) => debug::run(&arguments, terminal),
        Command::Bless(arguments) => staff::bless(&arguments, terminal),
        Command::Export(arguments) => staff::export(&arguments, terminal),
        Command::Selfcheck(arguments) => tools::selfcheck(&arguments, terminal),
        Command::Tester(arguments) => tools::tester(&arguments, terminal),
        Command::Specs { name, format } => tools::specs(name.as_deref(), format, terminal),
        Command::Doctor { allocator } => tools::doctor(allocator.as_deref(), terminal),
        Command::Completions { shell } => tools::completions(shell, terminal),
        Command::Man { out } => tools::man(&out),
    };
    sys::check_interrupt().and(outcome)
}
