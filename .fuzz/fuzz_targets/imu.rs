//! Inertial logs.
#![no_main]

use std::io::Cursor;

use lockloom_formats::imu::{Options, Reader};
use lockloom_gnss::GpsTime;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let bytes = Cursor::new(data.to_vec());
    let Ok(mut reader) = Reader::new(bytes, "log".as_ref(), &Options::default()) else { return };
    let mut last_s = f64::NEG_INFINITY;
    while let Ok(Some(reading)) = reader.read(GpsTime::new(2253, 70_254.0)) {
        assert!(reading.time_s > last_s && reading.force_mps2.sum().is_finite());
        last_s = reading.time_s;
    }
});
