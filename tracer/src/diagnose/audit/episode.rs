//! A rule from the call that broke it to the one that mended it, and how much that has to do with the failure.

use super::Lead;
use super::failure::Failure;
use super::leads::Leads;
use super::lessons::Trust;
use super::shadow::Moment;
use super::survey::{Breach, Check};

/// From this relevance on, a breach counts as the start of the failure.
const CONVINCING: f64 = 0.65;

pub(super) struct Episode<'a> {
    pub breach: Breach<'a>,
    pub trust: Trust,
    pub call: usize,
    /// The first call after which the rule held again.
    pub mended_by: Option<usize>,
    /// The position in the history from which on it was broken.
    pub since: usize,
    pub leads: Vec<Lead>,
}

/// The episode that the failure goes back to, if one is convincing. Adds the leads of all that may have a part in it.
pub(super) fn weigh<'a>(
    episodes: &'a [Episode<'a>],
    history: &[Moment],
    failure: &Failure,
    leads: &mut Leads,
) -> Option<&'a Episode<'a>> {
    let failing = failure.call;
    let first_convincing = |call: usize| {
        episodes.iter().find(|episode| episode.call <= call && episode.relevance(history, call) >= CONVINCING)
    };
    let nearest = first_convincing(failing);
    // The call that did the damage may itself have been misled.
    let deeper = nearest.and_then(|nearest| first_convincing(nearest.call).filter(|deeper| deeper.call < nearest.call));
    for episode in episodes {
        let is_it = |chosen: Option<&Episode>| chosen.is_some_and(|chosen| std::ptr::eq(chosen, episode));
        let share = match nearest {
            Some(nearest) if is_it(deeper) => episode.relevance(history, nearest.call),
            // What broke later is a consequence.
            Some(nearest) if nearest.call < episode.call => continue,
            Some(_) if deeper.is_some() => 0.45 * episode.relevance(history, failing),
            Some(_) if !is_it(nearest) => 0.6 * episode.relevance(history, failing),
            _ => episode.relevance(history, failing),
        };
        if share > 0.0 {
            let is_artefact = failure.has_bad_result && episode.call == failing;
            leads.take_in(episode.leads.clone(), if is_artefact { 0.45 * share } else { share });
        }
    }
    deeper.or(nearest)
}

impl Episode<'_> {
    fn lasts_after(&self, call: usize) -> bool {
        self.call <= call && self.mended_by.is_none_or(|mender| call < mender)
    }

    /// From 0 to 1. A wrong pointer that nothing reads does no harm.
    fn relevance(&self, history: &[Moment], failing: usize) -> f64 {
        let last_read = self.last_read(history, failing);
        let is_fresh = self.call == failing;
        let is_met = last_read == Some(failing);
        let lasts = is_fresh || self.lasts_after(failing.saturating_sub(1));
        let harms_only_if_read = matches!(
            self.breach.check,
            Check::Link(..)
                | Check::Global(_)
                | Check::Mirror(..)
                | Check::NoCircle(_)
                | Check::First(_)
                | Check::Last(_)
                | Check::Footer(_)
                | Check::HasMark
                | Check::BelowMark
        );
        let relevance = match last_read {
            _ if is_met => 1.0,
            Some(_) if harms_only_if_read => 0.7,
            None if harms_only_if_read => 0.0,
            _ if is_fresh => 1.0,
            _ if lasts || last_read.is_some() => 0.8,
            _ => 0.3,
        };
        match self.trust {
            Trust::Kept => relevance,
            // Many allocators merge only when they search.
            Trust::Usual if self.breach.check == Check::Merged && !lasts => 0.0,
            Trust::Usual if self.breach.check == Check::Merged => 0.55 * relevance,
            Trust::Usual => 0.7 * relevance,
            Trust::Sometimes if is_met => 0.45,
            Trust::Sometimes => 0.0,
        }
    }

    /// The last call, up to the failing one, that read the field while it was broken.
    fn last_read(&self, history: &[Moment], failing: usize) -> Option<usize> {
        let spot = *self.breach.spots.first()?;
        let mut last = None;
        for moment in &history[self.since..] {
            if moment.changes(spot) || moment.call > Some(self.mended_by.unwrap_or(failing).min(failing)) {
                break;
            }
            if moment.loads(&spot.bytes()) {
                last = moment.call;
            }
        }
        last
    }
}
