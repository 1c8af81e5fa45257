//! How a message with Keplerian elements plugs in: a [`Codec`] in its signal's
//! [`MessageFormat`](super::MessageFormat), which makes a [`Reader`] for each channel.
//!
//! A *part* is what the message is cut into: a page, a subframe or a frame. All times are in the GPS
//! scale, so a codec converts from and to its system's own. A symbol is `true` for a logical 1.

use std::fmt::Debug;

use crate::ephemeris::GpsEphemeris;
use crate::time::LeapSeconds;
use crate::{GpsTime, Sat};

/// All that the decoder and the simulator need of a message.
#[derive(Debug)]
pub(crate) struct Codec {
    /// How far the clock that its parts keep step with is behind GPS time. They start when GPS time
    /// less this is a multiple of `part_ms`.
    pub behind_ms: i64,
    /// Makes a reader that has seen nothing.
    pub reader: fn(Sat) -> Box<dyn Reader>,
    /// All symbols of the part that starts at this millisecond since 1980-01-06.
    pub encode: fn(&GpsEphemeris, &LeapSeconds, i64) -> Vec<bool>,
    /// The ephemeris as a reader gives it back: rounded to the message's steps. `sent` does not matter.
    pub as_broadcast: fn(&GpsEphemeris) -> Option<GpsEphemeris>,
    /// Whether its readers [forecast](Reader::forecast) anything.
    pub has_forecasts: bool,
}

/// Finds one channel's parts, and gathers them into ephemerides. It decides which data to trust; the
/// decoder decides which times to trust, and looks for echoes of other satellites.
pub trait Reader: Debug + Send {
    /// Takes the next symbol, in standard deviations of the noise: finite, positive for a logical 0
    /// unless the carrier is inverted, and 0 for an erasure. Returns what it completes. A part may be
    /// reported twice, as for its header and then as a whole.
    fn push(&mut self, value: f64) -> Option<Report>;

    /// Says that the next symbol does not follow the last. Trusted data stay.
    fn restart(&mut self);

    /// The symbols of the part that starts at `start_ms` since 1980-01-06, as far as they can be
    /// foretold; those beyond the end of the list are unknown too. It is called for every 50 symbols.
    /// Unless `with_data`, it gives only what the format fixes.
    fn forecast(&self, _start_ms: i64, _with_data: bool) -> Vec<Option<bool>> {
        Vec::new()
    }

    /// Forgets the data behind that forecast, which strong symbols have contradicted.
    fn withdraw(&mut self, _start_ms: i64) {}
}

/// A reader for the satellite's message. LNAV and GLONASS have none, but a [`Framer`](super::Framer).
pub fn reader_for(sat: Sat) -> Option<Box<dyn Reader>> {
    sat.signal().message.codec.map(|codec| (codec.reader)(sat))
}

/// What a part tells of the satellite's clock at the start of its first symbol, in the GPS scale.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Told {
    /// Nothing, so it gives no time mark.
    #[default]
    Nothing,
    /// Seconds into the hour, or that plus any whole hours. It counts if the calendar agrees.
    TimeOfHour(f64),
    /// Seconds into the week, or that plus any whole weeks.
    TimeOfWeek(f64),
    /// The time with the full GPS week. The week counts only if the report is sure.
    Time(GpsTime),
}

impl Told {
    /// The time of week, if it has that.
    pub fn tow_s(self) -> Option<f64> {
        match self {
            Self::TimeOfWeek(tow_s) | Self::Time(GpsTime { tow_s, .. }) => Some(tow_s),
            Self::Nothing | Self::TimeOfHour(_) => None,
        }
    }
}

/// A part, or the start of one, that passed its checks.
///
/// `health`, `ephemeris` and `leap` are believed as they are, so they hold only trusted data.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// How many symbols there have been from its first to the latest, both counted. The first may
    /// lie before any that was pushed.
    pub symbols_ago: usize,
    /// When its first symbol was sent.
    pub told: Told,
    /// Whether its place and time are beyond doubt by themselves, as after a CRC. If not, the time
    /// needs a witness: the calendar, or a later part of this channel.
    pub is_sure: bool,
    /// Whether a positive value stood for a logical 1.
    pub is_inverted: bool,
    /// The mean size of its symbols.
    pub level: f64,
    /// The health flags, if it has them, packed as in [`GpsEphemeris::health`].
    pub health: Option<u32>,
    /// The ephemeris, with its weeks, each time that this part belongs to a whole one. `sent` is a
    /// time within the parts that it was made of. The decoder checks that it describes an orbit.
    pub ephemeris: Option<GpsEphemeris>,
    /// GPS time minus UTC, if it has that.
    pub leap: Option<LeapSeconds>,
    /// Bit n is set if the subframe, page or word with the number n is at hand.
    pub parts: u32,
    /// How long after the latest symbol the ephemeris will be whole, if reception goes on.
    pub ephemeris_in_s: f64,
    /// Whether its data differ from those that earlier forecasts were made of.
    pub has_changed: bool,
}
