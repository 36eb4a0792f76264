//! A spec's `[score]` table: how utilisation and speed on traces make an index.

use crate::results::Index;
use serde::Deserialize;

/// Each part rises linearly from nothing at its first bound to its whole weight at the second.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Score {
    /// Speed has the rest of 1.
    pub utilisation_weight: f64,
    pub utilisation: [f64; 2],
    /// Operations a second, unless it is relative.
    pub speed: [f64; 2],
    /// The bounds of speed are shares of the reference's.
    pub speed_is_relative: bool,
    /// Throughput is the harmonic mean of the traces', as opposed to all operations over all time.
    pub harmonic: bool,
    /// A trace's header says which parts it counts for.
    pub uses_trace_weights: bool,
}

impl Default for Score {
    fn default() -> Self {
        Self {
            utilisation_weight: 1.0,
            utilisation: [0.0, 1.0],
            speed: [0.0, 1.0],
            speed_is_relative: false,
            harmonic: false,
            uses_trace_weights: false,
        }
    }
}

impl Score {
    /// `reference_speed` is for a speed that is relative.
    pub fn index(&self, utilisation: f64, speed: f64, reference_speed: Option<f64>) -> Index {
        let share = |value: f64, [least, most]: [f64; 2]| {
            if value >= most { 1.0 } else { (value - least).max(0.0) / (most - least).max(f64::MIN_POSITIVE) }
        };
        let utilisation = 100.0 * self.utilisation_weight * share(utilisation, self.utilisation);
        let speed = speed / reference_speed.unwrap_or(1.0);
        let throughput = 100.0 * (1.0 - self.utilisation_weight) * share(speed, self.speed);
        Index {
            utilisation,
            throughput,
            total: utilisation + throughput,
            reference_operations_per_second: reference_speed,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_part_rises_between_its_bounds() {
        let score = Score { utilisation_weight: 0.5, utilisation: [0.5, 0.75], speed: [2.0, 6.0], ..Score::default() };
        assert_eq!(score.index(0.25, 1.0, None).total, 0.0);
        assert_eq!(score.index(0.625, 3.0, None).total, 25.0 + 12.5);
        assert_eq!(score.index(0.625, 30.0, Some(10.0)).total, 25.0 + 12.5);
        assert_eq!(score.index(0.9, 7.0, None).total, 100.0);
    }
}
