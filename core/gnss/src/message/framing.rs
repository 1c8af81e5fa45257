//! Finds subframes and strings in a stream of symbols.
//!
//! Every symbol is tried as the end of one. So there is no synchronisation to lose, and after a
//! change of sign, an outage or lost samples the very next whole part is found.

use super::Part;
use super::glonass::{
    DATA_SYMBOLS, MARK_SYMBOLS, NavString, STRING_BITS, STRING_SYMBOLS, TIME_MARK,
};
use super::lnav::{PREAMBLE, SUBFRAME_BITS, Subframe, WORD_BITS};
use crate::System;

const HEADER_BITS: usize = 2 * WORD_BITS;
/// How many symbols are kept: a power of two above the longest part.
const KEPT: usize = 512;
/// The odds of errors that the check bits miss, up to which data are taken at once.
const SURE_ODDS: f64 = 1e-5;
/// The odds above which a string's eight check bits count for nothing.
const HOPELESS_ODDS: f64 = 1.0;

/// A part that passed its checks.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reception {
    /// What it says.
    pub part: Part,
    /// How many symbols there have been from its first to the latest, both counted.
    pub symbols_ago: usize,
    /// Whether a positive value stood for a logical 1.
    pub is_inverted: bool,
    /// Whether a string's relative code started from 1.
    pub starts_high: bool,
    /// Whether the symbols were strong enough to rule out errors that the check bits miss.
    pub is_sure: bool,
    /// Whether it can't be other data that happen to look like the start of a part.
    pub is_aligned: bool,
    /// The mean size of its symbols.
    pub level: f64,
}

/// The latest symbols of one channel.
#[derive(Clone, Debug)]
pub struct Framer {
    system: System,
    values: [f32; KEPT],
    count: usize,
    /// The latest logical values, the last in the lowest bit.
    recent: u64,
    /// GPS: the same, as they were when a subframe that ends now had sent its preamble.
    preamble: u8,
    /// GLONASS: `count` at the end of the last time mark, and whether that was inverted.
    mark: Option<(usize, bool)>,
    /// GLONASS: `count` at the end of the data of the last string found.
    string_end: usize,
}

impl Framer {
    /// A framer that has seen nothing.
    pub fn new(system: System) -> Self {
        let values = [0.0; KEPT];
        Self { system, values, count: 0, recent: 0, preamble: 0, mark: None, string_end: 0 }
    }

    /// Takes the next symbol, in standard deviations of the noise; 0 stands for an erasure.
    #[inline]
    pub fn push(&mut self, value: f64) -> Option<Reception> {
        let value = if value.is_finite() { value.clamp(-1e4, 1e4) } else { 0.0 };
        self.values[self.count % KEPT] = value as f32;
        self.count += 1;
        self.recent = self.recent << 1 | u64::from(value < 0.0);
        if self.system == System::GLONASS { self.find_string() } else { self.find_subframe() }
    }

    /// The latest symbol is 1 ago.
    fn value(&self, ago: usize) -> f64 {
        self.values[self.count.wrapping_sub(ago) % KEPT].into()
    }

    /// Logical values from `ago` on, the first in the highest place.
    fn bits(&self, ago: usize, count: usize) -> u32 {
        (0..count).fold(0, |bits, n| bits << 1 | u32::from(self.value(ago - n) < 0.0))
    }

    fn find_subframe(&mut self) -> Option<Reception> {
        self.preamble = self.preamble << 1 | self.bits(SUBFRAME_BITS - 7, 1) as u8;
        let header_preamble = (self.recent >> (HEADER_BITS - 8)) as u8;
        let whole = is_preamble(self.preamble).then(|| self.subframe()).flatten();
        whole.or_else(|| is_preamble(header_preamble).then(|| self.header()).flatten())
    }

    fn header(&self) -> Option<Reception> {
        let words = [HEADER_BITS, WORD_BITS].map(|ago| self.bits(ago, WORD_BITS));
        let header = Subframe::from_words(&words).filter(|_| self.count >= HEADER_BITS)?;
        let reception = self.gps_reception(Part::Header(header), HEADER_BITS);
        let zeros = if reception.is_inverted { 3 } else { 0 };
        let follows_zeros = self.count < HEADER_BITS + 2 || self.bits(HEADER_BITS + 2, 2) == zeros;
        Some(Reception { is_sure: reception.is_sure && follows_zeros, ..reception })
    }

    fn subframe(&self) -> Option<Reception> {
        let words: [u32; 10] = std::array::from_fn(|n| self.bits((10 - n) * WORD_BITS, WORD_BITS));
        let subframe = Subframe::from_words(&words).filter(|_| self.count >= SUBFRAME_BITS)?;
        // Ten words that start at the wrong one hold the true start.
        let is_aligned = words[1..].windows(2).all(|pair| Subframe::from_words(pair).is_none())
            && !is_preamble((words[9] >> 22) as u8);
        Some(Reception {
            is_aligned,
            ..self.gps_reception(Part::Subframe(subframe), SUBFRAME_BITS)
        })
    }

    fn gps_reception(&self, part: Part, bits: usize) -> Reception {
        let sizes = |ago: usize, count: usize| (0..count).map(move |n| self.value(ago - n).abs());
        let level = sizes(bits, bits).sum::<f64>() / bits as f64;
        // Parity misses no fewer than four errors in a word.
        let words = (1..=bits / WORD_BITS).map(|n| sizes(n * WORD_BITS, WORD_BITS));
        let odds: f64 = words.map(|word| odds_of_errors::<4>(word, level)).sum();
        Reception {
            part,
            symbols_ago: bits,
            is_inverted: self.bits(bits, 8) != PREAMBLE,
            starts_high: false,
            is_sure: odds < SURE_ODDS,
            is_aligned: false,
            level,
        }
    }

    /// A string is read as soon as its data end if a time mark came before, and else at its own.
    fn find_string(&mut self) -> Option<Reception> {
        let wrong = ((self.recent as u32 ^ TIME_MARK) << (32 - MARK_SYMBOLS)).count_ones() as usize;
        // The meander keeps data from coming this close to a time mark.
        if (wrong <= 2 || wrong >= MARK_SYMBOLS - 2) && self.count >= MARK_SYMBOLS {
            self.mark = Some((self.count, wrong > 2));
            let is_unread =
                self.count >= STRING_SYMBOLS && self.string_end != self.count - MARK_SYMBOLS;
            return is_unread.then(|| self.string(STRING_SYMBOLS, wrong > 2)).flatten();
        }
        let (_, is_inverted) = self.mark.filter(|(end, _)| end + DATA_SYMBOLS == self.count)?;
        let reception = self.string(DATA_SYMBOLS, is_inverted)?;
        self.string_end = self.count;
        Some(reception)
    }

    fn string(&self, ago: usize, is_inverted: bool) -> Option<Reception> {
        let values: [f64; STRING_BITS] = std::array::from_fn(|n| {
            (self.value(ago - 2 * n) - self.value(ago - 2 * n - 1)) / std::f64::consts::SQRT_2
        });
        let changes = values.windows(2).map(|pair| (pair[0] < 0.0) != (pair[1] < 0.0));
        let string =
            NavString::from_bits(changes.fold(0, |bits, bit| bits << 1 | u128::from(bit)))?;
        let level = values.iter().map(|value| value.abs()).sum::<f64>() / STRING_BITS as f64;
        // Two wrong values are four wrong bits, which the check bits often miss.
        let odds = odds_of_errors::<2>(values.iter().map(|value| value.abs()), level);
        (odds < HOPELESS_ODDS).then_some(Reception {
            part: Part::String(string),
            symbols_ago: ago,
            is_inverted,
            starts_high: (values[0] < 0.0) != is_inverted,
            is_sure: odds < SURE_ODDS,
            is_aligned: true,
            level,
        })
    }
}

fn is_preamble(bits: u8) -> bool {
    bits == PREAMBLE as u8 || !bits == PREAMBLE as u8
}

/// The odds that `N` of the symbols are wrong, against none. A symbol below the mean `level` is
/// taken to have faded, and not to be a strong one with much noise.
fn odds_of_errors<const N: usize>(sizes: impl Iterator<Item = f64>, level: f64) -> f64 {
    // `odds[n]` is for n + 1 errors among the symbols so far.
    let mut odds = [0.0; N];
    for weight in sizes.map(|size| 2.0 * size * size.min(level)).filter(|&weight| weight < 40.0) {
        let wrong = (-weight).exp();
        for n in (1..N).rev() {
            odds[n] += odds[n - 1] * wrong;
        }
        odds[0] += wrong;
    }
    odds[N - 1]
}
