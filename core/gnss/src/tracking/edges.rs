//! Bit synchronisation: finds the period at which symbols begin.

use num_complex::Complex32;

use crate::signal::MAX_PERIODS;

/// Periods on either side of a possible edge, unless half a symbol is fewer. It is short enough to
/// bear 50 Hz of frequency error.
const MOST_REACH: usize = 5;
/// Fewer symbols than this give too poor an estimate of the noise.
const MIN_SYMBOLS: usize = 6;
/// Evidence older than this many symbols is dropped, in case the edges have moved.
const MAX_SYMBOLS: usize = 300;
/// An edge must lead the next best place by the noise energy of this many symbols, and by that of
/// so many times the square root of their number.
const LEAD_SYMBOLS: f32 = 15.0;
const LEAD_SIGMAS: f32 = 3.0;
/// A true edge has 1.56 times the signal of its neighbours or more; a fade or a beat has no peak.
const LEAST_SHARPNESS: f32 = 1.25;

/// Adds up, for each possible edge, the energy of the steps in the prompt there.
#[derive(Clone, Debug)]
pub struct EdgeFinder {
    symbol_periods: usize,
    /// The last prompts: as many as lie on both sides of an edge.
    recent: [Complex32; 2 * MOST_REACH],
    seen: usize,
    energy: [f32; MAX_PERIODS],
    summed: usize,
    /// The energy of the first step that was summed.
    first: f32,
}

/// An edge that is beyond doubt.
#[derive(Clone, Copy, Debug)]
pub struct Edge {
    /// The period at which a symbol begins, modulo the symbol's length.
    pub period: usize,
    /// The energy of the steps there, over that of the noise.
    pub contrast: f32,
}

impl EdgeFinder {
    /// For symbols of this many periods, from 2 to 20.
    pub fn new(symbol_periods: usize) -> Self {
        let recent = [Complex32::ZERO; 2 * MOST_REACH];
        Self { symbol_periods, recent, seen: 0, energy: [0.0; MAX_PERIODS], summed: 0, first: 0.0 }
    }

    /// Takes the prompts of the next periods. Once it finds an edge it starts over.
    pub fn push(&mut self, prompts: &[Complex32]) -> Option<Edge> {
        let reach = MOST_REACH.min(self.symbol_periods / 2);
        let recent = &mut self.recent[..2 * reach];
        let mut window = [Complex32::ZERO; 2 * MOST_REACH + MAX_PERIODS];
        window[..2 * reach].copy_from_slice(recent);
        window[2 * reach..][..prompts.len()].copy_from_slice(prompts);
        let (before, after) = recent.split_at(reach);
        let mut step = after.iter().sum::<Complex32>() - before.iter().sum::<Complex32>();
        let mut place = (self.seen + self.symbol_periods + 1 - reach) % self.symbol_periods;
        for index in 0..prompts.len() {
            step += window[index + 2 * reach] - window[index + reach] * 2.0 + window[index];
            self.seen += 1;
            if self.seen >= 2 * reach {
                if self.summed == 0 {
                    self.first = step.norm_sqr();
                }
                self.energy[place] += step.norm_sqr();
                self.summed += 1;
            }
            place = if place + 1 == self.symbol_periods { 0 } else { place + 1 };
        }
        recent.copy_from_slice(&window[prompts.len()..][..2 * reach]);

        let symbols = self.summed / self.symbol_periods;
        // An edge that the sums begin or end in the middle of has its peak in the wrong place.
        let cut = self.first + step.norm_sqr();
        let edge = (symbols >= MIN_SYMBOLS).then(|| self.clear_edge(symbols, cut)).flatten();
        if edge.is_some() || symbols >= MAX_SYMBOLS {
            (self.energy, self.summed) = ([0.0; MAX_PERIODS], 0);
        }
        edge
    }

    fn clear_edge(&self, symbols: usize, cut: f32) -> Option<Edge> {
        let energy = &self.energy[..self.symbol_periods];
        let (period, &best) = energy.iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1))?;
        let others = energy.iter().enumerate().filter(|(place, _)| *place != period);
        let second = others.map(|(_, &energy)| energy).fold(0.0, f32::max);
        // Half a symbol from the edge there are no steps, only noise.
        let quiet = energy[(period + energy.len() / 2) % energy.len()];
        let symbols = symbols as f32;
        let beats_noise =
            best - second > cut + quiet / symbols * (LEAD_SYMBOLS + LEAD_SIGMAS * symbols.sqrt());
        let is_sharp = best - quiet > LEAST_SHARPNESS * (second - quiet);
        (beats_noise && is_sharp).then_some(Edge { period, contrast: best / quiet })
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::super::testing::noise;
    use super::*;

    /// The edges found in three seconds of random symbols with 30 Hz of frequency error.
    fn found(seed: u64, symbol_periods: usize, edge: usize, snr: f64) -> Vec<usize> {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut sign = 1.0;
        let mut prompt = |period: usize| {
            if period % symbol_periods == edge && rng.random() {
                sign = -sign;
            }
            let sum =
                Complex64::from_polar(sign * snr.sqrt(), 0.19 * period as f64) + noise(&mut rng);
            Complex32::new(sum.re as f32, sum.im as f32)
        };
        let prompts: Vec<_> = (0..3000).map(&mut prompt).collect();
        let mut finder = EdgeFinder::new(symbol_periods);
        prompts
            .chunks([2, 17, 20][seed as usize / 7 % 3])
            .filter_map(|chunk| finder.push(chunk))
            .map(|edge| edge.period)
            .collect()
    }

    #[test]
    fn edges_are_found_and_never_wrong_from_30_to_50_dbhz() {
        for seed in 0..120 {
            let symbol_periods = [20, 10][seed % 2];
            let (edge, snr) = (seed / 2 % symbol_periods, [1.0, 4.0, 100.0][seed % 3]);
            let found = found(seed as u64, symbol_periods, edge, snr);
            assert!(!found.is_empty() && found.iter().all(|&at| at == edge), "{seed}: {found:?}");
        }
    }

    #[test]
    fn symbols_of_4_ms_have_their_edges_found_too() {
        for seed in 0..20 {
            let found = found(seed as u64, 4, seed % 4, 10.0);
            assert!(!found.is_empty() && found.iter().all(|&at| at == seed % 4), "{found:?}");
        }
    }

    #[test]
    fn noise_has_no_edges() {
        assert!((0..100).all(|seed| found(seed, 20, 0, 0.0).is_empty()));
    }
}
