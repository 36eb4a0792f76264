//! A campaign that is steered by coverage. It runs a copy of the allocator that tells where it goes, keeps each
//! sequence that gets somewhere new in a `corpus`, and lets `vary` make more of them.
//!
//! It goes in rounds. A round's sequences come from their numbers and the corpus as the round found it, and what they
//! add is taken in by number, so the result does not depend on the threads.

mod corpus;
mod vary;

use super::campaign::{BATCH, Found, shortest, worth_showing};
use super::failure_index::FailureIndex;
use super::generate::Generator;
use super::{Campaign, Harness, Lodging, Trial, Worker, generate};
use crate::backend::Job;
use crate::base::error::Result;
use crate::calls::coverage::Coverage;
use crate::calls::{Observation, Sequence};
use crate::judge::Baseline;
use crate::sys::parallel::locked;
use corpus::Corpus;
use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use vary::Aim;

/// Besides its aims, a round has an eighth of the runs so far, within these bounds. Short ones learn sooner, and long
/// ones start fewer processes.
const SHORTEST_ROUND: u64 = 128;
const LONGEST_ROUND: u64 = 4096;

/// The steered part of a campaign.
struct Steering<'a> {
    /// Holds the copy that tells where it goes.
    scout: &'a Harness<'a>,
    seed: u64,
    header: Option<u64>,
    corpus: Corpus,
    /// The numbers of the first round's start and of the last one's end. A round may lower the second.
    first: u64,
    end: AtomicU64,
    index: Mutex<FailureIndex>,
    /// Those that the index names, by number.
    failed: BTreeMap<u64, Sequence>,
}

/// A run that is worth keeping.
enum Find {
    Failure(Sequence),
    News(Sequence, Coverage),
}

impl Campaign {
    /// Runs the first half as [`Self::run`] does, and steers the second. Only what fails on the allocator as it was
    /// built is reported, so `scout` has no say in a verdict.
    pub fn run_steered(&self, harness: &Harness, scout: &Harness, progress: &(dyn Fn() + Sync)) -> Result<Found> {
        let empty = scout.one(|worker| Trial::of_sequence(worker, Sequence::default(), Baseline::Model))?;
        if empty.first_error().is_some() {
            return self.run(harness, progress);
        }
        let half = self.runs.div_ceil(2);
        let mut found = Campaign { runs: half, ..*self }.run(harness, progress)?;
        if found.runs < half {
            return Ok(found);
        }

        let mut steering = Steering {
            scout,
            seed: self.seed,
            header: empty.run.header,
            corpus: Corpus::default(),
            first: half,
            end: AtomicU64::new(self.runs),
            index: Mutex::default(),
            failed: BTreeMap::new(),
        };
        let runs = steering.run(progress)?;
        let mut chosen = locked(&steering.index).failing(runs);
        chosen.truncate(self.most_failures);
        let sequence = |number| steering.failed[&number].clone();
        let shrunk = harness.map(&chosen, |worker, failing| shortest(worker, failing, &sequence))?;
        found.failures.extend(shrunk.into_iter().flatten());
        Ok(Found { runs, too_slow: false, steered: runs > half, failures: worth_showing(found.failures) })
    }
}

impl Steering<'_> {
    /// Gives the number at which it stopped.
    fn run(&mut self, progress: &(dyn Fn() + Sync)) -> Result<u64> {
        let mut start = self.first;
        while start < self.end.load(Relaxed) {
            let aims: Vec<_> = self.corpus.take_untried().iter().flat_map(Aim::all_at).collect();
            let length = aims.len() as u64 + ((start - self.first) / 8).clamp(SHORTEST_ROUND, LONGEST_ROUND);
            let numbers: Vec<_> = (start..self.end.load(Relaxed).min(start + length)).collect();
            let batches: Vec<_> = numbers.chunks(BATCH as usize).collect();
            let sequence = |number: u64| self.sequence(number, aims.get((number - start) as usize));
            let finds =
                self.scout.map(&batches, |worker, numbers| self.try_all(worker, numbers, &sequence, progress))?;
            for (number, find) in finds.into_iter().flatten() {
                match find {
                    Find::Failure(sequence) => {
                        self.failed.insert(number, sequence);
                    }
                    Find::News(sequence, coverage) => self.corpus.add(sequence, coverage),
                }
            }
            let failing = locked(&self.index).failing(self.end.load(Relaxed));
            self.failed.retain(|number, _| failing.iter().any(|failing| failing.numbers.contains(number)));
            start += length;
        }
        Ok(self.end.load(Relaxed))
    }

    fn sequence(&self, number: u64, aim: Option<&Aim>) -> Sequence {
        let mut generator = Generator::new(self.scout.spec, self.header, self.seed, number);
        if let Some(aim) = aim {
            generator.aim(aim)
        } else if self.corpus.sequences.is_empty() || generator.one_in(8) {
            generate(self.scout.spec, self.header, self.seed, number)
        } else {
            generator.vary(&self.corpus)
        }
    }

    fn try_all(
        &self,
        worker: &mut Worker,
        numbers: &[u64],
        sequence: &dyn Fn(u64) -> Sequence,
        progress: &dyn Fn(),
    ) -> Result<Vec<(u64, Find)>> {
        let wanted = numbers.iter().take_while(|&&number| number < self.end.load(Relaxed));
        let sequences: Vec<_> = wanted.map(|&number| sequence(number)).collect();
        let jobs: Vec<_> = sequences.iter().map(Job::quick).collect();
        let mut finds = Vec::new();
        worker.run_all(&jobs, Lodging::Batched, &mut |place, run| {
            let number = numbers[place];
            if let Some(find) = self.weigh(number, &sequences[place], run) {
                finds.push((number, find));
            }
            progress();
            number + 1 < self.end.load(Relaxed)
        })?;
        Ok(finds)
    }

    /// One that fails stays out of the corpus, since its variants would mostly fail alike.
    fn weigh(&self, number: u64, sequence: &Sequence, run: Observation) -> Option<Find> {
        let trial = Trial::of_run(self.scout, run, Baseline::Model);
        if trial.first_error().is_none() {
            let news = self.corpus.news(trial.run.coverage)?;
            return Some(Find::News(sequence.clone(), news));
        }
        if let Some(enough) = locked(&self.index).add(number, &trial) {
            self.end.fetch_min(enough, Relaxed);
        }
        Some(Find::Failure(sequence.clone()))
    }
}
