//! From each trace's figures to their means, and to the lab's index.

use crate::base::error::Result;
use crate::calls::rep::{Rep, Weight};
use crate::compile;
use crate::results::{Index, Performance, Status};
use crate::spec::Score;
use crate::trial::{Harness, Trial};

/// What an allocator did on its traces.
pub struct Measured {
    /// Its traces have no findings yet.
    pub performance: Performance,
    /// For each trace that failed, in order.
    pub failures: Vec<Trial>,
}

pub fn measure(harness: &Harness, reps: &[Rep]) -> Result<Measured> {
    let mut measured = measure_alone(harness, reps)?;
    if let Some(score) = &harness.spec.score {
        measured.performance.index = index(score, &measured.performance, harness, reps)?;
    }
    Ok(measured)
}

fn index(score: &Score, performance: &Performance, harness: &Harness, reps: &[Rep]) -> Result<Option<Index>> {
    let (Some(utilisation), Some(speed)) = (performance.utilisation, performance.operations_per_second) else {
        return Ok(None);
    };
    if !score.speed_is_relative {
        return Ok(Some(score.index(utilisation, speed, None)));
    }
    let library = compile::reference(harness.spec)?;
    let reference = Harness::new(harness.spec, &library, harness.limits, harness.threads)?;
    let reference_speed = measure_alone(&reference, reps)?.performance.operations_per_second;
    Ok(reference_speed.map(|reference_speed| score.index(utilisation, speed, Some(reference_speed))))
}

fn measure_alone(harness: &Harness, reps: &[Rep]) -> Result<Measured> {
    let mut performance = Performance { spec: harness.spec.name.clone(), ..Performance::default() };
    let mut failures = Vec::new();
    for outcome in super::run(harness, reps)? {
        performance.traces.push(outcome.replayed);
        failures.extend(outcome.failure);
    }
    if failures.is_empty() {
        take_means(&mut performance, harness.spec.score.as_ref());
    }
    Ok(Measured { performance, failures })
}

/// Over the traces that passed and whose weights count. If the weights leave none, they all count.
fn take_means(performance: &mut Performance, score: Option<&Score>) {
    let passed = Vec::from_iter(performance.traces.iter().filter(|replayed| replayed.status == Status::Passed));
    if passed.is_empty() {
        return;
    }
    let counted = |own: Weight| {
        let mut counted = passed.clone();
        counted.retain(|replayed| replayed.weight == Weight::Both || replayed.weight == own);
        if counted.is_empty() || !score.is_some_and(|score| score.uses_trace_weights) {
            passed.clone()
        } else {
            counted
        }
    };
    let for_space = counted(Weight::Utilisation);
    let utilisation =
        for_space.iter().filter_map(|replayed| replayed.utilisation()).sum::<f64>() / for_space.len() as f64;

    let is_harmonic = score.is_some_and(|score| score.harmonic);
    let (mut shares, mut seconds) = (0.0, 0.0);
    for replayed in counted(Weight::Throughput) {
        let share = if is_harmonic { 1.0 } else { replayed.operations as f64 };
        shares += share;
        seconds += replayed.operations_per_second().map_or(0.0, |speed| share / speed);
    }
    performance.utilisation = Some(utilisation);
    performance.operations_per_second = Some(shares / seconds);
}
