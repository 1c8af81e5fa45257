//! Blanking pulses.

use crate::dsp::{BASEBAND_RMS, Iq};

/// Pulses are looked for near a value this large: 6 sigma, which noise reaches once a minute.
pub(super) const SUSPECT: u8 = (6.0 * BASEBAND_RMS) as u8;
/// Samples that are blanked together.
const CELL: usize = 8;
/// A cell is blanked above this many times the power of noise; noise alone, one in 40,000.
const BLANK_THRESHOLD: f32 = 3.1;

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
