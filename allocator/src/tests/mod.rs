//! Every engine, over a plain buffer and seeded random calls, beside a shadow that shares no code with it.
//!
//! `trial` makes the calls and checks what any allocator must do. The shadows say, in the slowest and plainest way,
//! where each block belongs: `list_shadow` for the block list, and `buddy_shadow` for both buddy engines.

mod buddy_shadow;
mod buffer;
mod heap;
mod list_shadow;
mod region;
mod tagged;
mod trial;

use chacha20::ChaCha8Rng;
use chacha20::rand_core::{Rng, SeedableRng};

struct Random(ChaCha8Rng);

impl Random {
    fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    fn below(&mut self, bound: u64) -> u64 {
        u64::from(self.0.next_u32()) % bound
    }

    /// Often one of a few sizes, so that holes tie and fit exactly, and now and then a large one.
    fn size(&mut self, largest: u64) -> u64 {
        match self.below(8) {
            0 => 1 + self.below(largest),
            1..4 => 1 + self.below(largest / 8),
            _ => 8 * (1 + self.below(12)),
        }
    }
}
