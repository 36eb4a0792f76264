//! The options of `grade`, which are also the keys of its file of options.

use super::{Plain, Resources, Scoring, Tests, points};
use crate::base::points::Points;
use clap::Args;
use std::path::PathBuf;

#[derive(Args)]
pub struct Grade {
    /// A folder of folders or archives, or a Moodle or Canvas download
    #[arg(required_unless_present = "merge")]
    pub path: Option<PathBuf>,
    /// Where to write grades.csv, results.json, index.html and the reports
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// A spec's name or file [default: told from the submissions]
    #[arg(long, value_name = "NAME|FILE.toml")]
    pub spec: Option<PathBuf>,
    #[command(flatten)]
    pub tests: Tests,
    #[command(flatten)]
    pub scoring: Scoring,
    /// A downloaded Moodle worksheet or Canvas gradebook; a filled copy goes to --out
    #[arg(long, value_name = "FILE.csv")]
    pub gradebook: Option<PathBuf>,
    /// The gradebook's column for the grade [default: Grade, or Canvas's only assignment]
    #[arg(long, value_name = "HEADER", requires = "gradebook", conflicts_with = "shard")]
    pub column: Option<String>,
    /// Scale the gradebook's grades to its own maximum
    #[arg(long, requires = "gradebook", conflicts_with = "shard")]
    pub scale: bool,
    /// Also replace the grades in the gradebook that brkcheck did not write
    #[arg(long, requires = "gradebook", conflicts_with = "shard")]
    pub replace_grades: bool,
    /// Add points to scores, with reasons that the reports show: a CSV file with student,points,reason
    #[arg(long, value_name = "FILE.csv", conflicts_with = "shard")]
    pub adjust: Option<PathBuf>,
    /// Take this share of the score earned for each day begun that Moodle's worksheet calls late, and list whom Canvas does
    #[arg(long, value_name = "PERCENT", value_parser = percent, allow_negative_numbers = true, conflicts_with = "shard")]
    pub late_penalty: Option<Points>,
    /// The code that students started from, which is nobody's copy: a folder, an archive or a source
    #[arg(long, value_name = "PATH")]
    pub starter: Option<PathBuf>,
    /// Write each student's own sources, and the starter code apart, to sources/ in --out, for JPlag or MOSS
    #[arg(long)]
    pub sources: bool,
    /// A file of these options; the command line wins [default: brkcheck.toml beside the class]
    #[arg(long, value_name = "FILE.toml")]
    pub options: Option<PathBuf>,
    /// Grade only the K-th of N equal parts of the class
    #[arg(long, value_name = "K/N", value_parser = shard, conflicts_with = "gradebook")]
    pub shard: Option<(usize, usize)>,
    /// Combine the --out folders of shards, and grade nothing
    #[arg(long, value_name = "DIR", num_args = 1.., conflicts_with_all = ["path", "shard"])]
    pub merge: Vec<PathBuf>,
    /// Grade even where neither ptrace nor seccomp can hold the submissions in
    #[arg(long)]
    pub allow_unsandboxed: bool,
    /// JSON prints results.json as well
    #[arg(long, value_enum, default_value_t)]
    pub format: Plain,
    #[command(flatten)]
    pub resources: Resources,
}

fn percent(text: &str) -> Result<Points, &'static str> {
    let percent = points(text.trim_end_matches(['%', ' '])).ok().filter(|&percent| percent <= Points::whole(100));
    percent.ok_or("give a percentage from 0 to 100, such as 10 or 2.5")
}

fn shard(text: &str) -> Result<(usize, usize), &'static str> {
    let numbers = text.split_once('/').and_then(|(part, parts)| Some((part.parse().ok()?, parts.parse().ok()?)));
    numbers.filter(|(part, parts)| (1..=*parts).contains(part)).ok_or("write it as K/N, with K from 1 to N")
}
