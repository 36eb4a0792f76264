//! Whether a request for memory passes, is placed or is refused. Every backend asks [`decide`], which is pure.

use super::ledger::{Ledger, Size, changed_by, pages};
use crate::calls::protocol::{MAPPING_GAP, MAPPING_SLOT, MAPPING_SLOTS};
use crate::calls::{Sys, Syscall, in_pages};
use crate::sys::arch;
use osmem::HUGE_PAGE;

/// What a test may reserve beyond its memory limit.
const MOST_RESERVED: u64 = 1 << 39;
/// What an allocator that overcommits may map, which is less than any extreme size, and what it may reserve besides.
pub const MOST_OVERCOMMITTED: u64 = 1 << 39;
const MOST_RESERVED_BY_OVERCOMMITTING: u64 = 1 << 45;
/// `MAP_HUGETLB` and the bits that choose a page size. Few machines reserve huge pages, so a huge mapping
/// is an ordinary one of the same length and alignment.
const HUGE_FLAGS: u64 = (libc::MAP_HUGETLB as u64) | 0x3f << 26;
/// The first would let a mapping grow unseen, and the second depends on `ulimit -l`.
const DROPPED_FLAGS: u64 = (libc::MAP_GROWSDOWN | libc::MAP_LOCKED) as u64;

/// All that a decision depends on, besides the request and its address space.
#[derive(Clone, Copy, Debug)]
pub struct Terms {
    pub limit: u64,
    /// What the test holds, in all of its processes.
    pub held: Size,
    /// Where the next mapping goes.
    pub next_mapping: u64,
    pub host_page: u64,
    /// Every anonymous mapping is placed, and not only a huge one.
    pub guarded: bool,
    /// This is the request that the job wants to see fail.
    pub doomed: bool,
    /// A request beyond the limit fails, as opposed to ending the test.
    pub refuse_excess: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decision {
    Pass,
    /// The kernel gets these arguments instead.
    Place {
        arguments: [u64; 6],
        next_mapping: u64,
    },
    /// It gets this result, as from a kernel that has no memory.
    Refuse {
        result: u64,
    },
    /// It gets this result, since it would tamper with the driver or escape the count. Unlike a refusal, that
    /// excuses no NULL.
    Forbid {
        result: u64,
    },
    /// The test has passed its memory limit.
    Halt,
}

pub fn decide(syscall: &Syscall, ledger: &Ledger, terms: &Terms) -> Decision {
    if is_forbidden(syscall, ledger) {
        return Decision::Forbid { result: failure(libc::EINVAL) };
    }
    let growth = ledger.growth(syscall);
    let is_excess = growth != Size::default() && exceeds(terms.held.plus(growth), terms.limit);
    if terms.doomed || (is_excess && terms.refuse_excess) {
        return Decision::Refuse { result: refusal(syscall, ledger) };
    }
    if is_excess {
        return Decision::Halt;
    }
    place(syscall, ledger, terms)
}

pub fn exceeds(held: Size, limit: u64) -> bool {
    held.memory > limit || held.addresses > most_addresses(limit)
}

pub fn most_addresses(limit: u64) -> u64 {
    limit + if limit < MOST_OVERCOMMITTED { MOST_RESERVED } else { MOST_RESERVED_BY_OVERCOMMITTING }
}

/// The result of a request that gets no memory. A failed `brk` gives the old break, not an error.
pub fn refusal(syscall: &Syscall, ledger: &Ledger) -> u64 {
    if syscall.sys == Sys::Brk { ledger.program_break } else { failure(libc::ENOMEM) }
}

/// Whether a syscall is one of the requests that a job can count, and have fail.
pub fn is_request(syscall: &Syscall, ledger: &Ledger) -> bool {
    matches!(syscall.sys, Sys::Brk | Sys::Mmap | Sys::Mremap) && ledger.growth(syscall) != Size::default()
}

/// The result of a syscall that can have only one, if no other thread comes in between. A backend need not wait for it.
pub fn certain_result(syscall: &Syscall, ledger: &Ledger) -> Option<u64> {
    let address = syscall.arguments[0];
    match syscall.sys {
        Sys::Brk if address == 0 && ledger.program_break > 0 => Some(ledger.program_break),
        Sys::Munmap if ledger.is_one_mapping(changed_by(syscall)) => Some(0),
        _ => None,
    }
}

/// Whether the kernel's answer shows that it lacked memory, as opposed to a fault in the request.
/// `ledger` has not yet taken the syscall in.
pub fn met_shortage(syscall: &Syscall, ledger: &Ledger) -> bool {
    let [address, length, _, flags, ..] = syscall.arguments;
    let changed = changed_by(syscall);
    let is_all_mapped = || ledger.mapped_bytes(changed.clone()) == changed.end - changed.start;
    match syscall.sys {
        Sys::Brk => {
            let grows = ledger.program_break > 0 && address > ledger.program_break;
            syscall.failed() && grows && ledger.has_room_for_break(address)
        }
        _ if syscall.result != failure(libc::ENOMEM) => false,
        // The same errno is given for a place that cannot be had.
        Sys::Mmap if syscall.has_flag(libc::MAP_FIXED | libc::MAP_FIXED_NOREPLACE) => {
            pages(address, length).end <= arch::HIGHEST_ADDRESS
        }
        Sys::Mmap => true,
        Sys::Mremap => flags == libc::MREMAP_MAYMOVE as u64,
        Sys::Mprotect => is_all_mapped(),
        Sys::Munmap | Sys::Madvise => false,
    }
}

/// A syscall's result for an errno.
pub fn failure(errno: i32) -> u64 {
    -i64::from(errno) as u64
}

fn is_forbidden(syscall: &Syscall, ledger: &Ledger) -> bool {
    let [address, _, third, flags, target, _] = syscall.arguments;
    match syscall.sys {
        // That is how the loader and the driver seal what they have set up.
        Sys::Mprotect if third == libc::PROT_READ as u64 => false,
        // Any part of a shared mapping that went elsewhere would keep all of its pages.
        Sys::Mremap if ledger.is_shared_at(address) => true,
        Sys::Mremap if flags & libc::MREMAP_FIXED as u64 != 0 && ledger.has_own(pages(target, third)) => true,
        _ => ledger.has_own(changed_by(syscall)),
    }
}

fn place(syscall: &Syscall, ledger: &Ledger, terms: &Terms) -> Decision {
    let mut arguments = syscall.arguments;
    let mut next_mapping = terms.next_mapping;
    let [address, length, protection, ..] = arguments;
    let is_huge = syscall.page() == HUGE_PAGE;
    if syscall.has_flag(libc::MAP_ANONYMOUS) && address == 0 && (terms.guarded || is_huge) {
        let start = in_pages(next_mapping, syscall.page());
        let bytes = in_pages(length, syscall.page());
        let end = in_pages(start + bytes, terms.host_page);
        // It ends where one of the host's pages does, so that an overrun faults at the same byte on any host. Reserved
        // addresses cannot be overrun, and the loader's must start such a page.
        arguments[0] = if protection == libc::PROT_NONE as u64 { start } else { end - bytes };
        next_mapping = place_after(end);
    }
    if syscall.sys == Sys::Mmap {
        arguments[3] &= !DROPPED_FLAGS;
    }
    if is_huge {
        arguments[3] &= !HUGE_FLAGS;
    }
    let in_huge_pages = in_pages(length, HUGE_PAGE);
    if is_huge || (syscall.sys == Sys::Munmap && ledger.is_huge_mapping(pages(address, in_huge_pages))) {
        arguments[1] = in_huge_pages;
    }
    if arguments == syscall.arguments { Decision::Pass } else { Decision::Place { arguments, next_mapping } }
}

/// Where the mapping goes that follows one which ends here.
fn place_after(end: u64) -> u64 {
    let offset = end + MAPPING_GAP - arch::MAPPINGS_START;
    let is_among_slots = offset < MAPPING_SLOTS * MAPPING_SLOT;
    arch::MAPPINGS_START + if is_among_slots { offset.next_multiple_of(MAPPING_SLOT) } else { offset }
}

#[cfg(test)]
mod tests {
    use super::*;
    use arch::MAPPINGS_START;
    use libc::{MAP_ANONYMOUS, MAP_FIXED, MAP_PRIVATE, MAP_SHARED, PROT_NONE, PROT_READ, PROT_WRITE};
    use osmem::PAGE;

    const MIB: u64 = 1 << 20;
    const BREAK: u64 = 1 << 40;
    const DRIVER: u64 = 1 << 39;
    const WRITABLE: i32 = PROT_READ | PROT_WRITE;
    const TERMS: Terms = Terms {
        limit: 16 * MIB,
        held: Size { memory: 0, addresses: 0 },
        next_mapping: MAPPINGS_START,
        host_page: PAGE,
        guarded: false,
        doomed: false,
        refuse_excess: false,
    };

    fn ledger_after(syscalls: &[Syscall]) -> Ledger {
        let mut ledger = Ledger::default();
        ledger.account(&Syscall::brk(0, BREAK));
        ledger.add_own(DRIVER..DRIVER + MIB);
        for syscall in syscalls {
            ledger.account(syscall);
        }
        ledger
    }

    fn request(sys: Sys, address: u64, length: u64, third: u64, flags: i32) -> Syscall {
        Syscall { sys, arguments: [address, length, third, flags as u64, 0, 0], result: address, refused: false }
    }

    fn mmap(length: u64, protection: i32, flags: i32) -> Syscall {
        Syscall { result: MAPPINGS_START, ..request(Sys::Mmap, 0, length, protection as u64, flags) }
    }

    fn decision(earlier: &[Syscall], syscall: Syscall) -> Decision {
        let ledger = ledger_after(earlier);
        decide(&syscall, &ledger, &Terms { held: ledger.size, ..TERMS })
    }

    #[test]
    fn every_way_to_memory_meets_the_limit() {
        let small = mmap(MIB, WRITABLE, MAP_PRIVATE | MAP_ANONYMOUS);
        let ways = |bytes| {
            [
                Syscall::brk(BREAK + bytes, 0),
                mmap(bytes, WRITABLE, MAP_PRIVATE | MAP_ANONYMOUS),
                mmap(bytes, WRITABLE, MAP_SHARED | MAP_ANONYMOUS),
                mmap(bytes, WRITABLE, MAP_PRIVATE),
                mmap(bytes, PROT_READ, MAP_SHARED),
                request(Sys::Mremap, MAPPINGS_START, MIB, MIB + bytes, libc::MREMAP_MAYMOVE),
            ]
        };
        assert_eq!(ways(15 * MIB).map(|way| decision(&[small], way)), [Decision::Pass; 6]);
        assert_eq!(ways(15 * MIB + 1).map(|way| decision(&[small], way)), [Decision::Halt; 6]);
    }

    #[test]
    fn reserved_addresses_count_only_once_they_are_made_usable() {
        let reserve = mmap(1 << 36, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS);
        let protect = |bytes| request(Sys::Mprotect, MAPPINGS_START, bytes, WRITABLE as u64, 0);
        assert_eq!(decision(&[], reserve), Decision::Pass);
        assert_eq!(decision(&[reserve, protect(16 * MIB)], protect(16 * MIB)), Decision::Pass);
        assert_eq!(decision(&[reserve], protect(17 * MIB)), Decision::Halt);
        assert_eq!(decision(&[], mmap(1 << 40, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS)), Decision::Halt);
    }

    #[test]
    fn a_refusal_looks_like_the_kernels() {
        let ledger = ledger_after(&[]);
        let doomed = Terms { doomed: true, ..TERMS };
        assert_eq!(decide(&Syscall::brk(BREAK + 8, 0), &ledger, &doomed), Decision::Refuse { result: BREAK });
        let lenient = Terms { refuse_excess: true, ..TERMS };
        let no_memory = Decision::Refuse { result: failure(libc::ENOMEM) };
        assert_eq!(decide(&Syscall::mmap(u64::MAX, false, 0), &ledger, &lenient), no_memory);
    }

    #[test]
    fn mappings_get_a_gap_and_huge_ones_become_ordinary() {
        let past_slots = MAPPINGS_START + 64 * MIB;
        let terms = Terms { guarded: true, next_mapping: past_slots + PAGE, ..TERMS };
        let place = |syscall, ledger| match decide(&syscall, ledger, &terms) {
            Decision::Place { arguments, next_mapping } => {
                (arguments[0] - past_slots, arguments[1], next_mapping - past_slots)
            }
            other => panic!("{other:?}"),
        };
        let huge = Syscall::mmap(MIB, true, past_slots + HUGE_PAGE);
        let ledger = ledger_after(&[huge]);
        assert_eq!(place(Syscall::mmap(5000, false, 0), &ledger), (PAGE, 5000, 3 * PAGE + MAPPING_GAP));
        assert_eq!(place(huge, &ledger), (HUGE_PAGE, HUGE_PAGE, 2 * HUGE_PAGE + MAPPING_GAP));
        assert_eq!(place(Syscall::munmap(huge.result, MIB), &ledger), (HUGE_PAGE, HUGE_PAGE, PAGE));
    }

    #[test]
    fn each_of_the_first_mappings_starts_a_slot_that_leaves_the_gap() {
        let slots_taken = |bytes| (place_after(MAPPINGS_START + bytes) - MAPPINGS_START) as f64 / MAPPING_SLOT as f64;
        let fullest = MAPPING_SLOT - MAPPING_GAP;
        assert_eq!([PAGE, fullest, fullest + PAGE].map(slots_taken), [1.0, 1.0, 2.0]);
    }

    #[test]
    fn a_mapping_ends_with_a_page_of_the_host_and_reserved_addresses_start_with_one() {
        for host_page in [16 << 10, 64 << 10] {
            let terms = Terms { guarded: true, host_page, ..TERMS };
            let end = MAPPINGS_START + host_page;
            for (protection, start) in [(WRITABLE, end - 2 * PAGE), (PROT_NONE, MAPPINGS_START)] {
                let decision = decide(&mmap(5000, protection, MAP_PRIVATE | MAP_ANONYMOUS), &ledger_after(&[]), &terms);
                let Decision::Place { arguments, next_mapping } = decision else { panic!("{decision:?}") };
                assert_eq!((arguments[0], next_mapping), (start, MAPPINGS_START + MAPPING_SLOT));
            }
        }
    }

    #[test]
    fn the_drivers_memory_can_be_sealed_and_not_otherwise_changed() {
        for tampering in [
            request(Sys::Mprotect, DRIVER, PAGE, WRITABLE as u64, 0),
            request(Sys::Mmap, DRIVER - PAGE, 2 * PAGE, WRITABLE as u64, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED),
            request(Sys::Munmap, DRIVER, PAGE, 0, 0),
            request(Sys::Madvise, DRIVER, PAGE, libc::MADV_DONTNEED as u64, 0),
            request(Sys::Mremap, DRIVER, PAGE, PAGE, libc::MREMAP_MAYMOVE),
        ] {
            assert_eq!(decision(&[], tampering), Decision::Forbid { result: failure(libc::EINVAL) }, "{tampering:?}");
        }
        assert_eq!(decision(&[], request(Sys::Mprotect, DRIVER, PAGE, PROT_READ as u64, 0)), Decision::Pass);
    }

    #[test]
    fn only_reading_the_break_and_unmapping_a_whole_mapping_are_certain() {
        let ledger = ledger_after(&[Syscall::mmap(5000, false, MAPPINGS_START)]);
        assert_eq!(certain_result(&Syscall::brk(0, 0), &ledger), Some(BREAK));
        assert_eq!(certain_result(&Syscall::munmap(MAPPINGS_START, 5000), &ledger), Some(0));
        for doubtful in
            [Syscall::brk(8, 0), Syscall::munmap(MAPPINGS_START + 8, 5000), Syscall::munmap(MAPPINGS_START, 0)]
        {
            assert_eq!(certain_result(&doubtful, &ledger), None, "{doubtful:?}");
        }
    }

    #[test]
    fn only_a_sound_request_that_fails_shows_a_shortage() {
        let failed = |syscall| Syscall { result: failure(libc::ENOMEM), ..syscall };
        let in_the_way = request(Sys::Mmap, BREAK + PAGE, PAGE, WRITABLE as u64, MAP_PRIVATE | MAP_FIXED);
        let cases = [
            (vec![], failed(Syscall::mmap(MIB, false, 0)), true),
            (vec![], Syscall::brk(BREAK + MIB, BREAK), true),
            (vec![in_the_way], Syscall::brk(BREAK + MIB, BREAK), false),
            (vec![], Syscall::brk(8, BREAK), false),
            (vec![], failed(request(Sys::Mremap, MAPPINGS_START, PAGE, MIB, 0)), false),
            (vec![], failed(request(Sys::Mprotect, MAPPINGS_START, PAGE, WRITABLE as u64, 0)), false),
            (vec![], failed(request(Sys::Mmap, 1 << 60, PAGE, WRITABLE as u64, MAP_PRIVATE | MAP_FIXED)), false),
        ];
        for (earlier, syscall, expected) in cases {
            assert_eq!(met_shortage(&syscall, &ledger_after(&earlier)), expected, "{syscall:?}");
        }
    }
}
