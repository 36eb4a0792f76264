//! How an allocator did on traces.

use super::{Finding, Status};
use crate::base::limits::Limits;
use crate::calls::Counts;
use crate::calls::rep::{Rep, Sample, Weight};
use std::path::PathBuf;
use std::time::Duration;

/// One allocator on one trace.
#[derive(Clone, Debug)]
pub struct Replayed {
    pub trace: String,
    pub weight: Weight,
    pub operations: u64,
    pub status: Status,
    pub peak_live_bytes: u64,
    pub samples: Vec<Sample>,
    pub syscalls: Counts,
    /// Of a run without checks.
    pub time: Option<Duration>,
    /// Why it was not run, or not to its end.
    pub unfit: Option<Unfit>,
    pub substitutions: Vec<Substitution>,
    pub findings: Vec<Finding>,
}

/// What a trace asks of an allocator that the allocator need not do.
#[derive(Clone, Copy, Debug)]
pub enum Unfit {
    /// It holds too much at once for the limit on memory.
    Memory(Limits),
    /// It holds more at once than a heap of this size can.
    Capacity(u64),
    /// The call on this line gave NULL, as its spec allows.
    Refused { line: u32 },
    /// An earlier trace used up its time.
    AfterTooSlow,
}

/// Calls that an allocator has no function for, and that were made with `malloc` and `free` or left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Substitution {
    Calloc,
    Realloc,
    Aligned,
    Free,
}

/// One allocator on all of its traces.
#[derive(Clone, Debug, Default)]
pub struct Performance {
    /// As the user named it.
    pub allocator: String,
    /// The way to its sources.
    pub folder: PathBuf,
    pub spec: String,
    pub traces: Vec<Replayed>,
    /// The means, if no trace failed.
    pub utilisation: Option<f64>,
    pub operations_per_second: Option<f64>,
    pub index: Option<Index>,
}

/// The malloc lab's performance index, in points of 100.
#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct Index {
    pub utilisation: f64,
    pub throughput: f64,
    pub total: f64,
    /// The reference's calls a second, if the points for throughput are relative to that.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reference_operations_per_second: Option<f64>,
}

impl Replayed {
    /// Before any run.
    pub fn new(rep: &Rep) -> Self {
        Self {
            trace: rep.name.clone(),
            weight: rep.weight,
            operations: rep.length,
            status: Status::NotRun,
            peak_live_bytes: rep.peak_bytes,
            samples: Vec::new(),
            syscalls: Counts::of([]),
            time: None,
            unfit: None,
            substitutions: Vec::new(),
            findings: Vec::new(),
        }
    }

    pub fn peak_heap_bytes(&self) -> u64 {
        self.samples.iter().map(|sample| sample.heap_bytes).max().unwrap_or(0)
    }

    pub fn utilisation(&self) -> Option<f64> {
        let heap_bytes = self.peak_heap_bytes().max(1);
        (self.status == Status::Passed).then(|| self.peak_live_bytes as f64 / heap_bytes as f64)
    }

    pub fn operations_per_second(&self) -> Option<f64> {
        self.time.map(|time| self.operations as f64 / time.as_secs_f64())
    }
}

impl Performance {
    pub fn has(&self, status: Status) -> bool {
        self.traces.iter().any(|replayed| replayed.status == status)
    }
}
