//! Where in a spectrum there may be satellites.

use std::f32::consts::LN_2;

use num_complex::Complex32;
use rustfft::FftPlanner;

use super::{Transform, median_power};

/// A slice of the spectrum is at least this wide, which is most of a GPS signal's main lobe.
const SLICE_HZ: f64 = 1.5e6;
/// Slices overlap so that any carrier lies in the middle quarter of one.
const OVERLAP: usize = 4;
/// Lines nearer than this are taken for one sky.
const SAME_SKY_HZ: f64 = 3e3;
/// A line is a candidate from this many times the power of noise.
const LINE_POWER: f32 = 8.0;

/// The likeliest frequencies of carriers in the samples, the best first and at most `count`.
///
/// Squaring a signal removes its code and data, and leaves a line at twice its carrier. That
/// costs much of its strength, so these are candidates for a search to confirm.
pub fn carriers_hz(transform: &Transform, rate_hz: f64, count: usize) -> Vec<f64> {
    let (bins, total) = (&transform.bins, transform.bins.len());
    let bin_hz = rate_hz / transform.samples() as f64;
    let width = ((SLICE_HZ / bin_hz) as usize).clamp(64, total);
    // The square is twice as wide as the slice, but only its middle is read, so it may alias.
    let length = (width + width / OVERLAP).next_power_of_two();
    let mut planner = FftPlanner::new();
    let (inverse, forward) = (planner.plan_fft_inverse(length), planner.plan_fft_forward(length));
    let (mut slice, mut lines) = (vec![Complex32::ZERO; length], Vec::new());
    let reach = (width / OVERLAP) as i64;
    let inside_hz = SLICE_HZ / 8.0..rate_hz / 2.0 - SLICE_HZ / 8.0;
    let wrap = |index: i64, length: usize| index.rem_euclid(length as i64) as usize;
    for center in (0..total as i64).step_by(reach as usize) {
        slice.fill(Complex32::ZERO);
        for offset in -(width as i64) / 2..width as i64 / 2 {
            if transform.complex || (0..total as i64).contains(&(center + offset)) {
                slice[wrap(offset, length)] = bins[wrap(center + offset, total)] / total as f32;
            }
        }
        inverse.process(&mut slice);
        slice.iter_mut().for_each(|sample| *sample *= *sample);
        forward.process(&mut slice);
        slice.rotate_right(reach as usize);
        let place_hz = |index: i64| (center as f64 + index as f64 / 2.0) * bin_hz;
        // At the edge of a band the floor slopes, so it is taken piece by piece.
        let piece = (reach as usize).div_ceil(4).max(400);
        for (first, bins) in
            (-reach..).step_by(piece).zip(slice[..2 * reach as usize].chunks(piece))
        {
            let noise = (median_power(bins) / LN_2).max(f32::MIN_POSITIVE);
            let powers = (first..).zip(bins).map(|(index, bin)| (bin.norm_sqr() / noise, index));
            let strong =
                powers.filter(|line| line.0 > LINE_POWER).map(|line| (line.0, place_hz(line.1)));
            lines.extend(strong.filter(|line| transform.complex || inside_hz.contains(&line.1)));
        }
    }
    lines.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut carriers_hz: Vec<f64> = Vec::new();
    for (_, hz) in lines {
        let hz = if transform.complex && hz >= rate_hz / 2.0 { hz - rate_hz } else { hz };
        let is_new = carriers_hz.iter().all(|other_hz| (other_hz - hz).abs() > SAME_SKY_HZ);
        if is_new && carriers_hz.len() < count {
            carriers_hz.push(hz);
        }
    }
    carriers_hz
}
