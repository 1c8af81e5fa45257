//! B1C's navigation message, B-CNAV1 (BDS-SIS-ICD-B1C-1.0 sections 6 and 7).
//!
//! A frame lasts 18 s. Subframe 1 holds the PRN and the seconds of the hour (SOH), subframe 2 the
//! week, the hour and the ephemeris, and subframe 3 the health and one of several pages.

mod data;
mod frame;
mod ldpc;
mod reader;
mod sync;
#[cfg(test)]
mod tests;

use self::data::{Page, Subframe2};
use super::time::{BEHIND_GPS_MS, Bdt, HOUR_S};
use crate::GpsTime;
use crate::ephemeris::GpsEphemeris;
use crate::message::{Codec, Coding, MessageFormat};
use crate::time::LeapSeconds;

const FRAME_S: i64 = 18;
const FRAMES_AN_HOUR: usize = (HOUR_S / FRAME_S) as usize;

pub(super) const FORMAT: MessageFormat =
    MessageFormat::with_codec(Coding::Bcnav1, 1000 * FRAME_S, 1000 * HOUR_S, &CODEC);

static CODEC: Codec = Codec {
    behind_ms: BEHIND_GPS_MS,
    reader: |sat| Box::new(reader::FrameReader::new(sat)),
    encode,
    as_broadcast,
    // The pilot is tracked, so there is nothing to wipe off.
    has_forecasts: false,
};

/// Every frame has page 1, with the leap seconds and no ionosphere model.
fn encode(set: &GpsEphemeris, leap: &LeapSeconds, start_ms: i64) -> Vec<bool> {
    let start = GpsTime::from_ms(start_ms);
    let soh = (Bdt::from_gps(start).sow_s as i64 % HOUR_S / FRAME_S) as usize;
    let (second, third) = (Subframe2::new(set, start), Page::first(set, leap, start));
    frame::symbols(set.sat.number, soh, &second.0, &third.0)
}

fn as_broadcast(set: &GpsEphemeris) -> Option<GpsEphemeris> {
    let mut status = data::Status::default();
    status.update(&Page::first(set, &LeapSeconds::default(), set.toe));
    Subframe2::new(set, set.toe).ephemeris(set.sat, set.toe, &status)
}
