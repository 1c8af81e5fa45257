//! The strings that a simulated satellite sends.

use super::{NavString, STRING_MS, immediate_strings};
use crate::GpsTime;
use crate::ephemeris::GlonassEphemeris;
use crate::message::filler;
use crate::time::{LeapSeconds, MoscowTime};

/// String `count` since 1980-01-06 on a clock that reads UTC.
pub(crate) fn string_on_air(set: &GlonassEphemeris, count: i64, leap: &LeapSeconds) -> NavString {
    let index = count.rem_euclid(15) as u32;
    let utc = GpsTime::from_ms((count - i64::from(index)) * STRING_MS);
    let frame = MoscowTime::from_gps(utc, &LeapSeconds::constant(0));
    if index < 5 {
        return immediate_strings(set, frame, leap)[index as usize];
    }
    let seed = (frame.second_of_day as u32 / 30 % 5) << 8 | index << 4;
    let mut dummy = NavString::numbered(index + 1);
    dummy.set(9, 32, filler(seed));
    dummy.set(41, 32, filler(seed + 1));
    if dummy.number() % 2 == 1 {
        dummy.set(9, 1, u32::from(set.health != 0));
    } else if dummy.number() == 14 {
        // In the fifth frame these bits announce a leap second.
        dummy.set(58, 2, 0);
    }
    dummy
}
