use super::*;
use libc::{MAP_ANONYMOUS, MAP_FIXED, MAP_PRIVATE, PROT_NONE, PROT_READ, PROT_WRITE};
use proptest::prelude::*;
use std::collections::BTreeMap;

const BASE: u64 = 1 << 32;
const HOST_PAGES: [u64; 3] = [4 << 10, 16 << 10, 64 << 10];
const WRITABLE: u64 = (PROT_READ | PROT_WRITE) as u64;
const PRIVATE: u64 = (MAP_PRIVATE | MAP_ANONYMOUS) as u64;

/// A kernel. It has one number for the contents of each of the spec's pages.
struct Kernel {
    page: u64,
    memory: BTreeMap<u64, Contents>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Contents {
    is_usable: bool,
    number: usize,
}

impl Kernel {
    fn make(&mut self, sys: Sys, [address, length, third, ..]: [u64; 6]) -> u64 {
        assert!(address.is_multiple_of(self.page) && length > 0, "the kernel would refuse {sys:?} at {address:#x}");
        for at in (address..address + in_pages(length, self.page)).step_by(PAGE as usize) {
            match (sys, self.memory.get_mut(&at)) {
                (Sys::Mmap, _) => _ = self.memory.insert(at, Contents { is_usable: third == WRITABLE, number: 0 }),
                (Sys::Munmap, _) => _ = self.memory.remove(&at),
                (Sys::Mprotect, Some(contents)) => contents.is_usable = third == WRITABLE,
                (Sys::Madvise, Some(contents)) => contents.number = 0,
                _ => panic!("{sys:?} meets a hole at {at:#x}"),
            }
        }
        if sys == Sys::Mmap { address } else { 0 }
    }

    fn make_translated(&mut self, syscall: &Syscall, ledger: &Ledger) -> u64 {
        let Translation { cleared, remedy } = translate(syscall, ledger, self.page);
        for range in cleared {
            assert_eq!(range.start / self.page, (range.end - 1) / self.page);
            for (_, contents) in self.memory.range_mut(range) {
                contents.number = 0;
            }
        }
        match remedy {
            Remedy::Make { arguments, offset } => self.make(syscall.sys, arguments).wrapping_add(offset),
            Remedy::Answer { result, .. } => result,
        }
    }
}

fn request(sys: Sys, arguments: &[u64]) -> Syscall {
    let mut syscall = Syscall { sys, arguments: [0; 6], result: 0, refused: false };
    syscall.arguments[..arguments.len()].copy_from_slice(arguments);
    syscall
}

fn ledger_after(syscalls: &[Syscall]) -> Ledger {
    let mut ledger = Ledger::default();
    for syscall in syscalls {
        ledger.account(syscall);
    }
    ledger
}

proptest! {
    #![proptest_config(crate::testing::seeded())]

    #[test]
    fn what_is_usable_on_the_specs_pages_is_so_on_any_host_and_holds_the_same(
        page in prop::sample::select(&HOST_PAGES),
        steps in prop::collection::vec((0..5usize, 0..24u64, 1..20u64), 1..16),
    ) {
        let mut small = Kernel { page: PAGE, memory: BTreeMap::new() };
        let mut host = Kernel { page, memory: BTreeMap::new() };
        let mut ledger = Ledger::default();
        for (index, (step, first, count)) in steps.into_iter().enumerate() {
            let (sys, third) = [
                (Sys::Mmap, WRITABLE),
                (Sys::Mmap, PROT_NONE as u64),
                (Sys::Munmap, 0),
                (Sys::Mprotect, WRITABLE),
                (Sys::Madvise, libc::MADV_DONTNEED as u64),
            ][step];
            let mut syscall = request(sys, &[BASE + first * PAGE, count * PAGE - 9, third, PRIVATE | MAP_FIXED as u64]);
            if matches!(sys, Sys::Mprotect | Sys::Madvise) && ledger.mapped_bytes(changed_by(&syscall)) < count * PAGE {
                continue;
            }
            syscall.result = small.make(sys, syscall.arguments);
            prop_assert_eq!(host.make_translated(&syscall, &ledger), syscall.result);
            ledger.account(&syscall);
            for (at, contents) in small.memory.iter_mut().filter(|(_, contents)| contents.is_usable) {
                prop_assert_eq!(host.memory.get(at), Some(&*contents));
                contents.number = index + 1;
                host.memory.insert(*at, *contents);
            }
            for at in host.memory.keys().filter(|at| at.is_multiple_of(page)) {
                prop_assert!(ledger.mapped_bytes(*at..at + page) > 0, "the page at {:#x} is never given back", at);
            }
        }
    }
}

#[test]
fn a_mapping_that_ends_with_a_page_of_the_host_is_made_moved_and_unmapped_whole() {
    for page in [16 << 10, 64 << 10] {
        let (offset, address) = (page - 2 * PAGE, BASE + page - 2 * PAGE);
        let mmap = Syscall { result: address, ..request(Sys::Mmap, &[address, 5000, WRITABLE, PRIVATE, 0, PAGE]) };
        let arguments = [BASE, offset + 5000, WRITABLE, PRIVATE, 0, 0];
        assert_eq!(translate(&mmap, &Ledger::default(), page).remedy, Remedy::Make { arguments, offset });

        let remedy = |sys, arguments: &[u64]| translate(&request(sys, arguments), &ledger_after(&[mmap]), page).remedy;
        let arguments = [BASE, offset + 5000, offset + 90_000, 1, 0, 0];
        assert_eq!(remedy(Sys::Mremap, &[address, 5000, 90_000, 1]), Remedy::Make { arguments, offset });
        let arguments = [BASE, page, 0, 0, 0, 0];
        assert_eq!(remedy(Sys::Munmap, &[address, 5000]), Remedy::Make { arguments, offset: 0 });
    }
}

#[test]
fn part_of_a_page_neither_moves_nor_loses_its_access() {
    let ledger = ledger_after(&[Syscall::mmap(4 * PAGE, false, BASE)]);
    let remedy = |sys, arguments: &[u64]| translate(&request(sys, arguments), &ledger, 4 * PAGE).remedy;
    let no_memory = Remedy::Answer { result: failure(libc::ENOMEM), refused: true };
    assert_eq!(remedy(Sys::Mremap, &[BASE + PAGE, PAGE, 9 * PAGE, 1]), no_memory);
    assert_eq!(remedy(Sys::Mremap, &[BASE, 2 * PAGE, PAGE, 0]), Remedy::Answer { result: BASE, refused: false });
    for protection in [PROT_NONE, PROT_READ] {
        let done = Remedy::Answer { result: 0, refused: false };
        assert_eq!(remedy(Sys::Mprotect, &[BASE, PAGE, protection as u64]), done);
    }
}

#[test]
fn what_the_heap_or_a_mapping_grows_into_is_empty() {
    let heap = [Syscall::brk(0, BASE), Syscall::brk(0, BASE + 9 * PAGE), Syscall::mmap(8, false, 2 * BASE)];
    let cleared = |syscall, page| translate(&syscall, &ledger_after(&heap), page).cleared.pop();
    for (page, end) in [(16 << 10, 4 * PAGE), (64 << 10, 9 * PAGE)] {
        assert_eq!(cleared(Syscall::brk(BASE + 8, 0), page), Some(BASE + PAGE..BASE + end));
        assert_eq!(
            cleared(request(Sys::Mremap, &[2 * BASE, 8, 9 * PAGE]), page),
            Some(2 * BASE + PAGE..2 * BASE + end)
        );
        for keeps_all in [0, BASE - 2 * PAGE - 8, BASE + 9 * PAGE - 8, BASE + 10 * PAGE] {
            assert_eq!(cleared(Syscall::brk(keeps_all, 0), page), None);
        }
    }
    assert_eq!(cleared(Syscall::brk(BASE + 8, 0), PAGE), None);
}

#[test]
fn a_faulty_request_reaches_the_kernel_as_it_is() {
    let ledger = ledger_after(&[Syscall::mmap(4 * PAGE, false, BASE)]);
    for (address, length) in [(BASE + 32, PAGE), (BASE + PAGE, 0), (BASE + PAGE, u64::MAX)] {
        let munmap = Syscall::munmap(address, length);
        let remedy = Remedy::Make { arguments: munmap.arguments, offset: 0 };
        assert_eq!(translate(&munmap, &ledger, 4 * PAGE), Translation { cleared: Vec::new(), remedy });
    }
}
