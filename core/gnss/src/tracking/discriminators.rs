//! Code, frequency and phase discriminators, each with the variance of its noise.
//!
//! The thesis's divide by the measured power, and so lose their gain in weak signals: at 20 dB-Hz
//! the envelope's slope is a third of what it should be. The linear ones divide by the expected
//! power, and stay unbiased however weak the signal is.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::peak::Taps;

/// A measured error with the variance of its noise.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    /// The error.
    pub value: f64,
    /// Its variance.
    pub variance: f64,
}

/// A mean of estimates, weighted by the inverse of their variances.
#[derive(Clone, Copy, Debug, Default)]
pub struct WeightedMean {
    sum: f64,
    weight: f64,
}

impl WeightedMean {
    /// Adds one estimate.
    pub fn add(&mut self, estimate: Estimate) {
        self.sum += estimate.value / estimate.variance;
        self.weight += estimate.variance.recip();
    }

    /// The mean, which is NaN if nothing was added.
    pub fn estimate(&self) -> Estimate {
        Estimate { value: self.sum / self.weight, variance: self.weight.recip() }
    }
}

/// The Costas discriminator atan(Q / I), in cycles: thesis (3.5).
pub fn costas_cycles(prompt: Complex64) -> f64 {
    (prompt * prompt).arg() / (2.0 * TAU)
}

/// The variance of that, (1 + 1 / (2 snr)) / (2 snr) rad², in square cycles.
pub fn costas_variance_cycles2(snr: f64) -> f64 {
    (1.0 + 0.5 / snr) / (2.0 * snr) / (TAU * TAU)
}

/// The early-minus-late envelope (1 - d/2) (|E| - |L|) / (|E| + |L|) for a spacing d, in chips, with
/// the variance d (1 / (2 snr²) + 1 / (4 snr)). For d = 1 these are thesis (3.6) and (4.45).
pub fn envelope_chips(early: Complex64, late: Complex64, spacing_chips: f64, snr: f64) -> Estimate {
    let (early, late) = (early.norm_sqr().sqrt(), late.norm_sqr().sqrt());
    let value =
        (1.0 - spacing_chips / 2.0) * (early - late) / (early + late).max(f64::MIN_POSITIVE);
    Estimate { value, variance: spacing_chips * (0.5 / (snr * snr) + 0.25 / snr) }
}

/// The dot-product discriminator Re((E - L) R*) / (2 slope snr), in chips. The `reference` R is the
/// mean of `count` prompts of known relative sign; more of them lessen the squaring loss.
pub fn dot_product_chips(
    early_minus_late: Complex64,
    reference: Complex64,
    count: usize,
    taps: &Taps,
    snr: f64,
) -> Estimate {
    let gain = 2.0 * taps.slope * snr;
    let noise = (1.0 - taps.noise_correlation) * (snr + (count as f64).recip());
    Estimate {
        value: (early_minus_late * reference.conj()).re / gain,
        variance: noise / gain.powi(2),
    }
}

/// The angle between the halves of an integration of length T, arg(P₂ P₁*) / (π T), in hertz, with
/// the variance (2 / snr² + 2 / snr) / (π T)²: thesis (3.11) and (4.46).
pub fn halves_hz(first: Complex64, second: Complex64, length_s: f64, snr: f64) -> Estimate {
    let variance = (2.0 / (snr * snr) + 2.0 / snr) / (PI * length_s).powi(2);
    Estimate { value: (second * first.conj()).arg() / (PI * length_s), variance }
}

/// The linear frequency discriminator within one integration of `parts` equal parts, in hertz:
/// Im(`ramp` P*) over its expected slope. `ramp` is the sum of the parts, each times its distance from the middle in parts.
pub fn ramp_hz(
    ramp: Complex64,
    prompt: Complex64,
    parts: usize,
    length_s: f64,
    snr: f64,
) -> Estimate {
    let parts = parts as f64;
    let spread = (parts * parts - 1.0) / 12.0;
    let gain = TAU * length_s / parts * spread * snr;
    Estimate {
        value: (ramp * prompt.conj()).im / gain,
        variance: spread * (snr + 1.0) / 2.0 / gain.powi(2),
    }
}

/// The linear frequency discriminator between two prompts `apart_s` apart, in hertz:
/// Im((P₂ P₁*)²) / (4π `apart_s` snr²). Squaring removes the bit between them. It wraps at 1 / (4 `apart_s`).
pub fn squared_pair_hz(first: Complex64, second: Complex64, apart_s: f64, snr: f64) -> Estimate {
    let gain = 2.0 * TAU * apart_s * snr * snr;
    // A squared prompt is snr plus noise of power 4 snr + 2.
    let noise = 4.0 * snr + 2.0;
    let value = (second * first.conj()).powi(2).im / gain;
    Estimate { value, variance: (snr * snr * noise + noise * noise / 2.0) / gain.powi(2) }
}

/// The linear frequency discriminator between a prompt and earlier ones of known relative sign,
/// each given with how long before it was, in hertz: Im(P Σ tᵢ Pᵢ*) / (2π snr Σ tᵢ²).
pub fn wiped_history_hz(
    prompt: Complex64,
    earlier: impl Iterator<Item = (Complex64, f64)>,
    snr: f64,
) -> Estimate {
    let (mut weighted, mut sum_s, mut sum_s2) = (Complex64::ZERO, 0.0, 0.0);
    for (sum, ago_s) in earlier {
        weighted += sum * ago_s;
        sum_s += ago_s;
        sum_s2 += ago_s * ago_s;
    }
    let gain = TAU * snr * sum_s2;
    let noise = (sum_s2 + snr * (sum_s * sum_s + sum_s2)) / 2.0;
    Estimate { value: (prompt * weighted.conj()).im / gain, variance: noise / gain.powi(2) }
}

/// The change of phase between two strong prompts, modulo half a cycle, as a frequency.
pub fn phase_rate_hz(first: Complex64, second: Complex64, apart_s: f64, snr: f64) -> Estimate {
    let value = costas_cycles(second * first.conj()) / apart_s;
    Estimate { value, variance: (1.0 + 0.5 / snr) / snr / (TAU * apart_s).powi(2) }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand_chacha::ChaCha8Rng;

    use super::super::testing::noise;
    use super::*;

    const T: f64 = 0.02;

    /// Checks a discriminator's mean and variance over many noisy trials.
    fn assert_honest(truth: f64, mut trial: impl FnMut(&mut ChaCha8Rng) -> Estimate) {
        const TRIALS: usize = 100_000;
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let trials: Vec<_> = (0..TRIALS).map(|_| trial(&mut rng)).collect();
        let mean = trials.iter().map(|trial| trial.value).sum::<f64>() / TRIALS as f64;
        let variance = trials.iter().map(|t| (t.value - mean).powi(2)).sum::<f64>() / TRIALS as f64;
        let allowed = 0.06 * truth.abs() + 4.0 * (variance / TRIALS as f64).sqrt();
        assert!((mean - truth).abs() < allowed, "mean {mean} for {truth}");
        let ratio = variance / trials[0].variance;
        assert!((0.85..1.15).contains(&ratio), "variance is {ratio} times the stated one");
    }

    fn tone(snr: f64, hz: f64, t_s: f64, rng: &mut ChaCha8Rng) -> Complex64 {
        Complex64::from_polar(snr.sqrt(), 1.0 + TAU * hz * t_s) + noise(rng)
    }

    /// Early, prompt and late on the ideal triangle, one chip from early to late.
    fn triangle(snr: f64, error: f64, rng: &mut ChaCha8Rng) -> [Complex64; 3] {
        let (early, late) = (noise(rng), noise(rng));
        let prompt = (early + late) / 2.0 + noise(rng) * 0.5f64.sqrt();
        let height = |offset: f64| snr.sqrt() * (1.0 - (offset - error).abs());
        [early + height(0.5), prompt + height(0.0), late + height(-0.5)]
    }

    #[test]
    fn the_thesis_discriminators_are_honest_when_strong() {
        let snr = 200.0;
        assert_honest(0.05, |rng| {
            let [early, _, late] = triangle(snr, 0.05, rng);
            envelope_chips(early, late, 1.0, snr)
        });
        assert_honest(7.0, |rng| {
            halves_hz(tone(snr / 2.0, 7.0, 0.0, rng), tone(snr / 2.0, 7.0, T / 2.0, rng), T, snr)
        });
        assert_honest(3.0, |rng| {
            phase_rate_hz(tone(snr, 3.0, 0.0, rng), -tone(snr, 3.0, T, rng), T, snr)
        });
    }

    #[test]
    fn the_linear_discriminators_are_honest_down_to_10_dbhz() {
        let taps = Taps { spacing_chips: 1.0, slope: 1.0, noise_correlation: 0.0 };
        for snr in [0.2, 2.0, 20.0] {
            assert_honest(0.04, |rng| {
                let [early, prompt, late] = triangle(snr, 0.04, rng);
                dot_product_chips(early - late, prompt, 1, &taps, snr)
            });
            assert_honest(3.0, |rng| {
                let (mut ramp, mut prompt) = (Complex64::ZERO, Complex64::ZERO);
                for part in 0..20 {
                    let sum = tone(snr / 20.0, 3.0, f64::from(part) * 1e-3, rng) / 20f64.sqrt();
                    ramp += sum * (f64::from(part) - 9.5);
                    prompt += sum;
                }
                ramp_hz(ramp, prompt, 20, T, snr)
            });
            assert_honest(0.8, |rng| {
                squared_pair_hz(tone(snr, 0.8, 0.0, rng), -tone(snr, 0.8, T, rng), T, snr)
            });
            assert_honest(0.4, |rng| {
                let earlier =
                    [T, 2.0 * T, 4.0 * T].map(|ago_s| (tone(snr, 0.4, -ago_s, rng), ago_s));
                wiped_history_hz(tone(snr, 0.4, 0.0, rng), earlier.into_iter(), snr)
            });
        }
    }

    #[test]
    fn the_envelope_loses_its_gain_at_20_dbhz() {
        let mut rng = ChaCha8Rng::seed_from_u64(2);
        let mut trial = |_| {
            let [early, _, late] = triangle(2.0, 0.1, &mut rng);
            envelope_chips(early, late, 1.0, 2.0).value
        };
        let slope = (0..50_000).map(&mut trial).sum::<f64>() / 50_000.0 / 0.1;
        assert!((0.28..0.4).contains(&slope), "{slope}");
    }

    #[test]
    fn costas_ignores_the_bit() {
        let prompt = Complex64::from_polar(3.0, TAU * 0.1);
        assert!((costas_cycles(prompt) - 0.1).abs() < 1e-12);
        assert!((costas_cycles(-prompt) - 0.1).abs() < 1e-12);
    }
}
