//! A subframe's bits, and their coding (BDS-SIS-ICD-B1I-3.0 sections 5.1.3, 5.2.3 and 5.3.2).

use std::ops::Range;

use super::bch::{self, CODE_BITS, DATA_BITS};
use super::{CYCLE_S, Kind, data, week_ms};
use crate::GpsTime;
use crate::message::bits::{BitRow, Field, signed};
use crate::signal::beidou::time::{Bdt, LeapFields};
use crate::time::{LeapSeconds, WEEK_MS};

pub(super) const WORD_SYMBOLS: usize = 30;
pub(super) const SUBFRAME_SYMBOLS: usize = 300;
pub(super) const PREAMBLE: u32 = 0b111_0001_0010;
pub(super) const PREAMBLE_BITS: usize = 11;
/// The preamble and four reserved bits have no parity.
pub(super) const PLAIN_BITS: usize = 15;
/// The first word has one codeword, and each other two.
pub(super) const CODEWORDS: usize = 19;
const SOURCE_BITS: usize = PLAIN_BITS + CODEWORDS * DATA_BITS;
/// The bits up to the end of the seconds of the week (SOW).
const HEADER_BITS: usize = 38;

const LEAP_NOW: Field = signed(46, 8, 0);
const LEAP_NEXT: Field = signed(54, 8, 0);

/// Where a codeword's symbols are in the subframe. Those of a word's two alternate.
pub(super) fn places(codeword: usize) -> [usize; CODE_BITS] {
    std::array::from_fn(|n| match codeword.checked_sub(1) {
        None => PLAIN_BITS + n,
        Some(later) => (later / 2 + 1) * WORD_SYMBOLS + later % 2 + 2 * n,
    })
}

/// The 224 source bits of a subframe, without parity.
#[derive(Clone, Copy, Debug)]
pub(super) struct Subframe {
    kind: Kind,
    bits: [bool; SOURCE_BITS],
}

impl Subframe {
    /// From the plain bits, and the data of the first codewords. The others are zero.
    pub fn new(kind: Kind, plain: u32, codewords: impl Iterator<Item = u32>) -> Self {
        let mut bits = [false; SOURCE_BITS];
        bits.set_bits(0, PLAIN_BITS, plain.into());
        for (n, data) in codewords.enumerate() {
            bits.set_bits(PLAIN_BITS + n * DATA_BITS, DATA_BITS, data.into());
        }
        Self { kind, bits }
    }

    /// The subframe that starts at `start`, with its page's number and no data.
    pub fn starting_at(kind: Kind, start: GpsTime) -> Self {
        let plain = PREAMBLE << (PLAIN_BITS - PREAMBLE_BITS);
        let mut subframe = Self::new(kind, plain, std::iter::empty()).moved_to(start);
        let frame = (week_ms(start) / (5 * kind.subframe_ms())) as u64;
        let (id, bits) = (subframe.id(), &mut subframe.bits);
        // As on the air, D2's spare bits alternate. Without a secondary code, only they show its edges.
        if kind == Kind::D2 && id < 5 {
            (HEADER_BITS..SOURCE_BITS).for_each(|n| bits[n] = n % 2 == 1);
        }
        match (kind, id) {
            (Kind::D1, 4 | 5) => bits.set_bits(39, 7, frame % 24 + 1),
            (Kind::D2, 1) => bits.set_bits(38, 4, frame % 10 + 1),
            (Kind::D2, 2) => bits.set_bits(39, 4, frame % 6 + 1),
            (Kind::D2, 5) => bits.set_bits(39, 7, frame % 120 + 1),
            _ => {}
        }
        subframe
    }

    /// The same data under the header of another time. All of a D2 frame carries the time of its start.
    #[must_use]
    pub fn moved_to(mut self, start: GpsTime) -> Self {
        let start_ms = week_ms(start);
        self.bits.set_bits(15, 3, (start_ms / self.kind.subframe_ms() % 5 + 1) as u64);
        let step_s = self.kind.piece_s();
        self.bits.set_bits(18, 20, (start_ms / 1000 / step_s * step_s) as u64);
        self
    }

    /// The 300 symbols as sent.
    pub fn symbols(&self) -> Vec<bool> {
        let mut symbols = self.bits[..PLAIN_BITS].to_vec();
        symbols.resize(SUBFRAME_SYMBOLS, false);
        for n in 0..CODEWORDS {
            let word = bch::encode(self.bits.bits(PLAIN_BITS + n * DATA_BITS, DATA_BITS) as u32);
            for (shift, place) in places(n).into_iter().rev().enumerate() {
                symbols[place] = word >> shift & 1 == 1;
            }
        }
        symbols
    }

    /// Its number, from 1 to 5.
    pub fn id(&self) -> i64 {
        self.bits.bits(15, 3) as i64
    }

    /// When it starts, in milliseconds of BeiDou's week, if its number suits its time.
    pub fn start_ms(&self) -> Option<i64> {
        let (sow_ms, length_ms) = (1000 * self.bits.bits(18, 20) as i64, self.kind.subframe_ms());
        let into_frame_ms = (self.id() - 1) * length_ms;
        let start_ms = if self.kind == Kind::D1 { sow_ms } else { sow_ms + into_frame_ms };
        (start_ms < WEEK_MS && start_ms % (5 * length_ms) == into_frame_ms).then_some(start_ms)
    }

    /// Which piece of the ephemeris it holds, from 0.
    pub fn piece(&self) -> Option<usize> {
        let number = match (self.kind, self.id()) {
            (Kind::D1, id) => id as usize,
            (Kind::D2, 1) => self.bits.bits(38, 4) as usize,
            (Kind::D2, _) => 0,
        };
        number.checked_sub(1).filter(|&index| index < data::pieces(self.kind).len())
    }

    /// The second of the week at which the cycle of this piece began.
    pub fn cycle_s(&self) -> Option<i64> {
        let cycle_s = self.start_ms()? / 1000 - self.piece()? as i64 * self.kind.piece_s();
        Some(cycle_s.div_euclid(CYCLE_S) * CYCLE_S)
    }

    /// How many of its first codewords matter. The second half of D2's subframe 1 is spare.
    pub fn used_codewords(&self) -> usize {
        if (self.kind, self.id()) == (Kind::D2, 1) { CODEWORDS / 2 } else { CODEWORDS }
    }

    /// Whether both say the same, apart from the time.
    pub fn has_data_of(&self, other: &Self) -> bool {
        let data = HEADER_BITS..PLAIN_BITS + self.used_codewords() * DATA_BITS;
        self.id() == other.id() && self.bits[data.clone()] == other.bits[data]
    }

    /// Its share of the ephemeris's bits, as piece `index`.
    pub fn payload(&self, index: usize) -> &[bool] {
        &self.bits[data::pieces(self.kind)[index].clone()]
    }

    /// Takes its share of all the ephemeris's bits.
    pub fn set_payload(&mut self, index: usize, all: &[bool]) {
        let pieces = data::pieces(self.kind);
        let first: usize = pieces[..index].iter().map(Range::len).sum();
        self.bits[pieces[index].clone()].copy_from_slice(&all[first..][..pieces[index].len()]);
    }

    /// The start of the first piece in full, and its health flag SatH1.
    pub fn time_and_health(&self) -> Option<(GpsTime, u32)> {
        let (week, health) = data::week_and_health(self.payload(self.piece().filter(|&n| n == 0)?));
        Some((Bdt { week, sow_s: self.start_ms()? as f64 / 1e3 }.to_gps(), health))
    }

    /// Whether it is the page of subframe 5 that relates BDT to UTC.
    pub fn is_utc_page(&self) -> bool {
        self.id() == 5 && self.bits.bits(39, 7) == if self.kind == Kind::D1 { 10 } else { 102 }
    }

    /// The leap seconds, if this is their page and has them.
    pub fn leap_seconds(&self, sent: GpsTime) -> Option<LeapSeconds> {
        let bits = self.is_utc_page().then_some(&self.bits)?;
        let (current_s, next_s) = (LEAP_NOW.read(bits), LEAP_NEXT.read(bits));
        LeapFields { current_s, next_s, week: bits.bits(62, 8), day: bits.bits(126, 8) }
            .leap_seconds(sent)
    }

    /// Fills in the leap seconds, if this is their page.
    pub fn set_leap_seconds(&mut self, leap: &LeapSeconds, sent: GpsTime) {
        if self.is_utc_page() {
            let fields = LeapFields::new(leap, sent);
            LEAP_NOW.write(&mut self.bits, fields.current_s);
            LEAP_NEXT.write(&mut self.bits, fields.next_s);
            self.bits.set_bits(62, 8, fields.week);
            self.bits.set_bits(126, 8, fields.day);
        }
    }
}
