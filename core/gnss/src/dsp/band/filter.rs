//! The band-pass filter that lowers the rate.
//!
//! Its taps are moved up to the band, so nothing is mixed: dropping samples leaves the band at an
//! alias of its frequency, which the correlators' carriers take for free. The taps are centred on
//! the output's own instant, so there is no delay to account for.

use std::ops::{Range, RangeInclusive};

use num_complex::Complex64;

use super::input::{Input, Values, finite};
use super::level::Correction;
use super::plan::{Plan, Stream};
use crate::dsp::kernels::{ByteFilter, BytePlanes, FILTER_GROUP, Pair, Scaling, Tap};
use crate::dsp::window::low_pass;
use crate::dsp::{Iq, Kernels};

/// The most outputs that are made at a time, which keeps the work in the first-level cache.
pub(super) const CHUNK: usize = 1024;
/// Output samples that the filter reaches on either side.
const REACH: usize = 4;
/// The distance from one plane of the input to the next.
const PLANE: usize = CHUNK + 2 * REACH;
/// What the sizes of the weights add up to, so that no sum of 16-bit values overflows.
const TOTAL_WEIGHT: f64 = 30_000.0;
/// What the largest weight may be where there is a kernel for bytes. Rounding to that leaves errors 50 dB down,
/// below the filter's own stopband.
const BYTE_WEIGHTS: RangeInclusive<u8> = 96..=127;
/// Adding this leaves an `f32`'s nearest whole number in its low bits.
const ROUNDER: f32 = (3 << 22) as f32;

/// Filtered samples, as real and imaginary parts.
pub(super) type Parts<'a> = [&'a mut [f32]; 2];

/// Memory that the filter reuses.
#[derive(Default)]
pub(super) struct Scratch {
    seam: Vec<f32>,
    words: Vec<i16>,
    /// Plane p holds value p of each half of each stride, so that neighbouring outputs read
    /// neighbours.
    planes: Vec<Pair>,
    byte_planes: BytePlanes,
}

pub(super) struct Filter {
    kernels: Kernels,
    /// Input values for each output.
    pub stride: usize,
    /// Outputs on either side whose strides are read.
    pub reach: usize,
    taps: Vec<Tap>,
    for_bytes: ByteFilter,
    /// What a weight of 1 stands for: a power of two, so that the sums stay exact.
    unit: f32,
}

impl Filter {
    pub fn new(stream: &Stream, plan: &Plan, kernels: Kernels) -> Self {
        let reach = if plan.factor == 1 { 0 } else { REACH };
        let weights = weights(stream, plan, reach);
        let total: f64 = weights.iter().map(|weight| weight.norm()).sum();
        let stride = plan.factor * if stream.complex { 2 } else { 1 };
        let gain = if ByteFilter::STRIDES.contains(&stride) {
            byte_gain(&weights)
        } else {
            TOTAL_WEIGHT / total
        };
        let round =
            |weight: &Complex64| [weight.re, weight.im].map(|it| (it * gain).round() as i16);
        let weights: Vec<_> = weights.iter().map(round).collect();
        let mut taps = Vec::new();
        for (column, weights) in weights.chunks(stride).enumerate() {
            let planes = stride.div_ceil(2);
            for plane in 0..planes {
                let pair =
                    [plane, plane + planes].map(|n| weights.get(n).copied().unwrap_or_default());
                let (re, im) = (pair.map(|[re, _]| re), pair.map(|[_, im]| im));
                taps.push(Tap { at: plane * PLANE + column, re, im });
            }
        }
        taps.retain(|tap| (tap.re, tap.im) != ([0; 2], [0; 2]));
        let for_bytes = ByteFilter::new(&weights, stride, kernels);
        let unit = 1.0 / ((gain * total) as u32).next_power_of_two() as f32;
        Self { kernels, stride, reach, taps, for_bytes, unit }
    }

    /// Fills `out`, whole groups of at most [`CHUNK`] in all, from output `first` on. Returns
    /// false, and leaves it alone, if the input is dead: the same sample over and over.
    pub fn apply(&self, input: &Input, first: i64, out: Parts, scratch: &mut Scratch) -> bool {
        debug_assert!(out[0].len() <= CHUNK && out[0].len().is_multiple_of(FILTER_GROUP));
        let Scratch { seam, words, planes, .. } = scratch;
        let span = self.span(first, out[0].len());
        let values = input.get(span, seam);
        planes.resize(self.stride.div_ceil(2) * PLANE, [0; 2]);
        let scale = self.kernels.vectorised(
            #[inline(always)]
            || match values {
                Values::Bytes(bytes) => {
                    spread_bytes(bytes, self.stride, planes);
                    varies(bytes).then_some(1.0)
                }
                Values::Floats(floats) => {
                    let scale = to_words(floats, words);
                    spread(words, self.stride, planes);
                    varies(words).then_some(scale)
                }
            },
        );
        let Some(scale) = scale else { return false };
        self.kernels.filter(planes, &self.taps, scale * self.unit, out);
        true
    }

    /// The scaling of the sums that is nearest to this gain and offset of the output.
    pub fn scaling(&self, (gain, offset): Correction) -> Scaling {
        Scaling::near(gain * self.unit, offset)
    }

    /// The gain and offset of the output that give the same bytes as a scaling of the sums.
    pub fn correction(&self, scaling: Scaling) -> Correction {
        (scaling.gain / self.unit, scaling.offset)
    }

    /// Filters and quantises in one pass, and returns the largest size of a byte. `None` if that cannot be done: it
    /// takes whole groups of outputs, from live bytes of one batch, and a kernel for them.
    pub fn apply_to_bytes(
        &self,
        input: &Input,
        first: i64,
        scaling: Scaling,
        out: &mut [Iq],
        scratch: &mut Scratch,
    ) -> Option<u8> {
        match input.within_latest(&self.span(first, out.len()))? {
            Values::Bytes(bytes) if out.len().is_multiple_of(FILTER_GROUP) && varies(bytes) => {
                self.for_bytes.apply(bytes, scaling, out, &mut scratch.byte_planes)
            }
            _ => None,
        }
    }

    /// The values that `count` outputs from `first` read.
    fn span(&self, first: i64, count: usize) -> Range<i64> {
        let (reach, stride) = (self.reach as i64, self.stride as i64);
        (first - reach) * stride..(first + count as i64 + reach) * stride
    }
}

/// What each input value adds to an output, from `reach` outputs before it.
fn weights(stream: &Stream, plan: &Plan, reach: usize) -> Vec<Complex64> {
    let (low_hz, high_hz) = plan.pass_hz.clone().into_inner();
    let width = (high_hz - low_hz) / stream.rate_hz;
    let middle = ((low_hz + high_hz) / 2.0 - stream.zero_hz()) / stream.rate_hz;
    let half = (reach * plan.factor) as f64;
    let of_q = if stream.inverted { -Complex64::I } else { Complex64::I };
    let mut weights = Vec::new();
    for sample in 0..=2 * reach * plan.factor {
        let lag = sample as f64 - half;
        let size = if lag == 0.0 { 1.0 } else { low_pass(lag * width, half * width, 3.5) };
        let weight = Complex64::from_polar(size, -std::f64::consts::TAU * middle * lag);
        weights.push(weight);
        weights.extend(stream.complex.then_some(weight * of_q));
    }
    weights
}

/// The gain at which `weights`, of which the largest is 1, lose least by being rounded to bytes.
fn byte_gain(weights: &[Complex64]) -> f64 {
    let parts = || weights.iter().flat_map(|weight| [weight.re, weight.im]);
    let loss =
        |gain: &f64| parts().map(|it| (it - (it * gain).round() / gain).powi(2)).sum::<f64>();
    let gains = BYTE_WEIGHTS.map(f64::from);
    gains.min_by(|a, b| loss(a).total_cmp(&loss(b))).unwrap_or(1.0)
}

/// Scales floats to fill 16 bits, and returns what one unit then stands for.
#[inline(always)]
fn to_words(floats: &[f32], words: &mut Vec<i16>) -> f32 {
    // Positive floats are ordered as their bits are, and whole numbers vectorise.
    let largest = floats.iter().fold(0, |bits, &x| finite(x).abs().to_bits().max(bits));
    // A power of two keeps whole numbers exact, however the input was cut into batches.
    let unit = f32::from_bits(largest & 0x7f80_0000).max(8192.0 * f32::MIN_POSITIVE) / 8192.0;
    let gain = 1.0 / unit;
    words.resize(floats.len(), 0);
    for (word, &value) in words.iter_mut().zip(floats) {
        *word = (finite(value) * gain + ROUNDER).to_bits() as i16;
    }
    unit
}

/// Whether the samples, real or complex, differ at all.
fn varies<T: PartialEq>(values: &[T]) -> bool {
    values[2..] != values[..values.len() - 2]
}

/// [`spread`], with the common stride of 4 done by shifts, which are faster than shuffles.
#[inline(always)]
fn spread_bytes(bytes: &[i8], stride: usize, planes: &mut [Pair]) {
    if stride != 4 || cfg!(target_endian = "big") {
        return spread(bytes, stride, planes);
    }
    let (evens, odds) = planes.split_at_mut(PLANE);
    let words = evens.as_flattened_mut().iter_mut().zip(odds.as_flattened_mut());
    for ((even, odd), &bytes) in words.zip(bytes.as_chunks::<2>().0) {
        let both: i16 = bytemuck::cast(bytes);
        (*even, *odd) = (both << 8 >> 8, both >> 8);
    }
}

/// Deals each stride's values out to the planes.
#[inline(always)]
fn spread<T: Copy + Into<i16>>(values: &[T], stride: usize, planes: &mut [Pair]) {
    match stride {
        2 => deal(values, 2, planes),
        4 => deal(values, 4, planes),
        _ => deal(values, stride, planes),
    }
}

/// Inlined with a constant stride, this becomes a few shuffles.
#[inline(always)]
fn deal<T: Copy + Into<i16>>(values: &[T], stride: usize, planes: &mut [Pair]) {
    for (index, plane) in planes.chunks_exact_mut(PLANE).take(stride.div_ceil(2)).enumerate() {
        // An odd stride leaves the last plane half empty, and its second weights are zero.
        let (first, second) = (index, (index + stride.div_ceil(2)).min(stride - 1));
        for (pair, values) in plane.iter_mut().zip(values.chunks_exact(stride)) {
            *pair = [values[first].into(), values[second].into()];
        }
    }
}
