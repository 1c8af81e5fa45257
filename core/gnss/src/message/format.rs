//! The shape of a signal's navigation message.

use super::{Codec, FRAME_MS};
use crate::GpsTime;
use crate::time::LeapSeconds;

/// How data are coded as symbols, which decides the decoder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Coding {
    /// There is no decoder.
    None,
    /// Subframes of [`lnav`](super::lnav).
    Lnav,
    /// Strings of [`glonass`](super::glonass).
    Strings,
    /// Galileo's I/NAV pages.
    Inav,
    /// BeiDou's B-CNAV1 frames.
    Bcnav1,
    /// BeiDou's D1 subframes.
    D1,
    /// The D2 subframes of BeiDou's geostationary satellites.
    D2,
}

/// A message is a row of frames, and a frame a row of *parts*: subframes, strings or pages.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct MessageFormat {
    /// How it is coded.
    pub coding: Coding,
    /// The length of a part.
    pub part_ms: i64,
    /// How many of a frame's first parts hold the ephemeris.
    pub ephemeris_parts: usize,
    /// How many of them repeat with every frame, and differ from one satellite to the next.
    pub immediate_parts: usize,
    /// After how many frames the other parts repeat; `None` if they keep no such cycle.
    pub almanac_frames: Option<i64>,
    /// How often the ephemeris is renewed.
    pub renewal_ms: i64,
    /// Whether frames keep step with UTC, and not with GPS time.
    pub keeps_utc: bool,
    /// Whether its ionosphere model and leap seconds are the ones to use, anywhere on Earth.
    pub has_global_models: bool,
    /// What reads and writes it, unless it is LNAV or GLONASS's.
    pub(crate) codec: Option<&'static Codec>,
}

impl MessageFormat {
    pub(crate) const NONE: Self = Self {
        coding: Coding::None,
        part_ms: FRAME_MS,
        ephemeris_parts: 0,
        immediate_parts: 0,
        almanac_frames: None,
        renewal_ms: FRAME_MS,
        keeps_utc: false,
        has_global_models: false,
        codec: None,
    };

    /// The format of a message that has a codec. Its reader knows the rest of its shape.
    pub(crate) const fn with_codec(
        coding: Coding,
        part_ms: i64,
        renewal_ms: i64,
        codec: &'static Codec,
    ) -> Self {
        Self { coding, part_ms, renewal_ms, codec: Some(codec), ..Self::NONE }
    }

    /// Whether any of its symbols are foretold, for wipe-off.
    pub fn has_forecasts(&self) -> bool {
        self.codec.map_or(self.coding != Coding::None, |codec| codec.has_forecasts)
    }

    /// How far the clock that its frames keep step with is behind GPS time at `sent_ms`.
    pub(crate) fn behind_ms(&self, sent_ms: i64, leap: &LeapSeconds) -> i64 {
        if self.keeps_utc {
            1000 * i64::from(leap.at(GpsTime::from_ms(sent_ms)))
        } else {
            self.codec.map_or(0, |codec| codec.behind_ms)
        }
    }
}
