//! RINEX navigation files: read, used and written again.
#![no_main]

use lockloom_formats::{rinex, text};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let text = text::decode(data.to_vec(), 1 << 16);
    if let Ok(navigation) = text.and_then(|text| rinex::parse_navigation(&text)) {
        navigation.ephemerides.iter().for_each(lockloom_fuzz::follow_orbit);
        navigation.to_rinex();
    }
});
