//! What the kernel tells about a child, mostly through `/proc`.

use super::MemoryMap;
use super::arch::host_page;
use nix::unistd::Pid;
use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::time::Duration;

const ASLEEP: u8 = b'S';
const RUNNING: u8 = b'R';
const STOPPED_FOR_TRACER: u8 = b't';
/// In an entry of `pagemap`: the page is in memory, or swapped out.
const HAS_CONTENTS: u64 = 0b11 << 62;

/// The processor time that all of a process's threads have used.
pub fn processor_time(process: Pid) -> Option<Duration> {
    nix::time::clock_getcpuclockid(process).and_then(|clock| clock.now()).ok().map(Duration::from)
}

/// Whether some thread sleeps, and none is running or waiting for a processor or for its tracer.
pub fn are_idle(processes: impl Iterator<Item = Pid>) -> bool {
    let states = thread_states(processes).unwrap_or_default();
    states.contains(&ASLEEP) && !states.contains(&RUNNING) && !states.contains(&STOPPED_FOR_TRACER)
}

pub fn are_all_asleep(processes: impl Iterator<Item = Pid>) -> bool {
    thread_states(processes).is_some_and(|states| states.iter().all(|&state| state == ASLEEP))
}

fn thread_states(processes: impl Iterator<Item = Pid>) -> Option<Vec<u8>> {
    let mut states = Vec::new();
    for process in processes {
        for thread in fs::read_dir(format!("/proc/{process}/task")).ok()? {
            let stat = fs::read(thread.ok()?.path().join("stat")).ok()?;
            // The state follows the name, which may itself hold a parenthesis.
            let end_of_name = stat.iter().rposition(|&byte| byte == b')')?;
            states.push(*stat.get(end_of_name + 2)?);
        }
    }
    Some(states)
}

/// The bytes that a process has in memory. One that has ended has none.
pub fn resident(process: Pid) -> u64 {
    let sizes = fs::read_to_string(format!("/proc/{process}/statm")).unwrap_or_default();
    let pages = sizes.split(' ').nth(1).and_then(|pages| pages.parse().ok());
    pages.unwrap_or(0) * host_page()
}

/// The numbers of a process's open descriptors.
pub fn descriptors(process: Pid) -> io::Result<Vec<u64>> {
    let entries = fs::read_dir(format!("/proc/{process}/fd"))?;
    Ok(entries.flatten().filter_map(|entry| entry.file_name().to_str()?.parse().ok()).collect())
}

/// The parts of a process's writable memory that it has touched, in the order of their addresses.
pub fn touched_memory(process: Pid) -> io::Result<Vec<Range<u64>>> {
    let page = host_page();
    let pagemap = File::open(format!("/proc/{process}/pagemap"))?;
    let mut touched: Vec<Range<u64>> = Vec::new();
    for mapping in MemoryMap::of(process).mappings().iter().filter(|mapping| mapping.is_writable) {
        let range = &mapping.place;
        let mut entries = vec![0; ((range.end - range.start) / page * 8) as usize];
        pagemap.read_exact_at(&mut entries, range.start / page * 8)?;
        for (index, entry) in entries.as_chunks().0.iter().enumerate() {
            if u64::from_ne_bytes(*entry) & HAS_CONTENTS == 0 {
                continue;
            }
            let start = range.start + index as u64 * page;
            match touched.last_mut() {
                Some(last) if last.end == start => last.end += page,
                _ => touched.push(start..start + page),
            }
        }
    }
    Ok(touched)
}
