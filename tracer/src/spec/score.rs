//! A spec's `[score]` table: how utilisation and speed on traces make an index.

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
