//! Which of two ways to read the same bytes shows the satellites better.
//!
//! A wrong bit order or word size often costs less than a decibel, which is less than a search can
//! measure. But two readings of the same bytes share most of their noise, so the difference between
//! them, taken block by block, is far more exact than either.

use std::f64::consts::LN_10;
use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use super::fold::{Fold, code};
use super::{Follower, median_power};
use crate::Sat;

/// The bins that a code period is folded into: about eight to a GPS chip.
const BINS: usize = 8192;
/// The code's lines that are used on either side of the carrier: two lobes of GPS. The peak is
/// then smooth enough to be interpolated.
const LINES: usize = 2046;
/// The lines on either side that give the level of the noise.
const FLOOR_LINES: usize = 256;
/// A line this far above the median is a tone.
const TONE_POWER: f32 = 25.0;
/// The mean peak over the floor at which a signal is there. Noise alone gives about 9.
const HEARD: f64 = 15.0;
/// The fewest pairs of blocks whose scatter is trusted.
const MIN_PAIRS: usize = 12;
/// How many standard deviations make a lead certain.
const CERTAIN_SIGMAS: f64 = 4.0;
/// How much a wrong reading may gain in signal-to-noise ratio, by happening to filter coloured
/// noise: often, and at the most.
const FILTER_GAINS_DB: [f64; 2] = [0.3, 1.0];
/// The least lead in the share of the power that folding and interpolation cannot explain.
const LEAST_SHARE_DB: f64 = 0.03;
/// Readings whose shares differ and scatter by less than this hold the same numbers.
const SAME_DB: f64 = 1e-3;

/// Measures how strongly known satellites show in samples.
pub struct Meter {
    /// Each code's length in seconds, and the conjugate of its transform.
    codes: Vec<(f64, Vec<Complex32>)>,
    transforms: [Arc<dyn Fft<f32>>; 2],
}

/// The correlation peak of each satellite in each block of one reading.
#[derive(Clone, Debug, Default)]
pub struct Strength {
    /// Over the floor of the correlation. Misread values lower this, but values that are merely
    /// left out or out of order need not, if the noise is narrow.
    over_floor: Vec<f64>,
    /// Over the energy of the samples. Values that are left out or out of order lower this, but
    /// bits that are read twice raise it.
    over_energy: Vec<f64>,
}

/// How far one reading is ahead of another.
#[derive(Clone, Copy)]
struct Lead {
    db: f64,
    sigma_db: f64,
}

impl Lead {
    fn is_over(self, least_db: f64) -> bool {
        self.db > least_db.max(CERTAIN_SIGMAS * self.sigma_db)
    }
}

impl Meter {
    /// For these satellites.
    pub fn new(sats: &[Sat]) -> Self {
        let mut planner = FftPlanner::new();
        let transforms = [planner.plan_fft_forward(BINS), planner.plan_fft_inverse(BINS)];
        let conjugate = |&sat: &Sat| {
            let mut code = code(sat, BINS);
            transforms[0].process(&mut code);
            code[LINES..=BINS - LINES].fill(Complex32::ZERO);
            (sat.signal().code_s(), code.iter().map(|line| line.conj() / BINS as f32).collect())
        };
        Self { codes: sats.iter().map(conjugate).collect(), transforms }
    }

    /// A strength for each of `skies_hz`, which lists where each satellite's carrier would lie.
    /// Strengths can be compared if their values begin at the same moment.
    pub fn measure(
        &self,
        values: &[f32],
        complex: bool,
        rate_hz: f64,
        skies_hz: &[Vec<f64>],
    ) -> Vec<Strength> {
        let parts = 1 + usize::from(complex);
        let count = values.len() / parts;
        // A last block that lacks a few samples still counts.
        let blocks = ((count as f64 / rate_hz / Follower::BLOCK_S + 0.01) as usize).max(1);
        let edge = |n: usize| count.min((n as f64 * Follower::BLOCK_S * rate_hz).round() as usize);
        let mut strengths = vec![Strength::default(); skies_hz.len()];
        let mut scratch = vec![Complex32::ZERO; 2 * BINS];
        for index in 0..blocks {
            let block = normalised(&values[parts * edge(index)..parts * edge(index + 1)], parts);
            for (sky_hz, strength) in skies_hz.iter().zip(&mut strengths) {
                for ((code_s, code), place_hz) in self.codes.iter().zip(sky_hz) {
                    let (cycles, periods) = (place_hz / rate_hz, 1.0 / (code_s * rate_hz));
                    let folded = Fold { cycles, periods }.apply(0, &block, complex, BINS);
                    let (peak, floor) = self.correlate(folded, code, &mut scratch);
                    strength.over_floor.push(peak / floor.max(f64::MIN_POSITIVE));
                    strength.over_energy.push(peak);
                }
            }
        }
        strengths
    }

    /// The highest power over all delays, and the mean.
    fn correlate(
        &self,
        mut folded: Vec<Complex32>,
        code: &[Complex32],
        scratch: &mut [Complex32],
    ) -> (f64, f64) {
        self.transforms[0].process_with_scratch(&mut folded, scratch);
        let near = [&folded[..FLOOR_LINES], &folded[BINS - FLOOR_LINES..]].concat();
        let limit = TONE_POWER * median_power(&near);
        for (line, code) in folded.iter_mut().zip(code) {
            *line = if line.norm_sqr() > limit { Complex32::ZERO } else { *line * code };
        }
        self.transforms[1].process_with_scratch(&mut folded, scratch);
        let (mut peak, mut highest, mut total) = (0, 0.0, 0.0);
        for (bin, power) in folded.iter().map(Complex32::norm_sqr).enumerate() {
            total += power;
            if power > highest {
                (peak, highest) = (bin, power);
            }
        }
        let [early, prompt, late] = [BINS - 1, 0, 1].map(|n| folded[(peak + n) % BINS].norm());
        let bend = (2.0 * prompt - early - late).max(f32::MIN_POSITIVE);
        let top = prompt + (late - early).powi(2) / (8.0 * bend);
        (f64::from(top).powi(2), f64::from(total) / BINS as f64)
    }
}

/// Without the mean of each part, and with an energy of 1.
fn normalised(values: &[f32], parts: usize) -> Vec<f32> {
    let pairs = values.as_chunks::<2>().0;
    let mean =
        |part: usize| pairs.iter().map(|it| f64::from(it[part])).sum::<f64>() / pairs.len() as f64;
    let means = if parts == 2 { [mean(0), mean(1)] } else { [(mean(0) + mean(1)) / 2.0; 2] };
    let centred = || values.iter().enumerate().map(|(n, &x)| f64::from(x) - means[n & 1]);
    let energy: f64 = centred().map(|x| x * x).sum();
    if !energy.is_normal() {
        return vec![0.0; values.len()];
    }
    let scale = energy.powf(-0.5);
    centred().map(|x| (x * scale) as f32).collect()
}

impl Strength {
    /// One figure to sort readings by. Only its differences mean anything.
    pub fn level_db(&self) -> f64 {
        5.0 * (mean(&self.over_floor) * mean(&self.over_energy)).max(f64::MIN_POSITIVE).log10()
    }

    /// Whether there is more than noise.
    pub fn is_heard(&self) -> bool {
        mean(&self.over_floor) > HEARD
    }

    /// Whether this reading is certainly the better one. Of two, it may be that neither is.
    pub fn beats(&self, other: &Self) -> bool {
        let [floor, energy] = self.leads(other);
        let is_contested = Lead { db: -energy.db, ..energy }.is_over(LEAST_SHARE_DB);
        floor.is_over(FILTER_GAINS_DB[usize::from(is_contested)])
            || energy.is_over(LEAST_SHARE_DB) && floor.db > -FILTER_GAINS_DB[0]
    }

    /// Whether the readings differ only in scale, offset or mirroring.
    pub fn is_same(&self, other: &Self) -> bool {
        let pairs = self.over_energy.iter().zip(&other.over_energy);
        pairs.into_iter().all(|(a, b)| (10.0 * (a / b).log10()).abs() < SAME_DB)
    }

    fn leads(&self, other: &Self) -> [Lead; 2] {
        let count = self.over_floor.len().min(other.over_floor.len());
        let sum = |peaks: &[f64]| peaks[..count].iter().sum::<f64>().max(f64::MIN_POSITIVE);
        // A peak p over the floor has a variance of 2p, and at worst the two share no noise.
        let unpaired = 2.0 / sum(&self.over_floor) + 2.0 / sum(&other.over_floor);
        let lead = |ours: &[f64], theirs: &[f64]| {
            let sums = [sum(ours), sum(theirs)];
            let misfits = ours.iter().zip(theirs).map(|(a, b)| (a / sums[0] - b / sums[1]).powi(2));
            let paired = misfits.sum::<f64>() * count as f64 / (count as f64 - 3.0);
            let variance = if count >= MIN_PAIRS { paired } else { unpaired };
            let db = 10.0 * (sums[0].log10() - sums[1].log10());
            Lead { db, sigma_db: 10.0 / LN_10 * variance.sqrt() }
        };
        [lead(&self.over_floor, &other.over_floor), lead(&self.over_energy, &other.over_energy)]
    }
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len().max(1) as f64
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use rand::SeedableRng;
    use rand_distr::{Distribution, StandardNormal};

    use super::*;
    use crate::codes::chips;

    const RATE_HZ: f64 = 8e6;
    const IF_HZ: f64 = 2.001e6;

    /// 64 ms of real samples, with G05 at 45 dB-Hz.
    fn samples(seed: u64) -> Vec<f32> {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
        let amplitude = (4.0 * 10f64.powf(4.5) / RATE_HZ).sqrt();
        let sample = |n: u32| {
            let t_s = f64::from(n) / RATE_HZ;
            let chip = chips(Sat::gps(5))[(t_s * 1.023e6 + 300.4) as usize % 1023];
            let noise: f64 = StandardNormal.sample(&mut random);
            (amplitude * f64::from(chip) * (TAU * IF_HZ * t_s).cos() + noise) as f32
        };
        (0..512_000).map(sample).collect()
    }

    fn strength(values: &[f32], place_hz: f64) -> Strength {
        Meter::new(&[Sat::gps(5)]).measure(values, false, RATE_HZ, &[vec![place_hz]]).remove(0)
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 4,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn the_right_order_wins_and_equals_do_not(seed: u64, scale in 1e-6f32..1e6) {
            let values = samples(seed);
            let right = strength(&values, IF_HZ);
            prop_assert!(right.is_heard() && !strength(&values, 1.3e6).is_heard());

            // At a quarter of the rate, swapping neighbours mirrors the spectrum and costs little.
            let swapped: Vec<_> = values.chunks(2).flat_map(|it| [it[1], it[0]]).collect();
            let swapped = strength(&swapped, RATE_HZ / 2.0 - IF_HZ);
            prop_assert!(right.level_db() - swapped.level_db() < 1.5);
            prop_assert!(right.beats(&swapped) && !swapped.beats(&right));

            let scaled: Vec<_> = values.iter().map(|x| (x + 3.0) * scale).collect();
            prop_assert!(right.is_same(&strength(&scaled, IF_HZ)) && !right.is_same(&swapped));

            let other = strength(&samples(!seed), IF_HZ);
            prop_assert!(!right.beats(&other) && !other.beats(&right));
        }
    }

    #[test]
    fn a_strong_tone_hides_nothing_and_silence_shows_nothing() {
        let tone = |n: usize| 20.0 * (TAU * 2.1234e6 * n as f64 / RATE_HZ).cos() as f32;
        let jammed: Vec<_> = samples(1).iter().enumerate().map(|(n, x)| x + tone(n)).collect();
        let jammed = strength(&jammed, IF_HZ);
        assert!(jammed.is_heard());
        for silence in [&[][..], &[1.0], &[2.0; 40_000]] {
            let silence = strength(silence, IF_HZ);
            assert!(!silence.is_heard() && !silence.beats(&jammed));
        }
    }
}
