//! The sequences of a campaign, each with what the model did while it was made.
//!
//! Every `check` runs the same ones, and making them is an eighth of its time. So those are kept in the cache.

use super::Harness;
use super::generate::generate_with_trace;
use crate::base::error::Result;
use crate::base::files;
use crate::calls::{Action, Digest, Role, Sequence};
use crate::compile::Cache;
use crate::spec::Spec;
use crate::sys::parallel;

/// The seed of `random-sequences`, and of `fuzz` unless it is given one.
pub const SEED: u64 = 1;
/// These take about 3 MB.
const MOST_KEPT: u64 = 10_000;
/// A role, a block, and three numbers of 32 bits.
const ACTION_BYTES: usize = 14;

#[derive(Debug, PartialEq)]
pub(super) struct Forecast {
    pub sequence: Sequence,
    /// Of the model's calls, if a run can be held against them.
    pub digest: Option<Digest>,
}

pub(super) struct Forecasts<'a> {
    spec: &'a Spec,
    /// The size that the allocator reports for its header, if it does.
    header: Option<u64>,
    seed: u64,
    /// By number. One that does not fit the form is empty, and is made anew.
    kept: Vec<Vec<u8>>,
}

impl<'a> Forecasts<'a> {
    pub fn new(harness: &Harness<'a>, header: Option<u64>, seed: u64, runs: u64) -> Result<Self> {
        let spec = harness.spec;
        let fresh = Self { spec, header, seed, kept: Vec::new() };
        let is_usual = seed == SEED && runs == spec.sequences && runs <= MOST_KEPT;
        if !is_usual || spec.placement.is_none() {
            return Ok(fresh);
        }
        let cache = Cache::open();
        let key = Cache::key([format!("sequences {:?} {header:?} {spec:?}", files::own_stamp())]);
        if let Some(kept) = cache.get(key) {
            return Ok(Self { kept, ..fresh });
        }
        let make = |(): &mut (), &number: &u64| Ok(fresh.get(number).to_bytes().unwrap_or_default());
        let kept = parallel::map(harness.threads, &Vec::from_iter(0..runs), || (), make)?;
        cache.put(key, &kept);
        Ok(Self { kept, ..fresh })
    }

    pub fn get(&self, number: u64) -> Forecast {
        self.kept.get(number as usize).and_then(|bytes| Forecast::from_bytes(bytes)).unwrap_or_else(|| {
            let (sequence, trace) = generate_with_trace(self.spec, self.header, self.seed, number);
            Forecast { sequence, digest: trace.as_ref().and_then(Digest::of_model) }
        })
    }
}

impl Forecast {
    /// The digest, or 0, and then the actions.
    fn to_bytes(&self) -> Option<Vec<u8>> {
        let mut bytes = self.digest.map_or(0, |digest| digest.0).to_le_bytes().to_vec();
        for action in &self.sequence.0 {
            bytes.extend([action.role as u8, action.block.map_or(0, |maker| maker + 1).try_into().ok()?]);
            for number in action.numbers {
                bytes.extend(u32::try_from(number).ok()?.to_le_bytes());
            }
        }
        Some(bytes)
    }

    fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (digest, rest) = bytes.split_first_chunk()?;
        let mut actions = Vec::with_capacity(rest.len() / ACTION_BYTES);
        for [role, block, numbers @ ..] in rest.as_chunks::<ACTION_BYTES>().0 {
            let (numbers, _) = numbers.as_chunks();
            let numbers = [0, 1, 2].map(|place| u32::from_le_bytes(numbers[place]).into());
            let action = Action::new(Role::from_word((*role).into())?, numbers);
            actions.push(Action { block: usize::from(*block).checked_sub(1), ..action });
        }
        let digest = Some(u64::from_le_bytes(*digest)).filter(|&digest| digest != 0).map(Digest);
        Some(Self { sequence: Sequence(actions), digest })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::limits::Limits;
    use crate::calls::{Call, Syscall};
    use crate::judge::{Baseline, Observed};
    use crate::testing::{flawless_run, seeded};
    use proptest::prelude::*;
    use std::sync::LazyLock;

    #[test]
    fn a_forecast_is_kept_whole_or_not_at_all() {
        for name in Spec::names() {
            let spec = Spec::named(name).unwrap();
            let forecasts = Forecasts { spec: &spec, header: None, seed: SEED, kept: Vec::new() };
            for forecast in (0..50).map(|number| forecasts.get(number)) {
                assert_eq!(Forecast::from_bytes(&forecast.to_bytes().unwrap()), Some(forecast), "{name}");
            }
        }
        let too_large = Forecast { sequence: Sequence(vec![Action::malloc(1 << 32)]), digest: None };
        assert_eq!((too_large.to_bytes(), Forecast::from_bytes(&[])), (None, None));
    }

    static SPECS: LazyLock<[Spec; 3]> =
        LazyLock::new(|| ["osmem", "smalloc-basic", "smalloc-best-fit"].map(|name| Spec::named(name).unwrap()));

    fn change(call: &mut Call, how: usize) {
        match (how, call.syscalls.last_mut()) {
            (0..6, Some(syscall)) => syscall.arguments[how] ^= 8,
            (6, Some(syscall)) => syscall.result ^= 1 << 12,
            (7, _) => drop(call.syscalls.pop()),
            (8, _) => call.syscalls.push(Syscall::munmap(8, 8)),
            (9, _) => call.arguments[0] ^= 8,
            (10, _) => call.statistics = Some([Some(7); 6]),
            (11, _) => call.result = None,
            _ => call.result = call.result.map(|block| block ^ 8),
        }
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn a_run_with_the_models_digest_has_no_finding(spec in 0..SPECS.len(), number: u64, call: usize, how in 0..14usize) {
            let spec = &SPECS[spec];
            let Forecast { sequence, digest } = Forecasts { spec, header: None, seed: SEED, kept: Vec::new() }.get(number);
            let mut run = flawless_run(spec, &sequence.0);
            prop_assert!(digest.is_some());
            if how < 13 {
                change(&mut run.trace.calls[call % sequence.0.len()], how);
            }
            if Digest::of_model(&run.trace) == digest {
                let findings = Observed::new(spec, &Limits::default(), &run).judge(Baseline::Model).findings;
                prop_assert!(findings.is_empty(), "{findings:?}");
            }
        }
    }
}
