//! The kernels in the NEON of ARMv8.0, which every aarch64 processor has. That has no dot product,
//! so a multiplication takes eight bytes or four words.

use std::arch::aarch64::*;

use bytemuck::cast;

use super::{FILTER_GROUP, Iq, Pair, Run, Tap, each, last, vectors};

/// Samples in a vector, once their real and imaginary parts are apart.
const LANES: usize = 16;
/// The filter's outputs in a vector.
const OUTPUTS: usize = 4;

#[target_feature(enable = "neon")]
pub(super) fn correlate<const TAPS: usize>(run: Run<TAPS>) -> [[i32; 2]; TAPS] {
    let length = run.samples.len();
    if length < LANES {
        return super::portable::correlate(run);
    }
    // Each part has two sums, so that a multiplication need not wait for the one before it.
    let mut sums = [[[vdupq_n_s32(0); 2]; 2]; TAPS];
    let count = length / LANES;
    let (samples, carrier) = (vectors(run.samples, count), vectors(run.in_phase, count));
    let codes = each(run.codes, |code| vectors(code, count));
    for at in 0..count {
        let wiped = wipe(parts(samples[at]), parts(carrier[at]));
        for (sums, code) in sums.iter_mut().zip(codes) {
            add_products(sums, wiped, code[at]);
        }
    }
    // The last vector overlaps the one before, and its samples are zeroed where it does.
    let from_end = cast([15u8, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0]);
    let is_new = cast(vcltq_u8(from_end, vdupq_n_u8((length % LANES) as u8)));
    let [i, q] = parts(last(run.samples, length));
    let wiped = wipe([vandq_s8(i, is_new), vandq_s8(q, is_new)], parts(last(run.in_phase, length)));

    let mut totals = [[0; 2]; TAPS];
    for ((total, mut sums), code) in totals.iter_mut().zip(sums).zip(run.codes) {
        add_products(&mut sums, wiped, last(code, length));
        let [re, im] = sums;
        *total = [vaddvq_s32(vaddq_s32(re[0], re[1])), vaddvq_s32(vaddq_s32(im[0], im[1]))];
    }
    totals
}

/// The real parts, and the imaginary ones.
#[inline]
#[target_feature(enable = "neon")]
fn parts(values: [Iq; LANES]) -> [int8x16_t; 2] {
    let [low, high]: [int8x16_t; 2] = cast(values);
    [vuzp1q_s8(low, high), vuzp2q_s8(low, high)]
}

/// Sample times conjugate carrier: the real and the imaginary parts, each in two halves. NEON can
/// subtract a product, so the table of the carrier in quadrature is not read.
#[inline]
#[target_feature(enable = "neon")]
fn wipe([i, q]: [int8x16_t; 2], [cos, sin]: [int8x16_t; 2]) -> [[int16x8_t; 2]; 2] {
    let low = |values| vget_low_s8(values);
    [
        [
            vmlal_s8(vmull_s8(low(i), low(cos)), low(q), low(sin)),
            vmlal_high_s8(vmull_high_s8(i, cos), q, sin),
        ],
        [
            vmlsl_s8(vmull_s8(low(q), low(cos)), low(i), low(sin)),
            vmlsl_high_s8(vmull_high_s8(q, cos), i, sin),
        ],
    ]
}

#[inline]
#[target_feature(enable = "neon")]
fn add_products(sums: &mut [[int32x4_t; 2]; 2], wiped: [[int16x8_t; 2]; 2], code: [i8; LANES]) {
    let code = [vmovl_s8(vget_low_s8(cast(code))), vmovl_high_s8(cast(code))];
    for (sums, wiped) in sums.iter_mut().zip(wiped) {
        multiply_add(sums, wiped[0], code[0]);
        multiply_add(sums, wiped[1], code[1]);
    }
}

/// Adds each of eight products to a sum of its own.
#[inline]
#[target_feature(enable = "neon")]
fn multiply_add(sums: &mut [int32x4_t; 2], a: int16x8_t, b: int16x8_t) {
    *sums = [vmlal_s16(sums[0], vget_low_s16(a), vget_low_s16(b)), vmlal_high_s16(sums[1], a, b)];
}

/// The two values of a pair keep sums of their own until the last tap, so nothing is shuffled for
/// a tap. Those fill half of the registers, so the two parts are made one after the other.
#[target_feature(enable = "neon")]
pub(super) fn filter(pairs: &[Pair], taps: &[Tap], scale: f32, [re, im]: [&mut [f32]; 2]) {
    filter_part(pairs, taps, |tap| tap.re, scale, re);
    filter_part(pairs, taps, |tap| tap.im, scale, im);
}

#[target_feature(enable = "neon")]
fn filter_part(
    pairs: &[Pair],
    taps: &[Tap],
    weights_of: impl Fn(&Tap) -> Pair,
    scale: f32,
    out: &mut [f32],
) {
    for (group, out) in out.as_chunks_mut::<FILTER_GROUP>().0.iter_mut().enumerate() {
        let pairs = &pairs[group * FILTER_GROUP..];
        let mut sums = [[vdupq_n_s32(0); 2]; FILTER_GROUP / OUTPUTS];
        for tap in taps {
            let weights: i32 = cast(weights_of(tap));
            // With the band at 0 or at a quarter of the rate, a pair feeds only one part.
            if weights == 0 {
                continue;
            }
            // If the compiler sees that the halves are alike, it spends a shuffle on every vector.
            let weights = std::hint::black_box(cast(vdupq_n_s32(weights)));
            let pairs = pairs[tap.at..][..FILTER_GROUP].as_chunks::<OUTPUTS>().0;
            for (sums, &pairs) in sums.iter_mut().zip(pairs) {
                multiply_add(sums, cast(pairs), weights);
            }
        }
        for (out, [low, high]) in out.as_chunks_mut::<OUTPUTS>().0.iter_mut().zip(sums) {
            *out = cast(vmulq_n_f32(vcvtq_f32_s32(vpaddq_s32(low, high)), scale));
        }
    }
}

#[target_feature(enable = "neon")]
pub(super) fn quantise([re, im]: [&[f32]; 2], gain: f32, offset: [f32; 2], out: &mut [Iq]) -> u8 {
    let bytes = |values: [f32; LANES], offset: f32| {
        // A fused multiply-and-add would round differently. The bound is there for NaN, since
        // narrowing saturates.
        let whole = |values| {
            let levelled = vaddq_f32(vmulq_n_f32(values, gain), vdupq_n_f32(offset));
            vcvtnq_s32_f32(vminnmq_f32(levelled, vdupq_n_f32(127.0)))
        };
        let words = |low, high| vqmovn_high_s32(vqmovn_s32(whole(low)), whole(high));
        let [a, b, c, d]: [float32x4_t; 4] = cast(values);
        vqmovn_high_s16(vqmovn_s16(words(a, b)), words(c, d))
    };
    let mut largest = vdupq_n_u8(0);
    let (vectors, rest) = out.as_chunks_mut::<LANES>();
    for ((out, &re), &im) in vectors.iter_mut().zip(re.as_chunks().0).zip(im.as_chunks().0) {
        let (re, im) = (bytes(re, offset[0]), bytes(im, offset[1]));
        *out = cast([vzip1q_s8(re, im), vzip2q_s8(re, im)]);
        largest = vmaxq_u8(largest, vmaxq_u8(cast(vabsq_s8(re)), cast(vabsq_s8(im))));
    }
    let done = LANES * vectors.len();
    let of_rest = super::portable::quantise([&re[done..], &im[done..]], gain, offset, rest);
    vmaxvq_u8(largest).max(of_rest)
}
