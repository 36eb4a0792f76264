//! Charges a test only for the differences that break its own rules, and nobody for a rule that is waived.

use super::difference::{differs, wrong_call};
use super::{Placed, broken, statistics};
use crate::calls::{Entry, Value};
use crate::oracle::Turn;
use crate::results::{Charge, Finding, Rule, Rules, Severity};
use osmem::Doubt;

pub(super) struct Charged {
    /// At most one error, and a warning for each other rule.
    pub findings: Vec<Finding>,
    /// The call of the error, as it should have been on the allocator's own heap.
    pub expected: Option<(usize, Entry)>,
}

struct Walk<'a> {
    placed: &'a Placed<'a>,
    own: Rules,
    waived: Rules,
    findings: Vec<Finding>,
    /// The rules that already have a warning.
    shown: Rules,
    /// The rules whose outcome is hidden in the heap, where a later call may show it.
    hidden: Rules,
    /// A call has put one of the test's rules to the test, and was right.
    seen_right: bool,
    /// A call has differed, so the heap is no longer the reference's.
    astray: bool,
    /// It may also have blocks that the model does not know of, and so cannot count.
    uncountable: bool,
}

/// `binding` says that a stored log pins the calls which the model leaves open.
pub(super) fn differences(placed: &Placed, binding: bool) -> Charged {
    let mut walk = Walk {
        placed,
        own: placed.observed.own,
        waived: placed.observed.spec.waived.rules,
        findings: Vec::new(),
        shown: Rules::NONE,
        hidden: Rules::NONE,
        seen_right: false,
        astray: false,
        uncountable: false,
    };
    let expected = walk.through_calls(binding);
    if let Some(miscount) = statistics::miscount(placed.observed)
        && !walk.has_error()
    {
        walk.add(Rule::Statistics.into(), || vec![miscount]);
    }
    if !walk.seen_right && !walk.has_error() {
        walk.charge_obstacle();
    }
    Charged { findings: walk.findings, expected }
}

impl Walk<'_> {
    /// Stops at an error, and gives what that call should have done.
    fn through_calls(&mut self, binding: bool) -> Option<(usize, Entry)> {
        let placed = self.placed;
        let log = &placed.observed.log;
        if let Some(difference) = placed.header_not_allowed() {
            self.add(Rule::HeaderSize.into(), || vec![differs(difference)]);
        }
        if let Some(difference) = statistics::at_opening(placed) {
            self.add(Rule::Statistics.into(), || vec![differs(difference)]);
        }
        let mut follower = placed.follower();
        while !self.has_error() {
            let mut turn = follower.predict()?;
            let actual = &log.entries[turn.index];
            let doubt = if binding && !self.astray { Doubt::None } else { turn.note.doubt };
            let is_open = doubt == Doubt::Whole || (doubt == Doubt::Aftermath && actual.result == turn.expected.result);
            if actual.result == Value::Unfinished || is_open {
                self.seen_right |= doubt == Doubt::Aftermath && turn.reached().has(self.own);
                return None;
            }
            self.hidden = turn.before.pieces.iter().fold(self.hidden, |all, piece| all | piece.origin);
            turn.expected.statistics = statistics::settled(turn.expected.statistics, None, actual.statistics);
            let goes_on = if turn.expected.has_effect_of(actual, log.break_before(turn.index)) {
                self.right_call(&turn);
                true
            } else {
                self.wrong_call(&turn) && follower.follow(&turn)
            };
            if self.has_error() {
                return Some((turn.index, turn.expected));
            }
            if !goes_on {
                return None;
            }
        }
        None
    }

    fn right_call(&mut self, turn: &Turn) {
        let placed = self.placed;
        let is_uncounted = self.uncountable && turn.expected.statistics.is_some();
        let unchecked = if is_uncounted { Rule::Statistics | Rule::HeaderSize } else { Rules::NONE };
        self.seen_right |= (turn.reached() - unchecked).has(self.own);
        if !self.uncountable && turn.expected.statistics != placed.observed.log.entries[turn.index].statistics {
            self.add(Rule::Statistics.into(), || findings_of(placed, turn));
        }
    }

    /// Gives whether the later calls are worth comparing.
    fn wrong_call(&mut self, turn: &Turn) -> bool {
        let placed = self.placed;
        let log = &placed.observed.log;
        let broken = broken::rules(turn, &log.entries[turn.index], log.break_before(turn.index));
        self.seen_right |= broken::kept(turn, &log.entries[turn.index], broken).has(self.own);
        if !turn.expected.role.prints() {
            self.astray = true;
            self.uncountable |= !(broken - (Rule::Fit | Rule::Tie | Rule::Preallocate)).is_empty();
        }
        // Random calls mix all the rules, so any difference from here on may come from a waived one.
        let possible = broken | self.hidden | turn.choice();
        if placed.observed.checks.is_none() && self.waived.has(possible - Rule::Statistics) {
            return false;
        }
        // Whatever it did instead, it need not have had a block that only a waived rule makes.
        let excused = self.waived & turn.hole().map_or(Rules::NONE, |hole| hole.origin);
        self.add(broken | excused, || findings_of(placed, turn));
        true
    }

    fn add(&mut self, broken: Rules, findings: impl FnOnce() -> Vec<Finding>) {
        if broken.has(self.waived) {
            self.seen_right |= broken != Rule::Statistics.into();
            return;
        }
        // A mistake that has shown already would explain this one too.
        if broken.has(self.shown) {
            return;
        }
        if broken.has(self.own) {
            let charge = Some(Charge::Own(broken & self.own));
            self.findings.extend(findings().into_iter().map(|finding| Finding { charge, ..finding }));
        } else {
            self.shown |= broken;
            let charge = Some(Charge::Elsewhere(broken));
            self.findings.extend(findings().into_iter().take(1).map(|finding| Finding { charge, ..finding.warning() }));
        }
    }

    /// Points are for a rule that was seen to hold. So the difference that kept the test from its case is charged.
    fn charge_obstacle(&mut self) {
        for finding in &mut self.findings {
            if let Some(Charge::Elsewhere(broken)) = finding.charge
                && broken != Rule::Statistics.into()
            {
                finding.charge = Some(Charge::Obstacle { broken, own: self.own });
                finding.severity = Severity::Error;
                return;
            }
        }
    }

    fn has_error(&self) -> bool {
        self.findings.iter().any(Finding::is_error)
    }
}

fn findings_of(placed: &Placed, turn: &Turn) -> Vec<Finding> {
    wrong_call(placed, turn.index, &turn.expected, Some(turn.note), || turn.before.blocks())
}
