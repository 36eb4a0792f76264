//! `extreme-sizes`: requests that overflow, or that no machine could meet.

use super::hints::SizeHints;
use super::{Harness, Trial, Worker};
use crate::backend::Job;
use crate::base::error::Result;
use crate::calls::{ALIGNED_ROLES, Action, Role, Sequence};
use crate::judge::Baseline;
use crate::results::{Fault, Finding, Kind};
use crate::spec::Spec;

/// The request's place in each sequence.
const REQUEST: usize = 1;
const ALIGNMENT: u64 = 64;

/// For each function, the requests to try on it. The block to resize is the first action's.
fn requests(spec: &Spec) -> Vec<Vec<Action>> {
    let header = SizeHints::of(spec, None).header;
    let sizes = if spec.signatures.int_arguments {
        vec![1 << 30, (1 << 30) + 1, i32::MAX as u64 - 3]
    } else if spec.signatures.narrow_sizes {
        let most = spec.signatures.largest_size();
        vec![most, most - 7, most - header.max(8), most - 4095, 1 << 31, (1 << 31) - 1]
    } else {
        // The last two would pass for small ones if they were cut to 32 bits.
        vec![
            u64::MAX,
            u64::MAX - 7,
            u64::MAX - header.max(8),
            u64::MAX - 4095,
            1 << 63,
            (1 << 63) - 1,
            (1 << 48) + 8,
            (1 << 40) + 8,
        ]
    };
    let most = if spec.signatures.int_arguments { i32::MAX as u64 } else { spec.signatures.largest_size() };
    let (half, root) = (most / 2 + 1, most.isqrt() + 1);
    let products = [(half | 1, 2), (2, half | 8), (root, root), ((half / 4) | 1, 8), (most, most), (1, most)];
    let mut all: Vec<Vec<_>> = vec![
        sizes.iter().map(|&size| Action::malloc(size)).collect(),
        products.iter().map(|&(count, size)| Action::calloc(count, size)).collect(),
        sizes.iter().map(|&size| Action::realloc(Some(0), size)).collect(),
    ];
    for role in ALIGNED_ROLES {
        let whole = |size: u64| if role == Role::AlignedAlloc { size / ALIGNMENT * ALIGNMENT } else { size };
        all.push(sizes.iter().map(|&size| Action::aligned(role, ALIGNMENT, whole(size))).collect());
    }
    all.retain(|actions| spec.signatures.has(actions[0].role));
    all
}

/// The first request that each function mishandles.
pub fn run(harness: &Harness) -> Result<Vec<Trial>> {
    harness.overlooking(each_function)
}

fn each_function(harness: &Harness) -> Result<Vec<Trial>> {
    let found = harness.map(&requests(harness.spec), |worker, requests| {
        for &request in requests {
            if let Some(trial) = attempt(worker, request)? {
                return Ok(Some(trial));
            }
        }
        Ok(None)
    })?;
    Ok(found.into_iter().flatten().collect())
}

fn attempt(worker: &mut Worker, request: Action) -> Result<Option<Trial>> {
    let spec = worker.harness.spec;
    let first = if spec.contract.has_region() { Action::small_setup() } else { Action::malloc(100) };
    let last = Action::malloc(100);
    let sequence = Sequence(vec![first, request, last]);
    let is_handled =
        |trial: &Trial| trial.is_free_of_errors() || (spec.contract.may_exit_on_failure && trial.died_in(REQUEST));
    let trial = Trial::screened(worker, &Job { refuse_excess: true, ..Job::quick(&sequence) }, &is_handled)?;
    let Some(consequence) = trial.first_error().cloned().filter(|_| !is_handled(&trial)) else { return Ok(None) };
    // A fault that comes before the request, or without it, is for the other tests to report.
    let control = Trial::of_sequence(worker, Sequence(vec![first, last]), Baseline::None)?;
    if control.first_error().is_some() || consequence.kind() == Kind::MissingSymbol {
        return Ok(None);
    }
    let names_request = consequence.kind() == Kind::SizeOverflow || consequence.call == Some(REQUEST);
    let earlier = if names_request { None } else { Some(sequence.spelled(&spec.signatures).swap_remove(REQUEST)) };
    let mut finding = Finding::new(Fault::HugeRequest { earlier, consequence }).at(REQUEST);
    finding.severity = spec.contract.extreme_sizes;
    Ok(Some(Trial { sequence: Some(Sequence(vec![first, request])), ..trial.showing(finding) }))
}
