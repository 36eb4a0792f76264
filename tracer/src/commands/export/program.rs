//! The copy of brkcheck that a bundle carries, and whether a platform's image can start it.

use crate::base::error::{Error, Result};
use crate::base::files;
use object::LittleEndian;
use object::elf::{self, FileHeader64};
use object::read::elf::FileHeader;
use std::io::BufRead;
use std::path::Path;

const SIZE_LIMIT: u64 = 256 << 20;

/// Every version of brkcheck has this in it. One for another processor cannot be run and asked.
const MARK: &[u8] = b"BRKCHECK_CACHE";

/// The minor version of Ubuntu 18.04's glibc, which Autolab's stock image has. `scripts/dist.sh` holds releases to it.
const OLDEST_GLIBC: u8 = 27;

pub struct Program {
    pub(super) bytes: Vec<u8>,
    is_for_arm: bool,
}

impl Program {
    /// With no path, the program that is running.
    pub fn read(path: Option<&Path>) -> Result<Self> {
        let path = path.unwrap_or(Path::new("/proc/self/exe"));
        let bytes = files::read(path, "program", SIZE_LIMIT)?;
        let header = FileHeader64::<LittleEndian>::parse(bytes.as_slice()).ok();
        let Some(header) = header.filter(|_| after(MARK, &bytes).is_some()) else {
            let problem = format!("{} is not a brkcheck program", path.display());
            return Err(Error::input(problem, "unpack a release's archive, and name its bin/brkcheck"));
        };
        let is_for_arm = header.e_machine(LittleEndian) == elf::EM_AARCH64;
        Ok(Self { bytes, is_for_arm })
    }

    /// Why the platforms' stock images could not start it.
    pub fn warning(&self) -> Option<String> {
        let next = "give --binary the bin/brkcheck of a release for x86-64, which `make dist` also makes";
        if self.is_for_arm {
            return Some(format!(
                "the bundled brkcheck is for aarch64, and the platform's machines are likely x86-64; {next}"
            ));
        }
        let needed = newest_glibc(&self.bytes);
        if needed <= OLDEST_GLIBC {
            return None;
        }
        Some(format!(
            "the bundled brkcheck needs glibc 2.{needed}, and images have as little as 2.{OLDEST_GLIBC}; for an older image, {next}"
        ))
    }
}

/// The highest minor version that any symbol asks for. The bytes are searched, since the driver and the libraries that
/// the program holds have needs of their own.
fn newest_glibc(mut bytes: &[u8]) -> u8 {
    let mut newest = 0;
    while let Some(rest) = after(b"GLIBC_2.", bytes) {
        if let [tens @ b'0'..=b'9', ones @ b'0'..=b'9', 0, ..] = rest {
            newest = newest.max((tens - b'0') * 10 + (ones - b'0'));
        }
        bytes = rest;
    }
    newest
}

/// What follows the first place that has a word.
fn after<'a>(word: &[u8], mut bytes: &'a [u8]) -> Option<&'a [u8]> {
    let (&first, others) = word.split_first()?;
    while bytes.skip_until(first).ok()? > 0 {
        if let Some(rest) = bytes.strip_prefix(others) {
            return Some(rest);
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    fn warning(versions: &str, is_for_arm: bool) -> Option<String> {
        Program { bytes: versions.replace(' ', "\0").into(), is_for_arm }.warning()
    }

    #[test]
    fn only_a_program_for_x86_64_and_an_old_glibc_gets_no_warning() {
        assert_eq!(warning(" GLIBC_2.2.5 GLIBC_2.9 GLIBC_2.27 GLIBC_2.99: G", false), None);
        assert!(warning(" GLIBC_2.34 GGLIBC_2.35 GLIBC_2.28 ", false).unwrap().contains("needs glibc 2.35"));
        assert!(warning(" GLIBC_2.17 ", true).unwrap().contains("aarch64"));
    }
}
