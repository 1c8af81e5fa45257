//! Ranging codes. Each signal's own module has its generator.

use crate::Sat;

/// One repetition of the satellite's code, as +1 for a logical 0 and -1 for a logical 1.
///
/// It is empty for a number that the signal has no code for.
pub fn chips(sat: Sat) -> &'static [i8] {
    (sat.signal().code)(sat.number)
}

/// The output of a linear feedback shift register that starts as all ones. The sum of the
/// `feedback` stages is shifted in, and that of the `output` stages is the chip. Stages count from 1.
pub(crate) fn shift_register(feedback: &[u32], output: &[u32]) -> impl Iterator<Item = i8> {
    let sum =
        |state: u32, stages: &[u32]| stages.iter().fold(0, |sum, n| sum ^ state >> (n - 1) & 1);
    std::iter::successors(Some(u32::MAX), move |&state| Some(state << 1 | sum(state, feedback)))
        .map(move |state| 1 - 2 * sum(state, output) as i8)
}

/// The first `count` chips as logical values, the first in the highest place.
#[cfg(test)]
pub(crate) fn first_chips(sat: Sat, count: usize) -> u32 {
    chips(sat)[..count].iter().fold(0, |bits, &chip| bits << 1 | u32::from(chip < 0))
}
