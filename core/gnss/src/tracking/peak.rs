//! The shape of the correlation peak, which a front end's filter rounds.

use std::f64::consts::{PI, TAU};

use nalgebra::DMatrix;
use num_complex::Complex32;

use crate::signal::{MAX_PERIODS, Modulation};

/// How far from the prompt a further tap may lie.
pub const MAX_TAP_CHIPS: f32 = 2.0;
const LONGEST_QUIET_CHIPS: usize = 2046;

lockloom_plain::plain! {
    /// The sums of a further correlator tap, one for each period of an integration.
    pub struct TapSums {
        /// How far its replica is delayed from the prompt's; negative for an early one.
        pub delay_chips: f32,
        /// The sums, scaled as the prompt's are.
        pub sums: [Complex32; MAX_PERIODS],
    }
}

/// What a pair of early and late taps sees of the peak, relative to its top.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Taps {
    /// The distance between the two.
    pub spacing_chips: f64,
    /// How fast the peak falls where they sit, per chip; 1 for the ideal triangle.
    pub slope: f64,
    /// The correlation between their noises.
    pub noise_correlation: f64,
}

impl Taps {
    /// For a BPSK signal that has passed a filter whose two-sided width is `bandwidth` chip rates.
    pub fn new(spacing_chips: f64, bandwidth: f64) -> Self {
        Self::of(Modulation::Bpsk, spacing_chips, bandwidth)
    }

    /// The same for any modulation.
    pub fn of(modulation: Modulation, spacing_chips: f64, bandwidth: f64) -> Self {
        const STEPS: usize = 400;
        let step = bandwidth.clamp(1.0, 40.0) / 2.0 / STEPS as f64;
        let (mut top, mut fall, mut apart) = (0.0, 0.0, 0.0);
        for frequency in (0..STEPS).map(|index| (index as f64 + 0.5) * step) {
            let density = modulation.density(frequency);
            let (sin, cos) = (PI * frequency * spacing_chips).sin_cos();
            top += density;
            fall += density * TAU * frequency * sin;
            apart += density * (2.0 * cos * cos - 1.0);
        }
        Self { spacing_chips, slope: fall / top, noise_correlation: apart / top }
    }
}

/// The height of the peak at a distance from its top, relative to that, for a BPSK signal of
/// `bandwidth` chip rates. It is also the correlation between the noises of two taps that far apart.
pub fn height(distance_chips: f64, bandwidth: f64) -> f64 {
    Taps::new(distance_chips, bandwidth).noise_correlation
}

/// Makes the noise of taps at `delays_chips` from as many independent noises of the same power: a
/// square root of their covariance, given the `height` of the peak at any distance.
pub fn noise_mixer(delays_chips: &[f64], height: impl Fn(f64) -> f64) -> DMatrix<f64> {
    let count = delays_chips.len();
    let covariance =
        DMatrix::from_fn(count, count, |a, b| height(delays_chips[a] - delays_chips[b]));
    square_root(covariance)
}

/// The symmetric square root of a covariance. Taps closer than the bandwidth resolves make that
/// singular, and rounding then leaves eigenvalues below zero, which count as zero.
pub fn square_root(covariance: DMatrix<f64>) -> DMatrix<f64> {
    let mut eigen = covariance.symmetric_eigen();
    eigen.eigenvalues.apply(|value| *value = value.max(0.0).sqrt());
    eigen.recompose()
}

/// The spacing below which a signal of `bandwidth` chip rates gains no more accuracy.
pub fn narrowest_spacing_chips(bandwidth: f64) -> f64 {
    bandwidth.recip().clamp(0.1, 1.0)
}

/// A delay for a noise tap: one where, a chip either way too, the code's autocorrelation is at
/// its smallest. At other delays a Gold code's sidelobes leak signal into the noise estimate.
pub fn quiet_offset_chips(code: &[i8]) -> usize {
    let is_quiet = |offset: usize| {
        let shifted = code.iter().cycle().skip(offset);
        code.iter().zip(shifted).map(|(a, b)| i32::from(a * b)).sum::<i32>().abs() <= 1
    };
    // A longer code is correlated a piece at a time, and no delay is quiet for every piece.
    let (start, end) =
        (code.len() / 4, if code.len() > LONGEST_QUIET_CHIPS { 0 } else { code.len() });
    (start..end).find(|&offset| (offset - 1..=offset + 1).all(is_quiet)).unwrap_or(start)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wide_filter_leaves_the_triangle() {
        for spacing in [0.25, 0.5, 1.0] {
            let taps = Taps::new(spacing, 40.0);
            assert!((taps.slope - 1.0).abs() < 0.07, "{taps:?}");
            assert!((taps.noise_correlation - (1.0 - spacing)).abs() < 0.01, "{taps:?}");
        }
    }

    #[test]
    fn a_subcarrier_makes_the_peak_three_times_as_steep_and_gives_it_sides() {
        let height = |chips| Taps::of(Modulation::Boc11, chips, 40.0).noise_correlation;
        assert!((Taps::of(Modulation::Boc11, 0.4, 40.0).slope - 3.0).abs() < 0.2);
        assert!(height(1.0 / 3.0).abs() < 0.02 && (height(0.5) + 0.5).abs() < 0.02);
    }

    #[test]
    fn a_narrow_filter_flattens_the_top() {
        assert!(Taps::new(0.1, 2.0).slope < 0.3);
    }
}
