//! The kernels in AVX2. Vectors are loaded from arrays, so no pointer is involved.

use std::arch::x86_64::*;

use bytemuck::cast;
use num_complex::Complex32;

use super::{FILTER_GROUP, Iq, Pair, Run, Tap, each, last, look_ahead, vectors};

/// Samples in a vector.
const LANES: usize = 16;

#[target_feature(enable = "avx2")]
pub(super) fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    work()
}

#[target_feature(enable = "avx2")]
pub(super) fn correlate<const TAPS: usize>(run: Run<TAPS>) -> [[i32; 2]; TAPS] {
    let length = run.samples.len();
    if length < LANES {
        return super::portable::correlate(run);
    }
    let mut sums = [[_mm256_setzero_si256(); 2]; TAPS];
    let mut add = |samples: __m256i, carrier: [[Iq; LANES]; 2], codes: [[i8; LANES]; TAPS]| {
        // The multiplication wants one side unsigned, so the samples hand their signs over.
        let size = _mm256_abs_epi8(samples);
        let re = _mm256_maddubs_epi16(size, _mm256_sign_epi8(cast(carrier[0]), samples));
        let im = _mm256_maddubs_epi16(size, _mm256_sign_epi8(cast(carrier[1]), samples));
        for (sum, code) in sums.iter_mut().zip(codes) {
            let code = _mm256_cvtepi8_epi16(cast(code));
            sum[0] = _mm256_add_epi32(sum[0], _mm256_madd_epi16(re, code));
            sum[1] = _mm256_add_epi32(sum[1], _mm256_madd_epi16(im, code));
        }
    };
    let count = length / LANES;
    let samples = vectors::<_, LANES>(run.samples, count);
    let codes = each(run.codes, |it| vectors(it, count));
    let carrier = [vectors(run.in_phase, count), vectors(run.quadrature, count)];
    for at in 0..count {
        look_ahead(&samples[at]);
        add(cast(samples[at]), [carrier[0][at], carrier[1][at]], each(codes, |it| it[at]));
    }
    // The last vector overlaps the one before, and its samples are zeroed where it does.
    let lanes = _mm256_setr_epi16(15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0);
    let is_new = _mm256_cmpgt_epi16(_mm256_set1_epi16((length % LANES) as i16), lanes);
    let samples = _mm256_and_si256(cast(last::<_, LANES>(run.samples, length)), is_new);
    let carrier = [last(run.in_phase, length), last(run.quadrature, length)];
    add(samples, carrier, each(run.codes, |code| last(code, length)));

    let mut totals = [[0; 2]; TAPS];
    for (total, [re, im]) in totals.iter_mut().zip(sums) {
        let pairs = _mm256_hadd_epi32(re, im);
        let halves: [i32; 8] = cast(_mm256_hadd_epi32(pairs, pairs));
        *total = [halves[0] + halves[4], halves[1] + halves[5]];
    }
    totals
}

#[target_feature(enable = "avx2")]
pub(super) fn quantise([re, im]: [&[f32]; 2], gain: f32, offset: [f32; 2], out: &mut [Iq]) -> u8 {
    let words = |values: &[f32; LANES], offset: f32| {
        let whole = |values: [f32; 8]| {
            let scaled = _mm256_mul_ps(cast(values), _mm256_set1_ps(gain));
            let levelled = _mm256_add_ps(scaled, _mm256_set1_ps(offset));
            _mm256_cvtps_epi32(_mm256_min_ps(levelled, _mm256_set1_ps(127.0)))
        };
        let [low, high] = cast::<_, [[f32; 8]; 2]>(*values);
        _mm256_packs_epi32(whole(low), whole(high))
    };
    let interleave = cast([[0u8, 8, 1, 9, 2, 10, 3, 11, 4, 12, 5, 13, 6, 14, 7, 15]; 2]);
    let mut largest = _mm256_setzero_si256();
    let (vectors, rest) = out.as_chunks_mut::<LANES>();
    for ((out, re), im) in vectors.iter_mut().zip(re.as_chunks().0).zip(im.as_chunks().0) {
        // Packing works within each half of a vector, which leaves the middle quarters swapped.
        let bytes = _mm256_packs_epi16(words(re, offset[0]), words(im, offset[1]));
        *out =
            cast(_mm256_permute4x64_epi64::<0b11_01_10_00>(_mm256_shuffle_epi8(bytes, interleave)));
        largest = _mm256_max_epu8(largest, _mm256_abs_epi8(bytes));
    }
    let done = LANES * vectors.len();
    let of_rest = super::portable::quantise([&re[done..], &im[done..]], gain, offset, rest);
    cast::<_, [u8; 32]>(largest).into_iter().fold(of_rest, u8::max)
}

#[target_feature(enable = "avx2")]
pub(super) fn filter(pairs: &[Pair], taps: &[Tap], scale: f32, [re, im]: [&mut [f32]; 2]) {
    let groups = re.chunks_exact_mut(FILTER_GROUP).zip(im.chunks_exact_mut(FILTER_GROUP));
    for (group, (re, im)) in groups.enumerate() {
        let mut sums = [[_mm256_setzero_si256(); 2]; FILTER_GROUP / 8];
        for tap in taps {
            let pairs = &pairs[group * FILTER_GROUP + tap.at..][..FILTER_GROUP];
            for (part, weights) in [tap.re, tap.im].into_iter().enumerate() {
                // With the band at 0 or at a quarter of the rate, a pair feeds only one part.
                if weights == [0; 2] {
                    continue;
                }
                let weights = _mm256_set1_epi32(cast(weights));
                for (sum, &pairs) in sums.iter_mut().zip(pairs.as_chunks::<8>().0) {
                    sum[part] =
                        _mm256_add_epi32(sum[part], _mm256_madd_epi16(cast(pairs), weights));
                }
            }
        }
        let scaled = |sum| cast(_mm256_mul_ps(_mm256_cvtepi32_ps(sum), _mm256_set1_ps(scale)));
        for (n, sum) in sums.into_iter().enumerate() {
            re.as_chunks_mut::<8>().0[n] = scaled(sum[0]);
            im.as_chunks_mut::<8>().0[n] = scaled(sum[1]);
        }
    }
}

#[target_feature(enable = "avx2")]
pub(super) fn multiply_conjugate(a: &[Complex32], b: &[Complex32], out: &mut [Complex32]) {
    let (vectors, rest) = out.as_chunks_mut::<4>();
    for ((out, &a), &b) in vectors.iter_mut().zip(a.as_chunks::<4>().0).zip(b.as_chunks::<4>().0) {
        let (a, b) = (cast(a), cast(b));
        let minus_im = _mm256_xor_ps(_mm256_movehdup_ps(b), _mm256_set1_ps(-0.0));
        let crossed = _mm256_mul_ps(_mm256_permute_ps::<0b1011_0001>(a), minus_im);
        *out = cast(_mm256_addsub_ps(_mm256_mul_ps(a, _mm256_moveldup_ps(b)), crossed));
    }
    let done = 4 * vectors.len();
    super::portable::multiply_conjugate(&a[done..], &b[done..], rest);
}
