//! Whether a weak signal lies beside its replica's frequency.
//!
//! A signal that is 40 Hz off all but vanishes from a sum of 20 ms, and looks like one that has faded.
//! Only shorter sums tell the two apart.

use std::f64::consts::{PI, TAU};

use num_complex::Complex32;

use super::discriminators::Estimate;
use crate::signal::PERIOD_S;

/// The short sums' length, which bears 90 Hz of error.
const SHORT_PERIODS: usize = 5;
/// The memory of the means, in whole sums.
const MEMORY: f64 = 15.0;
/// No sum counts for more than this, since a strong signal that is cut off within one puts power beside it too.
const MOST_SNR: f64 = 12.0;
/// The power beside the frequency must exceed that on it, and so many standard deviations of noise. Half of
/// that keeps the verdict.
const STRAY_SIGMAS: f64 = 4.5;
/// The error of a frequency from short sums at any strength, since it moves quickly while it is that far off.
const LEAST_SIGMA_HZ: f64 = 15.0;

/// Compares the power of whole sums with that of their parts.
#[derive(Clone, Copy, Debug, Default)]
pub struct StrayDetector {
    /// The mean signal-to-noise ratios on the replica's frequency, and beside it.
    on: f64,
    beside: f64,
    is_astray: bool,
}

impl StrayDetector {
    /// Takes the prompts of one sum, scaled so that their total has a noise power of 1.
    pub fn push(&mut self, prompts: &[Complex32]) {
        let parts = (prompts.len() / SHORT_PERIODS) as f64;
        if parts < 2.0 || !prompts.len().is_multiple_of(SHORT_PERIODS) {
            return;
        }
        let power = |prompts: &[Complex32]| f64::from(prompts.iter().sum::<Complex32>().norm_sqr());
        let (whole, in_parts) =
            (power(prompts), prompts.chunks(SHORT_PERIODS).map(power).sum::<f64>());
        let share = (MOST_SNR / (parts * in_parts - parts)).abs().min(1.0);
        self.on += (share * (whole - 1.0) - self.on) / MEMORY;
        self.beside += (share * (parts * in_parts - whole - (parts - 1.0)) - self.beside) / MEMORY;
        let least = self.on.max(STRAY_SIGMAS * ((parts - 1.0) / (2.0 * MEMORY)).sqrt());
        self.is_astray = self.beside > if self.is_astray { least / 2.0 } else { least };
    }

    /// Whether more of the signal lies beside the replica's frequency than on it.
    pub fn is_astray(&self) -> bool {
        self.is_astray
    }

    /// While it is astray, the frequency error of the sum that was last pushed, from the turn between its parts.
    pub fn frequency_hz(&self, prompts: &[Complex32]) -> Option<Estimate> {
        let parts = prompts.chunks_exact(SHORT_PERIODS).map(|part| part.iter().sum::<Complex32>());
        let turn: Complex32 =
            parts.clone().skip(1).zip(parts.clone()).map(|(it, before)| it * before.conj()).sum();
        let (count, hz_a_radian) =
            (parts.len() as f64, (TAU * SHORT_PERIODS as f64 * PERIOD_S).recip());
        let snr = (self.on.max(0.0) + self.beside) / count;
        let variance_rad2 =
            ((2.0 * snr + 1.0) / (2.0 * snr * snr * (count - 1.0))).min(PI * PI / 3.0);
        (self.is_astray && count > 1.0).then(|| Estimate {
            value: f64::from(turn.arg()) * hz_a_radian,
            variance: variance_rad2 * hz_a_radian.powi(2) + LEAST_SIGMA_HZ.powi(2),
        })
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;
    use rand::SeedableRng;
    use rand_chacha::ChaCha8Rng;

    use super::super::testing::noise;
    use super::*;

    /// The share of 20 s in which a signal with this power in 20 ms, and this far off, counts as astray.
    fn astray_share(snr: f64, error_hz: f64) -> f64 {
        let (mut rng, mut detector) = (ChaCha8Rng::seed_from_u64(1), StrayDetector::default());
        let verdicts = (0..1000).filter(|_| {
            detector.push(&std::array::from_fn::<_, 20, _>(|period| {
                let turn = std::f64::consts::TAU * error_hz * period as f64 * 1e-3;
                let prompt =
                    Complex64::from_polar(snr.sqrt() / 20.0, turn) + noise(&mut rng) / 20f64.sqrt();
                Complex32::new(prompt.re as f32, prompt.im as f32)
            }));
            detector.is_astray()
        });
        verdicts.count() as f64 / 1000.0
    }

    #[test]
    fn a_signal_beside_the_replica_is_told_from_a_faded_one() {
        assert!(astray_share(4.0, 45.0) > 0.95 && astray_share(4.0, 70.0) > 0.95);
        for (snr, error_hz) in [(0.0, 0.0), (0.3, 10.0), (4.0, 10.0), (1000.0, 10.0)] {
            assert!(astray_share(snr, error_hz) < 0.02, "{snr} at {error_hz} Hz");
        }
    }
}
