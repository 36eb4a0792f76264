//! The interposer's messages, and the replies to them. A test can write anything here, so nothing read is trusted.

use super::interposed::Interposed;
use crate::calls::protocol::*;
use crate::sys::{Pid, futex, inspect};
use std::ops::Range;
use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::time::Duration;

/// A test that tampers with the knocks can keep us asleep for this long.
const LONGEST_WAIT: Duration = Duration::from_millis(50);

pub(super) enum Heard {
    Letter(Letter),
    /// The driver has carried out its order, and waits for the next.
    Outcome(u64),
    /// The driver itself has ended.
    Ended,
    /// Nothing, for a while.
    Silence,
}

/// Its sender waits until it gets [`Interposed::resume`].
#[derive(Clone, Copy)]
pub(super) struct Letter {
    pub message: Option<Message>,
    pub process: Pid,
    pub thread: u64,
    pub space: u64,
    pub number: u64,
    pub arguments: [u64; 6],
}

impl Interposed {
    pub fn listen(&self) -> Heard {
        let knocks = self.word(WORD_KNOCKS).load(Acquire);
        if let Some(heard) = self.news() {
            return heard;
        }
        futex::wait(self.word(WORD_KNOCKS), knocks, LONGEST_WAIT);
        self.news().unwrap_or(Heard::Silence)
    }

    pub fn resume(&self, result: u64) {
        self.word(WORD_MAIL_NUMBER).store(result, Relaxed);
        self.reply(Reply::Resume);
    }

    /// Has the sender make its syscall with these arguments. `None` means that it ended first.
    pub fn perform(&self, arguments: [u64; 6]) -> Option<u64> {
        self.have_done(Reply::Perform, &arguments)
    }

    /// Has the sender fill part of a page with zeroes, if it can write there. `None` means that it ended first.
    pub fn clear(&self, range: Range<u64>) -> Option<u64> {
        self.have_done(Reply::Clear, &[range.start, range.end - range.start])
    }

    /// As many of the sender's bytes as can be read.
    pub fn read(&self, address: u64, length: usize) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(length);
        while bytes.len() < length {
            let wanted = ((length - bytes.len()) as u64).min(WINDOW_WORDS * 8);
            let from = address.wrapping_add(bytes.len() as u64);
            let copied = self.have_done(Reply::Copy, &[from, wanted]).unwrap_or(0).min(wanted);
            let window = (WORD_MAIL_WINDOW..).flat_map(|position| self.word(position).load(Relaxed).to_ne_bytes());
            bytes.extend(window.take(copied as usize));
            if copied < wanted {
                break;
            }
        }
        bytes
    }

    /// Frees the mailbox if its holder has been killed, and gives whether it was.
    pub fn take_back_mailbox(&self) -> bool {
        let holder = self.word(WORD_MAIL_PROCESS).load(Acquire);
        let has_ended = holder != 0 && inspect::resident(Pid::from_raw(holder as i32)) == 0;
        has_ended && self.word(WORD_MAIL_PROCESS).compare_exchange(holder, 0, Relaxed, Relaxed).is_ok()
    }

    fn have_done(&self, reply: Reply, arguments: &[u64]) -> Option<u64> {
        for (position, &argument) in (WORD_MAIL_ARGUMENTS..).zip(arguments) {
            self.word(position).store(argument, Relaxed);
        }
        self.reply(reply);
        loop {
            match self.listen() {
                Heard::Letter(letter) => return Some(letter.number),
                Heard::Outcome(_) | Heard::Ended => return None,
                Heard::Silence if self.take_back_mailbox() => return None,
                Heard::Silence => {}
            }
        }
    }

    fn reply(&self, reply: Reply) {
        self.word(WORD_MAIL_KIND).store(reply as u64, Relaxed);
        self.word(WORD_MAIL_IS_FULL).store(0, Relaxed);
        futex::wake(self.word(WORD_MAIL_REPLIES));
    }

    fn news(&self) -> Option<Heard> {
        if let Some(outcome) = self.word(WORD_OUTCOME).load(Acquire).checked_sub(1) {
            return Some(Heard::Outcome(outcome));
        }
        if self.process.exit().is_some() {
            return Some(Heard::Ended);
        }
        if self.word(WORD_MAIL_IS_FULL).load(Acquire) == 0 {
            return None;
        }
        let read = |position| self.word(position).load(Relaxed);
        Some(Heard::Letter(Letter {
            message: Message::from_word(read(WORD_MAIL_KIND)),
            process: Pid::from_raw(read(WORD_MAIL_PROCESS) as i32),
            thread: read(WORD_MAIL_THREAD),
            space: read(WORD_MAIL_SPACE),
            number: read(WORD_MAIL_NUMBER),
            arguments: std::array::from_fn(|index| read(WORD_MAIL_ARGUMENTS + index as u64)),
        }))
    }
}
