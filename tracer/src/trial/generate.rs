//! Makes short sequences that aim at the edges. Many short ones find more than
//! a few long ones, since many bugs need an empty heap or a mapped block first.

use super::hints::{Shape, SizeHints};
use super::sizes::Profile;
use crate::calls::{ALIGNED_ROLES, Action, Role, Sequence, Trace};
use crate::oracle::Model;
use crate::spec::Spec;
use chacha20::ChaCha8Rng;
use chacha20::rand_core::{Rng, SeedableRng};

const MOST_CALLS: u64 = 40;
/// With the calls that open and close a sequence.
const USUAL_LENGTH: usize = MOST_CALLS as usize + 12;

pub(super) struct Generator<'a> {
    spec: &'a Spec,
    random: ChaCha8Rng,
    pub hints: SizeHints,
    /// Where the spec has a placement model, sizes also aim at the holes that it foresees.
    pub model: Option<Model<'a>>,
    pub sequence: Sequence,
    /// The actions that made the live blocks.
    pub live: Vec<usize>,
    /// The scale of sizes: the threshold, or the region.
    pub scale: u64,
}

/// The same seed and number always give the same sequence. `header` is the size that the allocator reports, if any.
pub fn generate(spec: &Spec, header: Option<u64>, seed: u64, number: u64) -> Sequence {
    generate_with_trace(spec, header, seed, number).0
}

/// Also gives what the spec's model, if it has one, did in each call.
pub(super) fn generate_with_trace(
    spec: &Spec,
    header: Option<u64>,
    seed: u64,
    number: u64,
) -> (Sequence, Option<Trace>) {
    let mut generator = Generator::new(spec, header, seed, number);
    let profile = generator.profile();
    generator.open(profile);
    // Large blocks cost page faults, and their bugs need few calls.
    let longest = match profile {
        Profile::Huge => 5,
        Profile::Medium | Profile::Uniform | Profile::NearThreshold if !generator.hints.has_region() => 14,
        _ => MOST_CALLS,
    };
    let calls = generator.between(3, longest);
    let most_live = generator.between(2, 8) as usize;
    for _ in 0..calls {
        let action = generator.next_action(profile, most_live);
        generator.push(action);
    }
    generator.close();
    (generator.sequence, generator.model.map(Model::into_trace))
}

impl<'a> Generator<'a> {
    pub fn new(spec: &'a Spec, header: Option<u64>, seed: u64, number: u64) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        random.set_stream(number);
        let hints = SizeHints::of(spec, header);
        let model = spec.placement_for(header).map(|placement| Model::new(spec, placement, 4 * MOST_CALLS as usize));
        let sequence = Sequence(Vec::with_capacity(USUAL_LENGTH));
        Self { spec, random, hints, model, sequence, live: Vec::with_capacity(USUAL_LENGTH), scale: hints.scale() }
    }

    pub fn below(&mut self, bound: u64) -> u64 {
        ((u128::from(self.random.next_u64()) * u128::from(bound)) >> 64) as u64
    }

    pub fn one_in(&mut self, times: u64) -> bool {
        self.below(times) == 0
    }

    pub fn between(&mut self, low: u64, high: u64) -> u64 {
        low + self.below(high.saturating_sub(low) + 1)
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len() as u64) as usize]
    }

    fn has(&self, role: Role) -> bool {
        self.spec.signatures.has(role)
    }

    fn live_block(&mut self) -> Option<usize> {
        if self.live.is_empty() {
            return None;
        }
        let place = self.below(self.live.len() as u64) as usize;
        Some(self.live[place])
    }

    pub fn push(&mut self, action: Action) {
        let contract = &self.spec.contract;
        let action = Action { numbers: self.sequence.numbers(&action), ..action };
        let size = action.request();
        let gives_block = match &mut self.model {
            Some(model) => model.apply(&action, None),
            None if size == 0 => contract.replaces_libc && action.role.gives_block() && action.block.is_none(),
            None => (1..=contract.max_request.unwrap_or(u64::MAX)).contains(&size),
        };
        let frees_by_resizing = action.role == Role::Realloc && size == 0 && contract.realloc_zero_frees;
        if gives_block || action.role == Role::Free || frees_by_resizing {
            self.live.retain(|&maker| Some(maker) != action.block);
        }
        if action.role == Role::Init {
            self.live.clear();
        }
        if gives_block {
            self.live.push(self.sequence.0.len());
        }
        self.sequence.push(action);
    }

    fn open(&mut self, profile: Profile) {
        let SizeHints { shape, preallocate, header, alignment, .. } = self.hints;
        if let Shape::Region { power_of_two } = shape {
            let power = 1 << self.between(6, 13);
            let size = if power_of_two { power } else { power + 4 * self.below(power / 4) };
            let min = 1 << self.below(6);
            let max = (power >> self.below(4)).max(min);
            self.scale = size / 8;
            let bounds = if self.spec.signatures.bounded { [size, min, max] } else { [size, 1, size] };
            self.push(Action::new(Role::Setup, bounds));
        } else if profile == Profile::TinyAfterFill && preallocate > 0 {
            let spare = self.pick(&[0, 0, 0, 40, 104, 400]);
            self.push(Action::malloc(preallocate - header - alignment - spare));
        }
    }

    pub fn next_action(&mut self, profile: Profile, most_live: usize) -> Action {
        let block = self.live_block();
        if self.has(Role::UsableSize) && self.one_in(10) {
            return Action::usable_size(block);
        }
        let roll = self.below(100);
        let is_full = self.live.len() >= most_live;
        let frees = roll < 25 || (is_full && (roll < 60 || !self.has(Role::Realloc)));
        if self.has(Role::Free) && block.is_some() && frees {
            Action::free(block)
        } else if self.spec.init.again && roll == 99 {
            Action::new(Role::Init, [0; 3])
        } else if self.prints() && roll >= 92 {
            Action::new(self.pick(&[Role::PrintLayout, Role::PrintStatistics]), [0; 3])
        } else if self.has(Role::Realloc) && block.is_some() && (roll < 60 || is_full) {
            let size = self.size(profile, block);
            if self.is_untested(block, size) { Action::malloc(size) } else { Action::realloc(block, size) }
        } else {
            self.allocation(profile)
        }
    }

    /// Nothing after such a resize could be held against the allocator.
    fn is_untested(&self, block: Option<usize>, size: u64) -> bool {
        if size == 0 {
            return self.spec.contract.replaces_libc;
        }
        let (Some(maker), Some(threshold)) = (block, self.spec.untested_threshold(Some(self.hints.header))) else {
            return false;
        };
        let old = self.sequence.0[maker].request();
        old.min(size) < threshold.end && old.max(size) >= threshold.start
    }

    fn allocation(&mut self, profile: Profile) -> Action {
        let size = self.size(profile, None);
        match self.below(40) {
            0..=10 if self.has(Role::Calloc) => {
                let count = self.pick(&[1, 1, 2, 3, 4, 6, 7, 16]);
                let count = if size.is_multiple_of(count) || self.one_in(2) { count } else { 1 };
                let each = size.div_ceil(count);
                if self.one_in(4) { Action::calloc(each, count) } else { Action::calloc(count, each) }
            }
            11..=14 if self.has(Role::Realloc) && self.spec.contract.resizes_null(size) => Action::realloc(None, size),
            15 if self.has(Role::Realloc) && self.has(Role::Free) && self.spec.contract.frees_null => {
                Action::free(None)
            }
            16..=23 => self.aligned(size),
            _ => Action::malloc(size),
        }
    }

    /// A plain request, if the allocator has no aligned function.
    fn aligned(&mut self, size: u64) -> Action {
        let roles = Vec::from_iter(ALIGNED_ROLES.into_iter().filter(|&role| self.has(role)));
        if roles.is_empty() {
            return Action::malloc(size);
        }
        let role = self.pick(&roles);
        let alignment = self.pick(&[8, 16, 32, 32, 64, 64, 128, 256, 1024, 4096]);
        let size = if role == Role::AlignedAlloc { size.next_multiple_of(alignment) } else { size };
        Action::aligned(role, alignment, size)
    }

    fn prints(&self) -> bool {
        self.has(Role::PrintLayout) && self.has(Role::PrintStatistics)
    }

    pub fn close(&mut self) {
        if self.prints() {
            self.push(Action::new(Role::PrintLayout, [0; 3]));
            self.push(Action::new(Role::PrintStatistics, [0; 3]));
        }
        while self.has(Role::Free)
            && let Some(block) = self.live_block()
        {
            self.push(Action::free(Some(block)));
        }
    }
}
