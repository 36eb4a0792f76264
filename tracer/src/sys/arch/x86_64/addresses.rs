//! The fixed addresses of a tracee, which has 47 bits of them. Those that brkcheck uses are far from all that the
//! kernel places, and from each other. `build.rs` reads this file too, so it holds only constants.

/// The driver's ring.
pub const RING_ADDRESS: u64 = 0x2000_0000_0000;
/// A test's mappings are placed from here on.
pub const MAPPINGS_START: u64 = 0x3000_0000_0000;
/// The heap that the interposer serves starts within 4 GiB of this. Like the kernel's, it lies above the mappings.
pub const HEAP_ADDRESS: u64 = 0x5000_0000_0000;
/// Where `trace` asks for its probe.
pub const PROBE_ADDRESS: u64 = 0x5400_0000_0000;
/// No mapping can end above this.
pub const HIGHEST_ADDRESS: u64 = 0x7fff_ffff_f000;
/// The heap or region that the driver supplies. It is where the malloc lab's is, which some solutions rely on.
pub const SUPPLIED_HEAP_ADDRESS: u64 = 0x8_0000_0000;
/// All that 32-bit code reaches lies below 4 GiB: its library, the stack and the heap.
pub const NARROW_LIBRARY_ADDRESS: u64 = 0x0800_0000;
#[allow(dead_code, reason = "for build.rs")]
pub const NARROW_STACK_END: u64 = 0x7000_0000;
pub const NARROW_HEAP_ADDRESS: u64 = 0x8000_0000;
