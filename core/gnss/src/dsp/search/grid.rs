//! Three ways to fill the same grid of power over Doppler and code delay (thesis 3.2).

use std::f64::consts::PI;
use std::ops::Range;

use num_complex::Complex32;
use rustfft::FftDirection;

use super::Method;
use super::slice::{Shape, SliceKey, dot};
use crate::Sat;
use crate::codes::chips;
use crate::dsp::kernels::{Correlation, Spectrum, fft};
use crate::dsp::{History, Kernels, phasor};

/// Sums in one period that the parallel frequency search transforms: ±64 kHz.
const SUMS_PER_PERIOD: usize = 128;
/// Floats in a line of the cache.
const LINE_FLOATS: usize = 16;

/// The samples of a [`SliceKey`], in the form that the method needs.
pub(super) struct Slice {
    key: SliceKey,
    kernels: Kernels,
    form: Form,
}

/// To fold is to add up the repetitions of each coherent block, for each Doppler bin within a line. A whole line is the
/// same in every repetition, so it can wait.
enum Form {
    /// For parallel frequency search.
    Samples(Vec<Complex32>),
    /// For serial search.
    Folded(Vec<Complex32>),
    /// The transforms of the folded blocks, for parallel code search.
    Spectra(Vec<Spectrum>),
}

impl Slice {
    pub fn new(key: SliceKey, history: &History, method: Method, kernels: Kernels) -> Self {
        let samples = key.samples(history, kernels);
        let folded = |samples: Vec<_>| fold(key.shape, &samples, kernels);
        let form = match method {
            Method::ParallelFrequency => Form::Samples(samples),
            Method::Serial => Form::Folded(folded(samples)),
            Method::ParallelCode => {
                Form::Spectra(Spectrum::of_each(folded(samples), key.shape.code_samples))
            }
        };
        Self { key, kernels, form }
    }

    /// Calls `each` with every bin of `bins`, in any order, and its power at every delay.
    pub fn rows(&self, sat: Sat, bins: Range<i64>, each: &mut dyn FnMut(i64, &[f32])) {
        let code = code_spectrum(sat, self.key.shape.code_samples);
        match &self.form {
            Form::Spectra(spectra) => self.parallel_code(spectra, &code, bins, each),
            Form::Samples(samples) => {
                self.parallel_frequency(samples, &code_twice(code), bins, each)
            }
            Form::Folded(folded) => self.serial(folded, &code_twice(code), bins, each),
        }
    }

    /// Each bin with its whole lines from the centre, and its part of `all` folded blocks. Bins that
    /// share their blocks come together, so that those stay in the cache.
    fn folded<'a, T>(
        &self,
        all: &'a [T],
        bins: Range<i64>,
    ) -> impl Iterator<Item = (i64, i64, &'a [T])> {
        let per_line = self.key.shape.bins_per_line();
        let size = all.len() / per_line as usize;
        let firsts = bins.start..bins.end.min(bins.start + per_line);
        firsts.flat_map(move |first| (first..bins.end).step_by(per_line as usize)).map(move |bin| {
            let from_center = bin - self.key.center_bin();
            let blocks = &all[from_center.rem_euclid(per_line) as usize * size..][..size];
            (bin, from_center.div_euclid(per_line), blocks)
        })
    }

    /// One inverse transform tries every delay.
    fn parallel_code(
        &self,
        spectra: &[Spectrum],
        code: &[Complex32],
        bins: Range<i64>,
        each: &mut dyn FnMut(i64, &[f32]),
    ) {
        let mut correlation = Correlation::new(code, self.kernels);
        // A row that begins with a line of the cache is quicker to add to.
        let mut room = vec![0.0; code.len() + LINE_FLOATS];
        let start = room.as_ptr().align_offset(LINE_FLOATS * size_of::<f32>()).min(LINE_FLOATS);
        let row = &mut room[start..][..code.len()];
        for (bin, lines, blocks) in self.folded(spectra, bins) {
            row.fill(0.0);
            blocks.iter().for_each(|block| correlation.add_powers(block, lines, 0, row));
            each(bin, row);
        }
    }

    /// Every cell is a correlation of its own.
    fn serial(
        &self,
        folded: &[Complex32],
        code: &[f32],
        bins: Range<i64>,
        each: &mut dyn FnMut(i64, &[f32]),
    ) {
        let length = code.len() / 2;
        let mut row = vec![0.0; length];
        for (bin, lines, blocks) in self.folded(folded, bins) {
            row.fill(0.0);
            let turn = |n: i64| phasor((-lines * n) as f64 / length as f64);
            for block in blocks.chunks(length) {
                let wiped = (0..).zip(block).map(|(n, sample)| sample * turn(n));
                let (re, im): (Vec<_>, Vec<_>) = wiped.map(|value| (value.re, value.im)).unzip();
                self.kernels.vectorised(
                    #[inline(always)]
                    || {
                        for (delay, power) in row.iter_mut().enumerate() {
                            let code = &code[length - delay..][..length];
                            *power += dot(code, &re).powi(2) + dot(code, &im).powi(2);
                        }
                    },
                );
            }
            each(bin, &row);
        }
    }

    /// The code is wiped off at one delay, and one transform tries every Doppler. Padding it to
    /// twice the block's length halves the bins, and so the loss between them.
    fn parallel_frequency(
        &self,
        samples: &[Complex32],
        code: &[f32],
        bins: Range<i64>,
        each: &mut dyn FnMut(i64, &[f32]),
    ) {
        let length = code.len() / 2;
        let sums_per_code = (SUMS_PER_PERIOD * self.key.shape.code_periods).next_power_of_two();
        let (coherent, summed) = (self.key.shape.coherent_codes, length / sums_per_code);
        let size = 2 * coherent * sums_per_code;
        let forward = fft(size, FftDirection::Forward);
        let mut scratch = vec![Complex32::ZERO; forward.get_inplace_scratch_len()];
        let mut wiped = vec![Complex32::ZERO; size];
        let (re, im): (Vec<_>, Vec<_>) = samples.iter().map(|value| (value.re, value.im)).unzip();
        let mut grid = vec![0.0; (bins.end - bins.start) as usize * length];
        for (re, im) in re.chunks(coherent * length).zip(im.chunks(coherent * length)) {
            for delay in 0..length {
                let pieces = code[length - delay..][..length].chunks(summed).cycle();
                let samples = re.chunks(summed).zip(im.chunks(summed));
                wiped[size / 2..].fill(Complex32::ZERO);
                for (sum, ((re, im), code)) in wiped.iter_mut().zip(samples.zip(pieces)) {
                    *sum = Complex32::new(dot(code, re), dot(code, im));
                }
                forward.process_with_scratch(&mut wiped, &mut scratch);
                for (bin, row) in bins.clone().zip(grid.chunks_mut(length)) {
                    let place = (bin - self.key.center_bin()).rem_euclid(size as i64);
                    row[delay] += wiped[place as usize].norm_sqr();
                }
            }
        }
        bins.zip(grid.chunks(length)).for_each(|(bin, row)| each(bin, row));
    }
}

/// [`fold_bin`] for each bin within a line.
fn fold(shape: Shape, samples: &[Complex32], kernels: Kernels) -> Vec<Complex32> {
    let size = shape.blocks * shape.code_samples;
    let mut folded = vec![Complex32::ZERO; shape.bins_per_line() as usize * size];
    for (bin, folded) in (0..).zip(folded.chunks_mut(size)) {
        fold_bin(shape, bin, samples, folded, kernels);
    }
    folded
}

/// Wipes the Doppler of a bin within a line off, and adds up the repetitions of each block.
pub(super) fn fold_bin(
    shape: Shape,
    bin: i64,
    samples: &[Complex32],
    folded: &mut [Complex32],
    kernels: Kernels,
) {
    let (length, cycles) = (shape.code_samples, bin as f64 / shape.bins_per_line() as f64);
    let ramp = ramp(cycles / length as f64, length);
    let mut sums = vec![Complex32::ZERO; length];
    let blocks = samples.chunks(shape.coherent_codes * length);
    for (folded, block) in folded.chunks_mut(length).zip(blocks) {
        sums.fill(Complex32::ZERO);
        for (repetition, samples) in block.chunks(length).enumerate() {
            let turn = phasor(-cycles * repetition as f64);
            kernels.vectorised(
                #[inline(always)]
                || sums.iter_mut().zip(samples).for_each(|(sum, sample)| *sum += sample * turn),
            );
        }
        kernels.multiply_conjugate(&sums, &ramp, folded);
    }
}

/// `length` points of a turn by `cycles` from each to the next, beginning at 1.
fn ramp(cycles: f64, length: usize) -> Vec<Complex32> {
    const STRIDE: usize = 128;
    let first: [_; STRIDE] = std::array::from_fn(|n| phasor(cycles * n as f64));
    let mut points = Vec::with_capacity(length.next_multiple_of(STRIDE));
    for turn in (0..length).step_by(STRIDE).map(|n| phasor(cycles * n as f64)) {
        points.extend(first.iter().map(|point| point * turn));
    }
    points.truncate(length);
    points
}

/// The spectrum of the code's waveform, as far as the slice's rate reaches.
pub(super) fn code_spectrum(sat: Sat, samples: usize) -> Vec<Complex32> {
    let mut lines: Vec<_> =
        chips(sat).iter().map(|&chip| Complex32::from(f32::from(chip))).collect();
    let (count, length) = (lines.len() as i64, samples as i64);
    fft(lines.len(), FftDirection::Forward).process(&mut lines);
    let subchips = sat.signal().modulation.subchips();
    let delays = ramp(-0.5 / (lines.len() * subchips.len()) as f64, samples / 2 + 1);
    let line = |index: i64| {
        let harmonic = if index < length / 2 { index } else { index - length };
        // A subchip is a box that begins at its own time, so its middle is half its length later.
        let x = harmonic as f64 / (count * subchips.len() as i64) as f64;
        let delay = delays[harmonic.unsigned_abs() as usize];
        let delay = if harmonic < 0 { delay.conj() } else { delay };
        let height = if harmonic == 0 { 1.0 } else { -delay.im / (PI * x) as f32 };
        let later = |sum: Complex32, &sign: &i8| sum * delay * delay + f32::from(sign);
        let chip = subchips.iter().rev().fold(Complex32::ZERO, later) * delay * height;
        lines[harmonic.rem_euclid(count) as usize] * chip / (count as usize * subchips.len()) as f32
    };
    (0..length).map(line).collect()
}

/// Two repetitions of the waveform that has this spectrum.
fn code_twice(mut spectrum: Vec<Complex32>) -> Vec<f32> {
    fft(spectrum.len(), FftDirection::Inverse).process(&mut spectrum);
    spectrum.iter().chain(&spectrum).map(|value| value.re).collect()
}
