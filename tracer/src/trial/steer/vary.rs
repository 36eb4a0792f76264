//! Makes a sequence from an earlier one. The changed calls pass through the generator again, which knows the live
//! blocks, so the result is as valid as a random one.

use super::corpus::{Corpus, Miss};
use crate::calls::{Action, Role, Sequence};
use crate::trial::generate::Generator;

const MOST_CALLS: usize = 150;
/// No size is changed to more than this.
const LARGEST_SIZE: u64 = 4 << 20;
/// Filling blocks is most of the cost, so a sequence ends before it has asked for this much besides its largest block.
const MOST_BYTES: u64 = 1 << 20;
/// The latest finds lie deepest in the code, so half of all picks are among this many.
const LATEST: usize = 8;
/// The whole size, and each argument of a `calloc`.
const FACTORS: [Option<usize>; 3] = [None, Some(0), Some(1)];

#[derive(Clone, Copy)]
enum Step {
    /// The parent's action of this number, perhaps with other sizes.
    Inherited(usize, Action),
    /// The same, with a size drawn anew.
    Redrawn(usize, Action),
    Fresh,
}

/// A change of one call's size by just what a comparison in that call lacked.
pub(super) struct Aim(Vec<Step>);

impl Aim {
    /// Up and down, and for a `calloc` on each factor too.
    pub fn all_at(miss: &Miss) -> Vec<Self> {
        let gap = i64::from(miss.comparison.gap);
        let mut aims = Vec::new();
        for factor in FACTORS {
            for change in [gap, -gap] {
                let mut steps = steps_of(&miss.sequence);
                if nudge(&mut steps, sizing_call(miss), change, factor) {
                    aims.push(Self(steps));
                }
            }
        }
        aims
    }
}

impl Generator<'_> {
    pub(super) fn aim(self, Aim(steps): &Aim) -> Sequence {
        self.follow(steps)
    }

    pub(super) fn vary(mut self, corpus: &Corpus) -> Sequence {
        if !corpus.misses.is_empty() && self.one_in(3) {
            return self.vary_miss(corpus);
        }
        let count = corpus.sequences.len();
        let oldest = if self.one_in(2) { count.saturating_sub(LATEST) } else { 0 };
        let mut steps = steps_of(&corpus.sequences[oldest + self.index(count - oldest)]);
        for _ in 0..self.between(1, 3) {
            self.change(&mut steps);
        }
        self.follow(&steps)
    }

    /// The operand may come from an earlier call, or be a count that other calls would raise.
    fn vary_miss(mut self, corpus: &Corpus) -> Sequence {
        let places: Vec<_> = corpus.misses.values().collect();
        let misses = self.pick(&places);
        let miss = &misses[self.index(misses.len())];
        let mut steps = steps_of(&miss.sequence);
        if self.one_in(3) {
            self.change(&mut steps);
        } else {
            let call = if self.one_in(3) { sizing_call(miss) } else { self.index(miss.comparison.call + 1) };
            let beyond = self.pick(&[0, 0, 0, 1, self.hints.alignment]) as i64;
            let change = self.pick(&[1, -1]) * (i64::from(miss.comparison.gap) + beyond);
            if !nudge(&mut steps, call, change, self.pick(&FACTORS)) {
                nudge(&mut steps, call, change, None);
            }
        }
        self.follow(&steps)
    }

    /// Changes a stretch of steps. A region's setup stays first.
    fn change(&mut self, steps: &mut Vec<Step>) {
        let first = usize::from(self.hints.has_region()).min(steps.len());
        let start = first + self.index(steps.len() - first + 1);
        let end = (start + self.between(1, 4) as usize).min(steps.len());
        match self.below(6) {
            0 => {
                steps.drain(start..end);
            }
            1 => {
                let times = self.pick(&[2, 2, 3, 8, 32]);
                let repeated = steps[start..end].repeat(times);
                steps.splice(start..end, repeated);
            }
            2 | 3 => {
                for step in &mut steps[start..end] {
                    if let Step::Inherited(number, action) = *step {
                        *step = Step::Redrawn(number, action);
                    }
                }
            }
            _ => {
                let fresh = vec![Step::Fresh; self.between(1, 6) as usize];
                steps.splice(start..start, fresh);
            }
        }
    }

    /// Makes the calls, but for those whose block is no longer live.
    fn follow(mut self, steps: &[Step]) -> Sequence {
        let profile = self.profile();
        let mut renamed = [None; MOST_CALLS];
        let mut bytes = 0;
        let mut largest = 0;
        for &step in steps {
            let action = match step {
                Step::Fresh => self.next_action(profile, self.live.len() + 1),
                Step::Inherited(_, action) | Step::Redrawn(_, action) => {
                    let block = action.block.and_then(|maker| renamed[maker]).filter(|maker| self.live.contains(maker));
                    if action.block.is_some() && block.is_none() {
                        continue;
                    }
                    let action = Action { block, ..action };
                    let is_redrawn = matches!(step, Step::Redrawn(..)) && action.role.gives_block();
                    if is_redrawn { with_size(action, self.size(profile, block)) } else { action }
                }
            };
            if action.role.gives_block() {
                bytes += action.request();
                largest = action.request().max(largest);
            }
            if bytes - largest > MOST_BYTES || self.sequence.0.len() + self.live.len() >= MOST_CALLS {
                break;
            }
            if let Step::Inherited(number, _) | Step::Redrawn(number, _) = step {
                renamed[number] = Some(self.sequence.0.len());
            }
            if action.role == Role::Setup {
                self.scale = action.numbers[0] / 8;
            }
            self.push(action);
        }
        self.close();
        self.sequence
    }

    fn index(&mut self, length: usize) -> usize {
        self.below(length as u64) as usize
    }
}

/// Without the calls after the last block was made, since every sequence gets a close of its own.
fn steps_of(parent: &Sequence) -> Vec<Step> {
    let last = parent.0.iter().rposition(|action| action.role.gives_block()).unwrap_or(0);
    let kept = parent.0.iter().take(MOST_CALLS.min(last + 1));
    kept.enumerate().map(|(number, &action)| Step::Inherited(number, action)).collect()
}

/// The call whose size a comparison is most likely to be about: its own, or the one that made the block being freed.
fn sizing_call(miss: &Miss) -> usize {
    let call = miss.comparison.call;
    match miss.sequence.0.get(call) {
        Some(&Action { role: Role::Free, block: Some(maker), .. }) => maker,
        _ => call,
    }
}

/// Adds to the size of a call, or to one `factor` of a `calloc`. Gives whether it has one, which stayed within bounds.
fn nudge(steps: &mut [Step], call: usize, change: i64, factor: Option<usize>) -> bool {
    let Some(Step::Inherited(_, action)) = steps.get_mut(call) else { return false };
    let mut changed = *action;
    match factor {
        None => changed = with_size(changed, action.request().saturating_add_signed(change)),
        Some(place) if action.role == Role::Calloc => {
            changed.numbers[place] = action.numbers[place].saturating_add_signed(change);
        }
        Some(_) => return false,
    }
    let is_usable = action.role.gives_block() && (1..=LARGEST_SIZE).contains(&changed.request());
    if is_usable {
        *action = changed;
    }
    is_usable
}

fn with_size(action: Action, size: u64) -> Action {
    match action.role {
        Role::Malloc => Action::malloc(size),
        Role::Calloc => Action::calloc(1, size),
        Role::Realloc => Action::realloc(action.block, size),
        _ => action,
    }
}
