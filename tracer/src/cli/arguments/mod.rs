//! The command line. Scripts depend on these names.

mod grade;

pub use grade::Grade;

use crate::backend::Preference;
use crate::base::limits;
use crate::base::limits::Limit;
use crate::base::points::Points;
use crate::calls::Budget;
use crate::commands::tester::Mode;
use crate::report::Format;
use crate::results::Hints;
use clap::{Args, ColorChoice, Parser, Subcommand, ValueEnum};
use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

const EXIT_STATUSES: &str =
    "Exit status: 0 all passed, 1 the allocator failed, 2 wrong usage or input, 3 this machine cannot do the job.";
const TESTER_ARGUMENTS: &str = "The lab's arguments:
  auto, debug:  SEED HEAP REQUESTS; bounded: SEED HEAP MIN MAX REQUESTS; threaded: SEED HEAP REQUESTS THREADS
  manual:       HEAP SLOTS; bounded: HEAP MIN MAX SLOTS
";

/// Checks memory allocators: traces their calls and syscalls, finds memory bugs and explains them.
#[derive(Parser)]
#[command(
    name = "brkcheck",
    version,
    after_help = format!("{}\n\n{EXIT_STATUSES}", examples(&["check --allocator src/"]))
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// When to colour the output; NO_COLOR is honoured
    #[arg(long, global = true, value_name = "WHEN", default_value = "auto", display_order = 99)]
    pub color: ColorChoice,
}

#[derive(Subcommand)]
#[command(defer = true)]
pub enum Command {
    /// Run a suite, or single tests, and print the score
    #[command(after_help = examples(&[
        "check --allocator src/",
        "check -d 'test-realloc-*'",
        "check --allocator 123_456.zip --edition buddy",
    ]))]
    Check(Check),
    /// Try random call sequences and shrink what fails
    #[command(after_help = examples(&["fuzz --allocator src/ --runs 20000 --out failures"]))]
    Fuzz(Fuzz),
    /// Log or count any program's allocator calls and memory syscalls
    #[command(after_help = examples(&[
        "trace -- sort names.txt",
        "trace --count --expect 'brk<=2,mmap=0' -- ./server --self-test",
        "trace --count --record git.rep -- git status",
    ]))]
    Trace(Trace),
    /// Run traces on one allocator or several: safety, utilisation, speed and syscalls
    #[command(after_help = examples(&[
        "replay traces/ --allocator mm.c",
        "replay git.rep --allocator mine.so --allocator libjemalloc.so.2 --html replay.html",
    ]))]
    Replay(super::replay::Replay),
    /// Grade a whole class
    #[command(after_help = examples(&[
        "grade download.zip --out graded --gradebook worksheet.csv",
        "grade download.zip --out graded --gradebook worksheet.csv --late-penalty 10 --adjust appeals.csv",
        "grade class/ --out part1 --shard 1/2",
        "grade --merge part1 part2 --out graded",
    ]))]
    Grade(Grade),
    /// Tell whether an archive is named and laid out as the handout asks, and compiles
    #[command(after_help = examples(&["selfcheck A0123456X.zip"]))]
    Selfcheck(Selfcheck),
    /// Open a test in gdb at the first call that goes wrong
    #[command(after_help = examples(&["debug test-malloc-coalesce --allocator src/"]))]
    Debug(Debug),
    /// Run one of the mymalloc lab's testers, with the lab's arguments
    #[command(after_help = format!("{TESTER_ARGUMENTS}\n{}", examples(&["tester auto -- 1234 1024 10"])))]
    Tester(Tester),
    /// Write a suite's reference logs from a trusted allocator
    #[command(after_help = examples(&["bless --suite tests/ --allocator solution/ --dry-run"]))]
    Bless(Bless),
    /// Write a starter kit, the reference library, or an autograder bundle
    #[command(after_help = examples(&[
        "export --out homework",
        "export --edition mymalloc --out lab",
        "export --for gradescope --edition buddy --out bundle",
    ]))]
    Export(Export),
    /// List the specs, or print a spec or an edition to start a file from
    #[command(after_help = examples(&["specs", "specs osmem-24 > my-course.toml", "specs buddy > my-edition.toml"]))]
    Specs {
        /// The spec or edition to print
        name: Option<String>,
        /// The form of the output
        #[arg(long, value_enum, default_value_t)]
        format: Plain,
    },
    /// Say which backend this machine gets and why, and what to change
    #[command(after_help = examples(&["doctor"]))]
    Doctor {
        /// Also see whether this allocator can be used here
        #[arg(long, value_name = "PATH")]
        allocator: Option<PathBuf>,
        /// The backend to try
        #[arg(long, value_enum, default_value_t)]
        backend: Preference,
        /// The form of the output
        #[arg(long, value_enum, default_value_t)]
        format: Plain,
    },
    /// Print shell completions
    #[command(after_help = examples(&["completions bash > ~/.local/share/bash-completion/completions/brkcheck"]))]
    Completions { shell: clap_complete::Shell },
    /// Write the man pages
    #[command(after_help = examples(&["man --out ~/.local/share/man/man1"]))]
    Man {
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
    },
}

/// For commands that have no test results to give a platform.
#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum Plain {
    #[default]
    Text,
    Json,
}

#[derive(Args, Clone)]
pub struct Target {
    /// A .so, a source file, a folder or an archive
    /// [default: $SRC_PATH, else the submission around this folder, else the reference]
    #[arg(long, value_name = "PATH")]
    pub allocator: Option<PathBuf>,
    /// A spec's name or file [default: told from the allocator]
    #[arg(long, value_name = "NAME|FILE.toml")]
    pub spec: Option<PathBuf>,
}

#[derive(Args, Clone, Default)]
pub struct Tests {
    /// A folder with ref/*.ref and, if it has them, snippets/*.c and spec.toml
    #[arg(long, value_name = "DIR")]
    pub suite: Option<PathBuf>,
    /// Check all of a handout's parts: buddy, best-fit, first-fit, mymalloc or an edition file
    #[arg(long, value_name = "NAME|FILE.toml", conflicts_with_all = ["spec", "suite"])]
    pub edition: Option<PathBuf>,
}

#[derive(Args, Clone, Debug)]
pub struct Scoring {
    /// Show diffs and skip the slower checks
    #[arg(short, long)]
    pub diff: bool,
    /// Show diffs and leaks
    #[arg(short, long)]
    pub memcheck: bool,
    /// Warnings fail their test too
    #[arg(long)]
    pub strict: bool,
    /// Score by log comparison alone, as the course's checker does; other findings are still shown
    #[arg(long, conflicts_with = "strict")]
    pub logs_only: bool,
    /// Add the style grade
    #[arg(long)]
    pub style: bool,
    /// Give everyone a test or a rule: NAME, PART/NAME, or a pattern of tests such as 'test-calloc-*'; repeatable
    #[arg(long, value_name = "NAME")]
    pub waive: Vec<String>,
    /// Take these points, once, for a memory bug on ordinary calls that cost nothing
    #[arg(long, value_name = "POINTS", value_parser = points, allow_negative_numbers = true)]
    pub memory_bug_penalty: Option<Points>,
    /// How much an explanation gives away
    #[arg(long, value_enum, default_value_t)]
    pub hints: Hints,
    /// Try twenty times as long to find an edit that mends a failure
    #[arg(long)]
    pub search_edits: bool,
}

#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Resources")]
pub struct Resources {
    /// Tests to run at once [default: all cores]
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub jobs: Option<u16>,
    /// The limit for one test, not counting waits for a busy processor [default: 2]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    pub timeout: Option<Duration>,
    /// Change a limit: memory, output, log, processes, files, build-time, build-memory or build-output
    #[arg(long, value_name = "NAME=N", value_parser = limits::parse_setting)]
    pub limit: Vec<(Limit, u64)>,
    /// How syscalls are watched; auto takes ptrace where it works
    #[arg(long, value_enum, default_value_t)]
    pub backend: Preference,
}

#[derive(Args)]
pub struct Check {
    /// Tests by name, path or pattern, or calls such as 'a = os_malloc(8); os_free(a)' [default: all]
    #[arg(value_name = "TEST")]
    pub names: Vec<String>,
    #[command(flatten)]
    pub target: Target,
    #[command(flatten)]
    pub tests: Tests,
    /// A .rep file or a folder of them, in place of the handout's or the generated traces; repeatable
    #[arg(long, value_name = "PATH", conflicts_with = "edition")]
    pub traces: Vec<PathBuf>,
    /// Show each test's log, and no score
    #[arg(short, long)]
    pub verbose: bool,
    #[command(flatten)]
    pub scoring: Scoring,
    /// Show each test's syscall counts beside the expected ones
    #[arg(long)]
    pub count: bool,
    /// Only this format goes to standard output
    #[arg(long, value_enum, default_value_t)]
    pub format: Format,
    /// Also write a report with a timeline of the heap
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
    /// Check again whenever a source is saved
    #[arg(long, conflicts_with_all = ["format", "list", "verbose"])]
    pub watch: bool,
    /// List the tests with their points and rules, and run none
    #[arg(long, conflicts_with = "format")]
    pub list: bool,
    #[command(flatten)]
    pub resources: Resources,
}

#[derive(Args)]
pub struct Fuzz {
    #[command(flatten)]
    pub target: Target,
    /// The same seed gives the same sequences
    #[arg(long, value_name = "N", default_value_t = crate::trial::SEED)]
    pub seed: u64,
    /// How many sequences to try
    #[arg(long, value_name = "N", default_value_t = 10_000, value_parser = clap::value_parser!(u64).range(1..1 << 48))]
    pub runs: u64,
    /// Where to save each failure as a C file
    #[arg(long, value_name = "DIR", default_value = "brkcheck-failures")]
    pub out: PathBuf,
    /// Also try overflowing and impossible sizes, and fail on warnings
    #[arg(long)]
    pub strict: bool,
    /// How much an explanation gives away
    #[arg(long, value_enum, default_value_t)]
    pub hints: Hints,
    /// Also write a report in which each failure can be stepped through
    #[arg(long, value_name = "FILE", conflicts_with = "list")]
    pub html: Option<PathBuf>,
    /// Try twenty times as long to find an edit that mends a failure
    #[arg(long)]
    pub search_edits: bool,
    /// Print the sequences, one to a line, and run none
    #[arg(long, conflicts_with = "format")]
    pub list: bool,
    /// The form of the output
    #[arg(long, value_enum, default_value_t)]
    pub format: Plain,
    #[command(flatten)]
    pub resources: Resources,
}

#[derive(Args)]
pub struct Trace {
    /// A library to preload, such as jemalloc, or an allocator's sources
    #[arg(long, value_name = "PATH")]
    pub allocator: Option<PathBuf>,
    /// Follow this spec's functions too; those of the built-in specs and libc's always are
    #[arg(long, value_name = "NAME|FILE.toml")]
    pub spec: Option<PathBuf>,
    /// Give a table of counts in place of the log
    #[arg(long)]
    pub count: bool,
    /// Exit with 1 unless the syscalls inside allocator calls meet these rules, such as 'brk<=2,mmap=0';
    /// with 3 if the calls cannot be seen
    #[arg(long, value_name = "RULES")]
    pub expect: Option<Budget>,
    /// Write here, and not to standard error
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Also save the calls as a trace for `brkcheck replay`
    #[arg(long, value_name = "FILE.rep")]
    pub record: Option<PathBuf>,
    /// JSON gives the counts
    #[arg(long, value_enum, default_value_t)]
    pub format: Plain,
    /// End the program after this long [default: never]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    pub timeout: Option<Duration>,
    /// The program and its arguments
    #[arg(required = true, trailing_var_arg = true, value_name = "PROGRAM")]
    pub program: Vec<OsString>,
}

#[derive(Args)]
pub struct Selfcheck {
    /// The archive that you will hand in
    pub archive: PathBuf,
    /// The handout: osmem, buddy, best-fit, first-fit, mymalloc or an edition file [default: told from the files]
    #[arg(long, value_name = "NAME|FILE.toml")]
    pub edition: Option<PathBuf>,
    /// Or one of the handout's specs
    #[arg(long, value_name = "NAME", conflicts_with = "edition")]
    pub spec: Option<String>,
    /// The form of the output
    #[arg(long, value_enum, default_value_t)]
    pub format: Plain,
    #[command(flatten)]
    pub resources: Resources,
}

#[derive(Args)]
pub struct Debug {
    /// A test by name or path
    pub test: String,
    #[command(flatten)]
    pub target: Target,
    #[command(flatten)]
    pub tests: Tests,
    /// How much the explanation gives away; with full, gdb also breaks at the first suspect
    #[arg(long, value_enum, default_value_t)]
    pub hints: Hints,
    /// More arguments for gdb
    #[arg(last = true, value_name = "GDB_ARGS")]
    pub gdb: Vec<OsString>,
    #[command(flatten)]
    pub resources: Resources,
}

#[derive(Args)]
pub struct Tester {
    pub mode: Mode,
    #[command(flatten)]
    pub target: Target,
    /// The lab's arguments
    #[arg(value_name = "ARGS", allow_negative_numbers = true)]
    pub arguments: Vec<String>,
    #[command(flatten)]
    pub resources: Resources,
}

#[derive(Args)]
pub struct Bless {
    /// Tests by name or pattern [default: all]
    #[arg(value_name = "TEST")]
    pub names: Vec<String>,
    /// The folder whose ref/*.ref to write
    #[arg(long, value_name = "DIR")]
    pub suite: PathBuf,
    /// The trusted allocator [default: the built-in reference]
    #[arg(long, value_name = "PATH")]
    pub allocator: Option<PathBuf>,
    /// A spec's name or file [default: the suite's spec.toml, else told from the allocator]
    #[arg(long, value_name = "NAME|FILE.toml")]
    pub spec: Option<PathBuf>,
    /// Show what would change, write nothing, and exit with 1 if anything would
    #[arg(short = 'n', long)]
    pub dry_run: bool,
    #[command(flatten)]
    pub resources: Resources,
}

#[derive(Clone, Copy, Default, ValueEnum)]
pub enum Audience {
    /// A starter kit: stubs, headers, tests, a Makefile and VS Code settings
    #[default]
    Student,
    /// The reference library and its headers
    Library,
    /// autograder.zip
    Gradescope,
    /// autograde.tar and autograde-Makefile
    Autolab,
}

#[derive(Args)]
pub struct Export {
    /// The folder to write to; no file in it is replaced
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// Who it is for
    #[arg(long = "for", value_enum, default_value_t)]
    pub audience: Audience,
    /// A spec's name or file [default: osmem]
    #[arg(long, value_name = "NAME|FILE.toml")]
    pub spec: Option<PathBuf>,
    #[command(flatten)]
    pub tests: Tests,
    /// The brkcheck to bundle, such as a release's for the platform's processor [default: this one]
    #[arg(long, value_name = "FILE", help_heading = "For autograders")]
    pub binary: Option<PathBuf>,
    #[command(flatten, next_help_heading = "For autograders")]
    pub scoring: Scoring,
    #[command(flatten)]
    pub resources: Resources,
}

fn examples(commands: &[&str]) -> String {
    let lines: String = commands.iter().map(|command| format!("\n  brkcheck {command}")).collect();
    format!("Example{}:{lines}", if commands.len() > 1 { "s" } else { "" })
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse::<f64>().ok().filter(|seconds| (0.01..=1e7).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("give a number of seconds, from 0.01 to 10000000")
}

fn points(text: &str) -> Result<Points, &'static str> {
    Points::from_number(text.parse().map_err(|_| "give a number of points, such as 5 or 2.5")?)
}
