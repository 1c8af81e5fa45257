//! A satellite's whole message, for simulation.

use super::{FRAME_MS, glonass, lnav};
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
    /// The last part that was encoded, with its count on the system's own clock.
    cached: Option<(i64, Vec<bool>)>,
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

    /// The symbol, +1 for a logical 0 and -1 for a logical 1, on the period that starts when
    /// the satellite's clock reads `sent_ms`: milliseconds since 1980-01-06 in the GPS scale.
    pub fn symbol(&mut self, sent_ms: i64) -> i8 {
        let signal = self.ephemeris.sat().signal();
        let behind_ms = signal.message.behind_ms(sent_ms, &self.leap);
        let own_ms = sent_ms - behind_ms;
        let count = own_ms.div_euclid(signal.message.part_ms);
        if self.cached.as_ref().is_none_or(|(cached, _)| *cached != count) {
            let Self { ionosphere, leap, page_18_always, .. } = self;
            let symbols = match (&self.ephemeris, signal.message.codec) {
                (Ephemeris::Gps(set), Some(codec)) => {
                    (codec.encode)(set, leap, count * signal.message.part_ms + behind_ms)
                }
                (Ephemeris::Gps(set), None) => {
                    let subframe =
                        lnav::subframe_on_air(set, count, ionosphere, leap, *page_18_always);
                    subframe.symbols().iter().collect()
                }
                (Ephemeris::Glonass(set), _) => {
                    glonass::string_on_air(set, count, leap).symbols().iter().collect()
                }
            };
            self.cached = Some((count, symbols));
        }
        let index = own_ms.rem_euclid(signal.message.part_ms) as usize / signal.symbol_periods;
        let is_one = self.cached.as_ref().and_then(|(_, symbols)| symbols.get(index));
        if is_one == Some(&true) { -1 } else { 1 }
    }
}

/// Bits that look random.
pub(crate) fn filler(seed: u32) -> u32 {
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
            let decoded = match set.sat.signal().message.codec {
                Some(codec) => (codec.as_broadcast)(set)?,
                None => lnav::ephemeris(set.sat, &lnav::ephemeris_subframes(set, frame), toe)?,
            };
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
