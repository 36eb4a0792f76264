//! What a process has mapped, as `/proc/PID/maps` lists it.

use nix::unistd::Pid;
use std::io::Read;
use std::ops::Range;

/// Enough for a test's list to be read in few calls.
const USUAL_BYTES: usize = 16 << 10;

/// In the order of their addresses.
pub struct MemoryMap(Vec<Mapping>);

pub struct Mapping {
    pub place: Range<u64>,
    pub is_writable: bool,
    is_code: bool,
    is_file_start: bool,
    /// Empty for anonymous memory.
    pub name: String,
}

impl Mapping {
    /// The fields are the place, the permissions, the offset, the device, the inode and the name.
    fn parse(line: &str) -> Option<Self> {
        let hex = |digits| u64::from_str_radix(digits, 16).ok();
        let mut fields = line.splitn(6, ' ');
        let (start, end) = fields.next()?.split_once('-')?;
        let permissions = fields.next()?;
        Some(Self {
            place: hex(start)?..hex(end)?,
            is_writable: permissions.contains('w'),
            is_code: permissions.contains('x'),
            is_file_start: hex(fields.next()?)? == 0,
            name: fields.nth(2).unwrap_or("").trim_start().into(),
        })
    }
}

impl MemoryMap {
    /// Empty if the process has ended.
    pub fn of(process: Pid) -> Self {
        let mut bytes = Vec::with_capacity(USUAL_BYTES);
        let _ = std::fs::File::open(format!("/proc/{process}/maps")).and_then(|mut file| file.read_to_end(&mut bytes));
        Self::parse(&String::from_utf8_lossy(&bytes))
    }

    fn parse(text: &str) -> Self {
        Self(text.lines().filter_map(Mapping::parse).collect())
    }

    pub fn mappings(&self) -> &[Mapping] {
        &self.0
    }

    pub fn is_code(&self, address: u64) -> bool {
        self.0.iter().any(|mapping| mapping.is_code && mapping.place.contains(&address))
    }

    /// Where the first page lies of the file that is mapped at an address.
    pub fn start_of_file_at(&self, address: u64) -> Option<u64> {
        let index = self.0.iter().position(|mapping| mapping.place.contains(&address))?;
        let name = &self.0[index].name;
        // Some linkers let code start in the file's first page, which is then mapped twice in a row.
        let of_this_file = self.0[..=index].iter().rev().take_while(|mapping| mapping.name == *name);
        of_this_file.filter(|mapping| mapping.is_file_start).last().map(|mapping| mapping.place.start)
    }

    pub fn start_of_file_named(&self, part_of_name: &str) -> Option<u64> {
        self.0.iter().find(|mapping| mapping.name.contains(part_of_name)).map(|mapping| mapping.place.start)
    }
}

#[cfg(test)]
mod tests {
    use super::MemoryMap;

    #[test]
    fn an_address_leads_to_the_start_of_its_own_file() {
        let map = MemoryMap::parse(
            "1000-2000 r--p 00000000 00:01 7     /memfd:my allocator (deleted)\n\
             2000-3000 r-xp 00000000 00:01 7     /memfd:my allocator (deleted)\n\
             3000-4000 rw-p 00000000 00:00 0 \n\
             4000-5000 r--p 00000000 08:01 9     /lib/libc.so.6\n\
             5000-8000 r-xp 00001000 08:01 9     /lib/libc.so.6\n",
        );
        assert_eq!([0x2fff, 0x5000, 0x8000].map(|at| map.start_of_file_at(at)), [Some(0x1000), Some(0x4000), None]);
        assert_eq!([0x2000, 0x3000, 0].map(|at| map.is_code(at)), [true, false, false]);
        assert_eq!(map.start_of_file_named("my allocator"), Some(0x1000));
    }
}
