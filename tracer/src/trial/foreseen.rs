//! Spares the judge the runs in which an allocator did exactly what the model did while the sequence was made.
//!
//! The model's own calls draw no finding, so neither can these. Any other run is judged, right or wrong.

use crate::calls::{Call, Exit, Observation, Sys, Syscall, Trace};

/// Turns the model's addresses into the run's.
struct Addresses<'a> {
    model: &'a Trace,
    real: &'a Trace,
    /// The start of each mapping in both. The model places them upwards, above its heap.
    mappings: Vec<(u64, u64)>,
}

pub(super) fn is_as_foreseen(run: &Observation, model: &Trace) -> bool {
    let real = &run.trace;
    let ended_well = run.exit == Exit::Status(0) && run.done == Some(0) && run.halt.is_none();
    let did_nothing_else = run.forbidden.is_none() && run.denials.is_empty() && run.missing.is_none();
    let mut addresses = Addresses { model, real, mappings: Vec::new() };
    ended_well
        && did_nothing_else
        && real.heap_start.is_multiple_of(osmem::PAGE)
        && real.opening == model.opening
        && real.calls.len() == model.calls.len()
        && model.calls.iter().zip(&real.calls).all(|(model, real)| addresses.is_same_call(model, real))
}

impl Addresses<'_> {
    fn of(&self, address: u64) -> u64 {
        if address == 0 {
            return 0;
        }
        let mapping = self.mappings.iter().rev().find(|(start, _)| *start <= address);
        let (model_start, real_start) = mapping.copied().unwrap_or((self.model.heap_start, self.real.heap_start));
        address.wrapping_sub(model_start).wrapping_add(real_start)
    }

    fn is_same_call(&mut self, model: &Call, real: &Call) -> bool {
        let mut arguments = model.arguments;
        if model.role.takes_block() {
            arguments[0] = self.of(arguments[0]);
        }
        let is_plain = real.harms.is_empty() && real.forbidden.is_none() && real.foreign_break.is_none();
        is_plain
            && (real.role, real.arguments, &real.printed) == (model.role, arguments, &model.printed)
            && real.statistics == model.statistics
            && real.syscalls.len() == model.syscalls.len()
            && model.syscalls.iter().zip(&real.syscalls).all(|(model, real)| self.is_same_syscall(model, real))
            && match (model.result, real.result) {
                (Some(model_block), Some(block)) if model.role.gives_block() => self.of(model_block) == block,
                (Some(_), Some(_)) => model.role.takes_block(),
                _ => false,
            }
    }

    fn is_same_syscall(&mut self, model: &Syscall, real: &Syscall) -> bool {
        if model.sys != real.sys || real.refused || real.failed() {
            return false;
        }
        let [address, length, ..] = model.arguments;
        match model.sys {
            Sys::Brk => real.arguments[0] == self.of(address) && real.result == self.of(model.result),
            Sys::Munmap => real.arguments[..2] == [self.of(address), length] && real.result == 0,
            Sys::Mmap => {
                self.mappings.push((model.result, real.result));
                let [.., fd, offset] = real.arguments;
                real.arguments[..4] == model.arguments[..4] && fd as i32 == -1 && offset == 0
            }
            Sys::Mremap | Sys::Madvise | Sys::Mprotect => false,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::generate::generate_with_trace;
    use super::*;
    use crate::base::limits::Limits;
    use crate::calls::{Damage, Harm};
    use crate::judge::{Baseline, Observed};
    use crate::spec::Spec;
    use crate::testing::{flawless_run, seeded};
    use proptest::prelude::*;
    use std::sync::LazyLock;

    static SPECS: LazyLock<[Spec; 3]> =
        LazyLock::new(|| ["osmem", "smalloc-basic", "smalloc-best-fit"].map(|name| Spec::named(name).unwrap()));

    fn change(call: &mut Call, how: usize) {
        match (how, call.syscalls.last_mut()) {
            (0..6, Some(syscall)) => syscall.arguments[how] ^= 8,
            (6, Some(syscall)) => syscall.result ^= 1 << 12,
            (7, _) => drop(call.syscalls.pop()),
            (8, _) => call.syscalls.push(Syscall::munmap(8, 8)),
            (9, _) => call.harms.push(Harm { damage: Damage::Dirty, block: 0, first_wrong_byte: None }),
            (10, _) => call.statistics = Some([Some(7); 6]),
            (11, _) => call.result = None,
            _ => call.result = call.result.map(|block| block ^ 8),
        }
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn a_run_that_is_spared_has_no_finding(spec in 0..SPECS.len(), number: u64, call: usize, how in 0..14usize) {
            let spec = &SPECS[spec];
            let (sequence, model) = generate_with_trace(spec, None, 1, number);
            let model = model.unwrap();
            let mut run = flawless_run(spec, &sequence.0);
            prop_assert!(is_as_foreseen(&run, &model));
            if how < 13 {
                change(&mut run.trace.calls[call % sequence.0.len()], how);
            }
            if is_as_foreseen(&run, &model) {
                let findings = Observed::new(spec, &Limits::default(), &run).judge(Baseline::Model).findings;
                prop_assert!(findings.is_empty(), "{findings:?}");
            }
        }
    }
}
