//! Tries random sequences, and shrinks each distinct failure.

mod generate;
mod shrink;

pub use generate::generate;
pub use shrink::failure as shrink_failure;

use crate::check::Trial;
use crate::error::Result;
use crate::judge::Standard;
use crate::parallel::locked;
use crate::results::Kind;
use crate::run::{Job, Lab};
use crate::trace::Sequence;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

/// A run stops once this many sequences have hung or passed a limit, since each is slow.
const MOST_SLOW: usize = 3;

pub struct Campaign {
    pub seed: u64,
    pub runs: u64,
    /// The most failures to shrink and report.
    pub most_failures: usize,
    /// The time that the sequences may use together.
    pub allowed: Duration,
}

pub struct Outcome {
    /// The sequences really run.
    pub runs: u64,
    /// The allowed time ran out first.
    pub too_slow: bool,
    /// Each with its failure as the first finding.
    pub failures: Vec<Trial>,
}

#[derive(Default)]
struct Tally {
    /// The first sequence that showed each mistake.
    first: BTreeMap<(Kind, String), u64>,
    slow: BTreeSet<u64>,
}

/// The result depends on the seed alone: every sequence is made from its own
/// number, and of those that fail alike the lowest is kept.
pub fn run(lab: &Lab, campaign: &Campaign, progress: &(dyn Fn() + Sync)) -> Result<Outcome> {
    let empty = lab.one(|worker| Trial::of_sequence(worker, Sequence::default(), Standard::Model))?;
    if empty.verdict.findings.iter().any(|finding| finding.is_error()) {
        return Ok(Outcome { runs: 0, too_slow: false, failures: vec![empty.explained(lab, None)] });
    }
    let policy = lab.spec.policy_for(empty.run.header);
    let sequence = |number| generate(lab.spec, policy, campaign.seed, number);
    let (end, tally) = (AtomicU64::new(campaign.runs), Mutex::new(Tally::default()));
    let finished = lab.each(&end, campaign.allowed, |worker, number| {
        let trial = Trial::of_job(worker, &Job::quick(&sequence(number)), Standard::Model)?;
        for finding in trial.verdict.findings.iter().filter(|finding| finding.is_error()) {
            let mut tally = locked(&tally);
            let place =
                trial.run.crash.as_ref().and_then(|crash| crash.frames.first()).filter(|_| finding.kind == Kind::Crash);
            let first = tally
                .first
                .entry((finding.kind, format!("{} {place:?}", finding.explanation.mistake)))
                .or_insert(number);
            *first = number.min(*first);
            if matches!(finding.kind, Kind::Timeout | Kind::Limit) {
                tally.slow.insert(number);
                tally.slow.iter().nth(MOST_SLOW - 1).into_iter().for_each(|last| _ = end.fetch_min(last + 1, Relaxed));
            }
        }
        progress();
        Ok(())
    })?;

    let runs = end.load(Relaxed);
    let mut found: Vec<_> = std::mem::take(&mut locked(&tally).first)
        .into_iter()
        .map(|((kind, _), number)| (number, kind))
        .filter(|(number, _)| *number < runs)
        .collect();
    found.sort_unstable();
    // Every kind gets its turn before any gets a second.
    let rank = |place: usize| found[..place].iter().filter(|(_, kind)| *kind == found[place].1).count();
    let mut order: Vec<_> = (0..found.len()).collect();
    order.sort_by_key(|&place| (rank(place), found[place].1));
    let chosen: Vec<_> = order.into_iter().take(campaign.most_failures).map(|place| found[place]).collect();

    let mut failures = lab
        .map(&chosen, |worker, &(number, kind)| shrink::failure(worker, sequence(number), kind))?
        .into_iter()
        .flatten()
        .collect::<Vec<_>>();
    failures.sort_by_key(|trial| (!trial.verdict.findings[0].kind.is_memory_bug(), trial.log.entries.len()));
    let mut failures: Vec<_> = failures.into_iter().map(|trial| trial.explained(lab, None)).collect();
    let mut seen = BTreeSet::new();
    failures.retain(|trial| seen.insert(trial.verdict.findings[0].explanation.mistake.clone()));
    Ok(Outcome { runs, too_slow: !finished, failures })
}
