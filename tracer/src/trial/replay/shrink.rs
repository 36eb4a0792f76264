//! Cuts a failing trace down by halves: first whole blocks, from their making to their end, and then single calls.

use crate::base::error::Result;
use crate::calls::Role;
use crate::calls::rep::{Rep, Step};

/// Of a longer trace only the end is looked at.
const MOST_STEPS: u64 = 1 << 20;

/// Gives how many of the steps it takes to fail, if they do.
pub(super) type Test<'a> = dyn FnMut(&[Step]) -> Result<Option<usize>> + 'a;

/// The first `count` steps, with a slot for each block. Of too many, the early ones only make the blocks that outlive
/// them.
pub(super) fn start_from(rep: &Rep, count: u64) -> Result<Vec<Step>> {
    let skipped = count.saturating_sub(MOST_STEPS);
    let mut live = vec![None; rep.slots as usize];
    rep.visit(skipped, &mut |step| {
        let role = if step.role == Role::Realloc { Role::Malloc } else { step.role };
        live[step.slot as usize] = role.gives_block().then_some(Step { role, ..step });
        Ok(())
    })?;
    let mut steps = Vec::from_iter(live.into_iter().flatten());
    steps.sort_by_key(|step| step.line);
    steps.extend(rep.steps(skipped, count - skipped)?);

    let mut own_slots = vec![0; rep.slots as usize];
    let mut blocks = 0;
    for step in &mut steps {
        if step.role == Role::Init {
            own_slots.fill(0);
        }
        let own_slot = &mut own_slots[step.slot as usize];
        if step.slot > 0 && (*own_slot == 0 || !step.role.takes_block()) {
            blocks += 1;
            *own_slot = blocks;
        }
        step.slot = *own_slot;
        if step.role == Role::Free {
            *own_slot = 0;
        }
    }
    Ok(steps)
}

/// Stops once the steps are as few as `enough`. Gives `None` if they do not fail to begin with.
pub(super) fn shrink(mut steps: Vec<Step>, enough: usize, fails: &mut Test) -> Result<Option<Vec<Step>>> {
    let Some(needed) = fails(&steps)? else { return Ok(None) };
    steps.truncate(needed);
    loop {
        let before = steps.len();
        for by_block in [true, false] {
            let mut stretch = steps.len().next_power_of_two();
            while stretch > 1 && steps.len() > enough {
                stretch /= 2;
                sweep(&mut steps, by_block, stretch, fails)?;
            }
        }
        if steps.len() == before {
            return Ok(Some(steps));
        }
    }
}

/// Tries to do without each stretch of blocks, or of steps.
fn sweep(steps: &mut Vec<Step>, by_block: bool, stretch: usize, fails: &mut Test) -> Result<()> {
    let mut start = usize::from(by_block);
    let mut blocks = renumber(steps);
    while start < if by_block { blocks + 1 } else { steps.len() } {
        let mut candidate = Vec::new();
        for (index, &step) in steps.iter().enumerate() {
            let place = if by_block { step.slot as usize } else { index };
            if !(start..start + stretch).contains(&place) {
                candidate.push(step);
            }
        }
        renumber(&mut candidate);
        let needed = if candidate.is_empty() { None } else { fails(&candidate)? };
        let Some(needed) = needed else {
            start += stretch;
            continue;
        };
        candidate.truncate(needed);
        *steps = candidate;
        blocks = renumber(steps);
    }
    Ok(())
}

/// Numbers the blocks from 1 as they appear, and drops the `free` of any that is never made. Gives how many there are.
fn renumber(steps: &mut Vec<Step>) -> usize {
    let highest = steps.iter().map(|step| step.slot).max().unwrap_or(0);
    let mut numbers = vec![0; highest as usize + 1];
    let mut blocks = 0;
    steps.retain_mut(|step| {
        let number = &mut numbers[step.slot as usize];
        if step.slot > 0 && *number == 0 {
            if step.role == Role::Free {
                return false;
            }
            blocks += 1;
            *number = blocks;
        }
        step.slot = *number;
        true
    });
    blocks as usize
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::calls::rep::{generated, parse};

    #[test]
    fn a_failure_that_needs_four_calls_is_cut_down_to_them() {
        let (name, text) = generated().pop().unwrap();
        let rep = parse(text.as_bytes(), name).unwrap();
        // Stands for a bug: a large block that was made by `malloc` is resized after some block was freed.
        let mut fails = |steps: &[Step]| {
            let is_made = |step: &Step| steps.iter().any(|made| made.slot == step.slot && made.role == Role::Malloc);
            let freed = steps.iter().position(|step| step.role == Role::Free).unwrap_or(steps.len());
            let is_trigger = |step: &Step| step.role == Role::Realloc && step.size > 8000 && is_made(step);
            Ok(steps[freed..].iter().position(is_trigger).map(|after| freed + after + 1))
        };
        let steps = shrink(start_from(&rep, rep.length).unwrap(), 0, &mut fails).unwrap().unwrap();
        let mut roles = Vec::from_iter(steps.iter().map(|step| step.role));
        roles.sort();
        assert_eq!(roles, [Role::Malloc, Role::Malloc, Role::Realloc, Role::Free]);
    }
}
