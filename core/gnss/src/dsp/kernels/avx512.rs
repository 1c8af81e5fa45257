//! The kernels that take most of the time, in AVX-512 with its multiply-and-add.

use std::arch::x86_64::*;
use std::sync::LazyLock;

use bytemuck::cast;

use super::{FILTER_GROUP, Iq, Pair, Run, Tap, each, last, look_ahead, vectors};

/// With this in the environment, the processor is taken to have AVX2 alone.
const REFUSAL: &str = "LOCKLOOM_NO_AVX512";
/// Samples in a vector.
const LANES: usize = 32;
/// The filter's outputs in a vector.
const OUTPUTS: usize = 16;
/// Vectors of outputs that are made together, to share the work of fetching each tap.
const WIDE: usize = 8;

pub(super) fn is_detected() -> bool {
    static IS_ALLOWED: LazyLock<bool> = LazyLock::new(|| std::env::var_os(REFUSAL).is_none());
    is_x86_feature_detected!("avx512bw") && is_x86_feature_detected!("avx512vnni") && *IS_ALLOWED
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
        (vectors::<_, LANES>(run.samples, count), each(run.codes, |it| vectors(it, count)));
    let carrier = [vectors(run.in_phase, count), vectors(run.quadrature, count)];
    for at in 0..count {
        look_ahead(&samples[at]);
        add(cast(samples[at]), [carrier[0][at], carrier[1][at]], each(codes, |it| it[at]));
    }
    // The last vector overlaps the one before, and its samples are zeroed where it does.
    let is_new = !(u32::MAX >> (length % LANES));
    let samples = _mm512_maskz_mov_epi16(is_new, cast(last::<_, LANES>(run.samples, length)));
    let carrier = [last(run.in_phase, length), last(run.quadrature, length)];
    add(samples, carrier, each(run.codes, |code| last(code, length)));

    let mut totals = [[0; 2]; TAPS];
    for (total, [re, im]) in totals.iter_mut().zip(sums) {
        let pairs = _mm512_add_epi32(_mm512_unpacklo_epi32(re, im), _mm512_unpackhi_epi32(re, im));
        let [low, high]: [__m256i; 2] = cast(pairs);
        let [low, high]: [__m128i; 2] = cast(_mm256_add_epi32(low, high));
        let two = _mm_add_epi32(low, high);
        [*total, _] = cast(_mm_add_epi32(two, _mm_unpackhi_epi64(two, two)));
    }
    totals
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
            for (part, weights) in [tap.re, tap.im].into_iter().enumerate() {
                // With the band at 0 or at a quarter of the rate, a pair feeds only one part.
                if weights == [0; 2] {
                    continue;
                }
                let weights = _mm512_set1_epi32(cast(weights));
                for (sum, &pairs) in sums.iter_mut().zip(pairs) {
                    sum[part] = _mm512_dpwssd_epi32(sum[part], cast(pairs), weights);
                }
            }
        }
        let scaled = |sum| cast(_mm512_mul_ps(_mm512_cvtepi32_ps(sum), _mm512_set1_ps(scale)));
        for (n, sum) in sums.into_iter().enumerate() {
            re.as_chunks_mut::<OUTPUTS>().0[n] = scaled(sum[0]);
            im.as_chunks_mut::<OUTPUTS>().0[n] = scaled(sum[1]);
        }
    }
}

#[target_feature(enable = "avx512bw")]
pub(super) fn quantise([re, im]: [&[f32]; 2], gain: f32, offset: [f32; 2], out: &mut [Iq]) -> u8 {
    let words = |values: &[f32; LANES], offset: f32| {
        let whole = |values: [f32; 16]| {
            let scaled = _mm512_mul_ps(cast(values), _mm512_set1_ps(gain));
            let levelled = _mm512_add_ps(scaled, _mm512_set1_ps(offset));
            _mm512_cvtps_epi32(_mm512_min_ps(levelled, _mm512_set1_ps(127.0)))
        };
        let [low, high] = cast::<_, [[f32; 16]; 2]>(*values);
        _mm512_packs_epi32(whole(low), whole(high))
    };
    let interleave = cast([[0u8, 8, 1, 9, 2, 10, 3, 11, 4, 12, 5, 13, 6, 14, 7, 15]; 4]);
    // Packing works within each quarter of a vector, which so gets an eighth from either half.
    let order = _mm512_setr_epi64(0, 2, 4, 6, 1, 3, 5, 7);
    let mut largest = _mm512_setzero_si512();
    let (vectors, rest) = out.as_chunks_mut::<LANES>();
    for ((out, re), im) in vectors.iter_mut().zip(re.as_chunks().0).zip(im.as_chunks().0) {
        let bytes = _mm512_packs_epi16(words(re, offset[0]), words(im, offset[1]));
        *out = cast(_mm512_permutexvar_epi64(order, _mm512_shuffle_epi8(bytes, interleave)));
        largest = _mm512_max_epu8(largest, _mm512_abs_epi8(bytes));
    }
    let done = LANES * vectors.len();
    let of_rest = super::portable::quantise([&re[done..], &im[done..]], gain, offset, rest);
    cast::<_, [u8; 64]>(largest).into_iter().fold(of_rest, u8::max)
}
