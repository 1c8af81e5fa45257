//! Windows and low-pass filters.

use std::f64::consts::{PI, TAU};

/// A low-pass impulse response that is 1 at `x` = 0 and crosses zero at every other whole `x`.
///
/// It ends at ±`reach`, under a Kaiser window: a `beta` of 3.5 puts the stop band 40 dB down, and
/// 5 puts it 54 dB down.
pub(super) fn low_pass(x: f64, reach: f64, beta: f64) -> f64 {
    if x.abs() >= reach {
        return 0.0;
    }
    let sinc = if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) };
    sinc * bessel_i0(beta * (1.0 - (x / reach).powi(2)).sqrt()) / bessel_i0(beta)
}

/// The modified Bessel function of order 0, by its power series.
fn bessel_i0(x: f64) -> f64 {
    let add_term = |(sum, term): (f64, f64), k: u32| {
        let term = term * (x / f64::from(2 * k)).powi(2);
        (sum + term, term)
    };
    (1..16).fold((1.0, 1.0), add_term).0
}

/// A Hann window, whose copies add up to 1 when they overlap by half.
pub(super) fn hann(length: usize) -> Vec<f32> {
    (0..length).map(|n| (0.5 - 0.5 * (TAU * n as f64 / length as f64).cos()) as f32).collect()
}

/// The middle value, which reorders `values`.
pub(super) fn median(values: &mut [f32]) -> f32 {
    *values.select_nth_unstable_by(values.len() / 2, f32::total_cmp).1
}
