//! Forces an interleaving of two calls: lane 1 runs up to a chosen instruction,
//! lane 2 runs until it returns or waits, and then both go on.
//!
//! Every such schedule could occur unaided, and waiting is no fault, so correct
//! locking never fails one.

use crate::sys::arch::BREAKPOINT;
use crate::sys::{Pid, Registers, Stopped};
use std::ops::Range;

/// A survey that has taken this many steps has met a loop that waits.
const MOST_STEPS: usize = 20_000;

#[derive(Clone, Copy, Debug)]
pub enum Pause {
    /// Do not pause, but list the instructions that lane 1's function runs.
    Survey,
    /// Pause before the instruction at `offset` in the library, once it has run `after` times.
    At { offset: u64, after: usize },
}

enum Stage {
    Gathering,
    /// The breakpoint is set, and this is the code that it replaced.
    Armed(Vec<u8>),
    SteppingOver,
    /// Until the function that was entered with these registers returns.
    Surveying(Box<Registers>),
    Paused,
    Free,
}

pub struct Scheduler {
    pause: Pause,
    library: Range<u64>,
    /// The address of lane 1's function.
    entry: u64,
    stage: Stage,
    held: [Option<Stopped>; 2],
    first_lane: Option<Pid>,
    steps: usize,
    pub path: Vec<u64>,
    pub overlapped: bool,
}

impl Scheduler {
    pub fn new(pause: Pause, library: Range<u64>) -> Self {
        Self {
            pause,
            library,
            entry: 0,
            stage: Stage::Gathering,
            held: [None, None],
            first_lane: None,
            steps: 0,
            path: Vec::new(),
            overlapped: false,
        }
    }

    pub fn lane_waits(&mut self, tracee: Stopped, index: usize, entry: u64) {
        self.entry = entry;
        if index == 0 {
            self.first_lane = Some(tracee.pid);
        }
        self.held[index] = Some(tracee);
        let both_wait = self.held.iter().all(Option::is_some);
        if both_wait && let Some(first) = self.held[0].take() {
            self.arm(first);
        }
    }

    /// A thread has finished its call, or is about to wait. The other must then be let go.
    pub fn gives_way(&mut self, tracee: &Stopped, finished: bool) {
        match &self.stage {
            Stage::Gathering | Stage::Free => {}
            Stage::Paused => {
                self.overlapped = finished;
                self.release();
            }
            Stage::Armed(original) => {
                tracee.patch(self.target(), original);
                self.release();
            }
            Stage::SteppingOver | Stage::Surveying(_) => self.release(),
        }
    }

    /// Takes a signal that is part of the schedule, and hands back any other.
    pub fn signal(&mut self, tracee: Stopped, signal: i32) -> Option<Stopped> {
        if signal == libc::SIGPROF {
            self.gives_way(&tracee, false);
            tracee.resume();
            return None;
        }
        if signal != libc::SIGTRAP || Some(tracee.pid) != self.first_lane {
            return Some(tracee);
        }
        let Some(mut registers) = tracee.registers() else { return Some(tracee) };
        match &self.stage {
            Stage::Armed(original) if registers.breakpoint_address() == self.target() => {
                registers.set_instruction_pointer(self.target());
                tracee.set_registers(&registers);
                tracee.patch(self.target(), original);
                self.reached(tracee, registers);
            }
            Stage::SteppingOver => self.arm(tracee),
            Stage::Surveying(entry) if registers.has_returned(entry) || self.steps > MOST_STEPS => {
                self.release();
                tracee.resume();
            }
            Stage::Surveying(_) => self.survey(tracee, &registers),
            _ => return Some(tracee),
        }
        None
    }

    fn target(&self) -> u64 {
        match self.pause {
            Pause::Survey => self.entry,
            Pause::At { offset, .. } => self.library.start + offset,
        }
    }

    fn arm(&mut self, first: Stopped) {
        let Some(word) = first.peek_surely(self.target()) else { return };
        first.patch(self.target(), BREAKPOINT);
        self.stage = Stage::Armed(word.to_ne_bytes()[..BREAKPOINT.len()].to_vec());
        first.resume();
    }

    fn reached(&mut self, first: Stopped, registers: Registers) {
        match &mut self.pause {
            Pause::Survey => {
                self.stage = Stage::Surveying(Box::new(registers));
                self.survey(first, &registers);
            }
            Pause::At { after: 0, .. } => {
                self.stage = Stage::Paused;
                self.held[0] = Some(first);
                if let Some(second) = self.held[1].take() {
                    second.resume();
                }
            }
            Pause::At { after, .. } => {
                *after -= 1;
                self.stage = Stage::SteppingOver;
                first.step();
            }
        }
    }

    /// Instructions of libc and of the recorder are no places to pause.
    fn survey(&mut self, first: Stopped, registers: &Registers) {
        let address = registers.instruction_pointer();
        if self.library.contains(&address) {
            self.path.push(address - self.library.start);
        }
        self.steps += 1;
        first.step_alone(registers);
    }

    fn release(&mut self) {
        self.stage = Stage::Free;
        for lane in &mut self.held {
            if let Some(tracee) = lane.take() {
                tracee.resume();
            }
        }
    }
}
