//! Finds where a secondary code begins.
//!
//! The product of each code's prompt with the one before is compared with the secondary code's changes
//! of sign. That needs no phase lock, only a frequency error well under a quarter of the code's rate.

use num_complex::Complex32;

use super::edges::Edge;
use crate::Sat;
use crate::codes::secondary_chips;

/// The best place must lead the next by this many standard deviations of the products' sum. A strong
/// signal counts as noise in that, so it too must be seen for long enough to rule out a chance match.
const LEAD_SIGMAS: f32 = 4.0;
/// Places are compared once in this many periods.
const VERDICT_PERIODS: usize = 20;
/// Scores that are passed over together, in a few vectors, if none of them matters.
const GLANCE: usize = 32;
/// Evidence of this many periods is dropped, in case the code has moved.
const MOST_PERIODS: usize = 6000;
/// An [`Edge::contrast`] is 1 plus this times the signal-to-noise ratio of a period.
const CONTRAST_GAIN: f32 = 5.0;

/// Scores every place at which the secondary code may have been at the join.
#[derive(Clone, Debug)]
pub struct SecondaryFinder {
    code_periods: usize,
    /// Each chip times the one before, twice over; 0 where a data bit may change too.
    changes: Vec<f32>,
    scores: Vec<f32>,
    squares: f32,
    /// Periods since the join, and since the scores were zero.
    seen: usize,
    summed: usize,
    /// The sum of the code that is arriving, and that of the last.
    sum: Complex32,
    last: Complex32,
}

impl SecondaryFinder {
    /// For a channel that begins at a start of the ranging code; `None` without a secondary code.
    pub fn new(sat: Sat) -> Option<Self> {
        let (chips, signal) = (secondary_chips(sat), sat.signal());
        let before = [*chips.last()?].into_iter().chain(chips.iter().copied());
        let mut changes: Vec<_> = chips.iter().zip(before).map(|(a, b)| f32::from(a * b)).collect();
        if signal.pilot.is_none() {
            changes[0] = 0.0;
        }
        Some(Self {
            code_periods: signal.code_periods,
            changes: changes.repeat(2),
            scores: vec![0.0; chips.len()],
            squares: 0.0,
            seen: 0,
            summed: 0,
            sum: Complex32::ZERO,
            last: Complex32::ZERO,
        })
    }

    /// Takes the prompts of the next periods. Once it finds an edge it starts over.
    pub fn push(&mut self, prompts: &[Complex32]) -> Option<Edge> {
        let mut edge = None;
        for prompt in prompts {
            self.sum += prompt;
            (self.seen, self.summed) = (self.seen + 1, self.summed + 1);
            if self.seen.is_multiple_of(self.code_periods) {
                self.score();
            }
            if self.seen.is_multiple_of(VERDICT_PERIODS) {
                edge = self.clear_edge();
                if edge.is_some() || self.summed >= MOST_PERIODS {
                    self.scores.fill(0.0);
                    (self.squares, self.summed) = (0.0, 0);
                }
            }
        }
        edge
    }

    fn score(&mut self) {
        let sum = std::mem::take(&mut self.sum);
        let product = (sum * std::mem::replace(&mut self.last, sum).conj()).re;
        let chip = (self.seen / self.code_periods - 1) % self.scores.len();
        let changes = &self.changes[chip..];
        self.scores.iter_mut().zip(changes).for_each(|(score, change)| *score += product * change);
        self.squares += product * product;
    }

    fn clear_edge(&self) -> Option<Edge> {
        let (mut first_chip, mut best, mut second) = (0, f32::MIN, f32::MIN);
        for (start, scores) in (0..).step_by(GLANCE).zip(self.scores.chunks(GLANCE)) {
            if !scores.iter().fold(false, |any, &score| any | (score > second)) {
                continue;
            }
            for (chip, &score) in (start..).zip(scores) {
                if score > best {
                    (first_chip, best, second) = (chip, score, best);
                } else if score > second {
                    second = score;
                }
            }
        }
        let chips = self.scores.len();
        (best - second > LEAD_SIGMAS * self.squares.sqrt()).then(|| Edge {
            period: (chips - first_chip) % chips * self.code_periods,
            contrast: 1.0 + CONTRAST_GAIN * best / (self.summed * self.code_periods) as f32,
        })
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::super::testing::noise;
    use super::*;
    use crate::signal::{BEIDOU_B1C, BEIDOU_B1I, GALILEO_E1};

    /// The edges found in four seconds with 5 Hz of frequency error, and the true one.
    fn found(seed: u64, snr: f64) -> (Vec<usize>, usize) {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let signal = [&GALILEO_E1, &BEIDOU_B1C, &BEIDOU_B1I][seed as usize % 3];
        let sat = signal.sat(rng.random_range(6..=36), 0);
        let edge = rng.random_range(0..secondary_chips(sat).len()) * signal.code_periods;
        let mut bit = 1;
        let mut prompt = |period: i64| {
            let since = period - edge as i64;
            if signal.pilot.is_none() && since % 20 == 0 && rng.random() {
                bit = -bit;
            }
            let size = f64::from(bit * sat.secondary_sign(since)) * snr.sqrt();
            let sum = Complex64::from_polar(size, 0.031 * period as f64) + noise(&mut rng);
            Complex32::new(sum.re as f32, sum.im as f32)
        };
        let prompts: Vec<_> = (0..4000).map(&mut prompt).collect();
        let mut finder = SecondaryFinder::new(sat).unwrap();
        let chunks = prompts.chunks([2, 17, 20][seed as usize / 3 % 3]);
        (chunks.filter_map(|chunk| Some(finder.push(chunk)?.period)).collect(), edge)
    }

    #[test]
    fn secondary_codes_are_found_and_never_wrong_from_28_to_50_dbhz() {
        for seed in 0..90 {
            let (found, edge) = found(seed, [0.63, 4.0, 100.0][seed as usize / 9 % 3]);
            assert!(!found.is_empty() && found.iter().all(|&at| at == edge), "{seed}: {found:?}");
        }
    }

    #[test]
    fn noise_has_no_secondary_code() {
        assert!((0..60).all(|seed| found(seed, 0.0).0.is_empty()));
    }
}
