//! Bit synchronisation for weak signals, from the energy of whole symbols.
//!
//! That needs a sixth of the time that [steps](super::edges) do at 20 dB-Hz, but a frequency that is good
//! to a quarter of the symbol rate.

use num_complex::Complex32;

use crate::signal::MAX_PERIODS;

/// The log likelihood ratio by which an edge must lead every other place.
const LEAD: f64 = 15.0;
/// Fewer symbols than this give too poor an estimate of the strength.
const MIN_SYMBOLS: f64 = 15.0;
/// Evidence is dropped after this many, in case the edges have moved.
const MAX_SYMBOLS: f64 = 1500.0;

/// The symbols as one possible edge would cut them.
#[derive(Clone, Copy, Debug, Default)]
struct Cut {
    /// The energy of those that have ended, beyond that of their noise.
    excess: f64,
    /// The one that has begun.
    sum: Complex32,
    periods: usize,
}

impl Cut {
    fn total_excess(&self) -> f64 {
        let own = f64::from(self.sum.norm_sqr()) / self.periods as f64 - 1.0;
        self.excess + if self.periods > 0 { own } else { 0.0 }
    }
}

/// The maximum-likelihood search for the edge, stopped as soon as it is sure.
#[derive(Clone, Debug)]
pub struct WeakEdgeFinder {
    symbol_periods: usize,
    cuts: [Cut; MAX_PERIODS],
    /// Periods in all, and since the evidence was last dropped.
    seen: usize,
    summed: usize,
}

impl WeakEdgeFinder {
    /// For symbols of this many periods, from 2 to 20.
    pub fn new(symbol_periods: usize) -> Self {
        Self { symbol_periods, cuts: Default::default(), seen: 0, summed: 0 }
    }

    /// Takes the prompts of the next periods. Gives the period at which a symbol begins, modulo the
    /// symbol's length, if that is beyond doubt.
    pub fn push(&mut self, prompts: &[Complex32]) -> Option<usize> {
        let cuts = &mut self.cuts[..self.symbol_periods];
        // With each push at its own scale, no burst and no return of a strong signal outweighs the rest.
        let power = prompts.iter().map(|it| it.norm_sqr()).sum::<f32>() / prompts.len() as f32;
        let scale = if power.is_normal() { power.sqrt().recip() } else { 0.0 };
        for prompt in prompts {
            let ended = &mut cuts[self.seen % self.symbol_periods];
            *ended = Cut { excess: ended.total_excess(), ..Cut::default() };
            for cut in &mut *cuts {
                cut.sum += prompt * scale;
                cut.periods += 1;
            }
            self.seen += 1;
        }
        self.summed += prompts.len();

        let symbols = self.summed as f64 / self.symbol_periods as f64;
        let excesses = cuts.iter().map(Cut::total_excess).enumerate();
        let (edge, best) = excesses.clone().max_by(|a, b| a.1.total_cmp(&b.1))?;
        let second = excesses.filter(|it| it.0 != edge).map(|it| it.1).fold(f64::MIN, f64::max);
        let snr = (best / symbols).max(0.0);
        if symbols >= MAX_SYMBOLS {
            (self.cuts, self.summed) = Default::default();
        }
        (symbols >= MIN_SYMBOLS && (best - second) * snr / (1.0 + snr) > LEAD).then_some(edge)
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::super::testing::noise;
    use super::*;

    /// The first edge found in 20 s of random bits with 5 Hz of frequency error, and after how many.
    fn found(seed: u64, edge: usize, cn0_dbhz: f64) -> Option<(usize, usize)> {
        let (mut rng, mut finder) = (ChaCha8Rng::seed_from_u64(seed), WeakEdgeFinder::new(20));
        let mut amplitude = (10_f64.powf(cn0_dbhz / 10.0) * 1e-3).sqrt();
        (0..1000).find_map(|bit| {
            let prompts: [_; 20] = std::array::from_fn(|period| {
                if period == edge && rng.random() {
                    amplitude = -amplitude;
                }
                let turn = std::f64::consts::TAU * 5e-3 * (20 * bit + period) as f64;
                let prompt = Complex64::from_polar(amplitude, turn) + noise(&mut rng);
                Complex32::new(prompt.re as f32, prompt.im as f32)
            });
            Some((finder.push(&prompts)?, bit))
        })
    }

    #[test]
    fn the_edge_is_found_at_20_dbhz_in_seconds_and_never_in_noise() {
        let mut bits = 0;
        for seed in 0..40 {
            let (edge, after) = found(seed, seed as usize % 20, 20.0).unwrap();
            assert_eq!(edge, seed as usize % 20);
            bits += after;
        }
        assert!(bits / 40 < 250, "{} bits", bits / 40);
        assert!((0..10).all(|seed| found(seed, 3, -30.0).is_none()));
    }
}
