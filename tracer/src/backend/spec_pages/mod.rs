//! Gives a test pages of [`PAGE`] bytes on a host whose own are larger.
//!
//! The planner, the ledger and the log know only the spec's pages. [`translate`] then says what the kernel has to do
//! for a request. A host's page stays mapped and usable for as long as any of the spec's pages in it is, and those
//! that the test gets anew are cleared. So an access that works on small pages works here too.

use super::ledger::{Ledger, changed_by, pages};
use super::planner::failure;
use crate::calls::{Sys, Syscall, in_pages};
use crate::sys::arch::HIGHEST_ADDRESS;
use osmem::PAGE;
use std::ops::Range;

const _: () = assert!(crate::calls::protocol::SPEC_PAGE == PAGE);

#[derive(Debug, PartialEq, Eq)]
pub struct Translation {
    /// To be filled with zeroes first. Each lies within one of the host's pages, which may not be mapped.
    pub cleared: Vec<Range<u64>>,
    pub remedy: Remedy,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Remedy {
    /// The kernel gets these arguments. `offset` leads from the address that it gives to the test's.
    Make { arguments: [u64; 6], offset: u64 },
    /// The kernel is not asked.
    Answer { result: u64, refused: bool },
}

/// The result that the test sees of a syscall that was made with this `offset`.
pub fn result_with(offset: u64, made: &Syscall) -> u64 {
    if made.failed() { made.result } else { made.result.wrapping_add(offset) }
}

/// A syscall of a program that runs on the host's own pages, with its lengths as the kernel takes them.
pub fn in_host_pages(syscall: &Syscall, host_page: u64) -> Syscall {
    let mut arguments = syscall.arguments;
    if syscall.sys != Sys::Brk {
        arguments[1] = in_pages(arguments[1], host_page);
    }
    if syscall.sys == Sys::Mremap {
        arguments[2] = in_pages(arguments[2], host_page);
    }
    Syscall { arguments, ..*syscall }
}

/// `syscall` has the arguments that the planner chose, and `ledger` has not yet taken it in.
pub fn translate(syscall: &Syscall, ledger: &Ledger, host_page: u64) -> Translation {
    let request = Request { syscall, ledger, host_page };
    if host_page == PAGE {
        return request.unchanged();
    }
    let [address, length, third, _, _, file_offset] = syscall.arguments;
    let is_valid = address.is_multiple_of(PAGE) && length > 0 && pages(address, length).end <= HIGHEST_ADDRESS;
    let is_anonymous = syscall.has_flag(libc::MAP_ANONYMOUS) && file_offset.is_multiple_of(PAGE);
    match syscall.sys {
        Sys::Brk => request.brk(),
        _ if !is_valid => request.unchanged(),
        Sys::Mmap if !is_anonymous => request.unchanged(),
        Sys::Mmap if syscall.has_flag(libc::MAP_FIXED) => request.map_over(),
        Sys::Mmap => request.map(),
        Sys::Munmap => request.unmap(),
        Sys::Mremap => request.remap(),
        Sys::Mprotect if third & libc::PROT_WRITE as u64 != 0 => request.applied_to(request.outer()),
        Sys::Mprotect => request.protect(),
        Sys::Madvise if third as i32 == libc::MADV_DONTNEED => request.emptying(request.inner()),
        Sys::Madvise => request.applied_to(request.inner()),
    }
}

struct Request<'a> {
    syscall: &'a Syscall,
    ledger: &'a Ledger,
    host_page: u64,
}

impl Request<'_> {
    fn brk(&self) -> Translation {
        let to = self.syscall.arguments[0];
        let mut translation = self.unchanged();
        if (self.ledger.heap_start..self.ledger.program_break).contains(&to) {
            translation.cleared = self.in_shared_page(in_pages(to, PAGE)..in_pages(self.ledger.program_break, PAGE));
        }
        translation
    }

    /// The address is a hint, whose place within the host's page is kept wherever the mapping goes.
    fn map(&self) -> Translation {
        let [address, length, protection, flags, fd, _] = self.syscall.arguments;
        let offset = address % self.host_page;
        let arguments = [address - offset, offset + length, protection, flags, fd, 0];
        Translation { cleared: Vec::new(), remedy: Remedy::Make { arguments, offset } }
    }

    fn map_over(&self) -> Translation {
        self.emptying(self.outer_unless(|_, neighbours| self.ledger.has_memory(neighbours)))
    }

    /// The ledger knows neither the heap nor the stack, so a page that it lacks may have neighbours too.
    fn unmap(&self) -> Translation {
        let is_mapped = |range| self.ledger.mapped_bytes(range) > 0;
        self.applied_to(self.outer_unless(|own, neighbours| is_mapped(neighbours) || !is_mapped(own)))
    }

    /// Less than full access is for whole pages only, but where it is more than reserved addresses had.
    fn protect(&self) -> Translation {
        let is_revoked = self.syscall.arguments[2] == libc::PROT_NONE as u64;
        let is_reserved =
            |range: Range<u64>| self.ledger.mapped_bytes(range.clone()) > 0 && !self.ledger.has_memory(range);
        self.applied_to(
            self.outer_unless(|own, neighbours| is_revoked || !is_reserved(own) || self.ledger.has_memory(neighbours)),
        )
    }

    fn remap(&self) -> Translation {
        let [address, length, new_length, flags, target, last] = self.syscall.arguments;
        let (old, new) = (changed_by(self.syscall), pages(address, new_length));
        let has_target = flags & libc::MREMAP_FIXED as u64 != 0;
        let is_aligned = [old.start, old.end, new.end, target].iter().all(|edge| edge.is_multiple_of(self.host_page));
        if new_length == 0 || new.end > HIGHEST_ADDRESS || (has_target && is_aligned) {
            return self.unchanged();
        }
        let shrinks = new.end <= old.end && !has_target;
        let own_bytes = self.ledger.mapped_bytes(old.clone());
        let is_alone = self.ledger.mapped_bytes(self.outer()) == own_bytes;
        let cleared = if is_alone && own_bytes > 0 { self.in_shared_page(old.end..new.end) } else { Vec::new() };
        let offset = address % self.host_page;
        let remedy = if is_alone && !has_target {
            let arguments = [address - offset, offset + length, offset + new_length, flags, target, last];
            Remedy::Make { arguments, offset }
        } else if shrinks {
            Remedy::Answer { result: address, refused: false }
        } else {
            // Part of a page cannot move. This excuses a NULL.
            Remedy::Answer { result: failure(libc::ENOMEM), refused: true }
        };
        Translation { cleared, remedy }
    }

    fn unchanged(&self) -> Translation {
        Translation { cleared: Vec::new(), remedy: Remedy::Make { arguments: self.syscall.arguments, offset: 0 } }
    }

    /// The syscall, for these of the host's pages.
    fn applied_to(&self, range: Range<u64>) -> Translation {
        let mut arguments = self.syscall.arguments;
        let success = if self.syscall.sys == Sys::Mmap { arguments[0] } else { 0 };
        if range.is_empty() {
            return Translation { cleared: Vec::new(), remedy: Remedy::Answer { result: success, refused: false } };
        }
        arguments[0] = range.start;
        arguments[1] = range.end - range.start;
        let offset = if self.syscall.sys == Sys::Mmap { success.wrapping_sub(range.start) } else { 0 };
        Translation { cleared: Vec::new(), remedy: Remedy::Make { arguments, offset } }
    }

    /// The same for a syscall after which the old contents are gone, also where the kernel does not reach.
    fn emptying(&self, range: Range<u64>) -> Translation {
        let mut cleared = Vec::from(self.edges());
        cleared
            .retain(|edge| !edge.is_empty() && !range.contains(&edge.start) && !self.ledger.is_shared_at(edge.start));
        Translation { cleared, ..self.applied_to(range) }
    }

    /// What the request has of the host's first and last page, where that is not all of it.
    fn edges(&self) -> [Range<u64>; 2] {
        let (asked, inner) = (changed_by(self.syscall), self.inner());
        let first_end = inner.start.min(asked.end);
        [asked.start..first_end, inner.end.max(first_end)..asked.end]
    }

    /// The host's pages that lie wholly within the request.
    fn inner(&self) -> Range<u64> {
        let asked = changed_by(self.syscall);
        in_pages(asked.start, self.host_page)..self.page_start(asked.end)
    }

    /// Those that it touches.
    fn outer(&self) -> Range<u64> {
        let asked = changed_by(self.syscall);
        self.page_start(asked.start)..in_pages(asked.end, self.host_page)
    }

    /// The same, without a page at either end that `is_spared`. That takes the request's part of it, and the rest.
    fn outer_unless(&self, is_spared: impl Fn(Range<u64>, Range<u64>) -> bool) -> Range<u64> {
        let (asked, inner, mut range) = (changed_by(self.syscall), self.inner(), self.outer());
        if range.start < asked.start && is_spared(asked.start..inner.start.min(asked.end), range.start..asked.start) {
            range.start = inner.start;
        }
        if asked.end < range.end && is_spared(inner.end.max(asked.start)..asked.end, asked.end..range.end) {
            range.end = inner.end;
        }
        range
    }

    /// The part of a range that shares one of the host's pages with the memory below it, if there is any.
    fn in_shared_page(&self, range: Range<u64>) -> Vec<Range<u64>> {
        let part = range.start..in_pages(range.start, self.host_page).min(range.end);
        if part.is_empty() { Vec::new() } else { vec![part] }
    }

    fn page_start(&self, address: u64) -> u64 {
        address - address % self.host_page
    }
}

#[cfg(test)]
mod tests;
