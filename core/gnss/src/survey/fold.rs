//! Samples added up by their phase in the code period.

use std::f64::consts::TAU;

use num_complex::Complex32;

use super::samples;
use crate::Sat;
use crate::codes::chips;

/// A carrier and a code period, in turns for each sample.
pub(super) struct Fold {
    pub cycles: f64,
    pub periods: f64,
}

impl Fold {
    /// Removes the carrier from a block that starts at sample `first`, and adds it up into `bins`,
    /// which is a power of two.
    pub fn apply(&self, first: u64, values: &[f32], complex: bool, bins: usize) -> Vec<Complex32> {
        let fixed = |periods: f64| (periods.fract() * 2f64.powi(64)) as u64;
        let (mut phase, step) = (fixed(first as f64 * self.periods), fixed(self.periods));
        let turn = |n: usize| Complex32::cis((TAU * (-self.cycles * n as f64).fract()) as f32);
        let turns: [Complex32; 256] = std::array::from_fn(turn);
        let (mut folded, shift) = (vec![Complex32::ZERO; bins], 64 - bins.ilog2());
        for (index, run) in values.chunks(turns.len() << usize::from(complex)).enumerate() {
            let start = turn(index * turns.len());
            for (sample, turn) in samples(run, complex).zip(&turns) {
                folded[(phase >> shift) as usize] += sample * start * turn;
                phase = phase.wrapping_add(step);
            }
        }
        folded
    }
}

/// One period of a satellite's code, in `bins`.
pub(super) fn code(sat: Sat, bins: usize) -> Vec<Complex32> {
    let (chips, subchips) = (chips(sat), sat.signal().modulation.subchips());
    let at = |bin: usize| {
        let part = (2 * bin + 1) * chips.len() * subchips.len() / (2 * bins);
        f32::from(chips[part / subchips.len()] * subchips[part % subchips.len()]).into()
    };
    (0..bins).map(at).collect()
}
