//! GPS subframes and GLONASS strings with any content. Their check bits are made to hold, since
//! otherwise hardly any input would get past them.
#![no_main]

use lockloom_fuzz::follow_orbit;
use lockloom_gnss::message::glonass::{self, NavString};
use lockloom_gnss::message::lnav::{self, Subframe};
use lockloom_gnss::orbit::Ephemeris;
use lockloom_gnss::time::LeapSeconds;
use lockloom_gnss::{GpsTime, Sat};

/// IS-GPS-200 table 20-XIV, over the last two bits of the word before and the 24 data bits.
const PARITY: [u32; 6] = [0x2ec7cd2, 0x1763e69, 0x2bb1f34, 0x15d8f9a, 0x1aec7cd, 0x22dea27];

fn word(data: u32, before: u32) -> u32 {
    let summed = (before & 3) << 24 | data;
    let parity = PARITY.iter().fold(0, |bits, mask| bits << 1 | (summed & mask).count_ones() & 1);
    (if before & 1 == 1 { data ^ 0xff_ffff } else { data }) << 6 | parity
}

fn subframe(id: u32, source: [u32; 10]) -> Option<Subframe> {
    let mut data = source.map(|bits| bits >> 8);
    data[0] = 0x8b << 16 | data[0] & 0xffff;
    data[1] = (((data[1] >> 7) / 5 * 5 + id) & 0x1_ffff) << 7 | data[1] & 0x60 | id << 2;
    let mut words = Vec::new();
    for (index, data) in data.into_iter().enumerate() {
        let before = words.last().copied().unwrap_or(0);
        let ends_in_zeros = (0..4).map(|bits| word(data & !3 | bits, before)).find(|w| w & 3 == 0);
        words.push(ends_in_zeros.filter(|_| index % 8 == 1).unwrap_or(word(data, before)));
    }
    Subframe::from_words(&words)
}

fn string(number: u128, source: u128) -> Option<NavString> {
    let data = number << 80 | source >> 56 << 8;
    (0..256).find_map(|checks| NavString::from_bits(data | checks))
}

fn gps(source: [[u32; 10]; 4], sent: GpsTime) -> Option<()> {
    let [a, b, c, page] = [0, 1, 2, 3].map(|n| subframe(n as u32 + 1, source[n]));
    if let Some(page) = page {
        page.ionosphere();
        page.leap_seconds(sent.week).map(|leap| leap.to_utc(sent).to_string());
    }
    follow_orbit(&Ephemeris::Gps(lnav::ephemeris(Sat::gps(1), &[a?, b?, c?], sent)?));
    Some(())
}

fn glonass(source: [u128; 5], sent: GpsTime) -> Option<()> {
    let [a, b, c, d, e] = [0, 1, 2, 3, 4].map(|n| string(n as u128 + 1, source[n]));
    let _ = (a?.frame_start_s(), b?.is_healthy(), d?.slot(), d?.day(), e?.interval());
    let set = glonass::ephemeris(0, &[a?, b?, c?, d?], sent, &LeapSeconds::built_in(sent))?;
    follow_orbit(&Ephemeris::Glonass(set));
    Some(())
}

libfuzzer_sys::fuzz_target!(|input: (u16, u32, [[u32; 10]; 4], [u128; 5])| {
    let (week, second, subframes, strings) = input;
    let sent = GpsTime::new((week % 8192).into(), (second % 604_800).into());
    Subframe::from_words(&subframes[0]);
    NavString::from_bits(strings[0]);
    gps(subframes, sent);
    glonass(strings, sent);
});
