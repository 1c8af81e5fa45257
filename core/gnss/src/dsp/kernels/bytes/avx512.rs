//! In AVX-512, with four values in each lane, straight from the input.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::{Pair, Pass};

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
pub(super) fn filter(columns: &Columns, mut pass: Pass) {
    if columns.phases == 1 {
        let done = filter_from::<1, 8>(0, columns, &mut pass);
        filter_from::<1, 2>(done, columns, &mut pass);
    } else {
        let done = filter_from::<2, 4>(0, columns, &mut pass);
        filter_from::<2, 1>(done, columns, &mut pass);
    }
}

/// Makes outputs from `first` on while there is room for so many vectors, and returns the next.
#[target_feature(enable = "avx512bw,avx512vnni")]
fn filter_from<const PHASES: usize, const VECTORS: usize>(
    mut first: usize,
    columns: &Columns,
    Pass { bytes, totals, scale, out }: &mut Pass,
) -> usize {
    let (width, [real, imaginary, both]) = (PHASES * VECTORS * LANES, &columns.kinds);
    let low = _mm512_setr_epi32(0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
    let high = _mm512_add_epi32(low, _mm512_set1_epi32(8));
    let scaled = |sums| _mm512_mul_ps(_mm512_cvtepi32_ps(sums), _mm512_set1_ps(*scale));
    while first + width <= out[0].len() {
        let words = &bytes.as_chunks().0[first / PHASES..];
        let start = |part: usize| [[_mm512_set1_epi32(-RAISE * totals[part]); VECTORS]; PHASES];
        let mut sums = [start(0), start(1)];
        add_columns::<0, 1, PHASES, VECTORS>(words, real, &mut sums);
        add_columns::<1, 2, PHASES, VECTORS>(words, imaginary, &mut sums);
        add_columns::<0, 2, PHASES, VECTORS>(words, both, &mut sums);
        for part in 0..2 {
            let out = out[part][first..][..width].as_chunks_mut::<LANES>().0;
            for n in 0..VECTORS {
                let (even, odd) = (scaled(sums[part][0][n]), scaled(sums[part][PHASES - 1][n]));
                if PHASES == 1 {
                    out[n] = cast(even);
                } else {
                    out[2 * n] = cast(_mm512_permutex2var_ps(even, low, odd));
                    out[2 * n + 1] = cast(_mm512_permutex2var_ps(even, high, odd));
                }
            }
        }
        first += width;
    }
    first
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
