//! Starts the driver under the tracer.

use crate::backend::driver::{self, Channels, DRIVER_NAME, Task};
use crate::base::error::{Error, Result};
use crate::sys::syscall::self_contained;
use crate::sys::{Filter, MemoryMap, Pid, Session};
use std::ops::Range;
use std::sync::LazyLock;

static FILTER: LazyLock<Filter> = LazyLock::new(|| Filter::stop_all_but(&self_contained()));
static TIMED_FILTER: LazyLock<Filter> = LazyLock::new(|| Filter::stop_all_but_memory_and(&self_contained()));

pub(super) fn spawn(task: Task, channels: &Channels) -> Result<Session<'static>> {
    driver::launch(task, channels, None, |mut command| {
        // Without a filter it would cost two stops.
        command.arguments.push(format!("prefaults={}", u8::from(Session::has_seccomp())).into());
        Session::spawn(&command, Some(if task.job.is_timed() { &TIMED_FILTER } else { &FILTER }))
    })
}

/// Where the kernel has put the driver's code and data, in a process that has run nothing yet.
pub(super) fn image(process: Pid) -> Result<Range<u64>> {
    let map = MemoryMap::of(process);
    let mappings = map.mappings();
    let mut parts = mappings.iter().filter(|mapping| mapping.name.contains(DRIVER_NAME));
    let (Some(first), Some(last)) = (parts.next(), parts.next_back()) else {
        return Err(Error::host("cannot read a test's mappings in /proc", "mount /proc, or raise ulimit -n"));
    };
    // Its zeroed data follows, without a name.
    let zeroed = mappings.iter().find(|mapping| mapping.place.start == last.place.end);
    Ok(first.place.start..zeroed.unwrap_or(last).place.end)
}
