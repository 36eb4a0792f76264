//! How many more processes and threads this machine lets brkcheck start.

use super::machine::Ulimit;
use nix::unistd::getuid;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

/// Under a limit as high as this, it is not worth the time to count what a user has.
const AMPLE: u64 = 4096;

pub(super) fn processes() -> u64 {
    let mut for_user = Ulimit::Processes.current();
    if for_user < AMPLE {
        for_user = for_user.saturating_sub(threads_of_user());
    }
    let memberships = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    for_user.min(in_cgroups(Path::new("/sys/fs/cgroup"), &memberships))
}

/// `ulimit -u` counts the threads of all of a user's processes.
fn threads_of_user() -> u64 {
    let Ok(entries) = fs::read_dir("/proc") else { return 0 };
    let user = getuid().as_raw();
    let mut threads = 0;
    for entry in entries.flatten().filter(|entry| !entry.file_type().is_ok_and(|kind| kind.is_symlink())) {
        if let Ok(folder) = entry.path().join("task").metadata()
            && folder.uid() == user
        {
            // A folder has two links, and one for each folder in it.
            threads += folder.nlink().saturating_sub(2);
        }
    }
    threads
}

/// The least room in this process's cgroup and those above it. `memberships` is the text of `/proc/self/cgroup`.
fn in_cgroups(mounts: &Path, memberships: &str) -> u64 {
    let mut least = u64::MAX;
    for line in memberships.lines() {
        let Some((controllers, group)) = line.split_once(':').and_then(|(_, rest)| rest.split_once(':')) else {
            continue;
        };
        // Version 2 has one hierarchy, with no name.
        if !controllers.is_empty() && !controllers.split(',').any(|name| name == "pids") {
            continue;
        }
        // A container may have its own group mounted as the top, and none of the folders on the way.
        for above in Path::new(group.trim_start_matches('/')).ancestors() {
            let folder = mounts.join(controllers).join(above);
            if let Some(limit) = number_in(&folder.join("pids.max")) {
                least = least.min(limit.saturating_sub(number_in(&folder.join("pids.current")).unwrap_or(0)));
            }
        }
    }
    least
}

fn number_in(path: &Path) -> Option<u64> {
    fs::read_to_string(path).ok()?.trim().parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::files;

    /// Each group is a folder, its limit, and what it holds now.
    fn room(groups: &[(&str, &str, u64)], memberships: &str) -> u64 {
        let mounts = tempfile::tempdir().unwrap();
        for (folder, limit, current) in groups {
            let folder = mounts.path().join(folder);
            files::write(&folder.join("pids.max"), format!("{limit}\n")).unwrap();
            files::write(&folder.join("pids.current"), format!("{current}\n")).unwrap();
        }
        in_cgroups(mounts.path(), memberships)
    }

    #[test]
    fn the_fullest_group_on_the_way_to_the_top_decides() {
        let login = [("user", "200", 170), ("user/session", "100", 5), ("other", "1", 1)];
        assert_eq!(room(&login, "0::/user/session\n"), 30);
        assert_eq!(room(&[("", "max", 9)], "0::/\n"), u64::MAX);
        assert_eq!(room(&[("", "10", 12)], "0::/\n"), 0);
    }

    #[test]
    fn a_container_of_version_1_is_limited_by_the_top() {
        assert_eq!(room(&[("pids", "100", 4), ("cpu", "1", 0)], "3:cpu:/docker/a\n2:pids:/docker/a\n"), 96);
    }

    #[test]
    fn this_thread_is_among_the_users() {
        assert!(threads_of_user() >= 1);
    }
}
