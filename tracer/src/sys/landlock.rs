//! Which files a child may open.

use super::machine;
use crate::base::error::{Error, Result};
use landlock::{ABI, Access, AccessFs, BitFlags, CompatLevel, Compatible, PathBeneath};
use landlock::{Ruleset, RulesetAttr, RulesetCreated, RulesetCreatedAttr, RulesetError};
use nix::errno::Errno;
use nix::fcntl::{OFlag, open};
use nix::sys::stat::Mode;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::Path;

/// The first version that knows every way to change a file's contents. An older kernel applies the part that it
/// knows, and lets any file be truncated that its owner may write.
const VERSION: ABI = ABI::V3;

/// A Landlock ruleset.
pub struct FileRules(OwnedFd);

impl FileRules {
    pub fn are_available() -> bool {
        let strict = Ruleset::default().set_compatibility(CompatLevel::HardRequirement);
        strict.handle_access(AccessFs::from_all(ABI::V1)).is_ok()
    }

    /// Gives `None` where the kernel has no Landlock. Paths that do not exist are passed over.
    pub fn new<P: AsRef<Path>>(readable: impl IntoIterator<Item = P>, writable: &[&Path]) -> Result<Option<Self>> {
        Self::with_listing(readable, writable, None)
    }

    /// The same, and under `listable` a folder's names can be read too.
    pub fn with_listing<P: AsRef<Path>>(
        readable: impl IntoIterator<Item = P>,
        writable: &[&Path],
        listable: Option<&Path>,
    ) -> Result<Option<Self>> {
        let handled = Ruleset::default().handle_access(AccessFs::from_all(VERSION));
        let mut ruleset = handled.and_then(Ruleset::create).map_err(failed)?;
        for path in readable {
            allow(&mut ruleset, path.as_ref(), AccessFs::from_read(VERSION))?;
        }
        for path in writable {
            allow(&mut ruleset, path, AccessFs::from_all(VERSION))?;
        }
        if let Some(path) = listable {
            allow(&mut ruleset, path, AccessFs::ReadDir.into())?;
        }
        Ok(Option::<OwnedFd>::from(ruleset).map(Self))
    }

    pub(super) fn fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

/// The crate's own helper passes over any path that it cannot open, even for want of a descriptor.
fn allow(ruleset: &mut RulesetCreated, path: &Path, access: BitFlags<AccessFs>) -> Result<()> {
    match open(path, OFlag::O_PATH | OFlag::O_CLOEXEC, Mode::empty()) {
        // For a file, the crate drops the rights that only a folder can have.
        Ok(place) => ruleset.add_rule(PathBeneath::new(place, access)).map(drop).map_err(failed),
        Err(errno @ (Errno::EMFILE | Errno::ENFILE | Errno::ENOMEM)) => {
            Err(machine::refused("set up the sandbox", errno))
        }
        Err(_) => Ok(()),
    }
}

fn failed(cause: RulesetError) -> Error {
    machine::refused("set up the sandbox", Errno::from_raw(*landlock::Errno::from(cause)))
}
