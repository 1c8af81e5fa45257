//! The order of the words, and the pages that a simulated satellite sends.

use super::PAGE_MS;
use super::page::Page;
use super::words::{self, EPHEMERIS_WORDS, SPARE, UTC, Word};
use crate::GpsTime;
use crate::ephemeris::GpsEphemeris;
use crate::message::bits::BitRow;
use crate::time::LeapSeconds;

/// The word types of a subframe on E1-B, from its second 1 (ICD section 4.3.3). Spare words stand
/// where satellites may send the optional types 16 to 20.
pub(super) const SCHEDULE: [usize; 15] = [2, 4, 6, 7, 8, 0, 0, 0, 0, 0, 1, 3, 5, 0, 0];
/// The almanac word that ends in the offset from GPS time.
const WITH_GPS_OFFSET: usize = 10;

/// The page that starts at `start_ms` since 1980-01-06. Almanac words name no satellite.
pub(super) fn page_on_air(set: &GpsEphemeris, leap: &LeapSeconds, start_ms: i64) -> Page {
    let start = GpsTime::from_ms(start_ms);
    let count = start_ms.div_euclid(PAGE_MS) as usize;
    let (subframe, place) = (count / SCHEDULE.len(), count % SCHEDULE.len());
    let word = match SCHEDULE[place] {
        SPARE => Word::new(SPARE, start),
        word_type @ ..=EPHEMERIS_WORDS => words::of_ephemeris(set, start)[word_type - 1],
        UTC => Word::of_leap_seconds(leap, start),
        // Types 7 and 8 take turns with 9 and 10.
        word_type => {
            let mut word = Word::new(word_type + 2 * (subframe % 2), start);
            if word.word_type() == WITH_GPS_OFFSET {
                // All ones say that there is none.
                word.0.set_bits(86, 42, u64::MAX);
            }
            word
        }
    };
    Page::new(&word, start.tow_s as u32)
}
