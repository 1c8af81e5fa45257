//! How many samples make a millisecond.

use std::f32::consts::LN_2;
use std::ops::RangeInclusive;

use num_complex::Complex32;
use rustfft::FftPlanner;

use super::{FLOOR_BLOCKS, Transform, median_power};

/// Multiples of a period that are added up. The satellites' phases can cancel at any one of them.
const MULTIPLES: usize = 8;
/// A fraction of a period is one too if its other multiples stand out of the noise by this, and by
/// this share of what the period's own do.
const LEAST_EXCESS: f64 = 1.5;
const EXCESS_SHARE: f64 = 0.2;

/// The autocorrelation of samples. Every satellite adds to it at each whole millisecond, whatever
/// its code and the IF.
pub struct Repetition {
    /// The power at each lag, in units of the mean for noise.
    powers: Vec<f32>,
    /// Samples from one lag to the next.
    lag_samples: f64,
}

impl Repetition {
    /// From the samples' transform.
    pub fn new(transform: &Transform) -> Self {
        let mut lags = Vec::with_capacity(transform.bins.len());
        // Without its smooth part, the spectrum leaves no wide peak about lag 0.
        for block in transform.bins.chunks(transform.bins.len() / FLOOR_BLOCKS) {
            let mean = block.iter().map(Complex32::norm_sqr).sum::<f32>() / block.len() as f32;
            lags.extend(block.iter().map(|bin| Complex32::from(bin.norm_sqr() - mean)));
        }
        FftPlanner::new().plan_fft_inverse(lags.len()).process(&mut lags);
        lags.truncate(lags.len() / 2);
        let noise = (median_power(&lags) / LN_2).max(f32::MIN_POSITIVE);
        let lag_samples = (transform.samples() / transform.bins.len()) as f64;
        Self { powers: lags.iter().map(|lag| lag.norm_sqr() / noise).collect(), lag_samples }
    }

    /// How clearly the samples repeat after `period` of them, in standard deviations of noise.
    /// Its tail is long: the best of all periods scores about 9 on noise alone.
    pub fn score(&self, period: f64) -> f64 {
        let (count, sum) =
            self.multiples(period).fold((0.0, 0.0), |(n, sum), x| (n + 1.0, sum + x));
        f64::from((sum - count) / f32::max(count, 1.0).sqrt())
    }

    /// The period that scores best, in samples and to a fraction of one.
    pub fn best(&self, periods: RangeInclusive<f64>) -> Option<f64> {
        let longest = periods.end().min(self.powers.len() as f64 * self.lag_samples);
        let best_of = |first: f64, last: f64, step: f64| {
            let periods = (0..).map(|n| first + f64::from(n) * step).take_while(|&it| it <= last);
            let scored = periods.map(|period| (self.score(period), period));
            scored.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, period)| period)
        };
        let best = best_of(*periods.start(), longest, self.lag_samples / 4.0)?;
        // Two milliseconds repeat as well as one.
        let is_period = |&parts: &usize| {
            let between = (1..).zip(self.multiples(best / parts as f64));
            let powers: Vec<_> = between.filter(|(n, _)| n % parts != 0).map(|it| it.1).collect();
            let excess = powers.iter().sum::<f32>() / powers.len() as f32 - 1.0;
            let expected = self.score(best) / (MULTIPLES as f64).sqrt();
            periods.contains(&(best / parts as f64))
                && f64::from(excess) > (EXCESS_SHARE * expected).max(LEAST_EXCESS)
        };
        let period = best / (2..=MULTIPLES).rev().find(is_period).unwrap_or(1) as f64;
        best_of(period - self.lag_samples, period + self.lag_samples, 1.0 / 32.0)
    }

    fn multiples(&self, period: f64) -> impl Iterator<Item = f32> {
        let step = period / self.lag_samples;
        (1..=MULTIPLES).map_while(move |n| {
            let lag = n as f64 * step;
            let &[before, after] = self.powers.get(lag as usize..)?.first_chunk()?;
            Some(before + (after - before) * (lag - (lag as usize) as f64) as f32)
        })
    }
}
