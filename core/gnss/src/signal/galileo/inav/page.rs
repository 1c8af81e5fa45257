//! A page: its two halves, their sync pattern and the CRC (ICD section 4.3.2).

use std::array::from_fn;

use super::fec;
use super::words::Word;
use crate::message::bits::{BitRow, crc24q};

/// What each half starts with, the first symbol in the highest place.
pub(super) const SYNC: u32 = 0b01_0110_0000;
pub(super) const SYNC_SYMBOLS: usize = 10;
pub(super) const HALF_SYMBOLS: usize = SYNC_SYMBOLS + fec::SYMBOLS;
pub(super) const PAGE_SYMBOLS: usize = 2 * HALF_SYMBOLS;

// Places in a half. The first bit tells the odd one from the even one.
const PAGE_TYPE: usize = 1;
const DATA: usize = 2;
const TAIL: usize = 114;
// Places in the odd half.
const SEARCH_AND_RESCUE: usize = 58;
const CRC: usize = 82;
const SECONDARY_SYNC: usize = 106;

/// How many of a word's bits are in the even half.
const EVEN_DATA_BITS: usize = TAIL - DATA;
/// The 22 bits that satellites send when they have no return link message, and two spare ones.
const NO_RETURN_LINK: u64 = 0xAA_AAA9;
/// The secondary sync patterns, which take turns page by page.
const SECONDARY_SYNCS: [u64; 3] = [0b0000_0100, 0b0010_1011, 0b0010_1111];

pub(super) fn sync_symbols() -> [bool; SYNC_SYMBOLS] {
    from_fn(|n| SYNC >> (SYNC_SYMBOLS - 1 - n) & 1 == 1)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Page {
    pub even: [bool; fec::BITS],
    pub odd: [bool; fec::BITS],
}

impl Page {
    /// The nominal page that starts at `tow_s`. It has no authentication data.
    pub fn new(word: &Word, tow_s: u32) -> Self {
        let mut page = Self { even: [false; fec::BITS], odd: [false; fec::BITS] };
        let (first, rest) = word.0.split_at(EVEN_DATA_BITS);
        page.even[DATA..TAIL].copy_from_slice(first);
        page.odd[0] = true;
        page.odd[DATA..][..rest.len()].copy_from_slice(rest);
        page.odd.set_bits(SEARCH_AND_RESCUE, 24, NO_RETURN_LINK);
        page.odd.set_bits(SECONDARY_SYNC, 8, SECONDARY_SYNCS[tow_s as usize / 2 % 3]);
        page.with_crc()
    }

    pub fn with_crc(mut self) -> Self {
        self.odd.set_bits(CRC, 24, self.crc());
        self
    }

    /// The page in these values, which are positive for a logical 0, if it passes its checks.
    pub fn decode(value: impl Fn(usize) -> f32) -> Option<Self> {
        let half = |start: usize| fec::decode(&from_fn(|n| value(start + SYNC_SYMBOLS + n)));
        let even = Some(half(0)).filter(|even| !even[0])?;
        let page = Self { even, odd: half(HALF_SYMBOLS) };
        let is_sound = page.odd[0]
            && page.odd[PAGE_TYPE] == even[PAGE_TYPE]
            && page.odd.bits(CRC, 24) == page.crc();
        is_sound.then_some(page)
    }

    /// Its 500 symbols.
    pub fn symbols(&self) -> Vec<bool> {
        [&sync_symbols()[..], &fec::encode(&self.even), &sync_symbols(), &fec::encode(&self.odd)]
            .concat()
    }

    /// Its word. An alert page has none: its content is reserved.
    pub fn word(&self) -> Option<Word> {
        let bit = |n: usize| match n.checked_sub(EVEN_DATA_BITS) {
            None => self.even[DATA + n],
            Some(n) => self.odd[DATA + n],
        };
        (!self.even[PAGE_TYPE]).then(|| Word(from_fn(bit)))
    }

    fn crc(&self) -> u64 {
        crc24q(self.even[..TAIL].iter().chain(&self.odd[..CRC]).copied()).into()
    }
}
