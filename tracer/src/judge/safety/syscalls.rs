//! What a call's syscalls do to the heap, the mappings and the blocks in them.

use super::Checker;
use crate::calls::{Call, Sys, Syscall, in_pages};
use crate::results::{Finding, Kind};
use osmem::{HUGE_PAGE, PAGE};

impl Checker<'_> {
    pub(super) fn syscall(&mut self, syscall: &Syscall, suspects: &mut Vec<u64>) {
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
            && !self.has_found(Kind::BadMunmap)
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

    pub(super) fn leak(&mut self, start: u64, call: &Call) {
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
}
