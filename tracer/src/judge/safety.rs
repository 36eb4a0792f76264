//! What no allocator may do, whatever its policy. These checks share no code with the engines.

use super::Observed;
use crate::protocol::{Damage, Forbidden, Role};
use crate::results::{Finding, Kind};
use crate::text;
use crate::trace::{Call, Harm, Labels, Sys, Syscall, Value, in_pages};
use osmem::{Engine, HUGE_PAGE, PAGE};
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
        if matches!(label, Value::Heap(offset) if (offset as i64).unsigned_abs() >> 32 > 0) {
            "an address far from the heap".into()
        } else {
            label.to_string()
        }
    }

    fn describe(&self, start: u64, live: Live) -> String {
        format!("the {} at {} from call {}", text::count(live.size, "byte"), self.label(start), live.maker + 1)
    }

    fn call(&mut self, call: &Call) {
        self.program_break = call.foreign_break.unwrap_or(self.program_break);
        if let Some(function) =
            call.forbidden.filter(|_| self.findings.iter().all(|finding| finding.kind != Kind::ForbiddenCall))
        {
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

    fn syscall(&mut self, syscall: &Syscall, suspects: &mut Vec<u64>) {
        if self.observed.spec.checks.forbidden_syscalls.contains(&syscall.sys) {
            let (name, hint) = (
                syscall.sys.name(),
                if syscall.sys == Sys::Mremap {
                    "map a new block, copy the data, and unmap the old one"
                } else {
                    "do without it"
                },
            );
            self.report(
                Kind::ForbiddenCall,
                |_| format!("calls {name}"),
                &format!("This spec does not allow {name}."),
                hint,
            );
        }
        let [address, length, new_length, ..] = syscall.arguments;
        match syscall.sys {
            Sys::Brk => {
                let cut = self
                    .block_within(syscall.result, self.program_break)
                    .filter(|_| syscall.result < self.program_break);
                self.program_break = syscall.result;
                if let Some((block, live)) = cut {
                    let what = |checker: &Self| format!("lowers the break below {}", checker.describe(block, live));
                    self.report(
                        Kind::OutOfBounds,
                        what,
                        "A live block stays below the break.",
                        "never pass sbrk a negative amount; a subtraction may have wrapped",
                    );
                }
            }
            Sys::Munmap => self.munmap(syscall, suspects),
            _ if syscall.failed() => {}
            Sys::Mmap | Sys::Mremap => {
                if syscall.sys == Sys::Mremap {
                    self.mappings.remove(&address);
                }
                let length = in_pages(if syscall.sys == Sys::Mmap { length } else { new_length }, syscall.page());
                self.mappings.insert(syscall.result, (syscall.result.saturating_add(length), syscall.page()));
                suspects.push(syscall.result);
            }
            Sys::Madvise | Sys::Mprotect => {}
        }
    }

    fn munmap(&mut self, syscall: &Syscall, suspects: &mut Vec<u64>) {
        const RULE: &str = "munmap takes the address that mmap gave and the length that mmap was given.";
        let [address, length, ..] = syscall.arguments;
        let Some((start, end)) = self.mapping_at(address).filter(|_| !syscall.failed()) else {
            let why = match self.mapping_at(address) {
                Some((start, _)) if start == address => "with a length that the kernel refuses",
                Some(_) => "which is not the start of its mapping",
                None => "which is not in a live mapping",
            };
            let what = |checker: &Self| format!("unmaps {}, {why}", checker.label(address));
            return self.report(
                Kind::BadMunmap,
                what,
                RULE,
                "pass the header's address, not the payload's, and only for a block that was mapped",
            );
        };
        let page = self.mappings.remove(&start).map_or(PAGE, |(_, page)| page);
        let cut_end = address.saturating_add(in_pages(length, page));
        if cut_end > end {
            let what = |checker: &Self| {
                format!(
                    "unmaps {length} bytes at {}, where the mapping has only {}",
                    checker.label(address),
                    end - address
                )
            };
            self.report(
                Kind::BadMunmap,
                what,
                RULE,
                "the size in the header may have changed since the block was mapped",
            );
        } else if let Some((block, live)) = self.block_within(address, cut_end) {
            let what = |checker: &Self| format!("unmaps {}, which are still in use", checker.describe(block, live));
            self.report(
                Kind::BadMunmap,
                what,
                "A live block stays mapped.",
                "unmap only the block that is being freed, and only once the new one is safe",
            );
        } else if page == HUGE_PAGE
            && !in_pages(length, PAGE).is_multiple_of(HUGE_PAGE)
            && self.findings.iter().all(|finding| finding.kind != Kind::BadMunmap)
        {
            let message = format!(
                "{} unmaps {length} bytes of huge pages, which a real kernel refuses",
                self.observed.call(self.index)
            );
            let finding = Finding::new(Kind::BadMunmap, message).at(self.index).mistake("huge munmap not rounded");
            self.findings.push(finding.hint("round the length up to a multiple of 2 MiB").warning());
        }
        for (from, to) in [(start, address), (cut_end, end)].into_iter().filter(|(from, to)| from < to) {
            self.mappings.insert(from, (to, page));
            suspects.push(from);
        }
    }

    fn leak(&mut self, start: u64, call: &Call) {
        let Some(&(end, _)) = self.mappings.get(&start).filter(|&&(end, _)| self.block_within(start, end).is_none())
        else {
            return;
        };
        // A block that was found wrong is not among the live ones.
        if call.result.is_some_and(|result| call.role.gives_block() && (start..end).contains(&result)) {
            return;
        }
        let left = |checker: &Self| format!("{} bytes mapped at {}", end - start, checker.label(start));
        if call.syscalls.iter().any(|syscall| {
            syscall.sys == Sys::Munmap
                && syscall.arguments[0].saturating_add(in_pages(syscall.arguments[1], PAGE)) == start
        }) {
            let rule = "munmap takes the whole length that mmap was given.";
            self.report(
                Kind::BadMunmap,
                |checker| format!("unmaps too little, and leaves {}", left(checker)),
                rule,
                "the length must count the header",
            );
        } else {
            let rule = "A mapping goes back to the kernel when its block is freed or moved.";
            self.report(
                Kind::Leak,
                |checker| format!("leaves {}, with no block in them", left(checker)),
                rule,
                "call munmap on every path that gives up a mapped block",
            );
        }
    }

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

    fn result(&mut self, call: &Call, block: u64, request: Option<u64>, stale: bool) {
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
            let is_first = self.findings.iter().all(|finding| finding.kind != Kind::NullOnValid);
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

    fn harm(&mut self, harm: &Harm, old: Option<Live>) {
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
                let hint = "copy the smaller of the old block's size and the new size, keep that size up to date, and free the old block only afterwards";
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

pub(super) fn null_on_valid(observed: &Observed, index: usize) -> Finding {
    let crate::trace::Entry { role, ref arguments, .. } = observed.log.entries[index];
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
