//! The noise of further taps, given that of early, prompt and late.

use lockloom_gnss::tracking::peak::{TapSums, square_root};
use nalgebra::DMatrix;
use num_complex::Complex32;

use super::Taps;
use super::peak::Peak;
use crate::random::Random;

/// Taps that a narrow filter cannot tell apart make their covariance singular to within this.
const SINGULAR: f64 = 1e-9;

pub(super) struct FurtherNoise {
    random: Random,
    /// The spacing that `mixer` is for.
    spacing_chips: f64,
    /// A row for each tap, which weights the noise of early, prompt and late and then fresh noises.
    mixer: DMatrix<f32>,
}

impl FurtherNoise {
    pub fn new(random: Random) -> Self {
        Self { random, spacing_chips: 0.0, mixer: DMatrix::zeros(0, 0) }
    }

    /// Fills `further` with noise. `usual` holds noise alone so far.
    pub fn draw(&mut self, peak: &Peak, spacing_chips: f64, usual: &Taps, further: &mut [TapSums]) {
        if further.is_empty() {
            return;
        }
        if (self.spacing_chips, self.mixer.nrows()) != (spacing_chips, further.len()) {
            (self.spacing_chips, self.mixer) = (spacing_chips, mixer(peak, spacing_chips, further));
        }
        further.iter_mut().for_each(|tap| tap.sums.fill(Complex32::ZERO));
        for period in 0..usual.signal[1].len() {
            for (source, weights) in self.mixer.column_iter().enumerate() {
                let noise = usual
                    .signal
                    .get(source)
                    .map_or_else(|| self.random.complex(), |tap| tap[period]);
                further
                    .iter_mut()
                    .zip(weights.iter())
                    .for_each(|(tap, weight)| tap.sums[period] += noise * weight);
            }
        }
    }
}

/// The conditional mean and the root of the conditional covariance, side by side.
fn mixer(peak: &Peak, spacing_chips: f64, further: &[TapSums]) -> DMatrix<f32> {
    let usual = [-0.5, 0.0, 0.5].map(|tap| tap * spacing_chips);
    let own: Vec<f64> = further.iter().map(|tap| tap.delay_chips.into()).collect();
    let covariance = |rows: &[f64], columns: &[f64]| {
        DMatrix::from_fn(rows.len(), columns.len(), |row, column| {
            peak.at(rows[row] - columns[column]) / peak.at(0.0)
        })
    };
    let across = covariance(&own, &usual);
    let inverse = covariance(&usual, &usual)
        .pseudo_inverse(SINGULAR)
        .unwrap_or_else(|_| DMatrix::zeros(3, 3));
    let mean = &across * inverse;
    let root = square_root(covariance(&own, &own) - &mean * across.transpose());
    DMatrix::from_fn(own.len(), usual.len() + own.len(), |row, column| {
        match column.checked_sub(usual.len()) {
            None => mean[(row, column)] as f32,
            Some(fresh) => root[(row, fresh)] as f32,
        }
    })
}
