//! What a spec expects of a sequence.

use super::Model;
use crate::calls::{Log, Sequence, Trace};
use crate::spec::{Placement, Spec};
use osmem::{Doubt, Note};

/// It is binding up to the first note with a doubt.
pub struct Prediction {
    pub log: Log,
    pub notes: Vec<Note>,
}

impl Prediction {
    /// For the calls in a real run's log.
    pub fn of(spec: &Spec, placement: Placement, log: &Log, observed: &Trace) -> Self {
        let mut prediction = Model::run(spec, placement, &Sequence::from_log(log).0, Some(observed)).finish();
        // A pointer from elsewhere ends the sequence, and what follows it is undefined.
        prediction.notes.resize(log.entries.len(), Note { doubt: Doubt::Whole, ..Note::default() });
        prediction
    }

    /// The first call that touches an open rule, and how much of it does.
    pub fn first_doubt(&self) -> Option<(usize, Doubt)> {
        self.notes.iter().map(|note| note.doubt).enumerate().find(|(_, doubt)| *doubt != Doubt::None)
    }
}
