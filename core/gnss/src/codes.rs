//! Ranging codes. Each signal's own module has its generator.

use std::sync::OnceLock;

use crate::Sat;

/// One repetition of the satellite's code, as +1 for a logical 0 and -1 for a logical 1. Where there
/// is a pilot, it is the pilot's.
///
/// It is empty for a number that the signal has no code for.
pub fn chips(sat: Sat) -> &'static [i8] {
    (sat.signal().code)(sat.number)
}

/// The same for the data component beside a pilot; empty if there is no pilot.
pub fn data_chips(sat: Sat) -> &'static [i8] {
    sat.signal().pilot.map_or(&[], |pilot| (pilot.data_code)(sat.number))
}

/// The same for the secondary code; empty if there is none.
pub fn secondary_chips(sat: Sat) -> &'static [i8] {
    sat.signal().secondary.map_or(&[], |secondary| (secondary.code)(sat.number))
}

/// The code of `number`, which counts from 1. `make` gets its place in `cache`, and is called once.
pub(crate) fn cached(
    cache: &'static [OnceLock<Vec<i8>>],
    number: u8,
    make: impl FnOnce(usize) -> Vec<i8>,
) -> &'static [i8] {
    let index = usize::from(number).wrapping_sub(1);
    cache.get(index).map_or(&[], |code| code.get_or_init(|| make(index)))
}

/// The chips of a code that is written in zeros and ones.
pub(crate) const fn from_text<const N: usize>(text: &[u8; N]) -> [i8; N] {
    let (mut chips, mut index) = ([1; N], 0);
    while index < N {
        chips[index] -= 2 * (text[index] - b'0') as i8;
        index += 1;
    }
    chips
}

/// The output of a linear feedback shift register that starts as all ones. The sum of the
/// `feedback` stages is shifted in, and that of the `output` stages is the chip. Stages count from 1.
pub(crate) fn shift_register(feedback: &[u32], output: &[u32]) -> impl Iterator<Item = i8> {
    shift_register_from(u32::MAX, feedback, output)
}

/// The same from another `start`, whose lowest bit is stage 1.
pub(crate) fn shift_register_from(
    start: u32,
    feedback: &[u32],
    output: &[u32],
) -> impl Iterator<Item = i8> {
    let sum =
        |state: u32, stages: &[u32]| stages.iter().fold(0, |sum, n| sum ^ state >> (n - 1) & 1);
    std::iter::successors(Some(start), move |&state| Some(state << 1 | sum(state, feedback)))
        .map(move |state| 1 - 2 * sum(state, output) as i8)
}

/// The first `count` chips as logical values, the first in the highest place.
#[cfg(test)]
pub(crate) fn first_chips(sat: Sat, count: usize) -> u32 {
    chips(sat)[..count].iter().fold(0, |bits, &chip| bits << 1 | u32::from(chip < 0))
}
