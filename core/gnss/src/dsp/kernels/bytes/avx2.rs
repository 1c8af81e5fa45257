//! In AVX2, for values so small that a sum fits 16 bits. The even values are parted from the odd ones, since with
//! the band at a quarter of the rate each kind feeds only one part.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::{Pair, Pass};

/// Outputs in a vector.
const LANES: usize = 16;
/// What makes every value positive. Two products then fit 16 bits.
const RAISE: i8 = 64;

/// The weights of two values that lie side by side in one plane.
#[derive(Clone, Copy, Debug)]
struct Tap {
    plane: usize,
    /// Where output 0 finds them. Output n finds its own n pairs on.
    at: usize,
    weights: [i8; 2],
}

/// A filter's weights, as the kernel takes them.
#[derive(Clone, Debug)]
pub(super) struct Taps {
    stride: usize,
    /// For the real part, and for the imaginary one.
    parts: [Vec<Tap>; 2],
    /// The largest value that can be taken.
    largest: u8,
}

impl Taps {
    pub fn new(weights: &[Pair], stride: usize) -> Self {
        let taps = |part: usize| {
            let weight = |index: usize| weights.get(index).map_or(0, |weight| weight[part] as i8);
            let firsts = (0..weights.len()).filter(|index| index % 4 < 2);
            let tap = |index| Tap {
                plane: index % 2,
                at: index / stride,
                weights: [weight(index), weight(index + 2)],
            };
            firsts.map(tap).filter(|tap| tap.weights != [0; 2]).collect()
        };
        let size = |part: usize| weights.iter().map(|weight| weight[part].abs()).sum::<i16>();
        let largest = (i16::MAX / size(0).max(size(1)).max(1)).min(i16::from(RAISE) - 1) as u8;
        Self { stride, parts: [taps(0), taps(1)], largest }
    }
}

/// Does nothing, and says so, if the values are too large.
#[target_feature(enable = "avx2")]
pub(super) fn filter(
    taps: &Taps,
    Pass { bytes, totals, scale, out }: Pass,
    planes: &mut [Vec<[u8; 2]>; 2],
) -> bool {
    if bytes.iter().fold(0, |size, byte| byte.unsigned_abs().max(size)) > taps.largest {
        return false;
    }
    match taps.stride {
        2 => deal::<2>(bytes, planes),
        _ => deal::<4>(bytes, planes),
    }
    for ((taps, total), out) in taps.parts.iter().zip(totals).zip(out) {
        // The sums wrap on their way, and end within range.
        let start = _mm256_set1_epi16((-i32::from(RAISE) * total) as i16);
        let done = filter_from::<8>(0, taps, planes, start, scale, out);
        filter_from::<2>(done, taps, planes, start, scale, out);
    }
    true
}

/// Gives each output's first two even values to one plane, and its first two odd ones to the other.
#[target_feature(enable = "avx2")]
fn deal<const STRIDE: usize>(bytes: &[i8], [evens, odds]: &mut [Vec<[u8; 2]>; 2]) {
    let count = bytes.len() / STRIDE;
    evens.resize(count, [0; 2]);
    odds.resize(count, [0; 2]);
    let raised = |bytes: [i8; 32]| _mm256_add_epi8(cast(bytes), _mm256_set1_epi8(RAISE));
    let low = |pairs| _mm256_and_si256(pairs, _mm256_set1_epi16(0xff));
    let high = |pairs| _mm256_srli_epi16::<8>(pairs);
    // The second vector of values begins this far after the first.
    let apart = if STRIDE == 2 { 2 } else { 32 };
    let mut done = 0;
    for (even, odd) in
        evens.as_chunks_mut::<LANES>().0.iter_mut().zip(odds.as_chunks_mut::<LANES>().0)
    {
        let Some(values) = bytes.get(STRIDE * done..STRIDE * done + apart + 32) else { break };
        let (first, second) =
            (raised(values.as_chunks().0[0]), raised(values[apart..].as_chunks().0[0]));
        [*even, *odd] = cast(if STRIDE == 2 {
            let (later_even, later_odd) =
                (_mm256_slli_epi16::<8>(second), _mm256_sub_epi16(second, low(second)));
            [_mm256_or_si256(low(first), later_even), _mm256_or_si256(high(first), later_odd)]
        } else {
            // Packing works within each half of a vector, which leaves the middle quarters swapped.
            let packed =
                |a, b| _mm256_permute4x64_epi64::<0b11_01_10_00>(_mm256_packus_epi16(a, b));
            [packed(low(first), low(second)), packed(high(first), high(second))]
        });
        done += LANES;
    }
    for n in done..count {
        let value = |offset: usize| (bytes.get(STRIDE * n + offset).unwrap_or(&0) + RAISE) as u8;
        (evens[n], odds[n]) = ([value(0), value(2)], [value(1), value(3)]);
    }
}

/// Makes outputs from `first` on while there is room for so many vectors, and returns the next.
#[target_feature(enable = "avx2")]
fn filter_from<const VECTORS: usize>(
    mut first: usize,
    taps: &[Tap],
    planes: &[Vec<[u8; 2]>; 2],
    start: __m256i,
    scale: f32,
    out: &mut [f32],
) -> usize {
    let width = VECTORS * LANES;
    let scaled = |sums| {
        _mm256_mul_ps(_mm256_cvtepi32_ps(_mm256_cvtepi16_epi32(sums)), _mm256_set1_ps(scale))
    };
    while let Some(out) = out.get_mut(first..first + width) {
        let mut sums = [start; VECTORS];
        for tap in taps {
            let weights = _mm256_set1_epi16(cast(tap.weights));
            let pairs = planes[tap.plane][first + tap.at..][..width].as_chunks::<LANES>().0;
            for (sum, &pairs) in sums.iter_mut().zip(pairs) {
                *sum = _mm256_add_epi16(*sum, _mm256_maddubs_epi16(cast(pairs), weights));
            }
        }
        for (out, sums) in out.as_chunks_mut::<LANES>().0.iter_mut().zip(sums) {
            let [low, high] = cast(sums);
            *out = cast([scaled(low), scaled(high)]);
        }
        first += width;
    }
    first
}
