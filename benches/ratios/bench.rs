//! Runs and times commands, in a temporary folder and on one processor.

use nix::sched::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};
use nix::unistd::Pid;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

pub const BRKCHECK: &str = env!("CARGO_BIN_EXE_brkcheck");
/// For a race whose rounds need no preparation.
pub const NOTHING: &str = ":";
pub const STRICT_GCC: &str = "gcc -O2 -Wall -Wextra -Werror";
const THIS_THREAD: Pid = Pid::from_raw(0);

/// Commands that are timed as one, each after the other.
pub type Work = Vec<Command>;

pub struct Bench {
    folder: tempfile::TempDir,
    every_processor: CpuSet,
    one_processor: CpuSet,
}

impl Bench {
    /// Keeps this thread, and so all that it starts, to one processor.
    pub fn new() -> Self {
        let every_processor = sched_getaffinity(THIS_THREAD).expect("the processors can be listed");
        let mut one_processor = CpuSet::new();
        one_processor.set(sched_getcpu().expect("this runs on a processor")).expect("a set can hold it");
        keep_to(&one_processor);
        Self { folder: tempfile::tempdir().expect("there is a temporary folder"), every_processor, one_processor }
    }

    pub fn on_every_processor<R>(&self, measure: impl FnOnce() -> R) -> R {
        keep_to(&self.every_processor);
        let result = measure();
        keep_to(&self.one_processor);
        result
    }

    /// A program and its arguments, with spaces between them. No shell is started.
    pub fn command(&self, line: &str) -> Command {
        let (program, arguments) = line.split_once(' ').unwrap_or((line, ""));
        self.program(if program == "brkcheck" { BRKCHECK } else { program }, arguments)
    }

    pub fn program(&self, program: impl AsRef<OsStr>, arguments: &str) -> Command {
        let mut command = Command::new(program);
        command.args(arguments.split_whitespace()).current_dir(self.folder.path());
        command.env("BRKCHECK_CACHE", self.folder.path().join("cache"));
        command.env_remove("SRC_PATH").env_remove("LD_LIBRARY_PATH");
        command
    }

    /// A shell script, in which `$B` is brkcheck and `$REPO` the repository.
    pub fn script(&self, script: &str) -> Command {
        let mut command = self.program("sh", "-ec");
        command.arg(script).env("B", BRKCHECK).env("REPO", env!("CARGO_MANIFEST_DIR"));
        command
    }

    /// Runs a script that is not timed, and gives its output.
    pub fn prepare(&self, script: &str) -> String {
        let output = self.script(script).output().expect("sh runs");
        assert!(output.status.success(), "{script}\n{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8_lossy(&output.stdout).into_owned()
    }

    /// The most bytes that a command, or any process that it started, had in memory.
    pub fn peak_memory(&self, line: &str) -> f64 {
        let kibibytes = self.prepare(&format!("/usr/bin/time -f %M -o peak {line} >/dev/null; cat peak"));
        1024.0 * kibibytes.trim().parse::<f64>().expect("a number")
    }

    /// Gives each rival's median seconds. They take turns, so that a change in the load falls on all alike.
    pub fn race<const N: usize>(&self, rounds: usize, before_each_round: &str, mut rivals: [Work; N]) -> [f64; N] {
        let mut times = [const { Vec::new() }; N];
        for _ in 0..rounds {
            self.prepare(before_each_round);
            for (work, times) in rivals.iter_mut().zip(&mut times) {
                times.push(seconds(work));
            }
        }
        times.map(median)
    }
}

/// The binary that `make check` runs. Cargo builds it beside the one that is measured.
pub fn dev_binary() -> PathBuf {
    let path = Path::new(BRKCHECK).with_file_name("../debug/brkcheck");
    assert!(path.exists(), "{} is not built; run `make bench`, which builds it", path.display());
    path
}

pub fn median(mut times: Vec<f64>) -> f64 {
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

fn seconds(work: &mut Work) -> f64 {
    let start = Instant::now();
    for command in work {
        match command.stdout(Stdio::null()).stderr(Stdio::null()).status() {
            Ok(status) => assert!(status.success(), "{command:?} ended with {status}"),
            Err(error) => panic!("cannot run {command:?} ({error}); are ltrace and strace installed?"),
        }
    }
    start.elapsed().as_secs_f64()
}

fn keep_to(processors: &CpuSet) {
    sched_setaffinity(THIS_THREAD, processors).expect("a thread may choose its processors");
}
