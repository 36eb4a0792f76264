//! Proves from one run alone that a lone thread will never return, so that its test need not wait out the limit.
//!
//! The thread is stepped until all its registers and writable memory are as they were before, with nothing read from
//! outside in between. From there it can only go round again. So can a loop that has no branch at all. Where there
//! is no such proof, the run goes on as if nothing had happened, so the verdict is the same with or without it.

use crate::calls::protocol::WORD_HEAD;
use crate::sys::syscall::{self, Operation};
use crate::sys::{self, Deadline, MemoryMap, Registers, Session, Stop, Stopped, Wait, arch, inspect};
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

/// A look takes this many steps, and one more for each [`STALL_FOR_A_STEP`] that the call has stood still.
const LEAST_STEPS: u128 = 600;
const STALL_FOR_A_STEP: Duration = Duration::from_micros(40);
const MOST_STEPS: u128 = 50_000;
const FIRST_STRETCH: usize = 64;
/// Comparing all memory costs about as much as this many steps.
const COST_OF_COMPARING: usize = 100;
const MOST_COMPARED: u64 = 64 << 20;
/// The part of the stack that is compared first, since that is where a loop's variables are.
const TOP_OF_STACK: usize = 256;
/// The kernel lets no sleep be shorter.
const SHORTEST_SLEEP: Duration = Duration::from_micros(50);

pub(super) enum Outcome {
    /// It goes round for ever, or would sleep past its limit.
    TimesOut,
    Resume(Stopped),
    /// It is at the entry of a sleep, which has been charged.
    EndSleep(Stopped, Registers),
    /// It came to an event of its own.
    Event(Option<Wait>),
}

/// All that decides what a thread does next.
#[derive(PartialEq, Eq)]
struct State {
    registers: Vec<u8>,
    memory: Vec<(u64, Vec<u8>)>,
}

/// A thread between two instructions.
struct Place {
    tracee: Stopped,
    registers: Registers,
}

/// A look ends by giving its outcome as the error.
type Look<T> = Result<T, Box<Outcome>>;

struct Stepper<'a, 'session> {
    session: &'a mut Session<'session>,
    deadline: &'a Deadline,
    ring: &'a [AtomicU64],
    head: u64,
    /// The kernel's code that reads the clock with no syscall.
    vdso: Range<u64>,
    steps_left: usize,
    /// Sleeps are stepped over, and made up for before the thread can read a clock.
    owed: Duration,
    /// The step under way passes over a syscall.
    is_skipping: bool,
}

/// The length of the sleep that a thread is about to begin, if it is a valid one.
pub(super) fn sleep_length(tracee: &Stopped, at_entry: &Registers) -> Option<Duration> {
    let Operation::Wait(syscall::Wait::Sleep { length }) = Operation::of(at_entry.number(), at_entry.arguments())
    else {
        return None;
    };
    let seconds = tracee.peek(length).filter(|&seconds| seconds <= i64::MAX as u64)?;
    let nanoseconds = tracee.peek(length.wrapping_add(8)).filter(|&nanoseconds| nanoseconds < 1_000_000_000)?;
    Some(Duration::new(seconds, nanoseconds as u32).max(SHORTEST_SLEEP))
}

/// For a thread that begins a sleep or was stopped for a look. Also gives how long it must be held before it goes on.
pub(super) fn examine(
    session: &mut Session,
    deadline: &Deadline,
    ring: &[AtomicU64],
    tracee: Stopped,
    stop: Stop,
) -> (Outcome, Duration) {
    let head = ring[WORD_HEAD as usize].load(Relaxed);
    let mut stepper =
        Stepper { session, deadline, ring, head, vdso: 0..0, steps_left: 0, owed: Duration::ZERO, is_skipping: false };
    let Err(outcome) = stepper.look(tracee, stop);
    (*outcome, stepper.owed)
}

fn end<T>(outcome: Outcome) -> Look<T> {
    Err(Box::new(outcome))
}

impl State {
    fn of(tracee: &Stopped) -> Option<Self> {
        let touched = inspect::touched_memory(tracee.pid).ok()?;
        if touched.is_empty() || touched.iter().map(|range| range.end - range.start).sum::<u64>() > MOST_COMPARED {
            return None;
        }
        let mut memory = Vec::new();
        for range in touched {
            let length = (range.end - range.start) as usize;
            let bytes = tracee.read(range.start, length);
            if bytes.len() < length {
                return None;
            }
            memory.push((range.start, bytes));
        }
        Some(Self { registers: tracee.all_registers()?, memory })
    }
}

impl Place {
    fn straight_instruction(&self) -> Option<u64> {
        let code = self.tracee.peek(self.registers.instruction_pointer())?;
        arch::straight_instruction(code.to_ne_bytes(), &self.registers)
    }

    fn top_of_stack(&self) -> Vec<u8> {
        // A function that calls no other may keep its variables below the pointer.
        self.tracee.read(self.registers.stack_pointer().wrapping_sub(TOP_OF_STACK as u64 / 2), TOP_OF_STACK)
    }
}

impl Stepper<'_, '_> {
    fn look(&mut self, tracee: Stopped, stop: Stop) -> Look<std::convert::Infallible> {
        if let Stop::SyscallEntry(registers) = stop {
            self.charge(sleep_length(&tracee, &registers).unwrap_or_default())?;
            if !self.prepare(&tracee) {
                return end(Outcome::EndSleep(tracee, registers));
            }
            self.skip(tracee, registers);
        } else {
            if !self.prepare(&tracee) {
                return end(Outcome::Resume(tracee));
            }
            tracee.step();
        }
        let start = self.arrive()?;
        let start = self.rule_out_straight_loop(start)?;
        let (place, lap) = self.find_lap(start)?;
        self.repeat_lap(place, &lap)?;
        end(Outcome::TimesOut)
    }

    /// Gives whether a look is due, and can be had.
    fn prepare(&mut self, tracee: &Stopped) -> bool {
        let Some(stalled) = self.deadline.take_look() else { return false };
        // Without a filter, a stepped syscall would get past the sandbox.
        if !Session::has_seccomp() || !sys::can_step().unwrap_or(false) {
            return false;
        }
        let map = MemoryMap::of(tracee.pid);
        if map.mappings().is_empty() {
            return false;
        }
        if let Some(vdso) = map.mappings().iter().find(|mapping| mapping.name == "[vdso]") {
            self.vdso = vdso.place.clone();
        }
        self.steps_left = (LEAST_STEPS + stalled.as_micros() / STALL_FOR_A_STEP.as_micros()).min(MOST_STEPS) as usize;
        true
    }

    /// Such a loop may count, and so never come back to the same state. One that walks through memory will fault,
    /// so two laps must touch the same places.
    fn rule_out_straight_loop(&mut self, mut place: Place) -> Look<Place> {
        let start = place.registers.instruction_pointer();
        let mut laps = [Vec::new(), Vec::new()];
        for lap in &mut laps {
            while lap.is_empty() || place.registers.instruction_pointer() != start {
                let Some(touched) = place.straight_instruction() else { return Ok(place) };
                lap.push(touched);
                place = self.step(place)?;
            }
        }
        if laps[0] == laps[1] { end(Outcome::TimesOut) } else { Ok(place) }
    }

    /// Steps until the whole state has come round, and gives the registers after each step of that lap.
    fn find_lap(&mut self, start: Place) -> Look<(Place, Vec<Registers>)> {
        // Memory is read only once the registers have come round.
        let mut place = self.step_until_registers_repeat(start)?;
        let registers = place.registers;
        let top_of_stack = place.top_of_stack();
        let Some(state) = State::of(&place.tracee) else { return end(Outcome::Resume(place.tracee)) };
        let mut lap = Vec::new();
        loop {
            place = self.step(place)?;
            lap.push(place.registers);
            if place.registers == registers && place.top_of_stack() == top_of_stack {
                if State::of(&place.tracee).as_ref() == Some(&state) {
                    return Ok((place, lap));
                }
                self.steps_left = self.steps_left.saturating_sub(COST_OF_COMPARING);
            }
        }
    }

    /// Brent's method, since the first places need not lie on the circle.
    fn step_until_registers_repeat(&mut self, mut place: Place) -> Look<Place> {
        let mut stretch = FIRST_STRETCH;
        loop {
            let mark = place.registers;
            for _ in 0..stretch {
                place = self.step(place)?;
                if place.registers == mark {
                    return Ok(place);
                }
            }
            stretch *= 2;
        }
    }

    /// An instruction that reads a counter or a random number leaves no trace by the end of a lap, but differs in the next.
    fn repeat_lap(&mut self, mut place: Place, lap: &[Registers]) -> Look<()> {
        self.steps_left += lap.len();
        for registers in lap {
            place = self.step(place)?;
            if place.registers != *registers {
                return end(Outcome::Resume(place.tracee));
            }
        }
        Ok(())
    }

    fn step(&mut self, place: Place) -> Look<Place> {
        if self.steps_left == 0 {
            return end(Outcome::Resume(place.tracee));
        }
        self.steps_left -= 1;
        place.tracee.step_alone(&place.registers);
        self.arrive()
    }

    fn skip(&mut self, tracee: Stopped, at_entry: Registers) {
        self.is_skipping = true;
        tracee.step_over_syscall(at_entry, 0);
    }

    /// Waits for the end of a step.
    fn arrive(&mut self) -> Look<Place> {
        loop {
            match self.session.wait(None) {
                Some(Wait::Stopped(tracee, Stop::Signal(libc::SIGTRAP))) => return self.after_step(tracee),
                Some(Wait::Stopped(tracee, Stop::Signal(libc::SIGSTOP))) => tracee.step(),
                Some(Wait::Stopped(tracee, Stop::SyscallEntry(registers))) => {
                    let operation = Operation::of(registers.number(), registers.arguments());
                    if let Some(length) = sleep_length(&tracee, &registers) {
                        self.charge(length)?;
                    } else if operation != Operation::Wait(syscall::Wait::Yield) {
                        return end(Outcome::Event(Some(Wait::Stopped(tracee, Stop::SyscallEntry(registers)))));
                    }
                    self.skip(tracee, registers);
                }
                event => return end(Outcome::Event(event)),
            }
        }
    }

    fn after_step(&mut self, tracee: Stopped) -> Look<Place> {
        let Some(registers) = tracee.registers() else { return end(Outcome::Resume(tracee)) };
        let was_in_kernel = !std::mem::take(&mut self.is_skipping) && registers.has_stepped_into_kernel(&tracee);
        let has_looked_outside = was_in_kernel || self.vdso.contains(&registers.instruction_pointer());
        let has_got_on = self.ring[WORD_HEAD as usize].load(Relaxed) != self.head;
        if has_looked_outside || has_got_on {
            return end(Outcome::Resume(tracee));
        }
        Ok(Place { tracee, registers })
    }

    fn charge(&mut self, sleep: Duration) -> Look<()> {
        self.deadline.charge_sleep(sleep);
        if self.deadline.expired() {
            return end(Outcome::TimesOut);
        }
        self.owed += sleep;
        Ok(())
    }
}
