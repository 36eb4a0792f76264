//! What a syscall asks for, in terms that hold on every processor. The numbers are in `arch`.

use super::Pid;
use super::arch::syscalls::named;
pub use super::arch::syscalls::{memory_number, number, self_contained};
use crate::calls::Sys;

/// A syscall, or several that are treated alike. A processor need not have them all.
#[derive(Clone, Copy)]
#[allow(dead_code, reason = "for those that this processor lacks")]
pub(super) enum Name {
    Open,
    OpenAt,
    Create,
    Fcntl,
    Ioctl,
    Fork,
    Vfork,
    Clone,
    Clone3,
    Execute,
    Futex,
    Yield,
    Sleep,
    ClockSleep,
    Pause,
    /// `ppoll`, where it also stands in for `pause`.
    Poll,
    Alarm,
    SetTimer,
    ReadClock,
    Kill,
    KillThread,
    SignalIndirectly,
    Trace,
    Socket,
    Prlimit,
    SetLimit,
    LeaveGroup,
}

/// A syscall with the arguments that matter picked out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    Memory(Sys),
    Open {
        path: u64,
        flags: i32,
    },
    Fcntl {
        command: i32,
    },
    Ioctl,
    /// With the flags of `clone`.
    Spawn {
        flags: u64,
    },
    /// `clone3`, whose flags are the first word at this address.
    SpawnFrom {
        details: u64,
    },
    Execute,
    Wait(Wait),
    /// Any use of a futex but waiting on it.
    Wake,
    SetTimer {
        wall_clock: bool,
    },
    ReadClock,
    Signal {
        process: Pid,
        signal: i32,
    },
    /// A signal whose target cannot be told from the arguments.
    SignalIndirectly,
    /// Reaches into another process.
    Trace,
    Socket,
    ReadOwnLimit,
    ChangeLimit,
    /// Leaves the session or the process group.
    LeaveGroup,
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wait {
    /// Only another thread or a signal can end it.
    Endless,
    /// For as long as the `timespec` at this address says.
    Sleep {
        length: u64,
    },
    /// Until a time on some clock, at the latest.
    Timed,
    Yield,
}

pub fn memory_numbers() -> [i64; Sys::ALL.len()] {
    Sys::ALL.map(memory_number)
}

impl Operation {
    pub fn of(number: i64, arguments: [u64; 6]) -> Self {
        if let Some(sys) = Sys::ALL.into_iter().find(|&sys| memory_number(sys) == number) {
            return Self::Memory(sys);
        }
        match named().find(|(known, _)| *known == number) {
            Some((_, name)) => Self::named(name, arguments),
            None => Self::Other,
        }
    }

    fn named(name: Name, [first, second, third, fourth, ..]: [u64; 6]) -> Self {
        let signal = |signal: u64| Self::Signal { process: Pid::from_raw(first as i32), signal: signal as i32 };
        match name {
            Name::Open => Self::Open { path: first, flags: second as i32 },
            Name::OpenAt => Self::Open { path: second, flags: third as i32 },
            Name::Create => Self::Open { path: first, flags: libc::O_CREAT | libc::O_WRONLY | libc::O_TRUNC },
            Name::Fcntl => Self::Fcntl { command: second as i32 },
            Name::Ioctl => Self::Ioctl,
            Name::Fork => Self::Spawn { flags: libc::SIGCHLD as u64 },
            Name::Vfork => Self::Spawn { flags: (libc::CLONE_VM | libc::CLONE_VFORK | libc::SIGCHLD) as u64 },
            Name::Clone => Self::Spawn { flags: first },
            Name::Clone3 => Self::SpawnFrom { details: first },
            Name::Execute => Self::Execute,
            Name::Futex => match second as i32 & libc::FUTEX_CMD_MASK {
                libc::FUTEX_WAIT | libc::FUTEX_WAIT_BITSET if fourth == 0 => Self::Wait(Wait::Endless),
                libc::FUTEX_WAIT | libc::FUTEX_WAIT_BITSET => Self::Wait(Wait::Timed),
                _ => Self::Wake,
            },
            Name::Yield => Self::Wait(Wait::Yield),
            Name::Sleep => Self::Wait(Wait::Sleep { length: first }),
            Name::ClockSleep => {
                let is_relative = second as i32 & libc::TIMER_ABSTIME == 0;
                let on_wall_clock = matches!(first as i32, libc::CLOCK_REALTIME | libc::CLOCK_MONOTONIC);
                Self::Wait(if is_relative && on_wall_clock { Wait::Sleep { length: third } } else { Wait::Timed })
            }
            Name::Pause => Self::Wait(Wait::Endless),
            Name::Poll if second == 0 && third == 0 => Self::Wait(Wait::Endless),
            Name::Poll => Self::Wait(Wait::Timed),
            Name::Alarm => Self::SetTimer { wall_clock: true },
            Name::SetTimer => Self::SetTimer { wall_clock: first as i32 == libc::ITIMER_REAL },
            Name::ReadClock => Self::ReadClock,
            Name::Kill => signal(second),
            Name::KillThread => signal(third),
            Name::SignalIndirectly => Self::SignalIndirectly,
            Name::Trace => Self::Trace,
            Name::Socket => Self::Socket,
            Name::Prlimit if first == 0 && third == 0 => Self::ReadOwnLimit,
            Name::Prlimit | Name::SetLimit => Self::ChangeLimit,
            Name::LeaveGroup => Self::LeaveGroup,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_number_has_two_meanings() {
        let mut numbers: Vec<_> = named().map(|(number, _)| number).collect();
        numbers.extend(self_contained());
        numbers.extend(memory_numbers());
        let count = numbers.len();
        numbers.sort_unstable();
        numbers.dedup();
        assert_eq!(numbers.len(), count);
    }

    #[test]
    fn arguments_are_picked_out_and_an_unknown_number_is_nothing_known() {
        assert_eq!(Operation::of(memory_number(Sys::Mremap), [0; 6]), Operation::Memory(Sys::Mremap));
        assert_eq!(Operation::of(number::OPEN_AT, [1, 2, 3, 0, 0, 0]), Operation::Open { path: 2, flags: 3 });
        assert_eq!(Operation::of(99_999, [0; 6]), Operation::Other);
    }
}
