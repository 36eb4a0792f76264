//! Tells what the calls up to a finding asked of the allocator, so that a bug on ordinary calls is known as one.

use super::Observed;
use crate::calls::{Call, Role, Sys, Value};
use crate::results::Demand;

impl Observed<'_> {
    /// For a finding at this call, or else at the end of the run.
    pub(super) fn demand_up_to(&self, last: Option<usize>) -> Demand {
        for (index, call) in self.run.trace.calls.iter().enumerate() {
            let demand = self.demand_of(index, call);
            // A size that was simply refused leaves nothing behind that could excuse a later bug.
            let is_settled = demand == Demand::ExtremeSize && call.result == Some(0);
            if last == Some(index) || (demand != Demand::Ordinary && !is_settled) {
                return demand;
            }
        }
        Demand::Ordinary
    }

    fn demand_of(&self, index: usize, call: &Call) -> Demand {
        let largest = self.spec.contract.max_request.unwrap_or(self.limits.memory / 2);
        let Some(size) = call.role.request(call.arguments).filter(|&size| size <= largest) else {
            return Demand::ExtremeSize;
        };
        if self.resizes_across_threshold(index, size) || self.is_left_open(call, size) {
            Demand::NeverTested
        } else if call.was_refused_memory() {
            Demand::FailedSyscall
        } else {
            Demand::Ordinary
        }
    }

    /// Whether the editions of the C standard, or the allocators in wide use, disagree about a call.
    fn is_left_open(&self, call: &Call, size: u64) -> bool {
        let alignment = call.arguments[0];
        let contract = &self.spec.contract;
        // An earlier call may have given NULL, and shrinking may have dropped one.
        let passes_null = call.passed_block().is_none();
        match call.role {
            Role::Free if passes_null => !contract.frees_null && !contract.rejects_null(),
            Role::Realloc if passes_null => !contract.resizes_null(size),
            Role::Realloc => self.spec.contract.replaces_libc && size == 0 && call.passed_block().is_some(),
            Role::Memalign => !alignment.is_power_of_two(),
            Role::AlignedAlloc => !alignment.is_power_of_two() || !size.is_multiple_of(alignment),
            _ => false,
        }
    }

    /// Whether a call gives a heap block a size that may be mapped, or a mapping one that may not be.
    fn resizes_across_threshold(&self, index: usize, size: u64) -> bool {
        let entry = &self.log.entries[index];
        let Some(threshold) = self.spec.untested_threshold(self.run.header) else { return false };
        if entry.role != Role::Realloc || size == 0 {
            return false;
        }
        match entry.arguments.first() {
            Some(Value::Heap(_)) => size >= threshold.start,
            Some(Value::Mapped(..)) => size < threshold.end || self.may_have_raised_threshold(index, size),
            _ => false,
        }
    }

    /// Whether a call before this one has unmapped enough to put requests of this size on the heap.
    fn may_have_raised_threshold(&self, index: usize, size: u64) -> bool {
        let mut unmapped = self.log.entries[..index].iter().flat_map(|entry| entry.lines_of(Sys::Munmap));
        self.spec.reference_policy().threshold_cap > 0 && unmapped.any(|line| line.arguments[1].word() >= size)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::limits::Limits;
    use crate::calls::Action;
    use crate::spec::Spec;
    use crate::testing::flawless_run;

    fn demands(spec: &str, actions: &[Action]) -> Vec<Demand> {
        let spec = Spec::named(spec).unwrap();
        let run = flawless_run(&spec, actions);
        let limits = Limits::default();
        let observed = Observed::new(&spec, &limits, &run);
        (0..actions.len()).map(|call| observed.demand_up_to(Some(call))).collect()
    }

    #[test]
    fn a_refused_size_excuses_only_its_own_call() {
        use Demand::{ExtremeSize, Ordinary};
        let actions = [Action::calloc(1 << 63, 2), Action::malloc(100_000_001), Action::malloc(100_000_000)];
        assert_eq!(demands("smalloc-basic", &actions), [ExtremeSize, ExtremeSize, Ordinary]);
    }

    #[test]
    fn a_resize_across_the_threshold_is_ordinary_unless_the_handout_promises_otherwise() {
        use Demand::{NeverTested, Ordinary};
        for [from, to] in [[100, 200_000], [200_000, 100]] {
            let actions = [Action::malloc(from), Action::realloc(Some(0), to), Action::malloc(8)];
            for spec in ["smalloc-buddy", "smalloc-best-fit"] {
                assert_eq!(demands(spec, &actions), [Ordinary, NeverTested, NeverTested]);
            }
            for spec in ["osmem", "smalloc-basic"] {
                assert_eq!(demands(spec, &actions), [Ordinary; 3]);
            }
        }
        let larger_mapping = [Action::malloc(200_000), Action::realloc(Some(0), 300_000)];
        assert_eq!(demands("smalloc-buddy", &larger_mapping), [Ordinary; 2]);
    }
}
