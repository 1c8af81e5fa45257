//! RINEX observation files.
#![no_main]

use std::io::Cursor;
use std::path::Path;

use lockloom_formats::rinex_observations::Reader;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Ok(mut reader) = Reader::new(Cursor::new(data.to_vec()), Path::new("")) else { return };
    reader.last_time();
    while let Ok(Some(time)) = reader.next_epoch() {
        assert!(time.tow_s.is_finite());
        reader.take_warnings();
    }
});
