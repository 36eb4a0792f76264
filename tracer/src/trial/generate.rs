//! Makes short sequences that aim at the edges. Many short ones find more than
//! a few long ones, since many bugs need an empty heap or a mapped block first.

use crate::calls::{Action, Role, Sequence};
use crate::oracle::Model;
use crate::spec::Spec;
use chacha20::ChaCha8Rng;
use chacha20::rand_core::{Rng, SeedableRng};
use osmem::{Engine, Policy};

const MOST_CALLS: u64 = 40;

/// Where one sequence draws most of its sizes from.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Profile {
    Tiny,
    /// Small, once a first block has filled the preallocation.
    TinyAfterFill,
    Medium,
    Uniform,
    NearThreshold,
    /// Around what a free block holds, or a live one could grow to.
    Fitting,
    /// An earlier size, or a sum of two.
    Earlier,
    NearPowerOfTwo,
    Huge,
    Mixed,
}

struct Generator<'a> {
    random: ChaCha8Rng,
    model: Model<'a>,
    policy: Policy,
    sequence: Sequence,
    /// The actions that made the live blocks.
    live: Vec<usize>,
    /// The scale of sizes: the threshold, or the region.
    scale: u64,
}

/// The same seed and number always give the same sequence.
pub fn generate(spec: &Spec, policy: Policy, seed: u64, number: u64) -> Sequence {
    use Profile::*;
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    random.set_stream(number);
    let scale = [policy.mmap_threshold, policy.max_block, policy.preallocate, 16 << 10]
        .into_iter()
        .find(|&size| size > 0)
        .unwrap_or(1);
    let model = Model::new(spec, policy, 4 * MOST_CALLS as usize);
    let mut generator =
        Generator { random, model, policy, sequence: Sequence::default(), live: Vec::new(), scale: scale.min(1 << 20) };
    let profile = match generator.below(64) {
        0 if policy.huge_malloc > 0 => Huge,
        _ if policy.has_region() => generator.pick(&[Tiny, Uniform, Fitting, Earlier, NearPowerOfTwo, Mixed]),
        _ if policy.engine == Engine::Arena => {
            generator.pick(&[Tiny, Tiny, NearPowerOfTwo, NearPowerOfTwo, Fitting, Uniform, NearThreshold, Mixed])
        }
        _ => generator.pick(&[
            Tiny,
            Tiny,
            TinyAfterFill,
            TinyAfterFill,
            Medium,
            Uniform,
            NearThreshold,
            Fitting,
            Fitting,
            Earlier,
            Mixed,
            Mixed,
        ]),
    };
    generator.open(profile);
    // Large blocks cost page faults, and their bugs need few calls.
    let longest = match profile {
        Huge => 5,
        Medium | Uniform | NearThreshold if !policy.has_region() => 14,
        _ => MOST_CALLS,
    };
    let (calls, most_live) = (generator.between(3, longest), generator.between(2, 8) as usize);
    (0..calls).for_each(|_| generator.step(spec, profile, most_live));
    generator.close(spec);
    generator.sequence
}

impl Generator<'_> {
    fn below(&mut self, bound: u64) -> u64 {
        ((u128::from(self.random.next_u64()) * u128::from(bound)) >> 64) as u64
    }

    fn between(&mut self, low: u64, high: u64) -> u64 {
        low + self.below(high.saturating_sub(low) + 1)
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len() as u64) as usize]
    }

    fn push(&mut self, action: Action) {
        let action = Action { numbers: self.sequence.numbers(&action), ..action };
        let made = self.model.apply(&action, None);
        if made || action.role == Role::Free || (action.request() == 0 && self.policy.zero_frees()) {
            self.live.retain(|&maker| Some(maker) != action.block);
        }
        let index = self.sequence.push(action);
        self.live.extend(index.filter(|_| made));
    }

    fn open(&mut self, profile: Profile) {
        if self.policy.has_region() {
            let power = 1 << self.between(6, 13);
            let size = if self.policy.engine == Engine::Buddy && !self.policy.bounded {
                power
            } else {
                power + 4 * self.below(power / 4)
            };
            let min = 1 << self.below(6);
            let max = (power >> self.below(4)).max(min);
            self.scale = size / 8;
            self.push(Action::new(Role::Setup, if self.policy.bounded { [size, min, max] } else { [size, 1, size] }));
        } else if profile == Profile::TinyAfterFill && self.policy.preallocate > 0 {
            let spare = self.pick(&[0, 0, 0, 40, 104, 400]);
            self.push(Action::malloc(self.policy.preallocate - self.policy.header - self.policy.alignment - spare));
        }
    }

    fn step(&mut self, spec: &Spec, profile: Profile, most_live: usize) {
        let has = |role| spec.signatures.has(role);
        let block =
            (!self.live.is_empty()).then(|| self.below(self.live.len() as u64)).map(|place| self.live[place as usize]);
        let (full, roll) = (self.live.len() >= most_live, self.below(100));
        let action =
            if has(Role::Free) && block.is_some() && (roll < 25 || (full && (roll < 60 || !has(Role::Realloc)))) {
                Action::free(block)
            } else if has(Role::PrintLayout) && roll >= 92 {
                Action::new(self.pick(&[Role::PrintLayout, Role::PrintStatistics]), [0; 3])
            } else if has(Role::Realloc) && block.is_some() && (roll < 60 || full) {
                Action::realloc(block, self.size(profile, block))
            } else {
                let size = self.size(profile, None);
                match self.below(40) {
                    0..=10 if has(Role::Calloc) => {
                        let count = self.pick(&[1, 1, 2, 3, 4, 6, 7, 16]);
                        let count = if size.is_multiple_of(count) || self.below(2) == 0 { count } else { 1 };
                        let (count, each) = (count, size.div_ceil(count));
                        if self.below(4) == 0 { Action::calloc(each, count) } else { Action::calloc(count, each) }
                    }
                    11..=14 if has(Role::Realloc) => Action::realloc(None, size),
                    15 if has(Role::Realloc) => Action::free(None),
                    _ => Action::malloc(size),
                }
            };
        self.push(action);
    }

    fn close(&mut self, spec: &Spec) {
        if spec.signatures.has(Role::PrintLayout) {
            [Role::PrintLayout, Role::PrintStatistics]
                .into_iter()
                .for_each(|role| self.push(Action::new(role, [0; 3])));
        }
        while spec.signatures.has(Role::Free) && !self.live.is_empty() {
            let place = self.below(self.live.len() as u64) as usize;
            self.push(Action::free(Some(self.live[place])));
        }
    }

    /// `block` is the one being resized.
    fn size(&mut self, profile: Profile, block: Option<usize>) -> u64 {
        use Profile::*;
        let Policy { header, alignment, split, calloc_threshold, preallocate, .. } = self.policy;
        let (scale, old) = (self.scale, block.map(|maker| self.sequence.0[maker].request()));
        if !self.policy.has_region() && self.below(60) == 0 {
            return 0;
        }
        let size = match (profile, old) {
            // Growth within the padding, or just beyond it.
            (_, Some(old)) if self.below(4) == 0 => {
                old + self
                    .pick(&[0, 1, 1, 2, 7, 8, 9, header, header + 8])
                    .max(self.below(2) * (self.policy.round(old) - old))
            }
            // Now and then a sequence of small blocks needs a large one, and the other way round.
            (Mixed, _) => return self.other_size(block),
            _ if self.below(10) == 0 => return self.other_size(block),
            (Tiny | TinyAfterFill, _) => {
                let most = self.pick(&[32, 256, 256, 1024]);
                self.between(1, most.min(scale * 2))
            }
            (Medium, _) => self.between(scale / 32, scale * 13 / 16),
            (Uniform, _) => self.between(1, 2 * scale),
            (NearThreshold, _) => {
                let edge = self.pick(&[scale, scale, scale / 2, calloc_threshold, preallocate]);
                let edge = if edge == 0 { scale } else { edge.min(1 << 20) };
                self.between(edge.saturating_sub(4 * header.max(20)), edge + 16)
            }
            (NearPowerOfTwo, _) => {
                let span =
                    (self.policy.min_block.max(1) << self.pick(&[0, 0, 1, 1, 2, 2, 3, 4, 5, 7, 9])).min(2 * scale);
                (span + self.below(3)).saturating_sub(header + 1)
            }
            (Huge, _) => {
                let edge = self.pick(&[self.policy.huge_malloc, self.policy.huge_calloc]);
                self.between(edge - edge / 8, edge + edge / 4)
            }
            (Earlier | Fitting, _) => {
                let base = if profile == Earlier { self.earlier_size() } else { self.fitting_size(block) };
                let step = self.pick(&[
                    0,
                    0,
                    0,
                    1,
                    alignment,
                    header,
                    header,
                    header + split,
                    header + split + alignment,
                    2 * header,
                    2 * header + split,
                ]);
                if self.below(3) == 0 { base + step } else { base.saturating_sub(step) }
            }
        };
        if profile == Huge { size.max(1) } else { size.clamp(1, 4 * scale) }
    }

    fn other_size(&mut self, block: Option<usize>) -> u64 {
        use Profile::*;
        let profile =
            self.pick(&[Tiny, Tiny, Tiny, Fitting, Fitting, Earlier, Medium, Uniform, NearThreshold, NearPowerOfTwo]);
        self.size(profile, block)
    }

    fn earlier_size(&mut self) -> u64 {
        let sizes: Vec<_> = self.sequence.0.iter().map(Action::request).filter(|&size| size > 0).collect();
        if sizes.len() < 2 {
            return self.between(1, self.scale.min(2000));
        }
        self.pick(&sizes) + if self.below(2) == 0 { self.pick(&sizes) + self.policy.header } else { 0 }
    }

    /// The payload of some run of blocks: free ones, and the one being resized.
    fn fitting_size(&mut self, block: Option<usize>) -> u64 {
        let (blocks, own) = (self.model.blocks(), block.and_then(|maker| self.model.offset_of(maker)));
        let usable = |block: &osmem::Block| block.free || Some(block.payload) == own;
        let runs =
            blocks.split(|block| !usable(block)).filter(|run| own.is_none() || run.iter().any(|block| !block.free));
        let runs: Vec<_> = runs.filter(|run| !run.is_empty()).collect();
        if runs.is_empty() || (self.live.len() < 3 && self.below(3) > 0) {
            let edge = self.policy.preallocate.saturating_sub(self.policy.header);
            return if blocks.is_empty() && edge > 0 && self.below(3) == 0 {
                edge
            } else {
                self.between(1, self.scale.min(600))
            };
        }
        let run = self.pick(&runs);
        let first = self.below(run.len() as u64) as usize;
        let (first, last) = if self.below(2) == 0 {
            (0, run.len() - 1)
        } else {
            (first, self.between(first as u64, run.len() as u64 - 1) as usize)
        };
        run[last].payload + run[last].capacity - run[first].payload
    }
}
