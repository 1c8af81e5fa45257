//! GPS's legacy navigation message (IS-GPS-200 section 20.3).

mod broadcast;
mod data;
mod framing;
mod headers;

pub(crate) use broadcast::subframe_on_air;
pub(crate) use data::{ACCURACIES_M, ura_index};
pub use data::{ephemeris, ephemeris_subframes};
pub(crate) use framing::SubframeFinder;
pub use headers::JointBits;

use crate::message::Symbols;
use crate::message::bits::BitRow;

/// Bits in a word, with its parity.
pub(crate) const WORD_BITS: usize = 30;
/// Bits in a subframe.
pub(crate) const SUBFRAME_BITS: usize = 300;
/// The length of a subframe.
pub(crate) const SUBFRAME_MS: i64 = 6000;
const SUBFRAMES_A_WEEK: u32 = 100_800;
pub(crate) const PREAMBLE: u32 = 0x8B;
const DATA_MASK: u32 = 0xFF_FFFF;

/// For each parity bit, what it sums of D29*, D30* and the 24 source bits (table 20-XIV).
const PARITY_SUMS: [u32; 6] =
    [0x2EC_7CD2, 0x176_3E69, 0x2BB_1F34, 0x15D_8F9A, 0x1AE_C7CD, 0x22D_EA27];

/// The word as sent, after one that ended in the two low bits of `previous`.
fn encode_word(data: u32, previous: u32) -> u32 {
    let summed = (previous & 3) << 24 | data;
    let parity =
        PARITY_SUMS.iter().fold(0, |bits, sum| bits << 1 | (summed & sum).count_ones() & 1);
    (data ^ ((previous & 1) * DATA_MASK)) << 6 | parity
}

/// The source bits of a received word, if its parity holds.
fn decode_word(word: u32, previous: u32) -> Option<u32> {
    let data = word >> 6 ^ ((previous & 1) * DATA_MASK);
    (encode_word(data, previous) == word).then_some(data)
}

/// The second and the last word of a subframe spend two data bits on ending in two zeros.
fn ends_in_zeros(word_index: usize) -> bool {
    word_index == 1 || word_index == 9
}

/// The 240 source bits of a subframe, without parity. Bit 0 is the first of the preamble.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Subframe {
    words: [u32; 10],
}

impl Subframe {
    /// The subframe with no data that starts at `tow_s`, a multiple of 6 s.
    pub fn starting_at(tow_s: u32) -> Self {
        let mut subframe = Self::default();
        subframe.set(0, 8, PREAMBLE);
        subframe.moved_to(tow_s)
    }

    /// The same data under the handover word of another time.
    #[must_use]
    pub fn moved_to(mut self, tow_s: u32) -> Self {
        self.set(24, 17, (tow_s / 6 + 1) % SUBFRAMES_A_WEEK);
        self.set(43, 3, tow_s / 6 % 5 + 1);
        self
    }

    /// Reads the first words of a subframe, up to ten, in either polarity. The others are zero.
    ///
    /// It checks the preamble, the parity, and that the subframe's number suits its time.
    pub fn from_words(received: &[u32]) -> Option<Self> {
        let inversion = if received.first()? >> 22 == PREAMBLE { 0 } else { (1 << WORD_BITS) - 1 };
        let (mut subframe, mut previous) = (Self::default(), 0);
        for (index, (data, word)) in subframe.words.iter_mut().zip(received).enumerate() {
            let word = word ^ inversion;
            *data = decode_word(word, previous)?;
            if ends_in_zeros(index) {
                // Parity is blind to some changes of sign within a word; these bits are not.
                if word & 3 != 0 {
                    return None;
                }
                *data &= !3;
            }
            previous = word;
        }
        let is_sound = subframe.get(0, 8) == PREAMBLE
            && subframe.get(24, 17) < SUBFRAMES_A_WEEK
            && subframe.id() == subframe.tow_s() / 6 % 5 + 1;
        is_sound.then_some(subframe)
    }

    /// The 300 bits as sent.
    pub fn symbols(&self) -> Symbols {
        let (mut symbols, mut word) = (Symbols::default(), 0);
        for (index, &data) in self.words.iter().enumerate() {
            let endings = if ends_in_zeros(index) { 0..4 } else { 0..0 };
            let solved =
                endings.map(|bits| encode_word(data & !3 | bits, word)).find(|w| w & 3 == 0);
            word = solved.unwrap_or_else(|| encode_word(data, word));
            symbols.push(word, WORD_BITS);
        }
        symbols
    }

    /// Its number, from 1 to 5.
    pub fn id(&self) -> u32 {
        self.get(43, 3)
    }

    /// The time of week of its first bit. The count that it carries is that of the next subframe.
    pub fn tow_s(&self) -> u32 {
        (self.get(24, 17) + SUBFRAMES_A_WEEK - 1) % SUBFRAMES_A_WEEK * 6
    }

    /// This subframe's data under the first two words of `header`.
    pub(crate) fn under(mut self, header: &Self) -> Self {
        self.words[..2].copy_from_slice(&header.words[..2]);
        self
    }

    /// Whether the eight words after the handover word are the same.
    pub fn has_data_of(&self, other: &Self) -> bool {
        self.words[2..] == other.words[2..]
    }

    fn get(&self, first: usize, length: usize) -> u32 {
        (first..first + length)
            .fold(0, |bits, n| bits << 1 | self.words[n / 24] >> (23 - n % 24) & 1)
    }

    pub(crate) fn set(&mut self, first: usize, length: usize, bits: u32) {
        for (shift, n) in (first..first + length).rev().enumerate() {
            let (word, place) = (&mut self.words[n / 24], 23 - n % 24);
            *word = *word & !(1 << place) | (bits >> shift & 1) << place;
        }
    }
}

impl BitRow for Subframe {
    fn bits(&self, first: usize, length: usize) -> u64 {
        self.get(first, length).into()
    }

    fn set_bits(&mut self, first: usize, length: usize, bits: u64) {
        self.set(first, length, bits as u32);
    }
}
