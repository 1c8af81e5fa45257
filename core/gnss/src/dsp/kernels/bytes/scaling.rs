//! From a filter's sums to bytes, in floats or in whole numbers with the same result.

use std::ops::RangeInclusive;

/// What a gain of 1 is in whole numbers.
const ONE: f32 = 32_768.0;
/// Below these, sums of 16 bits could not reach a byte's ends. Above them, a whole sum is too coarse a step for the DC offset.
const WHOLE_GAINS: RangeInclusive<f32> = 256.0..=8192.0;
/// With an offset within this, an `f32` holds every result that is not clipped exactly.
const MOST_OFFSET: f32 = 64.0;

/// A gain, and what is added after it to the real and the imaginary part.
#[derive(Clone, Copy, Debug)]
pub(in crate::dsp) struct Scaling {
    pub gain: f32,
    pub offset: [f32; 2],
    pub(super) whole: Option<Whole>,
}

/// A byte is (sum - `dc`) × `gain` / 2¹⁵, with halves rounded up.
#[derive(Clone, Copy, Debug)]
pub(super) struct Whole {
    pub gain: i16,
    pub dc: [i16; 2],
}

impl Scaling {
    /// The nearest to these that can be applied in 16 bits, or else these themselves.
    pub fn near(gain: f32, offset: [f32; 2]) -> Self {
        let steps = (gain * ONE).round();
        if !(WHOLE_GAINS.contains(&steps) && offset.iter().all(|it| it.abs() < MOST_OFFSET)) {
            return Self { gain, offset, whole: None };
        }
        let dc = offset.map(|offset| (-offset / gain).round());
        Self {
            gain: steps / ONE,
            // Half a step more keeps the floats from ever meeting a tie.
            offset: dc.map(|dc| (0.5 - dc * steps) / ONE),
            whole: Some(Whole { gain: steps as i16, dc: dc.map(|dc| dc as i16) }),
        }
    }
}
