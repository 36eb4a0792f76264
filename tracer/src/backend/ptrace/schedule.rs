//! Forces an interleaving of two calls: lane 1 runs up to a chosen instruction,
//! lane 2 runs until it returns or waits, and then both go on.
//!
//! Every such schedule could occur unaided, and waiting is no fault, so correct
//! locking never fails one.

use crate::sys::{Pid, Stopped};
use std::ops::Range;

const BREAKPOINT: u8 = 0xcc;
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
    /// The breakpoint is set, and this is the byte that it replaced.
    Armed(u8),
    SteppingOver,
    /// Until the stack pointer rises above this.
    Surveying(u64),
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
    lanes: [Option<Pid>; 2],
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
            lanes: [None; 2],
            steps: 0,
            path: Vec::new(),
            overlapped: false,
        }
    }

    pub fn lane_waits(&mut self, tracee: Stopped, index: usize, entry: u64) {
        self.entry = entry;
        self.lanes[index] = Some(tracee.pid);
        self.held[index] = Some(tracee);
        if let [first @ Some(_), Some(_)] = &mut self.held
            && let Some(first) = first.take()
        {
            self.arm(first);
        }
    }

    /// A thread has finished its call, or is about to wait. The other must then be let go.
    pub fn gives_way(&mut self, tracee: &Stopped, finished: bool) {
        match self.stage {
            Stage::Gathering | Stage::Free => {}
            Stage::Paused => {
                self.overlapped = finished;
                self.release();
            }
            Stage::Armed(original) => {
                tracee.write(self.target(), &[original]);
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
        let Some(mut registers) =
            tracee.registers().filter(|_| signal == libc::SIGTRAP && Some(tracee.pid) == self.lanes[0])
        else {
            return Some(tracee);
        };
        match self.stage {
            // The trap leaves the instruction pointer just after the breakpoint.
            Stage::Armed(original) if registers.0.rip == self.target() + 1 => {
                registers.0.rip -= 1;
                tracee.set_registers(&registers);
                tracee.write(self.target(), &[original]);
                self.reached(tracee, registers.0.rsp);
            }
            Stage::SteppingOver => self.arm(tracee),
            Stage::Surveying(top) if registers.0.rsp > top || self.steps > MOST_STEPS => {
                self.release();
                tracee.resume();
            }
            Stage::Surveying(_) => self.survey(tracee, registers.0.rip),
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
        match first.peek(self.target()).filter(|_| first.write(self.target(), &[BREAKPOINT])) {
            Some(word) => self.stage = Stage::Armed(word as u8),
            None => self.release(),
        }
        first.resume();
    }

    fn reached(&mut self, first: Stopped, stack: u64) {
        match &mut self.pause {
            Pause::Survey => {
                self.stage = Stage::Surveying(stack);
                self.survey(first, self.target());
            }
            Pause::At { after: 0, .. } => {
                self.stage = Stage::Paused;
                self.held[0] = Some(first);
                self.held[1].take().into_iter().for_each(Stopped::resume);
            }
            Pause::At { after, .. } => {
                *after -= 1;
                self.stage = Stage::SteppingOver;
                first.step();
            }
        }
    }

    /// Instructions of libc and of the recorder are no places to pause.
    fn survey(&mut self, first: Stopped, address: u64) {
        self.path.extend(self.library.contains(&address).then(|| address - self.library.start));
        self.steps += 1;
        first.step();
    }

    fn release(&mut self) {
        self.stage = Stage::Free;
        self.held.iter_mut().filter_map(Option::take).for_each(Stopped::resume);
    }
}
