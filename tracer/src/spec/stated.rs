//! What a snippet's first comment states: its rule in words, and in a line `Checks: split, merge.` by name.

use super::{Source, Spec};
use crate::base::error::{Error, Result};
use crate::base::text;
use crate::results::{Rule, Rules};
use osmem::{Engine, Locking, Merge, Policy, Realloc};

const MARK: &str = "Checks:";

impl Source {
    /// The first comment's first paragraph.
    pub fn about(&self) -> Option<String> {
        let lines = self.comment().skip_while(|line| line.is_empty());
        let paragraph: Vec<_> = lines.take_while(|line| !line.is_empty() && !line.starts_with(MARK)).collect();
        Some(paragraph.join(" ")).filter(|about| !about.is_empty() && !about.starts_with("SPDX"))
    }

    /// The rules that it names. A line that names none is prose, as in a snippet that was not written for brkcheck.
    pub(super) fn checks(&self) -> Result<Rules> {
        let lines = self.comment().skip_while(|line| !line.starts_with(MARK)).take_while(|line| !line.is_empty());
        let list = Vec::from_iter(lines).join(" ");
        let names = Vec::from_iter(list.trim_start_matches(MARK).trim_end_matches('.').split(',').map(str::trim));
        let rules = Rules::from_iter(names.iter().filter_map(|name| name.parse().ok()));
        match names.iter().find(|name| name.parse::<Rule>().is_err() && !name.is_empty() && !name.contains(' ')) {
            Some(unknown) if !rules.is_empty() || unknown.contains('-') => Err(Error::input(
                format!("{} checks `{}`, which is not a rule", self.path, text::printable(unknown)),
                format!(
                    "did you mean `{}`? docs/rules.md lists them",
                    text::nearest(unknown, Rule::names()).unwrap_or("")
                ),
            )),
            _ => Ok(rules),
        }
    }

    fn comment(&self) -> impl Iterator<Item = &str> {
        let opened = self.text.trim_start().strip_prefix("/*").unwrap_or("");
        let comment = opened.split_once("*/").map_or("", |(comment, _)| comment);
        comment.lines().map(|line| line.trim_start_matches([' ', '\t', '*']).trim_end())
    }
}

impl Spec {
    /// The named rules that its placement model turns on.
    pub fn rules_in_force(&self) -> Rules {
        let Some(placement) = &self.placement else { return Rules::NONE };
        Rules::ALL.iter().filter(|&rule| self.has_rule(rule, &placement.policy)).collect()
    }

    /// What a test that names these rules is charged for. One that names none is charged for every difference, and
    /// one that shows a rule to be off, for every difference in placement.
    pub fn charged_for(&self, checks: Rules) -> Rules {
        if checks.is_empty() {
            return Rules::ALL;
        }
        if (checks - self.rules_in_force()).is_empty() {
            return checks;
        }
        // A rule that is wrongly on never shows as one of these.
        let unrelated = Rule::Statistics | Rule::HeaderSize | Rule::Layout | Rule::Preallocate | Rule::Tie;
        (Rules::ALL - unrelated) | checks
    }

    fn has_rule(&self, rule: Rule, policy: &Policy) -> bool {
        let is_list = policy.engine == Engine::List;
        let is_arena = policy.engine == Engine::Arena;
        let is_buddy = policy.has_buddies();
        let splits = is_list && policy.split > 0;
        let maps = is_arena || policy.mmap_threshold > 0;
        let grows = is_list && policy.realloc != Realloc::Keep;
        match rule {
            Rule::ZeroSize | Rule::LateHeap => !policy.has_region(),
            Rule::Append => is_list || policy.engine == Engine::Bump,
            Rule::MaxRequest => policy.max_request > 0,
            Rule::FreedBlock | Rule::Shrink => is_list || is_arena,
            // Where blocks split and do not grow, only shrinking is pinned.
            Rule::ReallocEqual | Rule::Move => is_arena || grows || (is_list && !splits),
            Rule::Full => is_arena || policy.has_region(),
            Rule::HeaderSize => self.has_statistics(),
            Rule::Statistics => self.has_statistics() || policy.has_region(),
            Rule::Preallocate => policy.preallocate > 0 || is_arena || policy.has_region(),
            Rule::KeepBreak | Rule::Reuse | Rule::Fit | Rule::Tie => policy.engine != Engine::Bump,
            Rule::Alignment => policy.alignment > 1,
            Rule::MmapThreshold | Rule::Mapping | Rule::Remap => maps,
            Rule::CallocThreshold => policy.calloc_threshold > 0,
            Rule::CallocHeader => policy.calloc_threshold > 0 && policy.threshold_counts_header,
            Rule::GrownMapping => maps && policy.calloc_threshold > 0,
            Rule::RaisedThreshold => policy.threshold_cap > 0,
            Rule::HugePages => policy.has_huge_pages(),
            Rule::Split => splits || is_arena || policy.has_region(),
            Rule::SplitLimit | Rule::UnsplitBytes | Rule::ShrinkSplit => splits,
            Rule::Merge => is_buddy || (is_list && policy.merge != Merge::Never),
            Rule::GrowTop => is_list && policy.grow_top,
            Rule::Absorb => grows || is_arena,
            Rule::GrowthSplit => grows && splits,
            Rule::GrowLast => grows,
            Rule::FreedMemory | Rule::LastOverHole | Rule::AbsorbedLast => {
                is_list && policy.realloc == Realloc::Forward
            }
            Rule::Layout => policy.has_region(),
            Rule::Detector => policy.locking == Locking::Global,
        }
    }
}
