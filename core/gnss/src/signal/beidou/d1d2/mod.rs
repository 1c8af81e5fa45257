//! B1I's navigation messages: D1, and the geostationary satellites' D2 (BDS-SIS-ICD-B1I-3.0
//! section 5).
//!
//! They share their subframes' coding. D1 sends the ephemeris in subframes 1 to 3 of a frame of 30 s,
//! and D2, ten times as fast, in subframe 1 of ten frames of 3 s. Each such *piece* of an ephemeris
//! thus comes once in a *cycle* of 30 s.

mod assembly;
mod bch;
mod data;
mod framing;
mod reader;
mod subframe;
#[cfg(test)]
mod tests;

use self::reader::SubframeReader;
use self::subframe::Subframe;
use super::time::{BEHIND_GPS_MS, Bdt, HOUR_S};
use crate::GpsTime;
use crate::ephemeris::GpsEphemeris;
use crate::message::{Codec, Coding, MessageFormat};
use crate::time::LeapSeconds;

const CYCLE_S: i64 = 30;

pub(super) const D1_FORMAT: MessageFormat =
    MessageFormat::with_codec(Coding::D1, Kind::D1.subframe_ms(), 1000 * HOUR_S, &D1_CODEC);
pub(super) const D2_FORMAT: MessageFormat =
    MessageFormat::with_codec(Coding::D2, Kind::D2.subframe_ms(), 1000 * HOUR_S, &D2_CODEC);

static D1_CODEC: Codec = Codec {
    behind_ms: BEHIND_GPS_MS,
    reader: |sat| Box::new(SubframeReader::new(Kind::D1, sat)),
    encode: |set, leap, start_ms| Kind::D1.on_air(set, leap, start_ms).symbols(),
    as_broadcast: |set| Kind::D1.as_broadcast(set),
    has_forecasts: true,
};

static D2_CODEC: Codec = Codec {
    behind_ms: BEHIND_GPS_MS,
    reader: |sat| Box::new(SubframeReader::new(Kind::D2, sat)),
    encode: |set, leap, start_ms| Kind::D2.on_air(set, leap, start_ms).symbols(),
    as_broadcast: |set| Kind::D2.as_broadcast(set),
    has_forecasts: true,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    D1,
    D2,
}

impl Kind {
    const fn subframe_ms(self) -> i64 {
        match self {
            Self::D1 => 6000,
            Self::D2 => 600,
        }
    }

    /// From the start of one piece to that of the next.
    fn piece_s(self) -> i64 {
        match self {
            Self::D1 => 6,
            Self::D2 => 3,
        }
    }

    /// The subframe that starts at `start_ms` since 1980-01-06. Almanacs and ionosphere models are blank.
    fn on_air(self, set: &GpsEphemeris, leap: &LeapSeconds, start_ms: i64) -> Subframe {
        let start = GpsTime::from_ms(start_ms);
        let mut subframe = Subframe::starting_at(self, start);
        match subframe.piece() {
            Some(index) => subframe.set_payload(index, &data::encode(self, set, start)),
            None => subframe.set_leap_seconds(leap, start),
        }
        subframe
    }

    fn as_broadcast(self, set: &GpsEphemeris) -> Option<GpsEphemeris> {
        data::ephemeris(self, set.sat, &data::encode(self, set, set.toe), set.toe)
    }
}

/// Milliseconds into BeiDou's week.
fn week_ms(time: GpsTime) -> i64 {
    (Bdt::from_gps(time).sow_s * 1e3).round() as i64
}
