//! Counts, in memory that depends on the live blocks and not on the number of calls.

use super::functions::Functions;
use super::sink::ThreadCall;
use crate::backend::{Ledger, in_host_pages};
use crate::calls::{Budget, Counts, Role, Sys, Syscall};
use crate::results::{Blindness, BrokenRule, BudgetVerdict, CallKind, CallSize, Cost, Usage};
use rustc_hash::FxHashMap;

/// Beyond this many kinds of call, further sizes are counted together.
const MOST_KINDS: usize = 4096;
const OFFENDERS_KEPT: usize = 10;

pub struct Meter<'a> {
    pub usage: Usage,
    budget: &'a Budget,
    /// For each rule of the budget, the lines of the first calls that went over it.
    offenders: Vec<Vec<String>>,
    /// The syscalls of the calls that have ended.
    blamed: Counts,
}

/// What one process holds.
#[derive(Clone, Default)]
pub struct Holdings {
    block_sizes: FxHashMap<u64, u64>,
    live_bytes: u64,
    /// Told only of the syscalls inside calls.
    from_kernel: Ledger,
}

impl Holdings {
    /// Gives its size.
    #[inline]
    pub fn remove_block(&mut self, block: u64) -> Option<u64> {
        let size = self.block_sizes.remove(&block)?;
        self.live_bytes = self.live_bytes.wrapping_sub(size);
        Some(size)
    }

    #[inline]
    fn add_block(&mut self, block: u64, size: u64) {
        let replaced = self.block_sizes.insert(block, size).unwrap_or(0);
        self.live_bytes = self.live_bytes.wrapping_add(size).wrapping_sub(replaced);
    }
}

#[inline]
fn requested_bytes(ended: &ThreadCall) -> u64 {
    ended.call.role.request(ended.call.arguments).unwrap_or(u64::MAX)
}

impl<'a> Meter<'a> {
    pub fn new(functions: &Functions, budget: &'a Budget) -> Self {
        let none = Counts::zeroes(Sys::ALL.len());
        let usage = Usage {
            calls: functions.all.iter().map(|function| (function.name().into(), 0)).collect(),
            inside: none.clone(),
            outside: none.clone(),
            requested_bytes: 0,
            peak_live_bytes: 0,
            peak_kernel_bytes: 0,
            costs: FxHashMap::default(),
        };
        Self { usage, budget, offenders: vec![Vec::new(); budget.0.len()], blamed: none }
    }

    pub fn count_inside(&mut self, syscall: &Syscall, old_break: u64, holdings: &mut Holdings) {
        self.usage.inside.add(syscall.sys, 1);
        // What the program adds to the break between calls is not the allocator's.
        holdings.from_kernel.program_break = old_break;
        holdings.from_kernel.account(&in_host_pages(syscall, crate::sys::arch::host_page()));
        self.usage.peak_kernel_bytes = self.usage.peak_kernel_bytes.max(holdings.from_kernel.size.addresses);
    }

    pub fn count_outside(&mut self, syscall: &Syscall) {
        self.usage.outside.add(syscall.sys, 1);
    }

    #[inline]
    pub fn count_call(&mut self, ended: &ThreadCall) {
        self.usage.calls[ended.function].1 += 1;
        self.usage.requested_bytes += u128::from(requested_bytes(ended));
    }

    /// Notes the block that a call gave. The one that it was given was removed when it began.
    #[inline]
    pub fn track_block(&mut self, ended: &ThreadCall, holdings: &mut Holdings) {
        if !ended.call.role.gives_block() {
            return;
        }
        let size = requested_bytes(ended);
        match (ended.call.result, ended.given_bytes) {
            // A `realloc` that fails keeps its block.
            (Some(0), Some(kept)) if size > 0 => holdings.add_block(ended.call.arguments[0], kept),
            (Some(0) | None, _) => {}
            (Some(block), _) => holdings.add_block(block, size),
        }
        self.usage.peak_live_bytes = self.usage.peak_live_bytes.max(holdings.live_bytes);
    }

    /// For a call that made syscalls. `lines` are its lines in the log.
    pub fn blame(&mut self, ended: &ThreadCall, lines: &str) {
        let kind = self.kind_of(ended);
        let cost = self.usage.costs.entry(kind).or_insert_with(|| Cost { calls: 0, syscalls: Counts::zeroes(0) });
        cost.calls += 1;
        for syscall in &ended.call.syscalls {
            cost.syscalls.add(syscall.sys, 1);
            self.blamed.add(syscall.sys, 1);
        }
        for (rule, offenders) in self.budget.0.iter().zip(&mut self.offenders) {
            let took_part = ended.call.syscalls.iter().any(|syscall| syscall.sys == rule.sys);
            if took_part && offenders.len() < OFFENDERS_KEPT && rule.is_exceeded_by(self.blamed.get(rule.sys)) {
                offenders.push(lines.into());
            }
        }
    }

    fn kind_of(&self, ended: &ThreadCall) -> CallKind {
        let size = match ended.call.role {
            Role::Free => ended.given_bytes.map_or(CallSize::Unknown, CallSize::Freed),
            Role::Setup => CallSize::Requested(ended.call.arguments[0]),
            role => role.request(ended.call.arguments).map_or(CallSize::Unknown, CallSize::Requested),
        };
        let kind = CallKind { function: self.usage.calls[ended.function].0.clone(), size };
        let has_room = self.usage.costs.len() < MOST_KINDS || self.usage.costs.contains_key(&kind);
        if has_room { kind } else { CallKind { size: CallSize::Others, ..kind } }
    }

    /// Unseen calls can only add syscalls. With some, a rule that is already exceeded is broken, and no rule holds.
    pub fn verdict(&self, blindness: Option<Blindness>) -> BudgetVerdict {
        let mut broken = Vec::new();
        for (rule, offenders) in self.budget.0.iter().zip(&self.offenders) {
            let made = self.usage.inside.get(rule.sys);
            let is_broken = if blindness.is_some() { rule.is_exceeded_by(made) } else { !rule.allows(made) };
            if is_broken {
                broken.push(BrokenRule { rule: rule.clone(), made, offenders: offenders.clone() });
            }
        }
        if !broken.is_empty() {
            return BudgetVerdict::Broken(broken);
        }
        match blindness {
            Some(blindness) if !self.budget.0.is_empty() => BudgetVerdict::NotChecked(blindness),
            _ => BudgetVerdict::Held,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::calls::Call;
    use crate::commands::trace::functions::Known;
    use std::sync::LazyLock;

    static FUNCTIONS: LazyLock<Functions> = LazyLock::new(|| Functions::new(None));
    const MEBIBYTE: u64 = 1 << 20;
    const BREAK: u64 = 1 << 30;

    /// One process under a meter.
    struct Metered<'a>(Meter<'a>, Holdings);

    impl<'a> Metered<'a> {
        fn new(budget: &'a Budget) -> Self {
            Self(Meter::new(&FUNCTIONS, budget), Holdings::default())
        }

        fn call(&mut self, name: &str, [first, second]: [u64; 2], result: u64, syscalls: &[Syscall]) {
            let Self(meter, holdings) = self;
            let Some(Known::Followed(function)) = FUNCTIONS.recognise(name.as_bytes()) else { panic!("{name}") };
            let role = FUNCTIONS.all[function].role;
            let call = Call { result: Some(result), syscalls: syscalls.into(), ..Call::new(role, [first, second, 0]) };
            let given_bytes = if role.takes_block() { holdings.remove_block(first) } else { None };
            let ended = ThreadCall { thread_number: 1, function, call, given_bytes, recorded_block: None };
            for syscall in syscalls {
                meter.count_inside(syscall, BREAK, holdings);
            }
            meter.count_call(&ended);
            meter.track_block(&ended, holdings);
            if !syscalls.is_empty() {
                meter.blame(&ended, &format!("{name} {first}"));
            }
        }
    }

    #[test]
    fn live_bytes_follow_blocks_through_realloc_even_when_it_fails() {
        let budget = Budget::default();
        let mut process = Metered::new(&budget);
        process.call("malloc", [100, 0], 0x10, &[]);
        process.call("calloc", [3, 10], 0x20, &[]);
        process.call("realloc", [0x10, 200], 0x30, &[]);
        process.call("realloc", [0x30, 5000], 0, &[]);
        assert_eq!(process.1.live_bytes, 230);
        process.call("realloc", [0x30, 0], 0, &[]);
        process.call("free", [0x20, 0], 0, &[]);
        assert_eq!(process.1.live_bytes, 0);
        assert_eq!(process.0.usage.peak_live_bytes, 230);
        assert_eq!(process.0.usage.requested_bytes, 5330);
    }

    #[test]
    fn kernel_bytes_are_whole_pages_of_what_was_granted() {
        let budget = Budget::default();
        let mut process = Metered::new(&budget);
        process.call("malloc", [1, 0], 0x10, &[Syscall::brk(BREAK + 100, BREAK + 100)]);
        process.call(
            "malloc",
            [2, 0],
            0,
            &[Syscall::brk(2 * BREAK, BREAK), Syscall::mmap(BREAK, false, -12i64 as u64)],
        );
        process.call("malloc", [3, 0], 0x20, &[Syscall::mmap(MEBIBYTE - 1, false, 4 * BREAK)]);
        process.call("free", [0x20, 0], 0, &[Syscall::munmap(4 * BREAK, MEBIBYTE - 1)]);
        // This one was never the allocator's.
        process.call("free", [0x30, 0], 0, &[Syscall::munmap(8 * BREAK, MEBIBYTE)]);
        assert_eq!(process.1.from_kernel.size.addresses, 100);
        assert_eq!(process.0.usage.peak_kernel_bytes, MEBIBYTE + 100);
        let freed = CallKind { function: "free".into(), size: CallSize::Freed(3) };
        assert_eq!(process.0.usage.costs[&freed].syscalls.get(Sys::Munmap), 1);
    }

    #[test]
    fn sizes_past_the_limit_are_counted_together() {
        let budget = Budget::default();
        let mut process = Metered::new(&budget);
        for size in 0..MOST_KINDS as u64 + 3 {
            process.call("malloc", [size, 0], 0x10, &[Syscall::brk(0, BREAK)]);
        }
        let others = CallKind { function: "malloc".into(), size: CallSize::Others };
        assert_eq!(process.0.usage.costs[&others].calls, 3);
    }

    #[test]
    fn with_calls_unseen_a_budget_can_be_exceeded_but_neither_met_nor_missed() {
        let verdict = |rules: &str, blindness| {
            let budget = rules.parse().unwrap_or_default();
            let mut process = Metered::new(&budget);
            for size in 1..=3 {
                process.call("malloc", [size, 0], 0x10, &[Syscall::brk(0, BREAK)]);
            }
            process.0.verdict(blindness)
        };
        let blind = Blindness::SomeCallsUnseen;
        assert_eq!(verdict("brk<=3", None), BudgetVerdict::Held);
        assert_eq!(verdict("", Some(blind)), BudgetVerdict::Held);
        assert!(matches!(verdict("brk>3", None), BudgetVerdict::Broken(_)));
        for rules in ["brk<=3", "brk=3", "brk=4", "brk>3"] {
            assert_eq!(verdict(rules, Some(blind)), BudgetVerdict::NotChecked(blind), "{rules}");
        }
        let BudgetVerdict::Broken(broken) = verdict("mmap=0,brk<=1", Some(blind)) else { panic!("it is exceeded") };
        assert_eq!(broken.len(), 1);
        assert_eq!(broken[0].offenders, ["malloc 2", "malloc 3"]);
    }
}
