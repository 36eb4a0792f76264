//! Ways to make a sequence shorter or plainer. Each leaves it valid: no action uses a block that is not live.

use crate::calls::{Action, Role, Sequence};

/// Gives the sequences to try in place of one, for the action at an index and a size of header.
pub(super) type Edit = fn(&Sequence, usize, u64) -> Vec<Sequence>;

/// The cheapest first.
pub(super) const EDITS: [Edit; 4] = [removals, replacements, mergers, smaller_sizes];

/// Drops actions. Whatever used a dropped action's block uses that action's own, if it had one.
fn without(sequence: &Sequence, dropped: impl Fn(usize) -> bool) -> Sequence {
    let mut result = Sequence::default();
    let mut renamed: Vec<Option<usize>> = Vec::new();
    for (index, &action) in sequence.0.iter().enumerate() {
        let block = action.block.and_then(|maker| renamed[maker]);
        let orphaned = action.role == Role::Free && action.block.is_some() && block.is_none();
        let keep = action.role == Role::Setup || !(dropped(index) || orphaned);
        renamed.push(if keep { result.push(Action { block, ..action }) } else { block });
    }
    result
}

fn replaced(sequence: &Sequence, index: usize, action: Action) -> Sequence {
    let mut result = sequence.clone();
    result.0[index] = action;
    result
}

/// The action that first made the block that an action is about.
fn origin(sequence: &Sequence, index: usize) -> usize {
    std::iter::successors(Some(index), |&at| sequence.0[at].block).last().unwrap_or(index)
}

fn removals(sequence: &Sequence, index: usize, _: u64) -> Vec<Sequence> {
    let mut candidates =
        vec![without(sequence, |at| origin(sequence, at) == index), without(sequence, |at| at == index)];
    candidates.dedup();
    candidates.retain(|candidate| candidate.0.len() < sequence.0.len());
    candidates
}

fn replacements(sequence: &Sequence, index: usize, _: u64) -> Vec<Sequence> {
    let action = sequence.0[index];
    let plain = replaced(sequence, index, Action::malloc(action.request()));
    match (action.role, action.block) {
        // The block is made at its later size: in the place of the resize, or of the first call.
        (Role::Realloc, Some(maker))
            if action.request() > 0 && sequence.0.iter().filter(|other| other.block == Some(maker)).count() == 1 =>
        {
            let first = origin(sequence, index);
            let early = replaced(sequence, first, Action::malloc(action.request()));
            vec![without(&plain, |at| origin(&plain, at) == first), without(&early, |at| at == index)]
        }
        (role, None) if role.gives_block() && role != Role::Malloc => vec![plain],
        _ => Vec::new(),
    }
}

/// Two blocks that only take up room can be one, and two that cancel out can both go.
fn mergers(sequence: &Sequence, index: usize, header: u64) -> Vec<Sequence> {
    let is_first = |at: usize| sequence.0[at].role.gives_block() && sequence.0[at].block.is_none();
    let mut candidates = Vec::new();
    for other in 0..sequence.0.len() {
        if other == index || !is_first(index) || !is_first(other) {
            continue;
        }
        let both = sequence.0[other].request().saturating_add(sequence.0[index].request().next_multiple_of(8) + header);
        let grown = replaced(sequence, other, Action::malloc(both));
        candidates.push(without(&grown, |at| origin(sequence, at) == index));
    }
    for other in 0..index {
        candidates.push(without(sequence, |at| at == index || at == other));
    }
    candidates.retain(|candidate| candidate.0.len() < sequence.0.len());
    candidates
}

fn smaller_sizes(sequence: &Sequence, index: usize, _: u64) -> Vec<Sequence> {
    let action = sequence.0[index];
    let place = match action.role {
        Role::Malloc | Role::Valloc | Role::Pvalloc => 0,
        Role::Calloc | Role::Realloc | Role::Memalign | Role::AlignedAlloc => 1,
        Role::PosixMemalign => 2,
        _ => return Vec::new(),
    };
    let size = action.numbers[place];
    let mut sizes = vec![8, 64, size / 2 / 8 * 8, size / 1000 * 1000, size / 8 * 8];
    sizes.retain(|&smaller| smaller > 0 && smaller < size);
    sizes.dedup();
    let resized = |smaller| {
        let mut numbers = action.numbers;
        numbers[place] = smaller;
        replaced(sequence, index, Action { numbers, ..action })
    };
    sizes.into_iter().map(resized).collect()
}
