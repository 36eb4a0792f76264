//! The block that a call returns, and the payloads that it touches.

use super::{Checker, Live};
use crate::base::text;
use crate::calls::{Call, Damage, Entry, Harm, Role};
use crate::judge::Observed;
use crate::results::{Finding, Kind};
use osmem::Engine;

impl Checker<'_> {
    /// Whether there is room for a request wherever the other blocks were put.
    fn must_succeed(&self, size: u64) -> bool {
        let Observed { policy, limits, run, .. } = self.observed;
        let too_large = size > limits.memory / 2 || (policy.max_request > 0 && size > policy.max_request);
        let from_arena = policy.engine == Engine::Arena && policy.header + size <= policy.max_block;
        // An arena may be full, or may never have been had.
        let arena_in_doubt =
            || !self.blocks.is_empty() || run.trace.calls[..self.index].iter().any(Call::was_refused_memory);
        size > 0 && !(too_large || policy.has_region() || (from_arena && arena_in_doubt()))
    }

    pub(super) fn result(&mut self, call: &Call, block: u64, request: Option<u64>, stale: bool) {
        let (policy, start) = (self.observed.policy, self.observed.run.trace.heap_start);
        let Some(size) = request.filter(|&size| size >> 47 == 0) else {
            if block != 0 {
                let hint =
                    "check the product, and the sum with the padding and the header, for overflow before using them";
                self.report(
                    Kind::SizeOverflow,
                    |_| "returns a block, though none can be that large".into(),
                    "An impossible request gives NULL.",
                    hint,
                );
            }
            return;
        };
        if block == 0 {
            let is_first = !self.has_found(Kind::NullOnValid);
            if is_first && !stale && !call.was_refused_memory() && self.must_succeed(size) {
                self.findings.push(null_on_valid(self.observed, self.index));
            }
            return;
        }
        // A region is aligned only as the break was.
        if !(if policy.has_region() { block.wrapping_sub(start) } else { block }).is_multiple_of(policy.alignment) {
            let what = |checker: &Self| {
                format!("returns {}, which is not a multiple of {}", checker.label(block), policy.alignment)
            };
            self.report(
                Kind::Misaligned,
                what,
                &format!("Every payload is aligned to {} bytes.", policy.alignment),
                "round every size up before it moves the break or splits a block",
            );
        }
        let end = block.saturating_add(size);
        let room = if (start..=self.program_break).contains(&block) {
            Some((self.program_break, "the break"))
        } else {
            self.mapping_at(block).map(|(_, end)| (end, "its mapping"))
        };
        if room.is_none_or(|(limit, _)| end > limit) {
            let what = |checker: &Self| match room {
                Some((limit, edge)) => format!(
                    "returns {}, which ends {} past {edge}",
                    checker.label(block),
                    text::count(end - limit, "byte")
                ),
                None => format!("returns {}, which is neither below the break nor in a mapping", checker.label(block)),
            };
            let hint = "a block's recorded size may count a header that is not there, or the break moved by too little";
            return self.report(
                Kind::OutOfBounds,
                what,
                "A block lies wholly in memory that the kernel has given.",
                hint,
            );
        }
        if let Some((other, live)) = self.block_within(block, end).filter(|_| size > 0) {
            let what = |checker: &Self| {
                format!("returns {}, which overlaps {}", checker.label(block), checker.describe(other, live))
            };
            let hint = if other == block {
                "that block was handed out but left marked free"
            } else {
                "a split or a merge recorded a size that is too large"
            };
            return self.report(Kind::Overlap, what, "Live blocks never overlap.", hint);
        }
        self.blocks.extend((size > 0).then_some((block, Live { size, maker: self.index })));
    }

    pub(super) fn harm(&mut self, harm: &Harm, old: Option<Live>) {
        let from = harm.first_wrong_byte.map_or(String::new(), |offset| format!(", from byte {offset} on"));
        match harm.damage {
            Damage::Dirty => {
                let hint = "clear count × size bytes, also when the block is a reused one";
                self.report(
                    Kind::DirtyCalloc,
                    |_| format!("returns memory that is not zero{from}"),
                    "Every byte of a calloc block is zero.",
                    hint,
                );
            }
            Damage::Lost => {
                let what =
                    |_: &Self| format!("loses the data of its {}-byte block{from}", old.map_or(0, |live| live.size));
                let hint = "copy the smaller of the old block's size and the new size, keep that size up to date, and \
                            free the old block only afterwards";
                self.report(
                    Kind::ReallocDataLoss,
                    what,
                    "realloc keeps the data, up to the smaller of the two sizes.",
                    hint,
                );
            }
            Damage::Corrupt | Damage::Suspect => {
                let what = |checker: &Self| {
                    let victim = checker
                        .blocks
                        .get(&harm.block)
                        .map_or_else(|| checker.label(harm.block), |&live| checker.describe(harm.block, live));
                    format!("overwrites {victim}{from}")
                };
                let hint = "a header was written, or data copied or cleared, beyond the block that this call is about";
                self.report(Kind::CorruptPayload, what, "A live block changes only when its owner writes to it.", hint);
            }
        }
    }
}

pub fn null_on_valid(observed: &Observed, index: usize) -> Finding {
    let Entry { role, ref arguments, .. } = observed.log.entries[index];
    let hint = if role == Role::Realloc && arguments[0].is_address() {
        "the block may be marked free though it is in use"
    } else {
        "one path returns without a block"
    };
    Finding::new(Kind::NullOnValid, format!("{} returns NULL, though there is room", observed.call(index)))
        .at(index)
        .mistake(format!("null-on-valid in {}", observed.spec.signatures.name(role)))
        .rule("A valid request fails only when no memory can be had.")
        .hint(hint)
}
