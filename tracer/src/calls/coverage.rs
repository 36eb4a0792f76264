//! Where a run went in the allocator's code. Only a library that was built to tell has any.

#[derive(Clone, Debug, Default)]
pub struct Coverage {
    pub edges: Vec<Edge>,
    /// Each is closer than any before it at its place.
    pub comparisons: Vec<Comparison>,
}

/// A way from one basic block to the next, taken at least `passes` times. That is a power of two.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Edge {
    pub place: u16,
    pub passes: u8,
}

/// Two numbers that the allocator compared.
#[derive(Clone, Copy, Debug)]
pub struct Comparison {
    pub place: u16,
    /// How far apart they were.
    pub gap: u32,
    pub call: usize,
}

/// Far more than a run can have, unless it forges them.
const MOST_KEPT: usize = 1 << 16;

impl Coverage {
    pub fn add_edge(&mut self, [place, passes, ..]: [u64; 6]) {
        if self.edges.len() < MOST_KEPT {
            self.edges.push(Edge { place: place as u16, passes: passes as u8 });
        }
    }

    /// One that was made outside any call cannot be aimed at, and is dropped.
    pub fn add_comparison(&mut self, [place, gap, ..]: [u64; 6], call: Option<usize>) {
        if let Some(call) = call
            && self.comparisons.len() < MOST_KEPT
        {
            self.comparisons.push(Comparison { place: place as u16, gap: gap as u32, call });
        }
    }
}
