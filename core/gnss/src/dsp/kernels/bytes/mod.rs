//! The filter for bytes, where one output is two or four of them from the next, and the weights fit a byte too.
//! It gives the bytes of the general filter and the quantiser, in one pass and with more values to each multiplication.
#![cfg_attr(not(target_arch = "x86_64"), allow(unused, reason = "only x86 has these kernels"))]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod scaling;

pub(in crate::dsp) use scaling::Scaling;

use super::{Iq, Kernels, Pair};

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
    scaling: Scaling,
    out: &'a mut [Iq],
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

    /// As [`Kernels::filter`] and then [`Kernels::quantise`], for whole groups of outputs. `None`, with nothing
    /// done, if there is no kernel for these bytes.
    pub fn apply(
        &self,
        bytes: &[i8],
        scaling: Scaling,
        out: &mut [Iq],
        planes: &mut BytePlanes,
    ) -> Option<u8> {
        let pass = Pass { bytes, totals: self.totals, scaling, out };
        match &self.form {
            Form::None => None,
            // SAFETY: `Kernels::select` found AVX2.
            #[cfg(target_arch = "x86_64")]
            Form::Avx2(taps) => unsafe { avx2::filter(taps, pass, planes) },
            // SAFETY: `Kernels::select` found AVX-512 with VNNI.
            #[cfg(target_arch = "x86_64")]
            Form::Avx512(columns) => Some(unsafe { avx512::filter(columns, pass) }),
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::super::portable;
    use super::super::tests::paths;
    use super::*;

    #[test]
    fn each_kernel_is_exact_or_declines() {
        let mut random = ChaCha8Rng::seed_from_u64(5);
        for (stride, length, size) in
            [(2, 2, 63), (2, 17, 15), (4, 33, 3), (4, 34, 7), (2, 17, 128)].repeat(40)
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
            // Some gains make ties, some clip, and some are beyond the reach of whole numbers.
            let gain = 2f32.powf(random.random_range(-18..=-2) as f32 / 2.0);
            let offset = [(); 2].map(|()| random.random_range(-70.0..70.0));
            let scaling = Scaling::near(gain, offset);
            assert!((scaling.gain / gain - 1.0).abs() < 0.002);
            assert!((0..2).all(|part| (scaling.offset[part] - offset[part]).abs() < 0.25));

            let [re, im] =
                [0, 1].map(|part| (0..160).map(|n| sum(part, n) as f32).collect::<Vec<_>>());
            let mut expected = [[0; 2]; 160];
            let largest =
                portable::quantise([&re, &im], scaling.gain, scaling.offset, &mut expected);
            for kernels in paths() {
                let mut out = [[0; 2]; 160];
                let filter = ByteFilter::new(&weights, stride, kernels);
                let done = filter.apply(&bytes, scaling, &mut out, &mut BytePlanes::default());
                let is_small = size < 128 && scaling.whole.is_some();
                assert_eq!(done, (kernels.avx512 || kernels.avx2 && is_small).then_some(largest));
                assert_eq!(out, if done.is_some() { expected } else { [[0; 2]; 160] });
            }
        }
    }
}
