//! How strong a signal is, and whether it is there at all.

use num_complex::Complex32;

use crate::Sat;

/// The noise power in one period's sum.
#[derive(Clone, Copy, Debug, Default)]
pub struct NoiseFloor {
    power: f64,
    weight: f64,
}

impl NoiseFloor {
    /// In periods. A signal at 10 dB-Hz adds a fifth to the power of 20 ms, so the floor must be
    /// known to a few percent.
    const MEMORY: f64 = 3000.0;
    /// A mean that is this many of its standard deviations above the floor is a jump.
    const RISE_SIGMAS: f64 = 16.0;
    /// A fall must be this many times larger, and be a mean of so many.
    const FALL_FACTOR: f64 = 4.0;
    const FALL_COUNT: f64 = 10.0;

    /// Takes the mean of `count` noise powers. A jump restarts the average.
    pub fn push(&mut self, power: f64, count: usize) {
        if !(power > 0.0 && power.is_finite()) {
            return;
        }
        let count = count as f64;
        let limit = 1.0 + Self::RISE_SIGMAS / count.sqrt();
        let jumped = power > self.power * limit
            || (count >= Self::FALL_COUNT && power * limit * Self::FALL_FACTOR < self.power);
        self.weight = if jumped { count } else { (self.weight + count).min(Self::MEMORY) };
        self.power += (power - self.power) * count / self.weight;
    }

    /// The power; 1 until there is an estimate.
    pub fn power(&self) -> f64 {
        if self.weight > 0.0 { self.power } else { 1.0 }
    }
}

/// The noise power that three successive prompts of one symbol show. The second difference removes
/// the signal even with some frequency error, and needs no correlator of its own.
pub fn curvature_power(prompts: &[Complex32]) -> f32 {
    (prompts[0] - prompts[1] * 2.0 + prompts[2]).norm_sqr() / 6.0
}

/// A mean of the signal-to-noise ratio that starts over when the level jumps. A plain mean lags a
/// sudden fade, and the discriminators' gain collapses with it.
#[derive(Clone, Copy, Debug, Default)]
pub struct SnrTracker {
    slow: f64,
    fast: f64,
    count: f64,
}

impl SnrTracker {
    /// The memories of the two means, in integrations.
    const SLOW: f64 = 100.0;
    const FAST: f64 = 5.0;
    /// A squared difference of this many times a level's variance is a jump.
    const JUMP: f64 = 50.0;
    /// After a jump in the fast mean, that counts as so many integrations.
    const RESTART_COUNT: f64 = 3.0;

    /// Takes one integration's power less the noise's, which has `noise_variance` without a signal.
    /// Returns whether the level has jumped.
    pub fn push(&mut self, snr: f64, noise_variance: f64) -> bool {
        let is_far = |level: f64, from: f64, averaged: f64| {
            (level - from).powi(2) * averaged
                > Self::JUMP * (noise_variance + level.max(from).max(0.0))
        };
        self.count = (self.count + 1.0).min(Self::SLOW);
        self.slow += (snr - self.slow) / self.count;
        self.fast += (snr - self.fast) / self.count.min(Self::FAST);
        if is_far(snr, self.slow, 1.0) {
            *self = Self { slow: snr, fast: snr, count: 1.0 };
        } else if is_far(self.fast, self.slow, 2.0 * Self::FAST - 1.0) {
            *self = Self { slow: self.fast, fast: self.fast, count: Self::RESTART_COUNT };
        } else {
            return false;
        }
        true
    }

    /// The standard deviation that noise alone gives the mean.
    pub fn noise_sigma(&self) -> f64 {
        self.count.max(1.0).sqrt().recip()
    }

    /// The mean, which noise can make negative.
    pub fn snr(&self) -> f64 {
        self.slow
    }
}

/// One integration's signal-to-noise ratio from the early and late taps a chip apart, given
/// |E + L|², whose noise has a power of 2: thesis (4.43) and (4.44).
pub fn early_plus_late_snr(power: f64) -> f64 {
    power - 2.0
}

/// The evidence, as a log likelihood ratio, that a prompt of this power holds a signal of `snr`
/// and not noise alone.
pub fn evidence(power: f64, snr: f64) -> f64 {
    power * snr / (1.0 + snr) - snr.ln_1p()
}

/// How much weaker these signals can be than sixteen, and still hold a vector loop together and show
/// that they do. It is 0 for fewer.
///
/// What faint signals tell grows with the square of their tracked power, which alone would give 5 dB for
/// ten times as many. A steadier loop loses less of them, and from 5 to 14 it is 9 dB.
pub fn crowd_gain_db(sats: impl Iterator<Item = Sat>) -> f64 {
    const USUAL_SIGNALS: f64 = 16.0;
    const DB_A_DECADE: f64 = 9.0;
    let signals: f64 = sats.map(|sat| sat.signal().tracked_share().powi(2)).sum();
    DB_A_DECADE * (signals / USUAL_SIGNALS).max(1.0).log10()
}

/// The same for signals whose replicas an IMU steers. They then have only the clock and the IMU's slow errors
/// to follow, and are limited by the time that they take to show that they are there.
pub const INERTIAL_GAIN_DB: f64 = 4.0;

/// Decides whether a signal is present, by Page's cumulative-sum test in both directions.
#[derive(Clone, Copy, Debug, Default)]
pub struct Detector {
    present: bool,
    against: f64,
}

impl Detector {
    /// The log likelihood ratio that overturns the decision: wrong about once in e¹² tries.
    const THRESHOLD: f64 = 12.0;

    /// Weighs more [`evidence`].
    pub fn push(&mut self, evidence: f64) {
        self.against = (self.against + if self.present { -evidence } else { evidence }).max(0.0);
        if self.against > Self::THRESHOLD {
            *self = Self { present: !self.present, against: 0.0 };
        }
    }

    /// Whether there is a signal. At first there is none.
    pub fn is_present(&self) -> bool {
        self.present
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand_chacha::ChaCha8Rng;

    use super::super::testing::noise;
    use super::*;

    #[test]
    fn the_level_is_unbiased_from_10_to_50_dbhz_and_follows_a_drop_at_once() {
        let mut rng = ChaCha8Rng::seed_from_u64(3);
        let mut tracker = SnrTracker::default();
        for snr in [2000.0, 20.0, 0.2f64] {
            let mut level = |_| {
                tracker.push((noise(&mut rng) + snr.sqrt()).norm_sqr() - 1.0, 1.0);
                tracker.snr()
            };
            let levels: Vec<_> = (0..20_000).map(&mut level).collect();
            assert!(levels[15] < 2.0 * snr + 2.0, "{} after a drop to {snr}", levels[15]);
            let mean = levels.iter().sum::<f64>() / levels.len() as f64;
            assert!((mean / snr - 1.0).abs() < 0.12, "{mean} for {snr}");
        }
    }

    #[test]
    fn the_detector_sees_17_dbhz_and_not_noise() {
        let mut rng = ChaCha8Rng::seed_from_u64(4);
        let mut detector = Detector::default();
        for snr in [0.0, 1.0, 0.0f64] {
            for bit in 0..5000 {
                detector.push(evidence((noise(&mut rng) + snr.sqrt()).norm_sqr(), 1.0));
                assert!(bit < 150 || detector.is_present() == (snr > 0.0));
            }
        }
    }

    #[test]
    fn the_floor_ignores_a_turning_signal_and_follows_a_jump() {
        let mut rng = ChaCha8Rng::seed_from_u64(5);
        let mut floor = NoiseFloor::default();
        for power in [1.0, 30.0f64] {
            for _ in 0..200 {
                let prompts: [Complex32; 20] = std::array::from_fn(|period| {
                    let sum = noise(&mut rng) * power.sqrt();
                    Complex32::new(sum.re as f32, sum.im as f32)
                        + Complex32::from_polar(10.0, 0.1 * period as f32)
                });
                floor.push(
                    f64::from(prompts.windows(3).map(curvature_power).sum::<f32>()) / 18.0,
                    18,
                );
            }
            assert!((floor.power() / power - 1.0).abs() < 0.07, "{floor:?}");
        }
    }
}
