//! The built-in tests that serve any interface. `trial/scenarios.rs` has their calls.

use super::{Folders, Listed, Procedure, Spec, Supplier, listed};
use crate::calls::Role;
use indexmap::IndexMap;
use strum::{EnumString, IntoStaticStr, VariantArray};

#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumString, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub enum Scenario {
    BasicCalls,
    ReusedBlocks,
    ManyBlocks,
    LargeBlocks,
    ReallocGrow,
    ReallocShrink,
    ReallocEdges,
    CallocZeroes,
    InitAgain,
    FullHeap,
    HeapChecker,
}

impl Scenario {
    pub fn about(self) -> &'static str {
        match self {
            Self::BasicCalls => "Blocks of every small size are aligned, apart and in the heap.",
            Self::ReusedBlocks => "Blocks are freed in every order, and their room is asked for again.",
            Self::ManyBlocks => "Hundreds of blocks are live at once, with holes between them.",
            Self::LargeBlocks => "Blocks of up to some megabytes, between small ones.",
            Self::ReallocGrow => "A block that grows keeps its data, whatever its neighbours are.",
            Self::ReallocShrink => "A block that shrinks keeps the data that fits, and harms no other.",
            Self::ReallocEdges => "realloc of NULL, to size 0, and to the same size.",
            Self::CallocZeroes => "calloc clears every byte, in reused memory too.",
            Self::InitAgain => "The init function starts afresh on a heap that has been used.",
            Self::FullHeap => "A full heap gives NULL, and stays whole.",
            Self::HeapChecker => "The allocator's own checker accepts its heap after every call.",
        }
    }

    /// What a spec lacks for this test, if anything.
    pub fn lack_in(self, spec: &Spec) -> Option<&'static str> {
        let has = |role| spec.signatures.has(role);
        match self {
            _ if spec.contract.has_region() => Some("an interface without a setup call"),
            Self::ReusedBlocks if !has(Role::Free) => Some("`free` under [functions]"),
            Self::ReallocGrow | Self::ReallocShrink | Self::ReallocEdges if !has(Role::Realloc) => {
                Some("`realloc` under [functions]")
            }
            Self::CallocZeroes if !has(Role::Calloc) => Some("`calloc` under [functions]"),
            Self::HeapChecker if !has(Role::Check) => Some("`check` under [functions]"),
            Self::InitAgain if !spec.init.again => Some("`again = true` under [init]"),
            // A heap that grows is made to fail by `failure-handling`.
            Self::FullHeap if spec.contract.capacity.is_none() || spec.memory.source == Supplier::Grow => {
                Some("a region, or kernel memory with a `limit`")
            }
            _ => None,
        }
    }
}

/// Every built-in test that suits the spec's functions.
pub(super) fn usual_tests(spec: &Spec) -> IndexMap<String, listed::Entry> {
    let suited = Scenario::VARIANTS.iter().filter(|scenario| scenario.lack_in(spec).is_none());
    let mut weights = Vec::from_iter(suited.map(|&scenario| (Procedure::Scenario(scenario), 1)));
    weights.push((Procedure::RandomSequences, 3));
    if spec.score.is_some() || !spec.traces.is_empty() {
        weights.push((Procedure::Traces, 3));
    }
    if spec.memory.source != Supplier::Region {
        weights.push((Procedure::FailureHandling, 1));
    }
    let mut tests = IndexMap::new();
    for (procedure, points) in weights {
        tests.insert(procedure.name().to_owned(), listed::Entry::running(procedure, points));
    }
    for (name, procedure) in spec.contract.tests() {
        tests.insert(name.to_owned(), listed::Entry::running(procedure, 1));
    }
    tests
}

/// A snippet or a log beside the spec wins over a scenario of its name.
pub(super) fn find_scenarios(spec: &mut Spec) {
    let folders = Folders::beside(spec);
    let is_own = |test: &Listed| folders.as_ref().is_some_and(|folders| folders.has(&test.name));
    for test in spec.tests.iter_mut().filter(|test| test.run.is_none()) {
        if let Ok(scenario) = test.name.parse()
            && !is_own(test)
        {
            test.run = Some(Procedure::Scenario(scenario));
        } else if test.name == Procedure::Traces.name() && !is_own(test) {
            test.run = Some(Procedure::Traces);
        }
    }
    spec.tests.sort_by_key(|test| match test.run {
        None => 0,
        Some(Procedure::Scenario(scenario)) => 1 + scenario as usize,
        Some(_) => usize::MAX,
    });
}
