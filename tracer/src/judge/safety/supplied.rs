//! A heap that has a limit, an init function or a checker of its own.

use super::Checker;
use crate::calls::{Call, Role};
use crate::results::Violation;

/// More than any block's header and padding.
const OVERHEAD: u64 = 256;

impl Checker<'_> {
    /// An init call ends every block.
    pub(super) fn count_demand(&mut self, call: &Call, request: Option<u64>) {
        if call.role == Role::Init {
            self.blocks.clear();
            self.demanded = 0;
        } else if call.role.gives_block() {
            // A size may be rounded up to a power of two.
            let taken = request.unwrap_or(u64::MAX).saturating_add(OVERHEAD).saturating_mul(2);
            self.demanded = self.demanded.saturating_add(taken);
        }
    }

    pub(super) fn may_be_full(&self) -> bool {
        self.contract.capacity.is_some_and(|capacity| self.demanded > capacity / 2)
    }

    /// What an init function or a checker says of itself.
    pub(super) fn own_verdict(&mut self, call: &Call, result: u64) {
        match call.role {
            Role::Init if !self.contract.init_success.is_shown_by(result) && !call.was_refused_memory() => {
                self.report(Violation::InitFailed);
            }
            Role::Check if !self.contract.check_success.is_shown_by(result) => self.report(Violation::HeapRejected),
            _ => {}
        }
    }
}
