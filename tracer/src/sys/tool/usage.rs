//! Holds a tool's processes to the build limits, by looking at them in /proc.
//!
//! As with a test, time is processor time and time asleep, but not the wait for a busy processor.

use crate::base::limits::{Limit, Limits};
use crate::sys::arch::host_page;
use crate::sys::machine::Ulimit;
use nix::unistd::{Pid, getpgid};
use std::io::ErrorKind;
use std::path::Path;
use std::time::{Duration, Instant, SystemTime};
use walkdir::WalkDir;

/// The time between two looks. A compiler does not start processes without end, and is mostly done before the first.
pub const SCRIPT_TICK: Duration = Duration::from_millis(20);
pub const TOOL_TICK: Duration = Duration::from_millis(100);
/// The unit of times in /proc.
const CLOCK_TICK: Duration = Duration::from_millis(10);
/// Even a wait for a processor costs one part in this many, so that every run ends.
const LEAST_SHARE: u32 = 20;
const LEAST_FILE_SIZE: u64 = 512;
const MOST_TASKS: u64 = 256;
const ENOUGH_OPEN_FILES: u64 = 64;

/// Why a tool was stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Excess {
    Limit(Limit),
    Tasks,
}

impl Excess {
    pub fn describe(self, limits: &Limits) -> String {
        match self {
            Self::Limit(limit) => limits.describe(limit),
            Self::Tasks => format!("the limit of {MOST_TASKS} processes and threads"),
        }
    }
}

/// A limit that brkcheck itself was started under, and that may stop a tool before ours do.
pub fn tighter_machine_limit(limits: &Limits) -> Option<Ulimit> {
    let needs = [
        (Ulimit::AddressSpace, limits.build_memory),
        (Ulimit::Data, limits.build_memory),
        (Ulimit::FileSize, limits.build_output),
        (Ulimit::ProcessorTime, limits.build_time.as_secs()),
        (Ulimit::Processes, MOST_TASKS),
        (Ulimit::OpenFiles, ENOUGH_OPEN_FILES),
    ];
    needs.into_iter().find(|(limit, needed)| limit.current() < *needed).map(|(limit, _)| limit)
}

/// One process, or the sum of several, at one moment.
#[derive(Debug, Default, PartialEq)]
struct Sample {
    is_busy: bool,
    /// With that of the children that were waited for.
    processor_time: Duration,
    tasks: u64,
    resident_pages: u64,
}

impl Sample {
    /// Reads /proc/PID/stat, whose fields proc(5) numbers from 1.
    fn parse(stat: &[u8]) -> Option<Self> {
        // The third field follows the name, which may itself hold a parenthesis.
        let after_name = std::str::from_utf8(stat.rsplit(|&byte| byte == b')').next()?).ok()?;
        let fields: Vec<_> = after_name.split_whitespace().collect();
        let number = |field: usize| fields.get(field - 3)?.parse::<u64>().ok();
        Some(Self {
            is_busy: matches!(*fields.first()?, "R" | "D"),
            processor_time: CLOCK_TICK * (number(14)? + number(15)? + number(16)? + number(17)?) as u32,
            tasks: number(20)?,
            resident_pages: number(24)?,
        })
    }

    fn of_group(group: Pid) -> Self {
        let mut sum = Self::default();
        for entry in std::fs::read_dir("/proc").into_iter().flatten().flatten() {
            let process = entry.file_name().to_str().and_then(|name| name.parse().ok()).map(Pid::from_raw);
            if process.is_none() || getpgid(process) != Ok(group) {
                continue;
            }
            let Some(sample) = std::fs::read(entry.path().join("stat")).ok().and_then(|stat| Self::parse(&stat)) else {
                continue;
            };
            sum.is_busy |= sample.is_busy;
            sum.processor_time += sample.processor_time;
            sum.tasks += sample.tasks;
            sum.resident_pages += sample.resident_pages;
            if sum.tasks > MOST_TASKS {
                break;
            }
        }
        sum
    }
}

pub struct Usage<'a> {
    group: Pid,
    stage: &'a Path,
    limits: &'a Limits,
    started: SystemTime,
    tick: Duration,
    last_tick: Instant,
    processor_time: Duration,
    charged: Duration,
}

impl<'a> Usage<'a> {
    pub fn new(group: Pid, stage: &'a Path, limits: &'a Limits, tick: Duration) -> Self {
        Self {
            group,
            stage,
            limits,
            // The clock that stamps files runs a little behind.
            started: SystemTime::now() - 2 * CLOCK_TICK,
            tick,
            last_tick: Instant::now(),
            processor_time: Duration::ZERO,
            charged: Duration::ZERO,
        }
    }

    pub fn excess(&mut self, bytes_printed: u64) -> Option<Excess> {
        if bytes_printed > self.limits.build_output {
            return Some(Excess::Limit(Limit::BuildOutput));
        }
        // A longer gap means that brkcheck itself was held up, as by Ctrl-Z.
        let elapsed = self.last_tick.elapsed().min(2 * self.tick);
        if elapsed < self.tick {
            return None;
        }
        self.last_tick = Instant::now();
        let sample = Sample::of_group(self.group);
        let computed = sample.processor_time.saturating_sub(self.processor_time);
        self.processor_time = sample.processor_time;
        self.charged += computed.max(if sample.is_busy { elapsed / LEAST_SHARE } else { elapsed });

        if sample.tasks > MOST_TASKS {
            Some(Excess::Tasks)
        } else if sample.resident_pages * host_page() > self.limits.build_memory {
            Some(Excess::Limit(Limit::BuildMemory))
        } else if self.charged > self.limits.build_time {
            Some(Excess::Limit(Limit::BuildTime))
        } else if self.has_written_too_much() {
            Some(Excess::Limit(Limit::BuildOutput))
        } else {
            None
        }
    }

    fn has_written_too_much(&self) -> bool {
        let mut written = 0;
        for entry in WalkDir::new(self.stage) {
            match entry.and_then(|entry| entry.metadata()) {
                Ok(about) if about.modified().is_ok_and(|time| time < self.started) => {}
                Ok(about) => written += about.len().max(LEAST_FILE_SIZE),
                // What cannot be looked into could hold any amount.
                Err(error) if error.io_error().is_some_and(is_hidden) => return true,
                Err(_) => {}
            }
        }
        written > self.limits.build_output
    }
}

fn is_hidden(cause: &std::io::Error) -> bool {
    matches!(cause.kind(), ErrorKind::PermissionDenied | ErrorKind::InvalidFilename)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_process_is_sampled_whatever_its_name() {
        let stat = b"7 (a) S \xff) R 1 7 7 0 -1 0 0 0 0 0 100 20 3 4 20 0 2 0 555 4096000 321 0\n";
        let processor_time = Duration::from_millis(1270);
        assert_eq!(Sample::parse(stat), Some(Sample { is_busy: true, processor_time, tasks: 2, resident_pages: 321 }));
    }
}
