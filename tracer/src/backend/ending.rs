//! Tells from how a test's processes ended whether the test decided that, or a limit of ours, or one of the machine.

use super::collect::Collector;
use super::driver::{self, Channels, OWN_ADDRESS_SPACE, Task};
use super::{Job, Program};
use crate::base::error::{Error, Result};
use crate::base::limits::{Limit, Limits};
use crate::calls::protocol::{STATUS_UNPREPARED, WORD_QUERY};
use crate::calls::{Exit, Halt, Observation, Role};
use crate::sys::machine::{self, Ulimit};
use crate::sys::{Deadline, Overrun, STACK_BYTES};
use std::sync::atomic::Ordering::Relaxed;

/// A fault this close to the stack pointer is the stack running out.
const STACK_REACH: u64 = 64 << 10;

/// What a backend knows once a test is over.
pub(super) struct Ending<'a> {
    pub deadline: &'a Deadline,
    pub is_ring_whole: bool,
    /// The test has started a thread or a process.
    pub has_spawned: bool,
    /// It has sent one of its own processes SIGKILL.
    pub killed_own: bool,
}

impl Ending<'_> {
    /// An error if the machine and not the test decided the end.
    pub fn observation(&self, task: Task, channels: &Channels, collector: Collector) -> Result<Observation> {
        channels.scratch.check_room()?;
        let halt = collector.run.halt.or(self.unnoticed_halt(task.job, &collector));
        let mut run = collector.finish(channels.stdout.take(), channels.stderr.take());
        run.halt = halt;
        run.time = self.deadline.used();
        run.query = statistic_being_read(channels.ring[WORD_QUERY as usize].load(Relaxed));
        driver::check_libraries(&run)?;
        match machine_fault(&run, &task.rig.limits, self.killed_own) {
            Some(fault) => Err(fault),
            None => Ok(run),
        }
    }

    /// A reason for the end that the event loop did not see.
    fn unnoticed_halt(&self, job: &Job, collector: &Collector) -> Option<Halt> {
        match (collector.run.exit, self.deadline.overrun()) {
            (Exit::Signal(libc::SIGKILL), Some(Overrun::Time)) => Some(Halt::Timeout),
            (Exit::Signal(libc::SIGKILL), Some(Overrun::Memory)) => Some(Halt::Limit(Limit::Memory)),
            (Exit::Signal(libc::SIGXFSZ), _) => Some(Halt::Limit(Limit::Output)),
            _ if collector.is_over() => Some(Halt::Limit(Limit::Log)),
            // A thread that another ends may have been in the middle of a record.
            (Exit::Status(_), _) if !self.is_ring_whole && !self.has_spawned => Some(Halt::RingDamaged),
            (Exit::Status(_), _) if has_lost_calls(job, &collector.run) => Some(Halt::RingDamaged),
            _ => None,
        }
    }
}

/// From the ring's `WORD_QUERY`.
pub(super) fn statistic_being_read(word: u64) -> Option<Role> {
    Role::from_word(word.checked_sub(1)?)
}

pub(super) fn is_stack_overflow(fault_address: Option<u64>, stack_pointer: u64) -> bool {
    fault_address.is_some_and(|address| address.abs_diff(stack_pointer) < STACK_REACH)
}

/// The calls of a sequence are known, so they cannot be kept from the log. Only a `free` may be left out.
pub(super) fn has_lost_calls(job: &Job, run: &Observation) -> bool {
    let Program::Sequence(sequence) = job.program else { return false };
    let planned = sequence.0.iter().filter(|action| action.role != Role::Free).count();
    run.done == Some(0) && run.trace.calls.iter().filter(|call| call.role != Role::Free).count() < planned
}

/// The limit of the machine that may have ended a run, where it is tighter than ours.
fn machine_fault(run: &Observation, limits: &Limits, killed_own: bool) -> Option<Error> {
    if run.halt == Some(Halt::Limit(Limit::Output)) && Ulimit::FileSize.ceiling() < limits.output {
        return Some(Ulimit::FileSize.error("a test could not write as much as it may"));
    }
    if run.halt.is_some() {
        return None;
    }
    if !run.loaded && run.exit == Exit::Status(STATUS_UNPREPARED as i32) {
        return Some(Error::host(
            "the test driver could not lay out its memory, so nothing of the allocator was run",
            "lift the container's limits on memory and syscalls, or use a full virtual machine",
        ));
    }
    if run.exit == Exit::Signal(libc::SIGKILL) && !killed_own {
        return Some(if Ulimit::ProcessorTime.is_set() {
            Ulimit::ProcessorTime.error("a test was killed from outside")
        } else {
            machine::out_of_memory("a test was killed from outside, as by a kernel that is short of memory")
        });
    }
    if run.crash.as_ref().is_some_and(|crash| crash.stack_overflow) {
        let needs = [(Ulimit::Stack, STACK_BYTES), (Ulimit::AddressSpace, OWN_ADDRESS_SPACE)];
        let (tight, _) = needs.into_iter().find(|(limit, needed)| limit.ceiling() < *needed)?;
        return Some(tight.error("a test may not have got all the stack that it may use"));
    }
    None
}
