//! What one address space holds, as its syscalls tell it. It counts in the spec's pages, whatever the host's.

use crate::calls::protocol::{FD_RING, RING_BYTES};
use crate::calls::{Sys, Syscall, in_pages};
use crate::sys::arch::{NARROW_HEAP_ADDRESS, RING_ADDRESS, SUPPLIED_HEAP_ADDRESS, host_page};
use osmem::{HUGE_PAGE, PAGE};
use std::collections::BTreeMap;
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    /// The driver's image, or the ring.
    Own,
    /// Addresses with no memory behind them: reserved ones, or a file's that are only read.
    Reserved { shared: bool },
    /// Memory. It stays so when it is protected again, since its pages stay.
    Usable { shared: bool },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Region {
    end: u64,
    kind: Kind,
    huge: bool,
}

/// An amount of memory, and of addresses with or without it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Size {
    pub memory: u64,
    pub addresses: u64,
}

#[derive(Clone, Debug, Default)]
pub struct Ledger {
    /// The first break.
    pub heap_start: u64,
    pub program_break: u64,
    pub size: Size,
    /// It has mapped something that a fork would share.
    pub shares_memory: bool,
    /// By start. They do not overlap.
    regions: BTreeMap<u64, Region>,
}

/// The whole pages from an address on.
pub fn pages(start: u64, length: u64) -> Range<u64> {
    start..start.saturating_add(in_pages(length, PAGE))
}

/// The pages of existing mappings that a syscall changes, but for the target of an `mremap`.
pub fn changed_by(syscall: &Syscall) -> Range<u64> {
    let [address, length, ..] = syscall.arguments;
    match syscall.sys {
        Sys::Brk => 0..0,
        Sys::Mmap if !syscall.has_flag(libc::MAP_FIXED) => 0..0,
        Sys::Mmap | Sys::Munmap => pages(address, in_pages(length, syscall.page())),
        Sys::Mremap | Sys::Madvise | Sys::Mprotect => pages(address, length),
    }
}

fn keeps_source(mremap: &Syscall) -> bool {
    mremap.arguments[3] & libc::MREMAP_DONTUNMAP as u64 != 0
}

impl Kind {
    fn of_mmap(mmap: &Syscall) -> Self {
        let [address, length, protection, _, fd, _] = mmap.arguments;
        let shared = mmap.has_flag(libc::MAP_SHARED);
        // Without knowing the file, one that is written to or shared has to be taken for /dev/zero.
        let is_only_read = protection & libc::PROT_WRITE as u64 == 0 && !shared && !mmap.has_flag(libc::MAP_ANONYMOUS);
        // The driver's heap for the allocator is mostly never touched. What is touched counts as resident memory.
        let is_supplied =
            [SUPPLIED_HEAP_ADDRESS, NARROW_HEAP_ADDRESS].contains(&address) && mmap.has_flag(libc::MAP_NORESERVE);
        if [address, length, fd] == [RING_ADDRESS, RING_BYTES, FD_RING] && mmap.has_flag(libc::MAP_FIXED) {
            Self::Own
        } else if protection == libc::PROT_NONE as u64 || is_only_read || is_supplied {
            Self::Reserved { shared }
        } else {
            Self::Usable { shared }
        }
    }

    fn size(self, bytes: u64) -> Size {
        match self {
            Self::Own => Size::default(),
            Self::Reserved { .. } => Size { memory: 0, addresses: bytes },
            Self::Usable { .. } => Size { memory: bytes, addresses: bytes },
        }
    }

    fn is_shared(self) -> bool {
        matches!(self, Self::Reserved { shared: true } | Self::Usable { shared: true })
    }
}

impl Size {
    pub fn of_memory(bytes: u64) -> Self {
        Self { memory: bytes, addresses: bytes }
    }

    pub fn plus(self, other: Self) -> Self {
        Self {
            memory: self.memory.saturating_add(other.memory),
            addresses: self.addresses.saturating_add(other.addresses),
        }
    }

    fn minus(self, other: Self) -> Self {
        Self {
            memory: self.memory.saturating_sub(other.memory),
            addresses: self.addresses.saturating_sub(other.addresses),
        }
    }
}

impl Ledger {
    pub fn add_own(&mut self, range: Range<u64>) {
        self.insert(range, Kind::Own, false);
    }

    pub fn has_own(&self, range: Range<u64>) -> bool {
        self.within(range).any(|(_, region)| region.kind == Kind::Own)
    }

    /// Whether some of a range is the heap's, or mapped and more than reserved.
    pub fn has_memory(&self, range: Range<u64>) -> bool {
        let meets_heap = range.start < self.program_break && self.heap_start < range.end;
        meets_heap || self.within(range).any(|(_, region)| !matches!(region.kind, Kind::Reserved { .. }))
    }

    pub fn maps_as(&self, other: &Self) -> bool {
        self.regions == other.regions
    }

    pub fn is_shared_at(&self, address: u64) -> bool {
        self.kind_at(address).is_shared()
    }

    pub fn mapped_bytes(&self, range: Range<u64>) -> u64 {
        self.within(range).map(|(start, region)| region.end - start).sum()
    }

    /// Whether the break can grow to an address. It stops one of the host's pages short of a mapping.
    pub fn has_room_for_break(&self, address: u64) -> bool {
        self.mapped_bytes(self.program_break..address.saturating_add(2 * host_page())) == 0
    }

    /// Whether these pages are exactly one mapping.
    pub fn is_one_mapping(&self, range: Range<u64>) -> bool {
        self.regions.get(&range.start).is_some_and(|region| region.end == range.end)
    }

    pub fn is_huge_mapping(&self, range: Range<u64>) -> bool {
        self.regions.get(&range.start).is_some_and(|region| region.huge) && self.is_one_mapping(range)
    }

    /// What a syscall would add, were it to succeed.
    pub fn growth(&self, syscall: &Syscall) -> Size {
        let [address, length, third, ..] = syscall.arguments;
        let changed = changed_by(syscall);
        match syscall.sys {
            Sys::Brk if self.program_break > 0 => Size::of_memory(address.saturating_sub(self.program_break)),
            Sys::Mmap => Kind::of_mmap(syscall).size(in_pages(length, syscall.page())).minus(self.size_of(changed)),
            Sys::Mremap if keeps_source(syscall) => self.kind_at(address).size(in_pages(third, PAGE)),
            Sys::Mremap => self.kind_at(address).size(in_pages(third, PAGE)).minus(self.size_of(changed)),
            Sys::Mprotect if third != libc::PROT_NONE as u64 => {
                let present = self.size_of(changed);
                Size { memory: present.addresses - present.memory, addresses: 0 }
            }
            Sys::Brk | Sys::Mprotect | Sys::Munmap | Sys::Madvise => Size::default(),
        }
    }

    /// Takes in a syscall that the kernel has answered.
    pub fn account(&mut self, syscall: &Syscall) {
        let [address, length, third, ..] = syscall.arguments;
        match syscall.sys {
            Sys::Brk => self.move_break(syscall.result),
            // One that fails has still changed the pages before the first hole.
            Sys::Mprotect if third != libc::PROT_NONE as u64 => self.make_usable(changed_by(syscall)),
            _ if syscall.failed() => {}
            Sys::Mmap => {
                let range = pages(syscall.result, in_pages(length, syscall.page()));
                self.insert(range, Kind::of_mmap(syscall), syscall.page() == HUGE_PAGE);
            }
            Sys::Munmap if self.is_huge_mapping(pages(address, in_pages(length, HUGE_PAGE))) => {
                self.remove(pages(address, in_pages(length, HUGE_PAGE)));
            }
            Sys::Munmap => self.remove(changed_by(syscall)),
            Sys::Mremap => {
                let kind = self.kind_at(address);
                if !keeps_source(syscall) {
                    self.remove(changed_by(syscall));
                }
                self.insert(pages(syscall.result, third), kind, false);
            }
            Sys::Mprotect | Sys::Madvise => {}
        }
    }

    fn move_break(&mut self, to: u64) {
        if self.program_break > 0 {
            self.size = self.size.plus(Size::of_memory(to)).minus(Size::of_memory(self.program_break));
        } else {
            self.heap_start = to;
        }
        self.program_break = to;
    }

    fn make_usable(&mut self, range: Range<u64>) {
        let parts: Vec<_> = self.within(range).collect();
        for (start, region) in parts {
            if let Kind::Reserved { shared } = region.kind {
                self.insert(start..region.end, Kind::Usable { shared }, region.huge);
            }
        }
    }

    /// What the kernel mapped by itself, such as the stack, is memory.
    fn kind_at(&self, address: u64) -> Kind {
        self.within(pages(address, 1)).next().map_or(Kind::Usable { shared: false }, |(_, region)| region.kind)
    }

    fn size_of(&self, range: Range<u64>) -> Size {
        self.within(range).map(|(start, region)| region.kind.size(region.end - start)).fold(Size::default(), Size::plus)
    }

    /// The parts of regions that lie in a range, the highest first.
    fn within(&self, range: Range<u64>) -> impl Iterator<Item = (u64, Region)> {
        let below_end = self.regions.range(..range.end).rev();
        let overlapping = below_end.take_while(move |(_, region)| region.end > range.start && range.start < range.end);
        overlapping
            .map(move |(&start, region)| (start.max(range.start), Region { end: region.end.min(range.end), ..*region }))
    }

    fn insert(&mut self, range: Range<u64>, kind: Kind, huge: bool) {
        self.remove(range.clone());
        self.size = self.size.plus(kind.size(range.end - range.start));
        self.shares_memory |= kind.is_shared();
        self.regions.insert(range.start, Region { end: range.end, kind, huge });
    }

    /// The kernel keeps a shared mapping's pages until all of it is gone, so a part stays charged while a
    /// neighbour may belong with it.
    fn remove(&mut self, range: Range<u64>) {
        let leaves_a_rest =
            self.shares_memory && (self.is_shared_at(range.start.saturating_sub(PAGE)) || self.is_shared_at(range.end));
        for (start, region) in self.take(range) {
            if leaves_a_rest && region.kind == (Kind::Usable { shared: true }) {
                self.size = self.size.plus(Size::of_memory(region.end - start));
            }
        }
    }

    /// Cuts a range out, and gives the parts that lay in it.
    fn take(&mut self, range: Range<u64>) -> Vec<(u64, Region)> {
        self.split_at(range.start);
        self.split_at(range.end);
        let parts: Vec<_> = self.within(range).collect();
        for (start, region) in &parts {
            self.regions.remove(start);
            self.size = self.size.minus(region.kind.size(region.end - start));
        }
        parts
    }

    fn split_at(&mut self, address: u64) {
        if let Some((_, lower)) = self.regions.range_mut(..address).next_back()
            && lower.end > address
        {
            let upper = *lower;
            lower.end = address;
            self.regions.insert(address, upper);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    const BASE: u64 = 1 << 32;

    proptest! {
        #![proptest_config(crate::testing::seeded())]

        #[test]
        fn the_sizes_are_those_of_a_table_of_pages(steps in prop::collection::vec((0..4, 0..24u64, 1..8u64), 0..30)) {
            let mut ledger = Ledger::default();
            // For each page that is mapped, whether it has been usable.
            let mut table = BTreeMap::new();
            for (step, first, count) in steps {
                let (address, length) = (BASE + first * PAGE, count * PAGE - 9);
                let fixed = (libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_FIXED) as u64;
                let (sys, protection) = [(Sys::Mmap, 3), (Sys::Mmap, 0), (Sys::Mprotect, 3), (Sys::Munmap, 0)][step as usize];
                let result = if sys == Sys::Mmap { address } else { 0 };
                let syscall = Syscall { sys, arguments: [address, length, protection, fixed, 0, 0], result, refused: false };
                let (before, growth) = (ledger.size, ledger.growth(&syscall));
                ledger.account(&syscall);
                for page in first..first + count {
                    if sys == Sys::Munmap {
                        table.remove(&page);
                    } else if sys == Sys::Mmap || table.contains_key(&page) {
                        table.insert(page, protection != 0);
                    }
                }
                let usable = table.values().filter(|&&usable| usable).count() as u64;
                prop_assert_eq!(ledger.size, Size { memory: usable * PAGE, addresses: table.len() as u64 * PAGE });
                prop_assert_eq!(growth, ledger.size.minus(before));
            }
        }
    }

    #[test]
    fn a_shared_mapping_is_given_back_only_whole() {
        let held_after_unmapping = |length| {
            let mut mmap = Syscall::mmap(8 * PAGE, false, BASE);
            mmap.arguments[3] = (libc::MAP_SHARED | libc::MAP_ANONYMOUS) as u64;
            let mut ledger = Ledger::default();
            ledger.account(&mmap);
            ledger.account(&Syscall::munmap(BASE, length));
            ledger.size.memory
        };
        assert_eq!([7 * PAGE, 8 * PAGE].map(held_after_unmapping), [8 * PAGE, 0]);
    }
}
