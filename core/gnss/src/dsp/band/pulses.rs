//! Rounding to bytes, and blanking pulses.

use crate::dsp::kernels::round_to_byte;
use crate::dsp::{BASEBAND_RMS, Iq};

/// A value this large is 6 sigma, which noise reaches a few times a minute.
const SUSPECT: u8 = (6.0 * BASEBAND_RMS) as u8;
/// Samples that are blanked together.
const CELL: usize = 8;
/// A cell is blanked above this many times the power of noise; noise alone, one in 40,000.
const BLANK_THRESHOLD: f32 = 3.1;

/// Applies a gain and an offset, clips and rounds.
#[inline(always)]
pub(super) fn quantise([re, im]: [&[f32]; 2], gain: f32, offset: [f32; 2], out: &mut [Iq]) {
    let byte = |value: f32| {
        // Written so, each bound is one instruction, and takes care of NaN.
        let value = if value < 127.0 { value } else { 127.0 };
        round_to_byte(if value > -127.0 { value } else { -127.0 })
    };
    for ((out, re), im) in out.iter_mut().zip(re).zip(im) {
        *out = [byte(re * gain + offset[0]), byte(im * gain + offset[1])];
    }
}

/// Whether any sample is too large to be noise.
#[inline(always)]
pub(super) fn any_pulse(samples: &[Iq]) -> bool {
    samples.as_flattened().iter().fold(0, |largest, x| x.unsigned_abs().max(largest)) >= SUSPECT
}

/// How many samples lie in pulses. With `blank` set, they are zeroed.
pub(super) fn find_pulses(samples: &mut [Iq], blank: bool) -> usize {
    let limit = (BLANK_THRESHOLD * 2.0 * CELL as f32 * BASEBAND_RMS * BASEBAND_RMS) as i32;
    let mut count = 0;
    for cell in samples.chunks_mut(CELL) {
        if cell.as_flattened().iter().map(|&x| i32::from(x).pow(2)).sum::<i32>() > limit {
            count += cell.len();
            if blank {
                cell.fill([0; 2]);
            }
        }
    }
    count
}
