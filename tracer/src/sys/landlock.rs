//! Which files a child may open.

use landlock::{ABI, Access, AccessFs, Ruleset, RulesetAttr, RulesetCreatedAttr, path_beneath_rules};
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::Path;

/// A Landlock ruleset.
pub struct FileRules(OwnedFd);

impl FileRules {
    /// Gives `None` where the kernel has no Landlock. Paths that do not exist are passed over.
    pub fn new<P: AsRef<Path>>(readable: impl IntoIterator<Item = P>, writable: &[&Path]) -> Option<Self> {
        let abi = ABI::V3;
        let ruleset = Ruleset::default().handle_access(AccessFs::from_all(abi)).ok()?.create().ok()?;
        let ruleset = ruleset.add_rules(path_beneath_rules(readable, AccessFs::from_read(abi))).ok()?;
        let ruleset = ruleset.add_rules(path_beneath_rules(writable, AccessFs::from_all(abi))).ok()?;
        Option::<OwnedFd>::from(ruleset).map(Self)
    }

    pub(super) fn fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}
