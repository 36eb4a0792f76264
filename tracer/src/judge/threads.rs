//! Whether a region is still in order after calls have run at once. Where they
//! placed their blocks is open, so the model has no say.

use super::Observed;
use crate::calls::{Role, Value};
use osmem::Locking;
use std::collections::BTreeMap;

/// The offset, size and use of a printed partition: `[+   40 |    80 bytes | 1]`.
fn partition(line: &str) -> Option<(u64, u64, bool)> {
    let mut fields = line
        .strip_prefix("[+")?
        .strip_suffix(']')?
        .split('|')
        .map(|field| field.trim().trim_end_matches(" bytes").parse::<i64>());
    Some((fields.next()?.ok()? as u64, fields.next()?.ok()? as u64, fields.next()?.ok()? != 0))
}

/// With `room_to_spare`, every request that is smaller than the region must succeed.
pub fn partition_fault(observed: &Observed, room_to_spare: bool) -> Option<String> {
    let (mut live, mut total) = (BTreeMap::new(), 0);
    for (index, entry) in observed.log.entries.iter().enumerate() {
        let size = entry.words()[0];
        match (entry.role, entry.arguments.first(), entry.result) {
            (Role::Setup, ..) => total = size,
            (Role::Malloc, _, Value::Heap(offset)) => _ = live.insert(offset, observed.policy.round(size)),
            (Role::Malloc, ..) if room_to_spare && size < total => {
                return Some(format!("{} returned NULL, though there was room", observed.call(index)));
            }
            (Role::Free, Some(Value::Heap(offset)), _) => _ = live.remove(offset),
            (Role::DetectorFlag, _, flag) if flag != Value::Number(1) && observed.policy.locking == Locking::Global => {
                return Some("both were between the race detector's start and end at the same time".into());
            }
            (Role::PrintLayout, ..) => {
                let (mut end, mut used) = (0u64, BTreeMap::new());
                for (offset, size, in_use) in entry.printed.as_deref().unwrap_or("").lines().filter_map(partition) {
                    if offset != end {
                        return Some(format!("the partition list has one at {offset}, after one that ends at {end}"));
                    }
                    end = offset.wrapping_add(size);
                    used.extend(in_use.then_some((offset, size)));
                }
                if end != total {
                    return Some(format!("the partition list covers {end} of {total} bytes"));
                }
                if let Some(offset) = live.keys().chain(used.keys()).find(|offset| live.get(offset) != used.get(offset))
                {
                    return Some(format!("the partition list is wrong about the block at {offset}"));
                }
            }
            _ => {}
        }
    }
    None
}
