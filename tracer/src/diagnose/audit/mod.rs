//! Holds an allocator to its own bookkeeping, to find the call that first broke it and the lines that did so.
//!
//! - `shadow` replays a rerun's stores. `layout` learns from a few calls which fields describe a block.
//! - A `survey` finds the blocks after one call (`walk`) and checks them (`links`). `lessons` learns from random
//!   sequences which of those rules this allocator keeps at all.
//! - An `episode` is one broken rule over time. `blame` gives it `leads`, and `symptoms` gives those that a crash, a
//!   damaged payload or a wrong statistic has without any rule.
//!
//! Where it is unsure of the layout or of a rule, it says nothing.

mod blame;
mod episode;
mod failure;
mod layout;
mod leads;
mod lessons;
mod links;
mod picture;
mod shadow;
mod survey;
mod symptoms;
#[cfg(test)]
mod tests;
mod walk;

use super::rerun::{Code, Detail, LineId, Rerun, Rerunner};
use crate::backend::Job;
use crate::base::error::Result;
use crate::calls::Observation;
use crate::elf::{Lines, Scalar};
use crate::judge::{Baseline, Observed};
use crate::results::{Fact, Finding, OwnHeap};
use crate::spec::Spec;
use crate::trial::{SEED, generate};
use blame::Scene;
use episode::Episode;
use failure::Failure;
use leads::Leads;
use lessons::Lessons;
use picture::Picture;
use shadow::Shadow;
use survey::{Check, Knowledge, Survey};
use symptoms::Symptoms;

const LESSONS: u64 = 12;
/// Bounds on the work for one run: the blocks in all its surveys, and the breaches that are looked into.
const MOST_SURVEYED: usize = 100_000;
const MOST_EPISODES: usize = 48;
const LEAST_KEY_WEIGHT: f64 = 0.35;

pub struct Auditor<'a> {
    spec: &'a Spec,
    code: &'a Code,
    globals: Vec<Scalar>,
    /// `None` if the layout was not understood.
    known: Option<Knowledge>,
    lessons: Lessons,
}

#[derive(Default)]
pub struct Audit {
    /// The first call that broke the allocator's own blocks.
    pub broken_at: Option<usize>,
    /// Best first, each line once.
    pub leads: Vec<Lead>,
    pub key: Option<Key>,
    pub heap: Option<OwnHeap>,
}

#[derive(Clone, Debug)]
pub struct Lead {
    pub line: LineId,
    pub fact: Fact,
    /// From 0 to 1: how likely the fault is at this line or next to it.
    pub weight: f64,
}

/// Equal for two failures that have the same evidence: the line of the best lead, and its caller if that is a lead too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key(LineId, Option<LineId>);

/// What the surveys of one run found.
#[derive(Default)]
struct Surveyed<'a> {
    episodes: Vec<Episode<'a>>,
    pictures: Vec<Picture>,
}

impl<'a> Auditor<'a> {
    pub fn learn(rerunner: &'a Rerunner) -> Result<Self> {
        let harness = &rerunner.harness;
        let spec = harness.spec;
        let data = Lines::new(&harness.library.bytes).map(|lines| lines.data()).unwrap_or_default();
        let mut sequences = vec![layout::probe(spec)];
        for number in 0..LESSONS {
            sequences.push(generate(spec, None, SEED, number));
        }
        let jobs: Vec<_> = sequences.iter().map(|sequence| Job { hasty: true, ..Job::quick(sequence) }).collect();
        let reruns = rerunner.rerun(&jobs, Detail::Stores)?;

        let known = layout::learn(spec, &data, &reruns[0]).map(|layout| Knowledge::new(spec, layout, &data.globals));
        let mut lessons = Lessons::new(spec, known.as_ref());
        if let Some(known) = &known {
            for rerun in &reruns {
                let verdict = Observed::new(spec, &harness.limits, &rerun.run).judge(Baseline::Model);
                let errors = verdict.findings.iter().filter(|finding| finding.is_error());
                let failing = errors.map(|finding| finding.call.unwrap_or(0)).min();
                lessons.learn(known, Shadow::new(rerun, spec.contract.realloc_zero_frees), failing);
            }
        }
        Ok(Self { spec, code: &rerunner.code, globals: data.globals, known, lessons })
    }

    /// `rerun` repeats `original`, with its loads, and `finding` is what was wrong with it.
    pub fn audit(&self, rerun: &Rerun, original: &Observation, finding: &Finding) -> Audit {
        let Some(last) = rerun.calls.len().checked_sub(1) else { return Audit::default() };
        self.audit_up_to(rerun, original, &Failure::of(self.spec, finding, last))
    }

    fn audit_up_to(&self, rerun: &Rerun, original: &Observation, failure: &Failure) -> Audit {
        let failing = failure.call;
        if rerun.run.coverage.lacks_notes {
            return Audit::default();
        }
        let mut shadow = Shadow::new(rerun, self.spec.contract.realloc_zero_frees);
        let origin = picture::origin(&rerun.run.trace, &original.trace);
        let Surveyed { mut episodes, mut pictures } = self.survey_up_to(&mut shadow, failing, origin);
        // Blocks that are left apart can only change where others go.
        episodes.retain(|episode| failure.differs || episode.breach.check != Check::Merged);

        let mut leads = Leads::new(self.code);
        let cause = episode::weigh(&episodes, &shadow.history, failure, &mut leads);
        let fields = self.known.as_ref().map(|known| known.layout.fields()).unwrap_or_default();
        let symptoms =
            Symptoms { shadow: &shadow, lessons: &self.lessons, globals: &self.globals, fields, call: failing };
        let mut direct = Leads::new(self.code);
        symptoms.follow(failure, &mut direct);
        for lead in direct.all {
            let is_consequence = cause.is_some_and(|cause| Some(cause.call) < lead.fact.call);
            leads.take_in(vec![lead], if is_consequence { 0.35 } else { 1.0 });
        }

        let leads = leads.ranked();
        let mut heap = None;
        if let Some(known) = &self.known {
            for call in failing + 1..auditable_calls(rerun).min(failing + 1 + picture::CALLS_AFTER) {
                shadow.advance(call);
                pictures.push(Survey::of(known, &shadow).picture(call, origin, &self.lessons));
            }
            heap = Some(picture::own_heap(known, pictures, cause, failing));
        }
        Audit { broken_at: cause.map(|cause| cause.call), key: key_of(&leads), leads, heap }
    }

    /// Leaves the shadow at the end of the failing call.
    fn survey_up_to(&self, shadow: &mut Shadow, failing: usize, origin: u64) -> Surveyed<'_> {
        let mut surveyed = Surveyed::default();
        let auditable = auditable_calls(shadow.rerun);
        let mut work = 0;
        for call in 0..=failing {
            let (first_moment, old_break) = (shadow.history.len(), shadow.heap.end);
            shadow.advance(call);
            let Some(known) = self.known.as_ref().filter(|_| call < auditable && work < MOST_SURVEYED) else {
                continue;
            };
            let mut survey = Survey::of(known, shadow);
            work += survey.blocks.len();
            surveyed.pictures.push(survey.picture(call, origin, &self.lessons));
            let mut breaches = std::mem::take(&mut survey.breaches);
            breaches.sort_by_key(|breach| breach.check);
            for episode in surveyed.episodes.iter_mut().filter(|episode| episode.mended_by.is_none()) {
                let count = breaches.len();
                breaches.retain(|breach| breach.identity() != episode.breach.identity());
                if breaches.len() == count {
                    episode.mended_by = Some(call);
                }
            }

            let moments = &shadow.history[first_moment..];
            let scene = Scene { survey: &survey, lessons: &self.lessons, call, moments, old_break };
            let since = first_moment
                + moments.iter().rposition(|moment| !moment.written().is_empty()).map_or(0, |last| last + 1);
            for breach in breaches {
                let Some(trust) = self.lessons.trust(breach.check) else { continue };
                if surveyed.episodes.iter().filter(|episode| episode.trust == trust).count() < MOST_EPISODES {
                    let mut leads = Leads::new(self.code);
                    scene.blame(&breach, &mut leads);
                    surveyed.episodes.push(Episode { breach, trust, call, mended_by: None, since, leads: leads.all });
                }
            }
        }
        surveyed
    }
}

/// How many calls, from the first, leave blocks that can be surveyed. An aligned block need not follow its header.
fn auditable_calls(rerun: &Rerun) -> usize {
    let calls = rerun.run.trace.calls.iter();
    calls.take_while(|call| call.result.is_some() && call.role.alignment(call.arguments).is_none()).count()
}

fn key_of(leads: &[Lead]) -> Option<Key> {
    let best = leads.first().filter(|best| best.weight >= LEAST_KEY_WEIGHT)?;
    let is_its_caller = |lead: &&Lead| lead.fact.act == best.fact.act && lead.weight > 0.7 * best.weight;
    Some(Key(best.line, leads[1..].iter().find(is_its_caller).map(|caller| caller.line)))
}
