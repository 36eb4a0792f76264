//! Whether a region is still in order after calls have run at once. Where they
//! placed their blocks is open, so the model has no say.

use super::Observed;
use crate::calls::{Role, Value};
use crate::results::RaceOutcome;
use osmem::Locking;
use std::collections::BTreeMap;

/// A printed partition: `[+   40 |    80 bytes | 1]`.
struct Partition {
    offset: u64,
    size: u64,
    in_use: bool,
}

impl Partition {
    fn parse(line: &str) -> Option<Self> {
        let mut fields = line.strip_prefix("[+")?.strip_suffix(']')?.split('|');
        let mut number = || fields.next()?.trim().trim_end_matches(" bytes").parse::<i64>().ok();
        Some(Self { offset: number()? as u64, size: number()? as u64, in_use: number()? != 0 })
    }
}

/// With `room_to_spare`, every request that is smaller than the region must succeed.
pub fn race_outcome(observed: &Observed, room_to_spare: bool) -> Option<RaceOutcome> {
    let spec = observed.spec;
    let mut live = BTreeMap::new();
    let mut total = 0;
    for (index, entry) in observed.log.entries.iter().enumerate() {
        let size = entry.words()[0];
        match (entry.role, entry.arguments.first(), entry.result) {
            (Role::Setup, ..) => total = size,
            (Role::Malloc, _, Value::Heap(offset)) => {
                live.insert(offset, size.next_multiple_of(spec.contract.alignment));
            }
            (Role::Malloc, ..) if room_to_spare && size < total => {
                return Some(RaceOutcome::NullWithRoom(observed.invocation(index)));
            }
            (Role::Free, Some(Value::Heap(offset)), _) => {
                live.remove(offset);
            }
            (Role::DetectorFlag, _, flag) if flag != Value::Number(1) && spec.locking() == Locking::Global => {
                return Some(RaceOutcome::DetectorTripped);
            }
            (Role::PrintLayout, ..) => {
                if let Some(outcome) = wrong_layout(entry.printed.as_deref().unwrap_or(""), &live, total) {
                    return Some(outcome);
                }
            }
            _ => {}
        }
    }
    None
}

/// The partitions must tile the region, and those in use must be the live blocks.
fn wrong_layout(printed: &str, live: &BTreeMap<u64, u64>, total: u64) -> Option<RaceOutcome> {
    let mut end = 0u64;
    let mut used = BTreeMap::new();
    for Partition { offset, size, in_use } in printed.lines().filter_map(Partition::parse) {
        if offset != end {
            return Some(RaceOutcome::Misplaced { start: offset, previous_end: end });
        }
        end = offset.wrapping_add(size);
        if in_use {
            used.insert(offset, size);
        }
    }
    if end != total {
        return Some(RaceOutcome::Incomplete { covered: end, total });
    }
    let disputed = live.keys().chain(used.keys()).find(|offset| live.get(offset) != used.get(offset))?;
    Some(RaceOutcome::WrongAboutBlock(*disputed))
}
