//! Ranks the lines of a failing run by how well running them goes with failing.
//!
//! A line and each way out of it are counted apart, so a fault whose effect is that other code does not run shows too.

use super::example::Twist;
use super::listing::Listing;
use super::sample::Specimen;
use super::suspects::Pointer;
use crate::calls::Role;
use crate::diagnose::rerun::{LineId, Steps, Turn};
use crate::results::{Activity, Difference, Fault, Finding, Tally, Why};
use crate::spec::Spec;
use rustc_hash::FxHashMap;

/// With fewer, it is no wonder that none of them goes somewhere.
const LEAST_PASSING_RUNS: usize = 10;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Feature {
    Line(LineId),
    Turn(Turn),
}

/// Of how many runs or calls a feature is part.
#[derive(Clone, Copy, Default)]
struct Counts {
    /// Failing runs with the lead's symptom, and then with any.
    alike_runs: usize,
    failing_runs: usize,
    passing_runs: usize,
    wrong_calls: usize,
    passing_calls: usize,
    /// Passing calls of the kind of the lead's wrong one.
    kindred_calls: usize,
    /// So that a run counts once.
    last_run: Option<usize>,
}

pub struct Spectrum {
    counts: FxHashMap<Feature, Counts>,
    totals: Counts,
    /// Those of the lead's call that went wrong first.
    suspect_call: Vec<Feature>,
    call: usize,
}

/// The statistics that a finding is about.
pub fn statistics_in(finding: &Finding, spec: &Spec) -> Vec<Role> {
    let names = match &*finding.fault {
        Fault::Differs(Difference::Statistics { wrong, .. }) => wrong.iter().map(|each| &each.function).collect(),
        Fault::Differs(Difference::HeaderNotAllowed { function, .. })
        | Fault::Ended { during: Activity::Statistic(function), .. } => vec![function],
        Fault::Differs(Difference::Miscount { .. }) => return vec![Role::FreeBlocks, Role::AllocatedBlocks],
        _ => Vec::new(),
    };
    spec.signatures
        .names
        .keys()
        .copied()
        .filter(|&role| names.iter().any(|name| *name == spec.signatures.name(role)))
        .collect()
}

fn features(steps: &Steps, statistics: &[Role]) -> Vec<Feature> {
    let read = steps.statistics.iter().filter(|(role, _)| statistics.contains(role)).flat_map(|(_, lines)| lines);
    let mut lines = Vec::from_iter(steps.lines.iter().chain(read).map(|ran| ran.line));
    lines.sort_unstable();
    lines.dedup();
    let turns = steps.turns.iter().filter(|turn| lines.binary_search(&turn.from).is_ok());
    turns.map(|&turn| Feature::Turn(turn)).chain(lines.iter().map(|&line| Feature::Line(line))).collect()
}

impl Feature {
    fn line(self) -> LineId {
        match self {
            Self::Line(line) => line,
            Self::Turn(turn) => turn.from,
        }
    }
}

impl Spectrum {
    /// `call` is the first of the lead's that is known to go wrong. The lead must be among the specimens.
    pub fn new(spec: &Spec, lead: &Specimen, call: usize, specimens: &[&Specimen]) -> Self {
        let statistics = lead.finding.as_ref().map_or(Vec::new(), |finding| statistics_in(finding, spec));
        let mut spectrum =
            Self { counts: FxHashMap::default(), totals: Counts::default(), suspect_call: Vec::new(), call };
        for steps in lead.steps() {
            for feature in features(steps, &statistics) {
                spectrum.counts.insert(feature, Counts::default());
            }
        }
        spectrum.suspect_call = features(lead.rerun.calls.get(call).unwrap_or(&lead.rerun.before), &statistics);
        for (number, &specimen) in specimens.iter().enumerate() {
            if specimen.passed() || specimen.example.twist == Twist::None || std::ptr::eq(specimen, lead) {
                spectrum.count(number, specimen, lead, &statistics);
            }
        }
        spectrum
    }

    fn count(&mut self, number: usize, specimen: &Specimen, lead: &Specimen, statistics: &[Role]) {
        let mistake = |specimen: &Specimen| specimen.finding.as_ref().map(Finding::mistake);
        let passed = specimen.passed();
        let is_alike = !passed && mistake(specimen) == mistake(lead);
        let wrong_call = if std::ptr::eq(specimen, lead) { Some(self.call) } else { specimen.wrong_call };
        for (place, steps) in specimen.steps().enumerate() {
            let call = place.checked_sub(1);
            let is_kindred = call.is_some_and(|call| specimen.kinds.get(call) == lead.kinds.get(self.call));
            let add = |counts: &mut Counts| {
                if counts.last_run.replace(number) != Some(number) {
                    counts.alike_runs += usize::from(is_alike);
                    counts.failing_runs += usize::from(!passed);
                    counts.passing_runs += usize::from(passed);
                }
                counts.wrong_calls += usize::from(is_alike && call == wrong_call);
                counts.passing_calls += usize::from(passed);
                counts.kindred_calls += usize::from(passed && is_kindred);
            };
            add(&mut self.totals);
            for feature in features(steps, statistics) {
                if let Some(counts) = self.counts.get_mut(&feature) {
                    add(counts);
                }
            }
        }
    }

    /// From 0 to 1.
    fn weight(&self, feature: Feature, counts: &Counts) -> f64 {
        let share = |part: usize, whole: usize| part as f64 / whole.max(1) as f64;
        let totals = &self.totals;
        let recall =
            share(counts.alike_runs, totals.alike_runs) * (0.4 + 0.6 * share(counts.failing_runs, totals.failing_runs));
        // With one failure and no passing run, nothing is certain.
        let precision = share(counts.failing_runs, counts.failing_runs + counts.passing_runs + 1);
        let by_runs = recall * recall * precision;
        if !self.suspect_call.contains(&feature) {
            return 0.35 * by_runs;
        }
        let by_calls = share(counts.wrong_calls, totals.wrong_calls)
            * share(counts.wrong_calls, counts.wrong_calls + counts.passing_calls + 1);
        let oddness = share(totals.kindred_calls - counts.kindred_calls, totals.kindred_calls + 2);
        0.5 * by_runs + 0.35 * by_calls + 0.15 * recall * oddness
    }

    /// The lines that ran in the wrong call.
    pub fn wrong_lines(&self) -> impl Iterator<Item = LineId> {
        self.suspect_call.iter().map(|feature| feature.line())
    }

    /// Whether the lead goes where no passing run goes, and another failing run goes to no such place with it.
    pub fn is_told_apart_from(&self, other: &Specimen, spec: &Spec) -> bool {
        let statistics = Vec::from_iter(spec.signatures.names.keys().copied());
        let others = Vec::from_iter(other.steps().flat_map(|steps| features(steps, &statistics)));
        let is_own = |(feature, counts): (&Feature, &Counts)| {
            counts.passing_runs == 0 && counts.alike_runs == self.totals.alike_runs && !others.contains(feature)
        };
        let is_shared = |(feature, counts): (&Feature, &Counts)| counts.passing_runs == 0 && others.contains(feature);
        self.totals.passing_runs >= LEAST_PASSING_RUNS
            && self.counts.iter().any(is_own)
            && !self.counts.iter().any(is_shared)
    }

    /// One for each line, with its most telling feature.
    pub fn pointers(&self, listing: &Listing) -> Vec<Pointer> {
        let mut features =
            Vec::from_iter(self.counts.iter().map(|(&feature, counts)| (self.weight(feature, counts), feature)));
        features.sort_by(|one, other| other.0.total_cmp(&one.0).then(one.1.cmp(&other.1)));
        let best = features.first().map_or(1.0, |(weight, _)| weight.max(1e-9));
        let mut pointers: Vec<Pointer> = Vec::new();
        for (weight, feature) in features {
            let Some(line) = listing.line(feature.line()) else { continue };
            if pointers.iter().any(|known| known.line == line) || !listing.has_substance(line) {
                continue;
            }
            let counts = self.counts[&feature];
            let failing = Tally { part: counts.failing_runs, whole: self.totals.failing_runs };
            let passing = Tally { part: counts.passing_runs, whole: self.totals.passing_runs };
            let why = match feature {
                Feature::Line(_) => Why::Ran { failing, passing },
                Feature::Turn(_) => Why::Branched { failing, passing },
            };
            pointers.push(Pointer { line, why, weight: (weight / best).powi(2) });
        }
        // The more lines look alike, the less each is worth.
        let total: f64 = pointers.iter().map(|pointer| pointer.weight).sum();
        for pointer in &mut pointers {
            pointer.weight *= 0.45 / total.max(1.0).sqrt();
        }
        pointers
    }
}
