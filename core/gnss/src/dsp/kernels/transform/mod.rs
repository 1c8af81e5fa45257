//! The search's inner step, for any width of vector: the product of two spectra, its inverse transform,
//! and the power of that.
//!
//! Real and imaginary parts are kept apart, so a butterfly needs no shuffle. With L lanes, a transform of
//! L × M points is M of L points, one transposition, and then L of M points, side by side in the lanes.

mod vectors;

use std::f64::consts::TAU;

use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut, pod_read_unaligned};
use num_complex::{Complex32, Complex64};

pub(super) use self::vectors::{with_avx2, with_avx512};
use super::Spectrum;

/// Passes are made over so many vectors at a time while they can be, within the first-level cache.
const CACHED: usize = 128;

/// A vector of `L` floats, where `L` is 8 or 16. Its methods may be called only from a function that
/// enables its instructions.
trait Floats<const L: usize>: Pod {
    fn splat(value: f32) -> Self;
    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn mul(self, other: Self) -> Self;
    /// Itself, plus or less `a` times `b`.
    fn add_product(self, a: Self, b: Self) -> Self;
    fn sub_product(self, a: Self, b: Self) -> Self;
    /// Swaps its odd groups of `GROUP` lanes with the other's even ones.
    fn exchange<const GROUP: usize>(self, other: Self) -> [Self; 2];
}

/// A vector of real parts, and one of imaginary parts.
type Complex<V> = [V; 2];

#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct CacheLine([f32; 16]);
// SAFETY: it is nothing but floats, which fill its alignment.
unsafe impl Zeroable for CacheLine {}
// SAFETY: as above.
unsafe impl Pod for CacheLine {}

/// Complex vectors in the order in which the first step takes them.
pub(super) struct Tiles(Vec<CacheLine>);

/// The tables for one length.
pub(super) struct Plan {
    pub lanes: usize,
    pub length: usize,
    /// What the results of the first square of short transforms are turned by, and how much further each
    /// row of each square is.
    twiddles: Tiles,
    turns: Vec<Complex32>,
    /// Where each input of the long transforms goes, so that their outputs come in order.
    places: Vec<usize>,
    /// The roots of unity of the long transforms.
    roots: Vec<Complex32>,
}

impl Plan {
    /// `length` is a power of two, and at least the square of `lanes`.
    pub fn new(lanes: usize, length: usize) -> Self {
        let root = |power: usize, of: usize| {
            let Complex64 { re, im } = Complex64::cis(TAU * power as f64 / of as f64);
            Complex32::new(re as f32, im as f32)
        };
        let long = length / lanes;
        Self {
            lanes,
            length,
            twiddles: Tiles::new(lanes, lanes * lanes, |column, row| root(column * row, length)),
            turns: (0..long).map(|row| root(row / lanes * (row % lanes), long)).collect(),
            places: (0..long).map(|index| place(index, long)).collect(),
            roots: (0..long).map(|power| root(power, long)).collect(),
        }
    }

    /// The conjugate of a code's spectrum.
    pub fn code(&self, spectrum: &[Complex32]) -> Tiles {
        let long = self.places.len();
        Tiles::new(self.lanes, self.length, |column, row| spectrum[column + long * row].conj())
    }

    /// Room for one transform.
    pub fn scratch(&self) -> Tiles {
        Tiles::zeros(self.length)
    }
}

impl Tiles {
    fn zeros(length: usize) -> Self {
        Self(vec![CacheLine::zeroed(); 2 * length * size_of::<f32>() / size_of::<CacheLine>()])
    }

    /// A table of as many rows as lanes, cut into squares.
    fn new(lanes: usize, length: usize, value: impl Fn(usize, usize) -> Complex32) -> Self {
        let mut tiles = Self::zeros(length);
        for (index, vector) in cast_slice_mut(&mut tiles.0).chunks_mut(2 * lanes).enumerate() {
            let (row, first_column) = (index % lanes, index - index % lanes);
            for lane in 0..lanes {
                Complex32 { re: vector[lane], im: vector[lanes + lane] } =
                    value(first_column + lane, row);
            }
        }
        tiles
    }
}

/// An index with its digits in base 4 reversed, down to the 4 or 8 points of the first pass.
fn place(index: usize, length: usize) -> usize {
    if length <= 8 { index } else { index % 4 * (length / 4) + place(index / 4, length / 4) }
}

/// One correlation, as [`Correlation::add_powers`](super::Correlation::add_powers) describes it.
pub(super) struct Step<'a> {
    pub plan: &'a Plan,
    pub block: &'a Spectrum,
    pub shift: usize,
    pub code: &'a Tiles,
    pub scratch: &'a mut Tiles,
    pub delay: usize,
    pub powers: &'a mut [f32],
}

// From here on there is no closure: it would be compiled without the vector's instructions.

#[inline(always)]
fn add_powers<const L: usize, V: Floats<L>>(step: Step) {
    let Step { plan, block, shift, code, scratch, delay, powers } = step;
    let sums: &mut [Complex<V>] = cast_slice_mut(&mut scratch.0);
    short_transforms(plan, block, shift, code, sums);
    for quarter in sums.chunks_exact_mut(plan.roots.len() / 4) {
        long_transforms(&plan.roots, quarter);
    }
    if delay == 0 {
        return join_into_powers(&plan.roots, sums, powers);
    }
    join_by_fours(&plan.roots, sums.len() / 4, sums);
    // One vector may have powers for both ends.
    let (before, after) = sums.split_at(delay / L);
    let ([re, im], last) = (after[0], plan.length - 1);
    let seam: [f32; L] = bytemuck::cast(re.mul(re).add_product(im, im));
    for (lane, power) in seam.into_iter().enumerate() {
        powers[(plan.length + lane - delay % L) & last] += power;
    }
    accumulate(&after[1..], &mut powers[L - delay % L..]);
    accumulate(before, &mut powers[plan.length - delay..]);
}

/// The last pass of the long transforms, for powers that are in the same order. Its results are never stored.
#[inline(always)]
fn join_into_powers<const L: usize, V: Floats<L>>(
    roots: &[Complex32],
    values: &[Complex<V>],
    powers: &mut [f32],
) {
    let (quarter, powers) = (values.len() / 4, &mut powers.as_chunks_mut::<L>().0[..values.len()]);
    for n in 0..quarter {
        let sums = four_points([
            values[n],
            turned(values[n + quarter], roots[n]),
            turned(values[n + 2 * quarter], roots[2 * n]),
            turned(values[n + 3 * quarter], roots[3 * n]),
        ]);
        for (index, sum) in sums.into_iter().enumerate() {
            add_power(sum, &mut powers[n + index * quarter]);
        }
    }
}

#[inline(always)]
fn accumulate<const L: usize, V: Floats<L>>(sums: &[Complex<V>], powers: &mut [f32]) {
    for (total, &sum) in powers.as_chunks_mut::<L>().0.iter_mut().zip(sums) {
        add_power(sum, total);
    }
}

#[inline(always)]
fn add_power<const L: usize, V: Floats<L>>([re, im]: Complex<V>, total: &mut [f32; L]) {
    *total = bytemuck::cast(load::<V>(total).add_product(re, re).add_product(im, im));
}

#[inline(always)]
fn short_transforms<const L: usize, V: Floats<L>>(
    plan: &Plan,
    block: &Spectrum,
    shift: usize,
    code: &Tiles,
    out: &mut [Complex<V>],
) {
    let long = plan.places.len();
    let codes = cast_slice::<_, Complex<V>>(&code.0).as_chunks::<L>().0;
    let twiddles = &cast_slice::<_, Complex<V>>(&plan.twiddles.0).as_chunks::<L>().0[0];
    let turns = plan.turns.as_chunks::<L>().0;
    let mut rows = [Complex::<V>::zeroed(); L];
    for (tile, places) in plan.places.as_chunks::<L>().0.iter().enumerate() {
        let (code, turns) = (&codes[tile], &turns[tile]);
        for row in 0..L {
            let [re, im] = block.lines::<L>(L * tile + long * row + shift);
            rows[row] = times([load(re), load(im)], code[row]);
        }
        transform(&mut rows);
        for row in 1..L {
            rows[row] = times(rows[row], turned(twiddles[row], turns[row]));
        }
        for part in 0..2 {
            let mut square = [rows[0][part]; L];
            for row in 1..L {
                square[row] = rows[row][part];
            }
            exchange::<1, L, V>(&mut square);
            exchange::<2, L, V>(&mut square);
            exchange::<4, L, V>(&mut square);
            exchange::<8, L, V>(&mut square);
            for row in 0..L {
                out[places[row] & (out.len() - 1)][part] = square[row];
            }
        }
    }
}

#[inline(always)]
fn load<V: Pod>(floats: &[f32]) -> V {
    pod_read_unaligned(cast_slice(floats))
}

/// One round of a transposition.
#[inline(always)]
fn exchange<const GROUP: usize, const L: usize, V: Floats<L>>(rows: &mut [V; L]) {
    for pair in 0..if GROUP < L { L / 2 } else { 0 } {
        let low = pair / GROUP * 2 * GROUP + pair % GROUP;
        [rows[low], rows[low + GROUP]] = rows[low].exchange::<GROUP>(rows[low + GROUP]);
    }
}

#[inline(always)]
fn long_transforms<const L: usize, V: Floats<L>>(roots: &[Complex32], values: &mut [Complex<V>]) {
    let first = if values.len().ilog2().is_multiple_of(2) { 4 } else { 8 };
    let mut done = first;
    for cached in values.chunks_mut(CACHED) {
        if first == 4 {
            for four in cached.as_chunks_mut().0 {
                *four = four_points(*four);
            }
        } else {
            for eight in cached.as_chunks_mut().0 {
                *eight = eight_points(*eight);
            }
        }
        done = join_by_fours(roots, first, cached);
    }
    join_by_fours(roots, done, values);
}

/// Joins transforms of `length` into the longest that fit, and returns how long those are.
#[inline(always)]
fn join_by_fours<const L: usize, V: Floats<L>>(
    roots: &[Complex32],
    mut length: usize,
    values: &mut [Complex<V>],
) -> usize {
    while 4 * length <= values.len() {
        let stride = roots.len() / (4 * length);
        for group in values.chunks_exact_mut(4 * length) {
            let (low, high) = group.split_at_mut(2 * length);
            let ((a, b), (c, d)) = (low.split_at_mut(length), high.split_at_mut(length));
            for n in 0..length {
                [a[n], b[n], c[n], d[n]] = four_points([
                    a[n],
                    turned(b[n], roots[n * stride]),
                    turned(c[n], roots[2 * n * stride]),
                    turned(d[n], roots[3 * n * stride]),
                ]);
            }
        }
        length *= 4;
    }
    length
}

#[inline(always)]
fn transform<const L: usize, V: Floats<L>>(x: &mut [Complex<V>; L]) {
    let x = x.as_mut_slice();
    if L == 8 {
        let all = eight_points([x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7]]);
        return x.copy_from_slice(&all);
    }
    let even = eight_points([x[0], x[2], x[4], x[6], x[8], x[10], x[12], x[14]]);
    let odd = eight_points([x[1], x[3], x[5], x[7], x[9], x[11], x[13], x[15]]);
    join(even, odd, x);
}

#[inline(always)]
fn eight_points<const L: usize, V: Floats<L>>(x: [Complex<V>; 8]) -> [Complex<V>; 8] {
    let mut out = x;
    join(four_points([x[0], x[2], x[4], x[6]]), four_points([x[1], x[3], x[5], x[7]]), &mut out);
    out
}

#[inline(always)]
fn four_points<const L: usize, V: Floats<L>>(mut x: [Complex<V>; 4]) -> [Complex<V>; 4] {
    join(butterfly(x[0], x[2]), butterfly(x[1], x[3]), &mut x);
    x
}

/// Makes a transform of up to 16 points from those of its even and its odd inputs.
#[inline(always)]
fn join<const HALF: usize, const L: usize, V: Floats<L>>(
    even: [Complex<V>; HALF],
    odd: [Complex<V>; HALF],
    out: &mut [Complex<V>],
) {
    /// Of 0 to 4 sixteenths of a turn.
    const COSINES: [f32; 5] =
        [1.0, 0.923_879_5, std::f32::consts::FRAC_1_SQRT_2, 0.382_683_43, 0.0];
    for n in 0..HALF / 2 {
        let (later, angle) = (n + HALF / 2, 8 * n / HALF);
        let root = Complex32::new(COSINES[angle], COSINES[4 - angle]);
        let first = if n == 0 { odd[n] } else { turned(odd[n], root) };
        let [re, im] = if n == 0 { odd[later] } else { turned(odd[later], root) };
        [out[n], out[n + HALF]] = butterfly(even[n], first);
        // The later one is a quarter of a turn further on.
        out[later] = [even[later][0].sub(im), even[later][1].add(re)];
        out[later + HALF] = [even[later][0].add(im), even[later][1].sub(re)];
    }
}

#[inline(always)]
fn butterfly<const L: usize, V: Floats<L>>(a: Complex<V>, b: Complex<V>) -> [Complex<V>; 2] {
    [[a[0].add(b[0]), a[1].add(b[1])], [a[0].sub(b[0]), a[1].sub(b[1])]]
}

#[inline(always)]
fn turned<const L: usize, V: Floats<L>>(value: Complex<V>, by: Complex32) -> Complex<V> {
    times(value, [V::splat(by.re), V::splat(by.im)])
}

#[inline(always)]
fn times<const L: usize, V: Floats<L>>(a: Complex<V>, b: Complex<V>) -> Complex<V> {
    [a[0].mul(b[0]).sub_product(a[1], b[1]), a[0].mul(b[1]).add_product(a[1], b[0])]
}
