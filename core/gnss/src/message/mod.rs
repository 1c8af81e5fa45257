//! Navigation messages, from symbols to data and back. Their codings are with their signals.

mod assembly;
pub(crate) mod bits;
mod broadcast;
mod calendar;
mod codec;
mod feed;
mod format;
mod framing;
mod leap_fields;
mod prediction;

pub use assembly::Assembler;
pub(crate) use broadcast::filler;
pub use broadcast::{Broadcast, as_broadcast};
pub use calendar::{Calendar, Era, OTHER_DATE_S, SignalClock};
pub(crate) use codec::Codec;
pub use codec::{Reader, Report, Told, reader_for};
pub use feed::{SymbolFeed, SymbolGroup};
pub use format::{Coding, MessageFormat};
pub use framing::{Framer, Reception};
pub(crate) use framing::{Recent, SURE_ODDS, odds_of_errors};
pub(crate) use leap_fields::LeapFields;
pub use prediction::{Forecast, Predictor};

use self::glonass::NavString;
use self::lnav::Subframe;
pub use crate::signal::glonass::strings as glonass;
pub use crate::signal::gps::lnav;

/// The length of a frame of subframes or of strings.
const FRAME_MS: i64 = 30_000;

/// A piece of a message that stands by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// The first two words of an LNAV subframe, which tell the time.
    Header(Subframe),
    /// A whole LNAV subframe.
    Subframe(Subframe),
    /// A GLONASS string.
    String(NavString),
}

impl Part {
    /// Its number in the frame, from 1.
    pub fn number(&self) -> u32 {
        match self {
            Self::Header(subframe) | Self::Subframe(subframe) => subframe.id(),
            Self::String(string) => string.number(),
        }
    }

    /// Seconds from the start of the frame to its own.
    pub fn offset_s(&self) -> f64 {
        let length_ms = match self {
            Self::Header(_) | Self::Subframe(_) => lnav::SUBFRAME_MS,
            Self::String(_) => glonass::STRING_MS,
        };
        f64::from(self.number() - 1) * (length_ms / 1000) as f64
    }

    /// Whether both are whole and say the same, apart from the time.
    pub fn has_data_of(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Subframe(a), Self::Subframe(b)) => a.id() == b.id() && a.has_data_of(b),
            (Self::String(a), Self::String(b)) => a.moved_to(0) == b.moved_to(0),
            _ => false,
        }
    }
}

/// The symbols of one subframe or string, as logical values. The first sent has index 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Symbols {
    words: [u64; 5],
    length: usize,
}

impl Symbols {
    /// The symbol at `index`, if there is one.
    #[inline]
    pub fn get(&self, index: usize) -> Option<bool> {
        (index < self.length).then(|| self.words[index / 64] >> (index % 64) & 1 == 1)
    }

    /// All of them, in order.
    pub fn iter(&self) -> impl Iterator<Item = bool> + '_ {
        (0..).map_while(|index| self.get(index))
    }

    /// Appends the `count` low bits of `bits`, the highest first.
    pub(crate) fn push(&mut self, bits: u32, count: usize) {
        let reversed = u128::from(bits.reverse_bits() >> (32 - count)) << (self.length % 64);
        let word = self.length / 64;
        self.words[word] |= reversed as u64;
        if let Some(next) = self.words.get_mut(word + 1) {
            *next |= (reversed >> 64) as u64;
        }
        self.length += count;
    }
}

/// The number of `step`s nearest to `value` that lies between `least` and `most`.
pub(crate) fn steps(value: f64, step: f64, least: i64, most: i64) -> i64 {
    ((value / step).round() as i64).clamp(least, most)
}

pub(crate) const fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((1023 + exponent) as u64) << 52)
}
