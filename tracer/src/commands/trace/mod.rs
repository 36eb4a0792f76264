//! `brkcheck trace`: follows any program, with all of its threads and children.
//! It is the user's own, so nothing is confined and nothing is steered.
//!
//! `follower` answers each ptrace stop. As the loader maps a library, `catalogue` finds the `functions` in it, and
//! `probe` redirects them, by syscalls that `remote` has the program make. Each address `space` then reads its calls
//! from one of the `rings`, and passes them to the `sink`: the log, the `meter` and the `recording`. `unseen` says what
//! was missed.

mod catalogue;
mod follower;
mod functions;
mod meter;
mod probe;
mod recording;
mod remote;
mod rings;
mod sink;
mod space;
mod unseen;

pub use functions::Functions;
pub use recording::Recording;

use crate::base::error::{Error, Result};
use crate::calls::Budget;
use crate::results::Followed;
use crate::sys::syscall::memory_numbers;
use crate::sys::{Command, Filter, Session, Supervisor, check_ptrace, find_program};
use catalogue::Catalogue;
use follower::Follower;
use rings::Rings;
use sink::Sink;
use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::io::Write;
use std::path::PathBuf;
use std::time::Duration;

const CHECK_THE_PROGRAM: &str = "check its name and that it is executable; one in this folder needs ./ in front";

pub struct Program<'a> {
    path: PathBuf,
    /// Its name and its arguments.
    words: &'a [OsString],
}

pub struct Setup<'a> {
    pub program: Program<'a>,
    /// The path of a library.
    pub preload: Option<&'a str>,
    pub functions: &'a Functions,
    pub budget: &'a Budget,
    pub timeout: Option<Duration>,
    /// Where the log goes, if one is wanted.
    pub log: Option<&'a mut dyn Write>,
    pub recording: Option<&'a mut Recording>,
}

impl<'a> Program<'a> {
    pub fn find(words: &'a [OsString]) -> Result<Self> {
        let not_found = || Error::input(format!("cannot find the program `{}`", words[0].display()), CHECK_THE_PROGRAM);
        Ok(Self { path: find_program(&words[0]).ok_or_else(not_found)?, words })
    }
}

/// Our own, with the library in front of any others that are preloaded.
fn environment(preload: Option<&str>) -> Vec<OsString> {
    let mut variables: BTreeMap<_, _> = std::env::vars_os().collect();
    if let Some(library) = preload {
        let mut libraries = vec![OsString::from(library)];
        libraries.extend(variables.remove(OsStr::new("LD_PRELOAD")));
        variables.insert("LD_PRELOAD".into(), libraries.join(OsStr::new(":")));
    }
    variables.into_iter().map(|(name, value)| [name, value].join(OsStr::new("="))).collect()
}

pub fn run(Setup { program, preload, functions, budget, timeout, log, recording }: Setup) -> Result<Followed> {
    let rings = Rings::new()?;
    let filter = Filter::stop_only(&memory_numbers());
    let command = Command {
        program: program.path.as_os_str(),
        arguments: program.words.to_vec(),
        environment: environment(preload),
        confinement: None,
    };
    let mut session = Session::spawn(&command, Some(&filter))?;
    let supervisor = Supervisor::start(session.root, timeout)?;
    let mut catalogue = Catalogue::new(functions);
    let preloaded = preload.and_then(|path| catalogue.file(path));
    let mut sink = Sink::new(functions, budget, log, recording);

    let (exit, unseen) = Follower::new(&mut session, &supervisor, &rings, catalogue, &mut sink).follow();
    check_ptrace()?;
    if let Some(cause) = session.start_failure() {
        return Err(Error::input(format!("cannot run `{}`: {cause}", program.words[0].display()), CHECK_THE_PROGRAM));
    }
    let (meter, write_error) = sink.finish(&exit.end());
    let budget = meter.verdict(unseen::blindness(&meter.usage, &unseen, preloaded.as_deref()));
    Ok(Followed { exit, cut_short: supervisor.cut_short(), usage: meter.usage, unseen, budget, write_error })
}
