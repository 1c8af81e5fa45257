//! The filter for bytes, where one output is two or four of them from the next, and the weights fit a byte too.
//! It gives the sums of the general filter, with more values to each multiplication.
#![cfg_attr(not(target_arch = "x86_64"), allow(unused, reason = "only x86 has these kernels"))]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;

use super::{Kernels, Pair};

/// A filter's weights, in the form that this processor's kernel takes.
pub(in crate::dsp) struct ByteFilter {
    /// What each part's weights add up to.
    totals: [i32; 2],
    form: Form,
}

enum Form {
    /// There is no kernel.
    None,
    #[cfg(target_arch = "x86_64")]
    Avx2(avx2::Taps),
    #[cfg(target_arch = "x86_64")]
    Avx512(avx512::Columns),
}

/// Memory that a [`ByteFilter`] reuses.
pub(in crate::dsp) type BytePlanes = [Vec<[u8; 2]>; 2];

/// One application of the filter.
struct Pass<'a> {
    bytes: &'a [i8],
    totals: [i32; 2],
    scale: f32,
    out: [&'a mut [f32]; 2],
}

impl ByteFilter {
    /// The values from one output to the next for which there are kernels.
    pub const STRIDES: [usize; 2] = [2, 4];

    /// For the real and imaginary `weights` of each value.
    pub fn new(weights: &[Pair], stride: usize, kernels: Kernels) -> Self {
        let are_bytes = weights.as_flattened().iter().all(|&weight| i8::try_from(weight).is_ok());
        let form = match are_bytes && Self::STRIDES.contains(&stride) {
            #[cfg(target_arch = "x86_64")]
            true if kernels.avx512 => Form::Avx512(avx512::Columns::new(weights, stride)),
            #[cfg(target_arch = "x86_64")]
            true if kernels.avx2 => Form::Avx2(avx2::Taps::new(weights, stride)),
            _ => Form::None,
        };
        let total = |part: usize| weights.iter().map(|weight| i32::from(weight[part])).sum();
        Self { totals: [total(0), total(1)], form }
    }

    /// As [`Kernels::filter`]. Returns false, having done nothing, if there is no kernel for these bytes.
    pub fn apply(
        &self,
        bytes: &[i8],
        scale: f32,
        out: [&mut [f32]; 2],
        planes: &mut BytePlanes,
    ) -> bool {
        let pass = Pass { bytes, totals: self.totals, scale, out };
        match &self.form {
            Form::None => false,
            // SAFETY: `Kernels::select` found AVX2.
            #[cfg(target_arch = "x86_64")]
            Form::Avx2(taps) => unsafe { avx2::filter(taps, pass, planes) },
            #[cfg(target_arch = "x86_64")]
            Form::Avx512(columns) => {
                // SAFETY: `Kernels::select` found AVX-512 with VNNI.
                unsafe { avx512::filter(columns, pass) };
                true
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::super::tests::paths;
    use super::*;

    #[test]
    fn each_kernel_is_exact_or_declines() {
        let mut random = ChaCha8Rng::seed_from_u64(5);
        for (stride, length, size) in
            [(2, 2, 63), (2, 17, 15), (4, 33, 3), (4, 34, 7), (2, 17, 128)]
        {
            let mut weights: Vec<Pair> =
                (0..length).map(|_| random.random::<[i8; 2]>().map(i16::from)).collect();
            weights.iter_mut().skip(2).take(6).for_each(|weight| weight[0] = 0);
            weights.iter_mut().skip(10).take(6).for_each(|weight| weight[1] = 0);
            let values = (160 + (length - 1) / stride) * stride;
            let bytes: Vec<_> =
                (0..values).map(|_| random.random_range(-size..=size) as i8).collect();
            let sum = |part: usize, n: usize| -> i32 {
                let terms = weights.iter().zip(&bytes[stride * n..]);
                terms.map(|(weight, &value)| i32::from(weight[part]) * i32::from(value)).sum()
            };
            let expected = [0, 1].map(|part| std::array::from_fn(|n| sum(part, n) as f32 * 0.3));
            for kernels in paths() {
                let mut out = [[0.0; 160]; 2];
                let [re, im] = &mut out;
                let filter = ByteFilter::new(&weights, stride, kernels);
                let is_done = filter.apply(&bytes, 0.3, [re, im], &mut BytePlanes::default());
                assert_eq!(is_done, kernels.avx512 || kernels.avx2 && size < 128);
                assert_eq!(out, if is_done { expected } else { [[0.0; 160]; 2] });
            }
        }
    }
}
