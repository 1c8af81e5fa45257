//! The subframes that a simulated satellite sends.

use super::{SUBFRAME_MS, Subframe, ephemeris_subframes};
use crate::GpsTime;
use crate::ephemeris::{GpsEphemeris, Klobuchar};
use crate::message::filler;
use crate::time::LeapSeconds;

/// Subframe `count` since 1980-01-06. `ionosphere` is what page 18 holds.
pub(crate) fn subframe_on_air(
    set: &GpsEphemeris,
    count: i64,
    ionosphere: &Klobuchar,
    leap: &LeapSeconds,
    is_page_18_always: bool,
) -> Subframe {
    let (start, format) = (GpsTime::from_ms(count * SUBFRAME_MS), &set.sat.signal().message);
    let (index, frame) = (count.rem_euclid(5) as usize, start.tow_s as u32 / 30);
    if index < format.ephemeris_parts {
        return ephemeris_subframes(set, start - 6.0 * index as f64)[index];
    }
    let page = format.almanac_frames.map_or(frame, |frames| frame % frames as u32) + 1;
    if format.has_global_models && index == 3 && (page == 18 || is_page_18_always) {
        return Subframe::page_18(ionosphere, leap, start);
    }
    let mut dummy = Subframe::starting_at(start.tow_s as u32);
    dummy.set(48, 2, 1);
    for part in 0..7 {
        dummy.set(56 + 26 * part, 26, filler(page << 8 | (index << 4 | part) as u32));
    }
    dummy
}
