//! The kernels in plain Rust, as short loops over slices that a compiler can vectorise.

use num_complex::Complex32;

use super::{FILTER_GROUP, Iq, Pair, Run, Tap, round_to_byte};

/// Samples that are wiped of their carrier at a time.
const BATCH: usize = 256;

pub(super) fn correlate<const TAPS: usize>(run: Run<TAPS>) -> [[i32; 2]; TAPS] {
    let mut sums = [[0; 2]; TAPS];
    let mut wiped = [0; BATCH];
    for (batch, samples) in run.samples.chunks(BATCH).enumerate() {
        let first = batch * BATCH;
        for (part, carrier) in [run.in_phase, run.quadrature].into_iter().enumerate() {
            for ((wiped, &sample), &carrier) in wiped.iter_mut().zip(samples).zip(&carrier[first..])
            {
                *wiped = wipe(sample, carrier);
            }
            for (sum, code) in sums.iter_mut().zip(run.codes) {
                let products = wiped[..samples.len()].iter().zip(&code[first..]);
                sum[part] += products.map(|(&x, &c)| i32::from(x) * i32::from(c)).sum::<i32>();
            }
        }
    }
    sums
}

/// The dot product of two pairs of bytes. Shifts part the bytes, since they vectorise well.
fn wipe(sample: Iq, carrier: Iq) -> i16 {
    let [sample, carrier] = [sample, carrier].map(bytemuck::cast::<Iq, i16>);
    (sample >> 8) * (carrier >> 8) + (sample << 8 >> 8) * (carrier << 8 >> 8)
}

pub(super) fn filter(pairs: &[Pair], taps: &[Tap], scale: f32, [re, im]: [&mut [f32]; 2]) {
    let dot =
        |a: Pair, b: Pair| i32::from(a[0]) * i32::from(b[0]) + i32::from(a[1]) * i32::from(b[1]);
    let groups = re.chunks_exact_mut(FILTER_GROUP).zip(im.chunks_exact_mut(FILTER_GROUP));
    for (group, (re, im)) in groups.enumerate() {
        let mut sums = [[0; FILTER_GROUP]; 2];
        for tap in taps {
            let pairs = &pairs[group * FILTER_GROUP + tap.at..][..FILTER_GROUP];
            for (n, &pair) in pairs.iter().enumerate() {
                sums[0][n] += dot(pair, tap.re);
                sums[1][n] += dot(pair, tap.im);
            }
        }
        re.copy_from_slice(&sums[0].map(|sum| sum as f32 * scale));
        im.copy_from_slice(&sums[1].map(|sum| sum as f32 * scale));
    }
}

pub(super) fn multiply_conjugate(a: &[Complex32], b: &[Complex32], out: &mut [Complex32]) {
    for ((out, a), b) in out.iter_mut().zip(a).zip(b) {
        *out = a * b.conj();
    }
}

pub(super) fn quantise([re, im]: [&[f32]; 2], gain: f32, offset: [f32; 2], out: &mut [Iq]) -> u8 {
    let byte = |value: f32| {
        // Written so, each bound is one instruction, and takes care of NaN.
        let value = if value < 127.0 { value } else { 127.0 };
        round_to_byte(if value > -128.0 { value } else { -128.0 })
    };
    for ((out, re), im) in out.iter_mut().zip(re).zip(im) {
        *out = [byte(re * gain + offset[0]), byte(im * gain + offset[1])];
    }
    out.as_flattened().iter().fold(0, |largest, value| value.unsigned_abs().max(largest))
}
