//! Makes observations of the records of a batch.
//!
//! The interposer has served each memory syscall by itself. Here the planner decides on it as it would under any
//! backend, and a sequence counts only if the two agree throughout.

use super::crash;
use super::execution::Origin;
use crate::backend::driver::Task;
use crate::backend::ending::{has_lost_calls, statistic_being_read};
use crate::backend::planner::Decision;
use crate::backend::requests::{Asker, Requests};
use crate::backend::{Event, Ledger, Program, Slot};
use crate::calls::protocol::{Record, SequenceEnd, Served};
use crate::calls::{Digest, Digester, Exit, Halt, Moment, Observation, Role, Sys, Syscall};
use crate::sys::MemoryFile;
use std::ops::Range;

/// Of one sequence, or of the loading of the library.
pub(super) struct Audit<'a> {
    task: Task<'a>,
    pub state: Origin,
    /// The one thread, as its last call named it.
    thread: u64,
    /// Where standard output stood when the sequence began.
    printed_before: u64,
    pub is_sound: bool,
}

/// What a batch has written to a stream, and how much of that belongs to sequences that have ended.
pub(super) struct Stream<'a> {
    file: &'a MemoryFile,
    /// Read only if some sequence has written to it.
    bytes: Option<Vec<u8>>,
    taken: u64,
}

/// `records` are those of one sequence, and `end` is its last. Gives `None` if it needs a process of its own.
pub(super) fn observe(
    task: Task,
    origin: &Origin,
    (records, end): (&[Slot], Slot),
    [stdout, stderr]: &mut [Stream; 2],
) -> Option<Observation> {
    let [status, printed, complained, ..] = end.words;
    let has_exited = SequenceEnd::from_word(end.detail) == Some(SequenceEnd::Exited) && status == 0;
    if has_exited && task.job.foreseen.is_some() && digest(task, origin, records) == task.job.foreseen {
        stdout.take_up_to(printed).and(stderr.take_up_to(complained))?;
        return Some(Observation { was_foreseen: true, ..Observation::new() });
    }
    let mut audit = Audit::new(task, origin, stdout);
    for &record in records {
        audit.take(record);
    }
    audit.finish(end, stdout, stderr)
}

fn digest(task: Task, origin: &Origin, records: &[Slot]) -> Option<Digest> {
    let mut digester = Digester::new(origin.ledger.program_break);
    let mut ledger = origin.ledger.clone();
    let mut requests = origin.requests;
    for &slot in records {
        let [first, second, third, fourth, ..] = slot.words;
        match slot.record {
            Record::Enter => digester.take(Moment::Call(Role::from_word(slot.detail)?, [second, third, fourth])),
            Record::Served => {
                let is_sound = |syscall: &Syscall| take_in(syscall, task, &mut requests, &mut ledger, true);
                digester.take(Moment::Syscall(&syscall_in(slot).filter(is_sound)?));
            }
            Record::Return => digester.take(Moment::Return(second)),
            Record::Statistics => digester.take(Moment::Statistics(&slot.words.map(Some))),
            Record::Done => digester.take(Moment::Done(first)),
            _ => return None,
        }
    }
    digester.finish()
}

/// Gives whether the syscall was served as the planner decides.
fn take_in(syscall: &Syscall, task: Task, requests: &mut Requests, ledger: &mut Ledger, is_loaded: bool) -> bool {
    let asker = Asker { ledger, held: ledger.size, is_loaded, is_logged: true };
    let decision = requests.decide(task, syscall, asker);
    ledger.account(syscall);
    agrees(syscall, decision)
}

impl<'a> Audit<'a> {
    pub fn new(task: Task<'a>, origin: &Origin, stdout: &Stream) -> Self {
        let mut state = origin.clone();
        if let Program::Sequence(sequence) = task.job.program {
            state.collector.run.trace.calls.reserve(sequence.0.len());
        }
        Self { task, state, thread: 0, printed_before: stdout.taken, is_sound: true }
    }

    #[inline]
    pub fn take(&mut self, mut slot: Slot) {
        match slot.record {
            Record::Served => return self.served(slot),
            Record::Enter => self.thread = slot.words[0],
            Record::Return => {
                for position in &mut slot.words[2..4] {
                    *position = position.saturating_sub(self.printed_before);
                }
            }
            _ => {}
        }
        crash::collect(&mut self.state.collector, Event::Record(slot));
    }

    fn finish(self, end: Slot, stdout: &mut Stream, stderr: &mut Stream) -> Option<Observation> {
        let [status, printed, complained, query, ..] = end.words;
        let (stdout, stderr) = (stdout.take_up_to(printed), stderr.take_up_to(complained));
        let Origin { collector, requests, .. } = self.state;
        if !self.is_sound || collector.is_over() || has_lost_calls(self.task.job, &collector.run) {
            return None;
        }
        let mut run = collector.finish(stdout?, stderr?);
        run.requests = requests.made;
        run.query = statistic_being_read(query);
        match SequenceEnd::from_word(end.detail)? {
            SequenceEnd::Exited => run.exit = Exit::Status(status as i32),
            SequenceEnd::Crashed if run.crash.is_some() => {}
            SequenceEnd::Stalled => run.halt = Some(Halt::Timeout),
            _ => return None,
        }
        Some(run)
    }

    fn served(&mut self, slot: Slot) {
        let Some(syscall) = syscall_in(slot) else {
            self.is_sound = false;
            return;
        };
        let Origin { collector, ledger, requests } = &mut self.state;
        self.is_sound &= take_in(&syscall, self.task, requests, ledger, collector.run.loaded);
        collector.take(Event::Syscall(self.thread, syscall));
    }
}

fn syscall_in(Slot { detail, words, .. }: Slot) -> Option<Syscall> {
    let sys = match Served::from_word(detail & 0xff)? {
        Served::Brk => Sys::Brk,
        Served::Mmap => Sys::Mmap,
        Served::Munmap => Sys::Munmap,
    };
    let [first, second, third, fourth, fifth, result] = words;
    Some(Syscall { sys, arguments: [first, second, third, fourth, fifth, 0], result, refused: detail >> 8 != 0 })
}

/// Whether the interposer has done with a syscall what the planner decides.
fn agrees(syscall: &Syscall, decision: Decision) -> bool {
    match decision {
        Decision::Refuse { result } => syscall.refused && syscall.result == result,
        _ if syscall.refused => false,
        Decision::Pass => syscall.sys != Sys::Mmap,
        Decision::Place { arguments, .. } => {
            syscall.sys == Sys::Mmap && arguments[0] == syscall.result && arguments[1..] == syscall.arguments[1..]
        }
        Decision::Forbid { .. } | Decision::Halt => false,
    }
}

impl<'a> Stream<'a> {
    pub fn new(file: &'a MemoryFile) -> Self {
        Self { file, bytes: None, taken: 0 }
    }

    /// Gives `None` if the sequence has moved the position to where nothing was written.
    fn take_up_to(&mut self, position: u64) -> Option<Vec<u8>> {
        let Range { start, end } = std::mem::replace(&mut self.taken, position) as usize..position as usize;
        if start == end {
            return Some(Vec::new());
        }
        self.bytes.get_or_insert_with(|| self.file.take()).get(start..end).map(Vec::from)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::planner::failure;

    #[test]
    fn a_sequence_counts_only_if_it_was_served_as_the_planner_decides() {
        let mmap = Syscall::mmap(5000, false, 1 << 40);
        let placed_at = |address| {
            let mut arguments = mmap.arguments;
            arguments[0] = address;
            Decision::Place { arguments, next_mapping: 0 }
        };
        let refusal = Decision::Refuse { result: failure(libc::ENOMEM) };
        let refused = Syscall { result: failure(libc::ENOMEM), refused: true, ..mmap };
        assert!(agrees(&mmap, placed_at(1 << 40)) && agrees(&refused, refusal));
        assert!(agrees(&Syscall::brk(8, 8), Decision::Pass));
        for decision in [placed_at(1 << 41), refusal, Decision::Pass, Decision::Halt] {
            assert!(!agrees(&mmap, decision), "{decision:?}");
        }
        assert!(!agrees(&refused, placed_at(1 << 40)));
    }
}
