//! Guesses the mistake behind a wrong call, from where it went and what the heap held.

use super::Observed;
use crate::calls::{Entry, Role, Sys, Value};
use crate::results::OTHER_HEADER;
use osmem::{Block, Engine, Fit, Merge, Note, Step};

/// A name that is the same in every test, and a sentence about this call.
type Guess = Option<(&'static str, String)>;

struct Scene<'a> {
    observed: &'a Observed<'a>,
    index: usize,
    expected: &'a Entry,
    actual: &'a Entry,
    step: Option<Step>,
    /// The heap before the call.
    blocks: Vec<Block>,
}

pub(super) fn likely(observed: &Observed, index: usize, expected: &Entry, note: Option<Note>) -> Guess {
    let blocks = note.map_or(Vec::new(), |_| observed.model_before(index).blocks());
    let scene = Scene {
        observed,
        index,
        expected,
        actual: &observed.log.entries[index],
        step: note.map(|note| note.step),
        blocks,
    };
    let guesses =
        [Scene::header, Scene::kind_of_result, Scene::staying, Scene::placement, Scene::mappings, Scene::program_break];
    guesses.iter().find_map(|guess| guess(&scene))
}

/// Free neighbours as the one block that a search would see.
pub(super) fn merged(blocks: &[Block], header: u64) -> Vec<Block> {
    let mut result: Vec<Block> = Vec::new();
    for &block in blocks {
        match result.last_mut() {
            Some(last) if last.free && block.free => last.capacity += header + block.capacity,
            _ => result.push(block),
        }
    }
    result
}

impl Scene<'_> {
    fn header(&self) -> Guess {
        let header = self.observed.policy.header;
        let first = self.observed.log.entries[..self.index].iter().all(|entry| !matches!(entry.result, Value::Heap(_)));
        let found = match (self.expected.result, self.actual.result) {
            (Value::Mapped(_, wanted), Value::Mapped(_, found)) if wanted != found => found,
            (Value::Heap(wanted), Value::Heap(found))
                if first && wanted == header && found != header && found <= 256 && header > 0 =>
            {
                found
            }
            _ => return None,
        };
        let advice =
            match self.observed.spec.sibling_with_header(found).filter(|_| !self.observed.spec.has_statistics()) {
                Some(edition) => {
                    format!("this looks like a solution for another edition: check it with --spec {edition}")
                }
                None => "the payload starts right after one header".into(),
            };
        Some((OTHER_HEADER, format!("the header seems to take {found} bytes, not {header}; {advice}")))
    }

    fn kind_of_result(&self) -> Guess {
        let size = self.actual.role.request(self.actual.words()).unwrap_or(u64::MAX);
        match (self.expected.result, self.actual.result) {
            (Value::Mapped(..), Value::Heap(_)) => Some((
                "large block on the heap",
                format!("put {size} bytes on the heap; check which threshold this function uses"),
            )),
            (Value::Heap(_), Value::Mapped(..)) => Some((
                "small block mapped",
                format!("mapped {size} bytes, which belong on the heap; check which threshold this function uses"),
            )),
            (Value::NULL, found) if found.is_address() => {
                Some(("block where NULL is due", "returned a block where the rule asks for NULL".into()))
            }
            (wanted, Value::NULL) if wanted.is_address() => {
                Some(("NULL where a block is due", "returned NULL where there is room".into()))
            }
            _ => None,
        }
    }

    fn staying(&self) -> Guess {
        let old = self.actual.arguments.first().filter(|old| self.actual.role == Role::Realloc && old.is_address())?;
        match (self.expected.result == *old, self.actual.result == *old, self.step) {
            (true, false, Some(Step::GrewLast)) => {
                Some(("last block moved", "moved the last block, which should grow where it is".into()))
            }
            (true, false, Some(Step::MergedUp | Step::MergedBuddies)) => Some((
                "free neighbour not absorbed",
                "moved the block, though the free space after it is enough".into(),
            )),
            (true, false, _) => {
                Some(("block moved though it fits", "moved a block that is large enough as it is".into()))
            }
            (false, true, Some(Step::MergedDown | Step::MergedBoth)) => {
                Some(("lower neighbour not used", "grew in place, but the free block below comes first".into()))
            }
            (false, true, _) => Some(("block stayed", "kept the block where it is, though it has to move".into())),
            _ => None,
        }
    }

    fn placement(&self) -> Guess {
        let (Value::Heap(wanted), Value::Heap(found)) = (self.expected.result, self.actual.result) else { return None };
        let policy = &self.observed.policy;
        if wanted == found || self.blocks.is_empty() {
            return None;
        }
        let blocks = if policy.merge == Merge::Never || policy.engine != Engine::List {
            self.blocks.clone()
        } else {
            merged(&self.blocks, policy.header)
        };
        let holding = |payload: u64| {
            blocks.iter().find(|block| {
                (block.payload..=block.payload + block.capacity).contains(&payload)
                    && (block.free || payload != block.payload + block.capacity)
            })
        };
        let at = |payload: u64| blocks.iter().find(|block| block.payload == payload && block.free);
        let returned =
            |payload| self.observed.log.entries[..self.index].iter().any(|entry| entry.result == Value::Heap(payload));
        let need = policy.round(self.actual.role.request(self.actual.words())?);
        let grew = self.actual.new_break().is_some();
        let guess = match (at(wanted), at(found), holding(found)) {
            (Some(_), Some(taken), _) if taken.capacity < need && !grew => {
                ("block too small", format!("took a free block of {} bytes for {need}", taken.capacity))
            }
            (Some(right), Some(taken), _) if !grew && right.capacity == taken.capacity => {
                ("tie broken upwards", format!("took the higher of two free blocks of {} bytes", taken.capacity))
            }
            (Some(right), Some(taken), _)
                if !grew
                    && policy.fit == Fit::First
                    && policy.engine != Engine::Arena
                    && policy.engine != Engine::Buddy =>
            {
                (
                    "not the first fit",
                    format!(
                        "passed over a lower free block of {} bytes, and took one of {}",
                        right.capacity, taken.capacity
                    ),
                )
            }
            (Some(right), Some(taken), _) if !grew && right.capacity < taken.capacity && right.capacity >= need => {
                let first = blocks.iter().find(|block| block.free && block.capacity >= need) == Some(taken);
                let which = if first { "the first free block that fits" } else { "a free block that fits" };
                if !first && self.is_union(right) {
                    self.unused(right, need)
                } else {
                    (
                        "not the best fit",
                        format!("took {which}, {} bytes; a {}-byte one fits better", taken.capacity, right.capacity),
                    )
                }
            }
            _ if wanted.abs_diff(found) < policy.alignment.max(8) * 2
                && !wanted.abs_diff(found).is_multiple_of(policy.header.max(16)) =>
            {
                (
                    "sizes rounded differently",
                    format!(
                        "is off by {} bytes; an earlier size was not rounded up to exactly {}",
                        found as i64 - wanted as i64,
                        policy.alignment
                    ),
                )
            }
            (_, _, Some(live)) if !live.free && live.payload != found => (
                "split too small a rest",
                format!(
                    "used the spare end of the live {}-byte block at {:#x}, which is too small to be split off",
                    live.capacity, live.payload
                ),
            ),
            (_, _, Some(hole))
                if hole.free && hole.payload != found && returned(found) && policy.merge != Merge::Never =>
            {
                (
                    "free neighbours not merged",
                    format!(
                        "used one piece of the {} free bytes at {:#x} as if it had not been merged",
                        hole.capacity, hole.payload
                    ),
                )
            }
            (_, _, Some(hole)) if hole.free && hole.payload == wanted => (
                "block starts at the wrong place",
                format!(
                    "starts {} bytes into the free block; use its front, and check what an earlier split left",
                    found - wanted
                ),
            ),
            (Some(right), ..) if self.step == Some(Step::GrewFreeTop) => (
                "free last block not extended",
                format!("added a new block, though the last one, {} bytes, is free", right.capacity),
            ),
            (Some(right), ..) => self.unused(right, need),
            (None, Some(taken), _) => (
                "free block too small",
                format!(
                    "took the free space at {found:#x}, which has {} bytes, for {need}; a merge may have gone too far",
                    taken.capacity
                ),
            ),
            _ => return None,
        };
        Some(guess)
    }

    /// Whether a free block holds more than one earlier block.
    fn is_union(&self, hole: &Block) -> bool {
        let span = hole.payload + 1..hole.payload + hole.capacity;
        let inside = |entry: &Entry| matches!(entry.result, Value::Heap(payload) if span.contains(&payload));
        self.observed.log.entries[..self.index].iter().any(inside)
    }

    /// Why the allocator may not have known of a free block.
    fn unused(&self, hole: &Block, need: u64) -> (&'static str, String) {
        let what = format!("did not use the {} free bytes at {:#x}", hole.capacity, hole.payload);
        if self.is_union(hole) {
            ("free neighbours not merged", format!("{what}, which several blocks make up together with their headers"))
        } else if self.observed.log.entries[..self.index].iter().all(|entry| entry.result != Value::Heap(hole.payload))
        {
            ("block not split", format!("{what}, which an earlier call should have split off"))
        } else if hole.capacity == need {
            ("exact fit passed over", format!("{what}, an exact fit"))
        } else {
            ("freed block not reused", format!("{what}; that block may never have been marked free"))
        }
    }

    fn mappings(&self) -> Guess {
        [Sys::Mmap, Sys::Munmap].into_iter().find_map(|sys| {
            let [wanted, found] = [self.expected, self.actual]
                .map(|entry| entry.lines_of(sys).map(|line| &line.arguments).collect::<Vec<_>>());
            let name = sys.name();
            match (wanted.as_slice(), found.as_slice()) {
                _ if wanted == found => None,
                ([wanted], [found]) if sys == Sys::Mmap && wanted[2..] != found[2..] || wanted[0] != found[0] => {
                    let (right, wrong) = wanted
                        .iter()
                        .zip(*found)
                        .enumerate()
                        .find(|(place, (one, other))| *place != 1 && one != other)?
                        .1;
                    Some((
                        "wrong argument to mmap or munmap",
                        format!("passed `{wrong}` to {name} in place of `{right}`"),
                    ))
                }
                ([wanted], [found]) => {
                    let excess = found[1].word().wrapping_sub(wanted[1].word()) as i64;
                    Some((
                        "wrong length to mmap or munmap",
                        format!("gave {name} a length that is {}", self.amount(excess)),
                    ))
                }
                _ => Some((
                    "wrong number of mmap or munmap calls",
                    format!("called {name} {} times, not {}", found.len(), wanted.len()),
                )),
            }
        })
    }

    fn program_break(&self) -> Guess {
        let before = self.observed.log.break_before(self.index);
        let [wanted, found] = [self.expected, self.actual].map(|entry| entry.new_break().unwrap_or(before));
        let excess = self.amount(found.wrapping_sub(wanted) as i64);
        Some(match self.step {
            _ if wanted == found && self.expected.result == self.actual.result => (
                "other syscalls to the same effect",
                "the outcome is right, but the syscalls differ in number or order".into(),
            ),
            _ if wanted == found => return None,
            _ if found < before => ("break lowered", "lowered the break, which only ever rises".into()),
            _ if wanted == before => {
                ("break moved needlessly", "moved the break, though this call needs no more heap".into())
            }
            Some(Step::Preallocated) => ("wrong preallocation", format!("the first move of the break is {excess}")),
            Some(Step::GrewFreeTop | Step::GrewLast) => (
                "last block grown by the wrong amount",
                format!("the move is {excess}; it should be the new size less the block's present size"),
            ),
            _ => ("break moved by the wrong amount", format!("the move is {excess}")),
        })
    }

    fn amount(&self, excess: i64) -> String {
        let header = if excess.unsigned_abs() == self.observed.policy.header { " (one header)" } else { "" };
        format!("{} bytes{header} too {}", excess.unsigned_abs(), if excess > 0 { "long" } else { "short" })
    }
}
