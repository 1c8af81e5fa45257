//! The narrow-to-wide power ratio of Van Dierendonck. For the M prompts of a bit, μ is the mean of
//! |Σ P|² / Σ |P|², and C/N0 = (μ - 1) / ((M - μ) T) for prompts of length T. It needs no noise floor.

use lockloom_sdk::gnss::signal::PERIOD_S;
use lockloom_sdk::messages::Correlation;
use lockloom_sdk::tracking::{Cn0Estimator, Cn0EstimatorBlock, Estimate, wide};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

lockloom_sdk::export_blocks! { "narrow-wide" => Cn0EstimatorBlock<NarrowWide> }

/// Fewer ratios do not show their own variance.
const LEAST_COUNT: f64 = 5.0;

/// Estimates C/N0 from the power of a bit's prompt over that of its milliseconds.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Settings {
    /// How long the ratio is averaged over.
    #[schemars(range(min = 0.1, max = 60.0))]
    memory_s: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self { memory_s: 1.0 }
    }
}

#[derive(Default)]
struct NarrowWide {
    memory_s: f64,
    count: f64,
    /// The mean of (ratio - 1) / (M - 1), which does not depend on M, and the variance of one.
    mean: f64,
    variance: f64,
    /// The variance of the mean over that of one.
    weight: f64,
}

impl Cn0Estimator for NarrowWide {
    type Settings = Settings;

    fn new(&Settings { memory_s }: &Settings) -> Self {
        Self { memory_s, ..Self::default() }
    }

    fn cn0(&mut self, sum: &Correlation) -> Option<Estimate> {
        let wide_power: f64 = sum.period_prompts().iter().map(|&it| wide(it).norm_sqr()).sum();
        let share =
            (wide(sum.prompt).norm_sqr() / wide_power - 1.0) / (f64::from(sum.periods) - 1.0);
        if share.is_finite() {
            self.count += 1.0;
            let (gain, step) =
                (self.count.recip().max(sum.length_s() / self.memory_s), share - self.mean);
            self.mean += gain * step;
            self.variance = (1.0 - gain) * (self.variance + gain * step * step);
            self.weight = (1.0 - gain).powi(2) * self.weight + gain * gain;
        }
        let value = self.mean / (1.0 - self.mean) / PERIOD_S;
        let variance = self.variance * self.weight / ((1.0 - self.mean).powi(2) * PERIOD_S).powi(2);
        (self.count >= LEAST_COUNT && variance.is_normal()).then_some(Estimate { value, variance })
    }
}

#[cfg(test)]
mod tests {
    use lockloom_sdk::tracking::testing::{Statistics, SumRig};

    use super::*;

    #[test]
    fn it_is_within_half_a_decibel_and_knows_its_own_scatter() {
        for cn0_dbhz in [25.0, 35.0, 45.0] {
            let mut law = NarrowWide::new(&Settings::default());
            let Statistics { mean, sigma, stated_sigma, .. } =
                SumRig::new(cn0_dbhz).statistics(|sum| law.cn0(&sum));
            assert!((10.0 * mean.log10() - cn0_dbhz).abs() < 0.5, "{mean} Hz for {cn0_dbhz}");
            assert!((stated_sigma / sigma - 1.0).abs() < 0.3, "{stated_sigma} for {sigma}");
        }
    }
}
