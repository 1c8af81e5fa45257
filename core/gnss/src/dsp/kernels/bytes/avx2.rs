//! In AVX2, for values so small that a sum fits 16 bits. The even values are parted from the odd ones, since with
//! the band at a quarter of the rate each kind feeds only one part.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::scaling::Whole;
use super::{BytePlanes, Iq, Pair, Pass};

/// Outputs in a vector.
const LANES: usize = 16;
/// Vectors of outputs that are made together, to share the work of fetching each tap.
const WIDE: usize = 8;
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

/// Does nothing if the values are too large.
#[target_feature(enable = "avx2")]
pub(super) fn filter(taps: &Taps, pass: Pass, planes: &mut BytePlanes) -> Option<u8> {
    let (Pass { bytes, totals, out, .. }, whole) = (&pass, pass.scaling.whole?);
    let largest_value = match taps.stride {
        2 => deal::<2>(bytes, planes),
        _ => deal::<4>(bytes, planes),
    };
    if largest_value > taps.largest {
        return None;
    }
    // The sums wrap on their way, and end within range.
    let starts = totals.map(|total| (-i32::from(RAISE) * total) as i16);
    let wide = out.len() - out.len() % (WIDE * LANES);
    let (most, rest) = pass.out.split_at_mut(wide);
    let largest = _mm256_max_epu8(
        filter_by::<WIDE>(0, taps, planes, starts, whole, most),
        filter_by::<2>(wide, taps, planes, starts, whole, rest),
    );
    cast::<_, [u8; 32]>(largest).into_iter().max()
}

/// Gives each output's first two even values to one plane, and its first two odd ones to the other. Returns the
/// largest size of a value.
#[target_feature(enable = "avx2")]
fn deal<const STRIDE: usize>(bytes: &[i8], [evens, odds]: &mut BytePlanes) -> u8 {
    let count = bytes.len() / STRIDE;
    evens.resize(count, [0; 2]);
    odds.resize(count, [0; 2]);
    let raised = |bytes: [i8; 32]| _mm256_add_epi8(cast(bytes), _mm256_set1_epi8(RAISE));
    let low = |pairs| _mm256_and_si256(pairs, _mm256_set1_epi16(0xff));
    let high = |pairs| _mm256_srli_epi16::<8>(pairs);
    // The second vector of values begins this far after the first.
    let apart = if STRIDE == 2 { 2 } else { 32 };
    let (mut done, mut largest) = (0, _mm256_setzero_si256());
    for (even, odd) in
        evens.as_chunks_mut::<LANES>().0.iter_mut().zip(odds.as_chunks_mut::<LANES>().0)
    {
        let Some(values) = bytes.get(STRIDE * done..STRIDE * done + apart + 32) else { break };
        let (first, second) = (values.as_chunks().0[0], values[apart..].as_chunks().0[0]);
        largest = _mm256_max_epu8(largest, _mm256_abs_epi8(cast(first)));
        if STRIDE == 4 {
            largest = _mm256_max_epu8(largest, _mm256_abs_epi8(cast(second)));
        }
        let (first, second) = (raised(first), raised(second));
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
        let value =
            |offset: usize| bytes.get(STRIDE * n + offset).unwrap_or(&0).wrapping_add(RAISE) as u8;
        (evens[n], odds[n]) = ([value(0), value(2)], [value(1), value(3)]);
    }
    let of_rest = bytes[STRIDE * done..].iter().fold(0, |size, byte| byte.unsigned_abs().max(size));
    cast::<_, [u8; 32]>(largest).into_iter().fold(of_rest, u8::max)
}

/// Makes the outputs from `first` on, so many vectors at a time. Returns the largest sizes of their bytes.
#[target_feature(enable = "avx2")]
fn filter_by<const VECTORS: usize>(
    first: usize,
    taps: &Taps,
    planes: &BytePlanes,
    starts: [i16; 2],
    Whole { gain, dc }: Whole,
    out: &mut [Iq],
) -> __m256i {
    let width = VECTORS * LANES;
    let interleave = cast([[0u8, 8, 1, 9, 2, 10, 3, 11, 4, 12, 5, 13, 6, 14, 7, 15]; 2]);
    let scaled = |sums, dc| {
        _mm256_mulhrs_epi16(_mm256_subs_epi16(sums, _mm256_set1_epi16(dc)), _mm256_set1_epi16(gain))
    };
    let mut largest = _mm256_setzero_si256();
    for (group, out) in out.chunks_exact_mut(width).enumerate() {
        let first = first + group * width;
        let re = sums::<VECTORS>(first, &taps.parts[0], planes, starts[0]);
        let im = sums::<VECTORS>(first, &taps.parts[1], planes, starts[1]);
        for (n, out) in out.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
            let bytes = _mm256_packs_epi16(scaled(re[n], dc[0]), scaled(im[n], dc[1]));
            *out = cast(_mm256_shuffle_epi8(bytes, interleave));
            largest = _mm256_max_epu8(largest, _mm256_abs_epi8(bytes));
        }
    }
    largest
}

/// One part's sums. Inlined, it would run out of registers while the other's are held.
#[inline(never)]
#[target_feature(enable = "avx2")]
fn sums<const VECTORS: usize>(
    first: usize,
    taps: &[Tap],
    planes: &BytePlanes,
    start: i16,
) -> [__m256i; VECTORS] {
    let mut sums = [_mm256_set1_epi16(start); VECTORS];
    for tap in taps {
        let weights = _mm256_set1_epi16(cast(tap.weights));
        let pairs = &planes[tap.plane][first + tap.at..][..VECTORS * LANES];
        for (sum, &pairs) in sums.iter_mut().zip(pairs.as_chunks::<LANES>().0) {
            *sum = _mm256_add_epi16(*sum, _mm256_maddubs_epi16(cast(pairs), weights));
        }
    }
    sums
}
