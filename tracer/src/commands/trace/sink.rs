//! Where finished calls go: into the counts, and into the log and the recording if those are wanted.

use super::functions::Functions;
use super::meter::Meter;
use super::recording::{Block, Recording};
use crate::calls::{Budget, Call, End, Labels};
use std::io::{self, Write};

const FLUSH_AT: usize = 1 << 16;

pub struct Sink<'a> {
    pub functions: &'a Functions,
    pub meter: Meter<'a>,
    pub recording: Option<&'a mut Recording>,
    log: Option<&'a mut dyn Write>,
    /// Lines that have yet to be written.
    text: String,
    write_error: Option<io::Error>,
    threads_seen: u64,
}

/// One thread's outermost call.
pub struct ThreadCall {
    /// The thread's number in the log, from 1.
    pub thread_number: u64,
    pub function: usize,
    pub call: Call,
    /// The size of the block that it was given.
    pub given_bytes: Option<u64>,
    /// That block, as the recording knows it.
    pub recorded_block: Option<Block>,
}

impl<'a> Sink<'a> {
    pub fn new(
        functions: &'a Functions,
        budget: &'a Budget,
        log: Option<&'a mut (dyn Write + '_)>,
        recording: Option<&'a mut Recording>,
    ) -> Self {
        let log = log.map(|log| log as &mut dyn Write);
        let meter = Meter::new(functions, budget);
        Self { functions, meter, recording, log, text: String::new(), write_error: None, threads_seen: 0 }
    }

    pub fn keeps_log(&self) -> bool {
        self.log.is_some()
    }

    pub fn number_new_thread(&mut self) -> u64 {
        self.threads_seen += 1;
        self.threads_seen
    }

    /// Writes a call's lines, which the meter needs too if the call made syscalls.
    #[inline]
    pub fn describe(&mut self, ended: &ThreadCall, labels: &mut Labels) {
        let function = &self.functions.all[ended.function];
        let start = self.text.len();
        labels.call(&ended.call, &function.signatures).write(&mut self.text, function.name());
        if ended.thread_number > 1 {
            let prefix = format!("[{}] ", ended.thread_number);
            for line in self.text.split_off(start).split_inclusive('\n') {
                self.text += &prefix;
                self.text += line;
            }
        }
        if !ended.call.syscalls.is_empty() {
            self.meter.blame(ended, &self.text[start..]);
        }
        // A call that never returned has no line, but it and its syscalls count.
        if !self.keeps_log() || ended.call.result.is_none() {
            self.text.truncate(start);
        } else if self.text.len() > FLUSH_AT {
            self.flush();
        }
    }

    pub fn flush(&mut self) {
        if let Some(log) = &mut self.log
            && self.write_error.is_none()
        {
            self.write_error = log.write_all(self.text.as_bytes()).err();
        }
        self.text.clear();
    }

    pub fn finish(mut self, end: &End) -> (Meter<'a>, Option<io::Error>) {
        self.text += &format!("{end}\n");
        self.flush();
        (self.meter, self.write_error)
    }
}
