//! The spectrum of a stream, for people to look at.

use num_complex::Complex32;
use rustfft::FftPlanner;

use super::{Stream, Values};
use crate::dsp::window::{hann, median};

/// The most transforms that are averaged.
const AVERAGES: usize = 128;

/// Fills `power_db` with the spectrum relative to its median, in rising radio frequency. Returns
/// the frequency of the first bin and the step.
pub fn spectrum(stream: &Stream, values: Values, power_db: &mut [f32]) -> (f64, f64) {
    let bins = power_db.len();
    let mut floats = vec![0.0; values.len().min(2 * bins * AVERAGES)];
    values.copy_to(&mut floats);
    let largest = floats.iter().fold(f32::MIN_POSITIVE, |largest, x| largest.max(x.abs()));
    let sign = if stream.inverted { -1.0 } else { 1.0 };
    let mut samples: Vec<_> = match stream.complex {
        true => floats.chunks_exact(2).map(|x| Complex32::new(x[0], sign * x[1])).collect(),
        false => floats.iter().map(|&x| Complex32::from(x)).collect(),
    };

    let length = if stream.complex { bins } else { 2 * bins };
    let (fft, window) = (FftPlanner::new().plan_fft_forward(length), hann(length));
    let step_hz = stream.rate_hz / length as f64;
    let first_bin = ((stream.zone_hz().start() - stream.zero_hz()) / step_hz).round();
    let shift = first_bin.rem_euclid(length as f64) as usize;
    let mut power = vec![1e-20; bins];
    for frame in samples.chunks_exact_mut(length) {
        frame.iter_mut().zip(&window).for_each(|(x, window)| *x = *x / largest * window);
        fft.process(frame);
        frame.rotate_left(shift);
        power.iter_mut().zip(&*frame).for_each(|(sum, bin)| *sum += bin.norm_sqr());
    }
    let middle = median(&mut power.clone());
    power_db.iter_mut().zip(power).for_each(|(db, power)| *db = 10.0 * (power / middle).log10());
    (stream.zero_hz() + first_bin * step_hz, step_hz)
}
