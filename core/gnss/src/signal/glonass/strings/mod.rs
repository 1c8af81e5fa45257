//! The strings of GLONASS L1OF (GLONASS ICD edition 5.1, section 4).

mod broadcast;
mod data;
mod framing;

pub(crate) use broadcast::string_on_air;
pub use data::{ephemeris, immediate_strings};
pub(crate) use framing::StringFinder;

use crate::message::Symbols;

/// Bits in a string.
pub(crate) const STRING_BITS: usize = 85;
/// Symbols that carry them. The time mark follows.
pub(crate) const DATA_SYMBOLS: usize = 2 * STRING_BITS;
pub(crate) const MARK_SYMBOLS: usize = 30;
/// Symbols in a string, with its time mark.
pub(crate) const STRING_SYMBOLS: usize = DATA_SYMBOLS + MARK_SYMBOLS;
/// The length of a string.
pub(crate) const STRING_MS: i64 = 2000;
pub(crate) const TIME_MARK: u32 = 0b11_1110_0011_0111_0101_0000_1001_0110;

/// For each of the first seven check bits, the data bits that it sums (table 4.13). Bits 9 to 85
/// take the places of a Hamming code that are no powers of two.
const CHECK_SUMS: [u128; 7] = {
    let mut sums = [0; 7];
    let (mut bit, mut place) = (8, 3_u32);
    while bit < STRING_BITS {
        let mut check = 0;
        while check < 7 {
            sums[check] |= ((place >> check & 1) as u128) << bit;
            check += 1;
        }
        bit += 1;
        place += if (place + 1).is_power_of_two() { 2 } else { 1 };
    }
    sums
};

/// The 77 data bits of a string. Bits are numbered as in the ICD: 85 is sent first, 9 last.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct NavString {
    /// Bit n is at `1 << (n - 1)`; the check bits are zero.
    data: u128,
}

impl NavString {
    /// String `number`, from 1 to 15, with no data.
    pub fn numbered(number: u32) -> Self {
        let mut string = Self::default();
        string.set(81, 4, number);
        string
    }

    /// Reads 85 bits, the first in the highest place, if their check bits hold.
    ///
    /// Nothing is corrected: the relative code turns one wrong symbol into two wrong bits, so a
    /// string that seems to have one error more likely has three.
    pub fn from_bits(bits: u128) -> Option<Self> {
        let string = Self { data: bits & !0xFF };
        (string.bits() == bits && bits >> 84 == 0 && string.number() != 0).then_some(string)
    }

    /// The 85 bits, check bits included.
    pub fn bits(&self) -> u128 {
        let parity = |bits: u128| u128::from(bits.count_ones() & 1);
        let checks = CHECK_SUMS.iter().rfold(0, |bits, sum| bits << 1 | parity(self.data & sum));
        self.data | checks | parity(self.data | checks) << 7
    }

    /// The 200 symbols as sent: the bits in relative code under the meander, then the time mark.
    pub fn symbols(&self) -> Symbols {
        self.symbols_from(false)
    }

    /// The same, for a relative code that starts from `level`.
    pub(crate) fn symbols_from(&self, mut level: bool) -> Symbols {
        let (mut symbols, bits) = (Symbols::default(), self.bits());
        for place in (0..STRING_BITS).rev() {
            level ^= bits >> place & 1 == 1;
            symbols.push(if level { 0b10 } else { 0b01 }, 2);
        }
        symbols.push(TIME_MARK, MARK_SYMBOLS);
        symbols
    }

    /// Its number in the frame, from 1 to 15.
    pub fn number(&self) -> u32 {
        self.get(81, 4)
    }

    /// The field whose lowest bit is number `lowest`.
    fn get(&self, lowest: u32, length: u32) -> u32 {
        (self.data >> (lowest - 1) & ((1 << length) - 1)) as u32
    }

    pub(crate) fn set(&mut self, lowest: u32, length: u32, bits: u32) {
        let mask = ((1 << length) - 1) << (lowest - 1);
        self.data = self.data & !mask | u128::from(bits) << (lowest - 1) & mask;
    }
}
