//! In AVX-512, with four values in each lane, straight from the input.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::scaling::Whole;
use super::{Pair, Pass, Scaling};

/// Four values, or their weights.
type Word = [i8; 4];

/// Words in a vector.
const LANES: usize = 16;
/// What flipping its top bit adds to a byte, as it is then read without a sign.
const RAISE: i32 = 128;

/// The weights of one word: for the real and the imaginary part, and for each output that begins in a word.
#[derive(Clone, Copy, Debug)]
struct Column {
    /// Words from the one in which the output begins.
    at: usize,
    weights: [[Word; 2]; 2],
}

/// A filter's weights, as the kernel takes them.
#[derive(Clone, Debug)]
pub(super) struct Columns {
    /// How many outputs begin in each word.
    phases: usize,
    /// Those that feed the real part alone, the imaginary part alone, and both.
    kinds: [Vec<Column>; 3],
}

impl Columns {
    pub fn new(weights: &[Pair], stride: usize) -> Self {
        let phases = 4 / stride;
        let word = |at: usize, part: usize, phase: usize| {
            std::array::from_fn(|byte| {
                let index = (4 * at + byte).checked_sub(stride * phase).filter(|_| phase < phases);
                index.and_then(|index| weights.get(index)).map_or(0, |weight| weight[part] as i8)
            })
        };
        let mut kinds = [const { Vec::new() }; 3];
        for at in 0..(weights.len() + 4 - stride).div_ceil(4) {
            let weights = [0, 1].map(|part| [0, 1].map(|phase| word(at, part, phase)));
            let [re, im] = weights.map(|words| usize::from(words != [[0; 4]; 2]));
            if let Some(kind) = (re + 2 * im).checked_sub(1) {
                kinds[kind].push(Column { at, weights });
            }
        }
        Self { phases, kinds }
    }
}

#[target_feature(enable = "avx512bw,avx512vnni")]
pub(super) fn filter(columns: &Columns, mut pass: Pass) -> u8 {
    let mut largest = _mm512_setzero_si512();
    if columns.phases == 1 {
        let done = filter_from::<1, 8>(0, columns, &mut pass, &mut largest);
        filter_from::<1, 2>(done, columns, &mut pass, &mut largest);
    } else {
        let done = filter_from::<2, 4>(0, columns, &mut pass, &mut largest);
        filter_from::<2, 1>(done, columns, &mut pass, &mut largest);
    }
    cast::<_, [u8; 64]>(largest).into_iter().fold(0, u8::max)
}

/// Makes outputs from `first` on while there is room for so many vectors, and returns the next.
#[target_feature(enable = "avx512bw,avx512vnni")]
fn filter_from<const PHASES: usize, const VECTORS: usize>(
    mut first: usize,
    columns: &Columns,
    Pass { bytes, totals, scaling, out }: &mut Pass,
    largest: &mut __m512i,
) -> usize {
    let (width, [real, imaginary, both]) = (PHASES * VECTORS * LANES, &columns.kinds);
    while let Some(out) = out.get_mut(first..first + width) {
        let words = &bytes.as_chunks().0[first / PHASES..];
        let start = |part: usize| [[_mm512_set1_epi32(-RAISE * totals[part]); VECTORS]; PHASES];
        let mut sums = [start(0), start(1)];
        add_columns::<0, 1, PHASES, VECTORS>(words, real, &mut sums);
        add_columns::<1, 2, PHASES, VECTORS>(words, imaginary, &mut sums);
        add_columns::<0, 2, PHASES, VECTORS>(words, both, &mut sums);
        for (n, out) in out.as_chunks_mut::<{ 2 * LANES }>().0.iter_mut().enumerate() {
            let two = |part: usize| match PHASES {
                1 => [sums[part][0][2 * n], sums[part][0][2 * n + 1]],
                _ => [sums[part][0][n], sums[part][PHASES - 1][n]],
            };
            let bytes = _mm512_packs_epi16(scaled(two(0), 0, scaling), scaled(two(1), 1, scaling));
            *out = cast(in_order::<PHASES>(bytes));
            *largest = _mm512_max_epu8(*largest, _mm512_abs_epi8(bytes));
        }
        first += width;
    }
    first
}

/// Two vectors of one part's sums, scaled and packed into one.
#[inline]
#[target_feature(enable = "avx512bw")]
fn scaled([low, high]: [__m512i; 2], part: usize, scaling: &Scaling) -> __m512i {
    if let Some(Whole { gain, dc }) = scaling.whole {
        let centred = _mm512_subs_epi16(_mm512_packs_epi32(low, high), _mm512_set1_epi16(dc[part]));
        return _mm512_mulhrs_epi16(centred, _mm512_set1_epi16(gain));
    }
    let whole = |sums| {
        let scaled = _mm512_mul_ps(_mm512_cvtepi32_ps(sums), _mm512_set1_ps(scaling.gain));
        let levelled = _mm512_add_ps(scaled, _mm512_set1_ps(scaling.offset[part]));
        _mm512_cvtps_epi32(_mm512_min_ps(levelled, _mm512_set1_ps(127.0)))
    };
    _mm512_packs_epi32(whole(low), whole(high))
}

/// Sorts packed bytes. Each quarter of them has four real parts from either vector, and then their imaginary parts.
#[inline]
#[target_feature(enable = "avx512bw")]
fn in_order<const PHASES: usize>(bytes: __m512i) -> __m512i {
    if PHASES == 2 {
        let order = [0u8, 8, 4, 12, 1, 9, 5, 13, 2, 10, 6, 14, 3, 11, 7, 15];
        return _mm512_shuffle_epi8(bytes, cast([order; 4]));
    }
    let order = [0u8, 8, 1, 9, 2, 10, 3, 11, 4, 12, 5, 13, 6, 14, 7, 15];
    let halves = _mm512_setr_epi64(0, 2, 4, 6, 1, 3, 5, 7);
    _mm512_permutexvar_epi64(halves, _mm512_shuffle_epi8(bytes, cast([order; 4])))
}

/// Adds to the sums of the parts `FROM..TO`.
#[inline]
#[target_feature(enable = "avx512bw,avx512vnni")]
fn add_columns<const FROM: usize, const TO: usize, const PHASES: usize, const VECTORS: usize>(
    words: &[Word],
    columns: &[Column],
    sums: &mut [[[__m512i; VECTORS]; PHASES]; 2],
) {
    for column in columns {
        let words = words[column.at..][..VECTORS * LANES].as_chunks::<LANES>().0;
        for (n, &words) in words.iter().enumerate() {
            let values = _mm512_xor_si512(cast(words), _mm512_set1_epi8(i8::MIN));
            for (sums, weights) in sums[FROM..TO].iter_mut().zip(&column.weights[FROM..TO]) {
                for (sums, &weights) in sums.iter_mut().zip(weights) {
                    sums[n] =
                        _mm512_dpbusd_epi32(sums[n], values, _mm512_set1_epi32(cast(weights)));
                }
            }
        }
    }
}
