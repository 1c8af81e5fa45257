//! A satellite's whole message, for simulation.

use super::glonass::{self, NavString, STRING_MS};
use super::lnav::{self, SUBFRAME_MS, Subframe};
use super::{FRAME_MS, Symbols};
use crate::GpsTime;
use crate::ephemeris::{GlonassEphemeris, GpsEphemeris, Klobuchar};
use crate::orbit::Ephemeris;
use crate::time::{LeapSeconds, MoscowTime};

/// What one satellite sends.
///
/// Almanacs are stood in for by valid pages and strings that name no satellite. As with real ones,
/// their bits look random, are the same on all satellites, and repeat with each cycle.
#[derive(Clone, Debug)]
pub struct Broadcast {
    ephemeris: Ephemeris,
    ionosphere: Klobuchar,
    leap: LeapSeconds,
    page_18_always: bool,
    /// The last subframe or string that was encoded, with its count on the system's own clock.
    cached: Option<(i64, Symbols)>,
}

impl Broadcast {
    /// The message of the satellite that `ephemeris` describes.
    pub fn new(ephemeris: Ephemeris, ionosphere: Klobuchar, leap: LeapSeconds) -> Self {
        Self { ephemeris, ionosphere, leap, page_18_always: false, cached: None }
    }

    /// Puts the ionosphere and the leap seconds in every GPS frame. Real satellites send them once
    /// in 12.5 minutes, when the time of week modulo 750 s is 528 s.
    #[must_use]
    pub fn with_page_18_in_every_frame(self) -> Self {
        Self { page_18_always: true, cached: None, ..self }
    }

    /// Sends another ephemeris. Real satellites change between frames.
    pub fn set_ephemeris(&mut self, ephemeris: Ephemeris) {
        (self.ephemeris, self.cached) = (ephemeris, None);
    }

    /// The symbol, +1 for a logical 0 and -1 for a logical 1, on the code period that starts when
    /// the satellite's clock reads `sent_ms`: milliseconds since 1980-01-06 in the GPS scale.
    pub fn symbol(&mut self, sent_ms: i64) -> i8 {
        let (own_ms, length_ms, symbol_ms) = match self.ephemeris {
            Ephemeris::Gps(_) => (sent_ms, SUBFRAME_MS, 20),
            Ephemeris::Glonass(_) => {
                let leap_s = self.leap.at(GpsTime::from_ms(sent_ms));
                (sent_ms - i64::from(leap_s) * 1000, STRING_MS, 10)
            }
        };
        let count = own_ms.div_euclid(length_ms);
        if self.cached.is_none_or(|(cached, _)| cached != count) {
            let symbols = match &self.ephemeris {
                Ephemeris::Gps(set) => self.subframe(set, count).symbols(),
                Ephemeris::Glonass(set) => self.string(set, count).symbols(),
            };
            self.cached = Some((count, symbols));
        }
        let index = (own_ms.rem_euclid(length_ms) / symbol_ms) as usize;
        let is_one = self.cached.as_ref().and_then(|(_, symbols)| symbols.get(index));
        if is_one == Some(true) { -1 } else { 1 }
    }

    fn subframe(&self, set: &GpsEphemeris, count: i64) -> Subframe {
        let start = GpsTime::from_ms(count * SUBFRAME_MS);
        let (index, page) = (count.rem_euclid(5) as usize, start.tow_s as u32 / 30 % 25 + 1);
        if index < 3 {
            return lnav::ephemeris_subframes(set, start - 6.0 * index as f64)[index];
        }
        if index == 3 && (page == 18 || self.page_18_always) {
            return Subframe::page_18(&self.ionosphere, &self.leap, start);
        }
        let mut dummy = Subframe::starting_at(start.tow_s as u32);
        dummy.set(48, 2, 1);
        for part in 0..7 {
            dummy.set(56 + 26 * part, 26, filler(page << 8 | (index << 4 | part) as u32));
        }
        dummy
    }

    /// `count` is of strings since 1980-01-06 on a clock that reads UTC.
    fn string(&self, set: &GlonassEphemeris, count: i64) -> NavString {
        let index = count.rem_euclid(15) as u32;
        let utc = GpsTime::from_ms((count - i64::from(index)) * STRING_MS);
        let frame = MoscowTime::from_gps(utc, &LeapSeconds::constant(0));
        if index < 5 {
            return glonass::immediate_strings(set, frame, &self.leap)[index as usize];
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
}

/// Bits that look random.
fn filler(seed: u32) -> u32 {
    let spread = (u64::from(seed) + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    ((spread ^ spread >> 29).wrapping_mul(0xBF58_476D_1CE4_E5B9) >> 32) as u32
}

/// The ephemeris as a receiver decodes it, rounded to the message's steps. Among those, a GPS
/// reference time has steps of 16 s, and a GLONASS one lies on a quarter hour of UTC.
///
/// It is `None` for a GLONASS satellite with no slot.
pub fn as_broadcast(ephemeris: &Ephemeris, leap: &LeapSeconds) -> Option<Ephemeris> {
    let toe = ephemeris.toe();
    match ephemeris {
        Ephemeris::Gps(set) => {
            let frame = GpsTime::from_ms(toe.to_ms() / FRAME_MS * FRAME_MS);
            let decoded = lnav::ephemeris(set.sat, &lnav::ephemeris_subframes(set, frame), toe)?;
            Some(GpsEphemeris { sent: set.sent, ..decoded }.into())
        }
        Ephemeris::Glonass(set) => {
            let [a, b, c, d, _] =
                glonass::immediate_strings(set, MoscowTime::from_gps(toe, leap), leap);
            let decoded = glonass::ephemeris(set.sat.k, &[a, b, c, d], toe, leap)?;
            Some(GlonassEphemeris { sent: set.sent, ..decoded }.into())
        }
    }
}
