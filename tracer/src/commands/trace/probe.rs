//! Puts the probe, `recorder/probe.c`, into a running program, behind the loader's back.
//!
//! Preloading it would add syscalls of the loader's that cannot be told from
//! the program's, and would be lost when a program clears its environment. So
//! the probe is copied in, and each allocator symbol's value is changed, in the
//! library's own table, before anything is bound to it.

use super::remote::Remote;
use super::rings::{self, Ring};
use crate::base::assets;
use crate::calls::Sys;
use crate::elf::{Export, section};
use crate::sys::syscall::{memory_number, number};
use crate::sys::{Stopped, arch};

/// The probe's mapping holds the address of the current ring, a path, the probe's code, and then the stubs.
const MAPPING_BYTES: u64 = 32 << 10;
const PATH_AT: u64 = 8;
const CODE_AT: u64 = 64;
const STUBS_AT: u64 = 2048;
const STUB_ALIGNMENT: u64 = 16;
const NO_FILE: u64 = u64::MAX;

/// Its addresses in one process.
#[derive(Clone)]
pub struct Probe {
    start: u64,
    rings: u64,
    next_stub: u64,
}

fn page_start(address: u64) -> u64 {
    address - address % arch::host_page()
}

/// Whether the loader's mapping from this offset in the file is the one that holds the symbol.
pub fn is_mapped_by(export: &Export, file_offset: u64) -> bool {
    page_start(export.segment_offset) == file_offset
}

impl Probe {
    /// Maps the probe, and the rings from the file at `rings_path`.
    pub fn install(remote: &mut Remote, rings_path: &str, ring: Ring) -> Option<Self> {
        let code = &assets::PROBE_OBJECT[section(assets::PROBE_OBJECT, ".text")?];
        if code.len() as u64 > STUBS_AT - CODE_AT {
            return None;
        }
        let mmap = memory_number(Sys::Mmap);
        let runnable = (libc::PROT_READ | libc::PROT_EXEC) as u64;
        let private = (libc::MAP_PRIVATE | libc::MAP_ANONYMOUS) as u64;
        let start = remote.syscall(mmap, [arch::PROBE_ADDRESS, MAPPING_BYTES, runnable, private, NO_FILE, 0])?;
        remote.tracee()?.patch(start + PATH_AT, rings_path.as_bytes());
        remote.tracee()?.patch(start + CODE_AT, code);

        let access = (libc::O_RDWR | libc::O_CLOEXEC) as u64;
        let file = remote.syscall(number::OPEN_AT, [libc::AT_FDCWD as u64, start + PATH_AT, access, 0, 0, 0])?;
        let place = arch::PROBE_ADDRESS + MAPPING_BYTES.next_multiple_of(arch::host_page());
        let writable = (libc::PROT_READ | libc::PROT_WRITE) as u64;
        let rings = remote.syscall(mmap, [place, rings::ALL_BYTES, writable, libc::MAP_SHARED as u64, file, 0]);
        remote.syscall(number::CLOSE, [file, 0, 0, 0, 0, 0]);

        let probe = Self { start, rings: rings?, next_stub: start + STUBS_AT };
        probe.select_ring(remote.tracee()?, ring);
        Some(probe)
    }

    /// With no ring, calls go unrecorded.
    pub fn select_ring(&self, tracee: &Stopped, ring: Ring) {
        let address = ring.offset.map_or(0, |offset| self.rings + offset);
        tracee.patch(self.start, &address.to_le_bytes());
    }

    /// Sends a function's callers through the probe. `mapped_at` is where its symbol's segment now lies.
    /// Gives whether it worked.
    pub fn redirect(&mut self, remote: &Remote, export: &Export, tag: u64, mapped_at: u64) -> bool {
        let base = mapped_at.wrapping_sub(page_start(export.segment_address));
        let value_field = mapped_at + (export.value_offset - page_start(export.segment_offset));
        let stub = self.next_stub;
        let code = arch::probe_stub(stub, self.start + CODE_AT, [base.wrapping_add(export.address), tag, self.start]);
        self.next_stub += (code.len() as u64).next_multiple_of(STUB_ALIGNMENT);
        self.next_stub <= self.start + MAPPING_BYTES
            && remote.write(stub, &code)
            && remote.write(value_field, &stub.wrapping_sub(base).to_le_bytes())
    }
}
