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
