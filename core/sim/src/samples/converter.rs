//! The analogue-to-digital converter.

use super::waveform::Planes;
use crate::scenario::FrontEnd;

/// The best distance between the levels of one to four bits, in standard deviations.
const COARSE_STEPS: [f32; 4] = [1.0, 0.996, 0.586, 0.335];
/// Finer converters reach this many standard deviations.
const HEADROOM: f32 = 5.0;
/// Adding and subtracting this rounds an `f32` to a whole number, in plain vector instructions.
const ROUNDER: f32 = 12_582_912.0;

/// Turns a signal of known power into levels: odd numbers for up to four bits, else whole ones.
pub(super) struct Converter {
    is_real: bool,
    inverted: bool,
    is_coarse: bool,
    /// Steps in a standard deviation.
    gain: f32,
    /// Steps on either side of zero.
    reach: f32,
}

impl Converter {
    pub fn new(front_end: &FrontEnd) -> Self {
        let bits = front_end.resolution_bits().clamp(1, 16);
        let (reach, coarse) = ((1 << (bits - 1)) as f32, COARSE_STEPS.get(bits as usize - 1));
        Self {
            is_real: front_end.is_real(),
            inverted: front_end.inverted,
            is_coarse: coarse.is_some(),
            gain: coarse.map_or(reach / HEADROOM, |step| step.recip()),
            reach,
        }
    }

    /// Writes I, or I and Q in turn.
    pub fn convert(&self, signal: &Planes, power: f64, levels: &mut Vec<f32>) {
        let gain = self.gain * (2.0 / power).sqrt() as f32;
        let (shift, stride) = if self.is_coarse { (0.5, 2.0) } else { (0.0, 1.0) };
        let (low, high) = (-self.reach, self.reach - 1.0);
        // Unlike `clamp`, these comparisons are one vector instruction each.
        let clip = |steps: f32| {
            let raised = if steps > low { steps } else { low };
            if raised < high { raised } else { high }
        };
        let level = |steps: f32| {
            let whole = (clip(steps - shift) + ROUNDER) - ROUNDER;
            (whole + shift) * stride
        };
        if self.is_real {
            levels.clear();
            levels.extend(signal.re.iter().map(|re| level(re * gain)));
        } else {
            let q_gain = if self.inverted { -gain } else { gain };
            levels.resize(2 * signal.re.len(), 0.0);
            let (pairs, _) = levels.as_chunks_mut();
            for (pair, (re, im)) in pairs.iter_mut().zip(signal.re.iter().zip(&signal.im)) {
                *pair = [level(re * gain), level(im * q_gain)];
            }
        }
    }
}
