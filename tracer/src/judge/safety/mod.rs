//! What no allocator may do, whatever its policy. These checks share no code with the engines.

mod blocks;
mod syscalls;

pub(super) use blocks::null_on_valid;

use super::Observed;
use crate::base::text;
use crate::calls::{Call, Forbidden, Labels, Role};
use crate::results::{Finding, Kind};
use std::collections::BTreeMap;

#[derive(Clone, Copy)]
struct Live {
    size: u64,
    maker: usize,
}

struct Checker<'a> {
    observed: &'a Observed<'a>,
    program_break: u64,
    /// By start: each mapping's end and page size.
    mappings: BTreeMap<u64, (u64, u64)>,
    blocks: BTreeMap<u64, Live>,
    index: usize,
    findings: Vec<Finding>,
}

/// Gives at most one finding of each kind, and stops once the heap can no longer be trusted.
pub(super) fn check(observed: &Observed) -> Vec<Finding> {
    let trace = &observed.run.trace;
    let mut checker = Checker {
        observed,
        program_break: trace.heap_start,
        mappings: BTreeMap::new(),
        blocks: BTreeMap::new(),
        index: 0,
        findings: Vec::new(),
    };
    checker.findings.extend(observed.run.forbidden.map(|function| forbidden_function("a constructor", function)));
    for (index, call) in trace.calls.iter().enumerate() {
        checker.index = index;
        checker.call(call);
        let spoils = |kind| {
            matches!(
                kind,
                Kind::Overlap | Kind::OutOfBounds | Kind::CorruptPayload | Kind::SizeOverflow | Kind::BadMunmap
            )
        };
        if checker.findings.iter().any(|finding| finding.is_error() && spoils(finding.kind)) {
            break;
        }
    }
    checker.findings
}

fn forbidden_function(caller: &str, function: Forbidden) -> Finding {
    let name = if function == Forbidden::New { "C++'s new".into() } else { format!("libc's {}", function.key()) };
    Finding::new(Kind::ForbiddenCall, format!("{caller} calls {name}"))
        .mistake(format!("calls {name}"))
        .rule("An allocator gets its memory from the kernel, never from another allocator.")
}

impl Checker<'_> {
    fn has_found(&self, kind: Kind) -> bool {
        self.findings.iter().any(|finding| finding.kind == kind)
    }

    /// Messages are made only when needed: most calls need none.
    fn report(&mut self, kind: Kind, what: impl FnOnce(&Self) -> String, rule: &str, hint: &str) {
        if self.findings.iter().all(|finding| finding.kind != kind || !finding.is_error()) {
            let role = self.observed.run.trace.calls[self.index].role;
            let finding = Finding::new(kind, format!("{} {}", self.observed.call(self.index), what(self)));
            let mistake = format!("{} in {}", kind.name(), self.observed.spec.signatures.name(role));
            self.findings.push(finding.at(self.index).mistake(mistake).rule(rule).hint(hint));
        }
    }

    /// An address as the log names it. A wild one would differ from run to run.
    fn label(&self, address: u64) -> String {
        let trace = &self.observed.run.trace;
        let known =
            trace.calls[..=self.index].iter().rposition(|call| call.role.gives_block() && call.result == Some(address));
        let label = known.map_or_else(
            || Labels::after(trace, self.index + 1).address(address),
            |maker| self.observed.log.entries[maker].result,
        );
        if label.is_wild() { "an address far from the heap".into() } else { label.to_string() }
    }

    fn describe(&self, start: u64, live: Live) -> String {
        format!("the {} at {} from call {}", text::count(live.size, "byte"), self.label(start), live.maker + 1)
    }

    fn call(&mut self, call: &Call) {
        self.program_break = call.foreign_break.unwrap_or(self.program_break);
        if let Some(function) = call.forbidden.filter(|_| !self.has_found(Kind::ForbiddenCall)) {
            self.findings.push(forbidden_function(&self.observed.call(self.index), function).at(self.index));
        }
        let passed = Some(call.arguments[0]).filter(|&block| call.role.takes_block() && block != 0);
        let old = passed.and_then(|block| Some((block, self.blocks.remove(&block)?)));
        let request = call
            .role
            .request(call.arguments)
            .map(|size| if self.observed.spec.signatures.int_arguments { size as i32 as u64 } else { size });
        // A realloc that fails leaves its block alive.
        let kept = old.filter(|_| {
            call.role == Role::Realloc
                && call.result == Some(0)
                && (request != Some(0) || !self.observed.policy.zero_frees())
        });
        self.blocks.extend(kept);

        // The mappings that may be left with no block in them.
        let mut suspects = Vec::from_iter(old.and_then(|(block, _)| self.mapping_at(block)).map(|(start, _)| start));
        call.syscalls.iter().for_each(|syscall| self.syscall(syscall, &mut suspects));
        let Some(result) = call.result else { return };
        if call.role.gives_block() {
            self.result(call, result, request, passed.is_some() && old.is_none());
        }
        call.harms.iter().for_each(|harm| self.harm(harm, old.map(|(_, live)| live)));
        if !self.observed.policy.has_region() {
            suspects.into_iter().for_each(|start| self.leak(start, call));
        }
    }

    fn mapping_at(&self, address: u64) -> Option<(u64, u64)> {
        self.mappings
            .range(..=address)
            .next_back()
            .map(|(&start, &(end, _))| (start, end))
            .filter(|&(_, end)| address < end)
    }

    fn block_within(&self, start: u64, end: u64) -> Option<(u64, Live)> {
        let last = self.blocks.range(..end).next_back();
        last.map(|(&block, &live)| (block, live)).filter(|(block, live)| block.saturating_add(live.size) > start)
    }
}
