//! What the jobs find, as typed values. There is no sentence here: `report/words` has those.
//!
//! A [`Finding`] holds a [`Fault`], which is what was seen, and [`Clue`]s to where it came from. Findings with one
//! [`Mistake`] or one [`Origin`] are shown together, as a [`Cause`].
//! A [`CheckResult`] holds the scored tests of one submission.

mod backend;
mod breach;
mod build;
mod cause;
mod check;
mod class;
mod clue;
mod cost;
mod decisions;
mod difference;
mod ending;
mod fact;
mod fault;
mod finding;
mod guess;
mod hand_in;
mod hidden;
mod hints;
mod kind;
mod mistake;
mod own_heap;
mod picture;
mod replay;
mod review;
mod rule;
mod suspect;
mod usage;
mod violation;

pub use backend::BackendKind;
pub use breach::Breach;
pub use build::BuildFailure;
pub use cause::{Cause, Symptom};
pub use check::{BetterFit, CheckResult, Evidence, Inclusion, MemoryBug, PartResult, Status, StyleResult, TestResult};
pub use class::{Row, SubmissionStatus};
pub use clue::{Clue, Place};
pub use cost::Mistakes;
pub use decisions::{Adjustment, Decisions, KeptGrade, Lateness, Offset};
pub use difference::{Difference, HeaderRule, PlacementRule, WrongOutcome, WrongStatistic};
pub use ending::{Activity, BadAccess, Culprit, Ending};
pub use fact::{Act, Fact, Flaw, Target, Whereabouts};
pub use fault::{Fault, Mishandling, RaceOutcome, Schedule, UncheckedFailure};
pub use finding::{Charge, Demand, Finding};
pub use guess::{Excess, Guess, GuessKind};
pub use hand_in::{BuiltFrom, FileKind, GradedFile, GradedWith, HandIn, NamedIn, Submitter};
pub use hidden::Withheld;
pub use hints::{Hints, Unsearched};
pub use kind::{Kind, Severity};
pub use mistake::{Mistake, MistakeGroup};
pub use own_heap::{FieldValue, OwnBlock, OwnBlocks, OwnField, OwnHeap};
pub use picture::{Area, Frame, HeapPicture, Holder, Side, Site, Span, State};
pub use replay::{Index, Performance, Replayed, Substitution, Unfit};
pub use review::{Aspect, Contest, Copies, Doubt, Move, Review, SetupChange, Team, Unsure};
pub use rule::{Rule, Rules};
pub use suspect::{Change, Origin, Suspect, Tally, TestedEdit, Why};
pub use usage::{Blindness, BrokenRule, BudgetVerdict, CallKind, CallSize, Cost, CutShort, Followed, Unseen, Usage};
pub use violation::{Edge, LiveBlock, Misfit, Violation};

/// The version of every JSON document that brkcheck writes.
pub const VERSION: u32 = 1;
