//! The calls of the built-in tests that serve any interface. Only the contract judges them, and a failure is shrunk.

use super::{Harness, SEED, Trial, Worker, generate, shrink};
use crate::backend::Job;
use crate::base::error::Result;
use crate::calls::{Action, Role, Sequence};
use crate::results::Kind;
use crate::spec::{Scenario, Spec};

/// Every order in which three neighbours can be freed.
const ORDERS: [[usize; 3]; 6] = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
/// Shrinking joins requests, and these would then be more than a spec allows.
const LARGEST_SHRUNK: u64 = 4 << 20;
const MANY: u64 = 300;
/// How many random sequences the heap checker sees.
const CHECKED_SEQUENCES: u64 = 40;

/// Writes one sequence, without the calls that the spec has no function for.
struct Script<'a> {
    spec: &'a Spec,
    sequence: Sequence,
}

type Block = Option<usize>;

impl<'a> Script<'a> {
    fn new(spec: &'a Spec) -> Self {
        Self { spec, sequence: Sequence::default() }
    }

    fn malloc(&mut self, size: u64) -> Block {
        self.sequence.push(Action::malloc(size))
    }

    fn mallocs(&mut self, sizes: &[u64]) -> Vec<Block> {
        sizes.iter().map(|&size| self.malloc(size)).collect()
    }

    fn realloc(&mut self, block: Block, size: u64) -> Block {
        self.sequence.push(Action::realloc(block, size))
    }

    fn free(&mut self, block: Block) {
        if self.spec.signatures.has(Role::Free) {
            self.sequence.push(Action::free(block));
        }
    }

    /// Small requests find the blocks that earlier calls have wrongly left free.
    fn probed(mut self) -> Sequence {
        self.mallocs(&[8, 40, 200]);
        self.sequence
    }
}

fn basic_calls(spec: &Spec) -> Vec<Sequence> {
    let mut every_size = Script::new(spec);
    for block in every_size.mallocs(&Vec::from_iter(1..=72)) {
        every_size.free(block);
    }
    let mut nothing = Script::new(spec);
    if spec.contract.frees_null {
        nothing.free(None);
    }
    nothing.malloc(0);
    vec![every_size.probed(), nothing.probed()]
}

fn reused_blocks(spec: &Spec) -> Vec<Sequence> {
    let mut sequences = Vec::new();
    for size in [8, 100, 2000] {
        for order in ORDERS {
            let mut script = Script::new(spec);
            let blocks = script.mallocs(&[size, size, size, 24]);
            for place in order {
                script.free(blocks[place]);
            }
            script.mallocs(&[2 * size, size, size / 2]);
            script.free(blocks[3]);
            sequences.push(script.probed());
        }
    }
    sequences
}

fn many_blocks(spec: &Spec) -> Vec<Sequence> {
    let mut script = Script::new(spec);
    let sizes = Vec::from_iter((0..MANY).map(|number| 1 + number * number % 331));
    let first = script.mallocs(&sizes);
    for &block in first.iter().step_by(2) {
        script.free(block);
    }
    let second = script.mallocs(&sizes[..sizes.len() / 2]);
    for &block in first.iter().skip(1).step_by(2).rev().chain(&second) {
        script.free(block);
    }
    vec![script.probed()]
}

fn large_blocks(spec: &Spec) -> Vec<Sequence> {
    let mut sequences = Vec::new();
    for size in [4096, 65_536, 200_000, 1 << 20, 3_000_001] {
        let mut script = Script::new(spec);
        let blocks = script.mallocs(&[24, size, 24]);
        script.free(blocks[1]);
        script.mallocs(&[size / 2, size]);
        sequences.push(script.probed());
    }
    sequences
}

/// Resizes a block between neighbours that are each live or free, and as the last block.
fn resizes(spec: &Spec, sizes: &[[u64; 2]]) -> Vec<Sequence> {
    let mut sequences = Vec::new();
    for &[from, to] in sizes {
        for freed in [&[][..], &[0], &[2], &[0, 2], &[2, 3]] {
            let mut script = Script::new(spec);
            let blocks = script.mallocs(&[200, from, 200, 24]);
            for &place in freed {
                script.free(blocks[place]);
            }
            let resized = script.realloc(blocks[1], to);
            script.malloc(from);
            script.free(resized);
            sequences.push(script.probed());
        }
    }
    sequences
}

fn realloc_edges(spec: &Spec) -> Vec<Sequence> {
    let mut of_null = Script::new(spec);
    if spec.contract.resizes_null(100) {
        let block = of_null.realloc(None, 100);
        of_null.free(block);
    }
    let mut to_zero = Script::new(spec);
    let blocks = to_zero.mallocs(&[100, 24]);
    to_zero.realloc(blocks[0], 0);
    let mut sequences = vec![of_null.probed(), to_zero.probed()];
    sequences.extend(resizes(spec, &[[100, 100]]));
    sequences
}

fn calloc_zeroes(spec: &Spec) -> Vec<Sequence> {
    let mut sequences = Vec::new();
    for [count, size] in [[1, 1], [13, 1], [3, 40], [100, 7], [9, 1000]] {
        let mut script = Script::new(spec);
        let blocks = script.mallocs(&[count * size, 24]);
        script.free(blocks[0]);
        script.sequence.push(Action::calloc(count, size));
        script.sequence.push(Action::calloc(size, count));
        // The heap's memory is then not zero even where it is new to the allocator.
        if spec.init.again {
            script.sequence.push(Action::new(Role::Init, [0; 3]));
            script.sequence.push(Action::calloc(count, size));
        }
        sequences.push(script.probed());
    }
    sequences
}

fn init_again(spec: &Spec) -> Vec<Sequence> {
    let mut sequences = Vec::new();
    for size in [24, 500, 20_000] {
        let mut script = Script::new(spec);
        for round in 1..=3 {
            let blocks = script.mallocs(&[size * round, 24, size, 100, size]);
            script.free(blocks[0]);
            script.free(blocks[2]);
            script.sequence.push(Action::new(Role::Init, [0; 3]));
        }
        script.mallocs(&[size, size]);
        sequences.push(script.probed());
    }
    sequences
}

fn full_heap(spec: &Spec) -> Vec<Sequence> {
    let capacity = spec.contract.capacity.unwrap_or(0);
    let size = (capacity / 5).min(spec.contract.max_request.unwrap_or(u64::MAX));
    let mut script = Script::new(spec);
    let small = script.malloc(24);
    let blocks = script.mallocs(&[size; 6]);
    if spec.signatures.has(Role::Realloc) {
        script.realloc(small, size);
    }
    script.free(blocks[1]);
    script.mallocs(&[size, size]);
    vec![script.probed()]
}

fn with_checks(sequence: &Sequence) -> Sequence {
    let mut checked = Sequence::default();
    for &action in &sequence.0 {
        checked.push(Action { block: action.block.map(|maker| 2 * maker), ..action });
        checked.push(Action::new(Role::Check, [0; 3]));
    }
    checked
}

fn sequences(scenario: Scenario, spec: &Spec) -> Vec<Sequence> {
    match scenario {
        Scenario::BasicCalls => basic_calls(spec),
        Scenario::ReusedBlocks => reused_blocks(spec),
        Scenario::ManyBlocks => many_blocks(spec),
        Scenario::LargeBlocks => large_blocks(spec),
        Scenario::ReallocGrow => {
            resizes(spec, &[[1, 9], [100, 101], [100, 250], [100, 450], [100, 9000], [5000, 5100]])
        }
        Scenario::ReallocShrink => resizes(spec, &[[9, 1], [100, 99], [100, 80], [1000, 24], [9000, 100]]),
        Scenario::ReallocEdges => realloc_edges(spec),
        Scenario::CallocZeroes => calloc_zeroes(spec),
        Scenario::InitAgain => init_again(spec),
        Scenario::FullHeap => full_heap(spec),
        Scenario::HeapChecker => (0..CHECKED_SEQUENCES).map(|number| generate(spec, None, SEED, number)).collect(),
    }
}

/// The first sequence that fails, shrunk.
pub(super) fn run(harness: &Harness, scenario: Scenario) -> Result<Vec<Trial>> {
    let spec = harness.spec;
    // An optional function is missing, which has a warning of its own.
    if scenario.lack_in(spec).is_some() {
        return Ok(Vec::new());
    }
    let failure = harness.one(|worker| {
        for sequence in sequences(scenario, spec) {
            let found = if scenario == Scenario::HeapChecker {
                checker_failure(worker, sequence)?
            } else {
                failure(worker, sequence)?
            };
            if found.is_some() {
                return Ok(found);
            }
        }
        Ok(None)
    })?;
    Ok(Vec::from_iter(failure))
}

fn failure(worker: &mut Worker, sequence: Sequence) -> Result<Option<Trial>> {
    let trial = Trial::screened(worker, &Job::quick(&sequence), &Trial::is_free_of_errors)?;
    let Some(kind) = trial.first_error().map(|finding| finding.kind()) else { return Ok(None) };
    // Each try at shrinking a hang or a flood would cost another wait.
    if !matches!(kind, Kind::Timeout | Kind::Limit)
        && sequence.0.iter().all(|action| action.request() <= LARGEST_SHRUNK)
        && let Some(shrunk) = shrink::failure(worker, sequence.clone(), kind)?
    {
        return Ok(Some(shrunk));
    }
    Ok(Some(Trial { sequence: Some(sequence), ..trial }))
}

/// Whatever goes wrong is no graver than the spec makes its checker. A fault of the allocator's shows in other tests too.
fn checker_failure(worker: &mut Worker, sequence: Sequence) -> Result<Option<Trial>> {
    let Some(mut trial) = failure(worker, with_checks(&sequence))? else { return Ok(None) };
    for finding in &mut trial.verdict.findings {
        finding.severity = finding.severity.max(worker.harness.spec.checker.severity);
    }
    Ok(Some(trial))
}
