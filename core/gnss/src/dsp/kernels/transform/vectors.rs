//! The vectors of AVX2 and of AVX-512, and the transform on each.
#![allow(
    clippy::undocumented_unsafe_blocks,
    reason = "one argument holds for every method of a vector"
)]

use std::arch::x86_64::*;

use bytemuck::cast;

use super::{Floats, Step, add_powers};

#[target_feature(enable = "avx2,fma")]
pub(in crate::dsp::kernels) fn with_avx2(step: Step) {
    add_powers::<8, __m256>(step);
}

// SAFETY, of every method: only `with_avx2` reaches them, and it enables their instructions.
impl Floats<8> for __m256 {
    #[inline(always)]
    fn splat(value: f32) -> Self {
        unsafe { _mm256_set1_ps(value) }
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        unsafe { _mm256_add_ps(self, other) }
    }

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        unsafe { _mm256_sub_ps(self, other) }
    }

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        unsafe { _mm256_mul_ps(self, other) }
    }

    #[inline(always)]
    fn add_product(self, a: Self, b: Self) -> Self {
        unsafe { _mm256_fmadd_ps(a, b, self) }
    }

    #[inline(always)]
    fn sub_product(self, a: Self, b: Self) -> Self {
        unsafe { _mm256_fnmadd_ps(a, b, self) }
    }

    #[inline(always)]
    fn exchange<const GROUP: usize>(self, other: Self) -> [Self; 2] {
        unsafe {
            match GROUP {
                1 => [
                    _mm256_blend_ps::<0xaa>(self, _mm256_moveldup_ps(other)),
                    _mm256_blend_ps::<0xaa>(_mm256_movehdup_ps(self), other),
                ],
                2 => {
                    [_mm256_shuffle_ps::<0x44>(self, other), _mm256_shuffle_ps::<0xee>(self, other)]
                }
                _ => [
                    _mm256_permute2f128_ps::<0x20>(self, other),
                    _mm256_permute2f128_ps::<0x31>(self, other),
                ],
            }
        }
    }
}

#[target_feature(enable = "avx512f")]
pub(in crate::dsp::kernels) fn with_avx512(step: Step) {
    add_powers::<16, __m512>(step);
}

// SAFETY, of every method: only `with_avx512` reaches them, and it enables their instructions.
impl Floats<16> for __m512 {
    #[inline(always)]
    fn splat(value: f32) -> Self {
        unsafe { _mm512_set1_ps(value) }
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        unsafe { _mm512_add_ps(self, other) }
    }

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        unsafe { _mm512_sub_ps(self, other) }
    }

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        unsafe { _mm512_mul_ps(self, other) }
    }

    #[inline(always)]
    fn add_product(self, a: Self, b: Self) -> Self {
        unsafe { _mm512_fmadd_ps(a, b, self) }
    }

    #[inline(always)]
    fn sub_product(self, a: Self, b: Self) -> Self {
        unsafe { _mm512_fnmadd_ps(a, b, self) }
    }

    #[inline(always)]
    fn exchange<const GROUP: usize>(self, other: Self) -> [Self; 2] {
        let [low, high] = const { [sources(GROUP, 0), sources(GROUP, GROUP)] };
        unsafe {
            [
                _mm512_permutex2var_ps(self, cast(low), other),
                _mm512_permutex2var_ps(self, cast(high), other),
            ]
        }
    }
}

/// The lanes of two vectors that make one result of an exchange, which begins with lane `first`.
const fn sources(group: usize, first: usize) -> [u32; 16] {
    let (mut sources, mut lane) = ([0; 16], 0);
    while lane < 16 {
        sources[lane] = (first + if lane & group == 0 { lane } else { 16 + lane - group }) as u32;
        lane += 1;
    }
    sources
}
