//! What a call promises besides a sound block: its status, its answer for no bytes, and a block's usable size.

use super::Checker;
use crate::calls::{Call, Role};
use crate::results::{Breach, Violation};
use crate::spec::{BadFree, ZeroSize};

const POINTER_BYTES: u64 = 8;

impl Checker<'_> {
    /// For a call that has returned. `freed_live_block` says that the block which it was given was one.
    pub(super) fn promises(&mut self, call: &Call, result: u64, freed_live_block: bool) {
        let breach = match call.role {
            Role::PosixMemalign => wrong_status(call, result),
            Role::UsableSize => self.usable_size(call.arguments[0], result),
            Role::Malloc | Role::Calloc if self.request(call) == Some(0) => self.zero_size(call, result),
            Role::Free if self.contract.bad_free == BadFree::Error && freed_live_block && result as i32 != 0 => {
                Some(Breach::GoodFreeRefused(result as i32))
            }
            _ => None,
        };
        if let Some(breach) = breach {
            self.report(Violation::Breach(breach));
        }
    }

    /// libc's blocks of no bytes each have an address of their own.
    pub(super) fn note_address(&mut self, start: u64, size: u64) {
        if self.empty_blocks.contains(&start) || (size == 0 && self.blocks.contains_key(&start)) {
            self.warn(Violation::Breach(Breach::ZeroSizeIsShared));
        }
        if size == 0 {
            self.empty_blocks.insert(start);
        }
    }

    fn zero_size(&self, call: &Call, block: u64) -> Option<Breach> {
        match self.contract.zero_size {
            ZeroSize::Null if block != 0 => Some(Breach::ZeroSizeIsBlock),
            ZeroSize::Pointer if block == 0 && !call.was_refused_memory() => Some(Breach::ZeroSizeIsNull),
            _ => None,
        }
    }

    /// From here on, all of the usable bytes are the block's.
    fn usable_size(&mut self, block: u64, usable: u64) -> Option<Breach> {
        if block == 0 {
            return (usable != 0).then_some(Breach::UsableOfNull(usable));
        }
        let asked = self.request(&self.names.trace.calls[self.blocks.get(&block)?.maker])?;
        if usable < asked {
            return Some(Breach::UsableTooSmall { usable, asked });
        }
        let (edge, _) = self.edge_above(block)?;
        let next_block = self.blocks.range(block + 1..).next().map_or(edge, |(&start, _)| start);
        let room = edge.min(next_block) - block;
        // The next block may be one that another thread is moving.
        if usable > room && !self.is_concurrent() {
            return Some(Breach::UsableTooLarge { usable, room });
        }
        self.blocks.get_mut(&block)?.size = usable.min(room);
        None
    }
}

fn wrong_status(call: &Call, block: u64) -> Option<Breach> {
    let [_, alignment, size] = call.arguments;
    let is_alignment_valid = alignment.is_power_of_two() && alignment >= POINTER_BYTES;
    let is_right = match call.status {
        libc::EINVAL => !is_alignment_valid,
        libc::ENOMEM => is_alignment_valid,
        0 => is_alignment_valid && (block != 0 || size == 0),
        _ => false,
    };
    (!is_right).then_some(Breach::Status { found: call.status, is_alignment_valid })
}

/// Whether every allocator must have a way to align a block as this call asks.
pub(super) fn is_alignment_usual(call: &Call) -> bool {
    let is_usual = |alignment: u64| alignment.is_power_of_two() && (POINTER_BYTES..=osmem::PAGE).contains(&alignment);
    call.role.alignment(call.arguments).is_none_or(is_usual)
}
