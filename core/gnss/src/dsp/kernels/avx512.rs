//! The two kernels that take most of the time, in AVX-512 with its multiply-and-add.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::{FILTER_GROUP, Iq, Pair, Run, Tap};

/// Samples in a vector.
const LANES: usize = 32;
/// The filter's outputs in a vector.
const OUTPUTS: usize = 16;
/// Vectors of outputs that are made together, to share the work of fetching each tap.
const WIDE: usize = 8;

pub(super) fn is_detected() -> bool {
    is_x86_feature_detected!("avx512bw") && is_x86_feature_detected!("avx512vnni")
}

#[target_feature(enable = "avx512bw,avx512vnni")]
pub(super) fn correlate<const TAPS: usize>(run: Run<TAPS>) -> [[i32; 2]; TAPS] {
    let length = run.samples.len();
    if length < LANES {
        return super::portable::correlate(run);
    }
    let zero = _mm512_setzero_si512();
    let mut sums = [[zero; 2]; TAPS];
    let mut add = |samples: __m512i, carrier: [[Iq; LANES]; 2], codes: [[i8; LANES]; TAPS]| {
        // The multiplication wants one side unsigned, so the samples hand their signs over.
        let (size, signs) = (_mm512_abs_epi8(samples), _mm512_movepi8_mask(samples));
        let wipe = |carrier: __m512i| {
            _mm512_maddubs_epi16(size, _mm512_mask_sub_epi8(carrier, signs, zero, carrier))
        };
        let (re, im) = (wipe(cast(carrier[0])), wipe(cast(carrier[1])));
        for (sum, code) in sums.iter_mut().zip(codes) {
            let code = _mm512_cvtepi8_epi16(cast(code));
            *sum = [_mm512_dpwssd_epi32(sum[0], re, code), _mm512_dpwssd_epi32(sum[1], im, code)];
        }
    };
    let count = length / LANES;
    let (samples, codes) =
        (vectors(run.samples, count), run.codes.map(|code| vectors(code, count)));
    let carrier = [run.in_phase, run.quadrature].map(|part| vectors(part, count));
    for at in 0..count {
        add(cast(samples[at]), [carrier[0][at], carrier[1][at]], pick(&codes, at));
    }
    // The last vector overlaps the one before, and its samples are zeroed where it does.
    let is_new = !(u32::MAX >> (length % LANES));
    let samples = _mm512_maskz_mov_epi16(is_new, cast(last(run.samples, length)));
    let carrier = [last(run.in_phase, length), last(run.quadrature, length)];
    add(samples, carrier, run.codes.map(|code| last(code, length)));

    let mut totals = [[0; 2]; TAPS];
    for (total, [re, im]) in totals.iter_mut().zip(sums) {
        *total = [_mm512_reduce_add_epi32(re), _mm512_reduce_add_epi32(im)];
    }
    totals
}

#[inline(always)]
fn vectors<T>(values: &[T], count: usize) -> &[[T; LANES]] {
    &values.as_chunks().0[..count]
}

#[inline(always)]
fn pick<const TAPS: usize>(codes: &[&[[i8; LANES]]; TAPS], at: usize) -> [[i8; LANES]; TAPS] {
    let mut picked = [[0; LANES]; TAPS];
    for (picked, code) in picked.iter_mut().zip(codes) {
        *picked = code[at];
    }
    picked
}

#[inline(always)]
fn last<T: Copy>(values: &[T], length: usize) -> [T; LANES] {
    *values[..length].last_chunk().expect("there is a whole vector")
}

#[target_feature(enable = "avx512bw,avx512vnni")]
pub(super) fn filter(pairs: &[Pair], taps: &[Tap], scale: f32, [re, im]: [&mut [f32]; 2]) {
    let wide = re.len() - re.len() % (WIDE * OUTPUTS);
    let ((re, re_rest), (im, im_rest)) = (re.split_at_mut(wide), im.split_at_mut(wide));
    filter_by::<WIDE>(pairs, taps, scale, [re, im]);
    filter_by::<{ FILTER_GROUP / OUTPUTS }>(&pairs[wide..], taps, scale, [re_rest, im_rest]);
}

#[target_feature(enable = "avx512bw,avx512vnni")]
fn filter_by<const VECTORS: usize>(pairs: &[Pair], taps: &[Tap], scale: f32, out: [&mut [f32]; 2]) {
    let (width, [re, im]) = (VECTORS * OUTPUTS, out);
    for (group, (re, im)) in re.chunks_exact_mut(width).zip(im.chunks_exact_mut(width)).enumerate()
    {
        let mut sums = [[_mm512_setzero_si512(); 2]; VECTORS];
        for tap in taps {
            let pairs = pairs[group * width + tap.at..][..width].as_chunks::<OUTPUTS>().0;
            let [of_re, of_im] = [_mm512_set1_epi32(cast(tap.re)), _mm512_set1_epi32(cast(tap.im))];
            for (sum, &pairs) in sums.iter_mut().zip(pairs) {
                sum[0] = _mm512_dpwssd_epi32(sum[0], cast(pairs), of_re);
                sum[1] = _mm512_dpwssd_epi32(sum[1], cast(pairs), of_im);
            }
        }
        let scaled = |sum| cast(_mm512_mul_ps(_mm512_cvtepi32_ps(sum), _mm512_set1_ps(scale)));
        for (n, sum) in sums.into_iter().enumerate() {
            re.as_chunks_mut::<OUTPUTS>().0[n] = scaled(sum[0]);
            im.as_chunks_mut::<OUTPUTS>().0[n] = scaled(sum[1]);
        }
    }
}
