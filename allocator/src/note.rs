//! What an engine says about its last call, for brkcheck to judge and explain.

/// The rule that decided a call.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Step {
    /// A zero size or a null pointer.
    #[default]
    Nothing,
    TooLarge,
    AlreadyFree,
    NoRoom,
    Bumped,
    Mapped,
    MappedHuge,
    Unmapped,
    Preallocated,
    Reused,
    GrewFreeTop,
    Appended,
    Freed,
    Kept,
    MergedUp,
    MergedDown,
    MergedBoth,
    GrewLast,
    Halved,
    MergedBuddies,
}

/// How much of a call the spec leaves open. Correct allocators may differ from
/// that point on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Doubt {
    #[default]
    None,
    /// The result is pinned, but not the heap that the call leaves.
    Aftermath,
    Whole,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Note {
    pub step: Step,
    /// A `realloc` moved its block; `step` tells where to.
    pub moved: bool,
    pub doubt: Doubt,
}

impl Note {
    pub(crate) fn doubt_if(&mut self, open: bool) {
        if open {
            self.doubt = Doubt::Whole;
        }
    }

    pub(crate) fn doubt_aftermath_if(&mut self, open: bool) {
        if open {
            self.doubt = self.doubt.max(Doubt::Aftermath);
        }
    }
}
