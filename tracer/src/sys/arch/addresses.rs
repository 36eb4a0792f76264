//! The fixed addresses of a tracee. Those that brkcheck uses are far from all that the kernel places, and from each
//! other. `build.rs` reads this file too, so it holds only constants.

/// Those that differ between processors.
pub struct Layout {
    /// The driver's ring.
    pub ring: u64,
    /// A test's mappings are placed from here on.
    pub mappings: u64,
    /// The heap that the interposer serves starts within 4 GiB of this. Like the kernel's, it lies above the mappings.
    pub heap: u64,
    /// No mapping is placed between `heap` and this, where it could stand in the way of either heap.
    pub above_heaps: u64,
    /// What the interposer gives out lies this close to `mappings` or `heap`, and nothing of the kernel's choice does.
    pub reach: u64,
    /// Where `trace` asks for its probe.
    pub probe: u64,
    /// No mapping can end above this.
    pub highest: u64,
}

/// A tracee has 47 bits of addresses.
#[allow(dead_code, reason = "a build uses one layout")]
pub const X86_64: Layout = Layout {
    ring: 0x2000_0000_0000,
    mappings: 0x3000_0000_0000,
    heap: 0x5000_0000_0000,
    above_heaps: 0x6000_0000_0000,
    reach: 1 << 40,
    probe: 0x5400_0000_0000,
    highest: 0x7fff_ffff_f000,
};

/// A kernel gives from 39 to 48 bits, so these fit in 39, around the largest heap that the driver may supply.
#[allow(dead_code, reason = "a build uses one layout")]
pub const AARCH64: Layout = Layout {
    ring: 0x4_0000_0000,
    mappings: 0x49_0000_0000,
    heap: 0x50_0000_0000,
    above_heaps: 0x60_0000_0000,
    reach: 1 << 34,
    probe: 0x54_0000_0000,
    highest: 1 << 48,
};

/// The heap or region that the driver supplies. It is where the malloc lab's is, which some solutions rely on.
pub const SUPPLIED_HEAP_ADDRESS: u64 = 0x8_0000_0000;
/// All that 32-bit code reaches lies below 4 GiB: its library, the stack and the heap.
pub const NARROW_LIBRARY_ADDRESS: u64 = 0x0800_0000;
#[allow(dead_code, reason = "for build.rs")]
pub const NARROW_STACK_END: u64 = 0x7000_0000;
pub const NARROW_HEAP_ADDRESS: u64 = 0x8000_0000;
