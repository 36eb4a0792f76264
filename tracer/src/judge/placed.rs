//! An observation beside its placement model.

use super::Observed;
use crate::calls::{Role, Sequence};
use crate::oracle::{Follower, Model, Prediction, as_searched};
use crate::results::{Difference, Rules};
use crate::spec::{Compare, Placement};
use osmem::{Block, Doubt};

pub struct Placed<'a> {
    pub(super) observed: &'a Observed<'a>,
    pub(super) placement: Placement,
}

impl Placed<'_> {
    pub(super) fn prediction(&self) -> Prediction {
        let Observed { spec, run, log, .. } = self.observed;
        Prediction::of(spec, self.placement, log, &run.trace)
    }

    pub(super) fn follower(&self) -> Follower<'_> {
        let Observed { spec, run, log, .. } = self.observed;
        Follower::new(spec, self.placement, log, &run.trace)
    }

    pub(super) fn header_not_allowed(&self) -> Option<Difference> {
        let header = self.observed.run.header?;
        let rule = self.placement.rule_against(header)?;
        let function = self.observed.spec.signatures.name(Role::HeaderSize).into();
        Some(Difference::HeaderNotAllowed { function, header, rule })
    }

    /// The named rules that the calls put to the test, before any of them touches an open one.
    pub fn rules_reached(&self) -> Rules {
        let mut reached = Rules::NONE;
        let mut follower = self.follower();
        while let Some(turn) = follower.predict() {
            if turn.note.doubt != Doubt::Whole {
                reached |= turn.reached();
            }
            if turn.note.doubt != Doubt::None || turn.index >= Follower::MOST_CALLS {
                break;
            }
        }
        reached
    }

    /// The model's blocks just before a call, as a search would see them.
    pub(super) fn blocks_before(&self, index: usize) -> Vec<Block> {
        let Observed { spec, run, log, .. } = self.observed;
        let mut sequence = Sequence::from_log(log);
        sequence.0.truncate(index);
        as_searched(&Model::run(spec, self.placement, &sequence.0, Some(&run.trace)).blocks(), &self.placement.policy)
    }

    /// The first call that an exact log would pin although the spec leaves it open.
    pub fn first_open_call(&self) -> Option<usize> {
        match self.placement.compare {
            Compare::Exact => self.prediction().first_doubt().map(|(index, _)| index),
            Compare::Effects => None,
        }
    }
}
