//! What no allocator may do, wherever it puts its blocks.
//!
//! These checks read only the contract, the calls, and the memory that was granted and released. They know no
//! placement model and no syscall, and share no code with the engines.

mod blocks;
mod concurrent;
mod memory;
mod promises;
mod supplied;

use crate::calls::{Call, Labels, Log, Role, Signatures, Trace, Value};
use crate::results::{Fault, Finding, Kind, LiveBlock, Violation};
use crate::spec::Contract;
use memory::Mapping;
use std::collections::{BTreeMap, BTreeSet};

/// A trace, and what it takes to name its calls and addresses in a finding.
pub(super) struct Names<'a> {
    pub trace: &'a Trace,
    pub log: &'a Log,
    pub signatures: &'a Signatures,
}

pub(super) struct Safety {
    /// At most one error of each kind.
    pub findings: Vec<Finding>,
    /// Judging stops once the heap can no longer be trusted.
    pub calls_judged: usize,
}

#[derive(Clone, Copy)]
struct Live {
    start: u64,
    size: u64,
    maker: usize,
}

struct Checker<'a> {
    contract: &'a Contract,
    memory_limit: u64,
    names: Names<'a>,
    heap_end: u64,
    /// Both by their starts.
    mappings: BTreeMap<u64, Mapping>,
    blocks: BTreeMap<u64, Live>,
    /// The live blocks of no bytes, where those are to be unique.
    empty_blocks: BTreeSet<u64>,
    /// The resizes whose old blocks went to another thread before they returned.
    freed_early: BTreeSet<usize>,
    /// Some call so far was refused memory.
    was_refused: bool,
    /// The most that the requests since the last init could take of a heap, were no room ever used twice.
    demanded: u64,
    /// The starts of the mappings that this call may have left with no block in them.
    maybe_empty: Vec<u64>,
    index: usize,
    findings: Vec<Finding>,
}

pub(super) fn check(contract: &Contract, memory_limit: u64, names: Names) -> Safety {
    let trace = names.trace;
    let mut checker = Checker {
        contract,
        memory_limit,
        names,
        heap_end: trace.heap_start,
        mappings: BTreeMap::new(),
        blocks: BTreeMap::new(),
        empty_blocks: BTreeSet::new(),
        freed_early: BTreeSet::new(),
        was_refused: false,
        demanded: 0,
        maybe_empty: Vec::new(),
        index: 0,
        findings: Vec::new(),
    };
    if contract.keeps_mappings {
        checker.adopt_early_mappings();
    }
    if checker.is_concurrent() {
        checker.adopt_all_memory();
    }
    for call in &trace.calls {
        checker.call(call);
        checker.index += 1;
        if checker.findings.iter().any(spoils_heap) {
            break;
        }
    }
    Safety { findings: checker.findings, calls_judged: checker.index }
}

fn spoils_heap(finding: &Finding) -> bool {
    finding.is_error()
        && matches!(
            finding.kind(),
            Kind::Overlap | Kind::OutOfBounds | Kind::CorruptPayload | Kind::SizeOverflow | Kind::BadMunmap
        )
}

impl Checker<'_> {
    fn call(&mut self, call: &Call) {
        let follows_memory = !self.is_concurrent();
        if follows_memory && let Some(end) = call.foreign_break {
            self.heap_end = end;
        }
        self.maybe_empty.clear();
        let request = self.request(call);
        let mut old = None;
        if let Some(block) = call.passed_block()
            && !self.freed_early.contains(&self.index)
        {
            self.empty_blocks.remove(&block);
            old = self.blocks.remove(&block);
        }
        if let Some(old) = old {
            // A realloc that fails leaves its block alive.
            let frees = request == Some(0) && self.contract.realloc_zero_frees;
            if call.role == Role::Realloc && call.result == Some(0) && !frees {
                self.blocks.insert(old.start, old);
            }
            if let Some(mapping) = self.mapping_at(old.start) {
                self.maybe_empty.push(mapping.start);
            }
        }
        self.count_demand(call, request);
        for event in call.memory_events() {
            if follows_memory {
                self.memory_event(event);
            }
        }
        let Some(result) = call.result else { return };
        self.promises(call, result, old.is_some());
        self.own_verdict(call, result);
        if call.role.gives_block() {
            let is_stale = call.passed_block().is_some() && old.is_none();
            self.result(call, result, request, is_stale);
        }
        for harm in &call.harms {
            self.harm(call, harm, old);
        }
        if !self.contract.keeps_mappings && !self.contract.has_region() {
            self.empty_mappings(call);
        }
    }

    /// The bytes asked for, or `None` if their count overflows.
    fn request(&self, call: &Call) -> Option<u64> {
        let size = call.role.request(call.arguments)?;
        Some(if self.names.signatures.int_arguments { size as i32 as u64 } else { size })
    }

    fn has_error(&self, kind: Kind) -> bool {
        self.findings.iter().any(|finding| finding.kind() == kind && finding.is_error())
    }

    fn finding(&self, violation: Violation) -> Finding {
        let call = self.names.log.entries[self.index].invocation(self.names.signatures);
        Finding::new(Fault::Unsafe { call, violation }).at(self.index)
    }

    fn report(&mut self, violation: Violation) {
        if !self.has_error(violation.kind()) {
            self.findings.push(self.finding(violation));
        }
    }

    fn warn(&mut self, violation: Violation) {
        if self.findings.iter().all(|finding| finding.kind() != violation.kind()) {
            self.findings.push(self.finding(violation).warning());
        }
    }

    /// An address as the log names it.
    fn label(&self, address: u64) -> Value {
        let Names { trace, log, .. } = self.names;
        let returned_it = |call: &Call| call.role.gives_block() && call.result == Some(address);
        match trace.calls[..=self.index].iter().rposition(returned_it) {
            Some(maker) => log.entries[maker].result,
            None => Labels::after(trace, self.index + 1).address(address),
        }
    }

    fn labelled(&self, live: Live) -> LiveBlock {
        LiveBlock { start: self.label(live.start), size: live.size, maker: live.maker }
    }

    /// A live block that has some of its bytes between these addresses.
    fn block_within(&self, start: u64, end: u64) -> Option<Live> {
        let (_, &last) = self.blocks.range(..end).next_back()?;
        (last.start.saturating_add(last.size) > start).then_some(last)
    }
}
