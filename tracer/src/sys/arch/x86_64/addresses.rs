//! The fixed addresses of a tracee, which has 47 bits of them. Those that brkcheck uses are far from all that the
//! kernel places, and from each other. `build.rs` reads this file too, so it holds only constants.

/// The driver's ring.
pub const RING_ADDRESS: u64 = 0x2000_0000_0000;
/// A test's mappings are placed from here on.
pub const MAPPINGS_START: u64 = 0x3000_0000_0000;
/// The first break, where the interposer serves it. Like the kernel's, it lies above the mappings and is aligned
/// to no more than a page.
pub const HEAP_ADDRESS: u64 = 0x5000_6987_3000;
/// Where `trace` asks for its probe.
pub const PROBE_ADDRESS: u64 = 0x5400_0000_0000;
/// No mapping can end above this.
pub const HIGHEST_ADDRESS: u64 = 0x7fff_ffff_f000;
