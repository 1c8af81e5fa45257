//! The inner loops, each in AVX2 and as a portable twin that gives identical results. The
//! costliest are in AVX-512 too. NEON has those that the compiler does not vectorise as well itself.
//! Transforms have no twin: their rounding differs from one kind of processor to another.
#![allow(unsafe_code, reason = "the instructions are chosen at run time")]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod bytes;
mod correlation;
#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;
#[cfg(target_arch = "x86_64")]
mod transform;

pub(super) use bytes::{ByteFilter, BytePlanes, Scaling};
pub(super) use correlation::{Correlation, Spectrum, fft};
use num_complex::Complex32;

use super::Iq;

/// Two input values, or the two taps that weigh them.
pub(super) type Pair = [i16; 2];

/// The filter kernel makes its outputs in groups of this many.
pub(super) const FILTER_GROUP: usize = 32;

/// The taps for one [`Pair`] of a filter's input.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tap {
    /// Where output 0 finds its pair. Output n finds its own n places on.
    pub at: usize,
    /// The weights that make the real part.
    pub re: Pair,
    /// The weights that make the imaginary part.
    pub im: Pair,
}

/// A stretch of samples, with the replicas that it is correlated with. Those are at least as long.
#[derive(Clone, Copy)]
pub(super) struct Run<'a, const TAPS: usize> {
    pub samples: &'a [Iq],
    /// The carrier as (cos, sin), within ±63.
    pub in_phase: &'a [Iq],
    /// The carrier as (-sin, cos).
    pub quadrature: &'a [Iq],
    pub codes: [&'a [i8]; TAPS],
}

/// Which of the twin implementations runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kernels {
    /// Only ever true on a processor that has AVX2.
    avx2: bool,
    /// Only ever true on one that has AVX-512 with VNNI as well.
    avx512: bool,
    /// Only ever true on aarch64.
    neon: bool,
    /// Of the fused transform, if the processor can run it. It is used on the portable path too, so
    /// that the results stay the same.
    transform_lanes: Option<u8>,
}

impl Kernels {
    /// The fastest that this processor can run, or the portable ones if `portable` is set.
    pub fn select(portable: bool) -> Self {
        #[cfg(target_arch = "x86_64")]
        let (avx2, avx512) = (is_x86_feature_detected!("avx2"), avx512::is_detected());
        #[cfg(not(target_arch = "x86_64"))]
        let (avx2, avx512) = (false, false);
        #[cfg(target_arch = "x86_64")]
        let is_fused = avx2 && is_x86_feature_detected!("fma");
        #[cfg(not(target_arch = "x86_64"))]
        let is_fused = false;
        #[cfg(target_arch = "aarch64")]
        let neon = std::arch::is_aarch64_feature_detected!("neon");
        #[cfg(not(target_arch = "aarch64"))]
        let neon = false;
        Self {
            avx2: avx2 && !portable,
            avx512: avx2 && avx512 && !portable,
            neon: neon && !portable,
            transform_lanes: is_fused.then_some(if avx512 { 16 } else { 8 }),
        }
    }

    /// The instructions that it uses.
    pub fn name(self) -> &'static str {
        match (self.avx2, self.avx512) {
            (false, _) if self.neon => "NEON",
            (false, _) => "portable",
            (true, false) => "AVX2",
            (true, true) => "AVX2 and AVX-512",
        }
    }

    /// Runs plain Rust that the compiler may vectorise for this processor. That only reaches
    /// what is inlined into `work`, so mark it, and what it calls, `#[inline(always)]`.
    #[inline]
    pub(super) fn vectorised<R>(self, work: impl FnOnce() -> R) -> R {
        #[cfg(target_arch = "x86_64")]
        if self.avx2 {
            // SAFETY: `select` found AVX2.
            return unsafe { avx2::vectorised(work) };
        }
        work()
    }

    /// For each code, the sum of sample times conjugate carrier times code, as real and imaginary.
    pub(super) fn correlate<const TAPS: usize>(self, run: Run<TAPS>) -> [[i32; 2]; TAPS] {
        #[cfg(target_arch = "x86_64")]
        if self.avx512 {
            // SAFETY: `select` found AVX-512 with VNNI.
            return unsafe { avx512::correlate(run) };
        } else if self.avx2 {
            // SAFETY: `select` found AVX2.
            return unsafe { avx2::correlate(run) };
        }
        #[cfg(target_arch = "aarch64")]
        if self.neon {
            // SAFETY: `select` found NEON.
            return unsafe { neon::correlate(run) };
        }
        portable::correlate(run)
    }

    /// Applies `taps` to `pairs` and multiplies by `scale`. The outputs come in whole groups.
    pub(super) fn filter(self, pairs: &[Pair], taps: &[Tap], scale: f32, out: [&mut [f32]; 2]) {
        #[cfg(target_arch = "x86_64")]
        if self.avx512 {
            // SAFETY: `select` found AVX-512 with VNNI.
            return unsafe { avx512::filter(pairs, taps, scale, out) };
        } else if self.avx2 {
            // SAFETY: `select` found AVX2.
            return unsafe { avx2::filter(pairs, taps, scale, out) };
        }
        #[cfg(target_arch = "aarch64")]
        if self.neon {
            // SAFETY: `select` found NEON.
            return unsafe { neon::filter(pairs, taps, scale, out) };
        }
        portable::filter(pairs, taps, scale, out);
    }

    /// Applies a gain and an offset to real and imaginary parts, clips and rounds. Returns the
    /// largest size of a byte.
    pub(super) fn quantise(
        self,
        parts: [&[f32]; 2],
        gain: f32,
        offset: [f32; 2],
        out: &mut [Iq],
    ) -> u8 {
        #[cfg(target_arch = "x86_64")]
        if self.avx512 {
            // SAFETY: `select` found AVX-512.
            return unsafe { avx512::quantise(parts, gain, offset, out) };
        } else if self.avx2 {
            // SAFETY: `select` found AVX2.
            return unsafe { avx2::quantise(parts, gain, offset, out) };
        }
        #[cfg(target_arch = "aarch64")]
        if self.neon {
            // SAFETY: `select` found NEON.
            return unsafe { neon::quantise(parts, gain, offset, out) };
        }
        portable::quantise(parts, gain, offset, out)
    }

    /// Fills `out` with `a` times the conjugate of `b`.
    pub(super) fn multiply_conjugate(
        self,
        a: &[Complex32],
        b: &[Complex32],
        out: &mut [Complex32],
    ) {
        #[cfg(target_arch = "x86_64")]
        if self.avx2 {
            // SAFETY: `select` found AVX2.
            return unsafe { avx2::multiply_conjugate(a, b, out) };
        }
        portable::multiply_conjugate(a, b, out);
    }
}

/// Asks for the samples that follow these by as much as a correlator gets through while they come from a distant core.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "sse")]
#[inline]
fn look_ahead(samples: &[Iq]) {
    use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
    _mm_prefetch::<_MM_HINT_T1>(samples.as_ptr().wrapping_add(4096).cast());
}

/// The first `count` whole vectors.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
#[inline(always)]
fn vectors<T, const LANES: usize>(values: &[T], count: usize) -> &[[T; LANES]] {
    &values.as_chunks().0[..count]
}

/// The vector that ends at `length`.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
#[inline(always)]
fn last<T: Copy, const LANES: usize>(values: &[T], length: usize) -> [T; LANES] {
    *values[..length].last_chunk().expect("there is a whole vector")
}

/// As `map`, which is not always inlined. A loop would then check the lengths of its results anew.
#[inline(always)]
pub(super) fn each<T: Copy, U: Copy, const N: usize>(
    items: [T; N],
    map: impl Fn(T) -> U,
) -> [U; N] {
    let mut mapped = [map(items[0]); N];
    for index in 1..N {
        mapped[index] = map(items[index]);
    }
    mapped
}

/// The nearest byte to a value that is within a byte's range. Adding 1.5 × 2²³ leaves it in the
/// lowest bits, which vectorises on every processor, as `round` and `as` do not.
#[inline(always)]
pub(super) fn round_to_byte(value: f32) -> i8 {
    (value + 12_582_912.0).to_bits() as i8
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    /// The fastest that there is, AVX2 alone, and the portable ones.
    pub(super) fn paths() -> [Kernels; 3] {
        let fastest = Kernels::select(false);
        [fastest, Kernels { avx512: false, ..fastest }, Kernels::select(true)]
    }

    #[test]
    fn the_fast_path_is_taken_unless_the_portable_one_is_asked_for() {
        assert_eq!(Kernels::select(true).name(), "portable");
        assert_eq!(Kernels::select(false).name() == "NEON", cfg!(target_arch = "aarch64"));
    }

    #[test]
    fn the_correlators_are_twins_and_exact() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        for length in (0..70).chain([4095, 4096]) {
            let mut values = |count, range: std::ops::RangeInclusive<i8>| -> Vec<i8> {
                (0..count).map(|_| random.random_range(range.clone())).collect()
            };
            let samples = values(2 * length, -128..=127);
            let in_phase = values(2 * length, -63..=63);
            let quadrature: Vec<Iq> = in_phase.chunks(2).map(|c| [-c[1], c[0]]).collect();
            let codes: [_; 4] = std::array::from_fn(|_| values(length, -64..=64));
            let run = Run {
                samples: samples.as_chunks().0,
                in_phase: in_phase.as_chunks().0,
                quadrature: &quadrature,
                codes: codes.each_ref().map(Vec::as_slice),
            };
            let complex = |[re, im]: Iq| num_complex::Complex::new(i32::from(re), i32::from(im));
            let expected = run.codes.map(|code| {
                let term = |n: usize| {
                    complex(run.samples[n]) * complex(run.in_phase[n]).conj() * i32::from(code[n])
                };
                let sum: num_complex::Complex<i32> = (0..length).map(term).sum();
                [sum.re, sum.im]
            });
            assert_eq!(paths().map(|kernels| kernels.correlate(run)), [expected; 3]);
        }
    }

    #[test]
    fn the_correlators_hold_the_largest_products() {
        let codes = [127, -128, 1, 0, -1].map(|code| [code; 1000]);
        for (sample, [cos, sin]) in [([-128; 2], [63, 63]), ([-128, 127], [63, 63])] {
            let run = Run {
                samples: &[sample; 1000],
                in_phase: &[[cos, sin]; 1000],
                quadrature: &[[-sin, cos]; 1000],
                codes: codes.each_ref().map(|code| &code[..]),
            };
            let [i, q, cos, sin] = [sample[0], sample[1], cos, sin].map(i32::from);
            let wiped = [i * cos + q * sin, q * cos - i * sin];
            let expected = run.codes.map(|code| wiped.map(|part| 1000 * part * i32::from(code[0])));
            assert_eq!(paths().map(|kernels| kernels.correlate(run)), [expected; 3]);
        }
    }

    #[test]
    fn the_quantisers_are_twins() {
        let mut re: Vec<_> = (0..37).map(|n| n as f32 - 20.25).collect();
        re[..5].copy_from_slice(&[f32::NAN, f32::INFINITY, f32::NEG_INFINITY, 1e20, -70.0]);
        let im: Vec<_> = re.iter().rev().copied().collect();
        for kernels in paths() {
            let mut out = [[0; 2]; 37];
            let largest = kernels.quantise([&re, &im], 2.0, [0.0, 1.0], &mut out);
            let byte = |value: f32| value.min(127.0).round_ties_even() as i8;
            assert_eq!(out, std::array::from_fn(|n| [byte(2.0 * re[n]), byte(2.0 * im[n] + 1.0)]));
            assert_eq!(largest, 128);
        }
    }

    #[test]
    fn the_products_are_twins() {
        let mut random = ChaCha8Rng::seed_from_u64(3);
        let [a, b] =
            [(); 2].map(|()| [(); 23].map(|()| Complex32::new(random.random(), random.random())));
        for portable in [false, true] {
            let mut out = [Complex32::ZERO; 22];
            Kernels::select(portable).multiply_conjugate(&a, &b, &mut out);
            assert_eq!(out, std::array::from_fn(|n| a[n] * b[n].conj()));
        }
    }

    #[test]
    fn the_filters_are_twins() {
        let mut random = ChaCha8Rng::seed_from_u64(2);
        let pairs: Vec<Pair> = (0..300).map(|_| random.random()).collect();
        let mut weights = || [(); 2].map(|()| random.random_range(-3000..3000));
        let mut taps: Vec<_> =
            (0..9).map(|n| Tap { at: 13 * n, re: weights(), im: weights() }).collect();
        (taps[2].re, taps[5].im, taps[7].re[0]) = ([0; 2], [0; 2], 0);
        let [fast, avx2, portable] = paths().map(|kernels| {
            let (mut re, mut im) = ([0.0; 192], [0.0; 192]);
            kernels.filter(&pairs, &taps, 0.3, [&mut re, &mut im]);
            (re, im)
        });
        assert_eq!([fast, avx2], [portable; 2]);
        assert!(fast.0.iter().all(|&value| value != 0.0));
    }
}
