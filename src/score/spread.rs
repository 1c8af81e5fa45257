//! Statistics of a stream of errors, in bounded memory.

use serde::{Deserialize, Serialize};

const SMALLEST: f64 = 1e-5;
const BINS_PER_DECADE: f64 = 250.0;
const DECADES: usize = 13;
const BINS: usize = DECADES * BINS_PER_DECADE as usize;

/// How large some errors were. The percentiles are good to half a per cent.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Spread {
    /// The root mean square.
    pub rms: f64,
    /// The median magnitude.
    pub median: f64,
    /// The 95th percentile of the magnitudes.
    pub p95: f64,
    /// The largest magnitude.
    pub max: f64,
}

/// Magnitudes, counted in logarithmic bins.
pub(super) struct Histogram {
    bins: Vec<u32>,
    count: u64,
    sum_of_squares: f64,
    max: f64,
}

impl Default for Histogram {
    fn default() -> Self {
        Self { bins: vec![0; BINS], count: 0, sum_of_squares: 0.0, max: 0.0 }
    }
}

impl Histogram {
    /// Counts an error, unless it is not a number.
    pub fn add(&mut self, error: f64) {
        if !error.is_finite() {
            return;
        }
        let bin = ((error.abs() / SMALLEST).log10() * BINS_PER_DECADE) as usize;
        self.bins[bin.min(BINS - 1)] += 1;
        self.count += 1;
        self.sum_of_squares += error * error;
        self.max = self.max.max(error.abs());
    }

    pub fn spread(&self) -> Option<Spread> {
        (self.count > 0).then(|| Spread {
            rms: (self.sum_of_squares / self.count as f64).sqrt(),
            median: self.quantile(0.5),
            p95: self.quantile(0.95),
            max: self.max,
        })
    }

    /// By nearest rank.
    fn quantile(&self, share: f64) -> f64 {
        let rank = (share * self.count as f64).ceil() as u64;
        let mut below = 0;
        let bin = self.bins.iter().take_while(|&&count| {
            below += u64::from(count);
            below < rank
        });
        (SMALLEST * 10f64.powf((bin.count() as f64 + 0.5) / BINS_PER_DECADE)).min(self.max)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(64)
        })]

        #[test]
        fn percentiles_match_a_sort(exponents in prop::collection::vec(-4.0..7.0f64, 1..300)) {
            let mut errors: Vec<_> = exponents.iter().map(|&power| 10f64.powf(power)).collect();
            let mut histogram = Histogram::default();
            errors.iter().for_each(|&error| histogram.add(-error));
            errors.sort_by(f64::total_cmp);
            let spread = histogram.spread().unwrap();
            for (share, found) in [(0.5, spread.median), (0.95, spread.p95), (1.0, spread.max)] {
                let exact = errors[(share * errors.len() as f64).ceil() as usize - 1];
                prop_assert!((found / exact - 1.0).abs() < 0.005);
            }
        }
    }
}
